"""Floating periods that move by modified following, and the calendars that move them, against QuantLib."""

import datetime as dt
import itertools

import numpy as np
import pytest
import QuantLib as ql

import pdesolve as ps
from pdesolve.contracts.calendars import Calendar
from validation.quantlib import date

CALENDARS = {"JP": ql.Japan(), "CH": ql.Switzerland(), "CA": ql.Canada(), "AU": ql.Australia(), "NZ": ql.NewZealand()}
MODEL = ps.IntensityModel(0.04, 0.0)


def floating(**terms):
    return ps.Floating(0.01, frequency=4, day_count="ACT/360", adjusted=True, **terms)


@pytest.mark.parametrize("name", CALENDARS)
def test_calendars(name):
    ours, days = Calendar(name), (dt.date(2020, 1, 1) + dt.timedelta(i) for i in range(6 * 365))
    assert [day for day in days if ours.is_open(day) != CALENDARS[name].isBusinessDay(date(day))] == []


@pytest.mark.parametrize(("name", "calendar"), [(None, ql.WeekendsOnly()), ("UK", ql.UnitedKingdom())])
def test_dates_accrued_interest_and_value(name, calendar):
    random = np.random.default_rng(0)
    for case in range(60):
        maturity = dt.date(2026, int(random.integers(1, 13)), 28) + dt.timedelta(int(random.integers(-3, 4)))
        rules = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        days = list(ql.Schedule(ql.Date(1, 1, 2023), date(maturity), ql.Period(ql.Quarterly), calendar, *rules))
        today = days[int(random.integers(3, 8))] + int(random.integers(-3, 4))
        bond = ps.Bond.from_dates(today.to_date(), maturity, floating(current=0.05), calendar=name, month_end=False)
        (start, end), *later = (pair for pair in itertools.pairwise(days) if pair[1] > today)
        assert bond.coupon_dates == [day.to_date() for day in days if day > today], case
        assert bond.accrued == pytest.approx(0.06 * (today - start) / 360, abs=1e-14), case
        paid = {day: np.exp(-0.04 * (day - today) / 365) for day in days}
        value = (1 + 0.06 * (end - start) / 360) * paid[end] + sum(0.01 * (b - a) / 360 * paid[b] for a, b in later)
        assert ps.price(bond, MODEL).value == pytest.approx(value, abs=1e-6), case


def test_a_switch_at_a_weekend_loses_no_day_and_pays_none_twice():
    coupon = [("2024-07-20", 0.06), ("2025-01-20", floating(current=0.05))]  # from a Saturday, through a Sunday
    bond = ps.Bond.from_dates("2024-05-03", "2025-01-20", coupon, frequency=4)
    assert list(map(str, bond.coupon_dates)) == ["2024-07-20", "2024-10-21", "2025-01-20"]
    assert 1 + bond.price_at_yield(0) + bond.accrued == pytest.approx(2 + 0.015 + 0.06 * 184 / 360)


def test_a_call_moves_with_its_reset_and_a_job_keeps_the_term(tmp_path):
    bond, moved = (
        ps.Bond.from_dates("2024-05-03", "2026-11-30", floating(current=0.04), calls=[ps.Call(day, 1)])
        for day in ("2024-11-30", "2024-11-29")
    )
    assert ps.price(bond, MODEL).value == ps.price(moved, MODEL).value < 1.02
    ps.save_job(tmp_path / "job.toml", MODEL, contract=bond)
    assert ps.load_job(tmp_path / "job.toml").contract == bond


def test_refusals():
    with pytest.raises(ps.InputError, match="from_dates"):
        ps.Bond(2, coupon=floating())
    with pytest.raises(ps.InputError, match="matured"):
        ps.Bond.from_dates("2024-08-30", "2024-08-31", floating(current=0.05))
