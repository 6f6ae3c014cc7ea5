"""Schedules and accrued interest, against QuantLib on generated dates."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

import pdesolve as ps
from validation import quantlib

DAY_COUNTS = {
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.USA),
    "30/360 ISDA": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/ACT ISDA": lambda _: ql.ActualActual(ql.ActualActual.ISDA),
    "30E/360": lambda _: ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": lambda _: ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": lambda _: ql.Actual360(),
    "ACT/365F": lambda _: ql.Actual365Fixed(),
}


def pair(seed, day_count):
    random = np.random.default_rng(seed)
    maturity = dt.date(2030, 1, 1) + dt.timedelta(int(random.integers(1500)))
    if seed % 3 == 0:
        maturity = maturity.replace(day=1) - dt.timedelta(1)
    issue, frequency = (
        dt.date(2024, 1, 1) + dt.timedelta(int(random.integers(366))),
        int(random.choice([1, 2, 4, 12])),
    )
    settlement = issue + dt.timedelta(int(random.integers(900 if seed % 2 else 60)))
    ends = quantlib.date(issue), quantlib.date(maturity), ql.Period(frequency), ql.NullCalendar()
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    schedule, first = ql.Schedule(*ends, *rules), None
    if seed % 4 == 0:  # a long first coupon
        first, schedule = schedule[2].to_date(), ql.Schedule(*ends, *rules, schedule[2])
    ql.Settings.instance().evaluationDate = quantlib.date(settlement)
    ours = ps.Bond.from_dates(
        settlement, maturity, 0.05, frequency=frequency, day_count=day_count, face=100, issue=issue, first_coupon=first
    )
    return ours, ql.FixedRateBond(0, 100, schedule, [0.05], DAY_COUNTS[day_count](schedule), ql.Unadjusted)


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_schedules_and_accrued_interest(day_count):
    for seed in range(300):
        ours, theirs = pair(seed, day_count)
        flows = [flow for flow in theirs.cashflows()[:-1] if flow.date() > theirs.settlementDate()]
        assert ours.coupon_dates == [flow.date().to_date() for flow in flows], seed
        in_first = len(flows) == len(theirs.cashflows()) - 1
        if day_count == "ACT/ACT" and in_first and ours.coupon_dates[-1].day >= 28:
            continue  # QuantLib's notional periods before the first coupon stray from the bond's own cycle
        assert ours.accrued == pytest.approx(theirs.accruedAmount(), abs=1e-11), seed
        if day_count.startswith("ACT") or ours.coupon_dates[-1].day < 28:
            assert [amount for _, amount in ours.coupons] == pytest.approx([f.amount() for f in flows]), seed


def test_a_long_first_coupon_keeps_to_month_ends():
    dates = {"issue": "2024-03-07", "first_coupon": "2024-12-31"}
    bond = ps.Bond.from_dates("2024-03-30", "2031-06-30", 0.05, day_count="ACT/ACT", **dates)
    assert bond.accrued == pytest.approx(0.025 * 23 / 182)  # from 31 December to 30 June


@pytest.mark.parametrize(("month_end", "rule"), [(True, ql.Thirty360.USA), (False, ql.Thirty360.BondBasis)])
def test_february_ends_on_the_30th_only_under_the_end_of_month_rule(month_end, rule):
    bond = ps.Bond.from_dates("2025-03-31", "2030-02-28", 0.06, month_end=month_end)
    assert bond.accrued == pytest.approx(
        0.06 * ql.Thirty360(rule).yearFraction(ql.Date(28, 2, 2025), ql.Date(31, 3, 2025))
    )


def test_yields():
    for seed in range(1, 100, 2):
        ours, theirs = pair(seed, "ACT/ACT")
        price = ql.BondPrice(93, ql.BondPrice.Clean)
        expected = theirs.bondYield(price, theirs.dayCounter(), ql.Compounded, ours.frequency, ql.Date(), 1e-12)
        assert ours.yield_to_maturity(93) == pytest.approx(expected, abs=1e-10)


def test_the_worst_yield_of_a_premium_bond_is_to_its_first_call():
    bond = ps.Bond(10, coupon=0.06, calls=[ps.Call(3, 1), ps.Call(5, 1)])
    assert bond.yield_to_worst(1.05) == pytest.approx(ps.Bond(3, coupon=0.06).yield_to_maturity(1.05))
    assert bond.yield_to_worst(0.9) == bond.yield_to_maturity(0.9)
    assert bond.yield_to_worst(1) == pytest.approx(0.06)


def test_standard_swaps_on_every_trade_date():
    model = ps.IntensityModel(0.04, 0.03)
    for k in range(2 * 366):
        trade = dt.date(2020, 3, 1) + dt.timedelta(k)
        ours, theirs = ps.CDS.from_dates(trade, "5Y", 0.01), quantlib.standard_swap(trade, 5, 0.01)
        assert ours.end == theirs.protectionEndDate().to_date(), trade
        if trade.weekday() < 5:
            assert ours.accrued == pytest.approx(theirs.accrualRebate().amount(), abs=1e-12), trade
        if trade.weekday() < 5 and trade.month % 3 == 0 and 17 <= trade.day <= 23:
            expected = quantlib.standard_cds(trade, 5, 0.01, 0.04, 0.03)
            assert ps.price(ours, model, tol=1e-8).value == pytest.approx(expected, abs=1e-6), trade


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ps.Bond(5, coupon=5), "5% as 0.05"),
        (lambda: ps.Bond(5, calls=[ps.Call(2, 101)]), "units of face"),
        (lambda: ps.Bond(5, calls=[ps.Call(2, 1)], puts=[ps.Put(2, 1.01)]), "above the call"),
        (lambda: ps.Bond.from_dates("2024-05-03", "2023-01-01", 0.05), "not after settlement"),
        (lambda: ps.Treasury(40), "from 0 to 1"),
        (lambda: ps.CDS(5, 180), "180 bp"),
        (lambda: ps.Bond.from_dates("2024-05-03", "2030-01-01", 0.05, day_count="ACT/366"), "ACT/365F"),
    ],
)
def test_refusals_give_the_cause(make, cause):
    with pytest.raises(ps.InputError, match=cause):
        make()
