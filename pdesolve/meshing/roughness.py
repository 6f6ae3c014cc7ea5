"""Finding the steps that users' functions have in the state.

Sampled at the nodes, a step lies anywhere within a cell, which leaves an error of order h that no
extrapolation can remove or judge. So steps are located, and shared between the two nodes beside them.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grids import Axis, Grid
from pdesolve.engine.kinks import Projection
from pdesolve.engine.tables import Times
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import CORRECTED
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.factors import Factor
from pdesolve.models.roles import Number, Rate, Role, State, composed

_SAMPLES, _MOST_STEPS = 1000, 50
SAMPLE_TIMES = np.array([0.13, 0.47, 0.91])
"""Shares of the horizon at which a function of time is looked at. They are not round, as breaks are."""
_STANDS_OUT, _SMALLEST_STEP = 8, 1e-7
"""A step's third difference is this many times its neighbours', and this share of the function's whole variation."""
_BESIDE_A_BARRIER = 1e-6, 0.3
"""In cells. This is searched more closely, since all that defaults passes through it."""
_ZOOMS, _ZOOM = 6, 64  # to 1e-11 of a sample's width
_FINER = 4  # times the first grid, to show kinks
_FEWEST_NODES = 6


class Jumps(NamedTuple):
    """The places along a factor at which some function steps, and the distance within which a node is on one."""

    places: list[float]
    gap: float


def steps_of(dynamics: Dynamics, grid: Grid, horizon: float) -> dict[str, Jumps]:
    """For each factor along which any role steps, where."""
    rough, found = dynamics.roughly_fitted(), {}
    roles = [*(role for f in dynamics.factors for role in (f.drift, f.vol)), *_bases(dynamics)]
    for factor, axis in zip(dynamics.factors, grid.axes, strict=True):
        places = sorted(
            place
            for role in roles
            if role.typed and factor.name in role.reads and not factor.switching
            for t in (horizon * (SAMPLE_TIMES[1:2] if role.steady else SAMPLE_TIMES)).tolist()
            for span in [(0.001, len(axis) - 1.001), *([_BESIDE_A_BARRIER] if factor.absorbing else [])]
            for place in _steps(rough.along(role, factor.name), t, axis, span)
        )
        gap = 1e-10 * (factor.x0 if factor.is_price else axis.ends[1] - axis.ends[0])
        if distinct := [place for i, place in enumerate(places) if not i or place - places[i - 1] > gap]:
            found[factor.name] = Jumps(distinct, gap)
    return found


def with_steps(dynamics: Dynamics, steps: Mapping[str, Jumps]) -> Dynamics:
    """The dynamics for use on a grid, with some steps shared out. Nodes that move cannot share one."""
    for name, jumps in steps.items():
        factor = dynamics.factor(name)
        if not (factor.ridge or factor.path):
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
    times, read = horizon * (SAMPLE_TIMES[1:2] if role.steady else SAMPLE_TIMES), dynamics.read_by(role)
    for k, (name, axis) in enumerate(zip(dynamics.names, grid.axes, strict=True)):
        if name in read and not axis.discrete:
            along = dynamics.along(role, name)
            line = Projection(lambda t, x, f=along: np.asarray(f(t, x)), times, Grid(axis.refined(_FINER)), CORRECTED)
            if line.rough_axis is not None:
                return k
    return None


def _bases(dynamics: Dynamics) -> list[Role]:
    rates = [dynamics.rate, dynamics.intensity, *(f.switching.speed for f in dynamics.factors if f.switching)]
    return [rate.base for rate in rates if rate and rate.base]


def _steps(function: Callable[[Times, Number], Number], t: float, axis: Axis, span: tuple[float, float]) -> list[float]:
    """A step stands out from the rises beside it, and is still there when its cell is made tiny."""

    def rises(x: Array) -> Array:
        return np.asarray(np.diff(function(t, x) + np.zeros_like(x)))

    x = axis.at(np.linspace(*span, _SAMPLES))
    found, plain = [], rises(x)
    odd = np.abs(np.diff(plain, 2)) / 2
    inner = odd[2:-2]
    peaks = (inner >= np.maximum(odd[1:-3], odd[3:-1])) & (inner > _STANDS_OUT * np.maximum(odd[:-4], odd[4:]))
    for i in np.flatnonzero(peaks & (inner > _SMALLEST_STEP * np.abs(plain).sum()))[:_MOST_STEPS]:
        low, high = x[i + 3], x[i + 4]
        for _ in range(_ZOOMS):
            points = np.linspace(low, high, _ZOOM + 1)
            sizes = rises(points)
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
