"""An axis for each factor: where it ends, where its nodes crowd, and what holds on its sides.

The numbers here shape the coarsest grid. They were tuned on the error sweep for the least work to a tolerance, and
a poor choice costs time but not truth: the refinement measures its own error.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grids import Axis
from grids.discrete import States
from grids.maps import Chart, Stretch
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import LOGNORMAL, VANISHES, Factor, Report, UnseenBarrier
from pdesolve.dynamics.roles import Role, composed
from pdesolve.engine.equation import ABSORBING, DEGENERATE, FAR_FIELD, REFLECTING, Side
from pdesolve.engine.tails import needs_even_axis
from pdesolve.meshing.domain import Marginal, Range, least_width
from pdesolve.refinement.mesh import CLOSED

_CELLS_A_UNIT = 2.1
"""Cells for each unit of the stretched coordinate, before any refinement."""
_FEWEST_CELLS = 8
_COARSER_IN_SPACE = 0.75
"""With three factors or more, each axis has this share of those cells. With a half, too few levels fit a budget."""
_LONGEST_LOG_CELL = 0.75
_NEAR_BOUND = 0.3
"""An axis runs all the way to a bound if the factor can come within this share of its distance from it."""
_MOST_EVEN_CELLS, _MOST_ON_A_LINE, _MOST_ON_A_PLANE = 64, 256, 32
"""Of a rate or an intensity that needs even cells, and of a distance to default."""
_LOWEST_PRICE = 1e-10
"""The share of today's price below which a share's axis does not go."""
_STEEPEST_CHART = 6
_GROWTH_MARGIN = 1.5
"""Growth at a negative rate limits a step more than decay does, since an implicit solve has a pole there."""
_CLEAR_OF_END = 0.75  # cells: a pin nearer to an end would fold the map
_CLEAR_OF_BOUND, _NARROWEST_AT_BOUND = 2.0, 1 / 12
"""Nodes crowd within so many times the start's distance from a bound, or else within this share of the core."""
_FINER_ALONG_A_PATH = 2
"""Times the steps. An axis that follows its mean has nearly all of its error in time."""


@dataclass(frozen=True)
class Layout:
    """A factor's coarsest axis, and what the time line must know of the factor."""

    axis: Axis
    sides: tuple[Side, Side]
    room: tuple[float, float]
    pace: float
    """The rate, a year, at which the solution changes."""
    onset: float = math.inf
    """The time over which a start near the barrier first feels it."""
    order: float = 2
    swing: float = math.inf
    """How much the factor moves the logarithm of a long zero. That of a firm or a share is taken as more than any."""
    width: float = math.inf
    """That within which its nodes crowd, unless something happens soon."""
    growth: float = 0.0
    """The rate, a year, at which values grow on its ends, if it reaches negative rates."""


def layouts(dynamics: Dynamics, horizon: float, rare: float, loss: float, soonest: float) -> list[Layout]:
    """A layout for each factor. Detail that forms `soonest` years from now is resolved."""
    rough = dynamics.roughly_fitted()
    rough = rough.changed(*(replace(factor, ridge=None) for factor in rough.factors if factor.ridge))
    moving = [factor for factor in rough.factors if not factor.switching]
    starts = dict(zip(rough.names, rough.start, strict=True))
    marginals = {
        f.name: Marginal(
            rough, f, starts, _chart(rough, f, horizon), rough.begins, horizon, rare, _discounting(dynamics, f, loss)
        )
        for f in moving
    }
    ranges = {name: marginal.range_from(marginal.factor.x0) for name, marginal in marginals.items()}
    for factor in moving:  # again, with the factors that it reads held high and low
        drift, vol = marginals[factor.name].roles
        read = rough.read_by(drift, vol)
        others = [other for other in rough.factors if other is not factor and other.name in read]
        places = [_held_at(other, ranges.get(other.name), other.name in drift.reads | vol.reads) for other in others]
        for corner in itertools.product(*places) if others else ():
            held = starts | {other.name: place for other, place in zip(others, corner, strict=True)}
            ranges[factor.name] |= replace(marginals[factor.name], held=held).range_from(factor.x0)
    found = [
        _of_chain(factor)
        if factor.switching
        else _layout(marginals[factor.name], factor, ranges[factor.name], soonest, len(moving))
        for factor in dynamics.factors
    ]
    if len(moving) < 3:
        return found
    return [resized(layout, factor, _COARSER_IN_SPACE) for layout, factor in zip(found, dynamics.factors, strict=True)]


