import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest

from pdesolve.contracts.bond import Bond
from pdesolve.contracts.coupons import Floating
from pdesolve.contracts.options import Call, Put
from pdesolve.files.market.bonds import Holding, foreign, read_bonds
from pdesolve.inputs.errors import InputError

TODAY = "2024-05-03"
HEADER = "Ticker,Name,ISIN,Par Value,Price,Maturity,Coupon (%),Call Date,Call Price\n"
GOOD = 'ACME,"Acme, Inc",XS1,"2,000,000.00",97.5,"Dec 08, 2030",4.35,-,-\n'


@pytest.fixture
def read(tmp_path):
    def read(text, settlement=TODAY, **options):
        (tmp_path / "bonds.csv").write_text(text, "utf-8")
        return read_bonds(tmp_path / "bonds.csv", settlement=settlement, **options)

    return read


def test_a_holding_and_the_notes(read):
    found = read(HEADER + GOOD + 'Total,,,"2,000,000.00",,,,,\n')
    bond = Bond.from_dates(TODAY, "2030-12-08", 0.0435, face=100)
    assert found == [Holding(2, "ACME", "Acme, Inc", "XS1", 2e6, 97.5, None, bond)]
    assert all(word in " ".join(found.notes) for word in ("3 (Total)", "semiannual", "30/360", "percent"))


def test_every_term(read):
    (found,) = read(
        "As of,Issuer,Coupon,Maturity,Freq,Day Count,Issue Date,First Coupon,Put Date,Put Price,Recovery\n"
        f"{TODAY},Acme,0.05,15-Jun-64,Annual,actual/actual,2024-03-01,2025-06-15,2030-06-15,99,35\n",
        settlement=None,
    )
    terms = {"frequency": 1, "day_count": "ACT/ACT", "issue": "2024-03-01", "first_coupon": "2025-06-15"}
    puts = [Put("2030-06-15", 99)]
    assert found.bond == Bond.from_dates(TODAY, "2064-06-15", 0.05, face=100, puts=puts, **terms)
    assert (found.issuer, found.recovery) == ("Acme", 0.35)


@pytest.mark.parametrize(
    ("style", "calls"),
    [
        ("", (Call("2029-01-15", 101),)),
        ("American", (Call("2029-01-15", 101, until="2030-01-15"),)),
        ("Bermudan", (Call("2029-01-15", 101), Call("2029-07-15", 101))),
        ("Make-whole", ()),
    ],
)
def test_call_types(read, style, calls):
    (found,) = read(f"Coupon,Maturity,Call Date,Call Price,Call Type\n5,2030-01-15,2029-01-15,101,{style}")
    assert found.bond.calls == calls


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("B,B,,5,1,-,0,-,-", "column Maturity: the maturity is missing"),
        ("B,B,,5,99,2030-01-15,435,,", "column Coupon (%): 435 in percent"),
        ("B,B,,5,#REF!,2030-01-15,5,,", "column Price"),
        ("B,B,,5,99,2030-01-15,5,2027-01-15,1.01", "column Call Price"),
        ("B,B,,5,99,2030-01-15,5,2031-01-15,100", "column Call Date"),
        ("B,B, Inc,,5,99,2030-01-15,5,,", "more cells than the header"),
        ('"B,B,,5,99,2030-01-15,5,,', "quote is not closed"),
    ],
)
def test_a_bad_row_is_kept_and_stops_no_other(read, row, problem):
    first, bad, last = read(f"{HEADER}{GOOD}{row}\n{GOOD}")
    assert first.bond == last.bond and last.bond and last.row == 4
    assert bad.bond is None and "bonds.csv, row 3" in bad.problem and problem in bad.problem


@pytest.mark.parametrize(
    ("text", "settlement", "message"),
    [
        (HEADER + GOOD, None, "settlement="),
        ("Coupon,Maturity\n0.5,2030-01-15", TODAY, "--coupon-units"),
        ("Coupon,Maturity\n5,01/02/2030", TODAY, "--month-first"),
        ("Kupon,Maturity\n5,2030-01-15", TODAY, "--column"),
    ],
)
def test_doubts_stop_the_file(read, text, settlement, message):
    with pytest.raises(InputError, match=message):
        read(text, settlement)


def frame(text):
    return pd.read_csv(io.StringIO(text))


