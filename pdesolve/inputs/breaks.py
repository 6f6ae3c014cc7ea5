"""Finding the times at which a user's function jumps, has a kink, or changes too quickly for long steps.

If a jump lies beside a node of every grid, or a pulse between them, all grids agree on a wrong answer, and no error
estimate can tell. So functions of time are searched before any solve, and steps land on what is found.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed, UserFunction

_PANELS = 24
"""Each is sampled at nine times."""

_SCANNED, _MOST_SCANNED_VALUES = 4000, 30_000
"""A pulse can slip between those samples, so it is looked for at so many more times, in one call."""

_MOST_PANELS = 30_000
"""A jump takes about 80 panels to pin down, so this allows some hundreds of them."""

_SPLIT = 0.4871
"""Where a panel is cut. It is not a round share, so that no round time is the edge of a panel."""

_EIGHTH_DIFFERENCE = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 256
_EIGHTHS = np.arange(9) / 8

# Widths, as shares of the whole span.
_NARROWEST = 1e-13  # some hundreds of roundings of a time
_INSET = 1e-11  # keeps the samples off a known break
_PROBE = 1e-7  # so narrow that a smooth function shows only its noise
_BREAK = 1e-6  # no smooth function needs a panel as narrow as this
_CLUSTER = 4 * _BREAK  # the narrow panels about one break lie within this

_QUICK, _QUICK_PANELS = 1e-2, 8
"""A smooth function that needs panels so narrow gets a break after every so many: about two to a wave."""

_PROBES_AT = np.array([0.137, 0.389, 0.613, 0.859, 0.941])
"""Shares of the span: spread out, and none of them round."""

_NOISE_MARGIN = 30
"""A few probes understate the largest noise in thousands of panels."""

_LEAST_NOISE, _MOST_NOISE = 1e-12, 1e-7
"""As shares of the function's size: that of a long formula, and that of single precision."""

_Sampler = Callable[[float, float], Array]


def find_breaks(
    function: Computed | UserFunction,
    state: Sequence[ArrayLike],
    start: float,
    end: float,
    known: Iterable[float] = (),
    name: str = "",
) -> list[float]:
    """The breaks of function(t, *state) from start to end, other than those `known`.

    A panel on which the function is no polynomial is split. A smooth function soon becomes one.
    """
    declared = list(getattr(getattr(function, "function", function), "breaks", ()))
    if function.steady:
        return declared

    def sampled(a: float, b: float) -> Array:
        rows = [np.ravel(function(t, *state)) for t in (a + (b - a) * _EIGHTHS).tolist()]
        return np.array(rows if len({len(row) for row in rows}) == 1 else np.broadcast_arrays(*rows))

    span = end - start
    edges = sorted({start, end, *(t for t in known if start < t < end)})
    times, scan = _scanned(function, state, start, span)
    noise = _noise(sampled, start, span, size=np.abs(scan).max())
    panels = [(a, b, sampled(a, b)) for a, b in _first_panels(edges, span, _pulses(times, scan, noise))]
    found, smooth = list[tuple[float, float]](), list[tuple[float, float]]()
    for _ in range(_MOST_PANELS):
        if not panels:
            breaks = _distinct(found, edges, _CLUSTER * span)
            return declared + breaks + _where_quick(sorted(smooth), np.array([*edges, *breaks]), span)
        a, b, values = panels.pop()
        if _roughness(values) > noise and b - a > _NARROWEST * span:
            cut = a + _SPLIT * (b - a)
            panels += [(a, cut, sampled(a, cut)), (cut, b, sampled(cut, b))]
        elif b - a < _BREAK * span:
            found.append((b - a, (a + b) / 2))
        else:
            smooth.append((a, b))
    raise InputError(
        f"{name or getattr(function, 'name', 'A function')} changes too often or too roughly in time to be followed. "
        "Make it smoother, or declare its jumps: in breaks, or as a Piecewise."
    )


def _scanned(
    function: Computed | UserFunction, state: Sequence[ArrayLike], start: float, span: float
) -> tuple[Array, Array]:
    """Many even times, and a row of values for each."""
    points = np.broadcast(0.0, *state)
    count = min(max(_MOST_SCANNED_VALUES // points.size, len(_EIGHTHS) * _PANELS), _SCANNED)
    times = start + span * (np.arange(count) + _SPLIT) / count
    column = times.reshape(-1, *(1,) * max(points.ndim, 1))
    return times, (function(column, *state) + 0 * column).reshape(count, -1)


def _pulses(times: Array, values: Array, noise: float) -> list[float]:
    """The times at which a scan is roughest, of those near them."""
    rough = np.abs(np.diff(values, 8, axis=0)).max(axis=1) / 256
    return list(times[4:-4][(rough > noise) & (rough == sliding_window_view(np.pad(rough, 4), 9).max(axis=1))].tolist())


def _first_panels(edges: list[float], span: float, pulses: list[float]) -> list[tuple[float, float]]:
    """Panels that cover each interval between edges, and end in each pulse and at no round time."""
    panels = []
    for a, b in pairwise(edges):
        count = math.ceil(_PANELS * (b - a) / span)
        inner = a + (b - a) * (np.arange(count - 1) + 0.5 + _SPLIT) / count
        cuts = [a + _INSET * span, *sorted([*inner, *(t for t in pulses if a < t < b)]), b - _INSET * span]
        panels += [(left, right) for left, right in pairwise(cuts) if left < right]
    return panels


def _roughness(values: Array) -> float:
    """How far nine even samples are from a polynomial of degree seven."""
    return float(np.abs(_EIGHTH_DIFFERENCE @ values).max())


def _noise(sampled: _Sampler, start: float, span: float, size: float) -> float:
    """The roughness that means nothing. It may be more than rounding, as that of a numerical derivative is."""
    probes = sorted(_roughness(sampled(t, t + _PROBE * span)) for t in start + span * _PROBES_AT)
    noise = _NOISE_MARGIN * probes[-2]  # the roughest may lie on a break
    return min(max(noise, _LEAST_NOISE * size), _MOST_NOISE * size)


def _where_quick(panels: list[tuple[float, float]], breaks: Array, span: float) -> list[float]:
    """Some edges of each long run of narrow panels. One that is narrow only for being near a break ends a run."""

    def is_quick(panel: tuple[float, float]) -> bool:
        a, b = panel
        return b - a < _QUICK * span and np.abs(breaks - (a + b) / 2).min() > 2 * (b - a)

    runs = [list(run) for quick, run in groupby(panels, is_quick) if quick]
    return [t for run in runs if len(run) >= _QUICK_PANELS for t in (*(a for a, _ in run[::_QUICK_PANELS]), run[-1][1])]


def _distinct(found: list[tuple[float, float]], edges: list[float], apart: float) -> list[float]:
    """The middle of the narrowest panel in each cluster, unless the cluster is at an edge."""
    times: list[float] = []
    for _, t in sorted(found):
        if all(abs(t - other) > apart for other in (*edges, *times)):
            times.append(t)
    return times
