"""A curve whose zero rates, in semiannual compounding, are moved."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.piecewise import Piecewise
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

Move: TypeAlias = float | Mapping[float, float]
"""One move of every rate, or moves by tenor in years: linear between the tenors, and flat beyond them."""

LARGEST_MOVE = 0.5
"""A larger number is a move in percent or in basis points."""

_FREQUENCY = 2
_TOLERANCE = 0.98e-6
"""0.01 bp of zero rate, less what may lie between the samples of a step."""

_FIRST_TIME, _LAST_TIME = 1 / 12, 100.0
"""The years between which the tolerance holds."""

_SAMPLES = np.linspace(0, 1, 17)[1:]
"""Where a step is held against the exact curve, as shares of its length."""

_LENGTHS = np.geomspace(1e-5, 1, 400)
"""The steps that are tried, 3% apart, as shares of the way to the next fixed knot."""


def checked_size(name: str, value: object) -> float:
    """The size of a move in a rate or a spread."""
    hint = "Moves are decimals: write 25 bp as 0.0025."
    return checks.number(name, value, low=-LARGEST_MOVE, high=LARGEST_MOVE, hint=hint)


def checked_move(name: str, move: object) -> float | dict[float, float]:
    """A number, or a dict in order of tenor."""
    if not isinstance(move, Mapping):
        return checked_size(name, move)
    if not move:
        raise InputError(f"{name} is empty: give a number, or moves by tenor in years such as {{2: 0.01, 10: 0.005}}.")
    moves = {}
    for key, size in move.items():
        tenor = checks.number(f"A tenor of {name}", key, low=0, high=checks.LONGEST, hint="Tenors are in years.")
        moves[tenor] = checked_size(f"{name}[{tenor:g}]", size)
    return dict(sorted(moves.items()))


def moved_exponents(curve: Piecewise, by: Move, times: ArrayLike) -> Array:
    """The exact −ln P at some times, after a move of the semiannual zero rates of a curve of forward rates."""
    return _exponents(curve, by_tenor(by), np.asarray(times, dtype=float))


def moved_forwards(curve: Piecewise, by: Move) -> tuple[Array, Array]:
    """Times, and the forward rate up to each, whose zero rates are within 0.01 bp of the moved curve's.

    They are exact at those times: the curve's own, the move's tenors, and as few others as will do.
    """
    moves = by_tenor(by)
    if not any(moves.values()):
        return np.array(curve.times), np.array(curve.values)
    fixed = [0.0, *curve.times]
    for time in (*moves, _LAST_TIME):
        if np.abs(np.subtract(fixed, time)).min() >= checks.SHORTEST:
            fixed.append(time)
    exponents = partial(_exponents, curve, moves)
    knots = [0.0]
    for end in sorted(fixed):
        while knots[-1] < end:
            knots.append(_next_knot(exponents, knots[-1], end))
    times = np.array(knots)
    return times[1:], np.diff(exponents(times)) / np.diff(times)


def by_tenor(by: Move) -> dict[float, float]:
    """A move as a dict, in which one of every rate has the tenor 0."""
    move = checked_move("by", by)
    return move if isinstance(move, dict) else {0.0: move}


def _exponents(curve: Piecewise, moves: dict[float, float], times: Array) -> Array:
    """−ln P = 2t ln(exp(z / 2) + move / 2), with z the continuous zero rate, as what it adds to zt."""
    before = curve.integral(times)
    zero_rates = np.divide(before, times, out=np.zeros_like(times), where=times > 0)
    growth = np.interp(times, list(moves), list(moves.values())) / _FREQUENCY * np.exp(-zero_rates / _FREQUENCY)
    if np.any(growth <= -1):
        raise InputError("by takes a zero rate to −200% or below, where it has no discount factor. Move it less.")
    after: Array = before + _FREQUENCY * times * np.log1p(growth)
    return after


def _next_knot(exponents: Callable[[Array], Array], start: float, end: float) -> float:
    """The latest time, up to `end`, to which one forward rate from `start` keeps within the tolerance."""
    origin = exponents(np.array([start]))

    def errors(lengths: Array) -> Array:
        times = start + lengths[:, None] * _SAMPLES
        rises = exponents(times) - origin
        misses: Array = np.abs(rises - rises[:, -1:] * _SAMPLES) / np.maximum(times, _FIRST_TIME)
        return np.asarray(misses.max(axis=1))

    if errors(np.array([end - start]))[0] <= _TOLERANCE:
        return end
    lengths = (end - start) * _LENGTHS
    longest = lengths[errors(lengths) <= _TOLERANCE].max(initial=lengths[0])
    return min(start + max(float(longest), checks.SHORTEST), end)