def test_a_frame_reads_as_its_file(read):
    text = HEADER + GOOD + "B,Bolt,XS2,5,,2031-01-15,5,2027-01-15,101\n"
    dated = frame(text).assign(Maturity=pd.to_datetime(["2030-12-08", "2031-01-15"])).convert_dtypes()
    for table in (frame(text), dated, frame(text).set_index(["ISIN", "Ticker"])):
        assert read_bonds(table, settlement=TODAY) == read(text)


def test_cash_and_matured_rows_are_no_problem(read):
    found = read(f"{HEADER}-,Cash collateral,,5,0,-,0,-,-\nB,B,,7,0,2020-01-15,5,,\n")
    assert [(h.status, h.par, h.bond, h.problem) for h in found] == [
        ("cash", 5, None, None),
        ("matured", 7, None, None),
    ]


@pytest.mark.parametrize(
    ("header", "cell", "caveat", "problem"),
    [
        ("mty_typ", "CALL/SINK", "callable sinkable", ""),
        ("Is Puttable", "TRUE", "puttable", ""),
        ("Call type", "American", "callable", ""),
        ("Call type", "Make-whole", "make-whole", ""),
        ("Make whole", "T+25", "make-whole", ""),
        ("Factor", "0.75", "sinkable", ""),
        ("Coupon type", "Step cpn", "stepped", ""),
        ("Coupon type", "Fixed to floating", "fixed-to-floating", ""),
        ("Seniority", "T2", "subordinated", ""),
        ("Notes", "1st lien", "secured", ""),
        ("Coupon type", "FRN", "", "floating"),
        ("Coupon type", "Range accrual", "", "Range accrual"),
        ("Name", "Treasury Index-linked", "", "index-linked"),
        ("Index ratio", "1.31", "", "index-linked"),
        ("Description", "ACME 5 PERP", "perpetual", ""),
        ("Type", "Perpetual", "", "perpetual"),
        ("Name", "ACME (FXD-FRN) MTN", "fixed-to-floating", ""),
        ("Name", "Floating Rate Note Acme Inc", "floating", ""),
        ("Sector", "Convertibles", "", "convertible"),
        *(("Type", kind, "loss-absorbing", "") for kind in ("CoCo", "Contingent convertible", "Temporary write-down")),
        ("Coupon deferral", "Y", "deferrable", ""),
        ("Description", "ACME 5 NON-CUM 2030", "deferrable", ""),
        ("PIK", "Y", "", "pay-in-kind"),
        ("Rating", "D", "", "defaulted"),
        ("Type", "Strips", "", "marked as a zero"),
        *(("Name", name, "", "") for name in ("Perpetual Ltd", "Step Energy", "T 2 1/2 01/30", "AT&T 2.25 2030")),
        *(("Type", kind, "", "") for kind in ("Non-callable", "Sub-Sovereign", "T+2", "Sr Unsecured", "Default")),
        ("Callable", "N", "", ""),
        ("Fixed/Floating", "Fixed", "", ""),
        ("Default probability", "0.02", "", ""),
        ("Index ratio", "1.000", "", ""),
        ("Issue", "Acme 5s", "", ""),
        ("Rank", "17", "", ""),
    ],
)
def test_a_term_shows_whatever_column_it_stands_in(read, header, cell, caveat, problem):
    (found,) = read(f"Coupon,Maturity,{header}\n5,2030-01-15,{cell}")
    assert len(found.caveats) == len(caveat.split())
    assert all(word in text for word, text in zip(caveat.split(), found.caveats, strict=True))
    assert problem in found.problem if problem else found.bond == Bond.from_dates(TODAY, "2030-01-15", 0.05, face=100)


def test_a_junior_bond_with_its_own_recovery_has_no_caveat(read):
    (found,) = read("Coupon,Maturity,Rank,Recovery,CDS ticker\n5,2030-01-15,Jr Subordinated,15%,ACME")
    assert (found.rank, found.caveats, found.cds_ticker) == ("subordinated", (), "ACME")


def test_bid_and_ask(read):
    found = read("Coupon,Maturity,bidPrice,askPrice\n5,2030-01-15,96,97\n5,2030-01-15,96,0\n5,2030-01-15,5.2,5.1")
    assert [(h.price, len(h.caveats)) for h in found] == [(96.5, 0), (96, 1), (None, 1)]


def test_foreign_bonds(read):
    found = read("Coupon,Maturity,Paid in\n5,2030-01-15,JPY\n5,2030-01-15,USD\n5,2030-01-15,USD\n5,2030-01-15,")
    assert [bool(h.problem) for h in foreign(found, None)] == [True, False, False, False]
    assert [bool(h.bond) for h in foreign(found, "JPY")] == [True, False, False, True]
    assert foreign(found, None).notes == found.notes


