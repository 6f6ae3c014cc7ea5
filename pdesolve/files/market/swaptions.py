"""Swaption volatilities from a table: a matrix of expiries and tenors, or one quote a row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pdesolve.files.market.tenors import Tenor, tenors_across
from pdesolve.files.market.volatilities import Volatilities
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.headers import MAP_IT, Vocabulary
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Source, Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_MEANINGS = ("date", "currency", "tenor", "swap-tenor", "expiry", "volatility")
_CODE = re.compile(r"(\d+ ?[wmy]?[a-z]{0,5}?) ?(?:[x×*/]|into|(?<=[wmy])-?) ?(\d+ ?(?:y[a-z]*)?)")
"""An expiry and a tenor in one cell: 1Y x 5Y, 3M10Y or 1x5."""

_LONGEST = 100
"""Years, of an expiry or a tenor."""

_CORNER_SCORE = 1.5
"""What one known header scores."""


class SwaptionQuotes(list[tuple[float, float, float]]):
    """Quotes `(expiry, tenor, normal volatility)` in order of expiry and tenor, with `notes` on how they were read."""

    notes: tuple[str, ...]


class _Place(NamedTuple):
    """Where in a table the quote of one swaption stands."""

    expiry: float
    tenor: float
    row: Row
    column: int


class _SwaptionVocabulary(Vocabulary):
    def score(self, row: Sequence[str]) -> float:
        """More for a corner followed by tenors, which may be bare numbers while the rows below start with 1Y."""
        filled = [cell for cell in row[1:200] if cell]
        is_top = filled and not cells.tenor(row[0]) and all(cell.isdigit() or _is_written(cell) for cell in filled)
        is_top = is_top and len({cell.isdigit() for cell in filled}) == 1 and not cells.is_figure(row[0])
        return super().score(row) + (_CORNER_SCORE if is_top and not _CODE.fullmatch(cells.plain(row[0])) else 0)


def read_swaptions(
    path: Source,
    *,
    units: str | None = None,
    columns: Mapping[str, object] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SwaptionQuotes:
    """The normal volatilities of at-the-money swaptions, from a matrix or from one quote a row.

    A matrix has expiries down and tenors across. The options are needed only where the table leaves a doubt, and an
    error then names the one to set.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, or a pandas DataFrame.
    units
        "percent", "bp" or "decimal".
    columns
        "expiry", "swap-tenor", "volatility", a tenor or "ignore" for each header that is not understood.
    decimal
        The decimal mark, "." or ",".
    encoding
        The code page of a text file that is not Unicode.
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    SwaptionQuotes
        A list of `(expiry, tenor, normal volatility)`, in years and decimals, with `notes`.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in two ways, or has lognormal volatilities.

    Examples
    --------
    >>> import pandas as pd
    >>> ps.read_swaptions(pd.DataFrame({"expiry": ["6M", "2Y"], "5Y": [105, 98], "10Y": [96, None]}))
    [(0.5, 5.0, 0.0105), (0.5, 10.0, 0.0096), (2.0, 5.0, 0.0098)]
    """
    table = Table(path, _SwaptionVocabulary(_MEANINGS, columns), decimal=decimal, encoding=encoding, sheet=sheet)
    for row in table.rows:
        table.check(row)
    _check_one_market(table)
    places, keys = _in_rows(table) or _in_matrix(table)
    quoted = sorted({place.column for place in places})
    table.note_unused([*keys, *quoted])
    for i, header in enumerate(table.header):
        if not header and i not in (*keys, *quoted) and any(table.text(row, i) for row in table.rows):
            table.note(f"Column {i + 1} has no header, and is passed over.")
    volatilities = Volatilities(table, quoted, " ".join([*table.title, *(table.labels[i] for i in keys)]), units)
    found: dict[tuple[float, float], tuple[float, _Place]] = {}
    empty = []
    for place in places:
        name = f"{Tenor(place.expiry)} into {Tenor(place.tenor)}"
        if (volatility := volatilities.read(place.row, place.column)) is None:
            empty.append(name)
            continue
        first, other = found.setdefault((place.expiry, place.tenor), (volatility, place))
        if first != volatility:
            where = f"column {table.header[other.column]}" if other.row is place.row else f"row {other.row.line}"
            raise table.error(place.row, place.column, f"{where} has another quote for {name}. Keep one of the two.")
    if not found:
        raise InputError(f"{table.source} has no quotes.")
    if empty:
        table.note(f"Swaptions with no quote: {some(empty)}.")
    quotes = SwaptionQuotes((*key, found[key][0]) for key in sorted(found))
    expiries, tenors = (some(map(Tenor, sorted({key[i] for key in found})), 20) for i in (0, 1))
    quotes.notes = (f"Expiries: {expiries}. Tenors: {tenors}.", *table.notes)
    return quotes


def _check_one_market(table: Table) -> None:
    for meaning in ("date", "currency"):
        column = table.columns.get(meaning)
        if len(found := dict.fromkeys(filter(None, (table.text(row, column) for row in table.rows)))) > 1:
            raise InputError(f"{table.source} has quotes of more than one {meaning}: {some(found)}. Keep one.")


def _in_rows(table: Table) -> tuple[list[_Place], list[int]] | None:
    """The places of a table with one quote a row, and the columns that name the swaptions. None for a matrix."""
    expiry, volatility = table.columns.get("expiry"), table.columns.get("volatility")
    tenor = table.columns.get("swap-tenor", table.columns.get("tenor"))
    if expiry is not None and tenor is not None:
        keys, terms = [expiry, tenor], list(zip(_years(table, expiry), _years(table, tenor), strict=True))
    elif volatility is not None and (coded := _coded(table, volatility)):
        keys, terms = coded
    else:
        return None
    if volatility is None:
        raise table.lacks("column that means volatility, for normal volatilities")
    return [_Place(*term, row, volatility) for term, row in zip(terms, table.rows, strict=True)], keys


def _coded(table: Table, volatility: int) -> tuple[list[int], list[tuple[float, float]]] | None:
    """The column whose cells each name an expiry and a tenor, and what they name."""
    for i in range(volatility):
        codes = (_CODE.fullmatch(cells.plain(table.text(row, i))) for row in table.rows)
        parts = ((cells.tenor(code[1].strip()), cells.tenor(code[2].strip())) for code in codes if code)
        terms = [(expiry[0], tenor[0]) for expiry, tenor in parts if expiry and tenor]
        if len(terms) == len(table.rows):
            return [i], terms
    return None


def _in_matrix(table: Table) -> tuple[list[_Place], list[int]]:
    """The places of a matrix, and the column that names its rows."""
    turned = "swap-tenor" in table.columns
    side = table.columns.get("swap-tenor" if turned else "expiry")
    if side is None:
        filled = [i for i in range(len(table.header)) if any(table.text(row, i) for row in table.rows)]
        written = [i for i in filled if any(_is_written(table.text(row, i)) for row in table.rows)]
        side = (written or filled or [0])[0]
    corner = table.header[side]
    if not corner:  # so that it is not taken for a column of issuers
        table.header[side] = "expiry"
    across = tenors_across(table, wanted="swap|tenor|tail|normal|atm", foreign="spread|strike")
    if not across or side in across:
        raise table.lacks("matrix with expiries down and tenors across, nor columns for expiry, tenor and volatility")
    if not table.vocabulary.mapped(corner) and (turned or re.match("swap |tenor|tail", headers.words(corner))):
        raise AmbiguityError(
            f"{table.source}: the column {corner[:60]} may hold expiries or the swaps' tenors. "
            f"Give it the meaning expiry or swap-tenor with {MAP_IT}."
        )
    places = [
        _Place(*((years, down) if turned else (down, years)), row, i)
        for row, down in zip(table.rows, _years(table, side), strict=True)
        for i, years in across.items()
    ]
    return places, [side]


def _years(table: Table, column: int) -> Iterator[float]:
    """The years in each cell of a column. Bare numbers are years, unless the header names another unit."""
    named = re.search(r"\b(year|month|week|day)s?\b|\b(m|y)$", headers.words(table.labels[column]))
    bare = [found[0] for row in table.rows if (found := _bare(table, row, column))]
    if not named and 12 in bare and all(count % 6 == 0 for count in bare if count > 6):
        raise AmbiguityError(f"{table.source}: {table.header[column]} may not count years. Write 12M or 12Y.")
    for row in table.rows:
        text = table.text(row, column)
        if number := _bare(table, row, column):
            years = number[0] / cells.PER_YEAR[named[0][0] if named else "y"]
        else:
            tenor = None if text.startswith("-") or _CODE.fullmatch(cells.plain(text)) else cells.tenor(text)
            years = tenor[0] if tenor else 0
        if not 0 < years <= _LONGEST:
            reason = f"{checks.show(str(text))} is not a length of up to {_LONGEST} years, such as 6M, 5Y or 0.5."
            raise table.error(row, column, reason)
        yield years


def _bare(table: Table, row: Row, column: int) -> tuple[float, str | None] | None:
    return table.number(row, column) if cells.numbers(table.text(row, column))[0] else None


def _is_written(text: str) -> bool:
    """Whether a cell is a tenor with its unit."""
    return bool(cells.tenor(text)) and not cells.is_figure(text)
