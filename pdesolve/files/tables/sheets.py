"""The rows of an xlsx workbook or a pandas DataFrame, whose cells have types, as text."""

import datetime as dt
import functools
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, cast

from pdesolve.files.tables import cells
from pdesolve.files.tables.rows import HEADER_WITHIN, Row, Score, best_score, check_size, tidy
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

if TYPE_CHECKING:
    from openpyxl.cell.cell import Cell, MergedCell
    from openpyxl.worksheet.worksheet import Worksheet
    from pandas import DataFrame

MOST_UNZIPPED = 500_000_000
_YEARS_OF_DATES = range(1910, 2401)
"""A date in another year is a number, below 3,654 or above 182,987, that has a date's format."""

_LITERAL = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(rf"({_LITERAL.pattern})|[_*].")
"""In a number's format, _% leaves the room of a percent sign and shows none."""

_UNSAVED = "a formula has no saved value. Open the workbook, recalculate and save it"


def is_frame(source: object) -> bool:
    """Whether this is a DataFrame. pandas is optional and slow to import, and is loaded already if it is one."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def frame_rows(frame: "DataFrame", source: str) -> list[Row]:
    """The header and the rows, numbered as in a spreadsheet. Any index but a plain count is a column."""
    check_size(source, rows=len(frame), columns=len(frame.columns), size=frame.size)
    pandas, index = sys.modules["pandas"], frame.index
    named = [(name, column) for name, column in frame.items()]
    if any(index.names) or not index.equals(pandas.RangeIndex(len(frame))):
        named[:0] = [(name, index.get_level_values(i)) for i, name in enumerate(index.names)]

    def text(value: object) -> str:
        if isinstance(value, tuple):  # a header of several levels
            return " ".join(filter(None, map(text, value)))
        return "" if pandas.isna(value) is True else _as_text(value)

    columns = (
        [re.sub(r"Unnamed: \w+ ?", "", text(name)), *map(text, column.to_numpy(object))] for name, column in named
    )
    return [Row(line, list(row)) for line, row in enumerate(zip(*columns, strict=True), start=1) if any(row)]


def workbook_rows(data: bytes, source: str, score: Score, wanted: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the sheet that is wanted, or that has the best header, and a note on which it is."""
    import openpyxl

    @functools.cache
    def formulas(title: str) -> set[tuple[int | None, int | None]]:
        """Where a sheet has formulas. It takes a second reading, so it is asked only of cells with no value."""
        with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as written:
            return {(c.row, c.column) for row in _cells(written[title], source) for c in row if c.data_type == "f"}

    def rows(sheet: "Worksheet") -> Iterator[Row]:
        for line, row in enumerate(_cells(sheet, source), start=1):
            found = [_shown(cell, book.epoch) for cell in row]
            for i, cell in enumerate(row):
                stored = cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
                if stored and (cell.row, cell.column) in formulas(sheet.title):
                    found[i] = cells.UNSAVED
            if any(found):
                yield Row(line, found, _UNSAVED if cells.UNSAVED in found else None)

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_UNZIPPED:
            raise InputError(f"{source} unzips to more than the limit of {MOST_UNZIPPED / 1e6:g} MB.")
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and extensions, which are not read
            closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            sheets = cast("list[Worksheet]", book.worksheets)
            sheet = _choose_sheet(
                sheets, source, lambda sheet: best_score(islice(rows(sheet), HEADER_WITHIN), score), wanted
            )
            notes = [f"Read the sheet {sheet.title!r}."] if wanted or len(book.worksheets) > 1 else []
            return list(rows(sheet)), notes
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, in XML or anywhere in openpyxl
        raise InputError(f"{source} is damaged, or is no xlsx workbook. Save it as .xlsx or CSV.") from error


def _choose_sheet(
    sheets: list["Worksheet"], source: str, merit: Callable[["Worksheet"], float], wanted: str | None
) -> "Worksheet":
    if len(sheets) == 1:
        return sheets[0]
    if wanted is None:
        scores = {sheet: merit(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
        found = [sheet for sheet, value in scores.items() if value >= min(3, max(scores.values()))]
    else:
        found = [sheet for sheet in sheets if cells.plain(sheet.title) == cells.plain(str(wanted))]
    if len(found) != 1:
        trouble = "several sheets" if wanted is None else f"no sheet {checks.show(wanted)}"
        titles = ", ".join(sheet.title for sheet in sheets)
        raise InputError(f"{source} has {trouble}. Choose with sheet= (--sheet) from: {titles}.")
    return found[0]


def _cells(sheet: "Worksheet", source: str) -> Iterator[tuple["Cell | MergedCell", ...]]:
    sheet.reset_dimensions()  # type: ignore[attr-defined]  # the size that a sheet declares is often wrong
    size = 0
    for line, row in enumerate(sheet.iter_rows(), start=1):
        size += len(row)
        check_size(source, rows=line, size=size)
        yield row


def _shown(cell: "Cell | MergedCell", epoch: dt.datetime) -> str:
    """A cell as text: at full precision, but with the percent sign that its format shows."""
    value = cell.value
    if isinstance(value, dt.time | dt.timedelta) or (isinstance(value, dt.date) and value.year not in _YEARS_OF_DATES):
        from openpyxl.utils.datetime import to_excel

        number = to_excel(value, epoch)  # type: ignore[no-untyped-call]
        return cells.ShownAsDate(f"{round(number, 7):.15g}")  # times are kept to a millisecond
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _as_text(value)
    style = _PADDING.sub(r"\1", cell.number_format or "")
    if "%" in _LITERAL.sub("", style):
        value *= 100
    unit = "%" if "%" in style else "bp" if "bp" in style else ""
    return cells.Stored(f"{value:.15g}{unit}")


def _as_text(value: object) -> str:
    if isinstance(value, dt.date):
        return value.isoformat()[:19].removesuffix("T00:00:00")
    if isinstance(value, Real) and not isinstance(value, bool):
        return cells.Stored(f"{value:.15g}" if isinstance(value, float) else value)
    return "" if value is None else tidy(str(value))
