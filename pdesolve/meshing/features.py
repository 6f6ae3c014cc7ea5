"""More cells where a contract or a coefficient has a kink, a free boundary or a step.

As in `axes.py`, the numbers were tuned on the error sweep, and a poor choice costs time but not truth.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grids.maps import Stretch
from pdesolve.dynamics.factors import Factor
from pdesolve.meshing.axes import Layout, pinned, resized

_FINER_ON_A_LINE, _FINER_ON_A_PLANE, _FINER_ON_A_RIDGE = 6, 2, 2
_CELLS_BY_TOL = {1e-6: 20, 1e-5: 13, 1e-4: 12}
"""On a plane, across a free boundary. With so many, the tolerance is met on the first levels that may count."""
_MORE_ON_A_LINE = 3
_FINER_FOR_SLOPES = {1e-5: 7, 1e-4: 3, 1e-3: 1}
"""A derivative feels the place of a boundary within its cell as h, and a value only as h²."""
_MOST_FOR_SLOPES_ON_A_PLANE = 3
"""With more, the error of the other axis and of the splitting is the larger, and the budget ends sooner."""
_CROWDING = 0.3
"""Of its usual width, the part of an axis in which nodes crowd. A boundary matters where the state is likely to be."""
_CELLS_AT_A_KINK = 7
"""On a plane. A line has twice as many, since they cost little there, and derivatives need twice as many again."""
_CELLS_TO_A_STEP = 2
"""From an end of the axis, at the least. A step within the first cell would hide there on every coarse level."""
_CELLS_A_SWING, _MOST_FOR_EVER = 5, 48
_LONGEST_LOG_CELL = 1.0
"""Where an amount may grow like the exponential of the coordinate, as it does with a firm's value."""


def for_free_boundary(found: list[Layout], factors: Sequence[Factor], tol: float, derivatives: bool) -> list[Layout]:
    """With more cells on the axes that cross an exercise boundary, whose place within a cell is the largest error.

    A rate or an intensity has them in proportion to how much it moves the value. A firm or a share has them all.
    """
    dimensions, steepest = _dimensions(factors), max(found, key=lambda layout: layout.swing)
    across = _by_tol(_CELLS_BY_TOL, tol)
    across = across * _MORE_ON_A_LINE if dimensions < 2 else across ** (2 / dimensions)
    for_slopes = _by_tol(_FINER_FOR_SLOPES, tol) if derivatives else 1.0
    for_slopes = min(for_slopes, _MOST_FOR_SLOPES_ON_A_PLANE) if dimensions > 1 else for_slopes

    def finer(layout: Layout, factor: Factor) -> Layout:
        if steepest.swing < math.inf and not factor.jumps:
            share = for_slopes if layout is steepest else layout.swing / (steepest.swing or 1.0)
            return resized(layout, factor, max(share * across / layout.axis.cells, 1), _CROWDING * layout.width)
        times = _FINER_ON_A_LINE if dimensions == 1 else _FINER_ON_A_PLANE if layout.swing == steepest.swing else 1
        if factor.jumps:  # each step is a call of Python, and an even axis may need more steps too
            times = min(times, _FINER_ON_A_PLANE)
        return replace(layout, axis=layout.axis.refined(times * (_FINER_ON_A_RIDGE if factor.ridge else 1)))

    return list(map(finer, found, factors))


def _by_tol(table: dict[float, int], tol: float) -> float:
    """What a table has for a tolerance, or between its two nearest."""
    return float(np.interp(math.log(tol), np.log(list(table)), list(table.values())))


def for_kinks(found: list[Layout], factors: Sequence[Factor], derivatives: bool) -> list[Layout]:
    """With enough cells on the axis that crosses the kinks. Their dates make the steps short in any case."""
    most, dimensions = max(layout.swing for layout in found), _dimensions(factors)
    cells = _CELLS_AT_A_KINK * (1 + (dimensions == 1)) * (1 + derivatives)
    if dimensions > 2:
        return found
    return [
        replace(layout, axis=layout.axis.refined(math.ceil(cells / layout.axis.cells)))
        if layout.swing == most and not factor.jumps
        else layout
        for layout, factor in zip(found, factors, strict=True)
    ]


def for_steps(layout: Layout, factor: Factor, steps: Sequence[float]) -> Layout:
    """With nodes crowded about each step that is near an end, and a node on each step if the axis can bend to that."""
    axis = layout.axis
    if not axis.stretch.foci or not factor.nodes_are_values:
        return layout
    (low, high), chart = axis.ends, axis.chart
    hidden = [x for x in steps if not _CELLS_TO_A_STEP < axis.position(x) < axis.cells - _CELLS_TO_A_STEP]
    foci = [(float(chart(x)), min(abs(float(chart(x) - chart(end))) for end in (low, high))) for x in hidden]
    crowded = replace(axis, stretch=Stretch((*axis.stretch.foci, *foci)), pins=())
    lengths = [float(each.stretch(chart(high)) - each.stretch(chart(low))) for each in (axis, crowded)]
    crowded = pinned(replace(crowded, cells=math.ceil(axis.cells * lengths[1] / lengths[0])), factor)
    with contextlib.suppress(ValueError):  # the pins are too near each other, and sharing the steps must serve
        crowded = crowded.pinned([*steps, *(place for _, place in crowded.pins)])
    return replace(layout, axis=crowded)


def for_growth(layout: Layout, factor: Factor) -> Layout:
    """With cells short enough for an amount that grows in proportion to a firm."""
    longest = float((layout.axis.nodes[1:] - layout.axis.nodes[:-1]).max())
    return resized(layout, factor, longest / _LONGEST_LOG_CELL) if longest > _LONGEST_LOG_CELL else layout


def for_ever(layout: Layout, factor: Factor) -> Layout:
    """With cells short enough for a perpetual, which a factor that reverts slowly moves by orders of magnitude."""
    cells = min(_CELLS_A_SWING * layout.swing, _MOST_FOR_EVER) if layout.swing < math.inf else 0
    return resized(layout, factor, cells / layout.axis.cells) if cells > layout.axis.cells else layout


def _dimensions(factors: Sequence[Factor]) -> int:
    return sum(not factor.switching for factor in factors)
