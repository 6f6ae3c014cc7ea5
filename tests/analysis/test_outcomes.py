"""`outcomes`, against closed forms."""

import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr

import pdesolve as ps

FLAT, RATE = ps.IntensityModel(0.04, 0.02), (0.04, 0.2, 0.05, 0.01)


@pytest.mark.parametrize(
    ("contract", "way", "years"),
    [
        (ps.Bond(5, coupon=0.05), "matured", 5),
        (ps.Bond(5, coupon=0.1, calls=[ps.Call(2, 1, notice=0.25)]), "called", 2),
        (ps.Bond(5, puts=[ps.Put(3, 1)]), "put", 3),
        (ps.Bond(5, coupon=ps.Floating(0.05), calls=[ps.Call(1.2, 1)]), "called", 1.2),
        (ps.Option(ps.Bond(5), 2, strike=0.5), "matured", 2),
        (ps.Bond(math.inf, coupon=0.1, calls=[ps.Call(5, 1, until=math.inf, every=5)]), "called", 5),
        (ps.Bond(math.inf, coupon=0.05), "matured", math.inf),
    ],
)
def test_an_end_that_only_default_can_forestall(contract, way, years):
    found, alive = ps.outcomes(contract, FLAT), math.exp(-0.02 * years)
    assert (getattr(found, way), found.defaulted) == pytest.approx((alive, 1 - alive), abs=1e-4)
    assert found.life == pytest.approx((1 - alive) / 0.02, abs=1e-3)  # ten times tol, as is promised


def test_a_call_under_a_random_rate():
    x0, kappa, theta, sigma = RATE
    edge = brentq(lambda r: ps.exact.vasicek(r, *RATE[1:], 3) - 0.87, -1, 1)
    deviation = sigma * math.sqrt(-math.expm1(-4 * kappa) / (2 * kappa))
    chance = ndtr((edge - theta - (x0 - theta) * math.exp(-2 * kappa)) / deviation)
    found = ps.outcomes(ps.Bond(5, calls=[ps.Call(2, 0.87)]), ps.IntensityModel(ps.Vasicek(*RATE), 0))
    assert abs(found.called - chance) <= found.error <= 1e-4
    assert abs(found.life - (5 - 3 * chance)) <= found.life_error


def test_default_at_a_barrier():
    def alive(t):
        return ps.exact.black_cox(math.log(100 / 60), 0.04 - 0.25**2 / 2, 0.25, t)

    found = ps.outcomes(ps.Bond(5), ps.FirstPassageModel(ps.FirmValue(100, 0.25), 60, 0.04))
    assert abs(found.matured - alive(5)) <= found.error <= 1e-4
    assert abs(found.life - quad(alive, 0, 5)[0]) <= found.life_error
    assert found.to_frame()["defaulted"].iloc[1] == pytest.approx(alive(1) - alive(2), abs=1e-4)


def test_conversion_at_maturity():
    model = ps.EquityModel(ps.Stock(45, 0.3, dividend=0.03), 0.02, 0.04)
    found = ps.outcomes(ps.Convertible(ps.Bond(3, face=100), 2, start=3), model)
    chance = ndtr((math.log(0.9) + (0.03 - 0.045) * 3) / (0.3 * math.sqrt(3)))
    assert abs(found.converted - math.exp(-0.06) * chance) <= found.error <= 1e-4
