"""A holding's calls and puts, from the rows of its schedule."""

import datetime as dt
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pdesolve.contracts.bond import DatedBond
from pdesolve.contracts.bonds.yields import USUAL_NOTICE
from pdesolve.contracts.dates import add_months, as_date
from pdesolve.contracts.options import Call, Put
from pdesolve.files.market.holdings.coupons import Interest
from pdesolve.files.market.holdings.hybrids import NEVER, until
from pdesolve.files.market.holdings.records import Record

RIGHTS = (
    "call-date",
    "call-end",
    "call-price",
    "call-type",
    "par-call",
    "notice",
    "make-whole",
    "put-date",
    "put-price",
)
_CALL_TYPES = {
    "once": "once european onetime single",
    "continuous": "continuous continuously american anytime",
    "bermudan": "bermudan discrete",
    "make-whole": "makewhole makewholecall mw mwc",
}
_LOWEST_STRIKE = 5
"""For 100 of face. A lower price is likely to be for 1 of face."""


class _Step(NamedTuple):
    """One row of a call schedule."""

    start: dt.date
    price: float
    style: str | None
    end: dt.date | None
    notice: float


def calls(record: Record, bond: DatedBond, interest: Interest) -> list[Call]:
    """The calls of a bond. A step runs to the next one or to maturity, and a make-whole call to the first step."""
    settlement, maturity = bond.schedule.settlement, NEVER if bond.schedule.perpetual else bond.schedule.maturity
    entries = [
        _step(line, record, settlement, maturity) for line in record.having("call-date", "call-price", "call-type")
    ]
    steps = _in_order(record, [step for step in entries if step and step.style != "make-whole"])
    if par := record.date("par-call", future=True):
        steps = [step for step in steps if step.start != par or step.price != 100]
        steps = _in_order(record, [*steps, _Step(par, 100.0, "continuous", None, _notice(record))])
    found = []
    if spread := record.rate("make-whole"):
        usual = _Step(settlement, 100.0, None, None, _notice(record))
        whole = next((step for step in entries if step and step.style == "make-whole"), usual)
        end = min(filter(None, (whole.end, steps[0].start if steps else None, interest.floats_from, maturity)))
        if end > max(whole.start, settlement):
            found.append(Call(whole.start, whole.price, until=until(end), notice=whole.notice, make_whole=spread))
    for i, step in enumerate(steps):
        is_last = i == len(steps) - 1
        following = maturity if is_last else steps[i + 1].start
        end, days = min(step.end or following, following), [step.start]
        if step.style == "continuous" or (step.end and not step.style):
            if end > settlement:
                found.append(Call(step.start, step.price, until=until(end), notice=step.notice))
            continue
        if is_last and interest.reset and not step.style:
            record.assume("With no call type, a bond that resets is taken to be callable on each reset date")
            found += _on_resets(step, interest, maturity)
            continue
        if end == NEVER and step.style != "once":
            if not step.style:
                record.assume("With no call type, a perpetual is taken to be callable on each later coupon date")
            every = 1 / bond._legs()[-1].frequency
            found.append(Call(step.start, step.price, until=until(end), every=every, notice=step.notice))
            continue
        if step.style == "bermudan":
            days += [day for day in bond.coupon_dates[:-1] if step.start < day <= end and day != following]
        elif not step.style and step.start < settlement and is_last:
            record.caveats.append(f"Its last call date, {step.start}, has passed. With no call-type, it has lapsed.")
        elif not step.style:
            record.assume("With no call type, a call is taken to be on its one date only")
        found += [Call(day, step.price, notice=step.notice) for day in days]
    return found


