"""Refining a mesh until a tolerance is met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from pdesolve.engine.extrapolation import extrapolate, richardson, uneven_error
from pdesolve.engine.mesh import Mesh
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError

T = TypeVar("T")
R = TypeVar("R")

BUDGET = 2e9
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
    cramped: bool = False
    """Whether the domain was the cause."""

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
    *,
    alike: bool = False,
) -> Estimate[T]:
    """Refine `mesh` until the error of each quantity that `compute` gives is within its `tol`.

    The error includes the effect of cutting off the domain, which is widened if that matters.
    `wanted(value)` gives further tolerances that are worth up to three more levels while
    those are cheap, but no refusal. If `alike`, all quantities get the same `weights`.
    """
    best = _climb(compute, mesh, tol, budget, wanted, alike)
    for _ in range(_MOST_WIDENINGS):
        if not best.cramped:
            break
        wider = _climb(compute, best.mesh.widened(), tol, budget, wanted, alike)
        if np.max(wider.error / tol) >= np.max(best.error / tol):
            break
        best = wider
    return best


def _climb(
    compute: Callable[[Mesh], tuple[Array, T]],
    mesh: Mesh,
    tol: Any,
    budget: float,
    wanted: Callable[[Array], Array] | None,
    alike: bool,
) -> Estimate[T]:
    """Go up the ladder on one domain."""
    levels: list[int] = []
    meshes: list[Mesh] = []
    rows: list[Array] = []
    extras: list[T] = []
    spent, spare, limit = 0.0, 3, "rounding"
    if mesh.work > 1e5 and (least := mesh.refined(6).work) > max(3 * budget, BUDGET / 20):
        raise InputError(f"Even the coarse grids, from {mesh}, take {least:.2g} node-steps. Raise budget above that.")

    cuts: dict[int, Any] = {}

    def cut() -> Any:
        """Coarse cells hide the tails, so the domain is tried late: two levels below the finest."""
        if levels[-3] not in cuts:
            cuts[levels[-3]] = _cut_off(compute, meshes[-3], rows[-3], tol)
        return cuts[levels[-3]]

    for level in ladder():
        fine = mesh.refined(level)
        spent += fine.work
        if len(levels) >= _FEWEST_LEVELS and (spent > budget or not fine.fits):
            limit = f"a budget of {budget:.3g} node-steps" if fine.fits else "memory"
            break
        values, extra = _finite(compute, fine)
        levels, meshes, rows, extras = [*levels, level], [*meshes, fine], [*rows, values], [*extras, extra]
        if len(levels) < _FEWEST_LEVELS:
            continue
        value, error, depth = extrapolate(levels, np.array(rows), mesh.order, alike=alike)
        rounding = 2e-16 * (fine.timeline.steps + 50) * np.maximum(np.abs(value), 1)
        error = (uneven_error(levels, np.array(rows), error) if mesh.uneven else error) + rounding
        if not (error <= tol).all():
            if (rounding > tol).any():
                break
        elif spare and wanted and spent < budget / 40 and not (error <= wanted(value)).all():
            spare -= 1
        elif (error + cut() <= tol).all() or (len(levels) > 5 and np.any(cut() > tol / 2)):
            break
    error, cramped, shortfall = error + cut(), False, ""
    if not (error <= tol).all():
        cramped = bool(np.any((cut() > error / 2) & (error > tol)))
        advice = f"{limit} allows no better. Raise tol above that{', or raise budget' * ('budget' in limit)}"
        if cramped:
            advice = "comes from cutting off the domain. Widen the axis, or give the process bounds"
        shortfall = f"The error is {error[np.argmax(error / tol)]:.3g} on {meshes[-1]}, and {advice}."
    weights = richardson(tuple(levels), mesh.order, int(depth[0]))
    return Estimate(value, error, mesh, levels, weights, extras, shortfall, cramped)


def _cut_off(compute: Callable[[Mesh], tuple[Array, T]], mesh: Mesh, values: Array, tol: Any) -> Any:
    """The error of cutting off the domain, from widening it."""
    wide = mesh.widened()
    if wide.grid == mesh.grid:
        return 0.0
    first = _finite(compute, wide)[0] - values
    if (np.abs(first) < tol / 50).all():
        return 2 * np.abs(first)
    # A domain that is far too small gains little from each widening, so see how fast the gains fall.
    second = _finite(compute, wide.widened())[0] - values - first
    ratio = np.clip(second * first / (first**2 + 1e-300), 0, 0.98) * (np.abs(first) >= tol / 50)
    return 2 * np.abs(first) / (1 - ratio)


def _finite(compute: Callable[[Mesh], tuple[Array, T]], mesh: Mesh) -> tuple[Array, T]:
    with np.errstate(all="ignore"):
        result = compute(mesh.checked())
    if not np.abs(result[0]).max() < 1e150:
        raise InputError(
            f"The solution overflows on {mesh}. The state or its discounting explodes before the "
            "horizon: check the sizes and signs of the drift, the volatility and the rates."
        )
    return result
