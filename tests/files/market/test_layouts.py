"""Files as brokers, vendors and statistical offices write them."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
import QuantLib as ql
from typer.testing import CliRunner

import pdesolve as ps
from pdesolve.cli.main import app
from validation.quantlib import date

TODAY = "2024-05-03"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def bonds(saved):
    def read(*texts, date=TODAY):
        return ps.read_bonds([saved(text, f"{i}.csv") for i, text in enumerate(texts)], date=date)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Zero bid %,Zero ask %\n1Y,3.9,4.1\n5Y,4.4,4.6",
        "Zero rates\nTenor,Bid,Offer\n1Y,3.9,4.1\n5Y,,4.5",
        "Zero rates\nDate,1Y Bid,1Y Ask,5Y Bid,5Y Ask\n2024-05-03,3.9,4.1,4.4,4.6",
        "Zero rates\nTenor,Bid,Ask,Mid\n1Y,1,2,4\n5Y,1,2,4.5",
        "Title,Zero yield 1 yr,Zero yield 5 yrs\nFrequency,Monthly,Monthly\nUnits,Per cent,Per cent\n"
        "Publication date,09-May-2024,09-May-2024\nSeries ID,Z100D,Z500D\n03-May-2024,4,4.5",
    ],
)
def test_mids_and_rows_that_describe_a_series(saved, text):
    assert ps.read_curve(saved(text)).zero_rate([1, 5]) == pytest.approx([0.04, 0.045])


SPREADS = {1: 0.007, 5: 0.031, 10: 0.04}
CONVENTIONAL = f"Date,Ticker,Tenor,Conventional spread,Coupon\n{TODAY},A,1Y,70,100\n,,5Y,310,100\n,,10Y,400,100"


def quantlib_survival():
    """To ten years, from the upfronts that the ISDA model gives at the conventional spreads."""
    today, days = date(dt.date.fromisoformat(TODAY)), ql.Actual365Fixed()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        curve, helpers = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, days)), []
        isda = ql.CreditDefaultSwap.ISDA
        for years, spread in SPREADS.items():
            rule = ql.DateGeneration.CDS2015
            terms = ql.Period(years, ql.Years), 0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, rule, ql.Actual360()
            more = True, True, ql.Date(), ql.Actual360(True), True, isda
            flat = ql.PiecewiseFlatHazardRate(today, [ql.SpreadCdsHelper(spread, *terms, 0.4, curve, *more)], days)
            flat.enableExtrapolation()
            end = ql.cdsMaturity(today, terms[0], rule)
            swap = ql.MakeCreditDefaultSwap(end, 0.01, dateGenerationRule=rule)
            swap.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(flat), 0.4, curve))
            helpers.append(ql.UpfrontCdsHelper(swap.fairUpfront(), 0.01, *terms, 0.4, curve, 3, *more))
        return ql.PiecewiseFlatHazardRate(today, helpers, days).survivalProbability(10.0)


def test_conventional_spreads_are_stripped_through_their_upfronts(saved, tmp_path):
    path, wanted = saved(CONVENTIONAL), pytest.approx(quantlib_survival(), abs=3e-5)
    quotes = ps.read_cds(path, discount=0.04)
    assert ps.bootstrap(quotes, 0.04).survival(10) == wanted
    assert "read as conventional spreads, as the header says" in " ".join(quotes.notes)
    assert ps.bootstrap(ps.read_cds(path, kind="par"), 0.04).survival(10) < wanted.expected - 0.01
    model = 'model = { type = "intensity", rate = 0.04, intensity = 0.01 }\n'
    job = saved(model + '[fit]\ndiscount = 0.04\nquotes = { type = "cds-file", path = "file.csv" }', "job.toml")
    assert ps.load_job(job).model.intensity.survival(10) == wanted
    files = [
        "--curve",
        saved("Tenor,Zero\n1Y,4", "curve.csv"),
        "--cds",
        saved(CONVENTIONAL.replace("Conventional ", "")),
    ]
    command = ["fit", saved(model, "job.toml"), *files, "--cds-kind", "conventional", "--out", tmp_path / "out.toml"]
    assert CliRunner().invoke(app, list(map(str, command))).exit_code == 0
    assert ps.load_job(tmp_path / "out.toml").model.intensity.survival(10) == wanted


def test_a_book_strips_conventional_spreads_on_its_curve(saved, bonds):
    held, model = bonds("Ticker,Coupon,Maturity,Recovery\nA,0%,2034-05-01,0%"), ps.IntensityModel(0.04, 0.01)
    (row,) = ps.value_book(held, 0.04, cds=saved(CONVENTIONAL), model=model).rows
    assert row["clean"] == pytest.approx(100 * np.exp(-0.4) * quantlib_survival(), abs=2e-3)


@pytest.mark.parametrize(("text", "lack"), [(CONVENTIONAL, "discount="), ("Tenor,Quoted spread\n5Y,310", "date=")])
def test_conventional_spreads_never_count_as_par_in_silence(saved, text, lack):
    with pytest.warns(UserWarning, match=lack):
        ps.read_cds(saved(text))


def test_an_upfront_comes_before_a_conventional_spread(saved):
    quotes = ps.read_cds(saved("Tenor,Conv spread,Upfront %,Coupon\n5Y,310,9,100"), date=TODAY)
    assert quotes == [(ps.CDS.from_dates(TODAY, "5Y", 0.01, upfront=0.09), 0)]


@pytest.mark.parametrize(("kind", "coupon"), [(None, 0.06), ("conventional", 0.05)])
@pytest.mark.parametrize("text", ["Tenor,ConvSpread,ParSpread\n5Y,620,600", "ConvSpread5y,ParSpread5y\n620,600"])
def test_a_file_with_both_kinds_of_spread(saved, text, kind, coupon):
    ((cds, _),) = ps.read_cds(saved(text), date=TODAY, kind=kind, discount=0.04)
    assert cds.spread == coupon
    assert ps.quoted_spread(cds, cds.upfront, 0.04) == pytest.approx(0.062 if kind else 0.06)


@pytest.mark.parametrize(
    ("headers", "cells", "accrued"),
    [
        ("Currency", "EUR", 6 * 196 / 366),
        ("Currency", "Swiss franc", 6 * 193 / 360),
        ("Currency", "JPY", 6 * 13 / 365),
        ("Currency", "SEK", 6 * 13 / 360),
        ("Name", "UNITED STATES TREASURY NOTE", 3 * 13 / 183),
        ("Name", "Republic of Italy", 3 * 13 / 183),
        ("Name", "France (Govt of)", 6 * 196 / 366),
        ("Day count", "ISMA-30/360", 6 * 13 / 360),
        ("Day count", "Bond Basis", 6 * 13 / 360),
        ("Day count", "A/360", 6 * 13 / 360),
        ("Day count", "Actual/Actual (ISDA)", 6 * 13 / 366),
        ("Type,Margin,Index", "FRN,80,SOFR", 6 * 11 / 360),  # from Monday 22 April
    ],
)
def test_accrued_interest_by_each_markets_conventions(bonds, headers, cells, accrued):
    (found,) = held = bonds(f"Coupon,Maturity,{headers}\n6,2030-10-20,{cells}")
    assert (found.bond.accrued, found.caveats) == (pytest.approx(accrued), ())
    assert ("as usual for EUR" in " ".join(held.notes)) == (cells in ("EUR", "Republic of Italy", "France (Govt of)"))


@pytest.mark.parametrize(("header", "cell"), [("Ex days", "7"), ("Name", "Treasury 4% 2035")])
def test_ex_coupon_days_skip_the_currencys_holidays(bonds, header, cell):
    (found,) = bonds(f"Coupon,Maturity,Day count,Ccy,{header}\n4,2035-09-07,ACT/ACT,GBP,{cell}", date="2026-08-27")
    assert found.bond.accrued == pytest.approx(-2 * 11 / 184)


@pytest.mark.parametrize(
    ("index", "words"),
    [("PRIME", "index, PRIME"), ("13W T-Bill", "T-Bill"), ("12M Euribor", "1-year")],
)
def test_an_index_that_is_not_the_periods_riskless_rate(bonds, index, words):
    (found,) = bonds(f"Coupon,Maturity,Type,Margin,Index,Frequency\n6,2030-10-20,FRN,80,{index},4")
    assert found.bond and words in found.caveats[0]


@pytest.mark.parametrize(
    ("cells", "currency"),
    [
        *((f",{name},,", "USD") for name in ("US TREASURY N/B", "U.S. Treasury Bond 4 1/8 02/15/29")),
        ("T,,Government,", "USD"),
        (",BUNDESREPUB. DEUTSCHLAND,,EUR", "EUR"),
        (",United Kingdom Gilt,,", "GBP"),
        (",Commonwealth of Australia,,AUD", "AUD"),
        (",TREASURY NOTE,,USD", "any"),
        (",T-Note 4% 2029,,", "any"),
        *((f",{name},,", None) for name in ("Treasury Wine Estates", "US Bancorp", "Bank of Canada", "Swiss Re")),
        ("T,T 4.35 03/01/29,,", None),
        ("MEX,United Mexican States,Government,USD", None),
        (",Republic of Italy,Government,USD", None),
    ],
)
def test_whose_bonds_are_a_governments(bonds, cells, currency):
    assert bonds(f"Coupon,Maturity,Ticker,Name,Sector,Currency\n4,2029-02-15,{cells}")[0].government == currency


def test_a_government_has_no_credit_risk_and_a_ticker_alone_joins_no_other_issuer(bonds, saved):
    rows = ["US Treasury N/B,97,", "US Treasury N/B,103,", "US Treasury N/B,,", "US Treasury N/B,97,2026-02-15"]
    rows += ["Tandem Phone Corp,95,", "Torque Mills Inc,95,", "Republic of Italy,95,"]
    held = bonds("Ticker,Coupon,Maturity,Name,Price,Call date\n" + "".join(f"T,4,2029-02-15,{row}\n" for row in rows))
    curve = ps.read_curve(saved("Tenor,USD zero\n1Y,4", "curve.csv"))
    cds = saved("Ticker,Name,5Y\nT,TANDEM PHONE,90")
    book = ps.value_book(held, curve, cds=cds, model=ps.IntensityModel(0.04, 0.01))
    *governments, phone, mills, foreign = book.rows
    assert {(row["credit"], row["cs01"], row["default_probability"], row["problem"]) for row in governments} == {
        ("none", 0, 0, None)
    }
    times, amounts = np.array([*held[0].bond.coupons, (held[0].bond.maturity, 100)]).T
    for row in governments[:3]:
        values = amounts * np.exp(-(0.04 + (row["z_spread_bp"] or 0) / 1e4) * times)
        assert (row["dirty"], row["dv01"]) == pytest.approx((values.sum(), values @ times / 1e4), rel=1e-5)
    assert (phone["credit"], phone["caveat"], mills["credit"], foreign["credit"]) == ("cds", None, "price", "price")
    assert "on TANDEM PHONE" in mills["caveat"] and "foreign debt" in foreign["caveat"]
    assert "government bonds, with no credit risk unless given a cds-ticker: 2, 3, 4, 5." in " ".join(book.notes)


def test_a_yield_stands_for_a_price(bonds):
    header = "Coupon,Maturity,Call date,Call price,Price,YTM (%),YTW (%)\n"
    rows = ["5,2030-05-03,,,,6,", "5,2030-05-03,2026-05-03,100,,,4", "5,2030-05-03,,,90,6,", "5,2030-05-03,,,,0,"]
    found = bonds(header + "\n".join(rows))
    prices = [100 - 0.5 * (1 - 1.03**-12) / 0.03, 100 + 0.5 * (1 - 1.02**-4) / 0.02, 90, None]
    assert [each.price for each in found] == pytest.approx(prices)
    assert ["from its yield" in "".join(each.caveats) for each in found] == [True, True, False, False]


def test_a_call_with_no_price_is_at_par_unless_another_file_has_it(bonds):
    terms = "CUSIP,Coupon,Maturity,Next call date\n1AB,5,2031-06-15,2031-03-15"
    (found,) = bonds(terms)
    assert found.bond.calls == (ps.Call("2031-03-15", 100),) and "at par" in found.caveats[0]
    (found,) = bonds(terms, "CUSIP,Call date,Call price\n1AB,2031-03-15,101")
    assert (found.bond.calls, found.caveats) == ((ps.Call("2031-03-15", 101),), ())


def test_a_price_above_an_open_call_gets_the_usual_notice(bonds):
    rows = "".join(f"9,2026-06-15,2023-06-15,100,continuous,{price}\n" for price in (100.15, 99))
    above, below = bonds(f"Coupon,Maturity,Call date,Call price,Call type,Price\n{rows}")
    assert (above.bond.calls[0].notice, below.bond.calls[0].notice, below.caveats) == (30 / 365, 0, ())
    (row,) = ps.value_book([above], 0.04, model=ps.IntensityModel(0.04, 0.01), tol=1e-5).rows
    assert (row["clean"], row["problem"]) == (100.15, None) and "30 days' notice" in row["caveat"]


def test_na_is_a_ticker_unless_it_marks_missing_values_and_a_code_keeps_its_zeros(bonds):
    text = 'Ticker,CUSIP,Coupon,Maturity,Price\nNA,"=""001234AB5""",5,2030-06-15,98\n'
    assert [(each.issuer, each.identifier) for each in bonds(text)] == [("NA", "001234AB5")]
    assert bonds(text.replace("98", "NA"))[0].issuer == ""


