"""Problems on which coarse grids agree with each other, and are all wrong."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import pdesolve as ps
from grids import Axis


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-6])
def test_low_volatility_and_a_strong_drift(tol):
    rate = (0.1, 0.3, 0.05, 5e-4)
    short, long = ps.exact.vasicek(*rate, [3, 10])
    deviation = 5e-4 * -math.expm1(-2.1) / 0.3 * math.sqrt(-math.expm1(-1.8) / 0.6)
    d = math.log(long / (0.66 * short)) / deviation + deviation / 2
    exact = long * ndtr(-d) + 0.66 * short * ndtr(d - deviation)
    found = ps.price(ps.Bond(10, calls=[ps.Call(3, 0.66)]), ps.IntensityModel(ps.Vasicek(*rate), 0), tol=tol)
    assert abs(found.value - exact) <= found.error <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_step_beside_a_barrier(tol):
    by_laplace_inversion = 0.7781693547
    firm = ps.Diffusion(100, lambda t, v: 0.04 * v, lambda t, v: np.where(v < 61, 0.6, 0.25) * v)
    found = ps.survival(ps.FirstPassageModel(firm, 60, 0.04), [3], tol=tol)
    assert abs(found.probability[0] - by_laplace_inversion) <= found.error[0] <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_a_start_beside_an_exercise_boundary(tol):
    power, payoff = 2 * 0.06 / 0.3**2, "max(1 - x, 0)"
    edge = power / (1 + power)
    put = ps.Problem(300, "0.06 * x", "0.3 * x", discount=0.06, terminal=payoff, lower=payoff)
    found = ps.solve(put, Axis.logarithmic(0.1, 1e5, 31, pins=[1]), tol=tol, at=0.5775)
    assert abs(found(0.5775) - (1 - edge) * (edge / 0.5775) ** power) <= found.error <= tol


def test_a_share_just_under_its_trigger():
    """With no coupon and no default, this is a zero that is knocked out at 65, with a rebate of the shares."""
    bond = ps.Bond(2, face=100, calls=[ps.Call(0, 100, until=2, trigger=65)])
    model = ps.EquityModel(ps.Stock(64.99, 0.3), 0, 0)
    found = ps.price(ps.Convertible(bond, 2), model)

    def put(spot):
        d = math.log(spot / 50) / (0.3 * math.sqrt(2)) + 0.15 * math.sqrt(2)
        return 50 * ndtr(0.3 * math.sqrt(2) - d) - spot * ndtr(-d)

    exact = 2 * (64.99 + put(64.99) - 64.99 / 65 * put(65**2 / 64.99))
    assert abs(found.value - exact) <= found.error <= 1e-4


def test_two_cir_factors_at_zero_have_a_true_error_even_if_refused():
    factor = ps.CIR(0.02, 0.3, 0.03, 0.5)
    try:
        found = ps.price(ps.Bond(5), ps.IntensityModel(factor, factor, rho=1), tol=1e-4, budget=2e7)
    except ps.ToleranceError as refusal:
        found = refusal.best
    assert abs(found.value - ps.exact.cir(0.04, 0.3, 0.06, 0.5 * math.sqrt(2), 5)) <= found.error < 0.1


def test_a_notice_that_many_dates_cut_up_is_refined_too():
    """The bond is sure to be called today, so it is a straight one that ends with the notice."""
    notice, model = 0.548, ps.IntensityModel(ps.Vasicek(0.0351, 0.104, 0.0208, 0.001), 0.0035)
    calls = [ps.Call(0.44 + k, 1.026 - 0.013 * k, until=1.44 + k if k < 2 else 5.85, notice=notice) for k in range(3)]
    found = ps.price(ps.Bond(5.85, coupon=0.09, calls=calls), model, tol=1e-7)
    paid = {0.35: 0.09 / 2, notice: 1.026 + 0.09 * (notice - 0.35)}
    assert abs(found.value - sum(x * ps.exact.price(ps.Bond(t), model) for t, x in paid.items())) <= found.error
