"""Credit default swaps, valued for the buyer of protection on a unit notional."""

import bisect
import datetime as dt
import functools
import math
import re
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Known
from pdesolve.contracts.calendars import WEEKDAYS
from pdesolve.contracts.dates import DateLike, add_months, as_date, years_between
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Contract, Terms, View, paid
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_DAY = dt.timedelta(1)
_HALF_YEARLY_ROLLS_SINCE = dt.date(2015, 12, 20)


@dataclass(frozen=True)
class CDS(Contract):
    """A credit default swap in years from now, for the buyer, on a unit notional.

    It pays 1 − recovery at default, less the spread in arrears, less the spread accrued at default. Premiums fall
    every 1 / frequency years back from maturity, and the first period starts now. For the market's standard contract
    see `from_dates`.

    Parameters
    ----------
    maturity
        Years from now.
    spread
        The premium a year: 0.018 is 180 bp.
    recovery
        The share of the notional that is recovered.
    frequency
        Premiums a year.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> round(ps.par_spread(ps.CDS(5, 0.01), ps.IntensityModel(0.0, 0.02)), 8)
    0.012
    """

    maturity: float
    spread: float
    _: KW_ONLY
    recovery: float = 0.4
    frequency: int = 4

    def __post_init__(self) -> None:
        checks.store(
            self,
            maturity=checks.years("maturity", self.maturity),
            spread=checks.number("spread", self.spread, low=0, high=5, hint="Write 180 bp as 0.018."),
            recovery=checks.share("recovery", self.recovery),
            frequency=checks.whole("frequency", self.frequency, low=1, high=12),
        )

    @staticmethod
    def from_dates(
        trade_date: DateLike, maturity: DateLike, spread: float, *, recovery: float = 0.4, upfront: float = 0.0
    ) -> "StandardCDS":
        """The standard contract: quarterly premiums on the 20th, ACT/360, a full first coupon.

        Three weekdays after the trade the buyer pays the clean `upfront`, and is paid back the premium accrued so far.
        Both are part of the value, so a trade at the market is worth 0.

        Parameters
        ----------
        trade_date
            A date, or a string such as "2024-05-03". It is time zero.
        maturity
            A date, or a tenor such as "5Y" or "6M", which ends on a roll date.
        spread
            The fixed coupon, as a rate a year.
        recovery
            The share of the notional that is recovered.
        upfront
            A share of the notional: 0.02 is 2 points.

        Returns
        -------
        CDS
            It also has `end`, `accrued`, `coupon_dates` and `cash_settlement`.

        Raises
        ------
        InputError
            If the contract has expired, or an argument is out of range.

        Examples
        --------
        >>> str(ps.CDS.from_dates("2024-05-03", "5Y", 0.01).end)
        '2029-06-20'
        """
        trade = as_date("trade_date", trade_date)
        end = _maturity_date(trade, maturity)
        if end <= trade:
            raise InputError(f"maturity {end} is not after trade_date {trade}: the contract has expired.")
        upfront = checks.number("upfront", upfront, low=-5, high=1, hint="Write 2 points as 0.02.")
        return StandardCDS(
            years_between(trade, end), spread, recovery=recovery, trade_date=trade, end=end, upfront=upfront
        )

    @cached_property
    def _edges(self) -> Array:
        """When each premium starts to accrue, and then when the last one stops."""
        count = math.ceil((self.maturity - SAME_TIME) * self.frequency)
        return np.maximum(self.maturity - np.arange(count, -1, -1.0) / self.frequency, 0)

    @cached_property
    def _terms(self) -> Terms:
        starts, ends = self._edges[:-1], self._edges[1:]
        protection = Known(starts, np.full(len(starts), 1 - self.recovery), np.full(len(starts), -self.spread))
        return Terms(self.maturity, (paid(ends, -self.spread * (ends - starts)), AtDefault(protection)))

    def _accrued_at(self, t: float, view: View) -> float:
        return -self.spread * (t - float(self._edges[self._edges <= t + SAME_TIME].max()))

    def _recovering(self, more: float) -> Contract:
        return replace(self, recovery=self.recovery + more)


