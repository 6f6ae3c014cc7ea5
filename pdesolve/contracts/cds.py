"""Credit default swaps, valued for the buyer of protection on a unit notional."""

import datetime as dt
import math
import re
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pdesolve.contracts.dates import DateLike, add_months, as_date, years_between
from pdesolve.contracts.terms import SAME_TIME, Contract, Ramp, Terms
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_DAY = dt.timedelta(1)
_HALF_YEARLY_ROLLS_SINCE = dt.date(2015, 12, 20)


@dataclass(frozen=True)
class CDS(Contract):
    """1 − recovery at default, less the spread in arrears, less the spread accrued at default.

    Premiums fall every 1 / frequency years back from maturity. The first period starts now.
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

        `maturity` is a date, or a tenor such as "5Y" or "6M". `spread` is the fixed coupon. Three
        weekdays after the trade the buyer pays the clean `upfront` and is paid back the premium
        accrued so far. Both are part of the value, so a trade at the market is worth 0.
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
    def _terms(self) -> Terms:
        count = math.ceil((self.maturity - SAME_TIME) * self.frequency)
        edges = np.maximum(self.maturity - np.arange(count, -1, -1.0) / self.frequency, 0)
        protection = (Ramp(a, b, 1 - self.recovery, -self.spread) for a, b in pairwise(edges.tolist()))
        return Terms(self.maturity, 0.0, edges[1:], -self.spread * np.diff(edges), protection=tuple(protection))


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
        return [*self._starts[1:], _weekday(self.end)]

    @property
    def cash_settlement(self) -> dt.date:
        """The day on which the upfront and the accrued premium change hands."""
        day = self.trade_date
        for _ in range(3):
            day = _weekday(day + _DAY)
        return day

    @cached_property
    def _starts(self) -> list[dt.date]:
        """The first day of each premium period, from the one that holds the day after the trade."""
        step_in, origin = self.trade_date + _DAY, dt.date(self.trade_date.year - 1, 9, 20)
        quarters = range(4 * (self.end.year - origin.year + 1))
        rolls = [day for k in quarters if (day := _weekday(add_months(origin, 3 * k))) < self.end]
        return [max(day for day in rolls if day <= step_in), *(day for day in rolls if day > step_in)]

    @cached_property
    def _terms(self) -> Terms:
        starts = np.array([years_between(self.trade_date, day) for day in self._starts])
        paid = np.array([years_between(self.trade_date, day) for day in self.coupon_dates])
        rate = self.spread * 365 / 360
        premiums = rate * np.diff(starts, append=self.maturity + 1 / 365)  # the last day counts
        protection = []
        for start, end in pairwise([*starts.tolist(), self.maturity]):
            # Times are ends of days. A default is taken at noon, and its day accrues in full.
            accrued = rate * (max(-start, 0) + 1.5 / 365)
            protection.append(Ramp(max(start, 0), end, 1 - self.recovery - accrued, -rate))
        if paid[-1] > self.maturity:  # protection ends on a weekend, and the premium is owed by then
            protection.append(Ramp(self.maturity, paid[-1], -premiums[-1]))
        cash = (years_between(self.trade_date, self.cash_settlement), self.accrued - self.upfront)
        return Terms(paid[-1], 0.0, paid, -premiums, protection=tuple(protection), certain=(cash,))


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


def _weekday(day: dt.date) -> dt.date:
    """The day itself, or the Monday after a weekend."""
    return day + (7 - day.weekday()) * _DAY if day.weekday() > 4 else day
