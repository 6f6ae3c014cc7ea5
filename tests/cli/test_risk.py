import csv
import io
import json

import pytest
from typer.testing import CliRunner

import pdesolve as ps
from pdesolve.analysis import sensitivities
from pdesolve.cli.main import app
from pdesolve.files.jobs import job

MODEL = """
[model]
type = "intensity"
intensity = 0.01
rate = { type = "black-karasinski", x0 = 0.04, kappa = 0.1, theta = 0.04, sigma = 0.2 }
[bond]
maturity = 4
coupon = 0.06
face = 100
calls = [{ time = 2, price = 100 }]
"""
FIT = """
[fit]
rate_by = "scale"
discount = { type = "par-yields", times = [1, 5], yields = [0.05, 0.045] }
quotes = { type = "cds-spreads", times = [2, 5], spreads = [0.01, 0.015] }
"""
BOND = ps.Bond(4, coupon=0.06, face=100, calls=[ps.Call(2, 100)])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(MODEL + FIT)
    (tmp_path / "bare.toml").write_text(MODEL)
    return lambda line: CliRunner().invoke(app, f"risk {line} --tol 1e-5", catch_exceptions=False)


def fitted(yields=(0.05, 0.045), spreads=(0.01, 0.015)):
    model = ps.IntensityModel(ps.BlackKarasinski(0.04, 0.1, 0.04, 0.2), 0.01)
    quotes = [(ps.CDS(t, spread), 0) for t, spread in zip((2, 5), spreads, strict=True)]
    return ps.fit(model, discount=ps.DiscountCurve.from_par_yields([1, 5], yields), quotes=quotes, rate_by="scale")


def test_the_inputs_move_as_the_job_gives_them(run):
    rows = {row["input"]: row["amount"] for row in json.loads(run("job.toml --format json").stdout)}
    down, up = (ps.price(BOND, fitted(yields=(0.05, 0.045 + move))).value for move in (-1e-4, 1e-4))
    assert rows["5 years"] == pytest.approx((down - up) / 2, abs=1e-5)
    down, up = (ps.price(BOND, fitted(spreads=(0.01, 0.015 + move))).value for move in (-1e-4, 1e-4))
    assert rows["5-year CDS at 150 bp"] == pytest.approx((down - up) / 2, abs=1e-5)
    assert rows["rate.x0"] == pytest.approx(0, abs=0.1)  # a scale takes it up, and a shift would not


def test_the_quotes_are_fitted_once(run, monkeypatch, tmp_path):
    fits = []
    for module in (job, sensitivities):
        monkeypatch.setattr(module, "fit", lambda *model, **market: fits.append(market) or ps.fit(*model, **market))
    assert "quote, 1 bp" in run("job.toml --plot risk.svg").stdout
    assert len(fits) == 1
    assert "credit quotes" in (tmp_path / "risk.svg").read_text()


def test_a_saved_model_uses_its_own_curve_and_says_so(run):
    model = fitted()
    ps.save_job("saved.toml", model, contract=BOND)
    result = run("saved.toml --format csv")
    curve = [float(row["amount"]) for row in csv.DictReader(io.StringIO(result.stdout)) if "curve" in row["kind"]]
    forwards = ps.DiscountCurve(model.rate.discount.times, model.rate.discount.forwards)
    assert curve == pytest.approx(list(ps.sensitivities(BOND, model, discount=forwards).curve.values()), abs=1e-5)
    assert "stored with the model's rate" in result.stderr
    assert "intensity is held" in result.stderr


def test_a_job_with_no_market_has_parameters_and_no_plot(run):
    assert {row["kind"] for row in json.loads(run("bare.toml --format json").stdout)} == {"value", "parameter"}
    with pytest.raises(ps.InputError, match=r"Add a \[fit\] table"):
        run("bare.toml --plot risk.png")


@pytest.mark.usefixtures("run")
def test_the_budget_that_a_refusal_advises_is_a_flag():
    with pytest.raises(ps.ToleranceError, match="budget of 10 node-steps"):
        CliRunner().invoke(app, "risk bare.toml --tol 1e-10 --budget 10", catch_exceptions=False)