def _on_resets(step: _Step, interest: Interest, maturity: dt.date) -> list[Call]:
    """A call on its own date, and on each reset from then on."""
    assert interest.floats_from
    assert interest.reset
    days = (add_months(interest.floats_from, round(12 * interest.reset) * k) for k in itertools.count())
    first = next(day for day in days if day >= step.start)
    own = Call(step.start, step.price, notice=step.notice)
    if first >= maturity:
        return [own]
    regular = replace(own, time=first, until=until(maturity), every=interest.reset)
    return [regular] if first == step.start else [own, regular]


def with_notice(record: Record, bond: DatedBond, price: float | None) -> DatedBond:
    """The bond, with the usual notice if its price is above a call that is open now: with none, no model gives it."""
    found, settlement = bond.calls, bond.schedule.settlement
    periods = [call for call in found if call.until and not (call.every or call.make_whole or record.text("notice"))]
    strikes = (call.price for call in periods if as_date("time", call.time) <= settlement)
    if not (price and any(isinstance(strike, float) and price >= strike for strike in strikes)):
        return bond
    days = round(365 * USUAL_NOTICE)
    record.caveats.append(
        f"Its price is at or above a call that is open now, so {days} days' notice is assumed. "
        "Its OAS and option value rest on those few days, and may be extreme."
    )
    return replace(bond, calls=[replace(call, notice=USUAL_NOTICE) if call in periods else call for call in found])


def puts(record: Record, maturity: dt.date) -> list[Put]:
    """The puts of a bond, each on one date."""
    found = (_strike(line, "put", maturity) for line in record.having("put-date", "put-price"))
    return [Put(*strike) for strike in sorted(set(filter(None, found)))]


def _step(line: Record, record: Record, settlement: dt.date, maturity: dt.date) -> _Step | None:
    """The call in one line. What the line leaves out may stand in the rest of the record."""
    is_dated = line.text("call-date")
    if "whole" in line.text("call-type").lower() or line.text("call-type").lower() in ("mw", "mwc"):
        start, price = line.date("call-date") or settlement, line.price("call-price", low=_LOWEST_STRIKE) or 100.0
        return _Step(start, price, "make-whole", line.date("call-end", future=True), _notice(line, record))
    priced = (other.date("call-date", future=True) for other in record.having("call-price"))
    if is_dated and not line.text("call-price") and line.date("call-date", future=True) in priced:
        return None  # another file has this call, with its price
    if (not is_dated and record.text("par-call")) or not (strike := _strike(line, "call", maturity)):
        return None
    general = (other for other in record.having("call-type") if not other.text("call-date"))
    style = line.word("call-type", _CALL_TYPES) or next((o.word("call-type", _CALL_TYPES) for o in general), None)
    style = None if style == "make-whole" else style
    return _Step(*strike, style, line.date("call-end", future=True), _notice(line, record))


def _strike(line: Record, kind: str, maturity: dt.date) -> tuple[dt.date, float] | None:
    day = line.date(f"{kind}-date", future=True)
    if not day:
        if line.number(f"{kind}-price"):
            line.caveats.append(f"Its {kind} has a price but no date, and is left out.")
        return None
    price = line.price(f"{kind}-price", low=_LOWEST_STRIKE) if line.number(f"{kind}-price") else None
    if day > maturity:
        raise line.error(f"{kind}-date", f"{day} is after maturity, {maturity}.")
    if not price:
        line.caveats.append(f"Its {kind} has no price, and is taken to be at par.")
    return day, price or 100.0


def _notice(*records: Record) -> float:
    """The first notice that is stated, in years."""
    return next((days / 365 for record in records if (days := record.days("notice", most=365)) is not None), 0.0)


def _in_order(record: Record, steps: Sequence[_Step]) -> list[_Step]:
    """One step for each date. Two files may both have it, and the one that gives its type is kept."""
    found: dict[dt.date, _Step] = {}
    for step in sorted(steps, key=lambda step: (step.start, not step.style)):
        if found.setdefault(step.start, step).price != step.price:
            raise record.error("call-price", f"the call of {step.start} has two prices. Keep one.")
    return list(found.values())