@pytest.mark.parametrize(
    ("text", "accrued"),
    [
        ("coupon,acc_first,cpn_first,maturity\n6,2024-04-03,2024-12-15,2031-06-15", 6 * 30 / 360),
        ("coupon,issue,first coupon,maturity\n6,2021-08-03,2022-02-03,2029-06-20", 6 * 90 / 360),
        ("coupon,penultimate coupon date,maturity\n6,2028-09-03,2029-06-20", 6 * 60 / 360),
        ("coupon,dcc,maturity\n6,30/360 NON-EOM,2030-02-28", 6 * 65 / 360),
        ("coupon,ex-div days,calendar,maturity\n6,7,UK,2030-05-09", -6 * 6 / 360),
        ("coupon,type,frequency,maturity\nN/A,Bills,0,2024-09-02", 0),
    ],
)
def test_accrued_interest(read, text, accrued):
    assert read(text)[0].bond.accrued == pytest.approx(accrued)


def floating(**terms):
    return Floating(0.015, **{"frequency": 4, "day_count": "ACT/360", "adjusted": True} | terms)


@pytest.mark.parametrize(
    ("headers", "cells", "coupon"),
    [
        ("Cpn type,Flt spread", "Floating,150", floating(current=0.045)),
        ("Cpn type,Margin", "Floating,6M Euribor + 150", floating(current=0.045, frequency=2)),
        ("Cpn type,Margin", "Floating,L+1.5%", floating(current=0.045)),
        ("Cpn type,Margin", "Floating,SONIA+150", floating(current=0.045, in_arrears=True, day_count="ACT/365F")),
        ("Cpn type,Margin,Index", "Floating,150,3M Term SOFR", floating(current=0.045)),
        ("Cpn type,Margin,Day count", "Floating,150,30/360", floating(current=0.045, day_count="30/360")),
        ("Type,Margin (%),Index,Current rate", "FRN,1.5,SOFR,6.8", floating(in_arrears=True, current=0.053)),
        (
            "Cpn type,Reset spread,Reset date,Reset freq,Day count",
            "Variable,150,2029-01-15,4,30/360",
            ((dt.date(2029, 1, 15), 0.06), (dt.date(2030, 1, 15), floating())),
        ),
        (
            "Type,Step date,Step coupon",
            "Step-up,2027-01-15,7",
            ((dt.date(2027, 1, 15), 0.06), (dt.date(2030, 1, 15), 0.07)),
        ),
    ],
)
def test_coupons_that_change(read, headers, cells, coupon):
    (found,) = read(f"Coupon,Maturity,{headers}\n6,2030-01-15,{cells}")
    assert (found.bond.coupon, found.caveats) == (coupon, ())


def test_a_floater_is_callable_on_any_day(read):
    (found,) = read("Coupon,Maturity,Type,Margin,Par call date\n6,2030-01-15,Fix-to-float,150,2029-01-15")
    assert found.problem is None and "float-date" in found.caveats[0]
    assert found.bond.calls == (Call("2029-01-15", 100, until="2030-01-15"),)


def test_rows_that_differ_in_their_call_make_a_schedule_and_lots_stay_apart(read):
    steps = ["2020-01-15,100,Make whole", "2028-01-15,100,Continuous", "2027-01-15,102,Continuous"]
    rows = "".join(f"XS1,{par},5,2030-01-15,30,25,{step}\n" for par in (10, 10, 20) for step in steps)
    found = read(f"ISIN,Par,Coupon,Maturity,Call days notice,MW spread,Call date,Call price,Call type\n{rows}")
    assert [(h.row, h.par, h.caveats) for h in found] == [(2, 10, ()), (5, 10, ()), (8, 20, ())]
    assert {h.bond.calls for h in found} == {
        (
            Call("2020-01-15", 100, until="2027-01-15", notice=30 / 365, make_whole=0.0025),
            Call("2027-01-15", 102, until="2028-01-15", notice=30 / 365),
            Call("2028-01-15", 100, until="2030-01-15", notice=30 / 365),
        )
    }


@pytest.mark.parametrize("start", ["xs1,ACME.,5.0,15-Jan-2030", ",,,"])
def test_a_schedule_survives_other_spellings_and_merged_cells(read, start):
    head = "ISIN,Name,Coupon,Maturity,Call date,Call price\nXS1,Acme,5,2030-01-15,2027-01-15,102\n"
    (found,) = read(f"{head}{start},2028-01-15,100")
    assert found.bond.calls == (Call("2027-01-15", 102), Call("2028-01-15", 100))
    assert all("Another lot" in lot.caveats[0] for lot in read(f"{head}XS1,Acme 2030,5,2030-01-15,2028-01-15,100"))


