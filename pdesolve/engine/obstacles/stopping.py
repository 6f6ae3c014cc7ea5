"""Bounds that hold throughout stretches of time, as parts of a schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdesolve.engine.program import Actions, Bounds, Phase
from pdesolve.engine.steps import Flags, Steps
from pdesolve.engine.tables import Part, Table
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import AT_LEAST, AT_MOST, AVERAGED, HAS_LOWER, HAS_UPPER, Integers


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
