"""Forward rates, constant between some times, from the rates that a market quotes to those times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_LOWEST, _HIGHEST = -1.0, 3.0
"""A quote that needs a forward rate beyond these is taken for a mistake."""

_AT_PAR = 1e-13
"""A few hundred roundings of 1. The Newton step that follows leaves only rounding."""

_MOST_STEPS = 300
"""From the lowest rate a step gains about 1 / years, and no curve is longer than 200 years."""


class FixedLeg(NamedTuple):
    """When a bond or a swap pays its coupons, in years from its start, and the share of a year's rate in each."""

    times: Array
    fractions: Array


def of_zero_rates(times: Array, rates: Array, *, frequency: float = math.inf, accrual: ArrayLike = 1.0) -> Array:
    """From zero rates compounded `frequency` times a year. A frequency of 0 is simple interest.

    `accrual` is the day count's measure of 365 days: 365 / 360 under ACT/360.
    """
    years = times * np.asarray(accrual, dtype=float)
    if frequency == math.inf:
        exponents = rates * years
    else:
        period = 1 / frequency if frequency else years
        if np.min(rates * period) <= -1:
            raise InputError(f"A zero rate of {rates.min():g} gives no discount factor. Check that quote.")
        exponents = np.log1p(rates * period) * years / period
    forwards: Array = np.diff(exponents, prepend=0) / np.diff(times, prepend=0)
    return forwards


def of_par_rates(
    times: Array, rates: Array, *, frequency: ArrayLike, accrual: ArrayLike = 1.0, start: float = 0.0
) -> Array:
    """From the coupons of bonds or swaps at par, paid every 1 / `frequency` years back from maturity.

    `accrual` is as for zero rates. It and `frequency` are one number, or one for each rate. Interest
    runs from `start`, and the first forward rate also holds before then.
    """
    terms = np.broadcast_arrays(times - start, np.asarray(frequency, dtype=float), np.asarray(accrual, dtype=float))
    return of_fixed_legs(times, rates, legs=list(map(_regular_leg, *(each.tolist() for each in terms))))


def _regular_leg(maturity: float, frequency: float, accrual: float) -> FixedLeg:
    count = max(math.ceil(maturity * frequency - 1e-6), 1)
    times = maturity - np.arange(count - 1.0, -1.0, -1.0) / frequency
    fractions = np.full(count, accrual / frequency)
    fractions[0] = accrual * times[0]
    return FixedLeg(times, fractions)


def of_fixed_legs(times: Array, rates: Array, *, legs: Sequence[FixedLeg]) -> Array:
    """From the rates at which some legs are at par. They start on one day, and end at `times`.

    The first forward rate also holds before they start.
    """
    edges = np.array([0.0, *(leg.times[-1] for leg in legs)])
    exponents = np.zeros(len(edges))  # −ln P at each edge
    for i, ((dates, fractions), coupon) in enumerate(zip(legs, rates.tolist(), strict=True)):
        payments = coupon * fractions
        payments[-1] += 1
        values = payments * np.exp(-np.interp(dates, edges[: i + 1], exponents[: i + 1]))
        forward = _at_par(values, np.maximum(dates - edges[i], 0), guess=coupon)
        if forward is None:
            raise InputError(
                f"No forward rate gives the par yield {rates[i]:g} at {edges[i + 1]:g} years after the earlier "
                "yields. Check that quote."
            )
        exponents[i + 1] = exponents[i] + forward * (edges[i + 1] - edges[i])
    return np.diff(exponents) / np.diff(edges)


def _at_par(values: Array, spans: Array, guess: float) -> float | None:
    """The rate at which `values`, each discounted over its span, add up to 1. By Newton's method."""
    forward, weighted = guess, values * spans
    for _ in range(_MOST_STEPS):
        factors = np.exp(-forward * spans)
        premium, duration = float(values.dot(factors)) - 1, float(weighted.dot(factors))
        # Negative coupons can outweigh the principal, but only far above the root.
        step = premium / duration if duration > 0 else -math.inf
        forward = min(max(forward + step, _LOWEST), _HIGHEST)
        if abs(premium) < _AT_PAR:
            return forward
    return None
