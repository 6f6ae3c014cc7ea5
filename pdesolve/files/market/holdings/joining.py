"""Which rows of several tables make each holding."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pdesolve.files.market.holdings.records import BondTable, Line, Record
from pdesolve.files.market.holdings.rights import RIGHTS
from pdesolve.files.tables import cells
from pdesolve.files.tables.table import AmbiguityError, Table, some
from pdesolve.inputs.errors import InputError

PRICES = ("price", "bid", "ask")
_ISIN_WITH_CUSIP = re.compile(r"(?:us|ca)(\w{9})\d")


def date_of(line: Line) -> dt.date | None:
    """The date of a row, or else of its table."""
    return line.table.date(line.row, line.table.columns.get("date")) or line.source.title_date


def readable_date(line: Line) -> dt.date | None:
    """As `date_of`. A cell that is no date is left to be the problem of its own holding."""
    try:
        return date_of(line)
    except AmbiguityError:
        raise
    except InputError:
        return None


def joined(sources: Sequence[BondTable], day: dt.date | None, *, every_date: bool) -> list[Record]:
    """A record for each row of the tables that give amounts held, or failing those, that give maturities.

    The other tables add to the records with which they share an identifier. Of a bond's rows on
    several dates, those of `day` or the latest before it count, unless `every_date` is wanted.
    """
    named = {source: _by_identifier(source) for source in sources}
    held = [source for source in sources if "par" in source.table.columns]
    listing = held or [source for source in sources if "maturity" in source.table.columns]
    for source in sources:
        if len(sources) > 1 and not named[source] and not {"maturity", "coupon"} <= set(source.table.columns):
            raise source.table.lacks("ISIN, CUSIP or FIGI on which to join it to the other files")
        if not named[source] and source not in listing:
            listing.append(source)
    records: list[Record] = []
    used: set[Line] = set()
    for source in listing:
        lines = [line for line in source.lines if line not in used]
        if not (held or every_date) and "date" in source.table.columns:
            lines = _without_history(lines, named[source], day)
        others = [other for other in sources if other is not source and other not in held]
        for schedule in _schedules(source.table, lines):
            record = Record(schedule)
            for found in _matches(schedule[0], [named[other] for other in others]):
                _add(record, found, day)
                used.update(found)
            used.update(schedule)
            records.append(record)
    for source in sources:
        if source not in listing and (rest := [line.row.line for line in source.lines if line not in used]):
            source.table.note(f"Rows passed over, as they match no holding: {some(rest)}.")
    _compare_lots(records)
    return records


def _identifiers(line: Line) -> list[str]:
    """A North American ISIN also stands for the CUSIP within it. Spreadsheets drop leading zeros."""
    keys = [cells.key(line.table.text(line.row, i)) for i in line.source.identifiers]
    keys += [found[1] for key in keys if (found := _ISIN_WITH_CUSIP.fullmatch(key))]
    return list(filter(None, dict.fromkeys(key.lstrip("0") for key in keys)))


def _by_identifier(source: BondTable) -> dict[str, list[Line]]:
    found: dict[str, list[Line]] = {}
    for line in source.lines:
        for key in _identifiers(line):
            found.setdefault(key, []).append(line)
    return found


def _matches(line: Line, tables: Sequence[dict[str, list[Line]]]) -> list[list[Line]]:
    """A bond's rows in each table that has any. One table may give the identifier by which another knows it."""
    keys = set(_identifiers(line)) if tables else set()
    for table in [*tables, *tables]:
        keys.update([other for key in keys if key in table for other in _identifiers(table[key][0])])
    found = ({match.row.line: match for key in keys for match in table.get(key, ())} for table in tables)
    return [[rows[number] for number in sorted(rows)] for rows in found if rows]


def _latest(lines: Iterable[Line], day: dt.date | None) -> list[Line]:
    """The rows of the latest date up to `day` that has a price, or else of the first after it, and undated rows."""
    dated = [(line, readable_date(line)) for line in lines]
    days = [date for line, date in dated if date and any(map(line.text, PRICES))] or [d for _, d in dated if d]
    chosen = max((date for date in days if not day or date <= day), default=min(days, default=None))
    return _last_trades([line for line, date in dated if date in (chosen, None)])


