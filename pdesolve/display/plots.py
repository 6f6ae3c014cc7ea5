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
_MOST_TICKS = 12
_BESIDE_COLOUR_BAR = 6  # spaces between ticks: more run together in the width that is left
_LIGHTEST = 0.85  # of the colour map, whose end is lost on white
_FLAT = 1e-3  # of an axis: a boundary that moves less, as a perpetual's does, shows only its own error
_FURTHEST = 3  # times its start, for a factor on a logarithmic axis, which reaches far beyond what is of interest
_MARGIN = 0.05  # as matplotlib's own
_LEAST_ERROR = 1e-17  # in place of 0 on a logarithmic scale


def curves(ax: "Axes | None", x: Array, lines: Mapping[str, Array], x_label: str, y_label: str) -> "Axes":
    """Some functions of one variable."""
    ax, order = _axes(ax), np.argsort(x)
    for label, y in lines.items():
        ax.plot(x[order], y[order], marker="o" if len(x) <= 20 else None, markersize=4, label=_text(label))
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


def by_year(ax: "Axes | None", years: Array, ways: Mapping[str, Array]) -> "Axes":
    """A bar for each year, in parts by the way of ending. A last year that is infinite holds all later ones."""
    ax = _axes(ax)
    places, below = np.arange(len(years)), np.zeros(len(years))
    for label, probabilities in ways.items():
        ax.bar(places, 100 * probabilities, bottom=below, label=label)
        below = below + 100 * probabilities
    shown = places[:: -(len(years) // _MOST_TICKS + 1)]
    ax.set_xticks(shown, [f"{year:g}" if year < np.inf else "later" for year in years[shown]])
    ax.set(xlabel="year", ylabel="probability of ending (%)")
    ax.legend()
    return ax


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
    """A price over the middle of its grid, in the last two factors, or in the last one for each state of a chain."""
    if not solution.names:
        raise InputError("The model has no random factor, so there is no surface to plot.")
    ax, label, shown = _axes(ax), "dirty value (units of face)", _middle(solution, 1 if solution.states else 2)
    if not shown:
        ax.plot([_text(state) for state in solution.states], solution(list(solution.states)), "o")
        return _finished(ax, solution.names[0], label, legend=False)
    names, units = list(shown), [_unit(name) for name in shown]
    _name_slice(ax, solution, [*names, *solution.names[: bool(solution.states)]])
    x = shown[names[0]]
    if solution.states:
        lines = {state: _on_slice(solution, {solution.names[0]: state, **shown}) for state in solution.states}
        return curves(ax, units[0].scale * x, lines, units[0].label, label)
    if len(shown) == 1:
        return curves(ax, units[0].scale * x, {"value": solution(x)}, units[0].label, label)
    y = shown[names[1]]
    values = _on_slice(solution, {names[0]: x[None, :], names[1]: y[:, None]})
    filled = ax.contourf(units[0].scale * x, units[1].scale * y, values, 16)
    ax.figure.colorbar(filled, ax=ax, label=label)
    ax.locator_params("x", nbins=_BESIDE_COLOUR_BAR)
    return _finished(ax, units[0].label, units[1].label, legend=False)


def exercise(
    ax: "Axes | None", solution: Solution, boundaries: Sequence[Boundary], periods: Sequence[Period]
) -> "Axes":
    """The boundaries over the middle of the grid: against time for one factor, and at a few times for the last two.

    With a chain there are lines for each state that the boundaries have.
    """
    shown = _middle(solution, 2)
    if not shown:
        raise InputError("There is no exercise boundary to plot: the model has no factor that moves continuously.")
    if not any(len(boundary.points) for boundary in boundaries):
        raise InputError("There is no exercise boundary to plot: no call or put starts to pay on this grid.")
    ax, units = _axes(ax), [_unit(name) for name in shown]
    _name_slice(ax, solution, [*shown, *solution.names[: bool(solution.states)]])
    ranges = [unit.scale * points[[0, -1]] for unit, points in zip(units, shown.values(), strict=True)]
    by_state = {
        state: [b._replace(points=b.points[:, -len(units) :] * [unit.scale for unit in units]) for b in own]
        for state, own in _by_state(solution, boundaries).items()
    }
    if len(units) == 1:
        _against_time(ax, by_state, periods, ranges[0])
        return _finished(ax, "time of deciding (years)", units[0].label)
    _over_plane(ax, by_state, ranges)
    return _finished(ax, units[0].label, units[1].label)


def _by_state(solution: Solution, boundaries: Sequence[Boundary]) -> dict[str, list[Boundary]]:
    """The boundaries in each state, by the words that a label adds for it."""
    if not solution.states:
        return {"": list(boundaries)}
    return {
        f" in {_text(state)}": [b._replace(points=b.points[b.points[:, 0] == number]) for b in boundaries]
        for number, state in enumerate(solution.states)
    }


def _on_slice(solution: Solution, point: Mapping[str, object]) -> Array:
    """The values where some factors are given, and the others are at their starts."""
    today = dict(zip(solution.names, solution.start, strict=False))
    return np.asarray(solution(*(point.get(name, today.get(name)) for name in solution.names)))  # type: ignore[arg-type]


def _name_slice(ax: "Axes", solution: Solution, shown: Sequence[str]) -> None:
    held = [f"{name} = {x0:.4g}" for name, x0 in zip(solution.names, solution.start, strict=False) if name not in shown]
    if held:
        ax.set_title(f"at {', '.join(held)}", fontsize="medium")


def _unit(name: str) -> _Unit:
    return _UNITS.get(name, _Unit(1, name))


def _text(label: str) -> str:
    """A user's text, which matplotlib would take for a formula between dollars, or hide after an underscore."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def _against_time(
    ax: "Axes", by_state: Mapping[str, Sequence[Boundary]], periods: Sequence[Period], shown: Array
) -> None:
    """A curve throughout each period, broken where there is no boundary, and a dot on each date."""
    for number, ((kind, state), own) in enumerate(_by_kind(by_state).items()):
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
        ax.plot([], [], style, markersize=4, color=colour, label=f"{kind} boundary{state}")
    places = np.concatenate([boundary.points[:, 0] for own in by_state.values() for boundary in own])
    near = places[(shown[0] <= places) & (places <= shown[1])]
    if 0 < len(near) < len(places) or (len(near) and np.ptp(near) < _FLAT * np.ptp(shown)):
        ax.set_ylim(*_about(near, shown))


def _over_plane(ax: "Axes", by_state: Mapping[str, Sequence[Boundary]], ranges: Sequence[Array]) -> None:
    """A line for each of a few times, from dark to light. Several states have a colour each instead."""
    low, high = np.transpose(ranges)

    def within(b: Boundary) -> Boundary:
        return b._replace(points=b.points[((low <= b.points) & (b.points <= high)).all(axis=1)])

    near = {state: [b for b in map(within, own) if len(b.points) > 1] for state, own in by_state.items()}
    found = _by_kind(near) or _by_kind({state: [b for b in own if len(b.points)] for state, own in by_state.items()})
    colours, states = checks.optional("matplotlib", "plot").colormaps["plasma"], {state for _, state in found}
    for number, ((kind, state), own) in enumerate(found.items()):
        for share in np.linspace(0, 1, min(len(own), max(_MOST_LINES // len(found), 1))):
            time, _, points = own[round(share * (len(own) - 1))]
            colour = colours(_LIGHTEST * share) if len(states) == 1 else f"C{number}"
            opacity = 1 if len(states) == 1 else 1 - share / 2
            ax.plot(*points.T, _STYLES[kind], color=colour, alpha=opacity, label=f"{kind} at {time:.3g} years{state}")
    x, y = np.concatenate([line.get_xydata() for line in ax.lines]).T
    ax.set(xlim=_about(x, ranges[0]), ylim=_about(y, ranges[1]))


def _by_kind(by_state: Mapping[str, Sequence[Boundary]]) -> dict[tuple[str, str], list[Boundary]]:
    """The boundaries of each kind in each state, if any of them has points."""
    return {
        (kind, state): [boundary for boundary in own if boundary.kind == kind]
        for state, own in by_state.items()
        for kind in sorted({boundary.kind for boundary in own if len(boundary.points)})
    }


def _about(places: Array, axis: Array) -> tuple[float, float]:
    """Limits that hold some places, with a margin. Places that hardly differ are not magnified."""
    margin = _MARGIN * max(np.ptp(places), np.ptp(axis) / 4)
    return places.min() - margin, places.max() + margin


def _middle(solution: Solution, most: int) -> dict[str, Array]:
    """Points along the last few axes that are no chain, short of their far ends. An end at 0 is true, and is kept."""
    points, axes = {}, zip(solution.names, solution.grid.axes, strict=True)
    for name, axis in [(name, axis) for name, axis in axes if not axis.discrete][-most:]:
        cut = int(_CUT_OFF * len(axis))
        low, high = axis.nodes[cut if axis.nodes[0] else 0], axis.nodes[-1 - cut]
        if name not in _UNITS and axis.chart.power == np.inf:
            start = solution.start[solution.names.index(name)]
            low, high = min(low, start), min(high, _FURTHEST * max(start, low))
        points[name] = np.linspace(low, high, 60)
    return points


def _axes(ax: "Axes | None") -> "Axes":
    return checks.optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1] if ax is None else ax


def _finished(ax: "Axes", x_label: str, y_label: str, *, legend: bool = True) -> "Axes":
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.3)
    if legend:
        ax.legend()
    return ax
