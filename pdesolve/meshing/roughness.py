"""Finding the steps and the spikes that users' functions have in the state.

Sampled at the nodes, a step lies anywhere within a cell, which leaves an error of order h that no
extrapolation can remove or judge. So steps are located, and shared between the two nodes beside them.
"""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grids import Axis, Grid
from grids.maps import Stretch
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import Number, Rate, Role, State, composed
from pdesolve.engine.obstacles.kinks import Projection
from pdesolve.engine.tables import Times, column
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import CORRECTED, Integers

_SAMPLES, _MOST_STEPS = 1000, 50
_SAMPLE_TIMES = np.array([0.13, 0.47, 0.91])
"""Shares of the horizon at which a function of time is looked at. They are not round, as breaks are."""
_STANDS_OUT, _SMALLEST_STEP = 8, 1e-7
"""A step's third difference is this many times its neighbours', and this share of the function's whole variation."""
_BESIDE_A_BARRIER = 1e-6, 0.3
"""In cells. This is searched more closely, since all that defaults passes through it."""
_ZOOMS, _ZOOM = 6, 64  # to 1e-11 of a sample's width
_FINER = 4  # times the first grid, to show kinks
_FEWEST_NODES, _SWEPT_TIMES = 6, 9
_SHARPER, _NO_SPIKE = 4, 1e-9
"""The second differences in a spike are so many times those two cells away, and no less than this."""

Line = Callable[[Array], Array]


class Jumps(NamedTuple):
    """The places along a factor at which some function steps, and the distance within which a node is on one."""

    places: list[float]
    gap: float


def steps_of(dynamics: Dynamics, grid: Grid, horizon: float) -> dict[str, Jumps]:
    """For each factor along which any role steps, where."""
    found = {}
    for factor, axis, lines in _written_along(dynamics, grid, horizon):
        spans = [_whole(axis), *([_BESIDE_A_BARRIER] if factor.absorbing else [])]
        places = sorted(place for line in lines for span in spans for place in _steps(line, axis, span))
        gap = 1e-10 * (factor.x0 if factor.is_price else axis.ends[1] - axis.ends[0])
        if distinct := [place for i, place in enumerate(places) if not i or place - places[i - 1] > gap]:
            found[factor.name] = Jumps(distinct, gap)
    return found


