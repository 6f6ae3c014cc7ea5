"""All that a bond pays, and the rights in it, in the form that pricing reads.

Times are in years from now, and amounts are for a unit of first face.
"""

import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Known
from pdesolve.contracts.bonds.interest import Interest, KnownLeg
from pdesolve.contracts.bonds.legs import Leg, Periods, Timetable
from pdesolve.contracts.bonds.repayments import Principal, with_redemption
from pdesolve.contracts.coupons import Floating, floating_rate
from pdesolve.contracts.dates import DateLike, Moment, as_moment
from pdesolve.contracts.options import Call, Put, Window, windows
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_ROUNDING = 1e-6


class FloatingPeriod(NamedTuple):
    """A period whose coupon is not yet known. A calendar moves its start and end as it moves payments."""

    start: float
    """Negative only for a period in arrears that is running."""
    end: float
    fixing: float
    """When its index is fixed: at its start, or at that of an earlier period."""
    fraction: float
    """The day-count fraction of the whole period, between the dates that no calendar has moved."""
    elapsed: float
    """The part of `fraction` that has run, at the index `terms.current`."""
    outstanding: float
    """The face on which the coupon is paid."""
    terms: Floating
    frequency: int
    period: Periods
    """As no calendar has moved it."""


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

    @property
    def horizon(self) -> float:
        """The time of the last payment."""
        return self.repayment_times.item(-1)

    def accrual(self, rights: Sequence[Window] = (), interest: Interest | None = None) -> Known:
        """What is owed beside the clean price when one of some rights is paid: the known interest, or some other.

        It is right-continuous, and is for the face then outstanding.
        """
        return Known.joined((interest or self.interest).ramps(_due(rights)))

    def owed(self, rights: Sequence[Window]) -> list[float]:
        """The known interest on the first day of each of some rights."""
        due = _due(rights)
        return [self.interest.owed(right.first, due.get(right.first, right.first)) for right in rights]


def _due(rights: Sequence[Window]) -> dict[float, float]:
    """By the time at which a right is paid, the earliest at which it then falls due."""
    return dict(sorted((pair for right in rights for pair in right.due), reverse=True))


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
    known, floating = _known_and_floating(legs, principal, timetable, paid_at)
    interest = Interest(known, principal, timetable.ex_until)

    def due_at(moment: Moment) -> float:
        return _on_edge(legs, timetable.time(moment))

    rights = (
        windows(options, face, timetable.paid(timetable.end), principal.paid[-1], due_at, paid_at) if options else ()
    )
    accrued = interest.owed(0.0, 0.0)
    for period in floating[:1]:
        accrued += period.outstanding * period.elapsed * floating_rate(period.terms, period.terms.current or 0.0)
    return CashFlows(
        *by_time(*interest.coupons()),
        *by_time(principal.paid, principal.shares),
        tuple(floating),
        rights,
        accrued,
        interest,
    )


def _on_edge(legs: Sequence[Leg], t: float) -> float:
    """A time, or the end of a period from which only rounding parts it."""
    edges = (leg.periods.edges[leg.periods.ended_by(t)] for leg in legs)
    return next((edge for edge in edges if abs(edge - t) <= SAME_TIME), t)


def by_time(times: list[float], amounts: list[float]) -> tuple[Array, Array]:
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
    legs: Sequence[Leg], principal: Principal, timetable: Timetable, paid_at: Callable[[float], float]
) -> tuple[list[KnownLeg], list[FloatingPeriod]]:
    """The periods still to be paid: those whose rate is known, and the others."""
    known, floating = [], []
    for coupon, frequency, periods, origin in legs:
        paid = list(map(paid_at, periods.edges[1:]))
        if past := bisect_right(paid, SAME_TIME):
            periods, paid = periods.part(past, len(paid)), paid[past:]
        if not isinstance(coupon, Floating):
            known.append(KnownLeg(coupon, periods, paid))
            continue
        held, begun = _periods_a_fixing(coupon, frequency), timetable.start if origin is None else origin
        gone = 0 if begun is None else max(round((periods.edges[0] - begun) * frequency), 0)
        fixing = periods.edges[0] - gone % held / frequency
        for number, (start, end) in enumerate(pairwise([paid_at(periods.edges[0]), *paid])):
            period, fixing = periods.part(number, number + 1), fixing if (gone + number) % held else start
            if fixing <= SAME_TIME and coupon.current is not None and not coupon.in_arrears:
                known.append(KnownLeg(floating_rate(coupon, coupon.current), period, [end]))
            elif face := principal.outstanding(start):
                found = FloatingPeriod(
                    start, end, max(fixing, 0.0), period.fractions[0], 0.0, face, coupon, frequency, period
                )
                floating.append(_checked(_begun(found) if start <= SAME_TIME else found, fixing, timetable.ex_until))
    return known, floating


def _periods_a_fixing(coupon: Floating, frequency: int) -> int:
    """For how many periods one fixing holds."""
    count = (coupon.reset or 1 / frequency) * frequency
    if round(count) < 1 or abs(count - round(count)) > _ROUNDING:
        raise InputError(
            f"reset is {coupon.reset:g} years, which is no whole number of periods at frequency {frequency}."
        )
    return round(count)


def _begun(found: FloatingPeriod) -> FloatingPeriod:
    """A period that starts now or has started, with the part of it that has run."""
    start = found.period.edges[0]
    return found._replace(start=start if start < -SAME_TIME else 0.0, elapsed=found.period.run(0, 0.0))


def _checked(found: FloatingPeriod, fixing: float, ex_until: float) -> FloatingPeriod:
    """A period whose coupon the model can give."""
    if (began := min(found.start, fixing)) < -SAME_TIME and found.terms.current is None:
        raise InputError(
            f"A floating period began {-365 * began:.3g} days ago, so its Floating needs current: the index "
            f"{'realised so far' if found.terms.in_arrears else 'that was fixed then'}, without the spread."
        )
    if found.period.ended_by(ex_until):
        raise InputError(
            "The bond is ex-coupon, and the floating coupon that the seller keeps is not yet known. "
            "Give its rate as a fixed coupon until that date, or leave out ex_days."
        )
    return found
