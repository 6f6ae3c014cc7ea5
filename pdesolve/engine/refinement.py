"""Refining a mesh until a tolerance is met."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.engine.extrapolation import extrapolate, richardson
from pdesolve.engine.mesh import Mesh
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError

T = TypeVar("T")
R = TypeVar("R")
Compute = Callable[[Mesh], tuple[Array, T]]
Tolerance = Array | float

BUDGET = 2e9
"""The default limit on work, in node-steps: some seconds."""

FINEST_TOL = 1e-12
_FEWEST_LEVELS, _FEWEST_UNEVEN_LEVELS, _MOST_WIDENINGS = 4, 5, 3
_ROUNDING_A_STEP, _ROUNDING_STEPS = 2e-16, 50
"""Rounding is taken as this much of the value for each step, and for so many more that stand for the set-up."""
_SPARE_LEVELS, _SPARE_BUDGET = 3, 1 / 40
"""What may be spent on tolerances that are only wanted."""
_BEST_ORDER, _TREND_FROM = 3.5, 0.02
"""An uneven error has not been seen to fall faster than this power of the cell size over several levels. Once this
share of the budget is spent, a tolerance that even that would not reach is refused."""
_NEGLIGIBLE_TRUNCATION, _SLOWEST_DECAY = 1 / 50, 0.98
_OVERFLOW = 1e150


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
    truncated: bool = False
    """Whether cutting off the domain was the cause."""

    @property
    def finest(self) -> Mesh:
        return self.mesh.refined(self.levels[-1])

    def deliver(self, result: R) -> R:
        """Return the caller's result, or raise it as the best there is."""
        if self.shortfall:
            raise ToleranceError(self.shortfall, result)
        return result


def checked_limits(tol: object, budget: object) -> tuple[float, float]:
    """A tolerance that rounding allows, and a budget."""
    hint = "Rounding in double precision leaves no less."
    low = checks.number("tol", checks.positive("tol", tol), low=FINEST_TOL, hint=hint)
    return low, checks.positive("budget", budget)


