"""All that a bond pays, and the rights in it, in the form that pricing reads.

Times are in years from now, and amounts are for a unit of first face.
"""

import datetime as dt
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.coupons import Floating, floating_rate
from pdesolve.contracts.dates import DateLike, Moment, as_moment
from pdesolve.contracts.interest import Interest, KnownLeg
from pdesolve.contracts.legs import Leg, Periods, Timetable
from pdesolve.contracts.options import Call, Put, Window, windows
from pdesolve.contracts.repayments import Principal, with_redemption
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.curves.ramps import Ramp
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


class FloatingPeriod(NamedTuple):
    """A period whose coupon is not yet known. A calendar moves its start and end as it moves payments."""

    start: float
    """Negative only for a period in arrears that is running."""
    end: float
    paid: float
    fraction: float
    """The day-count fraction of the whole period, between the dates that no calendar has moved."""
    elapsed: float
    """The part of `fraction` that has run, at the index `terms.current`."""
    outstanding: float
    """The face on which the coupon is paid."""
    terms: Floating


@dataclass(eq=False)
class CashFlows:
    """What the buyer of a bond is promised."""

    times: Array
    amounts: Array
    """The known coupons, paid at `times`."""
    repayment_times: Array
    repayments: Array
    """The face that is still to be repaid, at `repayment_times`. The last is the final redemption."""
    floating: tuple[FloatingPeriod, ...]
    rights: tuple[Window, ...]
    accrued: float
    """Accrued interest now. It is negative in an ex-coupon period."""
    interest: Interest = field(repr=False)
    redemptions: dict[float, float] = field(repr=False)
    """From the time at which a right is paid to the time of its date."""

    @property
    def horizon(self) -> float:
        """The time of the last payment."""
        return self.repayment_times.item(-1)

    @cached_property
    def accrual(self) -> tuple[Ramp, ...]:
        """What is owed beside the clean price on a redemption, from now to the horizon.

        It is right-continuous, is for the face then outstanding, and leaves out the `floating` periods.
        """
        return self.interest.ramps(self.redemptions)


def cash_flows(
    legs: Sequence[Leg],
    repayments: Sequence[tuple[float | DateLike, float]],
    options: Sequence[Call | Put],
    face: float,
    timetable: Timetable,
    paid_at: Callable[[float], float],
) -> CashFlows:
    """The cash flows of a bond that pays at `paid_at(t)` what falls due at t."""
    due, shares = [timetable.end], [1.0]
    if repayments:
        parts = [(_on_edge(legs, timetable.due(as_moment("repayments", t))), share) for t, share in repayments]
        due, shares = map(list, zip(*with_redemption(parts, timetable.end), strict=True))
    principal = Principal(due, list(map(paid_at, due)), shares)
    known, floating = _known_and_floating(legs, principal, timetable.ex_until, paid_at)
    interest = Interest(known, principal, timetable.ex_until)

    rights, redemptions = _rights(options, face, legs, principal, timetable, paid_at) if options else ((), {})
    _refuse_rights_within(floating, rights)
    accrued = interest.owed(0.0, 0.0)
    for period in floating[:1]:
        accrued += period.outstanding * period.elapsed * floating_rate(period.terms, period.terms.current or 0.0)
    return CashFlows(
        *_by_time(*interest.coupons()),
        *_by_time(principal.paid, principal.shares),
        tuple(floating),
        rights,
        accrued,
        interest,
        redemptions,
    )


def _rights(
    options: Sequence[Call | Put],
    face: float,
    legs: Sequence[Leg],
    principal: Principal,
    timetable: Timetable,
    paid_at: Callable[[float], float],
) -> tuple[tuple[Window, ...], dict[float, float]]:
    """The `rights` and the `redemptions` of cash flows."""

    def due_at(moment: Moment) -> float:
        return _on_edge(legs, timetable.time(moment))

    rights = windows(options, face, timetable.paid(timetable.end), principal.paid[-1], due_at, paid_at)
    moments = [moment for option in options for moment in option._span]
    dated = [due_at(m) for m in moments if isinstance(m, dt.date) or paid_at(due_at(m)) > due_at(m)]
    return rights, {paid_at(t): t for t in sorted(dated, reverse=True) if t >= 0}


