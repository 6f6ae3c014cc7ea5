"""Floating and stepped coupons, repayments and make-whole calls."""

from functools import partial

from validation.families import markets, periods
from validation.families.case import Case, Family
from validation.records import Bond, Call, FaceValue, Floating, IntensityModel, MarketValue
from validation.references.floaters import bond_value


def floater(d, in_arrears=False, bounded=False):
    """In advance, it may be within a period, whose index is then given."""
    tol, model, frequency = d.tol(1e-8), markets.two_factors(d), d.or_edge(d.one_of(4, 4, 2, 1), 12)
    maturity, spread, terms = d.whole(frequency, 10 * frequency) / frequency, d.even(0, 0.04), {}
    if not in_arrears and d.one_of(False, True):
        maturity, terms = maturity - d.even(0.05, 0.95) / frequency, {"current": d.even(0, 0.07)}
    if bounded:
        centre = (model.rate.x0 + model.rate.theta) / 2 + spread
        floor, cap = {"floor": max(centre - d.even(0, 0.025), 0)}, {"cap": centre + d.even(0.002, 0.03)}
        terms |= d.one_of(floor, cap, floor | cap)
    recovery = d.one_of(None, MarketValue(d.even(0, 0.7)), FaceValue(d.even(0, 0.7)))
    bond = Bond(maturity, Floating(spread, in_arrears, **terms), frequency, recovery)
    return Case(tol, (bond, model), partial(bond_value, bond, model))


def fixed_then_floating(d):
    tol, model, recovery = d.tol(1e-8), markets.two_factors(d), MarketValue(d.even(0, 0.7))
    switch, years = d.one_of(d.whole(1, 10), d.even(1, 10)), d.one_of(1, 1, 2, 5)
    spread = (1 - recovery.share) * model.intensity.theta * d.even(0.5, 1.5)
    floating = Floating(spread, d.one_of(False, True), frequency=4)
    legs = [(switch, markets.coupon_near_par(d, model, recovery)), (switch + years, floating)]
    bond = Bond(switch + years, legs, recovery=recovery, calls=d.one_of([], [Call(switch, 1)], [Call(switch, 1)]))
    return Case(tol, (bond, model), partial(bond_value, bond, model))


def stepped_and_repaid(d):
    """A coupon that steps, repayments, or both, under a call period."""
    (tol, model, recovery, coupon), maturity = periods.setting(d), periods.maturity_of(d, 5, 10)
    step, first, second = (maturity - d.whole(*half_years) / 2 for half_years in ((2, 8), (5, 8), (1, 4)))
    steps = {"coupon": [(step, coupon), (maturity, coupon + d.even(-0.005, 0.025))]}
    parts = {"repayments": [(first, d.even(0.05, 0.4)), (second, d.even(0.05, 0.4))]}
    calls = [Call(d.one_of(step, d.even(0.1, 0.7) * maturity), d.one_of(1, d.even(1, 1.03)), until=maturity)]
    terms = {"coupon": coupon} | d.one_of(steps, parts, steps | parts)
    return periods.case(tol, Bond(maturity, recovery=recovery, calls=calls, **terms), model)


def make_whole(d):
    """Alone or followed by a par call. With a random rate, the value may rest where the amount crosses par."""
    tol, maturity, recovery = d.tol(1e-7), periods.maturity_of(d, 3, 10), MarketValue(d.even(0.2, 0.6))
    if d.one_of(False, True):
        model = IntensityModel(markets.rate(d), d.wide(0.001, 0.02))
    else:
        model = IntensityModel(d.even(0.01, 0.06), markets.intensity(d))
    end, spread = maturity - d.one_of(0, 0.25, 0.5, 1), d.even(0.001, 0.005)
    calls = [Call(d.one_of(0, d.even(0, 1.5)), 1, until=end, make_whole=spread)]
    if end < maturity and d.one_of(False, True, True):
        calls.append(Call(end, 1, until=maturity))
    bond = Bond(maturity, markets.coupon_near_par(d, model, recovery), recovery=recovery, calls=calls)
    return periods.case(tol, bond, model)


FAMILIES = [
    Family("terms: floating in advance", floater, 2),
    Family("terms: floors and caps", partial(floater, bounded=True), 2),
    Family("terms: floating in arrears", partial(floater, in_arrears=True), 2),
    Family("terms: fixed, then floating", fixed_then_floating, 2),
    Family("terms: steps and repayments", stepped_and_repaid),
    Family("terms: make-whole", make_whole),
]