def refinement_factors() -> Iterator[int]:
    """2, 3, 4, 6, 8, 12, …: close enough that little work is wasted, and apart enough to extrapolate."""
    level = 2
    while True:
        yield from (level, level * 3 // 2)
        level *= 2


def solve_once(compute: Compute[T], mesh: Mesh) -> Estimate[T]:
    """The result on one mesh. Its error is not known."""
    with np.errstate(all="ignore"):
        value, extra = _finite(compute, mesh)
    return Estimate(value, np.full(len(value), np.nan), mesh, [1], np.ones(1), [extra])


def refine(
    compute: Compute[T],
    mesh: Mesh,
    tol: Tolerance,
    budget: float,
    wanted: Callable[[Array], Array] | None = None,
    *,
    alike: bool = False,
) -> Estimate[T]:
    """Refine `mesh` until the error of each quantity that `compute` gives is within its `tol`.

    The error includes the effect of cutting off the domain, which is widened if that matters.
    `wanted(value)` gives further tolerances that are worth a few more levels while
    those are cheap, but no refusal. If `alike`, all quantities get the same `weights`.
    """
    if mesh.order == math.inf:
        exact = solve_once(compute, mesh)
        return replace(exact, error=_rounding(mesh, exact.value))
    with np.errstate(all="ignore"):
        best = _Refinement(compute, mesh, tol, alike).run(budget, wanted)
        for _ in range(_MOST_WIDENINGS):
            if not best.truncated:
                break
            wider = _Refinement(compute, best.mesh.widened(), tol, alike).run(budget, wanted)
            if np.max(wider.error / tol) >= np.max(best.error / tol):
                break
            best = wider
    return best


class _Refinement(Generic[T]):
    """Finer and finer levels on one domain."""

    def __init__(self, compute: Compute[T], mesh: Mesh, tol: Tolerance, alike: bool) -> None:
        self._compute, self._mesh, self._tol, self._alike = compute, mesh, tol, alike
        self._levels: list[int] = []
        self._meshes: list[Mesh] = []
        self._rows: list[Array] = []
        self._extras: list[T] = []
        self._truncations: dict[int, Tolerance] = {}

    def run(self, budget: float, wanted: Callable[[Array], Array] | None) -> Estimate[T]:
        mesh, tol, spent, spare, limit = self._mesh, self._tol, 0.0, _SPARE_LEVELS, "rounding"
        if mesh.work > 1e5 and (least := mesh.refined(6).work) > max(3 * budget, BUDGET / 20):
            raise InputError(
                f"Even the coarse grids, from {mesh}, take {least:.2g} node-steps. Raise budget above that."
            )
        for level in refinement_factors():
            fine = mesh.refined(level)
            if len(self._levels) >= _FEWEST_LEVELS and (spent + fine.work > budget or not fine.fits):
                limit = "budget" if fine.fits else "memory"
                break
            spent += fine.work
            self._solve(level, fine)
            if len(self._levels) < _FEWEST_LEVELS:
                continue
            value, error, depth = extrapolate(
                self._levels, np.array(self._rows), mesh.order, alike=self._alike, uneven=mesh.uneven
            )
            rounding = _rounding(fine, value)
            error = error + rounding
            if _any(error > tol):
                if _any(rounding > tol):
                    break
                has_trend = mesh.uneven and len(self._levels) > _FEWEST_UNEVEN_LEVELS and spent > _TREND_FROM * budget
                if has_trend and self._work_needed(error, _BEST_ORDER) > budget:
                    limit = "budget"
                    break
            elif mesh.uneven and len(self._levels) < _FEWEST_UNEVEN_LEVELS:
                continue
            elif spare and wanted and spent < _SPARE_BUDGET * budget and not (error <= wanted(value)).all():
                spare -= 1
            elif not _any(error + self._truncation() > tol) or (
                len(self._levels) > 5 and _any(self._truncation() > tol / 2)
            ):
                break
        truncation, truncated, shortfall = self._truncation(), False, ""
        if _any(missed := ~(error + truncation <= tol)):
            truncated = _any(missed & ((truncation > error) | (error <= tol)))
            shortfall = self._shortfall(error + truncation, "domain" if truncated else limit, budget)
        weights = richardson(tuple(self._levels), mesh.order, int(depth[0]))
        return Estimate(value, error + truncation, mesh, self._levels, weights, self._extras, shortfall, truncated)

    def _solve(self, level: int, mesh: Mesh) -> None:
        values, extra = _finite(self._compute, mesh)
        self._levels.append(level)
        self._meshes.append(mesh)
        self._rows.append(values)
        self._extras.append(extra)

    def _work_needed(self, error: Array, order: float) -> float:
        """That of the level which would reach the tolerance, if the error fell like this power of the cell size."""
        finer = math.pow(np.max(error / self._tol), 1 / order)
        mesh = self._meshes[-1]
        nodes = mesh.grid.size * finer ** len(mesh.grid.axes)
        return mesh.timeline.steps * finer * (mesh.effort.per_node * nodes + mesh.effort.per_step)

    def _shortfall(self, error: Array, limit: str, budget: float) -> str:
        excess = error / self._tol
        worst, factor = float(error[np.argmax(excess)]), float(excess.max())
        reached = f"The error is {worst:.3g} on {self._meshes[-1]}, which is {factor:.3g} times too much, and "
        if limit == "domain":
            return reached + "comes from cutting off the domain. Widen the axis, or give the process bounds."
        if limit != "budget":
            return reached + f"{limit} allows no better. Raise tol by that factor."
        needed = 2 * max(self._work_needed(error, self._mesh.order + 0.5), budget)
        advice = (
            f"or raise budget to about {needed:.0e}" if needed < 1000 * BUDGET else "since no practical budget would do"
        )
        reached += f"tol is out of reach of a budget of {budget:.3g} node-steps. "
        return reached + f"Raise tol by that factor, {advice}."

    def _truncation(self) -> Tolerance:
        """The error of cutting off the domain. Coarse cells hide the tails, so it is found two levels down."""
        level = self._levels[-3]
        if level not in self._truncations:
            self._truncations[level] = self._widening(self._meshes[-3], self._rows[-3])
        return self._truncations[level]

    def _widening(self, mesh: Mesh, values: Array) -> Tolerance:
        wide = mesh.widened()
        if wide.grid == mesh.grid:
            return 0.0
        first = _finite(self._compute, wide)[0] - values
        matters = np.abs(first) >= _NEGLIGIBLE_TRUNCATION * self._tol
        if not _any(matters):
            return 2 * np.abs(first)
        # A domain that is far too small gains little from each widening, so see how fast the gains fall.
        second = _finite(self._compute, wide.widened())[0] - values - first
        ratio = np.where(matters, np.clip(second * first / (first**2 + 1e-300), 0, _SLOWEST_DECAY), 0)
        return np.asarray(2 * np.abs(first) / (1 - ratio))


def _any(flags: ArrayLike) -> bool:
    """`np.any`, which takes five times as long for a few flags."""
    return bool(np.count_nonzero(flags))


def _rounding(mesh: Mesh, value: Array) -> Array:
    return np.asarray(_ROUNDING_A_STEP * (mesh.timeline.steps + _ROUNDING_STEPS) * np.maximum(np.abs(value), 1))


def _finite(compute: Compute[T], mesh: Mesh) -> tuple[Array, T]:
    """The result on a mesh. An overflow is told here, so callers silence numpy's warnings of it."""
    result = compute(mesh.checked())
    if not math.sqrt(result[0].dot(result[0])) < _OVERFLOW:
        raise InputError(
            f"The solution overflows on {mesh}. The state or its discounting explodes before the "
            "horizon: check the sizes and signs of the drift, the volatility and the rates."
        )
    return result
