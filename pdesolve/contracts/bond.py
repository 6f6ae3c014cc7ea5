"""Bonds, in years from now or from dates."""

import datetime as dt
import math
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Self, cast

from grids.lazy import cached_property
from pdesolve.contracts import dates
from pdesolve.contracts.amounts import Amount
from pdesolve.contracts.bonds.adjusted import Adjusted, adjusted
from pdesolve.contracts.bonds.bond_terms import BondTerms
from pdesolve.contracts.bonds.cash_flows import CashFlows, cash_flows
from pdesolve.contracts.bonds.legs import Cycles, Leg, YearTimetable, legs_of
from pdesolve.contracts.bonds.perpetuals import first_anniversary, repeating
from pdesolve.contracts.bonds.repayments import checked_repayments
from pdesolve.contracts.bonds.schedule import Schedule
from pdesolve.contracts.bonds.yields import Payments, Yields, at_current_index
from pdesolve.contracts.calendars import checked_calendar
from pdesolve.contracts.coupons import CheckedCoupon, Coupon, checked_coupon
from pdesolve.contracts.dates import DateLike
from pdesolve.contracts.options import Call, Put, checked_price
from pdesolve.contracts.recovery import Recovery, checked_recovery
from pdesolve.contracts.terms import SAME_TIME, Contract, Cycle, Terms, View
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_MOST_EX_DAYS = 30
"""Six weeks. The longest ex-coupon periods are about a month."""