TERMS = "CUSIP,Coupon,Maturity\n1AB,5.125,2030-06-15"


@pytest.mark.parametrize(("coupon", "rate", "caveats"), [("5.13", 0.05125, 0), ("5.12", 0.05125, 0), ("5.1", 0.051, 1)])
def test_a_rounded_coupon_yields_to_the_exact_one(bonds, coupon, rate, caveats):
    (found,) = bonds(f"CUSIP,Coupon,Par\n1AB,{coupon},100", TERMS)
    assert (found.bond.coupon, len(found.caveats)) == (rate, caveats)


@pytest.mark.parametrize(("header", "gap"), [("Execution date,Execution time", ","), ("Trade date", " ")])
def test_the_price_is_the_days_last_trade(bonds, header, gap):
    trades = [("05/03/2024", "1:05 PM", 98), ("05/03/2024", "11:30 AM", 97), ("05/02/2024", "4:00 PM", 96)]
    text = f"CUSIP,{header},Price\n" + "".join(f"1AB,{day}{gap}{time},{price}\n" for day, time, price in trades)
    (found,) = bonds(text, TERMS)
    assert (found.price, found.caveats, found.problem) == (98, (), None)


@pytest.mark.parametrize(
    ("style", "value"), [("0.00_%", 5.25), ("0.00%_)", 0.0525), ('0.00"%"', 5.25), ("0.00*%", 5.25)]
)
def test_a_format_that_pads_is_no_percent_sign(tmp_path, style, value):
    book = openpyxl.Workbook()
    for row in [("Coupon", "Maturity"), (value, "2030-01-15")]:
        book.active.append(row)
    book.active["A2"].number_format = style
    book.save(tmp_path / "a.xlsx")
    assert ps.read_bonds(tmp_path / "a.xlsx", date=TODAY)[0].bond.coupon == 0.0525


def test_a_column_that_may_change_a_value_is_named_however_many_there_are(bonds):
    others = ",".join(f"Field{chr(65 + i // 26)}{chr(97 + i % 26)}" for i in range(40))
    notes = bonds(f"Coupon,Maturity,{others},Redemption value\n5,2030-01-15{',x' * 40},102").notes
    assert "may change a value: Redemption value" in " ".join(notes)
