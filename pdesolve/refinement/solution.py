"""The result of a solve, as a function."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grids import Grid
from grids.interpolation import interpolate, resample
from grids.stencils import differentiate
from grids.timeline import CLOSE
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

Slices = tuple[Grid, Mapping[float, Array]]
"""A grid, and the values on it at some times. The first is the time at which the march ended."""


class Solution:
    """A solved equation as a function of the state, from `solve` or from a price.

    It holds the time at which the march ended, and those that were asked for. After refinement it is extrapolated over
    the whole grid. `error` then holds where the tolerance was asked for; values are less good towards a side that is
    cut off.

    Examples
    --------
    >>> solution = ps.price(ps.Bond(5), ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0)).solution
    >>> solution.names, solution([0.04, 0.05]).round(4)
    (('rate',), array([0.8047, 0.7796]))
    """

    def __init__(
        self, levels: Sequence[Slices], weights: Sequence[float], names: Sequence[str], error: float = math.nan,
        *, kinked: bool = False, start: Sequence[float] = (), states: Sequence[str] = (),
    ) -> None:  # fmt: skip
        self._finest, self._kinked = levels[-1][1], kinked
        self._levels = [(weight, *level) for weight, level in zip(weights, levels, strict=True) if weight]
        self.grid: Grid = levels[-1][0]
        """The finest grid."""
        self.times: tuple[float, ...] = tuple(sorted(levels[-1][1]))
        """The times that were kept."""
        self.names: tuple[str, ...] = tuple(names)
        """What each axis measures."""
        self.error: float = error
        """The stated error. It is NaN if there was one solve."""
        self.start, self.states = tuple(start), tuple(states)
        """For a price: the factors today, and the names of a chain's states."""
        self.boundary: tuple[float, ...] = ()
        """If it has one variable and is stationary, or all but: the places, in order, at which it leaves a bound."""
        self.boundary_error = 0.0
        """Their stated error."""
        self._end = next(iter(levels[-1][1]))

    def values(self, *, t: float | None = None) -> Array:
        """The values on the nodes of `grid`.

        Parameters
        ----------
        t
            One of `times`. By default, the time at which the march ended.

        Returns
        -------
        ndarray
            Of the grid's shape.

        Raises
        ------
        InputError
            If `t` was not kept.
        """
        time = self._kept(t)
        on_finest = (
            weight * (kept[time] if grid is self.grid else resample(kept[time], grid, self.grid))
            for weight, grid, kept in self._levels
        )
        return np.asarray(sum(on_finest))

    def __call__(self, *point: ArrayLike, t: float | None = None, **named: ArrayLike) -> Any:
        """The value at a point, `solution(x)` or `solution(x, y)`, or at many.

        Parameters
        ----------
        *point
            A coordinate for each of `names`: numbers, or arrays that broadcast. A chain's state goes by its name.
        t
            One of `times`. By default, the time at which the march ended.
        **named
            Or else coordinates by name. In a price's solution, those that are left out are at their starts.

        Returns
        -------
        float or ndarray
            Of the shape of the points.

        Raises
        ------
        InputError
            If a point is off the grid, or `t` was not kept.
        """
        time, arrays = self._kept(t), self._point(point, named)
        return sum(weight * _at(grid, kept[time], arrays, self.boundary) for weight, grid, kept in self._levels)

    def derivative(
        self, *point: ArrayLike, order: int | Sequence[int] = 1, t: float | None = None, **named: ArrayLike
    ) -> Any:
        """A derivative in the state, at a point or at many. It does not overshoot beside a free boundary.

        Parameters
        ----------
        *point, **named
            As for a value.
        order
            From 0 to 4. With more variables there is one for each: (1, 1) is the mixed derivative.
        t
            One of `times`. By default, the time at which the march ended.

        Returns
        -------
        float or ndarray
            Of the shape of the points.

        Raises
        ------
        InputError
            If a point is off the grid, or `t` was not kept.
        """
        orders = tuple(checks.whole("order", n, low=0, high=4) for n in checks.numbers("order", order))
        if len(orders) != len(self.names):
            raise InputError(f"order needs one number for each of {self.names}, such as (1, 0) for two.")
        if self.states and orders[0]:
            raise InputError(f"{self.names[0]} is a chain, which has no derivative. Give it the order 0.")
        arrays = self._point(point, named)
        found = _at(self.grid, differentiate(self.grid, self.values(t=t), orders), arrays)
        if not self._kinked:
            return found
        # Beside a free boundary long stencils overshoot, so they are held to the range of the shortest ones there.
        nearby = _nearby(self.grid, _short_differences(self.grid, self._finest[self._kept(t)], orders), arrays)
        limited = np.clip(found, nearby.min(axis=0), nearby.max(axis=0))
        return limited if limited.ndim else float(limited)

    def __repr__(self) -> str:
        axes = zip(self.names, self.grid.axes, strict=True)
        spans = [f"{name} from {a.nodes[0]:.4g} to {a.nodes[-1]:.4g} on {len(a)} nodes" for name, a in axes]
        if self.states:
            values = ", ".join(f"{state} {self(state, *self.start[1:]):.6g}" for state in self.states)
            spans[0] = f"by {self.names[0]} ({values})"
        return f"<Solution: {', '.join(spans) or 'no random factor'}; times {self.times}>"

    def _point(self, point: Sequence[object], named: Mapping[str, object]) -> Sequence[Array]:
        """The coordinates of some points, which are given in order or by name."""
        given = list(point)
        if named:
            for name in named:
                checks.choice("name", name, self.names[len(point) :])
            known = dict(zip(self.names, self.start, strict=False)) | dict(named)
            given += [known[name] for name in self.names[len(point) :] if name in known]
        if self.states and given and not isinstance(given[0], float):
            number = np.vectorize(lambda state: self.states.index(checks.choice("state", state, self.states)), [int])
            given[0] = number(np.asarray(given[0], dtype=object))
        return checked_point(self.grid, self.names, given)

    def _kept(self, t: float | None) -> float:
        if t is None:
            return self._end
        for time in self.times:
            if abs(time - checks.number("t", t)) <= CLOSE:
                return time
        raise InputError(f"t = {t} was not kept: the solution has {self.times}. Ask for it with keep=[{t}].")


