"""Refining a mesh until a tolerance is met."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.refinement.extrapolation import Limit, extrapolate, fitted
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.progress import Progress

R = TypeVar("R")
Tolerance = Array | float

BUDGET = 2e9
"""The default limit on work, in node-steps: some seconds."""

FINEST_TOL = 1e-12
FIRST_LEVEL = 2
_FEWEST_LEVELS, _FEWEST_IRREGULAR_LEVELS, _MOST_WIDENINGS = 4, 5, 6
_ROUNDING_A_STEP, _ROUNDING_STEPS = 2e-16, 50
"""Rounding is taken as this much of the value for each step, and for so many more that stand for the set-up."""
_SPARE_LEVELS, _SPARE_BUDGET = 3, 1 / 40
"""What may be spent on tolerances that are only wanted."""
_BEST_ORDER, _TREND_FROM, _TREND_LEVELS = 3.5, 0.02, 7
"""An irregular error has not been seen to fall faster than this power of the cell size over several levels. Once this
share of the budget is spent on so many, a tolerance that even that would not reach is refused."""
_NEGLIGIBLE_TRUNCATION, _SLOWEST_DECAY = 1 / 50, 0.98
_WIDEN_FROM = 12
"""From this level on, what the domain cuts off is known well enough to start again on a wider one."""
_SMALL_WORK, _OVERFLOW = 1e5, 1e150
_UNRESOLVED_MARGIN = 2
"""While no level resolves the problem, the error is taken as so many times the whole range of their results."""


class Level(NamedTuple):
    """What one solve gives."""

    values: Array
    extra: Any = None
    floor: Tolerance = 0.0
    """An error that the changes from level to level cannot show."""
    unresolved: str = ""
    """What the mesh is too coarse to see, and what would help. Such a level does not count, however well it agrees."""


Compute = Callable[[Mesh], Level | Array]


@dataclass(frozen=True)
class Estimate:
    """Quantities with their errors, and how they were reached."""

    value: Array
    error: Array
    mesh: Mesh
    levels: list[int]
    """`mesh` was refined by each of these."""
    weights: Array
    """The weight of each level in the first quantity."""
    extras: list[Any]
    """What else each level gave."""
    shortfall: str = ""
    """Why the tolerance was not met, if it was not."""
    truncated: bool = False
    """Whether cutting off the domain was the cause."""

    @property
    def finest(self) -> Mesh:
        return self.mesh.at_level(self.levels[-1])

    def again(self, compute: Callable[[Mesh], Array]) -> Array:
        """The same extrapolation of other results, which is smooth in whatever those depend on."""
        pairs = zip(self.weights.tolist(), self.levels, strict=True)
        return np.asarray(sum(weight * compute(self.mesh.at_level(level)) for weight, level in pairs if weight))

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


def refinement_factors(irregular: bool) -> Iterator[int]:
    """2, 3, 4, 6, 8, 12, …: close enough that little work is wasted, and apart enough to extrapolate.

    Noise is measured better from more levels, so an irregular error has 5, 10, 20, … too.
    """
    yield from (FIRST_LEVEL, 3)
    for doubling in itertools.count():
        yield from (level << doubling for level in ((4, 5, 6) if irregular else (4, 6)))


def solve_once(compute: Compute, mesh: Mesh) -> Estimate:
    """The result on one mesh. Its error is not known."""
    with np.errstate(all="ignore"):
        level = _finite(compute, mesh)
    return Estimate(level.values, np.full(len(level.values), np.nan), mesh, [1], np.ones(1), [level.extra])


def refine(
    compute: Compute,
    mesh: Mesh,
    tol: Tolerance,
    budget: float,
    wanted: Callable[[Array], Array] | None = None,
    *,
    alike: bool = False,
) -> Estimate:
    """Refine `mesh` until the error of each quantity that `compute` gives is within its `tol`.

    The error includes the effect of cutting off the domain, which is widened if that matters.
    `wanted(value)` gives further tolerances that are worth a few more levels while
    those are cheap, but no refusal. If `alike`, all quantities get the same `weights`.
    """
    if mesh.order == math.inf:
        exact = solve_once(compute, mesh)
        return replace(exact, error=_rounding(mesh, exact.value))
    with np.errstate(all="ignore"), Progress() as progress:
        best = _Refinement(compute, mesh, tol, alike, progress).run(budget, wanted)
        for _ in range(_MOST_WIDENINGS):
            if not best.truncated:
                break
            wider = _Refinement(compute, best.mesh.widened(), tol, alike, progress).run(budget, wanted)
            if np.max(wider.error / tol) >= np.max(best.error / tol):
                break
            best = wider
    return best


def roughly(compute: Compute, mesh: Mesh, wanted: Callable[[Array], Array] | None = None) -> Estimate:
    """The limit of the fewest levels, or of a few more if they are `wanted` and cheap. It is never refused."""
    return refine(compute, mesh, math.inf, BUDGET, wanted)


def coarsely(compute: Compute, mesh: Mesh, *levels: int) -> Array:
    """The limit from a level or two, for results that state no error."""
    if mesh.order == math.inf:
        return solve_once(compute, mesh).value
    values = [solve_once(compute, mesh.refined(level)).value for level in levels]
    return np.asarray(fitted(levels, mesh.series, len(levels) - 1, len(levels))[0] @ values)


class _Refinement:
    """Finer and finer levels on one domain."""

    def __init__(self, compute: Compute, mesh: Mesh, tol: Tolerance, alike: bool, progress: Progress) -> None:
        self._compute, self._mesh, self._tol, self._alike, self._progress = compute, mesh, tol, alike, progress
        self._levels: list[int] = []
        self._meshes: list[Mesh] = []
        self._solved: list[Level] = []
        self._truncations: dict[int, Tolerance] = {}
        self._resolving = 0
        """How many of the last levels resolve the problem."""

    def run(self, budget: float, wanted: Callable[[Array], Array] | None) -> Estimate:
        """The estimate from levels up to the tolerance, or until nothing more can be done."""
        mesh, tol = self._mesh, self._tol
        if mesh.work > _SMALL_WORK and (least := mesh.refined(6).work) > max(3 * budget, BUDGET / 20):
            raise InputError(
                f"Even the coarse grids, from {mesh}, take {least:.2g} node-steps. Raise budget above that."
            )
        (value, error, weights), obstacle = self._climb(budget, wanted)
        truncation, truncated, shortfall = self._truncation(), False, ""
        if self._resolving < _FEWEST_LEVELS and _any(error + truncation > tol):
            shortfall = self._unresolved(budget)
        elif _any(missed := ~(error + truncation <= tol)):
            truncated = _any(missed & ((truncation > error) | (error <= tol)))
            shortfall = self._shortfall(error + truncation, "domain" if truncated else obstacle, budget)
        extras = [level.extra for level in self._solved]
        return Estimate(value, error + truncation, mesh, self._levels, weights, extras, shortfall, truncated)

    def _climb(self, budget: float, wanted: Callable[[Array], Array] | None) -> tuple[Limit, str]:
        """Solve finer and finer levels. The result is their limit, and what stood in the way of a better one."""
        mesh, tol, spent, spare, found = self._mesh, self._tol, 0.0, _SPARE_LEVELS, None
        fewest = _FEWEST_IRREGULAR_LEVELS if mesh.irregular else _FEWEST_LEVELS
        for level in refinement_factors(mesh.irregular):
            fine = mesh.at_level(level)
            spent += fine.work
            if found and (spent > budget or not fine.fits):
                return found, "budget" if fine.fits else "memory"
            self._solve(level, fine)
            found = self._limit() if len(self._levels) >= _FEWEST_LEVELS else None
            if not found or self._resolving < fewest:
                continue
            self._progress.excess = found.error / tol
            if _any(found.error > tol):
                if _any(_rounding(fine, found.value) > tol):
                    break
                has_trend = mesh.irregular and self._resolving >= _TREND_LEVELS and spent > _TREND_FROM * budget
                if has_trend and self._work_needed(found.error, _BEST_ORDER) > budget:
                    return found, "budget"
            elif spare and wanted and spent < _SPARE_BUDGET * budget and _any(found.error > wanted(found.value)):
                spare -= 1
            elif not _any(found.error + self._truncation() > tol):
                break
            elif level >= _WIDEN_FROM and _any(self._truncation() > tol / 2):
                return found, "domain"
        assert found
        return found, "rounding"

    def _solve(self, level: int, mesh: Mesh) -> None:
        self._progress.begins(mesh)
        self._levels.append(level)
        self._meshes.append(mesh)
        self._solved.append(_finite(self._compute, mesh))
        self._resolving = 0 if self._solved[-1].unresolved else self._resolving + 1

    def _limit(self) -> Limit:
        """The extrapolation of the levels that count, and its error with the floor and with rounding."""
        rows, count = np.array([level.values for level in self._solved]), self._resolving
        if count < _FEWEST_LEVELS:
            value, error, weights = rows[-1], _UNRESOLVED_MARGIN * np.ptp(rows, axis=0), np.ones(1)
        else:
            value, error, weights = extrapolate(
                self._levels[-count:], rows[-count:], self._mesh.series, alike=self._alike
            )
        error = error + self._solved[-1].floor + _rounding(self._meshes[-1], value)
        return Limit(value, error, np.concatenate([np.zeros(len(rows) - len(weights)), weights]))

    def _unresolved(self, budget: float) -> str:
        cause = next(level.unresolved for level in reversed(self._solved) if level.unresolved)
        return f"Grids up to {self._meshes[-1]}, within a budget of {budget:.3g} node-steps, are too coarse: {cause}"

    def _work_needed(self, error: Array, order: float) -> float:
        """That of the level which would reach the tolerance, if the error fell like this power of the cell size."""
        finer = math.pow(np.max(error / self._tol), 1 / order)
        mesh = self._meshes[-1]
        nodes = mesh.nodes * (mesh.refined(2).nodes / mesh.nodes) ** math.log2(finer)
        return float(mesh.timeline.steps * finer * mesh.effort.of(nodes))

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
        """The error of cutting off the domain. Coarse cells hide the tails, so it is found only two levels down.

        An irregular error has finer cells and more levels, and so it is four then. The first level is too rough.
        """
        down = -min(5, len(self._levels) - 1) if self._mesh.irregular else -3
        level = self._levels[down]
        if not _any(np.isfinite(self._tol)):
            return 0.0
        if level not in self._truncations:
            self._truncations[level] = self._widening(self._meshes[down], self._solved[down].values)
        return self._truncations[level]

    def _widening(self, mesh: Mesh, values: Array) -> Tolerance:
        wide = mesh.widened()
        if wide.grid == mesh.grid:
            return 0.0
        first = _finite(self._compute, wide).values - values
        matters = np.abs(first) >= _NEGLIGIBLE_TRUNCATION * self._tol
        if not _any(matters):
            return 2 * np.abs(first)
        # A domain that is far too small gains little from each widening, so see how fast the gains fall.
        second = _finite(self._compute, wide.widened()).values - values - first
        ratio = np.where(matters, np.clip(second * first / (first**2 + 1e-300), 0, _SLOWEST_DECAY), 0)
        return np.asarray(2 * np.abs(first) / (1 - ratio))


def _any(flags: ArrayLike) -> bool:
    """`np.any`, which takes five times as long for a few flags."""
    return bool(np.count_nonzero(flags))


def _rounding(mesh: Mesh, value: Array) -> Array:
    return np.asarray(_ROUNDING_A_STEP * (mesh.timeline.steps + _ROUNDING_STEPS) * np.maximum(np.abs(value), 1))


def _finite(compute: Compute, mesh: Mesh) -> Level:
    """The result on a mesh. An overflow is told here, so callers silence numpy's warnings of it."""
    try:
        found = compute(mesh.checked())
    except MemoryError:
        raise InputError(f"A grid of {mesh} does not fit in the memory that this process may use. Raise tol.") from None
    result = found if isinstance(found, Level) else Level(found)
    if not math.sqrt(result.values.dot(result.values)) < _OVERFLOW:
        raise InputError(
            f"The solution overflows on {mesh}. The state or its discounting explodes before the "
            "horizon: check the sizes and signs of the drift, the volatility and the rates."
        )
    return result
