"""Perpetuals and hybrids: when a row's bond is taken to end."""

import datetime as dt
import math
from collections.abc import Mapping

from pdesolve.files.market.holdings.features import Sign
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells

NEVER = dt.date.max
"""A perpetual's maturity, while its row is read."""

PLAIN = ("fixed", "fix", "fixedrate", "fixedcoupon", "f", "straight", "plainvanillafixedcoupon", "cash", "cashpay")
"""The coupon types of a bond that is fixed for life."""

_LONG_AFTER_CALL = dt.timedelta(20 * 365)
"""A bond whose coupon changes at a call, so long before its maturity, is a hybrid whatever its rank."""


def until(day: dt.date) -> dt.date | float:
    """A day as the end of a coupon or of a right."""
    return math.inf if day == NEVER else day


def maturity_of(record: Record, signs: Mapping[str, Sign]) -> dt.date | None:
    """The row's maturity, which is `NEVER` if it is marked perpetual. A word in its name yields to a date."""
    sign, text = signs.get("perpetual"), record.text("maturity")
    if not sign or (sign.in_name and text):
        return record.date("maturity", future=True)
    if cells.dates(text):
        record.caveats.append(f"It is marked perpetual ({sign.where}), so its maturity, {text}, is not used.")
    return NEVER


def call_dates(record: Record) -> list[dt.date]:
    """The days on which a row's calls start, in order, but for make-whole calls."""
    days = (
        line.date(meaning, future=True)
        for meaning in ("call-date", "par-call")
        for line in record.having(meaning)
        if "whole" not in line.text("call-type").lower()
    )
    return sorted(filter(None, days))


def only_call(record: Record, signs: Mapping[str, Sign], settlement: dt.date, maturity: dt.date) -> dt.date | None:
    """The next call of a hybrid whose row does not say what it pays after that. The market prices it to that day."""
    changes = "fixed-to-floating" in signs or "stepped" in signs
    may_change = cells.key(record.text("coupon-type")) not in PLAIN and (maturity == NEVER or "hybrid" in signs)
    if not (changes or may_change) or record.text("float-spread") or record.text("step-coupon"):
        return None
    day = next((day for day in call_dates(record) if settlement < day < maturity), None)
    is_hybrid = day and (may_change or "subordinated" in signs or maturity - day >= _LONG_AFTER_CALL)
    return day if is_hybrid else None


def coupon_day(record: Record) -> dt.date:
    """A day on the cycle of a perpetual's coupons."""
    day = record.date("first-coupon") or record.date("float-date", future=True)
    if day := day or next(iter(call_dates(record)), None) or record.date("issue"):
        return day
    raise record.error("", "a perpetual needs a call-date, first-coupon or issue, to tell on which days it pays.")
