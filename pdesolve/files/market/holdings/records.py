"""All that some tables say of one holding, read by meaning."""

import contextlib
import datetime as dt
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from pdesolve.files.market.conventions import CODES
from pdesolve.files.market.holdings.features import Scanner
from pdesolve.files.market.labels import FREQUENCIES, frequency_of, read_day_count
from pdesolve.files.market.units import COUPONS, MAKE_WHOLES, MARGINS, YIELDS, Rates
from pdesolve.files.tables import cells
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_QUANTITIES = {"float-spread": MARGINS, "make-whole": MAKE_WHOLES, "yield": YIELDS, "yield-to-worst": YIELDS} | {
    meaning: COUPONS._replace(name=f"{meaning} values")
    for meaning in ("current-rate", "current-index", "step-coupon", "floor", "cap")
}
_HIGHEST_PRICE = 500
_OVER_INDEX = re.compile(
    r"(?:\d+ ?)?[a-z€][\w -]{0,20}\+ ?(\d\d+(?:\.\d+)?|\d\.?\d*(?= ?%)) ?(?:(%)|bps?)?", re.IGNORECASE
)
"""A spread as a desk writes it, in basis points unless it has a percent sign: T+25, SOFR + 1.5%."""

_ISIN_OR_FIGI = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")


class BondTable:
    """A table of bonds, with the units of its rates and the rows on which each assumption was made."""

    def __init__(self, table: Table, units: str | None) -> None:
        self.table = table
        self.title_date = table.title_date
        self.identifiers = _identifier_columns(table)
        _adopt_by_content(table, self.identifiers)
        self.scanner = Scanner(table)
        self.lines = [Line(self, row) for row in table.rows]
        self.assumed: dict[str, dict[int, None]] = {}
        self._units = units
        self._rates: dict[str, Rates | InputError] = {}
        if "coupon" in table.columns:
            self._rates["coupon"] = Rates(table, [table.columns["coupon"]], COUPONS, units)

    def rate(self, row: Row, meaning: str) -> float | None:
        column = self.table.columns[meaning]
        if meaning in ("float-spread", "make-whole") and (over := _OVER_INDEX.fullmatch(row.cells[column])):
            return float(over[1]) / (100 if over[2] else 10_000)
        if meaning not in self._rates:
            quantity = _QUANTITIES[meaning]
            try:
                self._rates[meaning] = Rates(self.table, [column], quantity, self._units if quantity.flag else None)
            except InputError as doubt:  # it concerns only the rows that use this column
                self._rates[meaning] = doubt
        if isinstance(rates := self._rates[meaning], InputError):
            raise InputError(*rates.args)
        return rates.read(row, column)


def _identifier_columns(table: Table) -> list[int]:
    """The columns that name a bond. One headed "id" may only count the rows, so it comes into use last."""
    found = [i for i, name in enumerate(table.header) if (table.vocabulary.meaning(name) or ("",))[0] == "identifier"]
    return [i for i in found if cells.key(table.header[i]) != "id"] or found


def _adopt_by_content(table: Table, identifiers: list[int]) -> None:
    """Find identifiers and currencies under any header, and set aside an "issue" that names and does not date."""
    if (issue := table.columns.get("issue")) is not None and cells.key(table.header[issue]) == "issue":
        texts = (table.text(row, issue) for row in table.rows)
        if not any(map(cells.dates, texts)):
            table.columns.setdefault("name", table.columns.pop("issue"))
    for i in (i for i, name in enumerate(table.header) if not table.vocabulary.meaning(name)):
        if table.adopt("identifier", i, _ISIN_OR_FIGI.fullmatch):
            identifiers.append(i)
        table.adopt("currency", i, CODES.fullmatch)


class Line:
    """A row of a table, with the text of each meaning that is not empty in it."""

    def __init__(self, source: BondTable, row: Row) -> None:
        self.source, self.table, self.row = source, source.table, row
        self.texts = {meaning: text for meaning, i in self.table.columns.items() if (text := self.table.text(row, i))}

    def text(self, meaning: str) -> str:
        return self.texts.get(meaning, "")


