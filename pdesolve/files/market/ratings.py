"""The names of ratings, and how a table of transitions between them is laid out."""

import re
from collections.abc import Sequence

from pdesolve.files.tables import cells
from pdesolve.files.tables.headers import Vocabulary
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Source, Table

DEFAULT = re.compile(r"[sr]?d|[sr]d/d|d/[sr]d|def\.?|default(s|ed)?|d\(default\)|default\(d\)")
WITHDRAWN = re.compile(r"n\.?r\.?|w\.?r\.?|wd|nr/wr|wr/nr|withdrawn|withdrawals?|notrated|unrated|ratingwithdrawn")
_GRADE = r"(a{1,3}|b{1,3}|c{1,3}|baa?|caa?)([-+123]|\(?(high|low|h|l)\)?)?"
RATING = re.compile(rf"{_GRADE}(([-/_]|to){_GRADE})*")
"""These three match the `state_key` of a name."""

_DECORATION = re.compile(r"^(to|from)\b[ :]*(?=\S)|\s*[(\[]?%[)\]]?$|[*†‡]+$", re.IGNORECASE)
_WORD_SCORE = 0.1
"""What any short name scores as a header, beside 1 for a rating."""

_MOST_WORDS = 3
_WIDEST = 200
"""No more cells of a row are looked at, in the search for the header."""


def state_name(text: str) -> str:
    """A header or a row's label, without a unit, a footnote's mark, or "to" and "from". 1.0 is 1."""
    values, unit = cells.numbers(text)
    if not unit and (number := next(iter(values.values()), None)) is not None and number.is_integer() and number >= 0:
        return str(int(number))
    return _DECORATION.sub("", text).replace("−", "-").replace("–", "-")


def state_key(text: str) -> str:
    """What two spellings of a state have in common. Unlike other keys it keeps a notch's sign."""
    return "".join(cells.plain(state_name(text)).split())


def is_rating(text: str) -> bool:
    """Whether a text is a rating on an agency's scale, a default or a withdrawal."""
    key = state_key(text[:60])
    return any(pattern.fullmatch(key) for pattern in (RATING, DEFAULT, WITHDRAWN))


class _StateVocabulary(Vocabulary):
    def score(self, row: Sequence[str]) -> float:
        """How much a row looks like the names of states: ratings, numbers that count up, or other short names."""
        names = [state_name(cell) for cell in row[1:_WIDEST] if not cells.is_blank(cell)]
        if figures := [name for name in names if cells.numbers(name)[0]]:
            counts = any(figures == [str(first + i) for i in range(len(figures))] for first in (0, 1, 2))
            may_be_data = len(figures) < 3 and row[0] and not cells.is_figure(row[0])  # such as: gone, 0, 1
            return 0 if not counts else _WORD_SCORE / 2 if may_be_data else len(figures)
        return round(sum(1 if is_rating(name) else _WORD_SCORE * (name.count(" ") < _MOST_WORDS) for name in names), 2)


class StateTable(Table):
    """A table whose headers are states. `heading` is all the text above its first row of data."""

    def __init__(self, path: Source, *, decimal: str | None, encoding: str | None, sheet: str | None) -> None:
        self._lines: list[Row] = []
        super().__init__(path, _StateVocabulary((), None), decimal=decimal, encoding=encoding, sheet=sheet)
        above = (row for row in self._lines if row.line < self.rows[0].line)
        self.heading = " | ".join(cell for row in above for cell in row.cells if not cells.is_figure(cell))

    def _read(self, path: Source, encoding: str | None, sheet: str | None) -> list[Row]:
        """The rows, also of a table copied from a page, and with a corner if the header has none."""
        rows = super()._read(path, encoding, sheet)
        if sum(len(row.cells) == 1 for row in rows) > len(rows) / 2:
            rows = [_split_at_spaces(row) for row in rows]
        self._lines = [
            row._replace(cells=["", *row.cells]) if _lacks_corner(row, rows[i + 1 : i + 3]) else row
            for i, row in enumerate(rows)
        ]
        return self._lines


def _split_at_spaces(row: Row) -> Row:
    """A line as cells, if all its words but the first are ratings, numbers or dashes."""
    words = row.cells[0].split()
    fits = all(is_rating(word) or cells.numbers(word)[0] or cells.is_blank(word) for word in words[1:])
    return row._replace(cells=words) if len(row.cells) == 1 and len(words) > 2 and fits else row


def _lacks_corner(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row of names starts with the label of a row below that is one cell longer."""
    first = state_key(row.cells[0])
    longer = any(len(other.cells) == len(row.cells) + 1 and state_key(other.cells[0]) == first for other in below)
    return bool(first) and longer and not any(map(cells.is_figure, row.cells))