def _at(grid: Grid, values: Array, point: Sequence[Array], kinks: Sequence[float] = ()) -> Any:
    if not point:
        return float(values)
    found = interpolate(grid, values, [x.ravel() for x in point], kinks)
    return found.reshape(point[0].shape) if point[0].ndim else float(found[0])


def _short_differences(grid: Grid, values: Array, orders: Sequence[int]) -> Array:
    """Divided differences on three nodes. Each is a mean of the derivative, and so cannot overshoot."""
    for k, (axis, order) in enumerate(zip(grid.axes, orders, strict=True)):
        lines, cells = values.swapaxes(k, -1), np.diff(axis.nodes)
        for _ in range(order // 2):
            bends = np.diff(np.diff(lines) / cells) * 2 / (cells[1:] + cells[:-1])
            lines = np.concatenate([bends[..., :1], bends, bends[..., -1:]], axis=-1)
        values = (np.gradient(lines, axis.nodes, axis=-1) if order % 2 else lines).swapaxes(k, -1)
    return values


def _nearby(grid: Grid, values: Array, point: Sequence[Array]) -> Array:
    """The values on the two nodes to either side of each point, along a new first axis."""
    above = [axis.nodes.searchsorted(x) for axis, x in zip(grid.axes, point, strict=True)]
    reach = [np.clip(np.add.outer(np.arange(-2, 2), i), 0, size - 1) for i, size in zip(above, grid.shape, strict=True)]
    return np.array([values[nodes] for nodes in itertools.product(*reach)])


def checked_point(grid: Grid, names: Sequence[str], point: Sequence[object]) -> Sequence[Array]:
    """The coordinates of points on a grid, broadcast to one shape."""
    if len(point) != len(names):
        raise InputError(f"A point here has {len(names)} coordinates, {tuple(names)}, not {len(point)}.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in point))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{' and '.join(names)} must be numbers, or arrays of matching shapes.") from None
    for name, axis, x in zip(names, grid.axes, arrays, strict=True):
        low, high = axis.nodes[[0, -1]]
        outside = x[~((low <= x) & (x <= high))]
        if outside.size:
            raise InputError(f"{name} = {outside[0]:g} is off the grid, which runs from {low:g} to {high:g}.")
    return arrays
