"""Perpetual bonds and claims, against sums and closed forms."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import pdesolve as ps

FLAT, RATE = ps.IntensityModel(0.04, 0.02), (0.04, 0.2, 0.05, 0.01)


def test_a_geometric_series_with_recovery():
    found = ps.price(ps.Bond(math.inf, coupon=0.05, recovery=ps.FaceValue(0.4)), FLAT)
    assert found.value == pytest.approx(0.025 / math.expm1(0.03) + 0.4 * 0.02 / 0.06, abs=1e-6)


def test_a_sum_of_vasicek_zeros():
    times = np.arange(1, 201)
    zeros = ps.exact.vasicek(*RATE, times) * np.exp(-0.01 * times)
    exact = 0.06 * (zeros.sum() + zeros[-1] / (zeros[-2] / zeros[-1] - 1))
    found = ps.price(ps.Bond(math.inf, coupon=0.06, frequency=1), ps.IntensityModel(ps.Vasicek(*RATE), 0.01))
    assert abs(found.value - exact) <= found.error <= 1e-6


def test_a_fitted_curve_stays_flat():
    model = ps.fit(ps.IntensityModel(ps.Vasicek(*RATE), 0.01), discount=ps.DiscountCurve([2, 5], [0.03, 0.05]))
    times = np.arange(1, 800)
    exact = 0.06 * np.exp(-0.06 * times + 0.02 * np.minimum(times, 2)).sum()
    assert ps.price(ps.Bond(math.inf, coupon=0.06, frequency=1), model).value == pytest.approx(exact, abs=1e-6)


def test_a_claim_on_a_firms_first_passage():
    model = ps.FirstPassageModel(ps.FirmValue(1, 0.2, payout=0.04), 0.5, 0.06)
    hit = 0.5 ** math.sqrt(3)
    found = ps.price(ps.Claim(math.inf, 0, running=0.06, at_default=0.25), model)
    assert found.value == pytest.approx(1 - hit + 0.25 * hit, abs=1e-6)


@pytest.mark.parametrize(("coupon", "years"), [(0.09, 5), (0.03, math.inf)])
def test_calls_for_ever_are_used_at_once_or_never(coupon, years):
    bond = ps.Bond(math.inf, coupon=coupon, frequency=1, calls=[ps.Call(5, 1, until=math.inf, every=5)])
    left = math.exp(-0.06 * years)
    assert ps.price(bond, FLAT).value == pytest.approx(coupon * (1 - left) / math.expm1(0.06) + left, abs=1e-6)


def test_a_perpetual_is_refused_as_a_quote_by_name():
    with pytest.raises(ps.InputError, match=r"quotes\[0\] is a perpetual"):
        ps.fit(FLAT, quotes=[(ps.Bond(math.inf, coupon=0.05), 0.7)])


def test_the_yield_at_par_is_the_coupon():
    assert ps.Bond(math.inf, coupon=0.05).yield_to_maturity(1) == pytest.approx(0.05, abs=1e-9)
    dated = ps.Bond.from_dates("2024-06-15", None, 0.05, first_coupon="2024-12-15", face=100)
    assert dated.yield_to_maturity(80) == pytest.approx(0.0625, abs=1e-9)


@pytest.mark.parametrize("rate", [0, -0.01, ps.Vasicek(0.03, 0.05, 0.03, 0.02)])
def test_a_value_that_is_not_finite_is_refused(rate):
    with pytest.raises(ps.InputError, match="finite"):
        ps.price(ps.Bond(math.inf, coupon=0.05), ps.IntensityModel(rate, 0))


@pytest.mark.parametrize(("sigma", "dividend"), [(0.3, 0.05), (0.2, 0.03)])
def test_a_share_for_ever_is_worth_its_price_over_its_yield(sigma, dividend):
    model = ps.EquityModel(ps.Stock(1, sigma, dividend=dividend), 0, 0.04)
    found = ps.price(ps.Claim(math.inf, 0, running="s"), model, tol=1e-3)
    assert abs(found.value - 1 / dividend) <= found.error


def test_a_fitted_rate_that_reverts_slowly_gives_the_sum_of_its_zeros():
    model = ps.fit(ps.IntensityModel(ps.Vasicek(0.04, 0.03, 0.04, 0.01), 0.03), discount=0.04)
    found = ps.price(ps.Bond(math.inf, coupon=0.05), model, tol=1e-3)
    assert abs(found.value - 0.025 / math.expm1(0.035)) <= found.error


def test_a_spread_is_found_near_that_at_which_the_value_is_not_finite():
    assert ps.oas(ps.Bond(math.inf, coupon=0.06), ps.IntensityModel(0.04, 0.02), 2) == pytest.approx(
        2 * math.log1p(0.015) - 0.06, abs=1e-7
    )


def test_a_firm_that_drifts_away_may_never_default():
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.2), 60, 0.06)
    found = ps.outcomes(ps.Bond(math.inf, coupon=0.05), model, tol=1e-3)
    assert abs(found.defaulted - 0.6**2) <= found.error
    assert found.life == math.inf


@pytest.mark.parametrize("leaving", [0.5, 100])
def test_a_running_payment_under_a_chain_that_switches_fast(leaving):
    generator, intensities = np.array([[-leaving, leaving], [0.3, -0.3]]), {"calm": 0.007, "stress": 0.03}
    factors = {"x": ps.Vasicek(0.04, 0.3, 0.04, 1e-5), "regime": ps.MarkovChain("calm", list(intensities), generator)}
    found = ps.price(ps.Claim(math.inf, 0, running=0.06), ps.FactorModel(factors, "x", intensity=intensities), tol=1e-5)
    exact = np.linalg.solve(np.diag([0.047, 0.07]) - generator, [0.06, 0.06])[0]
    assert found.value == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        ps.IntensityModel(ps.Vasicek(0.03, 0.15, 0.043, 0.006), ps.BlackKarasinski(0.02, 0.9, 0.02, 0.46), rho=0.25),
        ps.FactorModel(
            {
                "x": ps.Vasicek(0.033, 0.07, 0.045, 0.0055),
                "rating": ps.MarkovChain(
                    "A",
                    list("ABD"),
                    [[-0.09, 0.08, 0.01], [0.3, -0.4, 0.1], [0, 0, 0]],
                    default="D",
                    speed="300 * x**2",
                ),
            },
            "x",
        ),
    ],
    ids=["lognormal intensity", "chain whose speed grows"],
)
def test_the_march_is_stable_on_the_wider_grids_that_test_the_domain(model):
    terms = {"coupon": 0.05, "frequency": 1, "recovery": ps.FaceValue(0.4), "puts": [ps.Put(3.9, 0.92, until=5)]}
    perpetual, long = (ps.price(ps.Bond(years, **terms), model, tol=1e-4) for years in (math.inf, 200))
    assert abs(perpetual.value - long.value) <= perpetual.error + long.error + 1e-5


def test_a_share_that_grows_fast_until_it_defaults():
    model = ps.EquityModel(ps.Stock(50, 0.3), 0.06, 0.055)
    found = ps.price(ps.Claim(math.inf, 0, running=0.05, puts=[ps.Put(2, "0.01 * s")]), model, tol=1e-5)
    held, deviation = 0.05 / 0.115, 0.3 * math.sqrt(2)
    d = (math.log(0.5 / held) + 0.23) / deviation + deviation / 2
    assert abs(found.value - (held + 0.5 * ndtr(d) - held * math.exp(-0.23) * ndtr(d - deviation))) <= found.error
