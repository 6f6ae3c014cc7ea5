"""Swaption volatilities in each layout and unit, and lognormal ones refused."""

import pandas as pd
import pytest

import pdesolve as ps

QUOTES = [(0.5, 2, 0.011), (0.5, 10, 0.0095), (5, 2, 0.009), (5, 10, 0.008)]


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return ps.read_swaptions(tmp_path / "table.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        ",2y,10y\n6m,0.011,0.0095\n5y,0.009,0.008\n",
        "USD swaptions\nExpiry\\Tenor;2 Yr;10 Yr\n6 Mo;1,10;0,95\n5 Yr;0,90;0,80\nSource: made up\n",
        ",2,10\n5Y,90,80\n6M,110,95\n",
        "Expiry (years),2,10\n0.5,110bp,0.95%\n5,90,80\n",
        ",Swap tenor,\nExpiry,2Y,10Y\n6M,110,95\n5Y,90,80\n",
        "2Y,10Y,\n110,95,6M\n90,80,5Y\n",
        "Expiry,Tenor,Black vol,Normal vol (bp)\n6M,2Y,25,110\n6M,10Y,24,95\n5Y,2Y,23,90\n5Y,10Y,22,80\n",
        "swap_tenor,option tenor (months),vol\n2,6,0.011\n10,6,0.0095\n2,60,0.009\n10,60,0.008\n",
        "Swaption,Vol\n6Mx2Y,110\n6M10Y,95\n5Y x 2Y,90\n5x10,80\n",
    ],
)
def test_layouts(read, text):
    assert read(text) == QUOTES


def test_a_frame_with_numbers_for_labels():
    assert ps.read_swaptions(pd.DataFrame([[110, 95], [90, 80]], index=[0.5, 5], columns=[2, 10])) == QUOTES


def test_tenors_down_must_be_declared(read):
    text = "Tenor,6M,5Y\n2Y,110,90\n10Y,95,80\n"
    with pytest.raises(ps.InputError, match="may hold expiries or"):
        read(text)
    assert read(text, columns={"Tenor": "swap-tenor"}) == QUOTES
    assert read(text, columns={"Tenor": "expiry"})[0] == (2, 0.5, 0.011)


def test_low_volatilities_need_a_word(read):
    text = ",2Y,10Y\n1Y,20,30\n"
    assert (
        read(text, units="bp") == read("Normal\n" + text) == read("In bp\n" + text) == [(1, 2, 0.002), (1, 10, 0.003)]
    )


def test_gaps_and_guesses_are_noted(read):
    notes = " ".join(read(",2Y,10Y,,Desk\n1Y,95,n/a,90,x\n").notes)
    for words in ("no quote: 1Y into 10Y", "basis points, judged by", "taken to be", "4, Desk", "Column 4 has no"):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",2Y,10Y\n1Y,0.25,0.31\n", "size of lognormal"),
        (",2Y,10Y\n1Y,25,31\n", "size of lognormal"),
        (",2Y,10Y\n1Y,65%,71%\n", "row 2, column 2Y: .* size of a lognormal"),
        ("Volatilities (%)\n,2Y,10Y\n1Y,65,71\n", "size of a lognormal"),
        ("Log-normal volatilities\n,2Y,10Y\n1Y,65,71\n", "headed as lognormal"),
        ("expiry,tenor,vol,model\n1Y,2Y,65,Black\n", "row 2: the quote is marked as lognormal"),
        ("Normal, bp/day\n,2Y,10Y\n1Y,6.5,7.1\n", "a day"),
        (",2Y,10Y\n1Y,95,-90\n2Y,95,90\n", "row 2, column 10Y: -90 in basis points is below"),
        (",2Y,10Y\n1Y,95,90\n12M,95,91\n", "row 2 has another quote for 1Y into 10Y"),
        (",2Y,10Y\nsoon,95,90\n", "row 2, column expiry: 'soon' is not a length"),
        (",2Y,10Y\n3,95,90\n12,95,90\n24,95,90\n", "may not count years"),
        (",12,24,60\n1Y,95,90,85\n", "may not count years"),
        ("date,expiry,tenor,vol\n2024-05-02,1Y,2Y,95\n2024-05-03,2Y,2Y,95\n", "more than one date"),
        ("expiry,tenor,premium\n1Y,2Y,95\n", "no column that means volatility"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ps.InputError, match=message):
        read(text)
