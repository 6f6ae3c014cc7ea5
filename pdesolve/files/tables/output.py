"""Tables that are written whole or not at all, and never over an input."""

import csv
import datetime as dt
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import PathLike, as_path, check_destination, failure
from pdesolve.inputs.paths import write_whole as write_whole

Rows = Sequence[Mapping[str, object]]
Plain = str | float | dt.date | None

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
_FORMULA = re.compile(r"\s*[=+@-]\s*\S")
_UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""Characters that XML, and so a workbook, cannot hold."""

# The widths of a workbook's columns, in characters, are chosen by eye.
_NARROWEST, _NUMBER_WIDTH, _WIDEST_RESULT, _WIDEST_NOTE, _PADDING = 6, 12, 60, 160, 2
_ROWS_MEASURED = 1000


def check_table_destination(
    path: PathLike, *, inputs: Iterable[PathLike] = (), suffixes: Sequence[str] = TABLE_SUFFIXES
) -> None:
    """Refuse now what `write_table` would refuse later."""
    check_destination(path, inputs=inputs)
    if as_path(path).suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}: end it in {', '.join(suffixes)}.")


def write_table(
    path: PathLike,
    rows: Rows,
    *,
    notes: Sequence[str] = (),
    totals: Mapping[str, object] | None = None,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write rows in the format of the suffix. CSV and TSV have no place for the notes and the totals."""
    check_table_destination(path, inputs=inputs)
    suffix = as_path(path).suffix.lower()
    if suffix == ".xlsx":
        try:
            data = _workbook(rows, notes, totals or {})
        except OSError as error:  # openpyxl keeps each sheet in a temporary file
            raise failure(path, error) from None
    elif suffix == ".json":
        content: dict[str, object] = {"notes": list(notes), "rows": [_plain_row(row) for row in rows]}
        if totals:
            content["totals"] = _plain_row(totals)
        data = (json.dumps(content, default=str, ensure_ascii=False) + "\n").encode(errors="replace")
    else:  # without a byte-order mark, Excel takes accents for a code page
        text = csv_text(rows, delimiter="\t" if suffix == ".tsv" else ",")
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    write_whole(path, data)


def csv_text(rows: Rows, *, delimiter: str = ",") -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in line]
        for line in _lines(rows)
    )
    return text.getvalue()


def _plain(value: object) -> Plain:
    """Text, a finite number, a date or nothing."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | dt.date):
        return value
    return _UNWRITABLE.sub("\ufffd", str(value)).replace("\r", " ")


def _plain_row(row: Mapping[str, object]) -> dict[str, Plain]:
    return {name: _plain(value) for name, value in row.items()}


def _lines(rows: Rows) -> list[list[Plain]]:
    """A header of every key in order of appearance, then the values."""
    keys = dict.fromkeys(key for row in rows for key in row)
    body = ([_plain(row.get(key)) for key in keys] for row in rows)
    return [[_plain(key) for key in keys], *body] if keys else []


def _workbook(rows: Rows, notes: Sequence[str], totals: Mapping[str, object]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def add_sheet(title: str, lines: list[list[Plain]], widest: int) -> None:
        def inert(value: Plain) -> object:
            if not (isinstance(value, str) and value.startswith(("=", "#"))):
                return value
            cell = WriteOnlyCell(sheet, value)
            cell.data_type = "s"  # neither a formula nor an error code
            return cell

        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, column in enumerate(zip(*lines[:_ROWS_MEASURED], strict=True), start=1):
            width = max(_NUMBER_WIDTH if isinstance(cell, float) else len(str(cell or "")) for cell in column)
            sheet.column_dimensions[get_column_letter(index)].width = min(max(width, _NARROWEST), widest) + _PADDING
        for line in lines:
            sheet.append([inert(value) for value in line])

    add_sheet("Results", _lines(rows), widest=_WIDEST_RESULT)
    if notes:
        add_sheet("Notes", _lines([{"Notes": note} for note in notes]), widest=_WIDEST_NOTE)
    if totals:
        add_sheet("Totals", _lines([{"total": k, "amount": v} for k, v in totals.items()]), widest=_WIDEST_RESULT)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
