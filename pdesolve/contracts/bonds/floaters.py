"""The terms of floating coupons.

A coupon that is set in advance depends on the state at its fixing, so it enters there, at the value of being paid
later. One in arrears is exp(∫r) − 1 + τ · spread, and exp(∫r) just undoes the discounting at r.

That leaves out of the value what is fixed and not yet paid. If a right or an expiry falls in between, and so needs it,
the coupon is *carried* instead: it is one more variable of the state.
"""

import functools
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import COUPON, Amount, Known, OnlyOn, Seen, as_amount, greater, on_dates
from pdesolve.contracts.bonds.cash_flows import CashFlows, FloatingPeriod, by_time
from pdesolve.contracts.bonds.interest import Interest, KnownLeg
from pdesolve.contracts.coupons import floating_rate
from pdesolve.contracts.options import Window
from pdesolve.contracts.recovery import Recovery
from pdesolve.contracts.terms import SAME_TIME, Fixing, Measure, Payment, Term, Terms, Value, paid
from pdesolve.curves.ramps import Ramp
from pdesolve.inputs.checks import Array

Periods = Sequence[FloatingPeriod]

_SAME_DAY = 5 / 365
"""On a bond with dates, an index's payment this near a coupon's is taken to be on that day."""


class FloatingTerms:
    """Writes the terms of the periods whose coupons are not yet known, for a value that is read in some `spans`."""

    def __init__(
        self, flows: CashFlows, recovery: Recovery | None, spans: Sequence[tuple[float, float]], *, dated: bool
    ) -> None:
        self._flows, self._recovery, self._dated = flows, recovery, dated
        self._legs = [list(leg) for _, leg in groupby(flows.floating, lambda period: period.terms)]
        firsts, lasts = np.reshape(spans, (-1, 2)).T
        self._carried = any(
            ((firsts < period.end - SAME_TIME) & (lasts > min(period.fixing, period.start) + SAME_TIME)).any()
            for period in flows.floating
        )

    def terms(self) -> list[Term]:
        """Those of all the legs."""
        found: list[Term] = []
        for leg in self._legs:
            if leg[0].terms.in_arrears:
                found += self._compounded(leg) if self._carried else self._in_arrears(leg)
            else:
                found += self._in_advance(leg)
        return found

    def with_accrual(self, known: Amount, windows: Sequence[Window]) -> Amount:
        """A known amount plus the floating interest that has accrued. That is none at any time that matters, unless the
        coupon is carried."""
        for leg in self._legs if self._carried else ():
            unit = self._flows.accrual(windows, self._unit_interest(leg))
            if leg[0].terms.in_arrears:
                known = known + _compounded_so_far(leg) * self._faces() + unit * leg[0].terms.spread
            else:
                known = known + Seen(COUPON) * unit * _while_running(leg)
        return known

    def with_last_coupon(self, known: Amount) -> Amount:
        """A known amount plus the floating coupon that is paid at maturity, if that is carried."""
        last = self._flows.floating[-1]
        if not self._carried or last.end < self._flows.horizon - SAME_TIME:
            return known
        face, coupon = float(self._flows.repayments[-1]), Seen(COUPON)
        return (
            known
            + (coupon + last.fraction * last.terms.spread if last.terms.in_arrears else coupon * last.fraction) * face
        )

    def _unit_interest(self, leg: Periods) -> Interest:
        """That of a leg at a rate of 1."""
        return self._flows.interest._replace(legs=[KnownLeg(1.0, period.period, [period.end]) for period in leg])

    def _in_advance(self, leg: Periods) -> list[Term]:
        fixings = _fixings(leg)
        starts, ends = np.array(list(fixings)), np.array(list(fixings.values()))
        times, units = by_time(*self._unit_interest(leg).coupons())
        if self._carried:
            span = functools.partial(_span_in_advance, coupon=leg[0])
            fixed = [Fixing(rate, when, span) for when, rate in self._rates(leg, starts)]
            return [*fixed, Payment(Seen(COUPON) * Known(times, units), times)]
        paying = Terms(ends[-1], (paid(times, units),), self._recovery)
        annuity = Value(paying, until=on_dates(starts, ends), final=as_amount(0))
        return [Payment(rate * annuity, when, forfeited=True) for when, rate in self._rates(leg, starts)]

    def _rates(self, leg: Periods, fixings: Array) -> list[tuple[Array, Amount]]:
        """The rate that a leg is fixed at: an amount for each of some groups of its fixings."""
        coupon, frequency = leg[0].terms, leg[0].frequency
        if coupon.tenor:
            indices = _par_yields(fixings, coupon.tenor, frequency, self._coupon_days)
        else:
            firsts = [next(group) for _, group in groupby(leg, lambda period: period.fixing)]
            zero = _zeros(fixings, np.array([period.end for period in firsts]))
            indices = [(fixings, (as_amount(1) / zero - 1) / on_dates(fixings, [period.fraction for period in firsts]))]
        found = []
        for when, index in indices:
            unbounded = index + coupon.spread
            rate = unbounded if coupon.floor is None else greater(unbounded, coupon.floor)
            found.append((when, rate if coupon.cap is None else rate - greater(unbounded - coupon.cap, 0)))
        return found

    @cached_property
    def _coupon_days(self) -> tuple[Array, float]:
        """The times at which floating coupons are paid, and how near to one an index's payment is taken to be on it."""
        return np.array([period.end for period in self._flows.floating]), _SAME_DAY if self._dated else SAME_TIME

    def _in_arrears(self, leg: Periods) -> list[Term]:
        """Each part of the face grows from the period's start until it is repaid, or the period ends."""
        found: list[Term] = [self._spread_on(leg)]
        for part in self._parts(leg):
            periods, ends, faces = zip(*part, strict=True)
            starts, earned = _at_fixings(periods)
            grown = (1 + earned) * faces
            until, nothing = on_dates(starts, ends), Terms(ends[-1], (), self._recovery)
            survival = Value(nothing, Measure.SURVIVAL, until=until, final=as_amount(1))
            found += [
                Payment(survival * on_dates(starts, grown), starts, forfeited=True),
                paid(np.array(ends), -np.array(faces)),
            ]
        return found

    def _compounded(self, leg: Periods) -> list[Term]:
        """The same with the interest so far, exp(∫r) − 1, as the coupon that is carried."""
        starts, earned = _at_fixings(leg)
        span = functools.partial(_span_in_arrears, years=max(period.end - period.start for period in leg))
        repaid = [(end, face) for part in self._parts(leg) for _, end, face in part]
        times, faces = by_time(*map(list, zip(*repaid, strict=True)))
        fixing = Fixing(on_dates(starts, earned), starts, span, _while_running(leg))
        return [fixing, Payment(Seen(COUPON) * Known(times, faces), times), self._spread_on(leg)]

    def _spread_on(self, leg: Periods) -> Payment:
        times, units = by_time(*self._unit_interest(leg).coupons())
        return paid(times, units * leg[0].terms.spread)

    def _parts(self, leg: Periods) -> list[list[tuple[FloatingPeriod, float, float]]]:
        """Each part of the face in each period, with when it stops earning and its size. No list has a period twice."""
        principal, parts = self._flows.interest.principal, list[list[tuple[FloatingPeriod, float, float]]]()
        for period in leg:
            repayments = zip(principal.paid, principal.shares, strict=True)
            inside = [(t, share) for t, share in repayments if period.start + SAME_TIME < t < period.end - SAME_TIME]
            left = period.outstanding - sum(share for _, share in inside)
            for k, (end, face) in enumerate([(period.end, left), *inside] if left > SAME_TIME else inside):
                parts += [[]] if k == len(parts) else []
                parts[k].append((period, end, face))
        return parts

    def _faces(self) -> Known:
        """The face that is left at each time."""
        principal = self._flows.interest.principal
        return on_dates([0.0, *principal.paid], principal.left)


