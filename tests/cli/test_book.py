"""The commands that read market files."""

import json
import re
from pathlib import Path

import openpyxl
import pytest
from distributed import LocalCluster

import pdesolve as ps

FILES = {
    "dynamics.toml": """
[model]
type = "intensity"
rate = { type = "vasicek", x0 = 0.04, kappa = 0.1, theta = 0.04, sigma = 0.01 }
intensity = { type = "cir", x0 = 0.005, kappa = 0.3, theta = 0.005, sigma = 0.05 }
""",
    "lognormal.toml": """
[model]
type = "intensity"
rate = { type = "black-karasinski", x0 = 0.04, kappa = 0.1, theta = 0.04, sigma = 0.2 }
intensity = 0.01
""",
    "curve.csv": "Date,1 Yr,5 Yr,10 Yr\n2024-05-03,5.1,4.5,4.5\n",
    "undated_curve.csv": "Tenor,Par yield (%)\n1Y,5.1\n5Y,4.5\n",
    "cds.csv": "Date,Ticker,Spread1y,Spread5y,Recovery\n2024-05-03,A,1%,2%,40%\n2024-05-03,B,9%,0.1%,40%\n",
    "undated_cds.csv": "Ticker,Spread1y,Spread5y\nA,1%,2%\n",
    "bonds.csv": (
        "Ticker,Name,Price,Maturity,Coupon (%),Call Date,Call Price\n"
        "A,=1+1,97,2028-12-08,5.5,,\nA,Callable,98,2031-08-19,7,2026-08-19,101\n"
        "B,Bad curve,90,2028-01-15,5,,\nC,No curve,90,2028-01-15,5,,\nA,Matured,90,2020-01-15,5,,\n"
    ),
    "terms.csv": "ISIN,Ticker,Coupon (%),Maturity,Type\nXS0000000101,<b>Z</b>,6,2029-03-01,Sinkable\n",
    "prices.csv": "Date,ISIN,Bid,Ask\n2024-05-02,XS0000000101,96,97\n",
    "rated.csv": (
        "Date,Ticker,Sector,Rating,Coupon (%),Maturity,Price,Type\n"
        "2024-05-03,A,<u>Banks,Baa1,6,2029-05-03,96,Sinkable\n"
        "2024-05-03,B,<u>Banks,BBB-,6,2034-05-03,96,Amortizing\n2024-05-03,C,Energy,,6,2026-05-03,96,\n"
    ),
    "unpriced.csv": "Ticker,Coupon (%),Maturity\nA,5,2030-01-15\nB,5,2030-01-15\n",
    "moves.csv": "Scenario,Rates (bp)\n<i>up,100\n",
    "vols.csv": "Expiry,Tenor,Normal vol (bp)\n2Y,5Y,80\n",
}
MARKET = "--curve curve.csv --cds cds.csv --date 2024-05-03"