def _on_edge(legs: Sequence[Leg], t: float) -> float:
    """A time, or the end of a period from which only rounding parts it."""
    edges = (leg.periods.edges[leg.periods.ended_by(t)] for leg in legs)
    return next((edge for edge in edges if abs(edge - t) <= SAME_TIME), t)


def _by_time(times: list[float], amounts: list[float]) -> tuple[Array, Array]:
    """The times in order, and the sum paid at each. Payments of nothing are left out."""
    if all(amounts) and all(map(operator.lt, times, times[1:])):  # as for most bonds
        return np.fromiter(times, float, len(times)), np.fromiter(amounts, float, len(times))
    totals: dict[float, float] = {}
    for t, amount in zip(times, amounts, strict=True):
        if amount:
            totals[t] = totals.get(t, 0.0) + amount
    times = sorted(totals)
    return np.array(times), np.array([totals[t] for t in times])


def _known_and_floating(
    legs: Sequence[Leg], principal: Principal, ex_until: float, paid_at: Callable[[float], float]
) -> tuple[list[KnownLeg], list[FloatingPeriod]]:
    """The periods still to be paid: those whose rate is known, and the others."""
    known, floating = [], []
    for coupon, _, periods in legs:
        paid = list(map(paid_at, periods.edges[1:]))
        if past := bisect_right(paid, SAME_TIME):
            periods, paid = periods.part(past, len(paid)), paid[past:]
        if not isinstance(coupon, Floating):
            known.append(KnownLeg(coupon, periods, paid))
            continue
        for number, (start, end) in enumerate(pairwise([paid_at(periods.edges[0]), *paid])):
            period = periods.part(number, number + 1)
            if start <= SAME_TIME and coupon.current is not None and not coupon.in_arrears:
                known.append(KnownLeg(floating_rate(coupon, coupon.current), period, [end]))
            elif principal.outstanding(start):
                floating.append(_floating_period(coupon, period, start, end, principal, ex_until))
    return known, floating


def _floating_period(
    coupon: Floating, period: Periods, start: float, end: float, principal: Principal, ex_until: float
) -> FloatingPeriod:
    """One period with an unknown coupon, which a calendar has moved to run from start to end."""
    elapsed = 0.0
    if start <= SAME_TIME:
        start = period.edges[0] if period.edges[0] < -SAME_TIME else 0.0
        elapsed = period.run(0, 0.0)
    if start < 0 and coupon.current is None:
        raise InputError(
            f"A floating period began {-365 * start:.3g} days ago, so its Floating needs current: the index "
            f"{'realised so far' if coupon.in_arrears else 'that was fixed then'}, without the spread."
        )
    if period.ended_by(ex_until):
        raise InputError(
            "The bond is ex-coupon, and the floating coupon that the seller keeps is not yet known. "
            "Give its rate as a fixed coupon until that date, or leave out ex_days."
        )
    if any(start + SAME_TIME < t < end - SAME_TIME for t in principal.paid):
        raise InputError(
            f"repayments has one within the floating period from {start:.6g} to {end:.6g} years, whose coupon is "
            "not yet known. Move it to a reset date."
        )
    return FloatingPeriod(start, end, end, period.fractions[0], elapsed, principal.outstanding(start), coupon)


def _refuse_rights_within(floating: Sequence[FloatingPeriod], rights: Sequence[Window]) -> None:
    # A right paid strictly inside a floating period also pays the interest accrued in it. That depends on the
    # rate at the reset, or on its path since, and the grid holds only the rate of the moment. On a reset date
    # nothing has accrued, so a right that is paid then is sound, whenever its notice is given.
    for right in rights:
        for period in floating:
            if right.first < period.end - SAME_TIME and right.last > period.start + SAME_TIME:
                raise InputError(
                    f"A {right.kind} can be paid within the floating period from {period.start:.6g} to "
                    f"{period.end:.6g} years, and the interest that it would pay depends on the path of the rate. "
                    f"Give one {right.kind.title()} for each reset date, with no until."
                )