@dataclass
class Record:
    """The `lines` of one holding, its own first. Each value comes from the first line that has it."""

    lines: list[Line]
    caveats: list[str] = field(default_factory=list)
    problem: str | None = None
    currency: str | None = None
    """As stated, or as its index or its government tells."""

    def having(self, *meanings: str) -> Iterator["Record"]:
        """Each line that has one of these values, as a record of its own."""
        return (
            Record([line], self.caveats, currency=self.currency)
            for line in self.lines
            if not line.texts.keys().isdisjoint(meanings)
        )

    def line(self, meaning: str) -> Line | None:
        for line in self.lines:
            if meaning in line.texts:
                return line
        return None

    def text(self, meaning: str) -> str:
        return str(line.text(meaning)) if (line := self.line(meaning)) else ""

    def number(self, meaning: str) -> float | None:
        line = self.line(meaning)
        found = line and line.table.number(line.row, line.table.columns[meaning])
        return found[0] if found else None

    def rate(self, meaning: str) -> float | None:
        """A rate, as a decimal."""
        return line.source.rate(line.row, meaning) if (line := self.line(meaning)) else None

    def date(self, meaning: str, *, future: bool = False) -> dt.date | None:
        line = self.line(meaning)
        return line.table.date(line.row, line.table.columns[meaning], future=future) if line else None

    def price(self, meaning: str, *, low: float = 0.001) -> float | None:
        price = self.number(meaning)
        if price is not None and not low <= price <= _HIGHEST_PRICE:
            raise self.error(meaning, f"{price:g} is not a price per 100 of face.")
        return price

    def days(self, meaning: str, *, most: int) -> int | None:
        """A count of days, such as 2, T+2 or 30 days."""
        if not (text := self.text(meaning)):
            return None
        count = cells.numbers(cells.plain(text).replace(" ", "").removeprefix("t+").removesuffix("days"))[0]
        if not (count and min(count.values()) in range(most + 1)):
            raise self.error(meaning, f"{checks.show(text)} is not a count of up to {most} days.")
        return int(min(count.values()))

    def frequency(self, meaning: str) -> int | None:
        """The payments a year, if the row says. An index that resets daily does not say."""
        text = self.text(meaning)
        count = frequency_of(text) if text else None
        if text and not count and (meaning, cells.key(text)) != ("float-frequency", "daily"):
            raise self.error(meaning, f"{checks.show(text)} is none of {', '.join(map(str, FREQUENCIES))} a year.")
        return count

    def day_count(self, meaning: str) -> tuple[str, bool | None] | None:
        """A day count, and what it says of the end-of-month rule."""
        return read_day_count(line.table, line.row, meaning=meaning) if (line := self.line(meaning)) else None

    def word(self, meaning: str, spellings: Mapping[str, str]) -> str | None:
        """Which of some choices a cell spells, or None if it is empty."""
        if not (text := self.text(meaning)):
            return None
        found = next((word for word, ways in spellings.items() if cells.key(text) in ways.split()), None)
        if found is None:
            raise self.error(meaning, f"{checks.show(text)} is none of {some(spellings)}.")
        return found

    def error(self, meaning: str, reason: str) -> InputError:
        """An error that names the cell with this meaning, or else the holding's row."""
        empty = next((line for line in self.lines if meaning in line.table.columns), self.lines[0])
        line = self.line(meaning) or empty
        return line.table.error(line.row, line.table.columns.get(meaning), reason)

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Name the holding's row in an error that names no file, as those of a contract do."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(tuple(line.table.source for line in self.lines)):
                raise
            raise self.error("", str(error)) from None

    def assume(self, text: str) -> None:
        """Have the notes say that a usual convention was taken for this row."""
        self.lines[0].source.assumed.setdefault(text, {})[self.lines[0].row.line] = None
