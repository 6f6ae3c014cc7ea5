"""Derivatives of the other references, by moving one input and fitting again."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from validation.quadrature import callable_bond
from validation.references import ROUNDING, Reference, panels
from validation.references.gaussian import TwoFactors
from validation.references.schedule import Schedule, loss

BASIS_POINT = 1e-4


def derivative(moved, step, count=3):
    """The slope at 0 of the `Reference` that `moved(shift)` gives, by Richardson on `count` central differences.

    The accuracy is the last correction, plus what the values' own accuracy can do to the narrowest difference.
    """
    steps = step * 2.0 ** np.arange(count)
    up, down = (np.array([moved(sign * h) for h in steps]) for sign in (1, -1))
    slopes = (up[:, 0] - down[:, 0]) / (2 * steps)
    for order in range(1, count):
        correction = -np.diff(slopes) / (4**order - 1)
        slopes = slopes[:-1] + correction
    return Reference(float(slopes[0]), float(abs(correction[0]) + 1.5 * max(*up[:, 1], *down[:, 1]) / step))


def lost_on_a_basis_point(slope):
    return Reference(-BASIS_POINT * slope.value, BASIS_POINT * slope.accuracy)


def with_parameter(bond, model, name, shift):
    """The bond and the model with a parameter moved. It is named as in `Sensitivities.parameters`."""
    if name == "recovery":
        return replace(bond, recovery=replace(bond.recovery, share=bond.recovery.share + shift)), model
    if name == "rho":
        return bond, replace(model, rho=model.rho + shift)
    owner, field = name.split(".")
    factor = getattr(model, owner)
    return bond, replace(model, **{owner: replace(factor, **{field: getattr(factor, field) + shift})})


def with_item(values, index, shift):
    return [value + shift if i == index else value for i, value in enumerate(values)]


def integral(times, totals, t):
    """The integral to t of a step function, from its integrals to `times`. The last step is carried on."""
    times, totals = np.append(0, times), np.append(0, totals)
    return np.interp(t, times, totals) + np.maximum(t - times[-1], 0) * np.diff(totals)[-1] / np.diff(times)[-1]


def discount_function(tenors, zero_rates):
    return lambda t: np.exp(-integral(tenors, np.multiply(tenors, zero_rates), t))


def bermudan(bond, model, tenors, zero_rates):
    """A riskless bond that is callable on every coupon date from its first call on, under Hull-White."""
    first, rate = bond.calls[0], model.rate
    terms = (*rate.arguments()[0], bond.maturity, bond.coupon, first.time, first.price)
    value = callable_bond(*terms, discount_function(tenors, zero_rates), frequency=bond.frequency, nodes=200)
    return Reference(value, 1e-11)  # on the ranges of the sweep, 200 nodes are within 1e-12 of 600


def fitted_bond(bond, model, tenors, zero_rates, swaps):
    """A straight bond with recovery of market value, under two Vasicek factors fitted to a curve and par CDS."""
    factors, curve = TwoFactors(model), discount_function(tenors, zero_rates)
    maturities, totals = [swap.maturity for swap in swaps], []

    def rate_fit(t):
        return curve(t) / factors.law((1, 0), t)[0]

    for count, swap in enumerate(swaps, start=1):
        # Every tenor is a premium date, so the integrand is smooth in each period.
        edges = np.linspace(0, swap.maturity, round(swap.maturity * swap.frequency) + 1)
        points, weights = panels(edges, 6)
        paid = (weights * (1 - swap.recovery - swap.spread * (points - edges[:-1, None]))).ravel()
        t, ends = points.ravel(), edges[1:]
        values, means, _ = factors.law((1, 1), t)
        protection = paid * values * rate_fit(t)
        premiums = swap.spread / swap.frequency * factors.law((1, 1), ends)[0] * rate_fit(ends)
        arguments = (maturities[:count], totals, t, protection, means[:, 1], ends, premiums)
        totals.append(brentq(_swap_value, -10, 10, arguments, xtol=1e-16))
    schedule = Schedule(bond)
    t, amounts = np.append(schedule.times, bond.maturity), np.append(schedule.amounts, 1)
    zeros = factors.law((1, loss(bond)), t)[0] * rate_fit(t) * np.exp(-loss(bond) * integral(maturities, totals, t))
    return Reference(float(amounts @ zeros), ROUNDING)


def _swap_value(total, maturities, totals, t, protection, intensities, ends, premiums):
    """With the intensity's shift integrating to `totals`, then `total`, at `maturities`."""
    totals = [*totals, total]
    shifts = (np.diff(totals, prepend=0) / np.diff(maturities, prepend=0))[np.searchsorted(maturities, t)]
    alive_then, alive_at_ends = (np.exp(-integral(maturities, totals, times)) for times in (t, ends))
    return protection @ (alive_then * (intensities + shifts)) - premiums @ alive_at_ends
