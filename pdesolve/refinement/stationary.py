"""The values that one period's solve gives back unchanged: those of a problem that repeats for ever."""

from collections.abc import Callable

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_MOST_ROUNDS, _MEMORY = 150, 20
_PLAIN_ROUNDS = 2
_RANK = 1e-13
_LEAST_DECAY = 1e-3
"""A period must discount by at least this much, or the value is taken not to be finite."""
_STALLED_ROUNDS = 8


class NotFiniteError(InputError):
    """The sum over all periods does not converge."""


def fixed_point(
    once_round: Callable[[Array], Array], values: Array, at_start: Callable[[Array], float], precision: float
) -> tuple[Array, float]:
    """The fixed point of a period's solve, from some first values, and how far out it may be.

    Plain iteration gains only one period's discount each time. This is Anderson's method, which for a linear solve is
    a Krylov method: each guess is the mix of the last results whose changes cancel best.
    """
    results, changes = list[Array](), list[Array]()
    best, stalled, weights = (np.inf, values), 0, np.ones(values.size)
    for count in range(_MOST_ROUNDS):
        found = once_round(values)
        if count <= _PLAIN_ROUNDS:
            weights = 1 / (1 + np.abs(found)).ravel()
        results.append(found.ravel())
        changes.append((found - values).ravel())
        if (miss := float(np.abs(changes[-1] * weights).max())) < best[0]:
            best, stalled = (miss, found), 0
        if not np.isfinite(miss) or miss <= precision or (stalled := stalled + 1) > _STALLED_ROUNDS:
            break
        values = (
            found
            if count < _PLAIN_ROUNDS
            else _mixed(results[-_MEMORY:], changes[-_MEMORY:], weights).reshape(found.shape)
        )
    decay = _decay(results, changes, at_start, best[1])
    if not decay > _LEAST_DECAY:
        raise NotFiniteError(
            "The value is not finite: in the long run the payments do not shrink once they are discounted, since the "
            "yield is not above their growth. Give a maturity, or check the rate's level and volatility."
        )
    return best[1], best[0] * (1 + abs(at_start(best[1]))) / decay


def _mixed(results: list[Array], changes: list[Array], weights: Array) -> Array:
    differences = np.diff(changes, axis=0) * weights
    sizes = np.maximum(np.linalg.norm(differences, axis=1), 1e-300)
    shares = np.linalg.lstsq((differences / sizes[:, None]).T, changes[-1] * weights, rcond=_RANK)[0] / sizes
    return np.asarray(results[-1] - shares @ np.diff(results, axis=0))


def _decay(results: list[Array], changes: list[Array], at_start: Callable[[Array], float], fixed: Array) -> float:
    """About the share of a difference from the fixed point that a period discounts away.

    Plain rounds come nearer to a true value. They move away from the fixed point of a sum that diverges.
    """
    if len(results) <= _PLAIN_ROUNDS + 1:
        return 1.0 if np.isfinite(fixed).all() and np.isfinite(changes[-1]).all() else 0.0
    before, after = (
        at_start(np.abs(results[k].reshape(fixed.shape) - fixed)) for k in (_PLAIN_ROUNDS - 1, _PLAIN_ROUNDS)
    )
    overall = [float(np.abs(results[k] - fixed.ravel()).max()) for k in (_PLAIN_ROUNDS - 1, _PLAIN_ROUNDS)]
    return 1 - (after / before if before > _RANK * max(overall[0], 1) else 0.0)
