"""A table: its header found, its remarks set aside, and its cells read by the evidence of the whole file."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from pdesolve.files.tables import cells, headers, sheets, sides
from pdesolve.files.tables.headers import MAP_IT, Vocabulary
from pdesolve.files.tables.layout import Layout, lay_out
from pdesolve.files.tables.rows import Row, text_rows
from pdesolve.files.tables.text import decode, read_bytes
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "PathLike | DataFrame"

_ORDER_OPTION = "day_first=True or False (--day-first, --month-first)"
_MARK_OPTION = 'decimal="." or "," (--decimal)'
_OF_VALUE = re.compile(
    r"\b(accru\w*|call\w*|puts?|coupon|cpn|redemption|reset|float\w*|index|margin|floor|cap|factor|freq\w*|basis"
    r"|day ?count|convention|dirty|upfront|recovery|effective date|settle\w*|ex div\w*|quantity|compound\w*)\b"
)
"""Words in the header of a column that may hold terms."""


class AmbiguityError(InputError):
    """The file can be read in two ways, so no row of it is safe until an option settles which."""


def some(items: Iterable[object], most: int = 12) -> str:
    """A list for a message, cut short if it is long."""
    texts = [str(item)[:60] for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


class Table:
    """`rows` under a `header`, with `columns` giving the position of each meaning that was found."""

    def __init__(
        self,
        path: Source,
        meanings: Sequence[str] | Vocabulary,
        *,
        columns: Mapping[str, object] | None = None,
        day_first: bool | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        frame_name: str = "The DataFrame",
    ) -> None:
        if day_first is not None:
            checks.instance("day_first", day_first, bool, "True or False")
        self._order = {None: None, True: "day", False: "month"}[day_first]
        self._mark = None if decimal is None else checks.choice("decimal", decimal, ".,")
        self._votes: dict[tuple[object, int | None], Counter[str]] = {}
        self.usual_order: str | None = None
        """The order of day and month in the file's layout, for dates that give no evidence."""

        self.source = frame_name if sheets.is_frame(path) else str(path)
        self.vocabulary = meanings if isinstance(meanings, Vocabulary) else Vocabulary(meanings, columns)
        self.notes: list[str] = []
        self._delimiter: str | None = None
        self._tickers: int | None = None
        """The column in which NA is a ticker, and not a missing value."""
        self._asks: dict[int, int] = {}
        """For each column of bids that is read as mids, that of the asks."""
        if not (rows := self._read(path, encoding, sheet)):
            raise InputError(f"{self.source} is empty.")
        layout = lay_out(rows, self.vocabulary)
        self.title = [" ".join(filter(None, row.cells)) for row in layout.titles]
        self.header_line, self.header, _ = layout.header
        for bid, ask, mid in list(sides.paired(self.header)) if self.vocabulary.tenors else ():
            if not (self.vocabulary.mapped(self.header[bid]) or self.vocabulary.mapped(self.header[ask])):
                self.header[bid], self._asks[bid] = mid, ask
        self.labels = [
            " ".join([name, *(self.text(row, i) for row in layout.captions)]) for i, name in enumerate(self.header)
        ]
        """Each header with what the rows below it add, such as a unit."""
        self.rows = self._data(layout)
        self.columns = self._find_columns()
        if {i for row in self.rows for i, text in enumerate(row.cells) if text == "NA"} == {self.columns.get("ticker")}:
            self._tickers = self.columns["ticker"]
            self.note("NA is taken for a ticker, since no other column has it for a missing value.")

    @property
    def title_date(self) -> dt.date | None:
        """The date that a title states, as in "Holdings as of May 3, 2024", if it has one reading."""
        stated = (re.search(r"(?:\bas (?:of|at)(?: date)?|^date)\W+(.*)", cells.plain(title)) for title in self.title)
        days = {day for found in stated if found for day in cells.dates(found[1]).values()}
        return days.pop() if len(days) == 1 else None

    def expect(self, day: dt.date | None) -> None:
        """Take the order of day and month that makes one of the table's dates this day, where no cell shows it."""
        texts = {self.text(row, self.columns.get("date")) for row in self.rows} if day else ()
        orders = {order for text in texts for order, read in cells.dates(text).items() if read == day}
        if len(orders) == 1:
            self.usual_order = orders.pop()

    def adopt(self, meaning: str, column: int, fits: Callable[[str], object]) -> bool:
        """Give a meaning that no header has to a column, if what it holds `fits` that meaning."""
        if meaning in self.columns or self.vocabulary.mapped(self.header[column]):
            return False
        texts = [text for row in self.rows if (text := self.text(row, column))]
        if not texts or not all(map(fits, texts)):
            return False
        self.columns = {other: i for other, i in self.columns.items() if i != column} | {meaning: column}
        self.note(f"Column {self.header[column][:60] or column + 1} is taken to hold the {meaning}.")
        return True

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_unused(self, used: Iterable[int]) -> None:
        """Name the columns that the reader passes over."""
        known = {*used, *self._asks.values()}
        unused = [i for i, name in enumerate(self.header) if i not in known and (name or self._is_filled(i))]
        terms = [i for i in unused if _OF_VALUE.search(headers.words(self.header[i])) and self._is_filled(i)]
        terms = [i for i in terms if not self.vocabulary.mapped(self.header[i])]
        if others := [self.header[i] or f"column {i + 1}" for i in unused if i not in terms]:
            self.note(f"Columns passed over: {some(others, 30)}.")
        if terms:
            named = some((self.header[i] for i in terms), len(terms))
            self.note(f"Columns passed over that may change a value: {named}. Give one its meaning with {MAP_IT}.")

    def _is_filled(self, column: int) -> bool:
        return any(self.text(row, column) for row in self.rows)

    def lacks(self, what: str) -> InputError:
        return InputError(
            f"{self.source} has no {what}. Its columns are: {some(filter(None, self.header), 30)}. "
            f"Say what one means with {MAP_IT}."
        )

    def error(self, row: Row, column: int | None, reason: str) -> InputError:
        where = "" if column is None else f", column {self.header[column][:60] or column + 1}"
        return InputError(f"{self.source}, row {row.line}{where}: {reason}")

    def check(self, row: Row) -> None:
        """Refuse a row whose cells may not be under their headers."""
        if row.fault:
            raise self.error(row, None, f"{row.fault}.")

    def text(self, row: Row, column: int | None) -> str:
        """A cell, or "" if it is missing or marked as missing."""
        text = "" if column is None or column >= len(row.cells) else row.cells[column]
        return "" if cells.is_blank(text) and (column, text) != (self._tickers, "NA") else text

    def number(self, row: Row, column: int | None) -> tuple[float, str | None] | None:
        """A number, with the unit written beside it. Where a bid and an ask stand for a quote, it is their mid."""
        if column is None or column not in self._asks:
            return self._number(row, column)
        bid, ask = self._number(row, column), self._number(row, self._asks[column])
        if not (bid and ask):
            if bid or ask:
                self.note(f"Row {row.line} has a bid or an ask alone, which is taken for the mid.")
            return bid or ask
        if bid[1] and ask[1] and bid[1] != ask[1]:
            raise self.error(row, self._asks[column], "the bid and the ask are in different units. Write them in one.")
        self.note("Quotes are the mid of bid and ask.")
        return (bid[0] + ask[0]) / 2, bid[1] or ask[1]

    def _number(self, row: Row, column: int | None) -> tuple[float, str | None] | None:
        if column is None or not (text := self.text(row, column)):
            return None
        values, unit = cells.numbers(text)
        mark = self._mark
        if isinstance(text, cells.ShownAsDate):
            self.note(f"Column {self.header[column]} has numbers in the format of a date. They are read as numbers.")
        if not mark and len(values) > 1 and values["."] != values[","]:
            usual = "." if self._delimiter == "," or ("." in text and self._delimiter != ";") else None
            mark = self._settle(_marks, row, column, usual, _MARK_OPTION)
        if not values or (mark and mark not in values):
            wanted = f"a number with the decimal mark {mark!r}" if mark else "a number"
            raise self.error(row, column, f"{checks.show(str(text))} is not {wanted}.")
        if (mark := mark or next(iter(values))) == "," and "," in text:
            self.note("Numbers have a decimal comma.")
        return values[mark], unit

    def date(self, row: Row, column: int | None, *, future: bool = False) -> dt.date | None:
        if column is None or not (text := self.text(row, column)):
            return None
        days, order = cells.dates(text, future), self._order
        if len(set(days.values())) > 1:
            usual = "day" if "." in text[:3] else self.usual_order
            order = order or self._settle(_orders, row, column, usual, _ORDER_OPTION)
            self.note(f"Dates have the {order} first.")
        if not days or (order and order not in days):
            wanted = f"a date with the {order} first" if days else "a date"
            raise self.error(row, column, f"{checks.show(str(text))} is not {wanted}.")
        return days[order or next(iter(days))]

    def _settle(
        self, read: Callable[[str], Mapping[str, object]], row: Row, column: int, usual: str | None, option: str
    ) -> str:
        """The reading that the cells with only one reading agree on: in the column, else in the file."""
        for scope in (column, None):
            if (read, scope) not in self._votes:
                part = slice(None) if scope is None else slice(scope, scope + 1)
                found = map(read, {cell for other in self.rows for cell in other.cells[part]})
                self._votes[read, scope] = Counter(next(iter(ways)) for ways in found if len(ways) == 1)
            if votes := self._votes[read, scope]:
                reading, count = votes.most_common(1)[0]
                if count >= 0.9 * votes.total():
                    return reading
                usual = None
                break
        if usual:
            return usual
        reason = f"{row.cells[column]!r} can be read in two ways. Say which with {option}."
        raise AmbiguityError(*self.error(row, column, reason).args)

    def _read(self, path: Source, encoding: str | None, sheet: str | None) -> list[Row]:
        if sheets.is_frame(path):
            return sheets.frame_rows(path, self.source)
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
        if data.startswith(b"PK\x03\x04"):
            rows, self.notes = sheets.workbook_rows(data, self.source, self.vocabulary.score, sheet)
        else:
            text, self.notes = decode(data, self.source, encoding)
            rows, self._delimiter = text_rows(text, self.source, self.vocabulary.score)
        return rows

    def _data(self, layout: Layout) -> list[Row]:
        """The rows of data, with a fault on each that is too long. The other rows are noted."""
        width, data = len(self.header), layout.data
        if aside := [*layout.titles, *layout.captions, *layout.remarks]:
            named = (f"{row.line} ({next(filter(None, row.cells))[:30]})" for row in aside)
            self.note(f"Rows passed over as titles, units, totals or remarks: {some(named, 30)}.")
        if not data:
            raise InputError(f"{self.source} has no rows of data below its header.")
        if self._delimiter is None:
            return data
        usual = max(width, Counter(len(row.cells) for row in data).most_common(1)[0][0])
        named_width = max(i for i, name in enumerate(self.header, start=1) if name)
        if short := [row.line for row in data if len(row.cells) < named_width]:
            self.note(f"Rows shorter than the header, whose last cells are taken as empty: {some(short)}.")
        fault = f"it has more cells than the header. Put quotes around a cell that holds {self._delimiter!r}"
        return [row._replace(fault=fault) if len(row.cells) > usual or any(row.cells[width:]) else row for row in data]

    def _find_columns(self) -> dict[str, int]:
        found = sorted((m, i) for i, name in enumerate(self.header) if (m := self.vocabulary.meaning(name)))
        best: dict[str, tuple[int, int]] = {}
        for (meaning, rank), i in found:
            first_rank, first = best.setdefault(meaning, (rank, i))
            rival = i != first and rank == first_rank and meaning != "ignore"
            if (
                rival
                and meaning != "identifier"
                and any(self.text(row, i) != self.text(row, first) for row in self.rows)
            ):
                raise InputError(
                    f"{self.source} has two columns for {meaning}: {self.header[first]} and "
                    f"{self.header[i]}. Rename one, or give it the meaning ignore with {MAP_IT}."
                )
        return {meaning: i for meaning, (_, i) in best.items() if meaning != "ignore"}


def _marks(text: str) -> Mapping[str, float]:
    return cells.numbers(text)[0]


def _orders(text: str) -> Mapping[str, dt.date]:
    return cells.dates(text)
