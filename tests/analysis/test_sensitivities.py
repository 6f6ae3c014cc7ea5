"""The adjoint, against moving each input and fitting again."""

from dataclasses import replace

import numpy as np
import pytest

import pdesolve as ps
from pdesolve import exact
from pdesolve.derivatives.gradients import Gradients
from pdesolve.derivatives.moves import LINEAR, in_rate
from pdesolve.valuation.pricer import Pricer

TENORS, YIELDS = [1, 3, 7], np.array([0.04, 0.043, 0.046])
TERMS, SPREADS = [2, 6], np.array([0.012, 0.018])
RATE = ps.Vasicek(0.04, 0.15, 0.04, 0.01)
ONE = ps.IntensityModel(RATE, 0.02)
TWO = ps.IntensityModel(RATE, ps.CIR(0.012, 0.4, 0.012, 0.06), rho=0.3)
BOND = ps.Bond(5, coupon=0.06, recovery=ps.FaceValue(0.3))
CALLABLE = replace(BOND, calls=[ps.Call(t, 1) for t in (2, 3, 4)])
TOL, BP = 1e-6, 1e-4


def market(yields=YIELDS, spreads=SPREADS):
    quotes = [(ps.CDS(t, spread=s), 0) for t, s in zip(TERMS, spreads, strict=True)]
    return {"discount": ps.DiscountCurve.from_par_yields(TENORS, yields), "quotes": quotes}


def slope(value, step):
    """A central difference of the fourth order."""
    return (8 * (value(step) - value(-step)) - (value(2 * step) - value(-2 * step))) / (12 * step)


def refitted(contract, model, **inputs):
    return ps.price(contract, ps.fit(model, tol=1e-8, **market(**inputs)), tol=2e-8).value


