"""Refining a mesh until a tolerance is met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from pdesolve.engine.extrapolation import extrapolate, richardson
from pdesolve.engine.mesh import Mesh
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError

T = TypeVar("T")
R = TypeVar("R")

BUDGET = 1e9
"""The default limit on work, in node-steps: some seconds."""

FINEST_TOL = 1e-12
_FEWEST_LEVELS = 4
_MOST_WIDENINGS = 3


@dataclass(frozen=True)
class Estimate(Generic[T]):
    """Quantities with their errors, and how they were reached."""

    value: Array
    error: Array
    mesh: Mesh
    levels: list[int]
    """`mesh` was refined by each of these."""
    weights: Array
    """The weight of each level in the first quantity."""
    extras: list[T]
    """What else each level gave."""
    shortfall: str = ""
    """Why the tolerance was not met, if it was not."""

    def deliver(self, result: R) -> R:
        """Return the caller's result, or raise it as the best there is."""
        if self.shortfall:
            raise ToleranceError(self.shortfall, result)
        return result


def checked_limits(tol: Any, budget: Any) -> tuple[float, float]:
    """A tolerance that rounding allows, and a budget."""
    hint = "Rounding in double precision leaves no less."
    low = checks.number("tol", checks.positive("tol", tol), low=FINEST_TOL, hint=hint)
    return low, checks.positive("budget", budget)


def ladder() -> Iterator[int]:
    """2, 3, 4, 6, 8, 12, …: close enough that little work is wasted, and apart enough to extrapolate."""
    level = 2
    while True:
        yield from (level, level * 3 // 2)
        level *= 2


def solve_once(compute: Callable[[Mesh], tuple[Array, T]], mesh: Mesh) -> Estimate[T]:
    """The result on one mesh. Its error is not known."""
    value, extra = _finite(compute, mesh)
    return Estimate(value, np.full(len(value), np.nan), mesh, [1], np.ones(1), [extra])


def refine(
    compute: Callable[[Mesh], tuple[Array, T]],
    mesh: Mesh,
    tol: Any,
    budget: float,
    wanted: Callable[[Array], Array] | None = None,
) -> Estimate[T]:
    """Refine `mesh` until the error of each quantity that `compute` gives is within its `tol`.

    The error includes the effect of cutting off the domain, which is widened if that matters.
    `wanted(value)` gives further tolerances that are worth up to three more levels, but no refusal.
    """
    mesh, cut, results = _wide_enough(compute, mesh, tol)
    levels: list[int] = []
    spent, spare = 0.0, 3
    for level in ladder():
        fine = mesh.refined(level)
        spent += fine.work
        if len(levels) >= _FEWEST_LEVELS and (spent > budget or not fine.fits):
            limit = "memory" if not fine.fits else f"a budget of {budget:.3g} node-steps"
            break
        levels.append(level)
        if len(levels) > len(results):
            results.append(_finite(compute, fine))
        if len(levels) < _FEWEST_LEVELS:
            continue
        value, error, depth = extrapolate(levels, np.array([values for values, _ in results]), mesh.order)
        floor = cut + 2e-16 * (fine.timeline.steps + 50) * np.maximum(np.abs(value), 1)
        error, limit = error + floor, "rounding and the size of the domain"
        if np.all(error <= tol):
            if wanted is None or spare == 0 or np.all(error <= wanted(value)):
                break
            spare -= 1
        elif np.any((floor > tol) & (error < 2 * floor)):
            break
    worst = int(np.argmax(error / tol))
    shortfall = "" if np.all(error <= tol) else (
        f"The error is {error[worst]:.2g} on {mesh.refined(levels[-1])}, and {limit} allows no better. "
        f"Raise tol above that{', or raise budget' if 'budget' in limit else ''}."
    )  # fmt: skip
    weights = richardson(tuple(levels), mesh.order, int(depth[0]))
    return Estimate(value, error, mesh, levels, weights, [extra for _, extra in results], shortfall)


def _wide_enough(
    compute: Callable[[Mesh], tuple[Array, T]], mesh: Mesh, tol: Any
) -> tuple[Mesh, Any, list[tuple[Array, T]]]:
    """A mesh that widening hardly changes, the error of cutting it off, and its first two results."""
    result = _finite(compute, mesh.refined(3))
    cut: Any = 0.0
    for attempt in range(_MOST_WIDENINGS + 1):
        wide = mesh.widened()
        if wide.grid == mesh.grid:
            break
        wider = _finite(compute, wide.refined(3))
        cut = 2 * np.abs(wider[0] - result[0])
        if np.all(cut <= tol / 4) or attempt == _MOST_WIDENINGS:
            break
        mesh, result = wide, wider
    return mesh, cut, [_finite(compute, mesh.refined(2)), result]


def _finite(compute: Callable[[Mesh], tuple[Array, T]], mesh: Mesh) -> tuple[Array, T]:
    with np.errstate(all="ignore"):
        result = compute(mesh.checked())
    if not np.all(np.abs(result[0]) < 1e150):
        raise InputError(
            f"The solution overflows on {mesh}. The state or its discounting explodes before the "
            "horizon: check the sizes and signs of the drift, the volatility and the rates."
        )
    return result
