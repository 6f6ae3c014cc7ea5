"""What has been released keeps working. Add to the files here, and change nothing that is in them."""

import inspect
import json
import re
from pathlib import Path

import pytest
import typer.main

import grids
import pdesolve as ps
from pdesolve.cli.main import app

HERE = Path(__file__).parent
MODULES = {"pdesolve": ps, "exact": ps.exact, "grids": grids}
METHODS = {
    "Bond": "from_dates yield_to_maturity yield_to_worst",
    "CDS": "from_dates",
    "DiscountCurve": "from_zero_rates from_discount_factors from_par_yields discount zero_rate",
    "HazardCurve": "survival",
    "Piecewise": "__call__ integral",
    "RandomBarrierModel": "intensity_along",
    "Solution": "__call__ derivative values",
    "Axis": "uniform stretched logarithmic refined",
    "Grid": "refined",
    "Timeline": "through refined",
}
NOT_MADE_BY_USERS = {"exact", "InputError", "ToleranceError", "Solution", "Axis", "Timeline"}


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def surface():
    for prefix, module in MODULES.items():
        for name in sorted(module.__all__):
            value = getattr(module, name)
            yield f"{prefix}.{name}{'' if name in NOT_MADE_BY_USERS else signature(value)}"
            yield from (f"{prefix}.{name}.{m}{signature(getattr(value, m))}" for m in METHODS.get(name, "").split())
    for name, command in typer.main.get_command(app).commands.items():
        yield f"{name}: {' '.join(flag for p in command.params for flag in [*p.opts, *p.secondary_opts])}"


def test_names_signatures_and_flags():
    assert list(surface()) == (HERE / "surface.txt").read_text().splitlines()


def test_the_members_of_results():
    model, bond, cds = ps.IntensityModel(0.03, ps.CIR(0.02, 0.5, 0.03, 0.1)), ps.Bond(2), ps.CDS(2, 0.02)
    results = {
        "price": ps.price(bond, model),
        "survival": ps.survival(model, [1]),
        "spreads": ps.spreads(model, [1]),
        "risk": ps.risk(bond, model),
        "hedge": ps.hedge(bond, cds, model),
        "cds_legs": ps.cds_legs(cds, model),
        "calibrate": ps.calibrate(lambda p: ps.IntensityModel(0, p), {"p": 0.1}, [(cds, 0)]),
        "converge": ps.converge(bond, model),
        "monte_carlo": ps.monte_carlo(bond, model, 10, 1),
        "load_job": ps.load_job(HERE / "format-1-fitted.toml"),
    }
    page = (HERE.parent.parent / "docs/names.md").read_text(encoding="utf-8")
    for row in page.split("| Result of |")[1].splitlines()[2:]:
        verb, *members = re.findall(r"`(\w+)`", row)
        result = results.pop(verb)
        assert [member for member in members if not hasattr(result, member)] == []
    assert not results


@pytest.mark.parametrize(("name", "value"), json.loads((HERE / "prices.json").read_text()).items())
def test_saved_jobs_give_their_prices(name, value):
    job = ps.load_job(HERE / name)
    assert ps.price(job.contract, job.model).value == pytest.approx(value, abs=2e-6 * getattr(job.contract, "face", 1))
