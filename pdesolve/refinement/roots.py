"""Roots: found on the first mesh of a refinement, and then followed from each mesh to the next."""

import functools
import math
from collections.abc import Callable, Mapping

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.refinement.mesh import Mesh

Misses = Callable[[Array], Array]

BUMP = 1e-6
"""For a one-sided difference of a value."""
_MOST_ROUNDS, _FIRST_STEP, _FLAT, _FINEST = 12, 1e-3, 1e-13, 2e-15
SPREADS = np.array([-1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1, 3, 10])
"""Where an option-adjusted spread is looked for."""
_ROOT_SHARE = 1 / 100
"""Of the tolerance, left for the root on each mesh. Extrapolation magnifies it."""
_CAUTION = 3
"""A round of Newton's method is trusted to shrink the misses by this many times less than the last one did."""


def root(miss: Callable[[float], float], candidates: Array, precision: float, guess: float = 0.0) -> float | None:
    """Where a function is 0, or None if that is nowhere.

    If the secant method fails, `candidates` are tried for a change of sign. They also bound the search.
    """
    miss, place, before = functools.cache(miss), guess, guess + _FIRST_STEP
    slope = (miss(before) - miss(place)) / _FIRST_STEP
    for _ in range(_MOST_ROUNDS):
        if not abs(slope) > _FLAT:
            break
        if abs(miss(place)) <= max(precision, _FINEST):
            return place
        before, place = place, place - miss(place) / slope
        if not candidates[0] <= place <= candidates[-1] or place == before:
            break
        if abs(miss(place) - miss(before)) > 10 * _FLAT:
            slope = (miss(place) - miss(before)) / (place - before)
    return _searched(miss, candidates)


def _searched(miss: Callable[[float], float], candidates: Array) -> float | None:
    from scipy.optimize import brentq

    misses = np.array([miss(candidate) for candidate in candidates.tolist()])
    crossings = np.flatnonzero((misses[:-1] * misses[1:] <= 0) & (np.abs(np.diff(misses)) > _FLAT))
    if not len(crossings):
        return None
    i = crossings[np.argmax(candidates[crossings] >= 0)]
    return float(brentq(miss, candidates[i], candidates[i + 1], xtol=1e-14))


def predicted(found: Mapping[int, Array], steps: int) -> Array:
    """What a mesh of so many steps will give: from the last three, by a polynomial in the square of the step."""
    if steps in found:
        return found[steps]
    known = list(found.items())[-3:]
    squares = (steps / np.array([count for count, _ in known])) ** 2
    weights = np.linalg.solve(np.vander(squares).T, np.ones(len(known)))
    return np.asarray(weights @ np.array([values for _, values in known]))


class Continuation:
    """Follows a root from mesh to mesh, by Newton's method from an extrapolated guess, with the first mesh's Jacobian.

    On the fine meshes, where nearly all the work is, the guess is so good that one solve is enough.
    """

    def __init__(self, precision: float) -> None:
        self._precision, self._contraction = max(precision, _FINEST), 1.0
        self._found: dict[int, Array] = {}
        self._jacobian = np.empty((0, 0))
        self.weights = np.empty(0)
        """How much the misses move with each unknown."""

    def on(self, steps: int, misses: Misses, search: Callable[[], Array]) -> Array:
        """The root on a mesh of so many steps. `search` finds it where there is nothing to follow."""
        found = self._corrected(misses, self._guess(steps)) if len(self.weights) else None
        if found is None:
            found = search()
            own = misses(found)
            self._jacobian = np.array([misses(found + bump) - own for bump in BUMP * np.eye(len(found))]).T / BUMP
        if not len(self.weights):
            self.weights = np.maximum(np.abs(self._jacobian.diagonal()), _FLAT)
        self._found.setdefault(steps, found)
        return found

    def start_like(self, other: "Continuation") -> None:
        """Take the Jacobian of a root that is nearly the same, if there is none yet. The first guess is then 0."""
        if not len(self.weights):
            self._jacobian, self.weights = other._jacobian, other.weights

    def _guess(self, steps: int) -> Array:
        return predicted(self._found, steps) if self._found else np.zeros(len(self.weights))

    def _corrected(self, misses: Misses, place: Array) -> Array | None:
        before = math.inf
        for _ in range(_MOST_ROUNDS):
            found = misses(place)
            size = float(np.abs(found).max())
            if not size < before / 2 or not self._jacobian.diagonal().all():
                return place if size <= self._precision else None
            if before < math.inf:
                self._contraction = min(_CAUTION * size / before, 1.0)
            place, before = place - np.linalg.solve(self._jacobian, found), size
            if size * self._contraction <= self._precision:
                return place
        return None


class NoRootError(InputError):
    """No candidate gives a price. Its arguments are the misses at the first and at the last."""


class Implied(Continuation):
    """One number at which a value meets a price within a tolerance, followed from mesh to mesh."""

    def __init__(self, candidates: Array, guess: float, tol: float) -> None:
        super().__init__(_ROOT_SHARE * tol)
        self._candidates, self._first_guess = candidates, guess

    def on(self, mesh: Mesh, miss: Callable[[float], float]) -> Array:  # type: ignore[override]
        """The root on one mesh."""
        miss = functools.cache(miss)

        def search() -> Array:
            found = root(miss, self._candidates, self._precision, self._first_guess)
            if found is None:
                raise NoRootError(*map(miss, self._candidates[[0, -1]].tolist()))
            return np.array([found])

        return super().on(mesh.timeline.steps, lambda x: np.array([miss(float(x[0]))]), search)