def _fixings(leg: Periods) -> dict[float, float]:
    """From the time of each fixing to that of the last payment at its rate."""
    return {period.fixing: period.end for period in leg}


def _while_running(leg: Periods) -> Known:
    """1 from a leg's first fixing to its last payment."""
    return Known.joined([Ramp(leg[0].fixing, leg[-1].end, 1.0)])


def _at_fixings(leg: Periods) -> tuple[Array, Array]:
    """When each period in arrears begins to compound, and what it has earned by then: nothing, unless that is today."""
    earned = [period.elapsed * (period.terms.current or 0.0) for period in leg]
    return np.array([period.fixing for period in leg]), np.array(earned)


def _compounded_so_far(leg: Periods) -> Amount:
    """The unpaid interest in arrears. A right on a coupon date comes before the fixing, and must not see the coupon
    that has just been paid."""
    starts, earned = _at_fixings(leg)
    return Seen(COUPON) * (_while_running(leg) - OnlyOn(starts, np.ones(len(leg)))) + OnlyOn(starts, earned)


def _span_in_advance(low: float, high: float, coupon: FloatingPeriod) -> tuple[float, float]:
    return floating_rate(coupon.terms, low), floating_rate(coupon.terms, high)


def _span_in_arrears(low: float, high: float, years: float) -> tuple[float, float]:
    return min(low * years, 0.0), max(high * years, 0.0)


def _zeros(fixings: Array, ends: Array) -> Amount:
    """At each fixing, the riskless value of 1 at its end."""
    return Value(Terms(ends[-1], ()), Measure.MARKET, until=on_dates(fixings, ends), final=as_amount(1))


def _par_yields(
    fixings: Array, tenor: float, frequency: int, coupon_days: tuple[Array, float]
) -> list[tuple[Array, Amount]]:
    """The riskless par yield for a tenor. The fixings whose payments fall on the bond's own days share one amount."""
    (own, slack), count = coupon_days, int(np.ceil(tenor * frequency - SAME_TIME))
    days = np.append(own, own[-1] + np.arange(1, count + 1) / frequency)
    offsets = tenor - np.arange(count - 1, -1, -1) / frequency
    shares = np.diff(offsets, prepend=0)
    firsts = days.searchsorted(fixings + SAME_TIME)
    following = days[np.minimum(firsts[:, None] + np.arange(count), len(days) - 1)]
    year = 1.0 if slack == SAME_TIME else 365.25 / 365
    on_days = (np.abs(following - fixings[:, None] - offsets * year) <= slack + (year - 1) * tenor).all(axis=1)
    on_days &= abs(shares[0] * frequency - 1) < SAME_TIME
    groups = (
        [(fixings[on_days], following[on_days, -1], days, np.full(len(days), 1 / frequency))] if on_days.any() else []
    )
    groups += [(np.array([t]), t + offsets[-1:], t + offsets, shares) for t in fixings[~on_days].tolist()]
    found = []
    for when, ends, times, amounts in groups:
        paying = Terms(ends[-1], (paid(times[times <= ends[-1]], amounts[times <= ends[-1]]),))
        annuity = Value(paying, Measure.MARKET, until=on_dates(when, ends), final=as_amount(0))
        found.append((when, (as_amount(1) - _zeros(when, ends)) / annuity))
    return found
