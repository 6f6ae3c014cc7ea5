"""A share that jumps at default, convertibles on it, and Merton's firm."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.stats import norm

import pdesolve as ps

TOL = 1e-5
RATE, CIR = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.1)
STOCK = ps.Stock(50, 0.3, dividend=0.02)
MODELS = {
    "flat": ps.EquityModel(STOCK, 0.03, 0.04, drop=0.6),
    "of the share": ps.EquityModel(STOCK, "0.03 * (50 / s) ** 1.2", ps.DiscountCurve([1, 3], [0.03, 0.05])),
    "local volatility": ps.EquityModel(replace(STOCK, sigma="0.3 * (50 / s) ** 0.5"), 0.02, 0.04, drop=0.8),
    "random intensity": ps.EquityModel(STOCK, CIR, 0.04, drop=0.7, rho=-0.5),
    "fitted rate": ps.fit(ps.EquityModel(STOCK, 0.03, RATE, rho=0.3), discount=0.045),
}
RECOVERIES = [None, ps.FaceValue(0.4), ps.Treasury(0.4), ps.MarketValue(0.4)]
each_model = pytest.mark.parametrize("name", MODELS)


def value(contract, model, tol=TOL):
    return ps.price(contract, model, tol=tol).value


def black(forward, strike, deviation):
    """The undiscounted call."""
    d = math.log(forward / strike) / deviation + deviation / 2
    return forward * norm.cdf(d) - strike * norm.cdf(d - deviation)


@each_model
def test_the_share_is_worth_itself_less_dividends(name):
    model = MODELS[name]
    share = ps.Claim(3, "s / 50", running="0.02 * s / 50", at_default=f"{1 - model.drop} * s / 50")
    assert value(share, model) == pytest.approx(1, abs=TOL)


def test_cash_dividends_too():
    model = ps.EquityModel(ps.Stock(50, 0.2, dividends=[(0.5, 1), (1.5, 2)]), 0.03, 0.04)
    dividends = math.exp(-0.07 * 0.5) + 2 * math.exp(-0.07 * 1.5)
    assert value(ps.Claim(2, "s"), model) == pytest.approx(50 - dividends, abs=TOL)


@each_model
def test_the_bounds_of_a_convertible(name):
    draw, model, tol = random.Random(name), MODELS[name], 1e-4
    bond = ps.Bond(draw.uniform(2, 2.5), coupon=draw.uniform(0, 0.06), face=100, recovery=draw.choice(RECOVERIES))
    ratio, straight = draw.uniform(1.5, 2.2), value(bond, model, tol)
    called = replace(bond, calls=[ps.Call(1, 103, until=2)])
    plain, callable_ = (value(ps.Convertible(each, ratio), model, tol) for each in (bond, called))
    assert max(straight, callable_) < plain
    assert callable_ >= 50 * ratio - 100 * tol
    assert value(ps.Convertible(bond, 1e-6), model, tol) == pytest.approx(straight, abs=200 * tol)


def test_conversion_at_maturity_is_a_bond_and_a_call():
    bond = ps.Bond(3, coupon=0.04, face=100, recovery=ps.FaceValue(0.4))
    call = math.exp(-0.07 * 3) * black(100 * math.exp((0.04 - 0.02 + 0.6 * 0.03) * 3), 102, 0.3 * math.sqrt(3))
    found = value(ps.Convertible(bond, 2, start=3, until=3), MODELS["flat"])
    assert found == pytest.approx(value(bond, MODELS["flat"]) + call, abs=100 * TOL)


@pytest.mark.parametrize("recovery", RECOVERIES[1:])
def test_notice_a_trigger_and_a_put_each_favour_the_holder_in_every_verb(recovery):
    def convertible(puts=(), **call):
        calls = [ps.Call("2025-06-15", 101, until="2026-06-15", **call)]
        bond = ps.Bond.from_dates("2024-05-03", "2026-06-15", 0.04, face=100, recovery=recovery, calls=calls, puts=puts)
        return ps.Convertible(bond, 1.8, start="2024-09-01")

    model, tol, puts = MODELS["flat"], 1e-4, [ps.Put("2025-12-15", 100)]
    richer = convertible(notice=0.1), convertible(trigger=70), convertible(puts)
    assert min(value(each, model, tol) for each in richer) > value(convertible(), model, tol) + 0.05
    whole = convertible(puts, notice=0.1, trigger=70)
    found, risk = value(whole, model, tol), ps.risk(whole, model, tol=tol)
    others = (
        risk.value,
        ps.price_book([whole], model, tol=tol)[0].value,
        ps.converge(whole, model, levels=4).extrapolated,
    )
    assert others == pytest.approx((found,) * 3, abs=200 * tol)
    down, up = (value(whole, replace(model, stock=replace(STOCK, x0=x0)), tol) for x0 in (49, 51))
    assert risk.delta["stock"] == pytest.approx((up - down) / 2, abs=100 * tol)


@pytest.mark.parametrize("intensity", [0.03, CIR])
def test_an_intensity_that_ignores_the_share_gives_the_same_credit(intensity):
    model, same = ps.EquityModel(STOCK, intensity, 0.04, rho=-0.5), ps.IntensityModel(0.04, intensity)
    assert ps.survival(model, [1, 5]).probability == pytest.approx(ps.exact.survival(same, [1, 5]), abs=1e-6)
    for verb in (ps.par_spread, value):
        assert verb(ps.CDS(5, 0.01), model) == pytest.approx(verb(ps.CDS(5, 0.01), same), abs=2 * TOL)


def test_survival_and_spreads_under_an_intensity_of_the_share():
    # With p = a / s, a drop of 1 and no rate, s e^(−∫p) is a martingale and E ∫ p s e^(−∫p) = a ∫ S.
    model, times = ps.EquityModel(ps.Stock(50, 0.3), "2 / s", 0), np.linspace(0, 3, 31)
    curve = ps.survival(model, times).probability
    assert value(ps.Claim(3, 0, at_default="s"), model) == pytest.approx(2 * simpson(curve, x=times), abs=2 * TOL)
    simulated = ps.monte_carlo(ps.Bond(3), model, 40_000, 1, steps=30)
    assert curve[-1] == pytest.approx(simulated.value, abs=3.5 * simulated.error)
    assert ps.spreads(model, [3]).yield_spread[0] == pytest.approx(-math.log(curve[-1]) / 3, abs=2e-6)


@each_model
def test_a_fit_reprices_its_swaps_backward(name):
    quotes = [(ps.CDS(1, 0.02), 0), (ps.CDS.from_dates("2024-05-03", "3Y", 0.03), 0)]
    model = ps.fit(MODELS[name], discount=0.035, quotes=quotes, tol=1e-6)
    for swap, _ in quotes:
        assert ps.price(swap, model, tol=TOL, scheme="hundsdorfer-verwer").value == pytest.approx(0, abs=1.1 * TOL)
    assert model.stock == MODELS[name].stock


@pytest.mark.parametrize(("rate", "rho"), [(0.04, 0), (RATE, -0.6)])
def test_mertons_debt(rate, rho):
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.25, payout=0.01), 0, rate, rho=rho)
    zero, times = ps.exact.price(ps.Bond(4), ps.IntensityModel(rate, 0)), np.linspace(0, 4, 201)
    zeros_vol = 0.01 * -np.expm1(-0.2 * times) / 0.2 if rho else 0 * times
    deviation = math.sqrt(simpson(0.25**2 + 2 * rho * 0.25 * zeros_vol + zeros_vol**2, x=times))
    assets = 100 * math.exp(-0.01 * 4)
    debt = assets - zero * black(assets / zero, 80, deviation)
    assert ps.price(ps.Claim(4, "min(firm / 80, 1)"), model).value == pytest.approx(debt / 80, abs=1e-6)
    assert ps.survival(model, [4]).probability[0] == pytest.approx(1, abs=1e-6)


REFUSED = {
    "model with a share": lambda: ps.price(ps.Convertible(ps.Bond(3), 0.02), ps.IntensityModel(0.04, 0.02)),
    "does not convert": lambda: ps.price(ps.Bond(3, calls=[ps.Call(1, 1, trigger=60)]), MODELS["flat"]),
    "rho": lambda: ps.EquityModel(STOCK, CIR, RATE, rho=0.3),
    "must not be after until": lambda: ps.Convertible(ps.Bond(3), 0.02, start=2, until=1),
    "25% as 0.25": lambda: ps.Stock(50, 25),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_give_the_cause(cause):
    with pytest.raises(ps.InputError, match=cause):
        REFUSED[cause]()