def _last_trades(lines: list[Line]) -> list[Line]:
    """The rows of one day, less those whose prices are of an earlier time than another's."""
    priced = (line for line in lines if any(map(line.text, PRICES)))
    times = {line: time for line in priced if (time := cells.time_of_day(line.text("time") or line.text("date")))}
    last = max(times.values(), default=0.0)
    if any(time < last for time in times.values()):
        lines[0].table.note("Of a bond's prices on one day, the last is used.")
    return [line for line in lines if times.get(line, last) == last]


def _without_history(lines: list[Line], named: dict[str, list[Line]], day: dt.date | None) -> list[Line]:
    kept = {line.row.line for rows in named.values() for line in _latest(rows, day)}
    if old := {line.row.line for line in lines if line.row.line not in kept and _identifiers(line)}:
        lines[0].table.note(f"Rows passed over, as their bonds have rows of a nearer time: {some(sorted(old))}.")
    return [line for line in lines if line.row.line not in old]


def _schedules(table: Table, lines: Iterable[Line]) -> list[list[Line]]:
    """The rows in groups that differ only in their calls and puts. A right that comes again starts another lot."""
    rights = {table.columns[meaning] for meaning in RIGHTS if meaning in table.columns}
    known = sorted(set(table.columns.values()) - rights)
    every = [i for i, name in enumerate(table.header) if i not in rights and "call" not in cells.plain(name)]
    groups: dict[object, list[Line]] = {}
    seen: Counter[object] = Counter()
    key: object = None
    for line in lines:
        right = _right(line)
        if not any(right) or line.row.fault:
            key = line
        elif key is None or not line.texts.keys() <= set(RIGHTS):  # merged cells fill only a bond's first row
            rest = tuple(_value(table.text(line.row, i)) for i in (known if line.text("identifier") else every))
            seen[rest, right] += 1
            key = rest, seen[rest, right]
        groups.setdefault(key, []).append(line)
    return list(groups.values())


def _right(line: Line) -> tuple[object, ...]:
    """What tells one row of a schedule from another."""
    return _value(line.text("call-date")), _value(line.text("put-date")), "whole" in line.text("call-type").lower()


@lru_cache(maxsize=4096)
def _value(text: str) -> object:
    """A cell in a form that is the same however it is spelled."""
    return tuple(dict.fromkeys((cells.numbers(text)[0] or cells.dates(text)).values())) or cells.key(text)


def _compare_lots(records: Sequence[Record]) -> None:
    """Give a caveat to lots of one bond that have different rights, since they may be one schedule in pieces."""
    lots: dict[str, list[Record]] = {}
    for record in records:
        lots.setdefault(cells.key(record.text("identifier")), []).append(record)
    for identifier, same in lots.items():
        if identifier and len(same) > 1 and len({frozenset(map(_right, lot.lines)) for lot in same}) > 1:
            for lot in same:
                lot.caveats.append("Another lot has other calls or puts. Rows of one schedule must agree in all else.")


def _add(record: Record, found: list[Line], day: dt.date | None) -> None:
    """Add a bond's rows in another table, which must agree in all but their rights."""
    first, *rest = lines = _latest(found, day)
    date, table = readable_date(first), first.table
    if date and day and date > day and "maturity" not in table.columns:
        record.caveats.append(f"{table.source} has rows for it only after {day}, which are not used.")
        return
    for meaning in (meaning for meaning in table.columns if meaning not in (*RIGHTS, "date", "time", "identifier")):
        filled = [line for line in lines if line.text(meaning)] if rest else []
        others = (line for line in filled if _value(line.text(meaning)) != _value(filled[0].text(meaning)))
        if other := next(others, None):
            reason = f"row {filled[0].row.line} has another {meaning} for this bond. Keep one of the two."
            record.problem = str(table.error(other.row, table.columns[meaning], reason))
    record.lines += lines
