"""Schedules, accrued interest and yields, against QuantLib on generated bonds."""

import datetime as dt
from typing import NamedTuple

import holidays
import numpy as np
import pytest
import QuantLib as ql

import pdesolve as ps
from pdesolve.contracts.calendars import Calendar
from validation.quantlib import date

DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),  # these bonds have no end-of-month rule
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
}
CALENDARS = {
    None: ql.WeekendsOnly(),
    "US": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "UK": ql.UnitedKingdom(),
    "TARGET": ql.TARGET(),
}
BONDS = 400


class Case(NamedTuple):
    ours: ps.Bond
    theirs: ql.Bond
    unmoved: ql.Bond  # the same, paying on its due dates, as yields take it to


def generated(seed, day_count):
    """A bond with any mix of odd first and last coupons, a calendar and an ex-coupon period."""
    random = np.random.default_rng(seed)
    frequency, name = int(random.choice([1, 2, 4, 12])), list(CALENDARS)[random.integers(4)]
    calendar, days, ex_days = CALENDARS[name], 360 // frequency, int(random.choice([0, 7]))
    first = date(dt.date(2022, int(random.integers(1, 13)), int(random.integers(1, 28))))
    last = first + ql.Period(12 // frequency * int(random.integers(1, 7)), ql.Months)
    issue = first - int(random.integers(12, 2 * days - 6))
    maturity = last + (int(random.integers(12, 2 * days - 6)) if seed % 3 else ql.Period(frequency))
    near_a_coupon = [first, last, maturity][random.integers(3)] - int(random.integers(1, 12))
    anywhere = issue + int(random.integers(maturity - issue))
    settlement = max(calendar.adjust(near_a_coupon if seed % 2 else anywhere, ql.Preceding), calendar.adjust(issue))
    is_inferred = seed % 5 == 0 and maturity < last + ql.Period(frequency)
    ours = ps.Bond.from_dates(
        settlement.to_date(), maturity.to_date(), 0.05, frequency=frequency, day_count=day_count, face=100,
        issue=issue.to_date(), first_coupon=first.to_date(), last_coupon=None if is_inferred else last.to_date(),
        calendar=name, ex_days=ex_days, month_end=False,
    )  # fmt: skip
    ql.Settings.instance().evaluationDate = settlement
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False, first, last
    schedule = ql.Schedule(issue, maturity, ql.Period(frequency), ql.NullCalendar(), *rules)

    counter = DAY_COUNTS[day_count]
    if day_count == "ACT/ACT":  # it needs the regular periods in which the odd ones lie
        ends = first - ql.Period(2, ql.Years), last + ql.Period(2, ql.Years)
        regular = ql.Schedule(*ends, ql.Period(frequency), ql.NullCalendar(), *rules[:4])
        counter = ql.ActualActual(ql.ActualActual.ISMA, regular)

    def theirs(payment):
        # QuantLib's ex date is the first day without the coupon, and ours the last day with it.
        ex = ql.Period(ex_days - 1, ql.Days) if ex_days else ql.Period()
        terms = [0.05], counter, payment, 100, issue, calendar, ex, calendar
        return ql.FixedRateBond(0, 100, schedule, *terms)

    return Case(ours, theirs(ql.Following if name else ql.Unadjusted), theirs(ql.Unadjusted))


def coupons_to_come(bond):
    today = bond.settlementDate()
    coupons = [ql.as_coupon(flow) for flow in bond.cashflows()[:-1] if flow.date() > today]
    return [coupon for coupon in coupons if coupon.exCouponDate() == ql.Date() or coupon.exCouponDate() > today]


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_coupons_and_accrued_interest(day_count):
    ex_coupon = 0
    for seed in range(BONDS):
        ours, theirs, _ = generated(seed, day_count)
        today, coupons = theirs.settlementDate(), coupons_to_come(theirs)
        assert ours.coupon_dates == [coupon.date().to_date() for coupon in coupons], seed
        expected = [((coupon.date() - today) / 365, coupon.amount()) for coupon in coupons]
        assert np.ravel(ours.coupons) == pytest.approx(np.ravel(expected), abs=1e-11), seed
        assert ours.accrued == pytest.approx(theirs.accruedAmount(), abs=1e-11), seed
        assert ours._cash_flows.horizon == (theirs.cashflows()[-1].date() - today) / 365, seed
        ex_coupon += ours.accrued < 0
    assert ex_coupon > BONDS / 10


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_yields_and_prices_at_them(day_count):
    for seed in range(BONDS):
        ours, _, theirs = generated(seed, day_count)
        compounding = ql.Compounded if len(coupons_to_come(theirs)) > 1 else ql.Simple
        clean = theirs.cleanPrice(0.07, theirs.dayCounter(), compounding, ours.frequency)
        if compounding == ql.Simple and ours.accrued < 0 and coupons_to_come(theirs):
            clean = simple_price_over_two_periods(theirs)
        assert ours.price_at_yield(0.07) == pytest.approx(clean, abs=1e-10), seed
        assert ours.yield_to_maturity(clean) == pytest.approx(0.07, abs=1e-10), seed


def simple_price_over_two_periods(bond):
    """QuantLib compounds at a coupon date even when the seller keeps that coupon."""
    (last,) = coupons_to_come(bond)
    kept, today = ql.as_coupon(bond.cashflows()[-3]), bond.settlementDate()
    run = bond.dayCounter().yearFraction(kept.accrualStartDate(), today)
    years = kept.accrualPeriod() - run + last.accrualPeriod()
    return (100 + last.amount()) / (1 + 0.07 * years) - bond.accruedAmount()


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_the_yield_to_a_call_is_that_of_a_bond_that_ends_there(day_count):
    random, counter = np.random.default_rng(1), DAY_COUNTS[day_count]
    for _ in range(60):
        today = dt.date(2024, int(random.integers(1, 6)), int(random.integers(1, 28)))
        call = dt.date(int(random.integers(2024, 2028)), int(random.integers(6, 13)), int(random.integers(1, 28)))
        bond = ps.Bond.from_dates(today, "2034-06-15", 0.08, day_count=day_count, face=100, calls=[ps.Call(call, 101)])
        rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Forward, False
        schedule = ql.Schedule(ql.Date(15, 12, 2023), date(call), ql.Period(2), ql.NullCalendar(), *rules)
        ql.Settings.instance().evaluationDate = date(today)
        called = ql.FixedRateBond(0, 100, schedule, [0.08], counter, ql.Unadjusted, 101)
        clean = called.cleanPrice(0.02, counter, ql.Compounded if len(schedule) > 2 else ql.Simple, 2)
        assert bond.yield_to_worst(clean) == pytest.approx(0.02, abs=1e-10), (today, call)


@pytest.mark.parametrize("settlement", ["2021-08-02", "2023-06-06", "2026-05-01"])
def test_a_first_coupon_off_the_cycle_of_maturity_makes_the_last_one_short(settlement):
    bond = ps.Bond.from_dates(settlement, "2026-06-30", 0.0425, issue="2021-06-30", first_coupon="2021-10-15")
    assert {(day.month, day.day) for day in bond.coupon_dates[:-1]} <= {(4, 15), (10, 15)}
    assert bond.coupons[-1][1] == pytest.approx(0.0425 * 75 / 360)


def test_a_first_coupon_that_has_been_paid_needs_no_issue_date():
    bond = ps.Bond.from_dates("2023-06-06", "2026-06-30", 0.0425, first_coupon="2021-10-15")
    assert bond.accrued == pytest.approx(0.0425 * 51 / 360)


def test_a_first_coupon_shows_whether_a_bond_keeps_to_month_ends():
    def days(maturity, first):
        return {day.day for day in ps.Bond.from_dates("2025-01-10", maturity, 0.05, first_coupon=first).coupon_dates}

    assert days("2027-06-30", "2020-12-30") == {30}
    assert days("2027-06-30", "2020-12-31") == {30, 31}
    assert days("2027-02-28", "2020-08-29") == {28, 29}
    assert days("2027-06-15", "2020-04-30") == {30, 31, 15}


def test_a_gilt_goes_ex_coupon_after_the_seventh_business_day_before():
    def accrued(day):
        return ps.Bond.from_dates(day, "2021-06-07", 0.08, day_count="ACT/ACT", ex_days=7, calendar="UK").accrued

    assert accrued("2013-05-29") == pytest.approx(0.04 * 173 / 182)
    assert accrued("2013-05-30") == pytest.approx(-0.04 * 8 / 182)
    assert accrued("2013-06-07") == 0


@pytest.mark.parametrize("name", ["US", "UK", "TARGET"])
def test_calendars_have_the_holidays_of_quantlib(name):
    days = [dt.date(2002, 1, 1) + dt.timedelta(k) for k in range(32 * 365)]
    assert [day for day in days if Calendar(name).is_open(day) != CALENDARS[name].isBusinessDay(date(day))] == []


def test_holidays_of_the_users_own_and_of_a_century_bond():
    def redeemed(maturity, calendar):
        return str(ps.Bond.from_dates("2024-05-03", maturity, 0.05, calendar=calendar).coupon_dates[-1])

    assert redeemed("2026-07-14", {"2026-07-14", dt.date(2026, 7, 15)}) == "2026-07-16"
    assert redeemed("2026-07-14", holidays.country_holidays("FR")) == "2026-07-15"
    assert redeemed("2026-07-11", []) == "2026-07-13"
    assert [redeemed("2120-12-25", name) for name in ("us", "UK", "TARGET")] == ["2120-12-26", *["2120-12-27"] * 2]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"last_coupon": "2030-01-15"}, "before maturity"),
        ({"last_coupon": "2029-10-01", "first_coupon": "2020-07-15"}, "whole number of periods"),
        ({"last_coupon": "2020-01-15", "first_coupon": "2020-07-15"}, "not before first_coupon"),
        ({"first_coupon": "2024-07-15"}, "earlier issue date"),
        ({"first_coupon": "2031-07-15", "issue": "2024-01-01"}, "after maturity"),
        ({"frequency": 5}, "1, 2, 3, 4, 6 or 12"),
        ({"calendar": "NYC"}, "US, UK, TARGET"),
        ({"calendar": ["Easter"]}, "holiday of calendar"),
        ({"ex_days": -1}, "ex_days"),
        ({"settlement": "1990-01-02", "calendar": "TARGET"}, "starts in 1999"),
    ],
)
def test_refusals_give_the_cause(terms, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.Bond.from_dates(**{"settlement": "2024-05-03", "maturity": "2030-01-15", "coupon": 0.05} | terms)