def resized(layout: Layout, factor: Factor, times: float, widest: float = math.inf) -> Layout:
    """With so many times the cells, crowded within the `widest` distance, unless they must stay as they are."""
    axis = layout.axis
    if factor.switching or not axis.stretch.foci:
        return layout
    stretch = Stretch(tuple((centre, min(width, widest)) for centre, width in axis.stretch.foci))
    return replace(
        layout, axis=pinned(replace(axis, stretch=stretch, cells=round(times * axis.cells), pins=()), factor)
    )


def pinned(axis: Axis, factor: Factor) -> Axis:
    """The axis with a node at the start, or on the level that it follows, unless that is too near an end."""
    place = float(factor.ridge.levels[0]) if factor.ridge else factor.x0
    inside = axis.ends[0] < place < axis.ends[1] and _CLEAR_OF_END < axis.position(place) < axis.cells - _CLEAR_OF_END
    return axis.pinned([place]) if axis.stretch.foci and inside else axis


def _held_at(factor: Factor, found: Range | None, directly: bool) -> list[float]:
    """The places at which a factor is held while another's range is found: each state, or the ends of its core.

    If it is read `directly`, and not as a rate, those are moved some way towards its outer range.
    """
    if found is None:
        return list(map(float, range(len(factor.switching.states) if factor.switching else 1)))
    reach = _length(found.core) / 2 if directly else 0.0
    return [
        core + float(np.clip(outer - core, -reach, reach)) for core, outer in zip(found.core, found.outer, strict=True)
    ]


def _chart(dynamics: Dynamics, factor: Factor, horizon: float) -> Chart:
    """The coordinate in which the factor's volatility is about even."""
    low = factor.bounds[0]
    if factor.is_price:
        return Chart(0.0, math.inf)
    if factor.absorbing or low == -math.inf or (factor.jumps and needs_even_axis(factor.jumps)):
        return Chart()
    power = dynamics.vanishing(factor.name, 0, horizon / 2)
    if power > LOGNORMAL and factor.x0 > low:
        return Chart(low, math.inf)
    # Under correlation the solution has a term in x^1.5, which needs nodes nearer still.
    correlated = any(rho and factor.name in pair and pair <= set(dynamics.names) for pair, rho in dynamics.rho.items())
    return Chart(low, 3 if correlated else 2) if power > VANISHES else Chart()


def _discounting(dynamics: Dynamics, factor: Factor, loss: float) -> Role | None:
    """The part of the discount rate that a factor moves, at the least. A scale that is yet to be fitted may be 0."""
    rates = [(1.0, dynamics.rate)] if dynamics.discounts and not (dynamics.target and dynamics.target.scaled) else []
    rates += [(loss, dynamics.intensity)] if dynamics.intensity else []
    read = [
        (weight * min(getattr(rate.scale, "values", [1.0])), rate.base)
        for weight, rate in rates
        if rate.base and factor.name in dynamics.read_by(rate.base)
    ]
    if not read or factor.absorbing or factor.is_price:
        return None
    weights, bases = zip(*read, strict=True)
    return composed(lambda *levels: sum(w * level for w, level in zip(weights, levels, strict=True)), *bases)


def _of_chain(factor: Factor) -> Layout:
    assert factor.switching
    return Layout(States.numbered(len(factor.switching.states)), (FAR_FIELD, FAR_FIELD), CLOSED, 0.0, swing=0.0)


def _layout(marginal: Marginal, factor: Factor, found: Range, soonest: float, dimensions: int) -> Layout:
    if marginal.factor.absorbing:
        return _to_barrier(marginal, found, soonest, dimensions)
    return _of_price(marginal, factor, found, soonest) if marginal.factor.is_price else _free(marginal, found, soonest)