def cells_for_spikes(dynamics: Dynamics, grid: Grid, horizon: float, steps: Mapping[str, Jumps]) -> list[int]:
    """How many times more cells each axis needs, so that no spike or ramp in a role is narrower than a cell.

    One that is may hide between the nodes of all coarse levels. The `steps` are seen to in another way.
    """
    found = []
    for factor, axis, lines in _written_along(dynamics, grid, horizon):
        x, times = axis.at(np.linspace(*_whole(axis), _SAMPLES)) if lines else np.empty(0), 1
        passed = x.searchsorted(steps[factor.name].places if factor.name in steps else [])
        for values in (line(x) for line in lines):
            while _has_spike(values, _SAMPLES // (_FINER * times * axis.cells), passed):
                times *= 2
        found.append(times)
    return found


def with_steps(dynamics: Dynamics, steps: Mapping[str, Jumps]) -> Dynamics:
    """The dynamics for use on a grid, with some steps shared out. Nodes that move cannot share one."""
    for name, jumps in steps.items():
        factor = dynamics.factor(name)
        if factor.nodes_are_values:
            rate, credit = (rate and _shared_rate(rate, name, jumps) for rate in (dynamics.rate, dynamics.intensity))
            assert rate
            dynamics = replace(dynamics.changed(_shared(factor, jumps)), rate=rate, intensity=credit)
    return dynamics


def has_rough_rates(dynamics: Dynamics, grid: Grid, horizon: float) -> bool:
    """Whether the rate, the intensity or a chain's speed has a kink or a step in the state."""
    rough = dynamics.roughly_fitted()
    return any(base.typed and rough_axis(base, rough, grid, horizon) is not None for base in _bases(dynamics))


def rough_axis(role: Role, dynamics: Dynamics, grid: Grid, horizon: float) -> int | None:
    """An axis along which a role has a kink or a step, on the lines through the start."""
    times, read = sample_times(role, dynamics, horizon), dynamics.read_by(role)
    for k, (name, axis) in enumerate(zip(dynamics.names, _covered(dynamics, grid, horizon), strict=True)):
        if name in read and not axis.discrete:
            along = dynamics.along(role, name)
            line = Projection(lambda t, x, f=along: np.asarray(f(t, x)), times, Grid(axis.refined(_FINER)), CORRECTED)
            if line.rough_axis is not None:
                return k
    return None


def _written_along(dynamics: Dynamics, grid: Grid, horizon: float) -> Iterator[tuple[Factor, Axis, list[Line]]]:
    """For each factor, the roles that a user wrote and that read it: on its line through the start, at a few times."""
    rough = dynamics.roughly_fitted()
    roles = [*(role for f in dynamics.factors for role in (f.drift, f.vol)), *_bases(dynamics)]

    def line(role: Role, name: str, t: float, x: Array) -> Array:
        return np.asarray(rough.along(role, name)(t, x) + np.zeros_like(x))

    for factor, axis in zip(dynamics.factors, _covered(dynamics, grid, horizon), strict=True):
        read = [role for role in roles if role.typed and factor.name in role.reads and not factor.switching]
        looks = [(role, t) for role in read for t in sample_times(role, dynamics, horizon).tolist()]
        yield factor, axis, [partial(line, role, factor.name, t) for role, t in looks]


def sample_times(role: Role, dynamics: Dynamics, horizon: float) -> Array:
    """Those at which a role is looked at: a few, and one between each two of its breaks."""
    breaks = sorted({t for t in (*role.breaks, *(() if role.steady else dynamics.found_breaks)) if 0 < t < horizon})
    middles = [(start + end) / 2 for start, end in pairwise([0, *breaks, horizon])] if breaks else []
    return np.append(horizon * (_SAMPLE_TIMES[1:2] if role.steady else _SAMPLE_TIMES), middles)


def _whole(axis: Axis) -> tuple[float, float]:
    """All of an axis but its very ends, in cells."""
    return 0.001, len(axis) - 1.001


def _has_spike(values: Array, cell: int, passed: Integers) -> bool:
    """Whether some samples bend both ways within a `cell` of so many, and far more than beside it.

    A kink bends only one way. The places of some samples are `passed` over.
    """
    if cell < 2:
        return False
    bends = np.pad(values[: -2 * cell] - 2 * values[cell:-cell] + values[2 * cell :], 2 * cell)
    before, first, second, after = (bends[k * cell : len(bends) - (5 - k) * cell] for k in (0, 2, 3, 5))
    noise = _SMALLEST_STEP * np.abs(values[cell : -2 * cell]) + _NO_SPIKE
    sharp = np.minimum(np.abs(first), np.abs(second)) > _SHARPER * np.maximum(np.abs(before), np.abs(after)) + noise
    places = np.flatnonzero(sharp & (first * second < 0)) + 1.5 * cell
    return bool((np.abs(places[:, None] - passed).min(axis=1, initial=np.inf) > 2 * cell).any())


def _covered(dynamics: Dynamics, grid: Grid, horizon: float) -> Sequence[Axis]:
    """For each factor, an axis over all the values that the nodes of a grid stand for."""
    if not any(factor.path or factor.lean for factor in dynamics.factors):
        return grid.axes
    state = dynamics.at_nodes(column(np.linspace(0, horizon, _SWEPT_TIMES), len(grid.axes)), grid.coordinates)
    return [
        Axis.mapped(axis.chart, Stretch(), np.min(state[f.name]), np.max(state[f.name]), _FINER * len(axis))
        if f.path or f.lean
        else axis
        for f, axis in zip(dynamics.factors, grid.axes, strict=True)
    ]


def _bases(dynamics: Dynamics) -> list[Role]:
    rates = [dynamics.rate, dynamics.intensity, *(f.switching.speed for f in dynamics.factors if f.switching)]
    return [rate.base for rate in rates if rate and rate.base]


def _steps(line: Line, axis: Axis, span: tuple[float, float]) -> list[float]:
    """A step stands out from the rises beside it, and is still there when its cell is made tiny."""
    x = axis.at(np.linspace(*span, _SAMPLES))
    found, plain = [], np.diff(line(x))
    odd = np.abs(np.diff(plain, 2)) / 2
    inner = odd[2:-2]
    peaks = (inner >= np.maximum(odd[1:-3], odd[3:-1])) & (inner > _STANDS_OUT * np.maximum(odd[:-4], odd[4:]))
    for i in np.flatnonzero(peaks & (inner > _SMALLEST_STEP * np.abs(plain).sum()))[:_MOST_STEPS]:
        low, high = x[i + 3], x[i + 4]
        for _ in range(_ZOOMS):
            points = np.linspace(low, high, _ZOOM + 1)
            sizes = np.diff(line(points))
            j = np.abs(sizes - np.median(sizes)).argmax()
            low, high = points[j : j + 2]
        if abs(sizes[j]) > inner[i] / 2:
            found.append(float(low))
    return found


def _about_steps(state: State, name: str, jumps: Jumps) -> tuple[State, list[tuple[Array, State, State]]]:
    """The state with a node on a step put above it; and for each step its shares, and the states on its two sides."""
    x, gap = np.asarray(state[name]), jumps.gap
    nodes, sides = x.ravel(), []
    if x.size < _FEWEST_NODES or x.size != max(x.shape) or np.diff(nodes).min() <= 0:  # these are not an axis's nodes
        return state, []
    for step in jumps.places:
        x = np.where(np.abs(x - step) < gap, step + gap, x)
        below, above = (ChainMap({name: np.full((1,) * x.ndim, step + way * gap)}, state) for way in (-1, 1))  # type: ignore[arg-type]
        sides.append((_beyond(nodes, step, gap).reshape(x.shape), below, above))
    return ChainMap({name: x}, state), sides  # type: ignore[arg-type, return-value]


def _shared_rate(rate: Rate, name: str, jumps: Jumps) -> Rate:
    """A rate, averaged under each node's hat where it steps."""
    if not (rate.base and rate.base.typed and name in rate.reads):
        return rate
    base = rate.base

    def averaged(t: Times, state: State) -> Number:
        off_steps, sides = _about_steps(state, name, jumps)
        return sum((share * (base(t, above) - base(t, below)) for share, below, above in sides), base(t, off_steps))

    return replace(rate, base=replace(base, function=averaged))


def _shared(factor: Factor, jumps: Jumps) -> Factor:
    """A second difference is the mean of V″ under a hat, so 1/σ² and μ/σ² are averaged under it too."""

    def coefficients(t: Times, state: State) -> tuple[Number, Number]:
        off_steps, sides = _about_steps(state, factor.name, jumps)
        drift, vol = factor.drift(t, off_steps), factor.vol(t, off_steps)
        precision, ratio = 1 / (vol**2 + 1e-200), drift / (vol**2 + 1e-200)
        for share, *states in sides:
            (low, below), (high, above) = ((factor.drift(t, side), factor.vol(t, side) ** 2) for side in states)
            if min(np.min(below), np.min(above)) > 1e-100:
                precision = precision + share * (1 / above - 1 / below)
                ratio = ratio + share * (high / above - low / below)
            else:
                ratio = ratio + share * (high - low) * precision
        return ratio / precision, np.copysign(np.maximum(precision, 1e-200) ** -0.5, vol)

    both = composed(np.add, factor.drift, factor.vol)
    if not both.typed:
        return factor
    drift, vol = (replace(both, function=lambda t, x, i=i: coefficients(t, x)[i], typed=False) for i in range(2))  # type: ignore[misc]
    return replace(factor, drift=drift, vol=vol)


def _beyond(nodes: Array, step: float, gap: float) -> Array:
    """For the node below a step, the share of its hat that is above. For the node above, less that below."""
    shares, i = np.zeros(len(nodes)), int(nodes.searchsorted(step - gap))
    if 2 <= i <= len(nodes) - 2:
        cell = nodes[i] - nodes[i - 1]
        shares[i - 1] = (nodes[i] - step) ** 2 / (cell * (nodes[i] - nodes[i - 2]))
        shares[i] = -((step - nodes[i - 1]) ** 2) / (cell * (nodes[i + 1] - nodes[i - 1]))
    return shares
