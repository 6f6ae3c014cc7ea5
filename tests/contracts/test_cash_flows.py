"""What bonds with steps, floating coupons, repayments and rights reduce to."""

import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import pdesolve as ps
from validation.quantlib import date


def owed(bond, t):
    return float(bond._cash_flows.accrual(bond._cash_flows.rights)(t))


def value(bond, rate=0.07):
    flows = bond._cash_flows
    return flows.amounts @ np.exp(-rate * flows.times) + flows.repayments @ np.exp(-rate * flows.repayment_times)


def test_a_period_pays_the_first_coupon_that_lasts_to_its_end():
    bond = ps.Bond(4, coupon=[(-1, 0.01), (1, 0.02), (2.5, 0.03), (9, 0.04)], frequency=1)
    assert bond.coupons == [(1, 0.02), (2, 0.03), (3, 0.04), (4, 0.04)]


def test_a_change_of_frequency_starts_another_cycle():
    floating = ps.Floating(0.0165, frequency=4, day_count="ACT/360")
    coupon = [("2026-01-23", 0.05), ("2026-10-23", floating)]
    bond = ps.Bond.from_dates("2025-05-03", "2026-10-23", coupon, calls=[ps.Call("2026-01-23", 1, notice=0.1)])
    assert [str(day)[:7] for day in bond.coupon_dates] == ["2025-07", "2026-01", "2026-04", "2026-07", "2026-10"]
    assert bond.coupons == [(81 / 365, 0.025), (265 / 365, 0.025)]
    assert bond.accrued == pytest.approx(0.05 * 100 / 360)
    flows = bond._cash_flows
    assert [period.fraction for period in flows.floating] == [90 / 360, 91 / 360, 92 / 360]
    assert flows.rights[0].first == flows.floating[0].start == flows.times[-1]
    assert owed(bond, 1) == 0


def test_after_its_switch_a_bond_is_a_floater():
    floating = ps.Floating(0.01, frequency=4, current=0.04)
    switched = ps.Bond.from_dates("2026-03-02", "2027-01-23", [("2026-01-23", 0.03), ("2027-01-23", floating)])
    floater = ps.Bond.from_dates("2026-03-02", "2027-01-23", floating)
    assert (switched.coupons, switched._cash_flows.floating) == (floater.coupons, floater._cash_flows.floating)
    in_years = ps.Bond(0.9, coupon=[(-0.1, 0.03), (0.9, floating)])
    assert in_years.accrued == pytest.approx(0.005)


def test_floating_periods_are_those_of_quantlib():
    calendar, today = ql.TARGET(), dt.date(2024, 5, 3)
    for k in range(60):
        maturity = dt.date(2027, 1, 4) + dt.timedelta(11 * k)
        coupon = ps.Floating(0.01, in_arrears=True, current=0.03)
        bond = ps.Bond.from_dates(today, maturity, coupon, frequency=4, day_count="ACT/360", calendar="TARGET")
        rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
        schedule = ql.Schedule(ql.Date(1, 1, 2023), date(maturity), ql.Period(4), ql.NullCalendar(), *rules)
        theirs = ql.FixedRateBond(0, 1, schedule, [0.04], ql.Actual360(), ql.Following, 100, ql.Date(), calendar)
        coupons = [ql.as_coupon(flow) for flow in theirs.cashflows()[:-1] if flow.date() > date(today)]
        periods = bond._cash_flows.floating
        assert [period.end for period in periods] == [(coupon.date() - date(today)) / 365 for coupon in coupons]
        assert [period.fraction for period in periods] == [coupon.accrualPeriod() for coupon in coupons]
        assert [period.start for period in periods[1:]] == [period.end for period in periods[:-1]]
        assert bond.accrued == pytest.approx(theirs.accruedAmount(date(today)) / 100)


