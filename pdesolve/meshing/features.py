"""More cells where a contract or a coefficient has a kink, a free boundary or a step.

As in `axes.py`, the numbers were tuned on the error sweep, and a poor choice costs time but not truth.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

from grids.maps import Stretch
from pdesolve.meshing.axes import Layout, pinned, resized
from pdesolve.models.factors import Factor

_FINER_ON_A_LINE, _FINER_ON_A_PLANE, _FINER_ON_A_RIDGE = 6, 2, 2
_TIGHT, _FINER_IF_TIGHT, _FINE_ENOUGH = 3e-6, 1.5, 14
"""Below this tolerance a free boundary is met sooner with more cells than with more steps. Above it, an axis of a plane
that has so many cells needs no more."""
_CELLS_AT_A_KINK = 7
"""On a plane. A line has twice as many, since they cost little there, and derivatives need twice as many again."""
_CELLS_TO_A_STEP = 2
"""From an end of the axis, at the least. A step within the first cell would hide there on every coarse level."""
_CELLS_A_SWING, _MOST_FOR_EVER = 5, 48
_LONGEST_LOG_CELL = 1.0
"""Where an amount may grow like the exponential of the coordinate, as it does with a firm's value."""


def for_free_boundary(found: list[Layout], factors: Sequence[Factor], tol: float) -> list[Layout]:
    """With more cells on the axis that crosses an exercise boundary, whose place within a cell is the largest error."""
    most, finer = max(layout.sway for layout in found), []
    for layout, factor in zip(found, factors, strict=True):
        times = _FINER_ON_A_LINE
        if _dimensions(factors) > 1:
            is_fine = tol >= _TIGHT and layout.axis.cells >= _FINE_ENOUGH and most < math.inf
            times = _FINER_ON_A_PLANE if layout.sway == most and not is_fine else 1
        if factor.jumps:  # each step is a call of Python, and an even axis may need more steps too
            times = min(times, _FINER_ON_A_PLANE)
        elif tol < _TIGHT and most < math.inf:
            layout = resized(layout, factor, _FINER_IF_TIGHT)
        finer.append(replace(layout, axis=layout.axis.refined(times * (_FINER_ON_A_RIDGE if factor.ridge else 1))))
    return finer


def for_kinks(found: list[Layout], factors: Sequence[Factor], derivatives: bool) -> list[Layout]:
    """With enough cells on the axis that crosses the kinks. Their dates make the steps short in any case."""
    most, dimensions = max(layout.sway for layout in found), _dimensions(factors)
    cells = _CELLS_AT_A_KINK * (1 + (dimensions == 1)) * (1 + derivatives)
    if dimensions > 2:
        return found
    return [
        replace(layout, axis=layout.axis.refined(math.ceil(cells / layout.axis.cells)))
        if layout.sway == most and not factor.jumps
        else layout
        for layout, factor in zip(found, factors, strict=True)
    ]


def for_steps(layout: Layout, factor: Factor, steps: Sequence[float]) -> Layout:
    """With nodes crowded about each step that is near an end, and a node on each step if the axis can bend to that."""
    axis = layout.axis
    if not axis.stretch.foci or factor.ridge or factor.path:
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
    cells = min(_CELLS_A_SWING * layout.swing, _MOST_FOR_EVER)
    return resized(layout, factor, cells / layout.axis.cells) if cells > layout.axis.cells else layout


def _dimensions(factors: Sequence[Factor]) -> int:
    return sum(not factor.switching for factor in factors)
