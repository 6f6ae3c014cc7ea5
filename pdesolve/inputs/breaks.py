"""Finding the times at which a user's function jumps or has a kink.

If such a time lies beside a node of every grid, all grids agree on a wrong answer, and no error
estimate can tell. So functions of time are searched before any solve, and steps land on what is found.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed, UserFunction

_PANELS = 24
"""Each is sampled at nine times. A pulse shorter than about 1/200 of the horizon can slip between."""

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
    panels = [(a, b, sampled(a, b)) for a, b in _first_panels(edges, span)]
    noise = _noise(sampled, start, span, size=max(np.abs(values).max() for _, _, values in panels))
    found: list[tuple[float, float]] = []
    for _ in range(_MOST_PANELS):
        if not panels:
            return declared + _distinct(found, edges, _CLUSTER * span)
        a, b, values = panels.pop()
        if _roughness(values) > noise and b - a > _NARROWEST * span:
            cut = a + _SPLIT * (b - a)
            panels += [(a, cut, sampled(a, cut)), (cut, b, sampled(cut, b))]
        elif b - a < _BREAK * span:
            found.append((b - a, (a + b) / 2))
    raise InputError(
        f"{name or getattr(function, 'name', 'A function')} changes too often or too roughly in time to be followed. "
        "Make it smoother, or declare its jumps: in breaks, or as a Piecewise."
    )


def _first_panels(edges: list[float], span: float) -> list[tuple[float, float]]:
    """Panels that cover each interval between edges, and end at no round time."""
    panels = []
    for a, b in pairwise(edges):
        count = math.ceil(_PANELS * (b - a) / span)
        inner = a + (b - a) * (np.arange(count - 1) + 0.5 + _SPLIT) / count
        cuts = [a + _INSET * span, *inner, b - _INSET * span]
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


def _distinct(found: list[tuple[float, float]], edges: list[float], apart: float) -> list[float]:
    """The middle of the narrowest panel in each cluster, unless the cluster is at an edge."""
    times: list[float] = []
    for _, t in sorted(found):
        if all(abs(t - other) > apart for other in (*edges, *times)):
            times.append(t)
    return times
