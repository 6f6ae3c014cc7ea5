"""Kinds of problem on which coarse grids agree with each other, while none of them resolves it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import grids
import pdesolve as ps
from validation.families.case import HIGHEST_RHO, Case, Family, solution_at, survival_case
from validation.quadrature import callable_bond
from validation.records import CIR, Bond, Call, Claim, Diffusion, FirstPassageModel, IntensityModel, Option, Vasicek
from validation.references import affine, at_two_orders, at_two_tolerances, barriers, claims, floaters
from validation.references.barriers import Stepped
from validation.references.gaussian import TwoFactors, summed
from validation.references.stopping import LongPut

SPLINE_NODES = 400
"""Of the coarser of two quadratures between call dates."""
LONG = 25
"""A put's horizon times its rate. It is then within exp(−25) of the perpetual one."""
DEVIATIONS = 8
"""How far an axis of the bare engine reaches beyond the start."""


def near_the_forward(d, bond, model, t):
    """A price within two deviations or so of the bond's at t."""
    factors = TwoFactors(model)
    _, (mean,), (covariance,) = factors.law((1, 1), t)
    state = d.random.multivariate_normal(mean, covariance, method="eigh", check_valid="ignore")
    return float(floaters.remainder(bond, factors, t)(state))


def low_volatility(d):
    """The mean travels hundreds of deviations, and ends at the kink of a call or of an option."""
    tol, first = d.tol(1e-8), d.whole(1, 4)
    x0, theta = d.one_of((d.even(0.07, 0.15), d.even(0.01, 0.05)), (d.even(0, 0.03), d.even(0.05, 0.1)))
    model = IntensityModel(Vasicek(x0, d.wide(0.1, 1), theta, d.wide(5e-5, 2e-3)), d.one_of(0, d.wide(0.005, 0.05)))
    bond = Bond(first + d.whole(2, 8), d.one_of(0, d.even(0.02, 0.08)))
    strike = near_the_forward(d, bond, model, first)
    if d.one_of(False, False, True):
        option = Option(bond, first, strike, d.one_of("call", "put"))
        return Case(tol, (option, model), partial(claims.bond_option, option, model))
    bond = replace(bond, calls=[Call(first, strike)])
    return Case(tol, (bond, model), partial(floaters.bond_value, bond, model))


def step_near_a_barrier(d):
    tol, t, barrier, growth, sigma = d.tol(1e-8), d.wide(0.5, 10), d.even(45, 85), d.even(0, 0.06), d.even(0.15, 0.4)
    level = barrier * (1 + d.wide(0.002, 0.08))
    other_growth, other_sigma = d.even(-0.5, 0.5), sigma * d.one_of(d.wide(0.3, 0.8), d.wide(1.3, 3))
    below = d.one_of((growth, other_sigma), (other_growth, sigma), (other_growth, other_sigma))
    firm = Diffusion(100, Stepped(level, below[0], growth), Stepped(level, below[1], sigma))
    model = FirstPassageModel(firm, barrier, growth)
    return survival_case(tol, model, t, partial(barriers.survival_across_a_step, model, t))


def called_yearly(factor, bond):
    """The value of a bond that pays yearly and is callable on each coupon date from its first call on."""
    call = bond.calls[0]
    terms = (*factor.arguments()[0], bond.maturity, bond.coupon, call.time, call.price)
    return at_two_orders(lambda nodes: callable_bond(*terms, frequency=1, nodes=nodes), SPLINE_NODES)


def extreme_correlation(d):
    """One call under two mean reversions, or a call each year under one."""
    tol, first, kappa, sigma = d.tol(1e-8), d.whole(1, 3), d.wide(0.05, 0.6), d.wide(0.005, 0.015)
    rho = d.one_of(-1, -1, 1) * d.one_of(d.even(0.9, 0.99), d.even(0.9, 0.99), 0.99, d.one_of(0.995, 0.999, 1))
    rate = Vasicek(d.even(0.01, 0.06), kappa, d.even(0.02, 0.06), sigma)
    ratio = d.one_of(d.wide(0.4, 0.95), d.wide(1.05, 1.5))
    intensity = Vasicek(d.even(0.01, 0.04), kappa * d.one_of(1, d.wide(0.5, 2)), d.even(0.01, 0.04), ratio * sigma)
    model = IntensityModel(rate, intensity, rho)
    bond = Bond(first + d.whole(2, 6), rate.theta + intensity.theta, frequency=1)
    strike = near_the_forward(d, bond, model, first)
    if intensity.kappa == kappa:
        bond = replace(bond, calls=[Call(t, strike) for t in range(first, bond.maturity)])
        exact = partial(called_yearly, summed(model, 1), bond)
    else:
        bond = replace(bond, calls=[Call(first, strike)])
        exact = partial(floaters.bond_value, bond, model)
    return Case(tol, (bond, model), exact, may_refuse=abs(rho) > HIGHEST_RHO)


def long_put(d, horizon=None):
    rate = d.even(0.04, 0.12)
    return LongPut(rate, rate - d.one_of(0, d.even(0, 0.03)), d.even(0.15, 0.4), horizon or LONG / rate)


