"""A holding's coupon, and the conventions by which it is paid."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from pdesolve.contracts.coupons import Coupon
from pdesolve.contracts.dates import add_months
from pdesolve.files.market.holdings.features import Sign
from pdesolve.files.market.holdings.floaters import floating, index_tenor, resetting
from pdesolve.files.market.holdings.hybrids import NEVER, PLAIN, call_dates, until
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells
from pdesolve.inputs import checks

_NOT_PLAIN = {"zero", "floating", "fixed-to-floating", "stepped"}
_ROUNDING = 0.5001e-4
"""The most by which a coupon changes when it is rounded to two decimals of a percent."""


class Interest(NamedTuple):
    """`feature` is the one that the coupon accounts for."""

    coupon: Coupon
    feature: str | None = None
    floats_from: dt.date | None = None
    reset: float | None = None
    """The years between fixings, if each holds for several periods."""


def interest(record: Record, features: Mapping[str, Sign], settlement: dt.date, maturity: dt.date) -> Interest:
    """A fixed, zero, stepped, floating, fixed-to-floating or resetting coupon."""
    kind, rate = record.text("coupon-type"), stated_rate(record)
    if kind and cells.key(kind) not in PLAIN and not _NOT_PLAIN & set(features):
        raise record.error("coupon-type", f"{checks.show(kind)} is none of fixed, {', '.join(sorted(_NOT_PLAIN))}.")
    switch = record.date("float-date", future=True)
    is_mixed = "fixed-to-floating" in features or (switch and "floating" not in features)
    spread = record.rate("float-spread")
    is_marked = "floating" in features and not (features["floating"].in_name and cells.key(kind) in PLAIN)
    is_floating = is_marked or (spread and not kind)
    if spread is not None and (is_mixed or not is_marked) and (found := _reset(record, rate, settlement, maturity)):
        return found
    if spread is not None and is_mixed and not switch and (switch := next(iter(call_dates(record)), None)):
        record.caveats.append(f"With no float-date, the coupon is taken to float from the call date, {switch}.")
    if spread is not None and (switch and switch <= settlement if is_mixed else is_floating):
        if not (is_mixed or "floating" in features):
            record.caveats.append("It has a floating spread and no coupon-type, so it is priced as a floater.")
        current = _current_index(record, rate, spread)
        return Interest(floating(record, spread, current, from_issue=not is_mixed), "floating", settlement)
    if rate is None and "zero" not in features:
        raise record.error("coupon", "the coupon is missing.")
    if spread is not None and is_mixed and switch and switch < maturity:
        floats = floating(record, spread, None, from_issue=False)
        return Interest([(switch, rate or 0.0), (until(maturity), floats)], "floating", switch)
    if spread:
        record.caveats.append(f"It has a floating spread, {record.text('float-spread')}, but is priced as fixed.")
    if step := record.date("step-date", future=True):
        if (later := record.rate("step-coupon")) is not None and step < maturity:
            return Interest([(step, rate or 0.0), (until(maturity), later)] if step > settlement else later, "stepped")
        record.caveats.append(f"The coupon's step on {step} is left out: it needs a step-coupon, before maturity.")
    elif record.text("step-coupon"):
        record.caveats.append("The coupon's step is left out: it needs a step-date.")
    return Interest(rate or 0.0, None if rate else "zero")


def _reset(record: Record, rate: float | None, settlement: dt.date, maturity: dt.date) -> Interest | None:
    """A fixed coupon that is fixed again every few years, if the row's index is a rate for several."""
    if rate is None or not index_tenor(record):
        return None
    stated = record.date("float-date", future=True)
    first, spread = stated or next(iter(call_dates(record)), None), record.rate("float-spread") or 0.0
    if not first or first >= maturity:
        return None
    if not stated:
        record.assume("With no float-date, a coupon is taken to reset first on the call date")
    later = resetting(record, spread, _current_index(record, rate, spread) if first <= settlement else None)
    return Interest([(first, rate), (until(maturity), later)], "floating", first, later.reset)


def _current_index(record: Record, rate: float | None, spread: float) -> float | None:
    """The index of the period that has begun: as stated, or else from the coupon that is being paid."""
    now, current = record.rate("current-rate"), record.rate("current-index")
    if current is None and (paying := rate if now is None else now) is not None:
        record.assume("A floater's current index is taken to be its current coupon less its spread")
        return round(paying - spread, 12)
    return current


def stated_rate(record: Record) -> float | None:
    """The coupon in the first file that has one, unless another has it with more digits."""
    rates = [rate for line in record.having("coupon") if (rate := line.rate("coupon")) is not None]
    if not rates:
        return None
    exact = next((rate for rate in rates if _is_rounding(rates[0], rate)), rates[0])
    if not all(rate == exact or _is_rounding(rate, exact) for rate in rates):
        record.caveats.append(f"The files disagree on its coupon, and {100 * exact:g}% is used.")
    return exact


def _is_rounding(rate: float, exact: float) -> bool:
    return abs(rate - exact) <= _ROUNDING and len(f"{rate:.12f}".rstrip("0")) < len(f"{exact:.12f}".rstrip("0"))


def last_regular_date(record: Record, settlement: dt.date, maturity: dt.date, per_year: int) -> dt.date | None:
    """Files also call the final coupon, and the latest one paid, the last. Neither makes an odd period."""
    last = record.date("last-coupon")
    if not last or last >= maturity or maturity == NEVER:
        return None
    if add_months(last, 24 // per_year) > maturity + dt.timedelta(7):  # a week allows for a holiday
        return last
    if last > settlement:
        record.caveats.append(f"The last coupon date, {last}, is two periods or more before maturity, and is not used.")
    return None
