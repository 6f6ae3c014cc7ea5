"""Scenarios from a table: one a row, with its moves of rates and spreads across."""

import re
from collections.abc import Mapping

from pdesolve.curves.scenarios import Scenario
from pdesolve.curves.shifts import LARGEST_MOVE
from pdesolve.files.market.tenors import Tenor, tenors_across
from pdesolve.files.market.units import Quantity, Rates
from pdesolve.files.tables import cells
from pdesolve.files.tables.headers import MAP_IT
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Source, Table, some
from pdesolve.inputs.errors import InputError

_MEANINGS = ("date", "tenor", "scenario", "rate-move", "spread-move")
_MOVES = Quantity("moves", None, (-LARGEST_MOVE, LARGEST_MOVE), decimal_to=0.05, percent_to=0, bp_from=10)
"""With no unit, a move from 1 to 10 may be in percent or in basis points."""

_OF_RATES = "rate|yield|zero|shift|shock|move"
_OF_SPREADS = "spread|credit|oas|cds"


class Scenarios(list[Scenario]):
    """The scenarios of a file, in its order, with `notes` on how they were read."""

    notes: tuple[str, ...]


def read_scenarios(
    path: Source,
    *,
    columns: Mapping[str, object] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Scenarios:
    """The scenarios of a table with a column of names, and columns of moves: spreads, and rates whole or by tenor.

    The options are those of `read_curve`.
    """
    table = Table(path, _MEANINGS, columns=columns, decimal=decimal, encoding=encoding, sheet=sheet)
    if not table.header[0] and table.adopt("scenario", 0, lambda text: not cells.is_figure(text)):
        table.header[0] = "scenario"
    if "scenario" not in table.columns:
        raise table.lacks("column that means scenario, for the names")
    if "tenor" in table.columns:
        raise InputError(f"{table.source} has a column of tenors. Give each scenario one row, with tenors across.")
    names = table.columns["scenario"]
    across = _tenors(table)
    parallel, spreads = table.columns.get("rate-move"), table.columns.get("spread-move")
    used = [i for i in (*across, parallel, spreads) if i is not None]
    if not used:
        raise table.lacks("moves: headers such as 2Y, or columns that mean rate-move or spread-move")
    _check_unused(table, [names, *used])
    moves = Rates(table, used, _MOVES, None)
    found, lines = Scenarios(), dict[str, int]()
    for row in table.rows:
        table.check(row)
        name = _name(table, row, names, lines)
        spread = None if spreads is None else moves.read(row, spreads)
        found.append(Scenario(name, rates=_rates(table, row, moves, across, parallel), spreads=spread or 0))
    if across:
        table.note(f"Rates move at {some(map(Tenor, sorted(across.values())))}: linear between, and flat beyond.")
    if any(not table.text(row, i) for row in table.rows for i in used):
        table.note("Where a scenario's rates or spreads are empty, they do not move.")
    found.notes = tuple(table.notes)
    return found


def _tenors(table: Table) -> dict[int, float]:
    """The years of each column that moves the rate of one tenor."""
    across = tenors_across(table, wanted=_OF_RATES, foreign=_OF_SPREADS)
    for i, header in enumerate(table.header):  # a curve's reader would pass over "2Y change"
        tenor = None if table.vocabulary.mapped(header) else cells.tenor(header)
        if tenor and re.search("change|chg", tenor[1]) and not re.search(_OF_SPREADS, tenor[1]):
            across[i] = tenor[0]
    first: dict[float, int] = {}
    for i, years in across.items():
        if first.setdefault(years, i) != i:
            names = f"{table.header[first[years]]} and {table.header[i]}"
            raise InputError(f"{table.source} has two columns for {Tenor(years)}: {names}. Keep one.")
    return across


def _check_unused(table: Table, used: list[int]) -> None:
    """Refuse a column of numbers that is not understood, since it may be a move. The others are noted."""
    for i, header in enumerate(table.header):
        texts = [table.text(row, i) for row in table.rows]
        counts_rows = any(texts == [str(start + n) for n in range(len(texts))] for start in (0, 1)) and i < min(used)
        if i in used or counts_rows or i == table.columns.get("date") or table.vocabulary.mapped(header) == "ignore":
            continue
        if any(cells.numbers(text)[0] for text in texts):
            raise InputError(
                f"{table.source}, column {header[:60] or i + 1}: a scenario moves rates, whole or by tenor, and all "
                "spreads alike. Give this column a tenor, or the meaning rate-move, spread-move or ignore, "
                f"with {MAP_IT}."
            )
    table.note_unused(used)


def _name(table: Table, row: Row, column: int, lines: dict[str, int]) -> str:
    """The name of a row's scenario, which is added to the `lines` of the names so far."""
    name = str(row.cells[column]) if column < len(row.cells) else ""
    if not name:
        raise table.error(row, column, "the scenario has no name. Give it one.")
    if lines.setdefault(name, row.line) != row.line:
        raise table.error(row, column, f"row {lines[name]} has the same name. Give each scenario its own.")
    return name


def _rates(
    table: Table, row: Row, moves: Rates, across: dict[int, float], parallel: int | None
) -> float | dict[float, float]:
    """A row's move of rates: by tenor, or else the parallel one."""
    whole = None if parallel is None else moves.read(row, parallel)
    by_column = {i: size for i in across if (size := moves.read(row, i)) is not None}
    if whole and any(by_column.values()):
        raise table.error(row, parallel, "rates move both in parallel and by tenor. Add the two up, under the tenors.")
    if whole or not by_column:
        return whole or 0
    for i in across:
        if i not in by_column:
            raise table.error(row, i, "an empty cell may mean no move, or that of its neighbours. Write 0 or the move.")
    return {across[i]: size for i, size in by_column.items()}