def put_case(tol, put, spot):
    return Case(tol, (put, spot), partial(put.reference, spot), _solve_put, solution_at([spot]))


def beside_an_exercise_boundary(d):
    tol, put = d.tol(1e-8), long_put(d)
    return put_case(tol, put, put.boundary * (1 + d.one_of(1, 1, 1, -1) * d.wide(3e-4, 0.04)))


def _solve_put(put, spot, **limits):
    payoff = "max(1 - x, 0)"
    terms = {"discount": put.rate, "lower": payoff} | ({"terminal": payoff} if math.isfinite(put.horizon) else {})
    problem = ps.Problem(put.horizon, f"{put.growth} * x", f"{put.sigma} * x", **terms)
    return ps.solve(problem, grids.Axis.logarithmic(put.boundary / 5, 1e8, 41, pins=[1]), at=spot, **limits)


def corner(d):
    tol, t, rho = d.tol(1e-8), d.wide(0.5, 10), d.even(-0.9, 0.9)
    start = tuple(d.wide(0.2, 2) * math.sqrt(t) for _ in range(2))
    exact = partial(barriers.survival_in_a_corner, *start, rho, t)
    return Case(tol, (start, rho, t), exact, _solve_corner, solution_at(start))


def _solve_corner(start, rho, t, **limits):
    problem = ps.Problem(t, (0, 0), (1, 1), rho=rho, terminal=1, boundaries=(("absorbing", "far-field"),) * 2)
    axes = [grids.Axis.stretched(0, x + DEVIATIONS * math.sqrt(t), 21, centre=0, width=math.sqrt(t)) for x in start]
    return ps.solve(problem, grids.Grid(*axes), at=start, **limits)


def _reaching_zero(d):
    """2κθ / σ² is under 1."""
    kappa, theta = d.wide(0.1, 1), d.wide(0.01, 0.06)
    return CIR(d.one_of(0, d.wide(1e-4, 0.05)), kappa, theta, math.sqrt(2 * kappa * theta / d.wide(0.05, 0.9)))


def two_cir_factors_at_zero(d):
    """Independent, under a payoff that reads both. Or, with ρ = 1, the intensity is a multiple of the rate."""
    tol, maturity, rate = d.tol(1e-8), d.wide(1, 10), _reaching_zero(d)
    if d.one_of(False, False, True):
        scale = d.one_of(1, d.wide(0.3, 2))
        intensity = CIR(scale * rate.x0, rate.kappa, scale * rate.theta, math.sqrt(scale) * rate.sigma)
        exact = partial(_discount, [rate], [1 + scale], maturity, 0)
        return Case(tol, (Bond(maturity), IntensityModel(rate, intensity, 1)), exact, may_refuse=True)
    intensity, slopes = _reaching_zero(d), [d.wide(0.5, 10), d.wide(0.5, 10)]
    claim = Claim(maturity, f"exp(-{slopes[0]} * r - {slopes[1]} * p)")
    exact = partial(_discount, [rate, intensity], [1, 1], maturity, slopes)
    return Case(tol, (claim, IntensityModel(rate, intensity)), exact)


def _discount(factors, weights, t, slopes):
    return at_two_tolerances(lambda rtol: affine.discounts(factors, weights, t, rtol, at_the_end=np.array(slopes))[0])


def brief_intensity(d):
    """A pulse or a box of default risk that is shorter than a step, or seasons that are."""
    tol, maturity, rate = (
        d.tol(1e-8),
        d.even(2, 10),
        Vasicek(d.even(0, 0.06), d.wide(0.1, 1), 0.04, d.wide(0.003, 0.02)),
    )
    middle, width, added = maturity * d.even(0.1, 0.9), maturity * d.wide(1e-3, 1e-2), d.wide(0.005, 0.2)
    pulse = f"{added / width / math.sqrt(math.pi)} * exp(-((t - {middle}) / {width}) ** 2)"
    box = f"where(abs(t - {middle}) < {width}, {added / width / 2}, 0)"
    seasons = f"{added / maturity} * (1 + cos({2 * math.pi * d.whole(4, 60) / maturity} * t))"
    claim = Claim(maturity, 1)

    def exact():
        riskless = _discount([rate], [1], maturity, 0)
        return riskless._replace(value=riskless.value * math.exp(-added))

    return Case(tol, (claim, IntensityModel(rate, d.one_of(pulse, box, seasons))), exact)


FAMILIES = [
    Family("hard: low volatility", low_volatility, must_answer=True),
    Family("hard: step near a barrier", step_near_a_barrier, must_answer=True),
    Family("hard: extreme correlation", extreme_correlation, must_answer=True),
    Family("hard: beside an exercise boundary", beside_an_exercise_boundary, must_answer=True),
    Family("hard: brief intensity", brief_intensity, must_answer=True),
    Family("hard: corner", corner, must_answer=True),
    Family("hard: two CIR factors at 0", two_cir_factors_at_zero, must_answer=True),
]
