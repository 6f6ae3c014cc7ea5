import datetime as dt
import pickle
import re

import numpy as np
import pandas as pd
import pytest

from pdesolve.curves.rates import DiscountCurve, bumped
from pdesolve.files.market.curve import read_curve
from pdesolve.inputs.errors import InputError

TREASURY = 'Date,"1 Mo","1 Yr","10 Yr"\n05/07/2024,,,\n05/06/2024,5.5,,4.5\n05/03/2024,5.4,5.1,4.4\n'


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "curve.csv").write_text(text, "utf-8")
        return read_curve(tmp_path / "curve.csv", **options)

    return read


def test_treasury(read):
    curve = pickle.loads(pickle.dumps(read(TREASURY, date="2024-05-03")))
    assert curve.forwards == DiscountCurve.from_par_yields([1 / 12, 1, 10], [0.054, 0.051, 0.044]).forwards
    assert curve.date == dt.date(2024, 5, 3)
    assert all(word in " ".join(curve.notes) for word in ("par yields", "percent", "2024-05-03"))


def test_the_latest_date_with_quotes_is_the_default(read):
    curve = read(TREASURY)
    assert (curve.date, curve.times) == (dt.date(2024, 5, 6), (1 / 12, 10))
    assert "latest" in curve.notes[1] and "empty: 1Y" in curve.notes[2]


@pytest.mark.parametrize(
    "text", ["Date,1 Mo,3 Mo,6 Mo\n03/19/2020,0.04,0.04,0.06", "DATE,DFF,DGS5,DGS1MO\n2020-08-04,9,0.19,0.04"]
)
def test_official_layouts_are_percent_near_zero(read, text):
    assert read(text).forwards[0] == pytest.approx(0.0004, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "Maturity,Zero.Curve,Par.spread\n2,0.02,0.1\n0.5,-0.005,0.1",
        "Tenor;Spot rate (bp)\n6M;-50\n2 years;200",
        "Months,Zero\n6,-0.5\n24,2",
        "Date,2-year spot rate,6-month spot rate,Rating5y\n2024-05-03,2,-0.5,7",
        "Zero rates\nDate,0.5,2\n2024-05-03,-0.5%,2%",
        "Zero rates\nTenor,2024-05-02,2024-05-03\n6M,1,-0.5\n2Y,1,2",
        "Date,Term,Zero rate\n2024-05-03,6M,-0.5\n,2Y,2\n2024-05-02,6M,1",
        "Tenor,Discount factor\n6M,1.002503127605795\n2Y,0.960789439152323",
        "Tenor,Discount factor\n0,1\n6M,1.002503127605795\n2Y,0.960789439152323",
        ",Zero_6M,Zero_2Y\n2024-05-02,1,1\n2024-05-03,-0.5,2",
        ",Spot curve,\nmonths:,6,24\nyears:,0.5,2\n2024-05-03,-0.5,2",
        "Date,zero_0.5,zero_2,beta_1\n2024-05-03,-0.5,2,7",
        "Date,ZC050YR,ZC200YR\n2024-05-03,-0.005,0.02",
        "Series,6-month spot,2-year spot\nUnit:,Percent,Percent\nMultiplier:,1,1\nTime Period,A,B\n2024-05-03,-0.5,2",
        ",6 month,2 year\nDate,zero,zero\n2024-05-03,-0.5,2",
        "Zero_6M,Zero_2Y,\n1,1,2024-05-02\n-0.5,2,2024-05-03",
        "Zero rates\nDate,5.0E-01,2\n2024-05-03,-0.5,2",
        ",Zero\n6M,-0.5\n2Y,2",
    ],
)
def test_layouts_of_one_zero_curve(read, text):
    assert read(text).zero_rate([0.5, 2]) == pytest.approx([-0.005, 0.02], abs=1e-12)


def test_options_settle_a_bare_file(read):
    curve = read("short,long\n0.5,0.7", columns={"short": "6M", "long": 2}, kind="zero", units="percent")
    assert curve.zero_rate([0.5, 2]) == pytest.approx([0.005, 0.007])


