"""Fixed-coupon bonds, in years from now or from dates."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pdesolve.contracts import dates
from pdesolve.contracts.dates import DateLike, Schedule
from pdesolve.contracts.options import Call, Put, rights
from pdesolve.contracts.recovery import Recovery, checked_recovery
from pdesolve.contracts.terms import SAME_TIME, Contract, Ramp, Terms, ramp_value
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True)
class Bond(Contract):
    """Pays `face * coupon / frequency` every 1 / frequency years back from maturity, then `face`."""

    maturity: float
    _: KW_ONLY
    coupon: float = 0.0
    frequency: int = 2
    face: float = 1.0
    recovery: Recovery | None = None
    calls: Sequence[Call] = ()
    puts: Sequence[Put] = ()

    def __post_init__(self) -> None:
        calls, puts = checks.listed("calls", self.calls), checks.listed("puts", self.puts)
        checks.store(
            self,
            maturity=checks.years("maturity", self.maturity),
            coupon=checks.number("coupon", self.coupon, low=0, high=0.99, hint="Write 5% as 0.05."),
            frequency=checks.whole("frequency", self.frequency, low=1, high=12),
            face=checks.positive("face", self.face),
            recovery=checked_recovery(self.recovery),
            calls=tuple(checks.instance("each of calls", call, Call, "a Call") for call in calls),
            puts=tuple(checks.instance("each of puts", put, Put, "a Put") for put in puts),
        )
        if calls or puts:
            _ = self._terms  # refuses options that do not suit the bond

    @staticmethod
    def from_dates(
        settlement: DateLike,
        maturity: DateLike,
        coupon: float,
        *,
        frequency: int = 2,
        day_count: str = "30/360",
        face: float = 1.0,
        recovery: Recovery | None = None,
        calls: Sequence[Call] = (),
        puts: Sequence[Put] = (),
        issue: DateLike | None = None,
        first_coupon: DateLike | None = None,
        month_end: bool = True,
    ) -> "DatedBond":
        """A bond whose coupon dates run back from maturity, unadjusted. Time zero is settlement.

        `day_count` is "30/360" (US), "30E/360", "ACT/ACT" (ICMA), "ACT/360" or "ACT/365F".
        Interest runs from `issue`, which makes the first coupon short; `first_coupon` makes it
        long. With `month_end`, a bond that matures on a month's last day pays on last days.
        """
        start, end = dates.as_date("settlement", settlement), dates.as_date("maturity", maturity)
        if 12 % checks.whole("frequency", frequency, low=1, high=12):
            raise InputError(f"frequency must be 1, 2, 3, 4, 6 or 12 for a bond with dates, not {frequency}.")
        schedule = Schedule(
            start,
            end,
            int(frequency),
            dates.day_count_name(day_count),
            checks.flag("month_end", month_end) and dates.is_month_end(end),
            None if issue is None else dates.as_date("issue", issue),
            None if first_coupon is None else dates.as_date("first_coupon", first_coupon),
        )
        return DatedBond(
            dates.years_between(start, end),
            coupon=coupon,
            frequency=frequency,
            face=face,
            recovery=recovery,
            calls=calls,
            puts=puts,
            schedule=schedule,
        )

    @property
    def accrued(self) -> float:
        """Interest accrued now, in the units of `face`."""
        return self.face * self._terms.accrued

    @property
    def coupons(self) -> list[tuple[float, float]]:
        """The time and amount of each coupon to come."""
        return list(zip(self._terms.times.tolist(), (self.face * self._terms.amounts).tolist(), strict=True))

    def yield_to_maturity(self, clean: float) -> float:
        """The yield at a clean price, compounded `frequency` times a year as the market quotes it."""
        return self._yield(clean, self.maturity, 1.0)

    def yield_to_worst(self, clean: float) -> float:
        """The lowest of the yields to maturity and to each call.

        A call period counts at its two ends, from tomorrow on, and at the coupon dates in it.
        """
        yields = [self.yield_to_maturity(clean)]
        for kind, first, last, _, price in self._terms.rights:
            if kind == "call" and last > SAME_TIME:
                first = max(first, min(last, 1 / 365))
                inside = (t for t in self._terms.times if first < t < last)
                yields += [self._yield(clean, t, price) for t in {first, last, *inside}]
        return min(yields)

    def _yield(self, clean: float, end: float, price: float) -> float:
        """Newton's method on the logarithm of the value, which is convex in the continuous yield."""
        terms = self._terms
        dirty = checks.positive("clean", clean) / self.face + terms.accrued
        paid = terms.times <= end + SAME_TIME
        amounts = np.append(terms.amounts[paid], price + ramp_value(terms.accrual, end))
        years = self._yield_years(np.append(terms.times[paid], end))
        rate = 0.0
        for _ in range(100):
            values = amounts * np.exp(-rate * years)
            step = math.log(values.sum() / dirty) * values.sum() / (values @ years)
            rate += step
            if abs(rate) * max(years[-1], 1 / self.frequency) > 600:
                break
            if abs(step) * years[-1] < 1e-13:
                return self.frequency * math.expm1(rate / self.frequency)
        raise InputError(f"No yield gives the clean price {clean:g}. It is in the units of face, {self.face:g}.")

    def _yield_years(self, times: Array) -> Array:
        """The times over which a yield compounds."""
        return times

    def _periods(self) -> tuple[Array, Array]:
        """The start of the current period followed by the coupon times, and the coupons."""
        count = math.ceil((self.maturity - SAME_TIME) * self.frequency)
        edges = self.maturity - np.arange(count, -1, -1.0) / self.frequency
        return edges, np.full(count, self.coupon / self.frequency)

    def _known_accruals(self) -> dict[float, float]:
        """Accrued interest at times where it is not simply in proportion to time."""
        return {}

    def _in_years(self, moment: Any) -> float:
        if isinstance(moment, dt.date):
            raise InputError(f"A call or put on the date {moment} needs a bond made by Bond.from_dates.")
        return float(moment)

    @cached_property
    def _terms(self) -> Terms:
        edges, coupons = self._periods()
        usable = rights([*self.calls, *self.puts], self.face, self.maturity, self._in_years)
        known, accrual = self._known_accruals(), []
        periods = zip(pairwise(edges.tolist()), coupons.tolist(), strict=True)
        for (start, end), coupon in periods:
            inside = sorted(point for point in known.items() if start < point[0] < end)
            for (t0, a0), (t1, a1) in pairwise([(start, 0.0), *inside, (end, coupon)]):
                accrual.append(Ramp(t0, t1, a0, (a1 - a0) / (t1 - t0)))
            if not usable:
                break
        return Terms(
            self.maturity,
            1.0,
            edges[1:][coupons > 0],
            coupons[coupons > 0],
            self.recovery,
            rights=usable,
            accrual=tuple(accrual) if usable else (),
            accrued=max(ramp_value(tuple(accrual), 0.0), 0.0),
            face=self.face,
        )


