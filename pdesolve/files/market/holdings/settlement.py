"""The day on which each holding settles."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache

from pdesolve.contracts.calendars import Calendar
from pdesolve.contracts.dates import as_date
from pdesolve.files.market.conventions import market_of
from pdesolve.files.market.holdings.joining import PRICES, date_of, readable_date
from pdesolve.files.market.holdings.records import BondTable, Record
from pdesolve.inputs.errors import InputError

_CALENDARS = {
    "US": "us usa usd sifma nyc newyork",
    "UK": "uk gb gbp lon london",
    "TARGET": "target target2 eur te",
    "JP": "jp jpy japan tokyo",
    "CH": "ch chf switzerland zurich",
    "CA": "ca cad canada toronto",
    "AU": "au aud australia sydney",
    "NZ": "nz nzd newzealand wellington",
}
_LONGEST_LAG = 30
_USUAL_LAG = 2
"""A price of up to this many business days before settlement is of the trade date, for all that is known."""


class Settlement:
    """The arguments `settlement` and `date` of `read_bonds`, with what the tables say.

    `day` is the trade date: as given, or else the latest date of the prices, up to settlement.
    """

    def __init__(self, sources: Sequence[BondTable], settlement: object, date: object) -> None:
        lag = (
            re.fullmatch(r"t(?:\+(\d\d?))?", settlement.replace(" ", "").lower())
            if isinstance(settlement, str)
            else None
        )
        self._lag = int(lag[1] or 0) if lag else None
        self._fixed = None if lag or settlement is None else as_date("settlement", settlement)
        self._given = None if date is None else as_date("date", date)
        if self._fixed and self._given and self._fixed < self._given:
            raise InputError(f"settlement {self._fixed} is before the trade date, {self._given}. Correct one of them.")
        for source in sources:
            source.table.expect(self._given)
        priced = [source for source in sources if set(PRICES) & set(source.table.columns)]
        days = _dates(priced) or _dates(sources)
        self.day = self._given or max((day for day in days if day <= (self._fixed or day)), default=None)
        self.latest = self.day or self._fixed
        self.by_row = len(sources) == 1 and not (self._given or self._fixed)
        """Whether each row is traded on its own date."""
        columns = {meaning for source in sources for meaning in source.table.columns}
        if not self.latest and (lag or "settlement" not in columns):
            raise InputError(
                f"{sources[0].table.source} has no date. Give the trade date with date= (--date), "
                "or the settlement date with settlement= (--settlement)."
            )

    def of(self, record: Record) -> dt.date:
        """The settlement date, with a note on how it is known."""
        if self._fixed:
            record.assume(f"Settlement is {self._fixed}, as given")
            return self._fixed
        trade = (self.by_row and date_of(record.lines[0])) or self.day
        stated = record.date("settlement") if self._lag is None else None
        # Beside a trade date that is given, a day long before or after it is that of the purchase.
        if stated and (not self._given or 0 <= (stated - self._given).days <= _LONGEST_LAG):
            record.assume("Settlement is as the row says")
            return stated
        if not trade:
            raise record.error("settlement", "the settlement is missing.")
        lag = record.days("settlement-lag", most=_LONGEST_LAG) if self._lag is None else self._lag
        market = business_days(record)
        day = _after(trade, lag or 0, market)
        counted = f"{market} business days" if market else "weekdays"
        how = "the trade date, as no lag is given" if lag is None else f"T+{lag} in {counted}"
        record.assume(f"Settlement is {day}, {how}")
        return day

    def is_stale(self, record: Record, priced: dt.date) -> bool:
        """Whether a price of this date is not that of the trade date."""
        if self.by_row or self._given or not self._fixed:
            return not self.by_row and priced != self.day
        lag = record.days("settlement-lag", most=_LONGEST_LAG)
        return (
            priced != self.day
            or _after(priced, _USUAL_LAG if lag is None else lag, business_days(record)) < self._fixed
        )


def calendar(record: Record) -> str | None:
    """The calendar that a row names."""
    try:
        return record.word("calendar", _CALENDARS)
    except InputError:
        record.assume(f"A calendar other than {', '.join(_CALENDARS)} is not used")
        return None


def business_days(record: Record) -> str | None:
    """The calendar that a row names, or else that of its currency."""
    return calendar(record) or market_of(record.currency).calendar


def _dates(sources: Sequence[BondTable]) -> set[dt.date]:
    return {day for source in sources for line in source.lines if (day := readable_date(line))}


@lru_cache(maxsize=256)
def _after(day: dt.date, lag: int, market: str | None) -> dt.date:
    return Calendar(market or ()).after(day, lag)
