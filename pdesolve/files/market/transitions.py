"""A matrix of rating transitions, from a table as an agency prints it."""

import re
from dataclasses import dataclass

import numpy as np

from pdesolve.files.market.ratings import DEFAULT, WITHDRAWN, StateTable, is_rating, state_key, state_name
from pdesolve.files.tables import cells
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Source, Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.rounding import FINEST_UNIT, is_rounding, printed_unit
from pdesolve.models.chain import MOST_STATES

_PER_ONE = {"decimals": 1, "percent": 100, "basis points": 10_000}
_MARKS = {None: 0, "percent": 0.01, "bp": 1e-4}
_COARSEST_UNIT = 0.01
"""A table may be rounded to whole percents."""

_WIDEST = 4 * MOST_STATES
_COUNTS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "seven": 7, "eight": 8, "nine": 9}
_COUNTS |= {"ten": 10, "twelve": 12, "fifteen": 15, "twenty": 20}
_PERIODS = {"annual": 1, "yearly": 1, "semiannual": 0.5, "semi-annual": 0.5, "quarterly": 0.25, "monthly": 1 / 12}
_LENGTH = re.compile(rf"(?<![\w.,])(\d\d?(?:[.,]\d+)?|{'|'.join(_COUNTS)})[ -]?(years?|yrs?|y|months?|m|quarters?)\b")
_PER_YEAR = {"y": 1, "q": 4, "m": 12}


@dataclass(frozen=True)
class Transitions:
    """The probabilities of moving between some states, as `MarkovChain.from_transitions` takes them."""

    states: tuple[str, ...]
    """In the order of the table's columns."""
    matrix: tuple[tuple[float, ...], ...]
    """From the state of each row to that of each column, as decimals. Each row adds to 1."""
    default: str | None
    """The state of default, which is never left, if there is one."""
    horizon: float
    """The years over which the matrix holds."""
    notes: tuple[str, ...]
    """How the table was read, and what was changed."""