@dataclass(frozen=True, kw_only=True)
class DatedBond(Bond):
    """What `Bond.from_dates` makes."""

    schedule: Schedule

    @property
    def coupon_dates(self) -> list[dt.date]:
        """The dates of the coupons to come."""
        return self.schedule.dates[1:]

    def _periods(self) -> tuple[Array, Array]:
        days = np.array([day.toordinal() for day in self.schedule.dates], dtype=float)
        return (days - self.schedule.settlement.toordinal()) / 365, self.coupon * np.array(self.schedule.fractions)

    def _known_accruals(self) -> dict[float, float]:
        today = self.schedule.settlement
        moments = [today, *(m for option in (*self.calls, *self.puts) for m in (option.time, option.until))]
        days = [day for day in moments if isinstance(day, dt.date) and today <= day]
        return {self._in_years(day): self.coupon * self.schedule.accrued(day) for day in days}

    def _in_years(self, moment: Any) -> float:
        if isinstance(moment, dt.date):
            return dates.years_between(self.schedule.settlement, moment)
        return float(moment)

    def _yield_years(self, times: Array) -> Array:
        schedule = self.schedule
        years = np.cumsum(schedule.fractions) - schedule.accrued(schedule.settlement)
        return np.asarray(np.interp(times, [0, *self._periods()[0][1:]], [0, *years])).clip(1e-9)