def _free(marginal: Marginal, found: Range, soonest: float) -> Layout:
    """The axis of a rate or an intensity: crowded about the start, and cut off where it cannot reach."""
    factor, chart = marginal.factor, marginal.chart
    (lowest, highest), x0 = factor.bounds, factor.x0
    if 1 < chart.power < math.inf and found.outer[0] - lowest > _NEAR_BOUND * (x0 - lowest):
        chart = Chart(lowest, math.inf)
    centre, (first, last) = float(chart(x0)), (float(chart(x)) for x in found.core)
    core = max(last - first, float(chart(x0 + least_width(x0))) - centre)
    # A margin round the core keeps the start clear of the far-field sides.
    low = min(found.outer[0], float(chart.inverse(first - core)))
    high = max(found.outer[1], float(chart.inverse(last + core)))
    sides = [FAR_FIELD, FAR_FIELD]
    if chart.power < math.inf and (chart.power > 1 or low - lowest < _NEAR_BOUND * (x0 - lowest) or low <= lowest):
        low, sides[0] = lowest, _at_bound(marginal, 0)
    if highest - high < _NEAR_BOUND * (highest - x0) or high >= highest:
        high, sides[1] = highest, _at_bound(marginal, 1)
    drift, vol = marginal.local([found.core[0], x0, min(max(found.core[1], x0 + least_width(x0)), highest)])
    reversion = float(np.abs(drift[:, 2] - drift[:, 0]).max()) / max(_length(found.core), least_width(x0))
    spreading = 2 if chart.power == math.inf else 1  # the logarithm spreads the far nodes already
    if factor.jumps and needs_even_axis(factor.jumps):
        axis = _even(low, high, _length(found.core) / 2 + least_width(x0), x0, _MOST_EVEN_CELLS)
    else:
        early = float(chart(x0 + 3 * vol[:, 1].max() * math.sqrt(min(soonest, marginal.end)))) - centre
        width = min(max(early, core / 40), core / 2) if early and soonest < math.inf else core / 2
        if 1 < chart.power < math.inf and centre:  # the error on the first nodes from a bound is no power series
            width = min(width, max(_CLEAR_OF_BOUND * centre, _NARROWEST_AT_BOUND * core))
        axis = _stretched(chart, [(centre, spreading * width)], low, high, factor)
    # A step must also be short enough for the discounting, and for the growth that the lowest, negative rates give.
    lowest_rate, below, today, above, highest_rate = marginal.discount(
        [low, found.core[0], x0, found.core[1], high]
    ).tolist()
    growth = -min(lowest_rate, highest_rate)
    discounting = max(min(max(abs(above), below), abs(today) + 1), _GROWTH_MARGIN * growth)
    swing = math.inf if factor.firm else (abs(above - today) + abs(today - below)) / max(reversion, 1 / marginal.end)
    room, pace = _room(axis, sides, factor), max(reversion, discounting)
    pace *= _FINER_ALONG_A_PATH if factor.path else 1
    return Layout(axis, (sides[0], sides[1]), room, pace, swing=swing, width=spreading * core / 2, growth=growth)


def _of_price(marginal: Marginal, factor: Factor, found: Range, soonest: float) -> Layout:
    """The axis of a share: logarithmic, and high enough for payments that grow with it."""
    x0, horizon = factor.x0, marginal.end
    drift, vol = (float(np.abs(sizes).max()) / x0 for sizes in marginal.local([x0]))
    stretches = np.ones(1) if factor.ridge is None else factor.ridge.levels / factor.ridge.levels[0]
    deviation = max(vol * math.sqrt(horizon), drift * horizon / 2, 0.01)
    floor = _LOWEST_PRICE * x0
    low = min(found.outer[0] - sum(cash for t, cash in factor.dividends if t <= horizon), x0 * math.exp(-3 * deviation))
    low = max(low / stretches.max(), floor)
    high = max(found.outer[1], x0 * math.exp(3 * deviation)) * math.exp(vol**2 * horizon) / stretches.min()
    width = min(max(3 * vol * math.sqrt(min(soonest, horizon)), deviation / 10), deviation, 1.0)
    axis = Axis.mapped(marginal.chart, Stretch(((math.log(x0), width),)), low, high, 3)
    # Central differences need cells no longer than σ² / |μ|, at least by the finer levels.
    cells = _CELLS_A_UNIT * float(axis.stretch(math.log(high)) - axis.stretch(math.log(low)))
    cells = max(cells, 2 * math.log(high / x0), _FEWEST_CELLS)
    axis = pinned(replace(axis, cells=math.ceil(cells)), factor)
    return Layout(axis, (FAR_FIELD, FAR_FIELD), (floor, math.inf), max(drift / deviation, vol**2))


