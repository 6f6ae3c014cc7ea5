"""Points and whole surfaces against closed forms, and against QuantLib where it does the same job."""

import math

import numpy as np

import pdesolve as ps
from grids import Axis
from pdesolve import exact
from validation import quantlib
from validation.page import Check
from validation.quadrature import callable_bond

RATE, INTENSITY, RHO = (0.04, 0.2, 0.05, 0.01), (0.02, 0.5, 0.03, 0.008), -0.3
TWO_FACTOR = ps.IntensityModel(ps.Vasicek(*RATE), ps.Vasicek(*INTENSITY), rho=RHO)
BLACK_COX = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.05)
DISTANCE, DRIFT = math.log(100 / 70), 0.05 - 0.25**2 / 2


def two_factor_vasicek():
    result = ps.price(ps.Bond(5), TWO_FACTOR, tol=1e-9)
    r, p = np.meshgrid(np.linspace(0.0, 0.09, 31), np.linspace(0.0, 0.05, 31))
    surface = result.solution(r, p) - exact.two_factor_vasicek((r, *RATE[1:]), (p, *INTENSITY[1:]), RHO, 5)
    point = result.value - exact.two_factor_vasicek(RATE, INTENSITY, RHO, 5)
    return [
        Check("Two-factor Vasicek zero, `tol=1e-9`", point, 1e-9),
        Check("… its surface, r from 0 to 9% and p from 0 to 5%", abs(surface).max(), 1e-8),
    ]


def black_cox():
    times, x = np.linspace(0.25, 10, 40), np.linspace(0, 1.5, 61)
    curve = ps.survival(BLACK_COX, times, tol=1e-9)
    problem = ps.Problem(5, DRIFT, 0.25, terminal=1, boundaries=("absorbing", "far-field"))
    axis, kept = Axis.stretched(0, 5, 25, centre=0, width=0.5), [0, 1, 2, 3, 4]
    solution = ps.solve(problem, axis, steps=20, keep=kept, tol=1e-9, at=x)
    surface = [solution(x, t=t) - exact.black_cox(x, DRIFT, 0.25, 5 - t) for t in kept]
    gaps = (
        curve.probability - exact.black_cox(DISTANCE, DRIFT, 0.25, times),
        curve.forward_intensity - exact.black_cox_intensity(DISTANCE, DRIFT, 0.25, times),
    )
    return [
        Check("Black-Cox survival at 40 times, `tol=1e-9`", abs(gaps[0]).max(), 1e-9),
        Check("… its forward intensity", abs(gaps[1]).max(), 1e-8),
        Check("… its surface, 61 distances by 5 maturities", np.abs(surface).max(), 1e-8),
    ]


def hull_white_callable():
    model = ps.fit(ps.IntensityModel(ps.Vasicek(0.05, 0.1, 0.05, 0.012), 0), discount=0.05)
    bond = ps.Bond(10, coupon=0.055, calls=[ps.Call(k / 2, 1) for k in range(6, 20)])
    value = ps.price(bond, model, tol=1e-9).value
    quadrature = callable_bond(0.05, 0.1, 0.05, 0.012, 10, 0.055, 3, discount=lambda t: math.exp(-0.05 * t))
    tree = quantlib.callable_bond(0.05, 0.1, 0.012, 10, 0.055, 3, 800)
    return [
        Check("Hull-White callable against quadrature, `tol=1e-9`", value - quadrature, 1e-9),
        Check("… against QuantLib's tree of 800 steps", value - tree, 1e-4),
    ]


def peers():
    zero = ps.price(ps.Bond(5), TWO_FACTOR, tol=1e-9).value
    alive = ps.survival(BLACK_COX, [5], tol=1e-9).probability[0]
    cds = ps.CDS.from_dates("2024-05-03", "5Y", 0.01)
    buyer = ps.price(cds, ps.IntensityModel(0.04, 0.03), tol=1e-9).value
    zero -= quantlib.two_factor(RATE, INTENSITY, RHO, 5, 81, 162)
    alive -= quantlib.black_cox(100, 70, 0.25, 0.05, 5)
    buyer -= quantlib.standard_cds("2024-05-03", 5, 0.01, 0.04, 0.03)
    return [
        Check("Two-factor zero against QuantLib's 81² grid", zero, 2e-7),
        Check("Black-Cox against QuantLib's barrier formula", alive, 1e-9),
        Check("Standard CDS against QuantLib's ISDA engine", buyer, 1e-6),
    ]


SOURCES = (two_factor_vasicek, black_cox, hull_white_callable, peers)
