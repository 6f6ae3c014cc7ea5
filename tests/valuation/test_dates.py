"""What happens where several things fall on one date."""

import math

import pytest
from scipy.special import ndtr

import pdesolve as ps

EQUITY = ps.EquityModel(ps.Stock(70, 0.3), 0.02, 0.04)
RATES = ps.IntensityModel(ps.Vasicek(0.04, 0.1, 0.05, 0.01), 0.02)


def called_at(t, **terms):
    return ps.Convertible(ps.Bond(5, coupon=0.04, face=100, calls=[ps.Call(t, 100)]), 2, **terms)


def test_a_call_today_leaves_the_conversion():
    assert ps.price(called_at(0), EQUITY).value == pytest.approx(140, abs=1e-4)


@pytest.mark.parametrize("start", [0, 3])
def test_a_later_call_leaves_the_conversion(start):
    assert ps.price(called_at(3, start=start), EQUITY).value == pytest.approx(155.35157, abs=1e-4)


def test_an_option_that_expires_on_the_call_date_sees_the_shares():
    d = (math.log(140 / 120) + 0.06 * 3) / (0.3 * math.sqrt(3)) + 0.15 * math.sqrt(3)
    exact = 140 * ndtr(d) - 120 * math.exp(-0.18) * ndtr(d - 0.3 * math.sqrt(3))
    assert ps.price(ps.Option(called_at(3, start=3), 3, strike=120), EQUITY).value == pytest.approx(exact, abs=1e-4)


def test_an_option_ends_when_its_bond_is_called():
    bond = ps.Bond(5, coupon=0.2, calls=[ps.Call(1, 0.5)])
    assert ps.price(ps.Option(bond, 2, strike=0.5), RATES).value == pytest.approx(0, abs=1e-6)


def test_a_put_within_a_calls_notice_stands():
    bond = ps.Bond(5, calls=[ps.Call(2, 0.5, notice=0.5)], puts=[ps.Put(1.75, 1)])
    assert ps.price(bond, ps.IntensityModel(0.04, 0.02)).value == pytest.approx(math.exp(-0.06 * 1.75), abs=1e-6)


def test_cutting_a_period_changes_nothing():
    model = ps.IntensityModel(ps.Vasicek(0.05, 0.1, 0.05, 0.01), 0.02)

    def value(*periods):
        calls = [ps.Call(start, 100, until=end) for start, end in periods]
        return ps.price(ps.Bond.from_dates("2024-05-03", "2031-06-15", 0.08, face=100, calls=calls), model).value

    cut = value(("2026-06-15", "2027-03-01"), ("2027-03-01", "2031-06-15"))
    assert cut == pytest.approx(value(("2026-06-15", "2031-06-15")), abs=1e-4)


def test_on_a_given_grid_the_value_is_the_solves():
    bond = ps.Bond(5, coupon=0.0725, face=100, calls=[ps.Call(0, 100, until=5)])
    found = ps.price(bond, RATES, nodes=41, steps=50)
    assert found.value == pytest.approx(found.solution(0.04), abs=1e-9)


def test_a_function_that_reads_the_time_unseen():
    def drift(t, x):
        return 0.01 * locals()["t"] + 0 * x

    found = ps.price(ps.Bond(3), ps.IntensityModel(ps.Diffusion(0.03, drift, 0.01), 0))
    assert found.value == pytest.approx(math.exp(-0.09 - 0.01 * 27 / 6 + 1e-4 * 27 / 6), abs=1e-6)


def test_a_par_spread_under_cash_dividends():
    stock = ps.Stock(20, 0.3, dividends=[(t + 0.25, 1) for t in range(5)])
    model = ps.EquityModel(stock, lambda t, s: 0.02 * (20 / s) ** 1.2, 0.04)
    spread = ps.par_spread(ps.CDS(5, 0.01), model)
    assert ps.price(ps.CDS(5, spread), model).value == pytest.approx(0, abs=6e-6)


def test_a_parameter_at_its_bound_has_a_derivative():
    convertible = ps.Convertible(ps.Bond(5, coupon=0.04), 0.012)
    found = ps.sensitivities(convertible, EQUITY).parameters["drop"]
    models = [ps.EquityModel(EQUITY.stock, 0.02, 0.04, drop=drop) for drop in (1, 0.98, 0.96)]
    a, b, c = (ps.price(convertible, model, tol=1e-7).value for model in models)
    assert found == pytest.approx((3 * a - 4 * b + c) / 0.04, abs=1e-4)


def test_the_derivative_in_the_quotes_recovery():
    bond, model = ps.Bond(4, coupon=0.05), ps.IntensityModel(0.04, ps.CIR(0.02, 0.4, 0.03, 0.09))

    def quotes(recovery):
        return [(ps.CDS(t, spread, recovery=recovery), 0) for t, spread in ((2, 0.01), (5, 0.015))]

    up, down = (ps.price(bond, ps.fit(model, quotes=quotes(each)), tol=1e-8).value for each in (0.405, 0.395))
    found = ps.sensitivities(bond, model, quotes=quotes(0.4)).parameters["quotes.recovery"]
    assert found == pytest.approx((up - down) / 0.01, abs=1e-4)


def test_options_nested_too_deep_are_refused():
    contract = ps.Bond(5)
    with pytest.raises(ps.InputError, match=r"(?i)option"):
        for i in range(200):
            contract = ps.Option(contract, 4 - 0.01 * i)


def test_a_period_that_ends_on_a_payment_is_open_after_it():
    """Neither right gives any accrued interest, so the holder waits for the payment."""
    claim = ps.Claim(3, payoff=1, payments=[(1, 0.1)], puts=[ps.Put(0.9, 1, until=1)])
    assert ps.price(claim, ps.IntensityModel(0.05, 0)).value == pytest.approx(1.1 * math.exp(-0.05), abs=1e-6)
    convertible = ps.Convertible(ps.Bond(3, coupon=0.1, frequency=1), ratio=0.2, start=0.9, until=1)
    found = ps.price(convertible, ps.EquityModel(ps.Stock(50, 0.2), 0, 0.05))
    assert found.value == pytest.approx(10 + 0.1 * math.exp(-0.05), abs=1e-6)