def test_current_fixes_the_running_coupon_in_advance_alone():
    advance = ps.Bond(1.1, coupon=ps.Floating(0.01, current=0.02, floor=0.04), frequency=4)
    assert np.ravel(advance.coupons) == pytest.approx([0.1, 0.01])
    assert [period.start for period in advance._cash_flows.floating] == pytest.approx([0.1, 0.35, 0.6, 0.85])
    arrears = ps.Bond(1.1, coupon=ps.Floating(0.01, current=0.02, in_arrears=True), frequency=4)
    assert arrears.coupons == []
    assert arrears._cash_flows.floating[0][:6] == pytest.approx((-0.15, 0.1, 0, 0.25, 0.15, 1))
    assert ps.Bond(1, coupon=ps.Floating(0.01))._cash_flows.floating[0][:6] == (0, 0.5, 0, 0.5, 0, 1)


@pytest.mark.parametrize("calendar", [None, "US"])
def test_a_bond_repaid_in_parts_is_the_sum_of_its_parts(calendar):
    random = np.random.default_rng(2)
    for _ in range(40):
        today = dt.date(2024, 5, 1) + dt.timedelta(int(random.integers(60)))
        days = [today + dt.timedelta(int(k)) for k in random.integers(1, 1800, 2)] + [dt.date(2026, 6, 15)]
        shares = random.dirichlet(np.ones(4))
        terms = {"first_coupon": "2020-06-15", "calendar": calendar, "day_count": "ACT/ACT"}
        bond = ps.Bond.from_dates(today, "2030-06-15", 0.05, repayments=list(zip(days, shares, strict=False)), **terms)
        parts = [ps.Bond.from_dates(today, day, 0.05, **terms) for day in (*days, "2030-06-15")]
        assert value(bond) == pytest.approx(shares @ [value(part) for part in parts], abs=1e-13)
        assert bond.accrued == pytest.approx(shares @ [part.accrued for part in parts], abs=1e-13)


def test_interest_and_floating_coupons_are_on_the_face_that_is_left():
    bond = ps.Bond(3.25, coupon=0.04, repayments=[(-1, 0.2), (1, 0.3)])
    assert bond._cash_flows.repayments == pytest.approx([0.3, 0.5])
    assert [bond.accrued, owed(bond, 0.9), owed(bond, 1)] == pytest.approx([0.008, 0.8 * 0.006, 0.5 * 0.01])
    floater = ps.Bond(2, coupon=ps.Floating(0.01), repayments=[(1, 0.4)])
    assert [period.outstanding for period in floater._cash_flows.floating] == [1, 1, 0.6, 0.6]


def test_a_bond_ends_when_all_is_repaid():
    calls = [ps.Call(1, 1, until=5), ps.Call(4, 1)]
    flows = ps.Bond(5, coupon=0.04, repayments=[(t, 1 / 3) for t in (1, 2, 3)], calls=calls)._cash_flows
    assert flows.horizon == flows.times[-1] == 3
    assert [right[1:3] for right in flows.rights] == [(1, 3)]


def test_rights_and_repayments_on_a_coupon_get_exactly_its_time():
    flows = ps.Bond(7.3, coupon=0.05, frequency=3, calls=[ps.Call(0.3, 1)], repayments=[(1.3, 0.5)])._cash_flows
    assert (flows.rights[0].first, flows.repayment_times[0]) == (flows.times[0], flows.times[3])


def test_a_payment_that_waits_for_monday_earns_nothing_more():
    saturday, monday = 43 / 365, 45 / 365
    bond = ps.Bond.from_dates("2024-05-03", "2030-06-15", 0.072, calendar="US")
    assert [owed(bond, saturday), owed(bond, monday)] == pytest.approx([0.036, 2 * 0.0002], abs=5e-6)
    called = replace(bond, calls=[ps.Call("2024-06-15", 1), ps.Call("2024-07-06", 1)])
    assert [right.first for right in called._cash_flows.rights] == [called.coupons[0][0], 66 / 365]
    assert [owed(called, t) for t in (monday, 46 / 365, 66 / 365)] == pytest.approx([0, 3 * 0.0002, 21 * 0.0002])
    on_sunday = ps.Bond.from_dates("2024-06-16", "2030-06-15", 0.072, calendar="US")
    assert (on_sunday.coupons[0], on_sunday.accrued) == ((1 / 365, 0.036), pytest.approx(0.0362))


