"""The values that one period's solve gives back unchanged: those of a problem that repeats for ever."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from grids import Grid
from pdesolve.engine.obstacles.contact import Resting
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.refinement.mesh import Mesh

_MOST_ROUNDS, _MEMORY = 150, 12
_PLAIN_ROUNDS, _MOST_PLAIN_ROUNDS = 2, 5
_LOCATING_CELLS = (300, 1200, 5000)
_RANK, _DIVERGED = 1e-15, 1e100
_LEAST_DECAY = 1e-5
"""A period must discount by at least this much, or the value is taken not to be finite."""
_STALLED_ROUNDS, _NEAR_ROUNDING = 2, 1e-10
_PATIENCE = 4
"""After so many rounds without a gain, the method starts again from where it is."""
_NOT_FINITE = (
    "The value is not finite: in the long run the payments do not shrink once they are discounted, since the yield is "
    "not above their growth. Give a maturity, or check the rate's level and volatility."
)


class NotFiniteError(InputError):
    """The sum over all periods does not converge."""

    def __init__(self, message: str = _NOT_FINITE) -> None:
        super().__init__(message)


def fixed_point(
    once_round: Callable[[Array], Array], values: Array, at_start: Callable[[Array], float], precision: float
) -> tuple[Array, float]:
    """The fixed point of a period's solve, from some first values, and how far out it may be.

    Plain iteration gains only one period's discount each time. This is Anderson's method, which for a linear solve is
    a Krylov method: each guess is the mix of the last results whose changes cancel best.
    """
    plain = [once_round(values)]
    for _ in range(_PLAIN_ROUNDS):
        plain.append(once_round(plain[-1]))
    weights = 1 / (1 + np.abs(plain[-1])).ravel()
    results, changes = [found.ravel() for found in plain[1:]], [(b - a).ravel() for a, b in pairwise(plain)]
    least, best, stalled = float(np.abs(changes[-1] * weights).max()), plain[-1], 0
    for _ in range(_MOST_ROUNDS):
        if not precision < least < _DIVERGED or (least < _NEAR_ROUNDING and stalled > _STALLED_ROUNDS):
            break
        values = _mixed(results[-_MEMORY:], changes[-_MEMORY:], weights).reshape(best.shape)
        found = once_round(values)
        miss, stalled = float(np.abs((found - values).ravel() * weights).max()), stalled + 1
        if not miss < _DIVERGED:
            raise NotFiniteError
        if miss < least:
            least, best, stalled = miss, found, 0
        elif stalled % _PATIENCE == 0:  # a bound holds on other nodes than it did, so the past misleads
            results, changes, least = [], [], miss
            best = found
        results.append(found.ravel())
        changes.append((found - values).ravel())
    for _ in range(_MOST_PLAIN_ROUNDS if np.isfinite(least) else 0):  # the first may overshoot beside a bound
        if (decay := _decay(plain, at_start, best)) > _LEAST_DECAY:
            return best, least * (1 + abs(at_start(best))) / decay
        plain.append(once_round(plain[-1]))
    raise NotFiniteError


def pinned_at_boundaries(mesh: Mesh, boundaries: Callable[[Mesh], list[float]]) -> Mesh:
    """A line with a node on each of the `boundaries` that finer lines show. Its error is then a power series.

    So is that of the boundaries themselves, whose places on the last two lines are therefore extrapolated.
    """
    (first,), found = mesh.grid.axes, list[list[float]]()
    levels = [cells // first.cells + 1 for cells in _LOCATING_CELLS]
    for level in levels:
        with np.errstate(all="ignore"):
            places = [x for x in boundaries(mesh.refined(level, 1)) if 1 / 2 < first.position(x) < first.cells - 1 / 2]
        found.append(places)
        if level == levels[-1] and not mesh.irregular and len(places) == len(found[-2]):
            places = (places + np.subtract(places, found[-2]) / ((level / levels[-2]) ** 2 - 1)).tolist()
        for kept in ([place for _, place in first.pins], []):
            with contextlib.suppress(ValueError):  # the pins are too near each other
                mesh = replace(mesh, grid=Grid(first.pinned([*places, *kept])), irregular=False) if places else mesh
                break
    return mesh


def unpinned_error(mesh: Mesh, boundaries: Sequence[Resting]) -> float:
    """That of the boundaries which do not rest on the nodes that `pinned_at_boundaries` gave them.

    To widen the domain moves a boundary, perhaps too little for it to leave its node. So then they all count.
    """
    (axis,) = mesh.grid.axes
    pins = [] if mesh.irregular or any(axis.margins) else [place for _, place in axis.pins]
    return sum(each.error for each in boundaries if each.node not in pins)


def _mixed(results: list[Array], changes: list[Array], weights: Array) -> Array:
    if len(results) == 1:
        return results[0]
    differences = np.diff(changes, axis=0) * weights
    sizes = np.maximum(np.linalg.norm(differences, axis=1), 1e-300)
    units = differences / sizes[:, None]
    products, aims = np.einsum("ik,jk->ij", units, units), np.einsum("ik,k->i", units, changes[-1] * weights)
    shares = np.linalg.lstsq(products, aims, rcond=_RANK)[0] / sizes
    return np.asarray(results[-1] - shares @ np.diff(results, axis=0))


def _decay(plain: list[Array], at_start: Callable[[Array], float], fixed: Array) -> float:
    """About the share of a difference from the fixed point that a period discounts away.

    Plain rounds come nearer to a true value. They move away from the fixed point of a sum that diverges.
    """
    before, after = (abs(at_start(np.abs(values - fixed))) for values in plain[-2:])
    return 1 - after / before if before > _NEAR_ROUNDING else 1.0
