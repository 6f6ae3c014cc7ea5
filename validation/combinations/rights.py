"""What must be true of calls, puts and conversion. Each invariant yields the relations that a case can test."""

import math
from dataclasses import replace

from validation import records as r
from validation.combinations.asking import AtMost, Equal, Number
from validation.combinations.contracts import is_period
from validation.references.schedule import INSTANT

MOMENT = 1e-6
"""The length of a short period, in years."""
WORTH_OF_A_MOMENT = 5 * MOMENT
"""For a unit of face. A right gains in proportion to its period, by no more than a year's flows and variance."""
OUT_OF_REACH = 9
"""A call price, for a unit of face."""


def a_call_never_raises_a_value(d, case, ask):
    for index in range(len(case.rights("calls"))):
        yield AtMost(ask.price(case.contract), ask.price(case.with_right("calls", index)))


def a_put_never_lowers_a_value(d, case, ask):
    for index in range(len(case.rights("puts"))):
        yield AtMost(ask.price(case.with_right("puts", index)), ask.price(case.contract))


def a_call_out_of_reach_changes_nothing(d, case, ask):
    """Within a floating period it makes the coupon a variable of the state, which is another way to the same value."""
    if case.option and not case.converts and not isinstance(case.host, r.CDS) and not case.rights("calls"):
        call = r.Call(d.one_of(*case.timetable.other_dates, *case.timetable.inner), OUT_OF_REACH * case.face)
        yield Equal(ask.price(case.changed(calls=(call,))), ask.price(case.contract))


def a_put_is_worth_using_at_once(d, case, ask):
    """No call that is paid later can take that away, even one whose notice has been given."""
    for put in case.rights("puts"):
        if not put.notice and all(call.time >= put.time for call in case.host.calls):
            used = replace(case.host, calls=[r.Call(put.time, put.price)], puts=[r.Put(put.time, put.price)])
            yield AtMost(ask.price(used), ask.price(case.contract))


def conversion_never_lowers_a_value(d, case, ask):
    """A bond that does not convert takes no trigger. Without it, the call can only take more."""
    if case.converts:
        calls = tuple(replace(call, trigger=None) for call in case.host.calls)
        yield AtMost(ask.price(replace(case.host, calls=calls)), ask.price(case.contract))


def a_convertible_is_worth_its_shares(d, case, ask):
    """Those that it gives on the first day of conversion, if no call or repayment comes before that."""
    if not case.converts:
        return
    start, ratio, stock = case.contract.start, case.contract.ratio, case.model.stock
    if any(t <= start for t, _ in case.host.repayments) or any(t == start for t, _ in stock.dividends):
        return
    if start == 0:
        yield AtMost(Number(ratio * stock.x0), ask.price(case.contract))
    elif all(call.time - call.notice >= start for call in case.host.calls):
        shares = case.face * ask.price(r.Claim(start, f"{ratio / case.face} * s"))
        yield AtMost(shares, ask.price(case.contract))


def a_date_is_the_limit_of_a_short_period(d, case, ask):
    """Not across a dividend, which the period would see. A trigger is dropped: it gains as the root of the period."""
    if case.timetable.dated or not case.timetable.periods:
        return
    dividends = case.model.stock.dividends if isinstance(case.model, r.EquityModel) else ()
    barred = {case.timetable.maturity, *(t for t, _ in dividends)}
    pairs = [
        [case.with_right(kind, index, _plain(right, until)) for until in (None, right.time + MOMENT)]
        for kind, index, right in case.each_right()
        if right.time not in barred
    ]
    if case.converts and (start := case.contract.start) not in barred:
        pairs.append([replace(case.contract, until=until) for until in (start, start + MOMENT)])
    for date, period in d.some(pairs, 2):
        yield Equal(ask.price(date), ask.price(period) + Number(0, WORTH_OF_A_MOMENT * case.face))


def _plain(right, until):
    return type(right)(right.time, right.price, until, right.notice)


def a_cut_period_is_the_same_period(d, case, ask):
    """A make-whole call is left whole, since what it pays depends on where it ends."""
    for kind, index, right in case.each_right():
        if not is_period(right) or getattr(right, "make_whole", None):
            continue
        cuts = [t for t in case.timetable.inner if right.time < t < right.until]
        cut = d.one_of(*cuts) if cuts else right.time + min(right.until - right.time, 1) / 2
        halves = case.with_right(kind, index, replace(right, until=cut), replace(right, time=cut))
        yield Equal(ask.price(case.contract), ask.price(halves))


def regular_dates_are_their_list(d, case, ask):
    """Those that go on for ever are their first date and the rest."""
    for kind, index, right in case.each_right():
        if not right.every:
            continue
        single = replace(right, until=None, every=None)
        if math.isinf(right.until):
            listed = [single, replace(right, time=right.time + right.every)]
        else:
            count = math.floor((right.until - right.time + INSTANT) / right.every) + 1
            listed = [replace(single, time=right.time + k * right.every) for k in range(count)]
        yield Equal(ask.price(case.contract), ask.price(case.with_right(kind, index, *listed)))


def a_call_and_a_put_at_one_price_end_the_bond(d, case, ask):
    """A later option ends with it. Earlier rights stay. A recovery of treasury, which ignores rights, does not."""
    if type(case.host) is not r.Bond or not case.option:
        return
    bond, end = case.host, d.one_of(*case.timetable.coupon_dates)

    def earlier(rights):
        return [right for right in rights if (right.until or right.time) < end and not getattr(right, "trigger", None)]

    recovery = None if isinstance(bond.recovery, r.Treasury | r.FirmAssets) else bond.recovery
    bond = replace(bond, recovery=recovery, calls=earlier(bond.calls), puts=earlier(bond.puts))
    both = replace(bond, calls=[*bond.calls, r.Call(end, bond.face)], puts=[*bond.puts, r.Put(end, bond.face)])
    repayments = [(t, share) for t, share in bond.repayments if t < end]
    short = replace(bond, maturity=end, coupon=_until(bond.coupon, end), repayments=repayments)
    yield Equal(ask.price(both), ask.price(short))
    if case.option.expiry > end:
        yield Equal(ask.price(replace(case.option, contract=both)), Number(0))


def _until(coupon, end):
    if not isinstance(coupon, list):
        return coupon
    last = next(leg for until, leg in coupon if until >= end)
    return [*((until, leg) for until, leg in coupon if until < end), (end, last)]


INVARIANTS = [
    a_call_never_raises_a_value,
    a_put_never_lowers_a_value,
    a_call_out_of_reach_changes_nothing,
    a_put_is_worth_using_at_once,
    conversion_never_lowers_a_value,
    a_convertible_is_worth_its_shares,
    a_date_is_the_limit_of_a_short_period,
    a_cut_period_is_the_same_period,
    regular_dates_are_their_list,
    a_call_and_a_put_at_one_price_end_the_bond,
]