@pytest.mark.parametrize(
    ("text", "date", "message"),
    [
        (TREASURY, "2024-05-04", "Nearest: 2024-05-03 and 2024-05-06"),
        (TREASURY, "2024-05-07", "Nearest: 2024-05-06"),
        (re.sub(r"05/(..)", r"\1/05", TREASURY), None, "--day-first"),
        (TREASURY.replace("4.5", "450"), None, "row 3, column 10 Yr: 450 in percent"),
        (TREASURY.replace("05/07/2024", "soon,1"), None, "row 2"),
        ("Tenor,Yield\n1,4\n2,5", None, "--curve-kind"),
        ("Tenor,Zero\n1,0.5\n2,0.6", None, "--curve-units"),
        ("Tenor,Zero (%)\n1,0.0435\n2,0.0441", None, "look like decimals"),
        ("Tenor,Zero\n1Y,4\n12M,5", None, "another 1Y quote"),
        ("Date,5 YR,7 YR,10 YR,20 YR,30 YR\n05/13/2024,2.1,2.1,2.2,2.3,2.4", None, "real .TIPS."),
        ("Real spot curve\nDate,1,2\n2024-05-03,1,2", None, "speaks of 'real'"),
        ("Zero rates\nDate,3,6,12,24\n2024-05-03,1,2,3,4", None, "may not count years"),
        ("Tenor,Par yield (continuous)\n1Y,4", None, "frequency of payment"),
        ("Tenor,Type,Rate\n1Y,Future,4\n2Y,Swap,4", None, "speaks of 'future'"),
        ("Maturity,Zero\n2025-05-03,4", None, "date="),
        ("<?xml version='1.0'?>\n<feed></feed>", None, "XML.*not read"),
        ("a,b\nc,d", None, "--column"),
    ],
)
def test_refusals(read, text, date, message):
    with pytest.raises(InputError, match=message):
        read(text, date=date)


@pytest.mark.parametrize(
    ("text", "compounding", "factor"),
    [
        ("Tenor,Zero rate (annual compounding)\n10Y,4", None, 1.04**-10),
        ("Zero rates compounded semi-annually\nTenor,Rate\n10Y,4", None, 1.02**-20),
        ("Tenor,Zero,Compounding\n10Y,4,Quarterly", None, 1.01**-40),
        ("Monthly zero curve\nTenor,Rate (annualised)\n10Y,4", None, np.exp(-0.4)),
        ("Tenor,Zero,Day count\n10Y,3.6,ACT/360", "simple", 1 / 1.365),
        ("Tenor,Par yield\n10Y,4", 1, 1.04**-10),
    ],
)
def test_compounding(read, text, compounding, factor):
    assert read(text, compounding=compounding).discount(10) == pytest.approx(factor, rel=1e-13)


@pytest.mark.parametrize("header", ["Maturity", "Date"])
def test_tenors_as_dates(read, header):
    curve = read(f"{header},Zero\n2024-07-15,5\n2025-05-03,4", date="2024-05-03")
    assert curve.times == (73 / 365, 1) and curve.zero_rate(curve.times) == pytest.approx([0.05, 0.04])


def test_a_swap_follows_its_day_count(read):
    curve = read("Tenor,Type,DCC,Mid\n5,Swap,30/360,4")
    assert curve.zero_rate(5) == pytest.approx(np.log(1.04), abs=1e-12)


@pytest.mark.parametrize("header", ["Swap rate", "Par yield", "Zero (annual)"])
def test_a_bump_is_a_change_in_the_file(read, header):
    curve = pickle.loads(pickle.dumps(read(f"Tenor,{header}\n1,5\n5,4\n10,4.2")))
    assert bumped(curve, 1, 1e-4).forwards == pytest.approx(read(f"Tenor,{header}\n1,5\n5,4.01\n10,4.2").forwards)


def test_frames(read):
    frame = pd.DataFrame({"1 Mo": [5.4], "1 Yr": [5.1], "10 Yr": [4.4]}, index=pd.to_datetime(["2024-05-03"]))
    assert read_curve(frame) == read(TREASURY, date="2024-05-03") and read_curve(frame).currency == "USD"
    assert read_curve(pd.DataFrame({"zero": [4.0, 5.0]}, index=[1, 10])).times == (1, 10)
    with pytest.raises(InputError, match="The DataFrame has no tenors"):
        read_curve(pd.DataFrame({"Laufzeit": [1, 10], "zero": [4.0, 5.0]}, index=[3, 4]))
