"""Bonds, claims and problems with no end."""

import math
from functools import partial

from validation.families import hard
from validation.families.case import Case, Family
from validation.families.factors import square_root
from validation.records import (
    Bond,
    Call,
    Claim,
    FirmValue,
    FirstPassageModel,
    IntensityModel,
    MarketValue,
    Put,
    Vasicek,
)
from validation.references import perpetuals
from validation.references.perpetuals import Leland


def _rate(d, lowest_level):
    """Its convexity takes at most 0.5% off the long yield."""
    kappa = d.wide(0.06, 0.8)
    return Vasicek(d.even(0, 0.08), kappa, d.even(lowest_level, 0.07), min(d.wide(0.004, 0.018), kappa / 10))


def straight(d):
    tol, model = d.tol(1e-8), IntensityModel(_rate(d, 0.02), d.one_of(d.wide(0.002, 0.06), square_root(d)))
    recovery = d.one_of(None, MarketValue(d.even(0, 0.7)))
    bond = Bond(math.inf, d.even(0.02, 0.09), d.one_of(1, 2, 4), recovery)
    return Case(tol, (bond, model), partial(perpetuals.sum_of_zeros, bond, model))


def callable_yearly(d):
    """Yields are high, so that a bond of some centuries stands for it."""
    tol, model = d.tol(1e-8), IntensityModel(_rate(d, 0.05), d.even(0.025, 0.06))
    coupon = model.rate.theta + model.intensity + d.even(-0.005, 0.015)
    bond = Bond(math.inf, coupon, 1, calls=[Call(d.whole(1, 10), 1, until=math.inf, every=1)])
    return Case(tol, (bond, model), partial(perpetuals.called_yearly, bond, model))


def _firm(d):
    """It owes from 30% to 90% of its value."""
    rate = d.even(0.03, 0.08)
    return Leland(rate, d.even(0.015, 0.06), d.wide(0.12, 0.4), rate * d.even(0.3, 0.9))


def _model(firm, barrier):
    return FirstPassageModel(FirmValue(1, firm.sigma, firm.payout), barrier, firm.rate)


def leland_debt(d):
    tol, firm = d.tol(1e-8), _firm(d)
    coupon, barrier = firm.cost / d.even(0.65, 1), d.one_of(firm.chosen_barrier, d.even(0.3, 0.95))
    debt = Claim(math.inf, 0, running=coupon, at_default=barrier * d.even(0.3, 0.9))
    return Case(tol, (debt, _model(firm, barrier)), partial(firm.debt, coupon, barrier, debt.at_default))


def leland_equity(d):
    """Its holders give the firm up when they choose, which is well above the model's barrier."""
    tol, firm = d.tol(1e-8), _firm(d)
    puts = [Put(0, "0 * firm", until=math.inf)]
    equity = Claim(math.inf, 0, running=f"{firm.payout} * firm - {firm.cost}", puts=puts)
    return Case(tol, (equity, _model(firm, firm.chosen_barrier * d.even(0.1, 0.6))), firm.equity)


def perpetual_put(d):
    tol, put = d.tol(1e-8), hard.long_put(d, math.inf)
    return hard.put_case(tol, put, put.boundary * (1 + d.wide(0.01, 2)))


FAMILIES = [
    Family("perpetuals: straight", straight, must_answer=True),
    Family("perpetuals: callable", callable_yearly, must_answer=True),
    Family("perpetuals: Leland's debt", leland_debt, must_answer=True),
    Family("perpetuals: Leland's equity", leland_equity, must_answer=True),
    Family("perpetuals: put", perpetual_put, must_answer=True),
]
