"""Contracts of the user's own, and options on contracts."""

import math
from functools import partial

from validation.families import markets
from validation.families.case import Case, Family
from validation.records import CDS, CIR, Bond, Claim, IntensityModel, MarketValue, Option
from validation.references import claims


def _case(tol, contract, model, reference=claims.claim_value):
    return Case(tol, (contract, model), partial(reference, contract, model))


def range_accrual(d):
    tol, model, maturity, index = d.tol(1e-8), markets.two_factors(d), d.wide(1, 10), d.one_of(0, 0, 1)
    factor = (model.rate, model.intensity)[index]
    high = d.one_of(factor.x0, factor.theta) + d.even(-1, 2) * factor.sigma
    low = d.one_of(-math.inf, high - d.even(1, 4) * factor.sigma)
    return _case(tol, Claim(maturity, 1, running=claims.InRange(d.even(0.02, 0.1), index, low, high)), model)


def falling_recovery(d):
    recovery = claims.FallingRecovery(d.even(0.3, 0.8), d.even(0.5, 3))
    return _case(d.tol(1e-9), Claim(d.wide(0.5, 15), d.one_of(0, 1, 1), at_default=recovery), markets.two_factors(d))


def linked_payments(d):
    count, gap = d.whole(1, 12), d.one_of(0.25, 0.5, 1)
    amount = claims.Linked(gap * d.even(0, 0.05), gap * d.one_of(0, d.even(-1, 1.5)), gap * d.even(0.2, 1.5))
    claim = Claim(count * gap, 1, payments=[(gap * (k + 1), amount) for k in range(count)])
    return _case(d.tol(1e-9), claim, markets.two_factors(d))


def bond_option(d):
    """It expires on a coupon date or between two, and is struck near the forward price."""
    tol, model, recovery = d.tol(1e-8), markets.two_factors(d), MarketValue(d.even(0, 0.7))
    expiry, coupon = d.or_edge(d.wide(0.1, 5), 1 / 365, 15), markets.par_coupon(model, recovery)
    bond = Bond(expiry + d.one_of(d.whole(1, 10), d.even(1, 10)), coupon, d.one_of(1, 2), recovery)
    option = Option(bond, expiry, 1 + d.even(-0.03, 0.03) * math.sqrt(expiry), d.one_of("call", "put"))
    return _case(tol, option, model, claims.bond_option)


def cds_option(d):
    tol, level, expiry, recovery = d.tol(1e-8), d.wide(0.005, 0.1), d.whole(1, 12) / 4, d.even(0.2, 0.6)
    cir = CIR(level * d.wide(0.5, 2), d.wide(0.1, 1), level, math.sqrt(level) * d.wide(0.25, 1.2))
    cds = CDS(expiry + d.one_of(1, 3, 5, 5, 7), (1 - recovery) * level * d.wide(0.7, 1.4), recovery)
    option = Option(cds, expiry, kind=d.one_of("call", "put"))
    return _case(tol, option, IntensityModel(d.even(0, 0.06), cir), claims.cds_option)


FAMILIES = [
    Family("claims: range accrual", range_accrual, 2),
    Family("claims: falling recovery", falling_recovery, 2),
    Family("claims: linked payments", linked_payments, 2),
    Family("claims: bond option", bond_option, 2),
    Family("claims: CDS option", cds_option, 2),
]
