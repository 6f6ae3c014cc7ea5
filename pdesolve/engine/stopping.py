"""Bounds that hold throughout stretches of time, as parts of a schedule."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grids import Grid
from pdesolve.engine.program import Actions, Bounds, Phase
from pdesolve.engine.steps import Flags, Steps
from pdesolve.engine.tables import UNBOUNDED, Part, Table
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import AT_LEAST, AT_MOST, AVERAGED, HAS_LOWER, HAS_UPPER, Integers

_IN_CONTACT = 1e-9
_LEAST_CONTACT_ERROR = 1e-11
"""A bound is read a moment after its date, and the steps leave their rounding in a value that rests on it."""


@dataclass(frozen=True)
class Chosen:
    """Some rows of a table."""

    table: Table
    chosen: Integers

    def rows(self, part: Part) -> Array:
        return self.table.rows(self.chosen[part])


def bounded(
    steps: Steps, lower: Flags, upper: Flags, tables: Callable[[Array, Integers], tuple[Table | None, Table | None]]
) -> tuple[Bounds, list[Actions]]:
    """The bounds of the steps that have each, from their `tables` at some times, each of one step.

    A bound may jump at a knot, so there are also actions that apply it at the start of each stretch.
    """
    times, rows, owners = steps.moments(lower | upper)
    bounds = Bounds(tables(times, owners), rows, HAS_LOWER * lower + HAS_UPPER * upper)
    actions = []
    for kind, table, chosen in ((AT_MOST, bounds.tables[1], upper), (AT_LEAST, bounds.tables[0], lower)):
        if table:
            firsts = np.flatnonzero(chosen & steps.opening)
            actions.append(
                Actions(kind, steps.stretches[firsts], Chosen(table, rows[firsts]), AVERAGED, Phase.JUST_BEFORE)
            )
    return bounds, actions


def contact_error(grid: Grid, gaps: Array, point: Sequence[Array]) -> Array:
    """For each point that rests on a bound, how far from it a finer grid might find the value.

    While a point is in contact, every level gives the bound itself, and their agreement says nothing. But the true
    boundary is within a cell or two of the grid's, so the largest gap within two nodes bounds the error.
    """
    if not grid.axes:
        return np.full(1, _LEAST_CONTACT_ERROR if abs(gaps) < _IN_CONTACT else 0.0)
    sizes = np.abs(np.broadcast_to(gaps, grid.shape))
    nearest = [np.abs(axis.nodes - x[:, None]).argmin(axis=1) for axis, x in zip(grid.axes, point, strict=True)]
    found = np.full(len(point[0]), _LEAST_CONTACT_ERROR)
    for k, distance in itertools.product(range(len(grid.axes)), (-2, -1, 1, 2)):
        if not grid.axes[k].discrete:
            beside = sizes[(*nearest[:k], np.clip(nearest[k] + distance, 0, grid.shape[k] - 1), *nearest[k + 1 :])]
            found = np.maximum(found, np.where(beside < UNBOUNDED / 2, beside, 0) / distance**2)
    return np.where(sizes[tuple(nearest)] < _IN_CONTACT, found, 0.0)
