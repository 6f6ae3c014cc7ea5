"""One derivative a case. Its limit is 100 × tol for a unit move, which is tol / 100 for a basis point."""

from functools import partial

import pdesolve as ps
from validation.families import markets
from validation.families.case import Case, Family
from validation.families.periods import maturity_of
from validation.records import CDS, Bond, Call, FaceValue, IntensityModel, MarketValue
from validation.references import floaters, periods
from validation.references.sensitivities import (
    bermudan,
    derivative,
    fitted_bond,
    lost_on_a_basis_point,
    with_item,
    with_parameter,
)  # fmt: skip

TENORS = (1, 2, 3, 5, 7, 10)
_FIELDS = ("x0", "kappa", "theta", "sigma")
_STEPS = {"x0": 2e-4, "theta": 2e-4, "sigma": 1e-4, "kappa": 2e-3, "rho": 1e-2, "recovery": 1e-2}
"""Of a central difference: a hundredth or so of the range over which a price bends."""


def _solve(bond, model, market=None, *, tol, budget):
    if not market:
        return ps.sensitivities(bond, model, tol=tol, budget=budget)
    discount = ps.DiscountCurve.from_zero_rates(market["tenors"], market["zero_rates"])
    quotes = [(cds, 0) for cds in market["swaps"]]
    return ps.sensitivities(bond, model, discount=discount, quotes=quotes, tol=tol, budget=budget)


def _case(tol, inputs, member, key, slope):
    """The case for `result.member[key]`, where `slope()` is the derivative for a unit move.

    That name is the last of the inputs, so that a report shows it.
    """

    def read(result):
        return getattr(result, member)[key], getattr(result.errors, member)[key]

    def solve(*given, **limits):
        return _solve(*given[:-1], **limits)

    inputs = (*inputs, f"{member}[{key!r}]")
    if member == "parameters":
        return Case(tol, inputs, slope, solve, read, allowance=100)
    return Case(tol, inputs, lambda: lost_on_a_basis_point(slope()), solve, read, allowance=0.01)


def _in_parameter(value, bond, model, name, count=3, widening=1):
    step = widening * _STEPS[name.split(".")[-1]]
    return partial(derivative, lambda shift: value(*with_parameter(bond, model, name, shift)), step, count)


def _zero_rates(d):
    return (d.even(0.015, 0.055) + d.random.normal(0, 0.002, len(TENORS)).cumsum()).tolist()


def parameters(d):
    tol, model = d.tol(1e-8), markets.two_factors(d)
    recovery = d.one_of(MarketValue, FaceValue)(d.even(0.1, 0.7))
    bond = Bond(d.wide(1, 15), d.one_of(0, d.even(0.01, 0.09)), recovery=recovery)
    name = d.one_of("rho", "recovery", *(f"{owner}.{field}" for owner in ("rate", "intensity") for field in _FIELDS))
    return _case(tol, (bond, model), "parameters", name, _in_parameter(floaters.bond_value, bond, model, name))


def through_the_fit(d, member):
    """A straight bond, under two factors that are fitted to a curve and to CDS quotes."""
    tol, model, rates = d.tol(1e-7), markets.two_factors(d), _zero_rates(d)
    bond = Bond(d.even(1.5, 11), d.even(0.01, 0.09), recovery=MarketValue(d.even(0.1, 0.6)))
    maturities, level, slope = d.one_of((5,), (1, 3, 5), (1, 3, 5, 7, 10)), d.wide(0.004, 0.04), d.even(-0.1, 0.35)
    spreads = [level * t**slope for t in maturities]

    def swaps(spreads):
        return list(map(CDS, maturities, spreads))

    def value(bond=bond, model=model, rates=rates, spreads=spreads):
        return fitted_bond(bond, model, TENORS, rates, swaps(spreads))

    inputs = (bond, model, {"tenors": TENORS, "zero_rates": rates, "swaps": swaps(spreads)})
    if member == "parameters":
        name = d.one_of("rho", "rate.sigma", "intensity.sigma", "intensity.kappa")
        return _case(tol, inputs, member, name, _in_parameter(value, bond, model, name))
    if member == "curve":
        i = _input_in_reach(d, TENORS, bond)
        slope = partial(derivative, lambda shift: value(rates=with_item(rates, i, shift)), 1e-4)
        return _case(tol, inputs, member, TENORS[i], slope)
    i = _input_in_reach(d, maturities, bond)
    slope = partial(derivative, lambda shift: value(spreads=with_item(spreads, i, shift)), 1e-4)
    return _case(tol, inputs, member, i, slope)


def _input_in_reach(d, tenors, bond):
    """The index of a tenor up to the first that is past the bond's maturity."""
    return d.whole(0, min(sum(t < bond.maturity for t in tenors), len(tenors) - 1))


def callable_on_dates(d):
    tol, model, rates, maturity = d.tol(1e-7), IntensityModel(markets.rate(d), 0), _zero_rates(d), d.whole(4, 10)
    calls = [Call(t, 1) for t in range(d.whole(1, maturity - 1), maturity)]
    bond = Bond(maturity, max(rates[3] + d.even(-0.003, 0.012), 0.005), frequency=1, calls=calls)
    inputs = (bond, model, {"tenors": TENORS, "zero_rates": rates, "swaps": []})
    if d.one_of(False, True):
        name, value = d.one_of("rate.sigma", "rate.kappa"), partial(bermudan, tenors=TENORS, zero_rates=rates)
        return _case(tol, inputs, "parameters", name, _in_parameter(value, bond, model, name, widening=0.5))
    i = _input_in_reach(d, TENORS, bond)
    slope = partial(derivative, lambda shift: bermudan(bond, model, TENORS, with_item(rates, i, shift)), 3e-5)
    return _case(tol, inputs, "curve", TENORS[i], slope)


def call_period(d):
    if d.one_of(1, 2) == 1:
        tol, (model, recovery), fields = d.tol(1e-6), markets.one_factor(d), _FIELDS
    else:  # the two must keep one mean reversion
        tol, (model, recovery), fields = d.tol(1e-5), markets.two_factors_that_add(d), ("x0", "theta", "sigma")
    maturity = maturity_of(d, 3, 7)
    calls = [Call(d.even(0.15, 0.7) * maturity, 1, until=maturity)]
    bond = Bond(maturity, markets.coupon_near_par(d, model, recovery), recovery=recovery, calls=calls)
    name = f"rate.{d.one_of(*fields)}"
    value = partial(periods.under_vasicek, wanted=tol / 25)
    return _case(tol, (bond, model), "parameters", name, _in_parameter(value, bond, model, name, count=2, widening=3))


FAMILIES = [
    Family("sensitivities: parameters", parameters, 2),
    Family("sensitivities: fitted parameters", partial(through_the_fit, member="parameters")),
    Family("sensitivities: key rates", partial(through_the_fit, member="curve")),
    Family("sensitivities: CDS quotes", partial(through_the_fit, member="quotes")),
    Family("sensitivities: calls on dates", callable_on_dates),
    Family("sensitivities: call period", call_period),
]
