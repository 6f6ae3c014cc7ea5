"""Resets, constant-maturity coupons, and calls while a coupon is fixed and not yet paid."""

from dataclasses import replace
from functools import partial

from validation.families import markets
from validation.families.case import Case, Family
from validation.records import Bond, Call, Floating, IntensityModel, MarketValue
from validation.references import resets


def _setting(d):
    """A model, a recovery, and a floating coupon near par that may have a floor or a cap."""
    model, recovery = IntensityModel(markets.rate(d), d.wide(0.005, 0.05)), MarketValue(d.even(0, 0.6))
    spread = (1 - recovery.share) * model.intensity + d.even(0, 0.006)
    centre = (model.rate.x0 + model.rate.theta) / 2 + spread
    floor, cap = {"floor": max(centre - d.even(0, 0.015), 0)}, {"cap": centre + d.even(0.005, 0.02)}
    return model, recovery, Floating(spread, **d.one_of({}, {}, floor, cap, floor | cap))


def _case(tol, bond, model):
    return Case(tol, (bond, model), partial(resets.bond_value, bond, model))


def hybrid(d, called):
    """A fixed coupon, and then one or two resets. A call is within the first, on a coupon date or between two."""
    tol, (model, recovery, floating) = d.tol(1e-8), _setting(d)
    switch, reset = d.whole(1, 5), d.one_of(2, 3, 5, 5)
    maturity = switch + reset * d.whole(1, 2)
    floating = replace(floating, tenor=d.one_of(reset, reset, 10), reset=reset)
    legs = [(switch, markets.coupon_near_par(d, model, recovery)), (maturity, floating)]
    calls = [Call(switch + d.one_of(d.whole(1, reset - 1), d.even(0.5, reset - 0.5)), 1)] if called else []
    return _case(tol, Bond(maturity, legs, d.one_of(1, 2), recovery, calls), model)


def constant_maturity(d):
    tol, (model, recovery, floating) = d.tol(1e-8), _setting(d)
    floating = replace(floating, tenor=d.one_of(2, 5, 10, 30))
    return _case(tol, Bond(d.whole(1, 8), floating, d.one_of(1, 2, 4), recovery), model)


def floater_called_in_a_period(d):
    tol, (model, recovery, floating) = d.tol(1e-8), _setting(d)
    maturity, frequency = d.whole(2, 4), d.one_of(1, 2, 4)
    call = Call((d.whole(0, maturity * frequency - 1) + d.even(0.2, 0.8)) / frequency, 1)
    return _case(tol, Bond(maturity, floating, frequency, recovery, [call]), model)


FAMILIES = [
    Family("resets: no call", partial(hybrid, called=False), must_answer=True),
    Family("resets: call between two", partial(hybrid, called=True), must_answer=True),
    Family("resets: constant maturity", constant_maturity, must_answer=True),
    Family("resets: floater called in a period", floater_called_in_a_period, must_answer=True),
]
