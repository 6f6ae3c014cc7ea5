"""Calls and puts that run throughout a period, against a fine grid with exact complementarity."""

import math
from functools import partial

import numpy as np

import grids
import pdesolve as ps
from validation.families import markets
from validation.families.case import Case, Family, solution_at
from validation.records import Bond, Call, FaceValue, FirmValue, FirstPassageModel, Put
from validation.references import gaussian, periods, quantlib
from validation.references.schedule import loss, recovered

MARGIN = 5
"""A fine grid is refined until it is this much more accurate than `tol`, if it can be."""


def case(tol, bond, model, reference=periods.under_vasicek):
    return Case(tol, (bond, model), partial(reference, bond, model, tol / MARGIN))


def setting(d, factors=None):
    """A tolerance, a model with one factor or two, a recovery, and a coupon near par."""
    if (factors or d.one_of(1, 2)) == 1:
        tol, (model, recovery) = d.tol(1e-8), markets.one_factor(d)
    else:
        tol, (model, recovery) = d.tol(1e-6), markets.two_factors_that_add(d)
    return tol, model, recovery, markets.coupon_near_par(d, model, recovery)


def step_downs(d, maturity, coupon, notice=0):
    """Par plus half the coupon for a year, then plus a quarter, then par. The first may start between coupons."""
    start = maturity - d.whole(5, math.ceil(2 * maturity) - 1) / 2 + d.one_of(0, 0, d.even(0, 0.4))
    edges = [start, start + 1, start + 2, maturity]
    return [Call(edges[k], 1 + coupon * (2 - k) / 4, until=edges[k + 1], notice=notice) for k in range(3)]


def maturity_of(d, low=4, high=10):
    return d.one_of(d.whole(low, high), d.even(low, high))


def step_down(d, factors):
    (tol, model, recovery, coupon), maturity = setting(d, factors), maturity_of(d)
    return case(tol, Bond(maturity, coupon, recovery=recovery, calls=step_downs(d, maturity, coupon)), model)


def with_notice(d):
    """Any notice spans a coupon at some time. The longest spans one at every time, and sometimes two."""
    (tol, model, recovery, coupon), maturity = setting(d), maturity_of(d, 4, 8)
    calls = step_downs(d, maturity, coupon, notice=d.one_of(30, 30, 10, 60, 90, 200) / 365)
    return case(tol, Bond(maturity, coupon, recovery=recovery, calls=calls), model)


def callable_today(d):
    """The issuer calls only when the coupon exceeds its cost of funds, by about a deviation of the factor."""
    (tol, model, recovery, _), maturity = setting(d), maturity_of(d, 1, 7)
    bare = Bond(maturity, recovery=recovery)
    factor = gaussian.summed(model, loss(bare))
    cost = factor.x0 - recovered(bare) * gaussian.as_vasicek(model.intensity).x0
    fall = max(factor.x0 - factor.theta, 0) * (1 - gaussian.duration(factor.kappa, maturity) / maturity)
    coupon = max(cost + d.even(0, 1.2) * factor.sigma - fall * d.even(0, 0.3), 0.002)
    calls = [Call(0, 1, until=maturity, notice=d.one_of(0, 0, 30 / 365))]
    return case(tol, Bond(maturity, coupon, recovery=recovery, calls=calls), model)


def calls_and_puts(d):
    (tol, model, recovery, coupon), maturity = setting(d), maturity_of(d)
    call = Call(d.even(0.1, 0.6) * maturity, d.even(1, 1.04), until=maturity)
    start = d.even(0.1, 0.6) * maturity
    put = Put(start, d.even(0.94, 0.995), until=d.even(start + 0.25, maturity))
    calls = d.one_of([call], [call], [call], [])
    return case(tol, Bond(maturity, max(coupon - 0.007, 0), recovery=recovery, calls=calls, puts=[put]), model)


def late_par_call(d):
    (tol, model, recovery, coupon), maturity = setting(d), maturity_of(d, 10, 30)
    calls = [Call(maturity - d.one_of(1, 3, 6) / 12, 1, until=maturity)]
    return case(tol, Bond(maturity, coupon, recovery=recovery, calls=calls), model)


def black_cox(d):
    tol, maturity, rate, sigma = d.tol(1e-7), maturity_of(d, 3, 8), d.even(0.01, 0.06), d.wide(0.1, 0.4)
    firm = FirmValue(100 * math.exp(d.or_edge(d.even(1, 4), 0.05) * sigma), sigma, payout=d.even(0, 0.04))
    calls = [Call(d.even(0, 0.6) * maturity, d.one_of(1, d.even(1, 1.04)), until=maturity)]
    bond = Bond(maturity, rate + d.even(0.01, 0.05), recovery=FaceValue(d.even(0, 0.7)), calls=calls)
    return case(tol, bond, FirstPassageModel(firm, 100, rate), periods.under_black_cox)


def american_put(d):
    tol, maturity, sigma = d.tol(1e-8), d.or_edge(d.wide(0.05, 5), 1 / 365), d.wide(0.1, 0.6)
    spot = math.exp(d.even(-1, 1) * sigma * math.sqrt(maturity))
    put = quantlib.AmericanPut(spot, maturity, d.wide(0.005, 0.12), d.one_of(0, d.even(0, 0.06)), sigma)
    return Case(tol, (put,), put.reference, _solve_put, solution_at([spot]))


def standing_boundary(d):
    """Far from maturity, an exercise boundary hardly moves in its cell."""
    tol, maturity, sigma = d.tol(1e-6), d.wide(5, 40), d.wide(0.1, 0.4)
    put = quantlib.AmericanPut(d.even(0.9, 1.3), maturity, d.even(0.04, 0.12), d.one_of(0, d.even(0, 0.03)), sigma)
    return Case(tol, (put,), put.reference, _solve_put, solution_at([put.spot]))


def _solve_put(put, **limits):
    def payoff(s):
        return np.maximum(1 - s, 0)

    growth = put.rate - put.dividend
    problem = ps.Problem(
        put.maturity, lambda t, s: growth * s, lambda t, s: put.sigma * s,
        discount=put.rate, terminal=payoff, lower=lambda t, s: payoff(s),
    )  # fmt: skip
    reach = math.exp(8 * put.sigma * math.sqrt(put.maturity) + abs(growth) * put.maturity)
    return ps.solve(problem, grids.Axis.logarithmic(1 / reach, reach, 41, pins=[1]), at=put.spot, **limits)


FAMILIES = [
    Family("periods: step-down, one factor", partial(step_down, factors=1)),
    Family("periods: step-down, two factors", partial(step_down, factors=2)),
    Family("periods: notice", with_notice),
    Family("periods: callable today", callable_today),
    Family("periods: calls and puts", calls_and_puts),
    Family("periods: late par call", late_par_call),
    Family("periods: Black-Cox", black_cox),
    Family("periods: American put", american_put),
    Family("periods: standing boundary", standing_boundary),
]
