"""A desk's measures, against QuantLib for straight bonds and against full revaluation for the others."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import pdesolve as ps
from pdesolve.books.measures import DEFAULT_MODEL
from pdesolve.books.shocks import KEY_RATES

DAY = "2024-05-03"
CURVE = ps.DiscountCurve.from_zero_rates([1, 5, 10], [0.05, 0.044, 0.045])
CDS = pd.DataFrame({"ticker": ["A"], "5Y (bp)": [150]})
ON_A_RATE = ps.IntensityModel(DEFAULT_MODEL.rate, 0.01)
STRAIGHT = {"ticker": "A", "coupon (%)": 6.5, "maturity": "2031-06-15", "price": 99.0}
CALLABLE = STRAIGHT | {"call date": "2026-06-15", "call price": 100, "call type": "bermudan"}
FLOATER = STRAIGHT | {"coupon type": "floating", "float spread": "150 bp", "maturity": "2027-06-15"}
KINDS = {
    "dates": CALLABLE,
    "period": CALLABLE | {"call type": "continuous", "notice days": 30},
    "floater": FLOATER,
    "callable floater": FLOATER | {"maturity": "2025-12-15", "par call": "2025-01-20", "price": 100.1},
    "reset": CALLABLE | {"call type": None, "coupon type": "variable", "reset index": "H15T5Y", "margin": "200 bp"},
}
STEEPER = ps.Scenario("steeper", rates={2: -0.005, 10: 0.01})


def read(*rows):
    return ps.read_bonds(pd.DataFrame(list(rows)), date=DAY)


def triangle(peak, size):
    return {tenor: size * (tenor == peak) for tenor in KEY_RATES.values()}


def test_a_straight_bond_against_quantlib():
    terms = {"coupon (%)": 2.65, "maturity": "2062-02-08", "price": 50.6}
    (row,) = ps.value_book(read(terms), 0.045, model=ON_A_RATE, scenarios=[STEEPER]).rows
    today, count, days = ql.Date(3, 5, 2024), ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual365Fixed()
    dates = ql.MakeSchedule(ql.Date(8, 2, 2024), ql.Date(8, 2, 2062), ql.Period("6M"))
    leg = ql.FixedRateBond(0, 100, dates, [0.0265], count, ql.Unadjusted).cashflows()

    def value(moves):
        tenors = [0, *moves, 100]
        quotes = [ql.QuoteHandle(ql.SimpleQuote(x)) for x in np.interp(tenors, list(moves), list(moves.values()))]
        flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.045, days))
        at = [today + round(365 * tenor) for tenor in tenors]
        moved = ql.PiecewiseZeroSpreadedTermStructure(flat, quotes, at, ql.Compounded, ql.Semiannual, days)
        oas = row["riskless_oas_bp"] / 1e4
        return ql.CashFlows.npv(leg, moved, oas, days, ql.Continuous, ql.Annual, False, today, today)

    own, up, down = (value({1: size}) for size in (0, 1e-4, -1e-4))
    keys = [(value(triangle(t, -1e-5)) - value(triangle(t, 1e-5))) / (2e-5 * own) for t in KEY_RATES.values()]
    at_yield = ql.InterestRate(row["market_yield"], count, ql.Compounded, ql.Semiannual)
    assert own == pytest.approx(row["dirty"])
    assert [row["effective_duration"], row["spread_duration"]] == pytest.approx(
        [(down - up) / 2e-4 / own] * 2, rel=1e-4
    )
    assert row["effective_convexity"] == pytest.approx((up + down - 2 * own) / 1e-8 / own, rel=1e-3)
    assert [row[name] for name in KEY_RATES] == pytest.approx(keys, rel=1e-4, abs=1e-4)
    assert row["pnl_steeper"] == pytest.approx(value(STEEPER.rates) - own, abs=1e-6)
    modified = ql.CashFlows.duration(leg, at_yield, ql.Duration.Modified, False, today)
    assert (row["modified_duration"], row["workout_date"]) == (pytest.approx(modified), dt.date(2062, 2, 8))
    assert row["g_spread_bp"] == pytest.approx(1e4 * (row["market_yield"] - 2 * math.expm1(0.045 / 2)), abs=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_other_bonds_against_full_revaluation(kind):
    holdings, wider = read(KINDS[kind]), ps.Scenario("wider", rates=-0.005, spreads=0.015)
    (row,) = ps.value_book(holdings, CURVE, model=ON_A_RATE, tol=1e-5, scenarios=[STEEPER, wider]).rows

    def value(rates=0.0, spreads=0.0):
        moved = CURVE.shifted(rates)
        both = moved.shifted(spreads)
        times = np.union1d(moved.times, both.times)
        spread = ps.Piecewise(times, row["riskless_oas_bp"] / 1e4 + both(times) - moved(times))
        model = ps.fit(ps.IntensityModel(ON_A_RATE.rate, spread), discount=moved)
        return ps.price(holdings[0].bond, model, tol=1e-5).value

    def duration(name, move):
        return (value(**{name: move(-0.001)}) - value(**{name: move(0.001)})) / 0.002 / row["dirty"]

    assert (row["problem"], row["caveat"]) == (None, None)
    assert row["effective_duration"] == pytest.approx(duration("rates", float), rel=5e-3, abs=3e-3)
    assert row["spread_duration"] == pytest.approx(duration("spreads", lambda size: size / 4) * 4, rel=5e-3, abs=3e-3)
    assert row["key_rate_2y"] == pytest.approx(duration("rates", lambda size: triangle(2, size)), abs=1e-2)
    gains = [value(STEEPER.rates) - row["dirty"], value(-0.005, 0.015) - row["dirty"]]
    assert [row["pnl_steeper"], row["pnl_wider"]] == pytest.approx(gains, abs=3e-3)


def test_a_perpetual_against_its_payments():
    holdings = read({"coupon (%)": 5, "maturity": "PERP", "issue date": "2020-05-03", "price": 80})
    (row,) = ps.value_book(holdings, 0.04, model=ps.IntensityModel(0.04, 0.01), tol=1e-5).rows
    times = np.arange(1, 2000) / 2 * 365.25 / 365
    weights = 2.5 / 80 * times * np.exp(-(0.04 + row["riskless_oas_bp"] / 1e4) * times - 0.02)
    assert (row["maturity"], row["workout_date"], row["default_probability"]) == (None, None, None)
    assert (row["market_yield_to_worst"], row["modified_duration"]) == pytest.approx((0.0625, 16))
    assert row["effective_duration"] == pytest.approx(weights.sum(), rel=1e-3)
    assert row["key_rate_30y"] == pytest.approx(weights @ np.clip(times / 10 - 2, 0, 1), rel=1e-3)


def test_the_measures_are_at_the_markets_price_whatever_the_credit():
    holdings, names = read(STRAIGHT, CALLABLE), ["effective_duration", "effective_convexity", *KEY_RATES]
    on_cds, on_price = (ps.value_book(holdings, CURVE, cds=cds, model=ON_A_RATE).to_frame() for cds in (CDS, None))
    assert (on_cds["clean"] - 99).min() > 0.25
    assert on_cds[names].to_numpy() == pytest.approx(on_price[names].to_numpy(), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("terms", [STRAIGHT, CALLABLE])
def test_with_no_price_the_measures_are_at_the_models(terms):
    (bare,) = ps.value_book(read(terms | {"price": None}), CURVE, cds=CDS, tol=1e-5).rows
    (priced,) = ps.value_book(read(terms | {"price": bare["clean"]}), CURVE, model=ON_A_RATE, tol=1e-5).rows
    names = ["effective_duration", "modified_duration", "g_spread_bp"]
    assert [bare[name] for name in names] == pytest.approx([priced[name] for name in names], rel=1e-4)
    model = ps.fit(DEFAULT_MODEL, discount=CURVE, quotes=ps.read_cds(CDS, date=DAY))
    ends = ps.outcomes(replace(read(terms)[0].bond, recovery=ps.FaceValue(0.4)), model, tol=1e-3)
    assert [bare["call_probability"], bare["expected_life"] / 7] == pytest.approx(
        [ends.called, ends.life / 7], abs=5e-3
    )


def test_the_workout_of_a_bond_above_its_call():
    (row,) = ps.value_book(read(CALLABLE | {"price": 102}), CURVE, model=ON_A_RATE, tol=1e-4).rows
    to_call = ps.Bond.from_dates(DAY, "2026-06-15", 0.065, face=100)
    up, down = (to_call.price_at_yield(row["market_yield_to_worst"] + step) for step in (1e-5, -1e-5))
    assert row["workout_date"] == dt.date(2026, 6, 15)
    assert row["modified_duration"] == pytest.approx((down - up) / 2e-5 / row["dirty"])


def test_totals_are_those_of_the_whole_book():
    rows = STRAIGHT | {"par": 2e6}, STRAIGHT | {"par": -5e5, "maturity": "2044-06-15", "ticker": "B"}
    book = ps.value_book(read(*rows), CURVE, cds=CDS, scenarios=[ps.Scenario("1 bp", rates=1e-4)])
    totals, (long, short) = book.totals, book.rows
    assert totals["pnl_1 bp"] == pytest.approx(2e4 * long["pnl_1 bp"] - 5e3 * short["pnl_1 bp"])
    assert totals["effective_duration"] == pytest.approx(-1e4 * totals["pnl_1 bp"] / totals["market_value"], rel=1e-3)
    assert totals["effective_duration"] == pytest.approx(sum(totals[name] for name in KEY_RATES))


def test_swaptions_set_the_value_of_a_call():
    quotes, holdings = [(2, 5, 0.005)], read(CALLABLE | {"price": None})
    assumed, fitted = (ps.value_book(holdings, CURVE, cds=CDS, model=ON_A_RATE, swaptions=x) for x in ((), quotes))
    model = ps.fit(ON_A_RATE, discount=CURVE, quotes=ps.read_cds(CDS, date=DAY), swaptions=quotes)
    price = ps.price(replace(holdings[0].bond, recovery=ps.FaceValue(0.4)), model).clean
    assert assumed.rows[0]["clean"] + 0.5 < fitted.rows[0]["clean"] == pytest.approx(price, abs=3e-4)
    assert "assumed to be 1%" in " ".join(assumed.notes)
    assert "fitted to swaptions" in " ".join(fitted.notes)


@pytest.mark.parametrize(
    "wrong", [{"scenarios": [STEEPER] * 2}, {"scenarios": [0.01]}, {"swaptions": [(1, 5)]}], ids=str
)
def test_an_unusable_argument_is_named(wrong):
    with pytest.raises(ps.InputError, match=next(iter(wrong))):
        ps.value_book(read(STRAIGHT), CURVE, **wrong)
