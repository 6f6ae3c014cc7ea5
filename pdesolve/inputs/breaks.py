"""Finding the times at which a user's function jumps or has a kink.

If such a time lies beside a node of every grid, all grids agree on a wrong answer, and no error
estimate can tell. So functions of time are searched before any solve, and steps land on what is found.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import is_steady

_PANELS = 24
"""Each is sampled at nine times. A pulse shorter than about 1/200 of the horizon can slip between."""

_MOST_PANELS = 30_000
_SPLIT = 0.4871  # not a round share, so that no round time is the edge of a panel
_EIGHTH_DIFFERENCE = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 256
_EIGHTHS = np.arange(9) / 8


def find_breaks(
    function: Any, state: Sequence[Any], start: float, end: float, known: Iterable[float] = (), name: str = ""
) -> list[float]:
    """The breaks of function(t, *state) from start to end, other than those `known`.

    A panel on which the function is no polynomial is split. A smooth function soon becomes one.
    """
    declared = list(getattr(getattr(function, "function", function), "breaks", ()))
    if is_steady(function):
        return declared

    def sampled(a: float, b: float) -> Array:
        rows = [np.ravel(function(t, *state)) for t in (a + (b - a) * _EIGHTHS).tolist()]
        return np.array(rows if len({len(row) for row in rows}) == 1 else np.broadcast_arrays(*rows))

    span = end - start
    edges = sorted({start, end, *(t for t in known if start < t < end)})
    panels = []
    for a, b in pairwise(edges):
        count = math.ceil(_PANELS * (b - a) / span)
        cuts = [a + 1e-11 * span, *(a + (b - a) * (np.arange(count - 1) + 0.5 + _SPLIT) / count), b - 1e-11 * span]
        panels += [(left, right, sampled(left, right)) for left, right in pairwise(cuts) if left < right]
    # A function may be noisier than rounding, as a numerical derivative is. Tiny panels show by how much.
    tiny = [sampled(t, t + 1e-7 * span) for t in start + span * np.array([0.137, 0.389, 0.613, 0.859, 0.941])]
    noise = 30 * sorted(np.abs(_EIGHTH_DIFFERENCE @ values).max() for values in tiny)[-2]
    size = max(np.abs(values).max() for _, _, values in panels)
    noise = min(max(noise, 1e-12 * size), 1e-7 * size)
    found: list[tuple[float, float]] = []
    for _ in range(_MOST_PANELS):
        if not panels:
            return declared + _distinct(found, edges, 1e-6 * span)
        a, b, values = panels.pop()
        rough = np.abs(_EIGHTH_DIFFERENCE @ values).max() > noise
        if rough and b - a > 1e-13 * span:
            cut = a + _SPLIT * (b - a)
            panels += [(a, cut, sampled(a, cut)), (cut, b, sampled(cut, b))]
        elif b - a < 1e-6 * span:
            found.append((b - a, (a + b) / 2))
    raise InputError(
        f"{name or function.name} changes too often or too roughly in time to be followed. "
        "Make it smoother, or declare its jumps: in breaks, or as a Piecewise."
    )


def _distinct(found: list[tuple[float, float]], edges: list[float], apart: float) -> list[float]:
    """The middle of the narrowest panel in each cluster, unless the cluster is at an edge."""
    times: list[float] = []
    for _, t in sorted(found):
        if all(abs(t - other) > 4 * apart for other in (*edges, *times)):
            times.append(t)
    return times
