"""An axis for each factor: where it ends, where its nodes crowd, and what holds on its sides.

The numbers here shape the coarsest grid. They were tuned on the error sweep for the least work to a tolerance, and
a poor choice costs time but not truth: the refinement measures its own error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grids import Axis
from grids.maps import Chart, Stretch
from pdesolve.engine.equation import ABSORBING, DEGENERATE, FAR_FIELD, REFLECTING, Side
from pdesolve.engine.tables import Times
from pdesolve.engine.tails import needs_even_axis
from pdesolve.meshing.domain import Marginal, Range, least_width
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.factors import LOGNORMAL, ONE, VANISHES, Factor, Number, Report, UnseenBarrier

_CELLS_A_UNIT = 2.1
"""Cells for each unit of the stretched coordinate, before any refinement."""
_FEWEST_CELLS = 8
_LONGEST_LOG_CELL = 0.75
_NEAR_BOUND = 0.3
"""An axis runs all the way to a bound if the factor can come within this share of its distance from it."""
_MOST_EVEN_CELLS, _MOST_ON_A_LINE, _MOST_ON_A_PLANE = 64, 256, 32
"""Of a rate or an intensity that needs even cells, and of a distance to default."""
_LOWEST_PRICE = 1e-10
"""The share of today's price below which a share's axis does not go."""
_STEEPEST_CHART = 6
_FINER_ON_A_LINE, _FINER_ON_A_PLANE, _FINER_IN_A_FRAME = 6, 2, 2
_TIGHT, _FINER_IF_TIGHT, _FINE_ENOUGH = 3e-6, 1.5, 14
"""Below this tolerance a free boundary is met sooner with more cells than with more steps. Above it, an axis of a plane
that has so many cells needs no more."""
_CELLS_AT_A_KINK = 7
"""On a plane. A line has twice as many, since they cost little there, and derivatives need twice as many again."""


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
    sway: float = math.inf
    """How much the factor moves the discount rate. That of a firm or a share is taken as more than any."""


def layouts(dynamics: Dynamics, horizon: float, rare: float, loss: float, soonest: float) -> list[Layout]:
    """A layout for each factor. Detail that forms `soonest` years from now is resolved."""
    count = len(dynamics.factors)
    marginals = [_marginal(dynamics, k, dynamics.start[-1 - k], horizon, rare, loss) for k in range(count)]
    ranges = [marginal.range_from(marginal.factor.x0) for marginal in marginals]
    for k, factor in enumerate(dynamics.factors):
        if count == 2 and (factor.coupled or factor.carry):
            # Again with the other factor held high and low: at its core, or halfway from there to its outer range.
            partner = ranges[1 - k]
            for core, outer in zip(partner.core, partner.outer, strict=True):
                beyond = math.copysign(min(abs(outer - core), _length(partner.core) / 2), outer - core)
                held = core if factor.carry else core + beyond
                ranges[k] |= _marginal(dynamics, k, held, horizon, rare, loss).range_from(factor.x0)
    return [_layout(marginal, found, soonest, count) for marginal, found in zip(marginals, ranges, strict=True)]


def for_free_boundary(found: list[Layout], factors: Sequence[Factor], tol: float) -> list[Layout]:
    """With more cells on the axis that crosses an exercise boundary, whose place within a cell is the largest error."""
    most, finer = max(layout.sway for layout in found), []
    for layout, factor in zip(found, factors, strict=True):
        axis, times = layout.axis, _FINER_ON_A_LINE
        if len(found) == 2:
            is_fine = tol >= _TIGHT and axis.cells >= _FINE_ENOUGH and most < math.inf
            times = _FINER_ON_A_PLANE if layout.sway == most and not is_fine else 1
        if factor.jumps:  # each step is a call of Python, and an even axis may need more steps too
            times = min(times, _FINER_ON_A_PLANE)
        elif tol < _TIGHT and most < math.inf:
            axis = pinned(replace(axis, cells=round(_FINER_IF_TIGHT * axis.cells), pins=()), factor)
        finer.append(replace(layout, axis=axis.refined(times * (_FINER_IN_A_FRAME if factor.frame else 1))))
    return finer


def for_kinks(found: list[Layout], factors: Sequence[Factor], derivatives: bool) -> list[Layout]:
    """With enough cells on the axis that crosses the kinks. Their dates make the steps short in any case."""
    most, cells = max(layout.sway for layout in found), _CELLS_AT_A_KINK * (1 + (len(found) == 1)) * (1 + derivatives)
    return [
        replace(layout, axis=layout.axis.refined(math.ceil(cells / layout.axis.cells)))
        if layout.sway == most and not factor.jumps
        else layout
        for layout, factor in zip(found, factors, strict=True)
    ]


def pinned(axis: Axis, factor: Factor) -> Axis:
    """The axis with a node at the start, or on the level that it follows, unless that is too near an end."""
    place = float(factor.frame.levels[0]) if factor.frame else factor.x0
    inside = axis.ends[0] < place < axis.ends[1] and 0.75 < axis.position(place) < axis.cells - 0.75
    return axis.pinned([place]) if axis.stretch.foci and inside else axis


def _marginal(dynamics: Dynamics, k: int, held: float, horizon: float, rare: float, loss: float) -> Marginal:
    """Factor k, with the other one held at a value."""
    factor, count = dynamics.factors[k], len(dynamics.factors)
    market = dynamics.roughly_fitted() if factor.carry else dynamics

    def other(t: Times, x: Number) -> Number:
        return market.other(k, t, (x,) if count == 1 else (held, x) if k else (x, held))

    marginal = Marginal(factor, other, Chart(), dynamics.begins, horizon, rare)
    if factor.is_price:
        return replace(marginal, chart=Chart(0.0, math.inf))
    if factor.absorbing or factor.value:
        return marginal
    chart = Chart()
    if factor.bounds[0] > -math.inf and not (factor.jumps and needs_even_axis(factor.jumps)):
        power = marginal.vanishing(0)
        if power > LOGNORMAL and factor.x0 > factor.bounds[0]:
            chart = Chart(factor.bounds[0], math.inf)
        elif power > VANISHES:
            # Under correlation the solution has a term in x^1.5, which needs nodes nearer still.
            chart = Chart(factor.bounds[0], 3 if dynamics.rho and count == 2 else 2)
    if factor.name == "rate":
        discount = float(dynamics.discounts and not (dynamics.target and dynamics.target.scaled))
    else:
        scale = dynamics.hazard.scale
        discount = loss * (1.0 if scale is ONE else float(np.min(scale(np.array([0.0, *dynamics.breaks, horizon])))))
    return replace(marginal, chart=chart, discount=discount)


def _layout(marginal: Marginal, found: Range, soonest: float, dimensions: int) -> Layout:
    if marginal.factor.absorbing:
        return _to_barrier(marginal, found, soonest, dimensions)
    return _of_price(marginal, found, soonest) if marginal.factor.is_price else _free(marginal, found, soonest)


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
    if factor.jumps and needs_even_axis(factor.jumps):
        axis = _even(low, high, _length(found.core) / 2 + least_width(x0), x0, _MOST_EVEN_CELLS)
    else:
        early = float(chart(x0 + 3 * vol[:, 1].max() * math.sqrt(min(soonest, marginal.end)))) - centre
        width = min(max(early, core / 40), core / 2) if early and soonest < math.inf else core / 2
        if chart.power == math.inf:  # the logarithm spreads the far nodes already
            width *= 2
        axis = _stretched(chart, [(centre, width)], low, high, factor)
    # A step must also be short enough for the discounting, and for the growth that the lowest, negative rates give.
    discounting = marginal.discount * max(min(abs(found.core[1]), abs(x0) + 1), -1.5 * low)
    return Layout(
        axis,
        (sides[0], sides[1]),
        _room(axis, sides, factor),
        max(reversion, discounting),
        sway=marginal.discount * _length(found.core),
    )


def _of_price(marginal: Marginal, found: Range, soonest: float) -> Layout:
    """The axis of a share: logarithmic, and high enough for payments that grow with it."""
    factor, x0, horizon = marginal.factor, marginal.factor.x0, marginal.end
    drift, vol = (float(np.abs(sizes).max()) / x0 for sizes in marginal.local([x0]))
    stretches = np.ones(1) if factor.frame is None else factor.frame.levels / factor.frame.levels[0]
    deviation = max(vol * math.sqrt(horizon), drift * horizon / 2, 0.01)
    floor = _LOWEST_PRICE * x0
    low = min(found.outer[0] - sum(cash for t, cash in factor.drops if t <= horizon), x0 * math.exp(-3 * deviation))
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
