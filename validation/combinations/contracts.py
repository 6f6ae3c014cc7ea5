"""Bonds with every term, convertibles, claims and swaps, on the dates of a timetable."""

import math
from dataclasses import replace

from validation import records as r
from validation.combinations.models import SHARE_PRICE
from validation.combinations.rows import Row

DAY_COUNTS = ("30/360", "30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365F")
FLOATING_RIGHTS = "floating-rights"


def fixed(d, timetable):
    return 0 if d.chance(1 / 6) and not timetable.perpetual else d.even(0.02, 0.09)


def stepped(d, timetable):
    return [(d.one_of(*timetable.coupon_dates), d.even(0.02, 0.07)), (timetable.maturity, d.even(0.04, 0.09))]


def floating_terms(d):
    floor, cap = {"floor": d.even(0.03, 0.055)}, {"cap": d.even(0.056, 0.08)}
    return r.Floating(d.even(0, 0.03), **d.one_of({}, {"in_arrears": True}, floor, cap, floor | cap))


def floating(d, timetable):
    begun = timetable.dated or timetable.maturity * timetable.frequency % 1 > 0
    return replace(floating_terms(d), current=d.even(0.02, 0.06) if begun else None)


def fixed_then_floating(d, timetable):
    return [(d.one_of(*timetable.coupon_dates), d.even(0.03, 0.08)), (timetable.maturity, floating_terms(d))]


def constant_maturity(d, timetable):
    return replace(floating(d, timetable), in_arrears=False, tenor=d.one_of(2, 10))


def fixed_then_reset(d, timetable):
    first, (maturity, coupon) = fixed_then_floating(d, timetable)
    return [first, (maturity, replace(coupon, in_arrears=False, tenor=d.one_of(2, 5), reset=d.one_of(1, 2)))]


COUPONS = [
    Row(fixed, 6),
    Row(stepped),
    Row(floating, 2),
    Row(fixed_then_floating),
    Row(constant_maturity, 0.5, "resets"),
    Row(fixed_then_reset, 1, "resets"),
]


def on_a_date(d, timetable, right):
    return right


def throughout_a_period(d, timetable, right):
    later = [t for t in timetable.times if t > right.time]
    return replace(right, until=d.one_of(*later)) if later and timetable.periods else right


def on_regular_dates(d, timetable, right):
    right = throughout_a_period(d, timetable, right)
    return replace(right, every=d.one_of(0.5, 1, 2)) if is_period(right) and not timetable.dated else right


WINDOWS = [Row(on_a_date), Row(throughout_a_period), Row(on_regular_dates, 0.6, "every")]


def drawn_right(d, timetable, kind, price):
    """A call or a put. Its notice may put the decision on another of the dates."""
    starts = timetable.starts if timetable.periods else timetable.starts[1:]  # today may be within a floating period
    right = d.row(WINDOWS)(d, timetable, kind(d.one_of(*starts, *timetable.inner), price))
    if d.chance(0.25):
        gaps = [right.time - t for t in timetable.times if 0 < right.time - t <= 1]
        return replace(right, notice=d.one_of(30 / 365, 0.25, *gaps))
    return right


def call(d, timetable, face, converts):
    right = drawn_right(d, timetable, r.Call, round(face * d.one_of(1, d.even(0.97, 1.08)), 4))
    if converts and d.chance(0.3):
        return replace(right, trigger=d.even(0.9 * SHARE_PRICE, 1.4 * SHARE_PRICE))
    if is_period(right) and math.isfinite(right.until) and d.chance(0.15):
        return replace(right, make_whole=d.even(0.001, 0.01))
    return right


def put(d, timetable, face):
    return drawn_right(d, timetable, r.Put, round(face * d.one_of(1, d.even(0.92, 1.05)), 4))


def no_higher_than(calls, put):
    """A put's price may not be above that of a call that can be paid with it."""
    rivals = [c.price for c in calls if c.time <= (put.until or put.time) and put.time <= (c.until or c.time)]
    return replace(put, price=min([put.price, *rivals]))


def rights(d, timetable, calls, face):
    puts = [no_higher_than(calls, put(d, timetable, face)) for _ in range(d.one_of(0, 0, 1, 1, 2))]
    return {"calls": tuple(calls), "puts": tuple(puts)}


def is_period(right):
    return right.until is not None and right.every is None


def floats(coupon):
    legs = coupon if isinstance(coupon, list) else [(None, coupon)]
    return any(isinstance(leg, r.Floating) for _, leg in legs)


def constant_recovery(d, setting):
    kind = d.one_of(None, r.FaceValue, *setting.recoveries)
    return kind and (kind() if kind is r.FirmAssets else kind(d.even(0.1, 0.6)))