@dataclass(frozen=True, kw_only=True)
class StandardCDS(CDS):
    """What `CDS.from_dates` makes. The conventions are those of the ISDA standard model."""

    trade_date: dt.date
    end: dt.date
    upfront: float

    @property
    def accrued(self) -> float:
        """The premium from the start of the period to the day after the trade."""
        return self.spread * (self.trade_date + _DAY - self._starts[0]).days / 360

    @property
    def coupon_dates(self) -> list[dt.date]:
        """The dates of the premiums to come."""
        return [*self._starts[1:], WEEKDAYS.following(self.end)]

    @property
    def cash_settlement(self) -> dt.date:
        """The day on which the upfront and the accrued premium change hands."""
        return WEEKDAYS.after(self.trade_date, 3)

    @cached_property
    def _starts(self) -> list[dt.date]:
        """The first day of each premium period, from the one that holds the day after the trade."""
        rolls = [day for year in range(self.trade_date.year - 1, self.end.year + 1) for day in _rolls(year)]
        first = bisect.bisect_right(rolls, self.trade_date + _DAY) - 1
        last = bisect.bisect_left(rolls, self.end)
        return rolls[min(first, last - 1) : last]

    @cached_property
    def _edges(self) -> Array:
        days = [(day - self.trade_date).days for day in (*self._starts, self.end + _DAY)]  # the last day counts
        return np.asarray(np.divide(days, 365))

    @cached_property
    def _terms(self) -> Terms:
        starts, rate = self._edges[:-1], self.spread * 365 / 360
        times = np.append(starts[1:], years_between(self.trade_date, WEEKDAYS.following(self.end)))
        premiums = rate * (self._edges[1:] - starts)
        # Protection starts now, though on the eve of a premium date the period starts tomorrow. Times are ends of
        # days. A default is taken at noon, and its day accrues in full.
        begins = np.append(0.0, starts[1:])
        levels, slopes = 1 - self.recovery - rate * (begins - starts + 1.5 / 365), np.full(len(starts), -rate)
        if times[-1] > self.maturity:  # protection ends on a weekend, and the premium is owed by then
            begins, levels, slopes = (
                np.append(begins, self.maturity),
                np.append(levels, -premiums[-1]),
                np.append(slopes, 0),
            )
        settled = years_between(self.trade_date, self.cash_settlement)
        cash = paid(np.array([settled]), np.array([self.accrued - self.upfront]), certain=True)
        items = paid(times, -premiums), AtDefault(Known(begins, levels, slopes)), cash
        return Terms(float(times[-1]), items, today=self.trade_date)

    def _accrued_at(self, t: float, view: View) -> float:
        return super()._accrued_at(max(t, float(self._edges[0])), view) * 365 / 360


@dataclass(frozen=True, kw_only=True)
class ConventionalCDS(StandardCDS):
    """A quote whose `spread` is a conventional one. It stands for an upfront beside the standard `coupon`."""

    coupon: float


@functools.cache
def _rolls(year: int) -> list[dt.date]:
    """The premium dates of a year."""
    return [WEEKDAYS.following(dt.date(year, month, 20)) for month in (3, 6, 9, 12)]


def _maturity_date(trade: dt.date, maturity: DateLike) -> dt.date:
    tenor = re.fullmatch(r"(\d{1,3})\s*([MY])", maturity.strip().upper()) if isinstance(maturity, str) else None
    if not tenor:
        return as_date("maturity", maturity)
    months = int(tenor[1]) * (12 if tenor[2] == "Y" else 1)
    if months % 3:
        raise InputError(f"maturity {maturity!r} must be a whole number of quarters, or a date.")
    roll = add_months(trade.replace(day=20), -(trade.month % 3))
    if roll > trade:
        roll = add_months(roll, -3)
    if trade >= _HALF_YEARLY_ROLLS_SINCE and roll.month in (6, 12):
        roll = add_months(roll, -3)
    return add_months(roll, months + 3)
