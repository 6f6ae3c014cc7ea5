"""Pictures of results. Each takes a matplotlib `Axes`, or None for a new one, and returns it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.refinement.solution import Solution
from pdesolve.valuation.boundaries import Boundary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Period = tuple[str, float, float]
"""The kind of a right, and the first and the last time at which it can be decided on."""


class _Unit(NamedTuple):
    scale: float
    label: str


_UNITS = {
    "stock": _Unit(1, "share price"),
    "rate": _Unit(100, "short rate (%, before any fitted shift)"),
    "intensity": _Unit(100, "intensity (%, before any fitted shift)"),
    "distance": _Unit(1, "distance to the barrier"),
}
_STYLES = {"call": "-", "put": ":", "conversion": "--"}
_CUT_OFF = 1 / 7  # of an axis's nodes, left out at each far end, where values are less good
_MOST_LINES = 6  # more crowd the legend
_LIGHTEST = 0.85  # of the colour map, whose end is lost on white
_MARGIN = 0.05  # as matplotlib's own
_LEAST_ERROR = 1e-17  # in place of 0 on a logarithmic scale


def curves(ax: "Axes | None", x: Array, lines: Mapping[str, Array], x_label: str, y_label: str) -> "Axes":
    """Some functions of one variable."""
    ax, order = _axes(ax), np.argsort(x)
    for label, y in lines.items():
        ax.plot(x[order], y[order], marker="o" if len(x) <= 20 else None, markersize=4, label=label)
    return _finished(ax, x_label, y_label, legend=len(lines) > 1)


def convertible(ax: "Axes | None", shares: Array, lines: Mapping[str, Array]) -> "Axes":
    """A convertible's value against the share price, with dashes for what it rests on."""
    ax = _axes(ax)
    for number, (label, y) in enumerate(lines.items()):
        ax.plot(shares, y, "--" if number else "-", label=label)
    return _finished(ax, "share price", "dirty value (units of face)")


def by_tenor(ax: "Axes | None", groups: Mapping[str, Mapping[float, float]]) -> "Axes":
    """Bars of the value lost for 1 bp, side by side at each tenor."""
    groups = {label: bars for label, bars in groups.items() if bars}
    if not groups:
        raise InputError("There is nothing to plot by tenor: give sensitivities a discount curve or quotes.")
    labels = list(dict.fromkeys(map(_tenor, sorted(t for bars in groups.values() for t in bars))))
    ax, width = _axes(ax), 0.8 / len(groups)
    for number, (label, bars) in enumerate(groups.items()):
        heights = np.bincount([labels.index(_tenor(t)) for t in bars], list(bars.values()), len(labels))
        ax.bar(np.arange(len(labels)) - 0.4 + width * (number + 0.5), heights, width, label=label)
    ax.set_xticks(range(len(labels)), labels, fontsize="small")
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set_axisbelow(True)
    return _finished(ax, "tenor", "value lost for 1 bp (units of face)")


def _tenor(years: float) -> str:
    """As a desk says it. A standard CDS runs up to a quarter past its tenor, or short of it."""
    if years < 0.7:
        return f"{round(12 * years, 1):g}M"
    return f"{round(years)}Y" if abs(years - round(years)) < 0.3 else f"{years:.1f}Y"


class Convergence(NamedTuple):
    """One scheme's errors, which should fall as `x` to some `power` if the scheme has its declared `order`."""

    x: Array
    errors: Array
    order: int
    power: float