def test_what_is_owed_is_net_of_an_ex_coupon():
    bond = ps.Bond.from_dates("2024-06-10", "2030-06-14", 0.072, ex_days=7)
    assert [owed(bond, days / 365) for days in (0, 3, 4)] == pytest.approx([-0.0008, -0.0002, 0])


def test_a_bond_keeps_its_arguments_and_can_be_hashed_copied_and_sent():
    coupon = [["2026-06-15", 0.05], ["2030-06-15", ps.Floating(0.01, current=0.03)]]
    calls = [ps.Call(0, 1, until="2026-06-15", make_whole=0.002, trigger=130)]
    terms = {"calendar": ["2026-06-15"], "repayments": [["2028-06-15", 0.5]], "calls": calls}
    bond = ps.Bond.from_dates("2024-05-03", "2030-06-15", coupon, **terms)
    assert bond.yield_to_worst(1) > 0
    assert len({bond, replace(bond), pickle.loads(pickle.dumps(bond))}) == 1
    assert (bond.repayments, bond.schedule.calendar) == (((dt.date(2028, 6, 15), 0.5),), (dt.date(2026, 6, 15),))
    assert (bond._cash_flows.rights[0].make_whole, bond._cash_flows.rights[0].trigger) == (0.002, 130)


FLOATING = ps.Floating(0.01)
IN_ARREARS = ps.Floating(0.01, in_arrears=True, current=0.03)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ps.Bond(5.1, coupon=FLOATING), "needs current"),
        (lambda: ps.Bond.from_dates("2024-06-17", "2030-06-15", FLOATING, calendar="US"), "began 2 days ago"),
        (lambda: ps.Bond(5, repayments=[(1, 0.6), (2, 0.5)]), "more than 1"),
        (lambda: ps.Bond(5, repayments=[(6, 0.5)]), "after maturity"),
        (lambda: ps.Bond(5, repayments=[(-1, 1)]), "whole face"),
        (lambda: ps.Bond(5, repayments=[(1, 20)]), "40% as 0.4"),
        (lambda: ps.Bond(5, repayments=(1, 0.2)), "a pair"),
        (lambda: ps.Bond(5, repayments=[("2026-01-01", 0.2)]), "from_dates"),
        (lambda: ps.Bond(5, coupon=[(2, 0.04), (4, 0.05)]), "does not reach maturity"),
        (lambda: ps.Bond(5, coupon=[(3, 0.04), (2, 0.05), (5, 0.06)]), "order of time"),
        (lambda: ps.Bond(5, coupon=[(5, 0.04), (6, 0.05)]), "has matured"),
        (lambda: ps.Bond(5, coupon=[]), "empty"),
        (lambda: ps.Floating(150), "150 bp as 0.015"),
        (lambda: ps.Floating(0.01, in_arrears=True, floor=0), "no floor or cap"),
        (lambda: ps.Floating(0.01, floor=0.05, cap=0.04), "above cap"),
        (lambda: ps.Call(1, 1, until=5, make_whole=25), "bp as"),
        (lambda: ps.Call(1, 1, make_whole=0.0025), "needs a period"),
        (lambda: ps.Call(1, 1, trigger=-1), "trigger"),
        (lambda: ps.Bond.from_dates("2024-06-10", "2030-06-14", IN_ARREARS, ex_days=7), "ex-coupon"),
    ],
)
def test_refusals_give_the_cause(make, cause):
    with pytest.raises(ps.InputError, match=cause):
        make()
