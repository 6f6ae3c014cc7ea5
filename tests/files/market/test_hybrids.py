"""Perpetuals and resets, as files give them."""

import io
import math

import pandas as pd
import pytest

import pdesolve as ps

TODAY, CALL = "2024-05-03", "2029-03-15"
HEADER = "coupon,maturity,coupon type,first call date,call price,reset index,reset spread (bp)"
RESETS = ps.Floating(0.026, tenor=5, reset=5)


def read(cells, more=""):
    (found,) = ps.read_bonds(pd.read_csv(io.StringIO(f"{HEADER}{more}\n{cells}"), dtype=str), date=TODAY)
    return found


def bond(maturity, coupon, *calls):
    return ps.Bond.from_dates(TODAY, maturity, coupon, face=100, calls=calls)


@pytest.mark.parametrize("kind", ["VARIABLE", "Fixed to reset", "FIXED", ""])
@pytest.mark.parametrize("index", ["H15T5Y", "5Y swap", "5 year CMT", "EUSA5", "USISDA05", "UST 5Y"])
def test_a_perpetual_resets_and_is_callable_every_five_years(kind, index):
    found = read(f"6.75,PERP,{kind},{CALL},100,{index},260")
    calls = ps.Call(CALL, 100, until=math.inf, every=5)
    assert (found.bond, found.caveats) == (bond(None, [(CALL, 0.0675), (math.inf, RESETS)], calls), ())


def test_a_dated_hybrid_resets_with_its_index():
    found, end = read(f"7,2054-03-15,VARIABLE,{CALL},100,10Y CMT,275"), "2054-03-15"
    later = ps.Floating(0.0275, tenor=10, reset=10)
    assert found.bond == bond(end, [(CALL, 0.07), (end, later)], ps.Call(CALL, 100, until=end, every=10))


def test_a_call_before_the_reset_and_a_stated_interval():
    found = read(f"7,PERP,VARIABLE,2028-12-15,100,10Y CMT,275,{CALL},5Y", ",reset date,reset frequency")
    assert found.bond.calls == (ps.Call("2028-12-15", 100), ps.Call(CALL, 100, until=math.inf, every=5))
    assert (found.bond.coupon[1][1].tenor, found.bond.coupon[1][1].reset) == (10, 5)


def test_a_coupon_that_has_reset_holds_until_the_next_reset():
    coupons = read("6,PERP,VARIABLE,2022-03-15,100,H15T5Y,260").bond.coupons
    assert [amount for _, amount in coupons] == pytest.approx([3] * 6)
    assert coupons[-1][0] == pytest.approx(2.866, abs=1e-3)


def test_a_floater_on_a_long_index_is_fixed_for_each_period():
    coupon = read("6,2030-10-20,FRN,,,10Y CMT,80").bond.coupon
    assert (coupon.tenor, coupon.reset) == (10, None)


@pytest.mark.parametrize(
    ("kind", "call"),
    [("", {"until": math.inf, "every": 0.5}), ("once", {}), ("continuous", {"until": math.inf})],
)
def test_a_perpetual_that_is_fixed_for_life(kind, call):
    found = read(f"5.5,Perpetual,FIXED,{CALL},100,,,{kind}", ",call type")
    assert (found.bond, found.caveats) == (bond(None, 0.055, ps.Call(CALL, 100, **call)), ())


@pytest.mark.parametrize("start", ["PERP,VARIABLE", "PERP,", "2084-03-15,VARIABLE"])
def test_a_hybrid_with_only_its_next_call_is_priced_to_it(start):
    found = read(f"6,{start},{CALL},100,,")
    (caveat,) = found.caveats
    assert found.bond == bond(CALL, 0.06)
    assert f"repaid at par on {CALL}" in caveat


def test_a_long_callable_bond_is_no_hybrid():
    assert read(f"6,2084-03-15,,{CALL},100,,").bond == bond("2084-03-15", 0.06, ps.Call(CALL, 100))


def test_a_flag_outweighs_a_vendors_dummy_maturity():
    found = read(f"5.5,2049-12-31,FIXED,{CALL},100,,,Y", ",perpetual")
    assert found.bond.maturity == math.inf
    assert "2049-12-31, is not used" in found.caveats[0]


def test_a_perpetual_needs_a_day_on_which_it_pays():
    assert "row 2" in (problem := read("5.5,PERP,FIXED,,,,").problem)
    assert "first-coupon" in problem
    assert read("5.5,PERP,FIXED,,,,,2001-06-01", ",issue date").bond.accrued == pytest.approx(5.5 * 152 / 360)
