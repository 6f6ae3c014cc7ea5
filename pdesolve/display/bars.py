"""Probabilities by year, as stacked bars."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12


def by_year(ax: "Axes | None", years: Array, ways: Mapping[str, Array]) -> "Axes":
    """A bar for each year, in parts by the way of ending. A last year that is infinite holds all later ones."""
    ax = checks.optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1] if ax is None else ax
    places, below = np.arange(len(years)), np.zeros(len(years))
    for label, probabilities in ways.items():
        ax.bar(places, 100 * probabilities, bottom=below, label=label)
        below = below + 100 * probabilities
    shown = places[:: -(len(years) // _MOST_TICKS + 1)]
    ax.set_xticks(shown, [f"{year:g}" if year < np.inf else "later" for year in years[shown]])
    ax.set(xlabel="year", ylabel="probability of ending (%)")
    ax.legend()
    return ax