@pytest.mark.parametrize("seed", range(4))
def test_a_move_of_every_quote_and_yield_at_once(seed):
    random = np.random.default_rng(seed)
    coupon, sigma = random.uniform([0.04, 0.005], [0.07, 0.015])
    contract = replace([CALLABLE, BOND][seed // 2], coupon=coupon)
    model = replace([ONE, TWO][seed % 2], rate=replace(RATE, sigma=sigma))
    by_yields, by_spreads = random.uniform(-1, 1, 3), random.uniform(-1, 1, 2)
    found = ps.sensitivities(contract, model, **market())
    lost = by_yields @ list(found.curve.values()) + by_spreads @ found.quotes
    moved = slope(
        lambda h: refitted(contract, model, yields=YIELDS + h * by_yields, spreads=SPREADS + h * by_spreads), 5 * BP
    )
    assert lost == pytest.approx(-BP * moved, abs=2 * TOL / 100)
    assert found.value == pytest.approx(refitted(contract, model), abs=TOL)
    assert max(*found.errors.curve.values(), *found.errors.quotes) <= TOL / 100


def test_parameters_through_the_fit():
    found = ps.sensitivities(CALLABLE, TWO, **market()).parameters
    by_rho = slope(lambda h: refitted(CALLABLE, replace(TWO, rho=0.3 + h)), 0.05)
    by_recovery = slope(lambda h: refitted(replace(CALLABLE, recovery=ps.FaceValue(0.3 + h)), TWO), 0.02)
    assert (found["rho"], found["recovery"]) == pytest.approx((by_rho, by_recovery), abs=1e-5)


def test_key_rates_add_up_to_the_parallel_move():
    curve = ps.DiscountCurve.from_zero_rates(TENORS, YIELDS)
    bond = replace(BOND, calls=[ps.Call(2, 1, until=5, notice=30 / 365)])
    found = ps.sensitivities(bond, ONE, discount=curve, tol=1e-5)
    parallel = ps.risk(bond, ps.fit(ONE, discount=curve))
    assert abs(sum(found.curve.values()) - parallel.dv01) <= sum(found.errors.curve.values()) + parallel.errors["dv01"]
    assert parallel.errors["dv01"] < 1e-3 * parallel.dv01


@pytest.mark.parametrize("coupon", [0.055, 0.06, 0.065])
def test_a_fit_leaves_a_call_period_no_derivative_in_the_rates_start(coupon):
    # The start acts through the nodes and the fitted shift through the adjoint, so this shows a misplaced boundary.
    bond = replace(BOND, coupon=coupon, calls=[ps.Call(2, 1, until=5)])
    found = ps.sensitivities(bond, ONE, discount=ps.DiscountCurve.from_zero_rates(TENORS, YIELDS), tol=1e-5)
    assert abs(found.parameters["rate.x0"]) <= min(found.errors.parameters["rate.x0"], 2e-4)


def test_a_quoted_swap_moves_with_its_own_quote_alone():
    inputs = market()
    swap = inputs["quotes"][1][0]
    found = ps.sensitivities(swap, TWO, **inputs)
    annuity = ps.cds_legs(swap, ps.fit(TWO, **inputs)).annuity
    assert found.quotes == pytest.approx((0, -BP * annuity), abs=TOL / 100)
    assert list(found.curve.values()) == pytest.approx([0, 0, 0], abs=TOL / 100)


def test_a_users_own_functions():
    def model(drift=0.0, scale=1.0):
        return ps.IntensityModel(ps.Vasicek(0.04, 0.15, 0.04 + drift / 0.15, 0.01 * scale), 0.02)

    own = ps.IntensityModel(ps.Diffusion(0.04, lambda t, r: 0.15 * (0.04 - r), lambda t, r: 0.01), 0.02)
    bond = replace(BOND, recovery=ps.MarketValue(0.4))
    found = ps.sensitivities(bond, own)
    for name, value in [("rate.drift", lambda h: model(drift=h)), ("rate.vol", lambda h: model(scale=1 + h))]:
        truth = slope(lambda h, value=value: exact.price(bond, value(h)), 1e-4)
        assert abs(found.parameters[name] - truth) <= found.errors.parameters[name] <= 100 * TOL


@pytest.mark.parametrize("jumps", [None, ps.ExponentialJumps(down_rate=0.3, down_mean=0.1)])
def test_a_firms_volatility(jumps):
    def model(h=0.0):
        return ps.FirstPassageModel(ps.FirmValue(100, 0.2 + h, jumps=jumps), 60, 0.04)

    found = ps.sensitivities(BOND, model())
    truth = slope(lambda h: ps.price(BOND, model(h), tol=1e-9).value, 2e-3)
    assert found.parameters["firm.sigma"] == pytest.approx(truth, abs=100 * TOL)


def test_the_table_and_the_plot_have_every_input():
    found = ps.sensitivities(BOND, ONE, **market())
    assert len(found.to_frame()) == 1 + len(found.parameters) + len(TENORS) + len(TERMS)
    assert "rate.sigma" in str(found)
    assert len(found.plot().patches) >= len(TENORS) + len(TERMS)


def test_the_adjoint_is_stable_where_a_boundary_runs_along_the_stiffer_axis():
    """That is so near an intensity of 0. The march is its own witness, by a difference on the same mesh."""
    model = ps.IntensityModel(ps.Vasicek(0.045, 0.24, 0.045, 0.0086), ps.CIR(0.04, 0.29, 0.044, 0.112), rho=-0.3)
    calls = [ps.Call(7.5 + k, 1.0386 - 0.0193 * k, until=8.5 + k) for k in range(3)]
    pricer = Pricer.of(ps.Bond(10.5, coupon=0.0773, recovery=ps.FaceValue(0.4), calls=calls), model, 1e-6)
    plan = pricer.plan.sized((193, 385), 250)
    up, down = (pricer.value(plan.under(plan.dynamics.moved(way * BP, 0.0))) for way in (1, -1))
    _, (found, *_) = Gradients(plan, [in_rate(plan.dynamics, LINEAR)]).of(pricer)
    assert found == pytest.approx((up - down) / (2 * BP), rel=1e-4)


def test_a_fit_that_falls_short_still_leaves_the_best_derivatives(monkeypatch):
    def short(model, **_):
        raise ps.ToleranceError("Out of reach.", model)

    monkeypatch.setattr("pdesolve.analysis.sensitivities.fit", short)
    with pytest.raises(ps.ToleranceError, match="The fit") as refusal:
        ps.sensitivities(ps.Bond(2), ps.IntensityModel(0.03, 0.02), discount=0.03)
    assert refusal.value.best.parameters["intensity"] == pytest.approx(-2 * np.exp(-0.1), rel=1e-5)
