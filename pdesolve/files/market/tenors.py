"""Tables of quotes by tenor, whether the tenors run across or down."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeVar

from pdesolve.contracts.dates import years_between
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.headers import MAP_IT
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_NO_QUOTE = re.compile(
    r"rating|change|chg|upfront|forward|fwd|prob|recov|duration|dv ?01|infla|volum|\b(vol|pd|bid|ask|offer|real)\b"
)
_TIME_UNIT = re.compile(r"\b(year|month|week|day)s?\b|^(y|m)$")
_KEYS = ("date", "ticker", "name", "recovery", "currency", "rank", "instrument", "index", "compounding", "day-count")
Quote = TypeVar("Quote")


class Tenor(NamedTuple):
    """A length of time, with its `end` if the file gives it as a date."""

    years: float
    end: dt.date | None = None

    def __str__(self) -> str:
        return str(self.end or (f"{self.years:.4g}Y" if self.years >= 1 else f"{12 * self.years:.3g}M"))


class Entry(NamedTuple):
    """The cells in some `columns` of a row: quotes of one issuer on one date."""

    row: Row
    columns: Sequence[int]
    ticker: str
    name: str
    date: dt.date | None
    trouble: InputError | None


def tenors_across(table: Table, *, wanted: str, foreign: str) -> dict[int, float]:
    """The years of each column whose header is a tenor, alone or with words that match `wanted`.

    Failing those, other words will do if all the tenors have the same, and they are not `foreign`.
    """
    found: dict[int, float] = {}
    others: dict[str, dict[int, float]] = {}
    counts: dict[int, tuple[float, str]] = {}
    for i, header in enumerate(table.header):
        mapped = table.vocabulary.mapped(header)
        if isinstance(mapped, float):
            found[i] = mapped
        elif not mapped and (tenor := cells.tenor(header) or cells.numbered(header)) and tenor[0]:
            years, rest = tenor[0], headers.without_units(tenor[1])
            if _NO_QUOTE.search(rest) or re.search(foreign, rest):
                continue
            meant = not rest or re.search(wanted, rest) or _TIME_UNIT.fullmatch(rest)
            if cells.tenor(header) and not cells.is_figure(header):
                (found if meant else others.setdefault(rest, {}))[i] = years
            elif meant:
                counts[i] = cells.numbered(header) or tenor
    if len(counts) > 1 or not any(stem for _, stem in counts.values()):
        found |= _counted(table, counts)
    if not found and len(others) == 1:
        (found,) = others.values()
    if "tenor" in table.columns and len(found) < 2:
        found = {}
    _name_first_column(table, found)
    return found


def _counted(table: Table, counts: dict[int, tuple[float, str]]) -> dict[int, float]:
    """The years of numbered headers. Their unit is in their own words, the first header or a title."""
    stated = [*re.findall(r"\bin (?:year|month|day)s\b", cells.plain(" ".join(table.title)))]
    if table.columns.get("tenor") == 0:
        stated.insert(0, headers.words(table.header[0]))
    units = {i: _time_unit(stem, *stated) for i, (_, stem) in counts.items()}
    bare = [counts[i][0] for i, unit in units.items() if not unit]
    if (12 in bare and all(count % 6 == 0 for count in bare if count > 6)) or max(bare, default=0) > 100:
        raise AmbiguityError(
            f"{table.source}: the headers {some(table.header[i] for i in counts)} may not count years. "
            f"Write them as 12M or 12Y, or give each its tenor with {MAP_IT}."
        )
    return {i: counts[i][0] / cells.PER_YEAR[unit or "y"] for i, unit in units.items()}


def _time_unit(*texts: str) -> str | None:
    """The first letter of the first unit of time that some words name."""
    return next((found[0][0] for text in texts if (found := _TIME_UNIT.search(text))), None)


def _name_first_column(table: Table, across: Collection[int]) -> None:
    """Tell from its cells what the first column beside the tenors holds, where its header does not say."""
    if across:
        first = next((i for i in range(len(table.header)) if i not in across), None)
        if first is None or (first and table.vocabulary.meaning(table.header[first])):
            return
        is_dated = table.adopt("date", first, lambda text: cells.dates(text) and not (first and text.isdigit()))
        if not (is_dated or table.header[first] or "ticker" in table.columns):
            table.adopt("name", first, lambda text: not cells.is_figure(text))
    elif not table.header[0]:  # numbers beside several columns may only count the rows
        alone = len(table.header) == 2
        if not table.adopt("tenor", 0, lambda text: cells.tenor(text) and (alone or not cells.is_figure(text))):
            table.adopt("date", 0, cells.dates)


def is_treasury_layout(table: Table, across: Collection[int]) -> bool:
    """Whether the headers are those of the US Treasury's par yields: Date, 1 Mo, …, 30 Yr."""
    spelled = all(re.fullmatch(r"[\d.,]+ ?(mo|month|yr)", cells.plain(table.header[i])) for i in across)
    return spelled and len(across) > 2 and "date" in table.columns


def numeric_columns(table: Table) -> list[int]:
    """The columns of numbers that have no other meaning."""
    return [
        i
        for i, header in enumerate(table.header)
        if header
        and not table.vocabulary.meaning(header)
        and not _NO_QUOTE.search(headers.words(header))
        and any(cells.numbers(table.text(row, i))[0] for row in table.rows[:1000])
    ]


