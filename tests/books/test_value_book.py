"""Each column of `value_book`, against the verbs that find it another way, or against a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import pdesolve as ps
from pdesolve.books.measures import DEFAULT_MODEL
from validation import books

DAY = "2024-05-03"
CURVE = ps.DiscountCurve.from_zero_rates([1, 5, 10], [0.05, 0.044, 0.045])
CDS = pd.DataFrame({"ticker": ["A"], "1Y (bp)": [40], "5Y (bp)": [150], "10Y (bp)": [200]})
QUOTES = ps.read_cds(CDS, date=DAY)
RATE = DEFAULT_MODEL.rate
MODELS = {
    "default": DEFAULT_MODEL,
    "correlated": ps.IntensityModel(RATE, ps.CIR(0.004, 0.3, 0.004, 0.04), rho=-0.4),
    "known": ps.IntensityModel(0.04, 0.01),
}
STRAIGHT = {"ticker": "A", "coupon (%)": 6.5, "maturity": "2031-06-15", "price": 99.0}
KINDS = {
    "straight": STRAIGHT,
    "callable": STRAIGHT | {"call date": "2027-06-15", "call price": 101},
    "par call": STRAIGHT | {"par call": "2031-03-15"},
    "floater": STRAIGHT | {"coupon type": "floating", "float spread": "150 bp", "maturity": "2027-06-15"},
}


def read(*rows):
    return ps.read_bonds(pd.DataFrame(list(rows)), date=DAY)


def recovering(holding, rate=0.4):
    return replace(holding.bond, recovery=ps.FaceValue(rate))


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        *((kind, "default") for kind in KINDS),
        ("straight", "correlated"),
        ("callable", "correlated"),
        ("straight", "known"),
        ("callable", "known"),
    ],
)
def test_a_bond_on_cds_against_moving_the_quotes_and_fitting_again(kind, model):
    holdings = read(KINDS[kind] | {"recovery": "10%"})
    (row,) = ps.value_book(holdings, CURVE, cds=CDS, model=MODELS[model]).rows
    bond, moved = recovering(holdings[0], 0.1), [(replace(cds, spread=cds.spread + 1e-4), 0) for cds, _ in QUOTES]
    own, wider = (ps.fit(MODELS[model], discount=CURVE, quotes=quotes, tol=1e-8) for quotes in (QUOTES, moved))
    found, riskless = ps.risk(bond, own), ps.fit(ps.IntensityModel(MODELS[model].rate, 0), discount=CURVE)
    straight = ps.price(replace(bond, calls=()), own).value
    assert (row["credit"], row["problem"]) == ("cds", None)
    assert abs(row["dirty"] - found.value) <= row["error"] + found.error <= 2e-4
    assert row["cs01"] == pytest.approx(ps.price(bond, own).value - ps.price(bond, wider).value, rel=3e-3)
    assert (row["dv01"], row["duration"] / 100) == pytest.approx((found.dv01, found.duration / 100), abs=2e-5)
    assert row["option_value"] == pytest.approx(straight - found.value, abs=3e-4)
    assert row["default_probability"] == pytest.approx(1 - ps.survival(own, [bond.maturity]).probability[0], abs=1e-5)
    spreads = [(bond, own), (bond, riskless), (replace(bond, calls=()), riskless)]
    expected = [1e4 * ps.oas(contract, under, 99) for contract, under in spreads]
    assert [row["oas_bp"], row["riskless_oas_bp"], row["z_spread_bp"]] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_straight_bonds_on_their_prices_against_fitting_each(model):
    draw, terms = np.random.default_rng(5), [("2024-09-01", 99), ("2029-02-15", 60), ("2044-11-15", 101)]
    holdings = read(*(STRAIGHT | {"maturity": day, "price": price - draw.uniform()} for day, price in terms))
    for holding, row in zip(holdings, ps.value_book(holdings, CURVE, model=MODELS[model]).rows, strict=True):
        bond = recovering(holding)
        own = ps.fit(MODELS[model], discount=CURVE, quotes=[(bond, holding.price + bond.accrued)])
        found, alive = ps.risk(bond, own), ps.survival(own, [bond.maturity]).probability[0]
        assert (row["credit"], row["clean"], row["oas_bp"], row["problem"]) == ("price", holding.price, None, None)
        assert (row["dv01"], row["cs01"]) == pytest.approx((found.dv01, found.cs01), abs=2e-6)
        assert row["default_probability"] == pytest.approx(1 - alive, abs=1e-5)


def test_zeros_on_their_prices_against_closed_forms():
    draw = np.random.default_rng(8)
    years, hazards = draw.integers(1, 31, 60), 10 ** draw.uniform(-4, 0, 60)
    times = (pd.to_datetime([f"{2024 + n}-05-03" for n in years]) - pd.Timestamp(DAY)).days.to_numpy() / 365
    prices = 100 * np.exp(-(0.04 + hazards) * times)
    rows = [
        {"coupon (%)": 0, "maturity": f"{2024 + n}-05-03", "price": price, "recovery": "0%"}
        for n, price in zip(years, prices, strict=True)
        if price > 1
    ]
    book = ps.value_book(read(*rows), 0.04, model=MODELS["known"])
    for row, time, price in zip(book.rows, times[prices > 1], prices[prices > 1], strict=True):
        implied = 100 * np.exp(-0.04 * time) * (1 - row["default_probability"])
        assert abs(implied - price) <= 1e-9
        assert row["cs01"] == pytest.approx(1e-4 * time * price, rel=1e-4)
        assert row["error"] <= 1e-4


@pytest.mark.parametrize("kind", ["callable", "par call", "floater"])
def test_other_bonds_on_their_prices(kind):
    holdings = read(KINDS[kind])
    (row,), bond = ps.value_book(holdings, CURVE, tol=1e-5).rows, recovering(holdings[0])

    def model(level):
        return ps.fit(ps.IntensityModel(RATE, ps.BlackKarasinski(level, 0.25, level, 0.6)), discount=CURVE)

    own = model(brentq(lambda level: ps.price(bond, model(level), tol=1e-5).clean - 99, 0.005, 0.06, xtol=1e-7))
    found = ps.risk(bond, own, tol=1e-5)
    assert (row["credit"], row["clean"], row["oas_bp"]) == ("price", 99, None)
    assert (row["dv01"], row["cs01"]) == pytest.approx((found.dv01, found.cs01), abs=5e-5)
    assert row["option_value"] == pytest.approx(ps.price(replace(bond, calls=()), own).clean - 99, abs=2e-3)


@pytest.mark.parametrize("kind", ["straight", "callable"])
def test_a_price_above_the_riskless_value_is_measured_at_its_spread(kind):
    holdings = read(KINDS[kind] | {"price": 114})
    (row,) = ps.value_book(holdings, CURVE).rows
    riskless = ps.fit(ps.IntensityModel(RATE, 0), discount=CURVE)
    spreads = [ps.oas(holdings[0].bond, riskless, price, tol=1e-8) for price in (113.9, 114, 114.1)]
    assert (row["credit"], row["default_probability"], row["caveat"]) == ("none", 0, None)
    assert row["oas_bp"] == row["riskless_oas_bp"] == pytest.approx(1e4 * spreads[1], abs=0.01)
    assert row["dv01"] == pytest.approx(row["cs01"]) == pytest.approx(2e-5 / (spreads[0] - spreads[2]), rel=1e-3)


@pytest.mark.parametrize("kind", ["straight", "callable"])
def test_a_price_below_the_recovery_gets_a_caveat(kind):
    (row,) = ps.value_book(read(KINDS[kind] | {"price": 25}), CURVE).rows
    assert (row["credit"], row["default_probability"], row["problem"]) == ("none", None, None)
    assert "lower recovery" in row["caveat"]


def test_a_bad_long_quote_blocks_only_the_long_bonds():
    cds = pd.DataFrame({"1Y (bp)": [900], "3Y (bp)": [900], "10Y (bp)": [100]})
    holdings = read(STRAIGHT | {"maturity": "2026-06-15"}, STRAIGHT)
    book = ps.value_book(holdings, CURVE, cds=cds)
    short = ps.fit(DEFAULT_MODEL, discount=CURVE, quotes=ps.read_cds(cds, date=DAY)[:2])
    assert book.rows[0]["clean"] == pytest.approx(ps.price(recovering(holdings[0]), short).clean, abs=2e-4)
    assert "cannot be fitted" in book.rows[1]["problem"]
    assert any("2034-06-20 are left out" in note for note in book.notes)


def test_every_form_of_cds_gives_the_same_rows(tmp_path):
    CDS.to_csv(tmp_path / "cds.csv", index=False)
    holdings = read(STRAIGHT, STRAIGHT | {"ticker": "B"})
    forms = CDS, tmp_path / "cds.csv", QUOTES, {"a": QUOTES[::-1]}
    first, *others = (ps.value_book(holdings, CURVE, cds=cds).to_frame() for cds in forms)
    assert list(first["credit"]) == ["cds", "price"]
    assert all(first.equals(other) for other in others)


def test_totals_are_weighted_by_the_amounts_held():
    rows = [
        STRAIGHT | {"par": 2e6},
        STRAIGHT | {"par": -5e5, "coupon (%)": 8},
        STRAIGHT,
        STRAIGHT | {"maturity": "2020-01-15"},
    ]
    book = ps.value_book(read(*rows, {"ticker": "USD CASH", "par": 1e6}), CURVE)
    long, short, *_ = book.rows
    assert [row["status"] for row in book.rows] == [None, None, None, "matured", "cash"]
    assert book.totals["value"] == pytest.approx(2e4 * (99 + 6.5 * 138 / 360) - 5e3 * (99 + 8 * 138 / 360))
    assert book.totals["dv01"] == pytest.approx(2e4 * long["dv01"] - 5e3 * short["dv01"])
    assert any(note.endswith("an amount held: 4.") for note in book.notes)


def test_rows_that_cannot_be_valued_say_why():
    rows = [STRAIGHT | {"currency": "USD"}] * 2 + [STRAIGHT | {"currency": "JPY"}, STRAIGHT | {"price": None}]
    *_, foreign, bare = ps.value_book(read(*rows), CURVE).rows
    assert "JPY" in foreign["problem"]
    assert "no price" in bare["problem"]
    assert ps.value_book([], CURVE).to_frame().empty


def test_a_bond_that_floats_later_has_yields():
    row = STRAIGHT | {"float date": "2029-06-15", "float spread": "150 bp"}
    (found,) = ps.value_book(read(row), 0.05, model=MODELS["known"]).rows
    assert (found["coupon"], found["problem"]) == (0.065, None)
    assert found["market_yield"] == pytest.approx(0.0668, abs=2e-4)


def test_inputs_of_different_days_give_a_warning():
    with pytest.warns(UserWarning, match="the CDS are of 2024-04-01"):
        ps.value_book(read(STRAIGHT), CURVE, cds=ps.read_cds(CDS, date="2024-04-01"))


@pytest.mark.parametrize(
    "wrong",
    [
        {"holdings": "bonds.csv"}, {"holdings": [ps.Bond(5)]}, {"curve": "curve.csv"}, {"tol": 0}, {"executor": 2},
        {"model": 0.02}, {"cds": list(QUOTES)}, {"cds": {"A": []}}, {"cds": {"A": [(ps.Bond(5), 0.8)]}}, {"cds": 3},
    ],
    ids=str,
)  # fmt: skip
def test_an_unusable_argument_is_named(wrong):
    with pytest.raises(ps.InputError, match=next(iter(wrong))):
        ps.value_book(**{"holdings": read(STRAIGHT), "curve": CURVE} | wrong)


def test_the_made_up_books_are_read_whole(tmp_path):
    fund, *_ = books.write_fund(tmp_path, bonds=20, issuers=5)
    high_yield, *_ = books.write_high_yield(tmp_path, bonds=8, issuers=2)
    holdings = [*ps.read_bonds(fund, date=DAY), *ps.read_bonds(high_yield, date=DAY)]
    assert [(each.problem, each.caveats) for each in holdings] == [(None, ())] * 28
    assert {call.notice for each in holdings[20:] for call in each.bond.calls} == {30 / 365}
