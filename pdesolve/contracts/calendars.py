"""Business days."""

import datetime as dt
import functools
from collections.abc import Mapping
from typing import NamedTuple

from pdesolve.contracts.dates import as_date
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

Holidays = str | tuple[dt.date, ...]
"""The name of a market's calendar, or the holidays themselves in order."""


class _Source(NamedTuple):
    """A calendar of the `holidays` library: an exchange's or a country's."""

    code: str
    region: str | None = None
    categories: tuple[str, ...] = ("public",)
    only: str | None = None
    """The name of the one holiday to take."""


_MARKETS = {
    "US": [_Source("XSIF")],  # SIFMA's bond market
    "UK": [_Source("XLON")],
    "TARGET": [_Source("XECB")],
    "JP": [_Source("XJPX")],
    "CH": [_Source("CH", "ZH"), _Source("CH", "BE")],  # Zurich's banks also close on 2 January
    "CA": [_Source("XTSE"), _Source("CA", None, ("government",))],
    "AU": [_Source("AU", "NSW", ("public", "bank"))],
    "NZ": [_Source("NZ", "WGN")],
    "SOFR": [_Source("XSIF"), _Source("XNYS", only="Good Friday")],  # which in some years is a half day for SIFMA
}
"""A market is closed on the holidays of each of its sources."""

_DAY = dt.timedelta(1)
_SATURDAY = 5


def checked_calendar(value: object, start: dt.date, end: dt.date) -> Holidays | None:
    """The `calendar` of a bond that lives from start to end."""
    if value is None:
        return None
    if isinstance(value, str):
        name = checks.choice("calendar", value.strip().upper(), _MARKETS)
        _market_holidays(name, start.year)  # refuses a year before the calendar's first
        return name
    if isinstance(value, Mapping):
        for year in range(start.year, end.year + 2):
            value.get(dt.date(year, 1, 1))  # a calendar from `holidays` fills in a year when asked about it
        value = value.keys()
    return tuple(sorted({as_date("each holiday of calendar", day) for day in checks.listed("calendar", value)}))


class Calendar:
    """The days from Monday to Friday that are not holidays."""

    def __init__(self, holidays: Holidays) -> None:
        self._holidays = holidays if isinstance(holidays, str) else frozenset(holidays)

    def is_open(self, day: dt.date) -> bool:
        """Whether a day is a business day."""
        closed = _market_holidays(self._holidays, day.year) if isinstance(self._holidays, str) else self._holidays
        return day.weekday() < _SATURDAY and day not in closed

    def following(self, day: dt.date) -> dt.date:
        """The first business day on or after a day."""
        while not self.is_open(day):
            day += _DAY
        return day

    def preceding(self, day: dt.date) -> dt.date:
        """The last business day on or before a day."""
        while not self.is_open(day):
            day -= _DAY
        return day

    def modified_following(self, day: dt.date) -> dt.date:
        """The first business day on or after a day, or the last before it if that is in the next month."""
        following = self.following(day)
        return following if following.month == day.month else self.preceding(day)

    def after(self, day: dt.date, count: int) -> dt.date:
        """The day that is `count` business days after a day."""
        for _ in range(count):
            day = self.following(day + _DAY)
        return day


WEEKDAYS = Calendar(())


@functools.cache
def _market_holidays(name: str, year: int) -> frozenset[dt.date]:
    import holidays  # slow to import, and most bonds name no calendar

    closed: set[dt.date] = set()
    for code, region, categories, only in _MARKETS[name]:
        market = getattr(holidays, code)(subdiv=region, categories=categories)
        if year < market.start_year:
            raise InputError(
                f"calendar {name!r} starts in {market.start_year}, after {year}. Give the holidays as a list of dates."
            )
        market.end_year = year  # the library stops at 2100, and a century bond needs its rules carried on
        market.get(dt.date(year, 1, 1))
        closed.update(market.get_named(only) if only else market)
    return frozenset(closed)