def recovery_of_the_state(d, setting):
    if not setting.state or setting.lands_off_the_grid:
        return constant_recovery(d, setting)
    allowed = r.MarketValue in setting.recoveries and not isinstance(setting.model, r.EquityModel)
    kind = d.one_of(r.FaceValue, r.MarketValue) if allowed else r.FaceValue
    return kind(f"0.2 + 0.3 / (1 + {setting.state} ** 2)")


RECOVERIES = [Row(constant_recovery, 6), Row(recovery_of_the_state, 1, "factors")]


def bond(d, timetable, setting, converts=False):
    """Like each of `CONTRACTS`, it gives the contract and the timetable that its rights keep to."""
    coupon, face = d.row(COUPONS)(d, timetable), d.one_of(1, 100)
    if floats(coupon) and FLOATING_RIGHTS not in d.features:
        timetable = timetable.on_resets()
    terms = {"recovery": d.row(RECOVERIES)(d, setting), "face": face}
    if floats(coupon) and terms["recovery"] == r.FirmAssets():  # a share of a coupon that depends on the path
        terms["recovery"] = None
    if d.chance(0.2) and not timetable.perpetual:
        terms["repayments"] = [(t, d.even(0.1, 0.3)) for t in d.some(timetable.inner, 2)]
    if setting.state:
        terms |= rights(d, timetable, [call(d, timetable, face, converts) for _ in range(d.one_of(0, 1, 1, 2))], face)
    if not timetable.dated:
        return r.Bond(timetable.maturity, coupon, timetable.frequency, **terms), timetable
    terms["day_count"] = d.one_of(*DAY_COUNTS)
    terms |= d.one_of({}, {}, {"calendar": "US"}, {"calendar": "UK", "ex_days": 0 if floats(coupon) else 7})
    return r.DatedBond(timetable.maturity, coupon, timetable.frequency, **terms), timetable


def convertible(d, timetable, setting):
    if not isinstance(setting.model, r.EquityModel):
        return bond(d, timetable, setting)
    straight, timetable = bond(d, timetable, setting, converts=True)
    if isinstance(straight.recovery, r.MarketValue) and straight.recovery.share < 1 - setting.model.drop:
        straight = replace(straight, recovery=r.FaceValue(straight.recovery.share))  # it may not be under the shares'
    start = d.one_of(0, d.one_of(*timetable.starts)) if timetable.periods else d.one_of(*timetable.inner)
    until = d.one_of(None, None, start, d.one_of(*(t for t in timetable.times if t >= start)))
    if timetable.perpetual and until in (None, math.inf) and not setting.model.stock.dividend:
        until = timetable.starts[-1]  # with no dividend to miss, the holder would put conversion off for ever
    ratio = round(straight.face * d.even(0.7, 1.4) / SHARE_PRICE, 6)
    return r.Convertible(straight, ratio, start, until if timetable.periods else start), timetable


def claim(d, timetable, setting):
    """Its amounts are never negative, and have kinks and steps."""
    if not setting.state:
        return bond(d, timetable, setting)
    x = setting.state
    payoff = d.one_of(1, f"min(max({x}, 0.8), 1.2)", f"0.9 + 0.1 * max({x}, 0)")
    amounts = (0.04, f"0.05 * max({x} - 0.9, 0)", f"0.05 * ({x} < 1.1)")
    if timetable.perpetual:  # an amount that grows with a firm or a share would have no finite value
        payoff, amounts = 0, (0.06, f"0.04 + 0.04 * min(max({x}, 0), 1)", f"0.04 + 0.04 * ({x} < 1.1)")
    terms = {
        "payments": [(t, d.one_of(*amounts)) for t in d.some(timetable.starts[1:], d.whole(0, 2))],
        "running": d.one_of(*amounts) if timetable.perpetual else d.one_of(None, *amounts),
    }
    calls = [drawn_right(d, timetable, r.Call, d.even(0.95, 1.1)) for _ in range(d.whole(0, 1))]
    terms |= rights(d, timetable, calls, 1)
    at_default = 0.3 if setting.lands_off_the_grid else f"0.3 * min(max({x}, 0), 1)"
    terms |= d.one_of({}, {"at_default": at_default}, {"recovery": r.FaceValue(d.even(0.1, 0.6))})
    return r.Claim(timetable.maturity, payoff, **terms), timetable


def swap(d, timetable, setting):
    if timetable.perpetual:
        return bond(d, timetable, setting)
    return r.CDS(timetable.maturity, d.wide(0.005, 0.03), d.even(0.2, 0.6)), timetable


CONTRACTS = [Row(bond, 3), Row(convertible, 10), Row(claim, 3), Row(swap, 1)]