@dataclass(frozen=True)
class Bond(Contract):
    """A bond in years from now. It pays a coupon every 1 / frequency years back from maturity, and then its face.

    Parameters
    ----------
    maturity
        The years to the last payment. With `math.inf` it is perpetual, and pays every 1 / frequency years from now.
    coupon
        A rate a year (0.05 is 5%), a `Floating`, or a list of `(until, coupon)` in order of time. A period pays
        the first coupon whose `until` is not before its end.
    frequency
        Coupons a year.
    face
        The first face, before any repayment. Prices and accrued interest are in its units.
    recovery
        What default leaves: `FaceValue`, `MarketValue`, `Treasury` or `FirmAssets`. Nothing, unless given.
    calls, puts
        The issuer's `Call` rights and the holder's `Put` rights.
    repayments
        A list of `(time, share of the first face)`, repaid at par with the interest accrued on that share. The
        rest is repaid at maturity. Those that have passed lower the face that is left.

    Raises
    ------
    InputError
        If an argument is out of range, the coupons do not reach maturity, the repayments sum to more than 1, or a
        floating period has begun and has no `current`.

    Examples
    --------
    >>> ps.Bond(3, coupon=[(2, 0.04), (3, 0.06)], frequency=1, face=100, repayments=[(1, 0.5)]).coupons
    [(1.0, 4.0), (2.0, 2.0), (3.0, 3.0)]
    """

    maturity: float
    _: KW_ONLY
    coupon: Coupon = 0.0
    frequency: int = 2
    face: float = 1.0
    recovery: Recovery | None = None
    calls: Sequence[Call] = ()
    puts: Sequence[Put] = ()
    repayments: Sequence[tuple[float | DateLike, float]] = ()

    def __post_init__(self) -> None:
        calls, puts = checks.listed("calls", self.calls), checks.listed("puts", self.puts)
        checks.store(
            self,
            maturity=math.inf if checks.is_for_ever(self.maturity) else checks.years("maturity", self.maturity),
            coupon=checked_coupon(self.coupon),
            frequency=checks.whole("frequency", self.frequency, low=1, high=12),
            face=checks.positive("face", self.face),
            recovery=checked_recovery(self.recovery),
            calls=tuple(checks.instance("each of calls", call, Call, "a Call") for call in calls),
            puts=tuple(checks.instance("each of puts", put, Put, "a Put") for put in puts),
            repayments=checked_repayments(self.repayments),
        )
        if calls or puts or self.repayments or not isinstance(self.coupon, float) or self.maturity == math.inf:
            _ = self._cash_flows  # refuses terms that do not suit each other

    @staticmethod
    def from_dates(
        settlement: DateLike,
        maturity: DateLike | None,
        coupon: Coupon,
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
        last_coupon: DateLike | None = None,
        calendar: str | Collection[DateLike] | None = None,
        ex_days: int = 0,
        repayments: Sequence[tuple[float | DateLike, float]] = (),
    ) -> "DatedBond":
        """A bond from the dates in its terms. Time zero is settlement, and a year of model time has 365 days.

        Parameters
        ----------
        settlement, maturity
            Dates, or strings such as "2024-05-03". Coupon dates run back from maturity. A perpetual has None for
            that, and its dates run through `first_coupon`, or else through its first call date.
        coupon, face, recovery, calls, puts, repayments
            As for `Bond`, with dates or years. An `until` of a coupon or a repayment in years falls on the
            nearest day.
        frequency
            Coupons a year: 1, 2, 3, 4, 6 or 12.
        day_count
            "30/360" (US), "30/360 ISDA" (bond basis), "30E/360", "ACT/ACT" (ICMA), "ACT/ACT ISDA", "ACT/360" or
            "ACT/365F".
        issue
            The date from which interest runs. Off the cycle of coupon dates, it makes the first coupon short.
        first_coupon
            The date of the first coupon, which may make it long. If it is off maturity's cycle, coupon dates run
            on from it, and the last coupon is short.
        month_end
            Whether a cycle that runs through a month's last day keeps to last days. If it does not, "30/360" does
            not count the end of February as the 30th.
        last_coupon
            The last regular date before maturity, for a short or a long last coupon.
        calendar
            "US" (the bond market's), "SOFR", "UK", "TARGET", "JP", "CH", "CA", "AU", "NZ" or a collection of
            holidays. A payment on a holiday or at a weekend then moves to the next business day, and accrual does
            not. With none, nothing moves.
        ex_days
            A buyer who settles after the day that is this many business days before a coupon does not get it.

        Returns
        -------
        Bond
            It also has `coupon_dates`, and a `schedule` that holds the dates and conventions given here.

        Raises
        ------
        InputError
            If the bond has matured, the dates contradict each other, or `Bond` refuses the terms.

        Examples
        --------
        >>> gilt = ps.Bond.from_dates(
        ...     "2013-05-31", "2021-06-07", 0.08, day_count="ACT/ACT", face=100, calendar="UK", ex_days=7
        ... )
        >>> round(gilt.accrued, 6), str(gilt.coupon_dates[0])
        (-0.153846, '2013-12-09')
        """
        start, perpetual = dates.as_date("settlement", settlement), maturity is None or checks.is_for_ever(maturity)
        if perpetual and last_coupon is not None:
            raise InputError("A perpetual has no last_coupon. Leave it out, or give a maturity.")
        end = first_anniversary(start, first_coupon, calls) if perpetual else dates.as_date("maturity", maturity)
        schedule = Schedule(
            start,
            end,
            day_count=dates.day_count_name(day_count),
            month_end=checks.flag("month_end", month_end),
            issue=None if issue is None else dates.as_date("issue", issue),
            first_coupon=None if first_coupon is None else dates.as_date("first_coupon", first_coupon),
            last_coupon=None if last_coupon is None else dates.as_date("last_coupon", last_coupon),
            calendar=checked_calendar(calendar, start, end),
            ex_days=checks.whole("ex_days", ex_days, low=0, high=_MOST_EX_DAYS),
            perpetual=perpetual,
        )
        return DatedBond(
            math.inf if perpetual else schedule.end,
            coupon=coupon,
            frequency=frequency,
            face=face,
            recovery=recovery,
            calls=calls,
            puts=puts,
            repayments=repayments,
            schedule=schedule,
        )

    @property
    def accrued(self) -> float:
        """Interest accrued now, in the units of `face`. It is negative in an ex-coupon period."""
        return self.face * self._terms.accrued

    @property
    def coupons(self) -> list[tuple[float, float]]:
        """The time in years and the amount of each coupon to come, but for floating ones that are not yet fixed.

        A perpetual lists those up to some years after its last stated date.
        """
        flows = self._cash_flows
        return list(zip(flows.times.tolist(), (self.face * flows.amounts).tolist(), strict=True))

    def yield_to_maturity(self, clean: float) -> float:
        """The yield at a price, as the market quotes it.

        It compounds at the frequency of the current coupon, in the bond's day count, to the dates on which payments
        fall due, whatever the calendar. On a bond with dates that has one payment left it is simple interest. A
        floating index is taken to stay at its `current`.

        Parameters
        ----------
        clean
            The clean price, in the units of `face`.

        Returns
        -------
        float
            A rate a year: 0.05 is 5%.

        Raises
        ------
        InputError
            If the price is over 20 times the face, no yield gives it, or a floating coupon has no `current`.

        Examples
        --------
        >>> round(ps.Bond(5, coupon=0.06, face=100).yield_to_maturity(100), 10)
        0.06
        """
        return self._yield(self._yields.to_maturity(), clean)

    def yield_to_worst(self, clean: float) -> float:
        """The lowest of the yields to maturity and to each call, on the conventions of `yield_to_maturity`.

        A call period counts at its two ends and at the payment dates in it. If the bond is in a call period now,
        periods count from their notice on, or from 30 days if they state none. A make-whole call does not count.

        Parameters
        ----------
        clean
            The clean price, in the units of `face`.

        Returns
        -------
        float
            A rate a year.

        Raises
        ------
        InputError
            As `yield_to_maturity` does.

        Examples
        --------
        >>> round(ps.Bond(5, coupon=0.06, face=100, calls=[ps.Call(0.5, 100)]).yield_to_worst(103), 10)
        0.0
        """
        yields = self._yields
        return min(self._yield(payments, clean) for payments in [yields.to_maturity(), *yields.to_calls()])

    def price_at_yield(self, y: float) -> float:
        """The clean price at a yield to maturity: the inverse of `yield_to_maturity`.

        Parameters
        ----------
        y
            The yield, as a rate a year: 0.05 is 5%.

        Returns
        -------
        float
            The clean price, in the units of `face`.

        Raises
        ------
        InputError
            If the yield is so far below zero that it gives no price, or a floating coupon has no `current`.

        Examples
        --------
        >>> round(ps.Bond(5, coupon=0.06, face=100).price_at_yield(0.07), 4)
        95.8417
        """
        return self._price(self._yields.to_maturity(), checks.number("y", y))

    def _price_at_worst(self, y: float) -> float:
        """The clean price at a yield to worst."""
        yields = self._yields
        return min(self._price(payments, y) for payments in [yields.to_maturity(), *yields.to_calls()])

    def _price(self, payments: Payments, y: float) -> float:
        dirty = payments.value(y)
        if dirty is None:
            raise InputError(f"No price has the yield y = {y:g}. Write -0.5% as -0.005.")
        return self.face * (dirty - self._yields.flows.accrued)

    def _yield(self, payments: Payments, clean: float) -> float:
        rate = payments.rate(checked_price("clean", clean, self.face) / self.face + self._yields.flows.accrued)
        if rate is None:
            raise InputError(f"No yield gives the clean price {clean:g}. It is in the units of face, {self.face:g}.")
        return rate

    @property
    def _timetable(self) -> Cycles | Adjusted:
        return adjusted(YearTimetable(self.maturity), cast(CheckedCoupon, self.coupon))

    @property
    def _today(self) -> dt.date | None:
        return None

    def _legs(self) -> list[Leg]:
        finite = self._finite(0.0)[0]
        coupon, timetable = cast(CheckedCoupon, self.coupon), finite._timetable
        if isinstance(timetable, Adjusted):
            return timetable.legs(coupon, self.frequency)
        return legs_of(coupon, self.frequency, timetable)

    def _finite(self, settled: float) -> tuple[Self, Cycle | None]:
        """Itself, or for a perpetual a bond with its terms until after a cycle that starts by `settled` or later."""
        if self.maturity < math.inf:
            return self, None
        cycle, end = repeating(self, self._timetable, settled)
        finite = object.__new__(type(self))  # it may be longer than a bond is allowed to be
        checks.store(finite, **{field.name: getattr(self, field.name) for field in fields(self)} | self._ending(end))
        return finite, cycle

    def _ending(self, end: dates.Moment) -> dict[str, object]:
        """The fields that give it another maturity."""
        return {"maturity": end}

    @cached_property
    def _cash_flows(self) -> CashFlows:
        finite = self._finite(0.0)[0]
        timetable, options = finite._timetable, list[Call | Put]((*self.calls, *self.puts))
        return cash_flows(finite._legs(), self.repayments, options, self.face, timetable, timetable.paid)

    @cached_property
    def _yields(self) -> Yields:
        finite = self._finite(0.0)[0]
        legs = at_current_index(finite._legs())
        flows = cash_flows(legs, self.repayments, self.calls, self.face, finite._timetable, _when_due)
        return Yields(flows, legs[0].frequency, dated=self._today is not None, perpetual=finite is not self)

    @cached_property
    def _terms(self) -> Terms:
        terms = self._written(View())
        del vars(self)["_cash_flows"]  # pricing reads only the terms, and a book has thousands of them
        return terms

    def _written(self, view: View) -> Terms:
        return self._writer(view).terms()

    def _writer(self, view: View) -> BondTerms:
        finite, cycle = self._finite(view.settled)
        flows = (finite if view.settled else self)._cash_flows
        at_one_yield = self._today and not flows.floating and any(call.make_whole is not None for call in self.calls)
        yields = (finite._yields, finite._timetable.paid) if at_one_yield else None
        return BondTerms(flows, self.recovery, self.face, view.moments, self._today, cycle, yields)

    def _accrued_at(self, t: float, view: View) -> Amount:
        return self._writer(view).accrual(())


@dataclass(frozen=True, kw_only=True)
class DatedBond(Bond):
    """What `Bond.from_dates` makes."""

    schedule: Schedule

    def __post_init__(self) -> None:
        super().__post_init__()
        if 12 % self.frequency or self.schedule.last_coupon:
            self._legs()  # refuses a frequency or a last coupon that does not suit the dates

    @property
    def coupon_dates(self) -> list[dt.date]:
        """The day on which each coupon period still to be paid to the buyer is paid."""
        schedule, after = self.schedule, self.schedule.ex_until + SAME_TIME
        paid = (schedule.paid(t) for leg in self._legs() for t in leg.periods.edges[1:] if t > after)
        return [dates.date_at(schedule.settlement, t) for t in paid if t <= self._cash_flows.horizon]

    @property
    def _timetable(self) -> Cycles | Adjusted:
        return adjusted(self.schedule, cast(CheckedCoupon, self.coupon))

    @property
    def _today(self) -> dt.date:
        return self.schedule.settlement

    def _ending(self, end: dates.Moment) -> dict[str, object]:
        schedule = replace(self.schedule, maturity=cast(dt.date, end))
        return {"maturity": schedule.end, "schedule": schedule}


def _when_due(t: float) -> float:
    return t