class TenorTable:
    """Quotes in the columns `across`, or else in the columns `down` beside a column of tenors.

    Each of the columns `down` is a date if its header is one, and otherwise an issuer if `named`.
    The columns `beside` hold other parts of the same quotes.
    """

    def __init__(
        self,
        table: Table,
        across: dict[int, float],
        down: Sequence[int],
        *,
        named: bool = False,
        beside: Collection[int] = (),
    ) -> None:
        self._table, self._across = table, across
        self.columns = list(across or down)
        keys_used = (table.columns.get(meaning, -1) for meaning in (*_KEYS, *(() if across else ("tenor",))))
        table.note_unused([*self.columns, *beside, *keys_used])
        self._beside = beside
        groups: list[tuple[list[int], str, dt.date | None]] = [] if down else [(self.columns, "", None)]
        for i in down:
            day = table.date(Row(table.header_line, table.header), i) if cells.dates(table.header[i]) else None
            groups.append(([i], table.header[i] if named and not day else "", day))
        self.entries: list[Entry] = []
        above: tuple[str, str, dt.date | None] = ("", "", None)
        for row in table.rows:
            ticker, name = (table.text(row, table.columns.get(meaning)) for meaning in ("ticker", "name"))
            day, trouble = None, None
            if not across and not (ticker or name):  # merged cells fill only the first row of a block
                ticker, name = above[:2]
            try:
                table.check(row)
                day = table.date(row, table.columns.get("date")) or (None if across else above[2])
                if "date" in table.columns and not day:
                    raise table.error(row, table.columns["date"], "the date is missing.")
            except AmbiguityError:
                raise
            except InputError as error:
                trouble = error
            above = ticker, name, day
            for columns, issuer, its_day in groups:
                entry = Entry(row, columns, ticker, name or issuer, its_day or day, trouble)
                if trouble or self._is_quoted(entry) or not across:
                    self.entries.append(entry)

    def on_date(self, entries: Sequence[Entry], date: dt.date | None, whose: str) -> tuple[list[Entry], str]:
        """The entries of a date, or of the latest date, and a note that says which."""
        days = {e.date for e in entries if e.date and self._is_quoted(e)}
        for entry in entries:  # a row that cannot be dated might be the one that is wanted
            if entry.trouble and not (self._across and date in days):
                raise InputError(*entry.trouble.args)
        if not days:
            if not date and (stated := self._table.title_date):
                return [entry._replace(date=stated) for entry in entries], f"Quotes are of {stated}, as the title says."
            taken = f", so its quotes are taken to be of {date}" if date else ""
            return list(entries), f"The file gives no date{taken}."
        check_date(days, date, f"{self._table.source} has no quotes{whose}")
        day = date or max(days)
        latest = "" if date or len(days) == 1 else f", the latest of {len(days):,} dates with quotes"
        return [entry for entry in entries if entry.date == day], f"Quotes{whose} are of {day}{latest}."

    def quotes(
        self, entries: Sequence[Entry], read: Callable[[Row, int], Quote | None], day: dt.date | None, whose: str
    ) -> tuple[dict[Tenor, tuple[Quote, Row]], str]:
        """The quote and its row at each tenor from `day`, in order, and a note on the tenors that are empty."""
        found: dict[float, tuple[Tenor, Quote, Row, int]] = {}
        empty: dict[float, Tenor] = {}
        for row, i in ((entry.row, i) for entry in entries for i in entry.columns):
            tenor = Tenor(self._across[i]) if self._across else self._tenor_down(row, day)
            value = read(row, i)
            if tenor.years == 0 and value == 1:  # the discount factor of today
                continue
            if not 1e-4 < tenor.years <= 100:
                text = checks.show(str(self._table.text(row, column := self._table.columns.get("tenor"))))
                reason = f"{text} is not a tenor of up to 100 years, such as 6M, 5Y, 0.5 or a date to come."
                raise self._table.error(row, column, reason)
            if value is None:
                empty[tenor.years] = tenor
                continue
            _, first, other, column = found.setdefault(tenor.years, (tenor, value, row, i))
            if value != first:
                where = f"column {self._table.header[column]}" if other is row else f"row {other.line}"
                how = f"Give one the meaning ignore with {MAP_IT}" if other is row else "Keep one of the two"
                raise self._table.error(row, i, f"{where} has another {tenor} quote{whose}. {how}.")
        if not found:
            raise InputError(f"{self._table.source} has no quotes{whose}.")
        quotes = {tenor: (value, row) for _, (tenor, value, row, _) in sorted(found.items())}
        gaps = some(empty[years] for years in sorted(empty.keys() - found.keys()))
        return quotes, f"Tenors{whose}: {some(quotes, 20)}" + (f"; empty: {gaps}." if gaps else ".")

    def _is_quoted(self, entry: Entry) -> bool:
        return any(self._table.text(entry.row, i) for i in (*entry.columns, *self._beside))

    def _tenor_down(self, row: Row, day: dt.date | None) -> Tenor:
        """The tenor of a row, which is negative if its cell holds none."""
        table, column = self._table, self._table.columns["tenor"]
        text, unit = table.text(row, column), _time_unit(headers.words(table.labels[column]))
        is_number = cells.numbers(text)[0]
        if cells.dates(text, True) and not (unit and is_number) and (end := table.date(row, column, future=True)):
            if not day:
                raise table.error(row, column, "a maturity date needs the quotes' date. Give it with date= (--date).")
            return Tenor(years_between(day, end), end)
        if is_number and (number := table.number(row, column)):
            return Tenor(number[0] / cells.PER_YEAR[unit or "y"])
        return Tenor(tenor[0] if (tenor := cells.tenor(text)) else -1)


def check_date(days: Collection[dt.date], date: dt.date | None, lack: str) -> None:
    """Refuse a date that is not among `days`, and name the nearest on each side."""
    if date and days and date not in days:
        before = max((day for day in days if day < date), default=None)
        after = min((day for day in days if day > date), default=None)
        nearest = " and ".join(str(day) for day in (before, after) if day)
        raise InputError(f"{lack} on {date}. Nearest: {nearest}. Choose with date= (--date).")
