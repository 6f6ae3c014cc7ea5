"""Resets, and rights within a floating period."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import pdesolve as ps

RATE = (0.04, 0.2, 0.05, 0.015)
RISKLESS = ps.IntensityModel(ps.Vasicek(*RATE), 0)


@pytest.mark.parametrize("maturity", [6, math.inf])
def test_a_reset_to_the_par_yield_is_worth_par(maturity):
    bond = ps.Bond(maturity, coupon=ps.Floating(0, tenor=3, reset=3), frequency=1)
    assert ps.price(bond, RISKLESS, tol=1e-5).value == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("floor", "cap"), [(0, 1), (0.05, 0.06)])
def test_a_constant_maturity_coupon_on_a_known_curve(floor, cap):
    times = np.arange(10)
    zeros = np.exp(-0.06 * times + 0.04 * np.minimum(times, 2))
    coupons = np.clip([(zeros[s] - zeros[s + 5]) / zeros[s + 1 : s + 6].sum() for s in range(4)], floor, cap)
    bond = ps.Bond(4, coupon=ps.Floating(0, tenor=5, floor=floor, cap=min(cap, 0.2)), frequency=1)
    found = ps.price(bond, ps.IntensityModel(ps.DiscountCurve([2, 9], [0.02, 0.06]), 0))
    assert found.value == pytest.approx(coupons @ zeros[1:5] + zeros[4], abs=1e-6)


def ending_within_a_period(in_arrears):
    coupon = ps.Floating(0, in_arrears=in_arrears)
    return ps.Bond(3, coupon=coupon, frequency=1, calls=[ps.Call(1.5, 1)], puts=[ps.Put(1.5, 1)])


def test_redemption_within_a_period_in_arrears_is_worth_par():
    assert ps.price(ending_within_a_period(True), RISKLESS).value == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "rights",
    [
        {"calls": [ps.Call(1.3, 1)], "puts": [ps.Put(0.75, 1)]},
        {"calls": [ps.Call(0, 1)], "puts": [ps.Put(0, 1), ps.Put(1.3, 1)]},
        {"calls": [ps.Call(0.75, 1, notice=0.25)], "puts": [ps.Put(0.75, 1)]},
        {"calls": [ps.Call(0, 1, until=2.5)], "puts": [ps.Put(0, 1, until=2.5)]},
        {"puts": [ps.Put(0.5, 1, until=2.5, notice=0.1)]},
    ],
    ids=["on a coupon date", "today", "after notice", "throughout", "throughout, with notice"],
)
def test_rights_at_par_add_nothing_to_a_riskless_floater_in_arrears(rights):
    bond = ps.Bond(2.75, coupon=ps.Floating(0, in_arrears=True, current=0.03), frequency=1, **rights)
    found = ps.price(bond, RISKLESS, tol=1e-5)
    assert abs(found.value - (1 + 0.25 * 0.03)) <= found.error


def test_redemption_within_a_period_in_advance():
    """At the fixing the bond is worth P(½) (1 + 1 / P(1)) / 2, and the rate is normal under that date's measure."""
    x0, kappa, theta, sigma = RATE
    mean = theta + (x0 - theta) * math.exp(-kappa) - (sigma * math.expm1(-kappa) / kappa) ** 2 / 2
    deviation = sigma * math.sqrt(-math.expm1(-2 * kappa) / (2 * kappa))

    def at_the_fixing(z):
        half, whole = ps.exact.vasicek(mean + deviation * z, *RATE[1:], [0.5, 1])
        return half * (1 + 1 / whole) / 2 * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    exact = 1 + ps.exact.vasicek(*RATE, 1) * (quad(at_the_fixing, -8, 8)[0] - 1)
    assert ps.price(ending_within_a_period(False), RISKLESS).value == pytest.approx(exact, abs=1e-6)


def test_a_coupon_that_is_fixed_at_a_brief_peak_of_the_rate():
    """With its high spread the bond is never put, though it would be at the coupon of any other time."""
    model = ps.IntensityModel(ps.Piecewise([0.4, 0.7, 2], [0.03, 0.09, 0.03]), 0)
    bond = ps.Bond(2.4, coupon=ps.Floating(0.005, current=0.03), frequency=1)
    found = ps.price(replace(bond, puts=[ps.Put(0.4, 1, until=0.7)]), model, tol=1e-5)
    assert abs(found.value - ps.price(bond, model).value) <= found.error + 1e-12


def test_an_option_within_a_period_in_arrears():
    """The clean value is par, so a call at 0.9 is a tenth of a zero."""
    option = ps.Option(ps.Bond(3, coupon=ps.Floating(0, in_arrears=True), frequency=1), 1.5, strike=0.9)
    assert ps.price(option, RISKLESS).value == pytest.approx(0.1 * ps.exact.vasicek(*RATE, 1.5), abs=1e-6)


def test_a_reset_must_be_whole_periods():
    with pytest.raises(ps.InputError, match="reset"):
        ps.Bond(5, coupon=ps.Floating(0.01, tenor=5, reset=1.2))
