"""The columns and totals that a book gained with a desk's measures keep their names."""

import pandas as pd

import pdesolve as ps

MEASURES = {
    "effective_duration", "effective_convexity", "spread_duration", "modified_duration", "g_spread_bp", "key_rate_6m",
    "key_rate_2y", "key_rate_5y", "key_rate_10y", "key_rate_20y", "key_rate_30y", "call_probability", "expected_life",
    "pnl_rates up",
}  # fmt: skip


def test_the_columns_and_the_totals():
    terms = {"coupon": 6, "maturity": "2031-06-15", "price": 96.5, "sector": "Banks", "rating": "Baa1"}
    holdings = ps.read_bonds(pd.DataFrame([terms]), date="2024-05-03")
    book = ps.value_book(holdings, 0.04, scenarios=[ps.Scenario("rates up", rates=0.01)], swaptions=())
    (row,) = book.rows
    assert all(isinstance(found[name], float) for name in MEASURES for found in (row, book.totals))
    assert (str(row["workout_date"]), row["sector"], row["rating"]) == ("2031-06-15", "Banks", "Baa1")
    assert (holdings[0].sector, holdings[0].rating) == ("Banks", "Baa1")
    assert list(book.to_frame()) == list(row)