def read_transitions(
    path: Source,
    *,
    default: str | None = None,
    horizon: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Transitions:
    """The matrix of a table of rating transitions, from the state of each row to that of each column.

    The sums of the rows tell percent from decimals. Withdrawn ratings (NR, WR) are shared among the other states in
    proportion, and so is what rounding leaves over. Default is absorbing, whether or not the table has its row.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, or a pandas DataFrame.
    default
        The header of the default state. Without it, one such as D or Default, or the last of numbered states if it
        is never left.
    horizon
        The years over which the table holds. Without it, those that its title states, or 1.
    decimal
        The decimal mark, "." or ",".
    encoding
        The code page of a text file that is not Unicode.
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    Transitions
        With `states`, `matrix`, `default`, `horizon` and `notes`.

    Raises
    ------
    InputError
        If the table cannot be read, a state has no row, or a row does not add up.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame([[72, 8, 0, 20], [9, 72, 9, 10]], index=["A", "B"], columns=["A", "B", "D", "NR"])
    >>> found = ps.read_transitions(table)
    >>> found.states, found.default
    (('A', 'B', 'D'), 'D')
    >>> np.array(found.matrix)
    array([[0.9, 0.1, 0. ],
           [0.1, 0.8, 0.1],
           [0. , 0. , 1. ]])
    """
    horizon = None if horizon is None else checks.years("horizon", horizon)
    default = None if default is None else checks.instance("default", default, str, "the header of a column")
    table = StateTable(path, decimal=decimal, encoding=encoding, sheet=sheet)
    labels, columns = _columns(table)
    withdrawn = [key for key in columns if WITHDRAWN.fullmatch(key)]
    named = {key: state_name(table.header[i]) for key, i in columns.items() if key not in withdrawn}
    end = _named_default(table, named, default)
    rows = _rows(table, labels, columns, named)
    keys = _states(table, named, rows, end)
    used = [columns[key] for key in (*keys, *withdrawn)]
    table.note_unused([*used, -1 if labels is None else labels])
    living = [key for key in keys if key != end]
    shares = _probabilities(table, [rows[key] for key in living], used)[:, : len(keys)]
    matrix = np.eye(len(keys))
    for key, kept in zip(living, shares, strict=True):
        if not kept.any():
            raise table.error(rows[key], None, "every rating was withdrawn. Take out this row and its column.")
        matrix[keys.index(key)] = kept / kept.sum()
    if withdrawn:
        names = some(table.header[columns[key]] for key in withdrawn)
        table.note(f"Withdrawn ratings ({names}) are shared among the other states in proportion.")
    if end:
        _note_default(table, named[end], rows.get(end), [columns[key] for key in (*living, *withdrawn)])
    elif all(map(str.isdigit, keys)) and matrix[-1, -1] == 1:
        end = keys[-1]
        table.note(f"The last state, {named[end]}, is never left, and is taken to be default.")
    else:
        table.note("No state is taken to be default. Name one with default=.")
    years = horizon or _horizon(table)
    states = tuple(named[key] for key in keys)
    return Transitions(states, tuple(map(tuple, matrix.tolist())), end and named[end], years, tuple(table.notes))


def _columns(table: Table) -> tuple[int | None, dict[str, int]]:
    """The column that names the rows, if there is one, and the other columns by their keys."""
    if len(table.header) > _WIDEST:
        raise InputError(f"{table.source} has {len(table.header):,} columns. A chain has {MOST_STATES} states at most.")
    if any(cells.numbers(name)[0] and not name.isdigit() for name in map(state_name, table.header)):
        raise InputError(f"{table.source} has no header that names its states. Add one, such as: From/to,A,B,D.")
    keys = [state_key(name) for name in table.header]
    labels = _label_column(table, keys)
    if labels is None and len({key.isdigit() for key in keys if key and not WITHDRAWN.fullmatch(key)}) > 1:
        raise InputError(f"{table.source} has headers that are not all numbers or all names: {some(table.header)}.")
    columns: dict[str, int] = {}
    for i in (i for i in range(len(keys)) if i != labels):
        if keys[i] and columns.setdefault(keys[i], i) != i:
            raise InputError(f"{table.source} has two columns for {table.header[i][:60]}. Keep one.")
    return labels, columns


def _label_column(table: Table, keys: list[str]) -> int | None:
    """The column whose cells name the most headers. If it has only numbers, they must name most rows."""
    rows = table.rows[:_WIDEST]
    named = [len({state_key(table.text(row, i)) for row in rows} & set(keys) - {""}) for i in range(len(keys))]
    best = named.index(max(named))
    if any((text := table.text(row, best)) and not cells.numbers(text)[0] for row in rows):
        return best
    return best if 2 * named[best] > len(rows) and not keys[best].isdigit() else None


def _named_default(table: Table, named: dict[str, str], given: str | None) -> str | None:
    """The key of the default state, if the user or a header names it."""
    if given is not None:
        return state_key(given if state_key(given) in named else checks.choice("default", given, named.values()))
    found = [key for key in named if DEFAULT.fullmatch(key)]
    if len(found) > 1:
        names = some(named[key] for key in found)
        raise AmbiguityError(f"{table.source} has several columns of default: {names}. Add them up, or give default=.")
    return found[0] if found else None


def _rows(table: Table, labels: int | None, columns: dict[str, int], named: dict[str, str]) -> dict[str, Row]:
    """The row of each state that has one. Rows with no labels are in the order of the columns."""
    for row in table.rows:
        table.check(row)
    if labels is None:
        if len(table.rows) > len(named):
            raise table.error(
                table.rows[len(named)], None, "there are more rows than states. Start each with its state."
            )
        table.note("The rows have no labels, and are taken in the order of the columns.")
        return dict(zip(named, table.rows, strict=False))
    rows: dict[str, Row] = {}
    aside = []
    for row in table.rows:
        key = state_key(label := table.text(row, labels))
        texts = [text for i in columns.values() if (text := table.text(row, i))]
        if not key and all(text.startswith("(") for text in texts):
            table.note("Rows in brackets, such as standard deviations, are passed over.")
        elif WITHDRAWN.fullmatch(key) or (key not in named and not any(map(cells.is_figure, texts))):
            aside.append(f"{row.line} ({label[:30]})")
        elif key not in named:
            reason = f"{checks.show(str(label))} is none of the columns' states, {some(named.values(), 30)}."
            raise table.error(row, labels, f"{reason} Spell the rows and the columns alike.")
        elif rows.setdefault(key, row) is not row:
            raise table.error(row, labels, f"row {rows[key].line} is for {label} too. Keep one table, of one horizon.")
    if aside:
        table.note(f"Rows passed over as withdrawn ratings or remarks: {some(aside)}.")
    return rows


def _states(table: Table, named: dict[str, str], rows: dict[str, Row], end: str | None) -> list[str]:
    """The keys of the columns that are states. Others, such as a total or a count of issuers, have no row."""
    for key, name in named.items():
        if key not in rows and key != end and (is_rating(key) or key.isdigit()):
            raise InputError(f"{table.source} has no row for {name}. Add it, or give default= if that is default.")
    keys = [key for key in named if key in rows or key == end]
    if not 2 <= len(keys) <= MOST_STATES:
        raise InputError(
            f"{table.source} is no table of transitions between 2 to {MOST_STATES} states, with the same names down "
            f"and across. Its columns are: {some(filter(None, table.header), 30)}."
        )
    return keys


def _probabilities(table: Table, rows: list[Row], columns: list[int]) -> Array:
    """The cells as decimals, in the unit in which the rows add up."""
    marked, bare = np.zeros((2, len(rows), len(columns)))
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            if (found := table.number(row, column)) is None:
                table.note("Empty cells and dashes are taken as 0.")
            elif found[0] < 0:
                raise table.error(row, column, f"{found[0]:g} is below zero, so is no probability. Mend it.")
            else:
                marked[i, j], bare[i, j] = found[0] * _MARKS[found[1]], 0 if found[1] else found[0]
    readings = {unit: marked + bare / per_one for unit, per_one in _PER_ONE.items()}
    unit = min(readings, key=lambda unit: float(np.median(np.abs(readings[unit].sum(axis=1) - 1))))
    shares: Array = readings[unit]
    table.note(f"Probabilities are in {unit}, by the rows' sums." if bare.any() else "Units are marked in the cells.")
    gaps, rounding = shares.sum(axis=1) - 1, printed_unit(shares, coarsest=_COARSEST_UNIT)
    for row, gap, numbers in zip(rows, gaps, shares, strict=True):
        if not is_rounding(
            gap, len(columns) if rounding < _COARSEST_UNIT else int(np.count_nonzero(numbers)), rounding
        ):
            unused = "".join(f" {note}" for note in table.notes if note.startswith("Columns passed over"))
            raise table.error(
                row,
                None,
                f"it adds up to {100 * (1 + gap):.6g}%, not 100%. A row needs all the probabilities from its state, "
                f"with those of default (default= names its column) and of withdrawal (NR).{unused}",
            )
    if (largest := np.abs(gaps).max()) > FINEST_UNIT / 2:
        table.note(f"Rows are up to {100 * largest:.2g}% from 100% by rounding, and are scaled to add up.")
    return shares


def _note_default(table: Table, name: str, row: Row | None, others: list[int]) -> None:
    if row is None:
        table.note(f"Default is {name}. A row is added for it, which never leaves it.")
    elif any((table.number(row, i) or (0, None))[0] for i in others):
        table.note(f"Default is {name}. Row {row.line} leaves it, and is replaced by one that does not.")
    else:
        table.note(f"Default is {name}.")


def _horizon(table: StateTable) -> float:
    """The years that the text above the table states, or 1."""
    text = cells.plain(table.heading)
    lengths = _LENGTH.findall(text)
    found = {(_COUNTS.get(count) or float(count.replace(",", "."))) / _PER_YEAR[unit[0]] for count, unit in lengths}
    found = found or {_PERIODS[word] for word in re.findall(r"[a-z]+(?:-annual)?", text) if word in _PERIODS}
    if len(found) > 1 or 0 in found:
        years = some(f"{length:g}" for length in sorted(found))
        raise AmbiguityError(f"{table.source} may be for any of these years: {years}. Say which with horizon=.")
    if not found:
        table.note("The table states no horizon, so it is taken to be 1 year. For another give horizon=.")
        return 1.0
    table.note(f"The horizon in years is {min(found):g}, as the title says.")
    return float(min(found))
