"""Calls and puts written into a bond."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import count
from typing import Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.contracts.coupons import checked_spread
from pdesolve.contracts.dates import DateLike, Moment, add_months, as_end, as_moment
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import checked_function

_LONGEST_GAP = 50.0  # years between two dates of a right
_HIGHEST_PRICE = 20.0
"""In faces. No bond comes near it, and a price for 100 of face that is given for a face of 1 is mostly above it."""


@dataclass(frozen=True)
class _Option:
    time: float | DateLike
    price: float | str | Callable[..., ArrayLike] | Mapping[str, object]
    _: KW_ONLY
    notice: float = 0.0
    until: float | DateLike | None = None
    every: float | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            time=as_moment("time", self.time),
            price=_price(self.price),
            notice=checks.number("notice", self.notice, low=0, high=5, hint="It is in years: 30 / 365."),
            until=None if self.until is None else as_end("until", self.until),
            every=None if self.every is None else checks.number("every", self.every, low=1 / 365, high=_LONGEST_GAP),
        )
        if self.every and self.until is None:
            raise InputError("every needs until, the time after which there are no more dates. It may be math.inf.")
        if self.every and isinstance(self.time, dt.date) and abs(12 * self.every - round(12 * self.every)) > SAME_TIME:
            raise InputError(f"every is {self.every:g} years, but after a date it must be a whole number of months.")

    @property
    def _span(self) -> tuple[Moment, Moment]:
        """The first and the last moment at which it can be paid."""
        return cast(Moment, self.time), cast(Moment, self.time if self.until is None else self.until)

    def _spans(self, time_of: Callable[[Moment], float], latest: float) -> Iterator[tuple[Moment, Moment]]:
        """Its period or each of its dates. With no end of its own, it ends at the time `latest`."""
        first, last = self._span
        last = latest if last == math.inf else last
        if not self.every or time_of(last) < time_of(first):
            yield first, last
            return
        for k in count():
            day = (
                add_months(first, round(12 * self.every) * k) if isinstance(first, dt.date) else first + k * self.every
            )
            if time_of(day) > time_of(last) + SAME_TIME:
                return
            yield day, day


@dataclass(frozen=True, kw_only=True)
class Call(_Option):
    """The issuer's right to redeem a bond early, on one date or throughout a period.

    Parameters
    ----------
    time
        When the issuer may pay, in years from now. On a bond made from dates it may be a date.
    price
        The clean price, in the units of the bond's face, for the part of it that is not yet repaid. Accrued
        interest is added, and a coupon or a repayment due on the day is paid. In a `Claim` it may be a function of
        t and the state.
    notice
        The years from the decision to the payment.
    until
        The end of a period that starts at `time`, at any moment of which the issuer may pay. It may be `math.inf`.
    every
        In place of that period, dates so many years apart from `time` to `until`.
    make_whole
        A spread, as a rate a year. The issuer then pays at least the value of the payments up to `until`, with
        redemption at `price` there, discounted at the riskless rate plus this spread. On a bond with dates that
        is one yield: the riskless par yield to `until`, plus the spread.
    trigger
        The share price at or above which a convertible can be called.

    Raises
    ------
    InputError
        If an argument is out of range, or `make_whole` comes with no `until`.

    Examples
    --------
    A make-whole call at 25 bp, and then a par call in the last half year:

    >>> calls = [ps.Call(0, 100, until=9.5, make_whole=0.0025), ps.Call(9.5, 100, until=10)]
    >>> bond = ps.Bond(10, coupon=0.05, face=100, calls=calls)
    >>> bond.yield_to_worst(104) < bond.yield_to_maturity(104)
    True
    """

    make_whole: float | None = None
    trigger: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(
            self,
            make_whole=None if self.make_whole is None else checked_spread("make_whole", self.make_whole),
            trigger=None if self.trigger is None else checks.positive("trigger", self.trigger),
        )
        if self.make_whole is not None and (self.until in (None, math.inf) or self.every):
            raise InputError(
                "make_whole needs a period whose until ends the payments that are made whole: at maturity, or at the "
                "par call date."
            )


class Put(_Option):
    """The holder's right to have a bond redeemed early, on one date or throughout a period.

    Parameters
    ----------
    time
        When the holder may be paid, in years from now. On a bond made from dates it may be a date.
    price
        The clean price, in the units of the bond's face, as for `Call`.
    notice
        The years from the decision to the payment.
    until
        The end of a period that starts at `time`, at any moment of which the holder may be paid. It may be
        `math.inf`.
    every
        In place of that period, dates so many years apart from `time` to `until`.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> ps.Bond(10, coupon=0.05, face=100, puts=[ps.Put(5, 100)]).puts
    (Put(time=5.0, price=100.0, notice=0.0, until=None, every=None),)
    """


class Window(NamedTuple):
    """A right to end a bond, paid at any time from `first` to `last`."""

    kind: Literal["call", "put"]
    first: float
    last: float
    notice: float
    price: float
    """Clean, for a unit of the face that is then outstanding."""
    make_whole: float | None = None
    trigger: float | None = None
    due: tuple[tuple[float, float], ...] = ()
    """For each end that is a date or waits for a business day, when it is paid and when it falls due."""

    @property
    def is_period(self) -> bool:
        """Whether it can be used throughout a period, and not on one date alone."""
        return self.last > self.first


def _price(price: object) -> Any:
    varies = isinstance(price, str | Mapping) or callable(price)
    return checked_function("price", price) if varies else checks.positive("price", price)


def checked_price(name: str, price: object, face: float) -> float:
    """A bond's price, in the units of its face. It may be as low as a distressed bond's."""
    found = checks.positive(name, price)
    if found > _HIGHEST_PRICE * face:
        raise InputError(
            f"{name} is {found:g} on a face of {face:g}. The price is in the units of face: "
            f"write 92% as {0.92 * face:g}, or change face."
        )
    return found


def windows(
    options: Sequence[Call | Put],
    face: float,
    latest: float,
    horizon: float,
    due_at: Callable[[Moment], float],
    paid_at: Callable[[float], float],
) -> tuple[Window, ...]:
    """The options that can still be used before the last payment, at `horizon`.

    None may run past `latest`. `due_at` gives the time of a date, and `paid_at` the time at which what then falls
    due is paid.
    """
    found = []
    for option in options:
        if not isinstance(option.price, float):
            raise InputError(f"{option} has a price that is no number. Only a Claim's may be a function.")
        if not 1 / _HIGHEST_PRICE <= option.price / face <= _HIGHEST_PRICE:
            raise InputError(
                f"{option} has a price of {option.price:g} on a face of {face:g}. The price is in the "
                f"units of face: write 101% as {1.01 * face:g}, or change face."
            )
        extras = (option.make_whole, option.trigger) if isinstance(option, Call) else (None, None)
        for span in option._spans(due_at, latest):
            first, last = ends = list(map(due_at, span))
            if last < first:
                raise InputError(f"{option} ends before it starts: until must not be before time.")
            if last > latest + SAME_TIME:
                raise InputError(f"{option} runs past the bond's maturity. End it by then.")
            if last < option.notice - SAME_TIME or max(first, option.notice) > horizon + SAME_TIME:
                continue
            pairs = zip(span, ends, strict=True)
            due = tuple((paid_at(t), t) for end, t in pairs if t >= 0 and (isinstance(end, dt.date) or paid_at(t) > t))
            first, last = (min(paid_at(max(t, option.notice)), horizon) for t in ends)
            kind: Literal["call", "put"] = "call" if isinstance(option, Call) else "put"
            found.append(Window(kind, first, last, option.notice, option.price / face, *extras, due))
    _check_puts_below_calls(found, face)
    return tuple(_joined(found))


def _joined(found: Sequence[Window]) -> list[Window]:
    """The windows, with those that are alike and touch made one. So cutting a period in two changes nothing."""
    joined: list[Window] = []
    latest: dict[Window, int] = {}
    for window in sorted(found, key=lambda window: (window.first, -window.last)):
        alike = window._replace(first=0.0, last=window.last if window.make_whole is not None else 0.0, due=())
        before = joined[latest[alike]] if alike in latest else None
        if before is None or window.first > before.last + SAME_TIME:
            latest[alike] = len(joined)
            joined.append(window)
        elif window.last > before.last:
            due = (*(p for p in before.due if p[0] <= before.first), *(p for p in window.due if p[0] >= window.last))
            joined[latest[alike]] = before._replace(last=window.last, due=due)
    return joined


def _check_puts_below_calls(found: Sequence[Window], face: float) -> None:
    calls, puts = ([right for right in found if right.kind == kind] for kind in ("call", "put"))
    if not (calls and puts):
        return
    firsts, lasts, prices = np.array([(call.first, call.last, call.price) for call in calls]).T
    lowest = prices.min()
    for put in (put for put in puts if put.price > lowest):
        starts = np.maximum(firsts, put.first)
        if (clashes := (starts <= np.minimum(lasts, put.last) + SAME_TIME) & (prices < put.price)).any():
            raise InputError(
                f"At {starts[clashes][0]:.6g} years the put price {put.price * face:g} is above the call price "
                f"{prices[clashes][0] * face:g}, so the bond has no one value. Lower the put or move its date."
            )


def apart(found: Sequence[Window]) -> list[list[Window]]:
    """The windows in groups that differ only in their times and prices, and in which no two overlap."""
    groups: list[list[Window]] = []
    for window in sorted(found, key=lambda window: window.first):
        group = next((group for group in groups if _can_follow(window, group[-1])), None)
        if group is None:
            groups.append([window])
        else:
            group.append(window)
    return groups


def _can_follow(window: Window, before: Window) -> bool:
    """Two periods may touch. A make-whole call needs its own price on its last day, so nothing follows it."""
    alike = (window.kind, window.notice, window.trigger) == (before.kind, before.notice, before.trigger)
    gap = -SAME_TIME if window.is_period and before.is_period else SAME_TIME
    return alike and window.make_whole is None and before.make_whole is None and window.first > before.last + gap
