import csv
import io
import json
import sys
import warnings

import openpyxl
import pytest
from distributed import LocalCluster

import pdesolve as ps
from pdesolve.cli.main import main

FILES = {
    "job.toml": """
[model]  # <script>alert(1)</script>
type = "first-passage"
firm = { type = "firm-value", x0 = 100, sigma = 0.25 }
barrier = 70
rate = 0.05
[bond]
maturity = 5.2
coupon = 0.06
recovery = { type = "treasury", rate = 0.4 }
""",
    "dynamics.toml": """
[model]
type = "intensity"
rate = { type = "vasicek", x0 = 0.04, kappa = 0.1, theta = 0.04, sigma = 0.01 }
intensity = { type = "cir", x0 = 0.005, kappa = 0.3, theta = 0.005, sigma = 0.05 }
""",
    "curve.csv": "Date,1 Yr,5 Yr,10 Yr\n2024-05-03,5.1,4.5,4.5\n",
    "cds.csv": "Date,Ticker,Spread1y,Spread5y,Recovery\n2024-05-03,A,1%,2%,40%\n2024-05-03,B,9%,0.1%,40%\n",
    "bonds.csv": (
        "Ticker,Name,Price,Maturity,Coupon (%),Call Date,Call Price\n"
        "A,=1+1,97,2028-12-08,5.5,,\nA,Callable,98,2031-08-19,7,2026-08-19,101\n"
        "B,Bad curve,90,2028-01-15,5,,\nC,No curve,90,2028-01-15,5,,\nA,Matured,90,2020-01-15,5,,\n"
    ),
}
MARKET = "--curve curve.csv --cds cds.csv --date 2024-05-03"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["pdesolve", *line.split()])
        with pytest.raises(SystemExit) as caught:
            main()
        printed = capsys.readouterr()
        assert caught.value.code == status, printed.err
        return printed

    return run


def test_price_in_each_format(run):
    job = ps.load_job("job.toml")
    found = json.loads(run("price job.toml --tol 1e-8 --format json").out)
    assert list(found) == ["value", "error", "clean", "accrued"]
    assert found["value"] == pytest.approx(ps.exact.price(job.contract, job.model), abs=1e-8)
    (row,) = csv.DictReader(io.StringIO(run("price job.toml --tol 1e-8 --format csv").out))
    assert {key: float(text) for key, text in row.items()} == found
    assert run("price job.toml").out.split()[:4] == list(found)


def test_curves_and_their_keys(run, tmp_path):
    now, later = json.loads(run("survival job.toml --times 0,60M --format json --plot s.png").out)
    assert (now["probability"], later["probability"]) == pytest.approx((1, 0.532215225), abs=1e-6)
    assert list(now) == [
        "time", "probability", "error", "density", "forward_intensity", "by_diffusion", "by_jump",
        "intensity_by_diffusion", "intensity_by_jump", "mean_recovery",
    ]  # fmt: skip
    rows = json.loads(run("spreads job.toml --format json --plot s.svg").out)
    assert list(rows[0]) == ["maturity", "yield_spread", "error", "forward_spread", "forward_default_probability"]
    assert (tmp_path / "s.png").read_bytes()[1:4] == b"PNG"
    assert "<svg" in (tmp_path / "s.svg").read_text()


def test_the_report_is_one_page_in_which_text_stays_text(run, tmp_path):
    study = json.loads(run("converge job.toml --scheme implicit --scheme tr-bdf2 --format json --report r.html").out)
    assert list(study) == ["vary", "exact", "schemes", "levels"]
    series = study["schemes"]["implicit"]
    assert list(series) == [
        "declared_order",
        "order",
        "extrapolated",
        "error",
        "widening",
        "findings",
    ]
    assert list(study["levels"][0]) == ["scheme", "nodes", "steps", "value", "change", "error", "order", "seconds"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count("src=") == page.count('src="data:') == 1


def test_exit_statuses(run):
    assert "missing.toml" in run("price missing.toml", 2).err
    assert "nothing to fit" in run("fit job.toml --out fitted.toml", 2).err
    assert "tr-bdf2" in run("price job.toml --scheme bdf", 2).err
    assert "best result" in run("price job.toml --tol 1e-11 --budget 100", 3).err


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install" in run("survival job.toml --plot s.png", 2).err


def test_fit_saves_a_model_that_reprices(run):
    run(f"fit dynamics.toml {MARKET} --name A --out fitted.toml")
    assert ps.par_spread(ps.CDS(5, 0), ps.load_job("fitted.toml").model) == pytest.approx(0.02, abs=1e-7)


def test_a_book_prices_good_rows_and_explains_bad_ones(run):
    notes = run(f"book bonds.csv {MARKET} --model dynamics.toml --out priced.json", 1).err
    assert "par yields" in notes
    with open("priced.json", encoding="utf-8") as file:
        rows = json.load(file)["rows"]
    assert list(rows[0]) == [
        "row", "issuer", "name", "identifier", "maturity", "coupon", "par", "market_price", "clean", "dirty", "error",
        "yield", "yield_to_worst", "dv01", "cs01", "oas_bp", "problem",
    ]  # fmt: skip
    assert [bool(row["problem"]) for row in rows] == [False, False, True, True, True]
    assert "cannot be fitted" in rows[2]["problem"]
    market = {"discount": ps.read_curve("curve.csv"), "quotes": ps.read_cds("cds.csv", name="A")}
    model = ps.fit(ps.load_job("dynamics.toml").model, **market)
    for row, calls in zip(rows, ([], [ps.Call("2026-08-19", 101)]), strict=False):
        terms = {"face": 100, "recovery": ps.FaceValue(0.4), "calls": calls}
        bond = ps.Bond.from_dates("2024-05-03", row["maturity"], row["coupon"], **terms)
        risk = ps.risk(bond, model)
        assert (row["dirty"], row["dv01"], row["cs01"]) == pytest.approx((risk.value, risk.dv01, risk.cs01), abs=2e-4)
        assert row["oas_bp"] == pytest.approx(1e4 * ps.oas(bond, model, row["market_price"]), abs=0.01)


def test_a_book_keeps_text_as_text_and_never_overwrites_an_input(run, tmp_path):
    run(f"book bonds.csv {MARKET} --out priced.xlsx", 1)
    cell = openpyxl.load_workbook("priced.xlsx").worksheets[0]["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    run(f"book bonds.csv {MARKET} --out ./bonds.csv", 2)
    assert (tmp_path / "bonds.csv").read_text() == FILES["bonds.csv"]


def test_a_book_on_a_dask_scheduler(run, tmp_path):
    serial = run(f"book bonds.csv {MARKET}", 1).out
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        assert run(f"book bonds.csv {MARKET} --scheduler {cluster.scheduler_address}", 1).out == serial


def test_the_demo_is_within_its_stated_errors(run):
    for line in run("demo").out.splitlines()[-2:]:
        stated, true = map(float, line.split()[-2:])
        assert true <= stated <= 1e-8