TERMS = "ISIN,FIGI,Coupon,Maturity,Days to settle\nUS0378331005,BBG1,5,2030-01-15,2\nXS2,BBG2,4,2031-01-15,1"
PRICES = "Date,FIGI,Bid,Ask\n2024-05-06,BBG1,1,2\n2024-05-03,BBG1,99,100\n2024-05-02,BBG1,1,2\n2024-05-01,BBG2,90,91"
CALLS = "CUSIP,Call date,Call price\n037833100,2027-01-15,102\n037833100,2028-01-15,100"


@pytest.mark.parametrize("texts", [(TERMS, PRICES, CALLS), (CALLS, PRICES, TERMS)])
def test_files_are_joined(texts):
    first, second = found = read_bonds(list(map(frame, texts)), date=TODAY)
    calls = [Call("2027-01-15", 102), Call("2028-01-15", 100)]
    assert first.bond == Bond.from_dates("2024-05-07", "2030-01-15", 0.05, face=100, calls=calls)
    assert (first.price, first.caveats, first.date, found.date) == (99.5, (), dt.date(2024, 5, 3), dt.date(2024, 5, 3))
    assert (second.price, second.caveats) == (90.5, ("Its price is of 2024-05-01, not of 2024-05-03.",))


def test_the_file_of_amounts_lists_the_book():
    lots = frame("CUSIP,Par\n037833100,10\n037833100,20\n999999999,30")
    found = read_bonds([frame(TERMS), frame(PRICES), lots], settlement="2024-05-03")
    assert [(h.par, h.price) for h in found] == [(10, 99.5), (20, 99.5), (30, None)]
    assert "no other file" in found[2].problem and "match no holding: 3" in " ".join(found.notes)


def test_files_that_disagree_or_cannot_be_joined():
    first, second = read_bonds([frame(TERMS), frame("FIGI,Price,Coupon\nBBG1,99,6\nBBG2,90,4\nBBG2,91,4")], date=TODAY)
    assert "disagree on its coupon" in first.caveats[0] and "another price" in second.problem
    with pytest.raises(InputError, match="DataFrame 2 has no ISIN"):
        read_bonds([frame(TERMS), frame("Name,Price\nAcme,99")], date=TODAY)


@pytest.mark.parametrize(
    ("header", "cell", "options", "day"),
    [
        ("days_settle", "2", {"date": TODAY}, "2024-05-07"),
        ("days_settle", "2", {"date": TODAY, "settlement": "t+1"}, "2024-05-06"),
        ("days_settle", "2", {"settlement": TODAY}, TODAY),
        ("Currency", "GBP", {"date": TODAY, "settlement": "T+1"}, "2024-05-07"),  # over a bank holiday
        ("As of", TODAY, {"settlement": "T+2"}, "2024-05-07"),
        ("Settlement", "2024-05-06", {"date": TODAY}, "2024-05-06"),
        ("Settlement", "2021-02-01", {"date": TODAY}, TODAY),
    ],
)
def test_settlement(header, cell, options, day):
    (found,) = read_bonds(frame(f"Coupon,Maturity,{header}\n5,2030-01-15,{cell}"), **options)
    assert str(found.bond.schedule.settlement) == day


def test_a_lag_needs_a_date_and_a_title_may_give_it(read):
    text = "Coupon,Maturity,days_settle\n5,2030-01-15,2"
    with pytest.raises(InputError, match="date="):
        read(text, None)
    assert read(f'Holdings as of,"May 03, 2024"\n{text}', None)[0].bond.schedule.settlement == dt.date(2024, 5, 7)


def test_formulas_without_values_and_numbers_shown_as_dates(tmp_path):
    book = openpyxl.Workbook()
    rows = [(6.25, "2030-01-15"), (0.5, "2030-01-15", "=B2"), ("=A2", "=B2"), ("Total", None, "=SUM(C2:C4)")]
    for row in [("Coupon", "Maturity", "Call date"), *rows]:
        book.active.append(row)
    book.active["A2"].number_format = book.active["C2"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "a.xlsx")
    good, *bad = found = read_bonds(tmp_path / "a.xlsx", settlement=TODAY)
    assert good.bond.coupon == 0.0625 and "format of a date" in " ".join(found.notes)
    assert ["recalculate and save" in holding.problem for holding in bad] == [True, True]
