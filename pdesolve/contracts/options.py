"""Calls and puts written into a bond."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pdesolve.contracts.dates import DateLike, as_date
from pdesolve.contracts.terms import SAME_TIME, Right
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True)
class _Option:
    time: float | DateLike
    price: float
    _: KW_ONLY
    notice: float = 0.0
    until: float | DateLike | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            time=_moment("time", self.time),
            price=checks.positive("price", self.price),
            notice=checks.number("notice", self.notice, low=0, high=5, hint="It is in years: 30 / 365."),
            until=None if self.until is None else _moment("until", self.until),
        )


class Call(_Option):
    """The issuer may redeem at `time`, or at any time from then `until` a later one.

    `price` is clean, in the units of the bond's face: accrued interest is added, and a coupon due
    on the day is paid. The issuer decides `notice` years before it pays. On a bond made from dates,
    `time` and `until` may be dates.
    """


class Put(_Option):
    """The holder may redeem. The arguments are those of `Call`."""


def rights(
    options: Sequence[_Option], face: float, maturity: float, in_years: Callable[[Any], float]
) -> tuple[Right, ...]:
    """The options that can still be used, for a unit of face."""
    found = []
    for option in options:
        first = in_years(option.time)
        last = first if option.until is None else in_years(option.until)
        if last < first:
            raise InputError(f"{option} ends before it starts: until must not be before time.")
        if last > maturity + SAME_TIME:
            raise InputError(f"{option} runs past the bond's maturity. End it by then.")
        if not 0.05 <= option.price / face <= 20:
            raise InputError(
                f"{option} has a price of {option.price:g} on a face of {face:g}. The price is in the "
                f"units of face: write 101% as {1.01 * face:g}, or change face."
            )
        if last >= option.notice - SAME_TIME:
            kind = "call" if isinstance(option, Call) else "put"
            first, last = (min(max(t, option.notice), maturity) for t in (first, last))
            found.append(Right(kind, first, last, option.notice, option.price / face))
    _check_puts_below_calls(found, face)
    return tuple(found)


def _check_puts_below_calls(found: Sequence[Right], face: float) -> None:
    for put in (right for right in found if right.kind == "put"):
        for call in (right for right in found if right.kind == "call"):
            start = max(put.first, call.first)
            if start <= min(put.last, call.last) + SAME_TIME and put.price > call.price:
                raise InputError(
                    f"At {start:.6g} years the put price {put.price * face:g} is above the call price "
                    f"{call.price * face:g}, so the bond has no one value. Lower the put or move its date."
                )


def _moment(name: str, value: Any) -> float | dt.date:
    if isinstance(value, str | dt.date):
        return as_date(name, value)
    return checks.number(name, value, low=-checks.LONGEST, high=checks.LONGEST, hint="Times are in years.")