def convergence(ax: "Axes | None", schemes: Mapping[str, Convergence], against: str) -> "Axes":
    """Errors on logarithmic scales, with a reference slope for each declared order."""
    ax, slopes = _axes(ax), {}
    for name, (x, errors, order, power) in schemes.items():
        errors = np.maximum(errors, _LEAST_ERROR)
        ax.loglog(x, errors, marker="o", label=name)
        slopes[order] = (x, errors[-1] / 3 * (x / x[-1]) ** power)
    for (order, (x, y)), style in zip(slopes.items(), ("--", ":"), strict=False):
        ax.loglog(x, y, style, color="grey", label=f"order {order}")
    ticker = checks.optional("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.LogLocator(2) if against == "step" else ticker.LogLocator(10, (1, 3)))
    ax.xaxis.set(major_formatter="{x:.3g}", minor_formatter=ticker.NullFormatter())
    return _finished(ax, "step size (coarsest = 1)" if against == "step" else "time (seconds)", "absolute error")


def surface(ax: "Axes | None", solution: Solution) -> "Axes":
    """A price over the middle of its grid."""
    if not solution.names:
        raise InputError("The model has no random factor, so there is no surface to plot.")
    ax, points, units = _axes(ax), _middle(solution), [_UNITS[name] for name in solution.names]
    label = "dirty value (units of face)"
    if len(points) == 1:
        return curves(ax, units[0].scale * points[0], {"value": solution(points[0])}, units[0].label, label)
    values = solution(points[0][None, :], points[1][:, None])
    filled = ax.contourf(units[0].scale * points[0], units[1].scale * points[1], values, 16)
    ax.figure.colorbar(filled, ax=ax, label=label)
    return _finished(ax, units[0].label, units[1].label, legend=False)


def exercise(
    ax: "Axes | None", solution: Solution, boundaries: Sequence[Boundary], periods: Sequence[Period]
) -> "Axes":
    """The boundaries over the middle of the grid: against time for one factor, and at a few times for two."""
    if not any(len(boundary.points) for boundary in boundaries):
        raise InputError("There is no exercise boundary to plot: no call or put starts to pay on this grid.")
    ax, units = _axes(ax), [_UNITS[name] for name in solution.names]
    ranges = [unit.scale * points[[0, -1]] for unit, points in zip(units, _middle(solution), strict=True)]
    scaled = [b._replace(points=b.points * [unit.scale for unit in units]) for b in boundaries]
    if len(units) == 1:
        _against_time(ax, scaled, periods, ranges[0])
        return _finished(ax, "time of deciding (years)", units[0].label)
    _over_plane(ax, scaled, ranges)
    return _finished(ax, units[0].label, units[1].label)


def _against_time(ax: "Axes", boundaries: Sequence[Boundary], periods: Sequence[Period], shown: Array) -> None:
    """A curve throughout each period, broken where there is no boundary, and a dot on each date."""
    kinds = sorted({boundary.kind for boundary in boundaries if len(boundary.points)})
    for number, kind in enumerate(kinds):
        own = [boundary for boundary in boundaries if boundary.kind == kind]
        times = np.array([boundary.time for boundary in own])
        places = np.full((len(own), max(len(boundary.points) for boundary in own)), np.nan)
        for row, boundary in zip(places, own, strict=True):
            row[: len(boundary.points)] = boundary.points[:, 0]
        colour, joined = f"C{number}", np.zeros(len(own), dtype=bool)
        for first, last in sorted((period[1:] for period in periods if period[0] == kind), reverse=True):
            inside = (first - SAME_TIME <= times) & (times <= last + SAME_TIME) & ~joined
            if np.isfinite(places[inside, 0]).sum() > 1:
                ax.plot(times[inside], places[inside], _STYLES[kind], color=colour)
                joined |= inside
        ax.plot(times[~joined], places[~joined], "o", markersize=4, color=colour)
        style = _STYLES[kind] if joined.any() else "o"
        ax.plot([], [], style, markersize=4, color=colour, label=f"{kind} boundary")
    places = np.concatenate([boundary.points[:, 0] for boundary in boundaries])
    near = places[(shown[0] <= places) & (places <= shown[1])]
    if 0 < len(near) < len(places):
        ax.set_ylim(*_about(near, shown))


def _over_plane(ax: "Axes", boundaries: Sequence[Boundary], ranges: Sequence[Array]) -> None:
    """A line for each of a few times, from dark to light."""
    low, high = np.transpose(ranges)
    near = [b._replace(points=b.points[((low <= b.points) & (b.points <= high)).all(axis=1)]) for b in boundaries]
    found = [b for b in near if len(b.points) > 1] or [b for b in boundaries if len(b.points)]
    colours, kinds = checks.optional("matplotlib", "plot").colormaps["plasma"], sorted({b.kind for b in found})
    for kind in kinds:
        own = [boundary for boundary in found if boundary.kind == kind]
        for share in np.linspace(0, 1, min(len(own), _MOST_LINES // len(kinds))):
            time, _, points = own[round(share * (len(own) - 1))]
            label = f"{kind} at {time:.3g} years"
            ax.plot(*points.T, _STYLES[kind], color=colours(_LIGHTEST * share), label=label)
    x, y = np.concatenate([line.get_xydata() for line in ax.lines]).T
    ax.set(xlim=_about(x, ranges[0]), ylim=_about(y, ranges[1]))


def _about(places: Array, axis: Array) -> tuple[float, float]:
    """Limits that hold some places, with a margin. Places that hardly differ are not magnified."""
    margin = _MARGIN * max(np.ptp(places), np.ptp(axis) / 4)
    return places.min() - margin, places.max() + margin


def _middle(solution: Solution) -> list[Array]:
    """Points along each axis, short of its far ends. An end at 0 is a true one, and is kept."""
    points = []
    for axis in solution.grid.axes:
        cut = int(_CUT_OFF * len(axis))
        points.append(np.linspace(axis.nodes[cut if axis.nodes[0] else 0], axis.nodes[-1 - cut], 60))
    return points


def _axes(ax: "Axes | None") -> "Axes":
    return checks.optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1] if ax is None else ax


def _finished(ax: "Axes", x_label: str, y_label: str, *, legend: bool = True) -> "Axes":
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.3)
    if legend:
        ax.legend()
    return ax