def _to_barrier(marginal: Marginal, found: Range, soonest: float, dimensions: int) -> Layout:
    """The axis of a distance to default: crowded at the barrier, and fine enough for its drift."""
    factor, span, hidden = marginal.factor, marginal.end - marginal.start, marginal.factor.hidden
    x0, foci, high = factor.x0, [], found.outer[1]
    drifts, vols = marginal.local([0.0, x0])
    drift, vol = float(np.abs(drifts).max()), float(vols.max())
    if isinstance(hidden, Report) and hidden.peak:
        centre = min(max(hidden.peak[0], hidden.peak[1]), factor.bounds[1])
        high = max(high, replace(marginal, start=0.0).range_from(min(centre, 2 * high)).outer[1])
        if hidden.peak[1] < vol * math.sqrt(hidden.lag):
            foci.append((max(hidden.peak[0], 0), 2 * hidden.peak[1]))
    if isinstance(hidden, UnseenBarrier):  # starts are as high as any from which the barrier can be reached
        free = replace(marginal, factor=replace(factor, bounds=(-math.inf, math.inf), absorbing=False))
        high = x0 + max(-free.range_from(0.0).outer[0], high - x0)
    high = min(max(high, 1.3 * x0, least_width(x0)), factor.bounds[1])
    sides = [ABSORBING, _at_bound(marginal, 1) if high == factor.bounds[1] else FAR_FIELD]
    most = _MOST_ON_A_LINE if dimensions == 1 else _MOST_ON_A_PLANE
    layer = vol * math.sqrt(span)
    near = max(x0 or layer, 1e-7 * high)
    # Central differences need cells no longer than σ² / |μ|. If no level will have them, all are upwinded.
    resolving = 2 * vol**2 / drift if drift else math.inf
    order = 2 if vol and resolving * most * 8 > max(x0, 1e-3 * high) else 1
    cell = min(resolving, max(0.7 * vol * math.sqrt(min(soonest, span)), x0 / 8)) if order == 2 else high / 32
    if isinstance(hidden, Report):
        cell = min(cell, max(0.7 * vol * math.sqrt(hidden.lag), x0 / most))
    if order == 1 or (factor.jumps and needs_even_axis(factor.jumps)):
        cell = min([cell, high / 16, *(width for _, width in foci), max(x0, layer / 4) or cell])
        axis = _even(0.0, high, cell, x0, most)
    elif x0 and not foci and (power := marginal.vanishing(0)) > VANISHES:
        # Where the volatility goes like x^β the solution has a term in x^(3 − 2β), which this chart makes smooth.
        chart = Chart(0.0, min(max(1.5 / max(1 - power, 1e-9), 3), _STEEPEST_CHART))
        centre = float(chart(x0))
        width = min(float(chart(x0 + layer)) - centre, centre)
        axis = _stretched(chart, [(centre, width)], 0.0, high, factor, min(1.4 * layer / cell, most / 4))
    else:
        axis = _stretched(Chart(), [(0.0, near), *foci], 0.0, high, factor, min(1.4 * near / cell, most / 4))
    cell = float(np.diff(axis.nodes)[min(int(axis.position(x0)), axis.cells - 1)])
    pace = drift / cell if drift * span > cell and resolving < 4 * max(x0, layer) else 0.0
    onset = (min([near, *(width for _, width in foci)]) / vol) ** 2 / 8 if order == 2 else math.inf
    # Each payment leaves a layer at the barrier that grows like √t, and jumps carry that into the interior.
    across = order == 2 and factor.downward
    return Layout(axis, (sides[0], sides[1]), _room(axis, sides, factor), pace, onset, 1.5 if across else order)


def _stretched(
    chart: Chart, foci: Sequence[tuple[float, float]], low: float, high: float, factor: Factor, density: float = 0
) -> Axis:
    axis = Axis.mapped(chart, Stretch(tuple(foci)), low, high, 3)
    length = float(axis.stretch(chart(high)) - axis.stretch(chart(low)))
    cells = max(math.ceil(max(density, _CELLS_A_UNIT) * length), _FEWEST_CELLS)
    if chart.power == math.inf:  # neighbouring nodes differ by a modest factor
        cells = max(cells, math.ceil((chart(high) - chart(low)) / _LONGEST_LOG_CELL))
    return pinned(replace(axis, cells=cells), factor)


def _even(low: float, high: float, cell: float, x0: float, most: int) -> Axis:
    """Even cells of about that size. The high end moves out to put x0 on a node."""
    cell = max(cell, (high - low) / most)
    if x0 - low > cell / 2:
        cell = (x0 - low) / math.ceil((x0 - low) / cell)
    cells = max(math.ceil((high - low) / cell), _FEWEST_CELLS)
    return Axis.uniform(low, low + cells * cell, cells + 1)


def _at_bound(marginal: Marginal, end: int) -> Side:
    return DEGENERATE if marginal.vanishing(end) > VANISHES else REFLECTING


def _room(axis: Axis, sides: Sequence[Side], factor: Factor) -> tuple[float, float]:
    ends = zip(sides, factor.bounds, axis.ends, strict=True)
    low, high = (bound if side is FAR_FIELD else end for side, bound, end in ends)
    return low, high


def _length(interval: tuple[float, float]) -> float:
    return interval[1] - interval[0]