def written(name="priced.json"):
    return json.loads(Path(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("cds", ["cds.csv", "undated_cds.csv"])
def test_fit_saves_a_model_that_reprices_the_standard_contract(run, cds):
    run(f"fit dynamics.toml --curve curve.csv --cds {cds} --name A --out fitted.toml")
    standard = ps.CDS.from_dates("2024-05-03", "5Y", 0.02)
    assert ps.par_spread(standard, ps.load_job("fitted.toml").model) == pytest.approx(0.02, abs=1e-7)


def test_fit_says_what_it_does_with_no_date(run):
    assert "Without a date" in run("fit dynamics.toml --curve undated_curve.csv --cds undated_cds.csv --out f.toml").err


def test_fit_can_scale_the_rate(run):
    run("fit lognormal.toml --curve curve.csv --rate-by scale --out fitted.toml")
    assert ps.load_job("fitted.toml").model.rate.by == "scale"
    assert "--curve" in run("fit lognormal.toml --cds undated_cds.csv --rate-by scale --out fitted.toml", 2).err


def test_a_book_prices_good_rows_and_explains_bad_ones(run):
    notes = run(f"book bonds.csv {MARKET} --model dynamics.toml --out priced.json", 1).err
    assert "par yields" in notes
    rows = written()["rows"]
    assert list(rows[0])[:17] == [
        "row", "issuer", "name", "identifier", "maturity", "coupon", "par", "market_price", "clean", "dirty", "error",
        "yield", "yield_to_worst", "dv01", "cs01", "oas_bp", "problem",
    ]  # fmt: skip
    assert [row["credit"] or row["status"] for row in rows] == ["cds", "cds", None, "price", "matured"]
    assert [bool(row["problem"]) for row in rows] == [False, False, True, False, False]
    assert "cannot be fitted" in rows[2]["problem"]
    market = {"discount": ps.read_curve("curve.csv"), "quotes": ps.read_cds("cds.csv", name="A")}
    model = ps.fit(ps.load_job("dynamics.toml").model, **market)
    for row, calls in zip(rows, ([], [ps.Call("2026-08-19", 101)]), strict=False):
        terms = {"face": 100, "recovery": ps.FaceValue(0.4), "calls": calls}
        bond = ps.Bond.from_dates("2024-05-03", row["maturity"], row["coupon"], **terms)
        risk = ps.risk(bond, model)
        assert (row["dirty"], row["dv01"]) == pytest.approx((risk.value, risk.dv01), abs=2e-4)
        assert row["oas_bp"] == pytest.approx(1e4 * ps.oas(bond, model, row["market_price"]), abs=0.01)


def test_files_are_joined_and_their_days_compared(run):
    notes = run("book terms.csv prices.csv --curve curve.csv --settlement T+2 --out priced.json").err
    (row,) = written()["rows"]
    assert (row["clean"], row["settlement"], row["credit"]) == (96.5, "2024-05-06", "price")
    assert "Warning: The inputs are of different days: the bonds are of 2024-05-02; the curve is of 2024-05-03" in notes
    assert written()["totals"]["value"] == pytest.approx(96.5 + 6 * 65 / 360)


def test_strict_makes_a_caveat_a_problem(run):
    line = "book terms.csv prices.csv --curve curve.csv"
    assert "caveat: 1. Rows with a problem: 0." in run(line).err
    assert "problem: It is marked sinkable" in run(f"{line} --strict", 1).err


def test_a_ticker_is_mapped_to_that_of_its_cds(run):
    run(f"book bonds.csv {MARKET} --cds-ticker c=A --cds-ticker B=A --out priced.json")
    third, fourth = written()["rows"][2:4]
    assert (third["credit"], third["clean"]) == ("cds", fourth["clean"])
    assert "no bond has the issuer Q" in run(f"book bonds.csv {MARKET} --cds-ticker Q=A", 2).err


def test_the_screen_is_rounded_and_brief_unless_verbose(run):
    brief, verbose = (run(f"book bonds.csv {MARKET}{flag}", 1) for flag in ("", " --verbose"))
    assert brief.out.splitlines()[4].split()[:7] == ["5", "C", "2028-01-15", "5.000%", "price", "90.000", "90.000"]
    assert ["Recovery for A" in printed.err for printed in (brief, verbose)] == [False, True]


def test_the_page_stands_alone_and_text_stays_text(run):
    run("book terms.csv prices.csv --curve curve.csv --out book.html")
    page = Path("book.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("&lt;b&gt;Z", "marked sinkable", "<svg", "Row 2: ", "different days"))
    assert not any(part in page for part in ("<b>", "src=", "href="))
    assert page.count("<script") == 1


def test_a_book_keeps_text_as_text_and_never_overwrites_an_input(run, tmp_path):
    run(f"book bonds.csv {MARKET} --out priced.xlsx", 1)
    workbook = openpyxl.load_workbook("priced.xlsx")
    cell = workbook.worksheets[0]["C2"]
    assert (cell.value, cell.data_type, workbook.sheetnames) == ("=1+1", "s", ["Results", "Notes", "Totals"])
    run(f"book bonds.csv {MARKET} --out ./bonds.csv", 2)
    assert (tmp_path / "bonds.csv").read_text() == FILES["bonds.csv"]


def test_a_book_on_a_dask_scheduler(run, tmp_path):
    serial = run(f"book bonds.csv {MARKET}", 1).out
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        assert run(f"book bonds.csv {MARKET} --scheduler {cluster.scheduler_address}", 1).out == serial


def test_scenarios_and_swaptions_from_files(run):
    notes = run("book rated.csv --curve curve.csv --scenarios moves.csv --swaptions vols.csv --out priced.json").err
    first, totals = written()["rows"][0], written()["totals"]
    assert first["pnl_<i>up"] == pytest.approx(-first["effective_duration"] * first["dirty"] / 100, rel=0.04)
    assert f"Scenarios: <i>up {totals['pnl_<i>up']:.2f}" in notes
    assert "fitted to swaptions. The worst is missed by 0.0 bp" in notes
    assert "overwrite" in run("book rated.csv --curve curve.csv --scenarios moves.csv --out moves.csv", 2).err


def test_the_page_groups_the_risk_and_the_caveats(run):
    run("book rated.csv --curve curve.csv --scenarios moves.csv --out book.html")
    page = Path("book.html").read_text(encoding="utf-8")
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert titles[:6] == ["Totals", "Key rate durations", "Scenarios", "By sector", "By rating", "By maturity"]
    assert titles[-3:] == ["Holdings", "Caveats", "Assumptions"]
    shares = dict(re.findall(r'<td class="label">([^<]*)</td><td>([\d.]+)%', page))
    assert (shares["BBB"], shares["Not stated"], shares["&lt;u&gt;Banks"]) == ("66.7", "33.3", "66.7")
    (count,) = re.findall(r'<td>(\d+)</td><td class="long">It is marked sinkable', page)
    assert count == "2"
    assert not any(tag in page for tag in ("<i>", "<u>"))


def test_the_page_gives_one_line_to_a_problem_of_several_issuers(run):
    run("book unpriced.csv --curve curve.csv --date 2024-05-03 --out book.html", 1)
    assert re.findall(r'<td>(\d+)</td><td class="long">It has no price', Path("book.html").read_text("utf-8")) == ["2"]
