"""Which rows of a file are its titles, its header, its data and its remarks."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.headers import Vocabulary
from pdesolve.files.tables.rows import HEADER_WITHIN, Row

_TOTAL = re.compile(r"(grand|sub|portfolio|fund)?(totals?|sum|summe|average|mean)")
_REMARK = re.compile(r"[*©]|#( |$)|(sources?|notes?|disclaimer|copyright|generated|exported)\b")
_SERIES_CODE = re.compile(r"series ?(id|code|key)|mnemonic")
_OF_SERIES = re.compile(
    rf"{_SERIES_CODE.pattern}|title|description|frequency|type|units?|source|multiplier|currency|last ?updated?"
    r"|(publication|release) ?date"
)
"""The labels of the rows that describe each series, in a statistical office's download."""


class Layout(NamedTuple):
    """`captions` are the rows below the header that say more of each column, such as its unit."""

    titles: list[Row]
    header: Row
    captions: list[Row]
    data: list[Row]
    remarks: list[Row]


def lay_out(rows: list[Row], vocabulary: Vocabulary) -> Layout:
    """The header is the row that looks most like one, joined to the row above or below if that looks more so."""
    merits = [(_merit(row.cells, vocabulary), len(row.cells) > 1) for row in rows[:HEADER_WITHIN]]
    top = merits.index(max(merits))
    header, start, end = rows[top], top, top + 1
    for first in range(max(top - 1, 0), min(top + 1, len(rows) - 1)):
        upper, lower = rows[first].cells, rows[first + 1].cells
        joined = [" ".join(pair).strip() for pair in zip_longest(upper, lower, fillvalue="")]
        if vocabulary.score(joined) > vocabulary.score(header.cells) and not any(map(cells.is_figure, upper + lower)):
            header, start, end = Row(rows[first].line, joined), first, first + 2
    layout = Layout(rows[:start], header, [], [], [])
    for row in rows[end:]:
        if not (layout.data or layout.remarks or row.fault) and _is_caption(row.cells, vocabulary):
            layout.captions.append(row)
        elif row.cells == header.cells or _is_remark(row):
            layout.remarks.append(row)
        else:
            layout.data.append(row)
    return layout


def _merit(row: Sequence[str], vocabulary: Vocabulary) -> float:
    """How much a row looks like the header. The codes of series may look like tenors, and count for little."""
    if len(row) == 2 and cells.tenor(row[0]) and not cells.is_figure(row[0]) and cells.numbers(row[1])[0]:
        return 0  # a tenor and its quote
    score = vocabulary.score(row)
    is_codes = any(map(_SERIES_CODE.fullmatch, map(cells.key, row))) and not any(map(vocabulary.meaning, row))
    return min(score, 1) if is_codes else score


def _is_caption(row: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a row has a label such as "Unit:", or has no figures and holds units or heads the dates."""
    if vocabulary.tenors and any(_OF_SERIES.fullmatch(cells.key(cell)) for cell in row):
        return True
    if any(cell.endswith(":") for cell in row) and not any(map(cells.dates, row)):
        return True
    units = any(not cells.is_blank(cell) and not headers.without_units(cell) for cell in row)
    dates = any((vocabulary.meaning(cell) or ("",))[0] == "date" for cell in row)
    return (units or dates) and not any(map(cells.is_figure, row))


def _is_remark(row: Row) -> bool:
    """Whether a row is a lone piece of text, a labelled remark, or a total."""
    filled = [cell for cell in row.cells if not cells.is_blank(cell)]
    if len(filled) <= 1 and not row.fault:
        return not any(map(cells.is_figure, filled))
    if not row.fault and _REMARK.match(filled[0].lower()):
        return filled[0].endswith(":") or sum(map(cells.is_figure, filled)) < 2
    labels = (cell for cell in filled if not cells.numbers(cell)[0])
    return bool(_TOTAL.fullmatch(cells.key(next(labels, "")))) and not any(labels)
