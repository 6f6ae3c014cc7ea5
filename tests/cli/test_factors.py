"""Each command, on jobs of format 2."""

import json
import re
from pathlib import Path

import pytest

import pdesolve as ps

RATE = '{ type = "vasicek", x0 = 0.04, kappa = 0.2, theta = 0.05, sigma = 0.01 }'
CIR = '{ type = "cir", x0 = 0.005, kappa = 0.5, theta = 0.005, sigma = 0.05 }'
FIT = '[fit]\ntol = 1e-5\ndiscount = 0.04\nquotes = { type = "cds-spreads", times = [2], spreads = [0.02] }\n'
BOND = "[bond]\nmaturity = 2\ncoupon = 0.06\nfrequency = 1\ncalls = [{ time = 1, price = 1 }]\n"
FACTORS = f'times = [1, 2]\n[model]\ntype = "factor"\nrate = "x"\nfactors.x = {RATE}\n'
FILES = {
    "factors.toml": f'{FACTORS}factors.h = {CIR}\nintensity = "h"\nrho = {{ "x, h" = 0.5 }}\n{FIT}{BOND}',
    "chain.toml": FACTORS + f'factors.c = {{ type = "transitions-file", path = "t.csv", x0 = "A" }}\n{FIT}{BOND}',
    "perpetual.toml": f"{FACTORS}[bond]\nmaturity = inf\ncoupon = 0.06\nfrequency = 1\n"
    "calls = [{ time = 5, price = 1, until = inf, every = 5 }]",
    "vegas.toml": f'{FACTORS}{FIT}swaptions = {{ type = "swaptions-file", path = "s.csv" }}\n{BOND}',
    "t.csv": "From,A,B,D\nA,90,9,1\nB,10,80,10\n",
    "s.csv": "Expiry,1Y,2Y\n1Y,105,\n2Y,90,100\n",
}
JOBS = ["factors.toml", "chain.toml", "perpetual.toml"]


@pytest.mark.parametrize("name", JOBS)
def test_each_command_agrees_with_the_verb(run, name):
    job = ps.load_job(name)
    value = ps.price(job.contract, job.model, tol=1e-4).value
    assert json.loads(run(f"price {name} --tol 1e-4 --format json").out)["value"] == value
    assert json.loads(run(f"risk {name} --tol 1e-3 --format json").out)[0]["amount"] == pytest.approx(value, abs=1e-3)
    study = json.loads(run(f"converge {name} --levels 3 --format json").out)
    assert study["levels"][-1]["value"] == pytest.approx(value, abs=1e-3)
    curve = json.loads(run(f"survival {name} --format json").out)
    assert [row["probability"] for row in curve] == ps.survival(job.model, [1, 2]).probability.tolist()
    curve = json.loads(run(f"spreads {name} --format json").out)
    assert [row["yield_spread"] for row in curve] == ps.spreads(job.model, [1, 2]).yield_spread.tolist()


def test_a_fitted_chain_is_saved_without_its_file(run):
    run("fit chain.toml --out fitted.toml")
    model = ps.load_job("chain.toml").model
    Path("t.csv").unlink()
    assert ps.load_job("fitted.toml").model == model


@pytest.mark.filterwarnings("ignore:No steps in the rate")
def test_a_fit_to_swaptions_reports_each_miss_and_meets_the_jobs_quotes_again(run):
    printed = run("fit factors.toml --swaptions s.csv --tol 1e-6 --out fitted.toml").out
    found = [float(miss) for miss in re.findall(r"missed by (\S+) bp", printed)]
    wanted = ps.fit(ps.load_job("factors.toml").model, swaptions=ps.read_swaptions("s.csv"), tol=1e-6)
    assert found == pytest.approx([1e4 * miss for miss in wanted.rate.misses], abs=0.01)
    assert found[1] > 1 > -1 > found[2]
    saved = ps.load_job("fitted.toml").model
    assert saved.rate == wanted.rate
    assert saved.intensity != wanted.intensity
    assert ps.price(ps.CDS(2, 0.02), saved).value == pytest.approx(0, abs=2e-6)
    assert "would overwrite" in run("fit factors.toml --swaptions s.csv --out s.csv", 2).err


@pytest.mark.filterwarnings("ignore:No steps in the rate")
def test_a_jobs_swaptions_have_misses_and_vegas(run):
    assert run("price vegas.toml --tol 1e-3").err.count("missed by") == 3
    rows = json.loads(run("risk vegas.toml --tol 1e-3 --format json").out)
    first, *later = [row["amount"] for row in rows if row["kind"] == "vega, 1 bp"]
    assert first < -1e-6
    assert later == pytest.approx([0, 0], abs=1e-7)  # the only call is at the first expiry
