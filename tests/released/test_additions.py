"""What the second release added keeps working too. Add to its files, and change nothing that is in them."""

import json
import runpy
from pathlib import Path

import pytest

import pdesolve as ps

HERE = Path(__file__).parent
FIRST = runpy.run_path(str(HERE / "test_released.py"))
REQUIRED = {"risk": {"job"}, "book": {"bonds", "--curve"}, "fit": {"job", "--out"}}


@pytest.mark.parametrize("line", (HERE / "surface-2.txt").read_text().splitlines())
def test_names_signatures_and_flags(line):
    command = line.partition(":")[0]
    if command in REQUIRED:
        assert FIRST["command_breaks"](line, FIRST["COMMANDS"], REQUIRED[command]) == []
    else:
        assert FIRST["name_breaks"](line, FIRST["MODULES"]) == []


def test_the_members_of_sensitivities():
    model = ps.IntensityModel(0.03, 0.02)
    found = ps.sensitivities(ps.Bond(2), model, discount=ps.DiscountCurve([2], [0.03]), quotes=[(ps.CDS(2, 0.02), 0)])
    assert all(hasattr(found, name) for name in ("value", "error", "plot", "to_frame"))
    for part in (found, found.errors):
        assert (list(part.parameters), list(part.curve), len(part.quotes)) == (["quotes.recovery"], [2], 1)
    assert list(found.to_frame()) == ["kind", "input", "amount", "error"]


@pytest.mark.parametrize(("name", "value"), json.loads((HERE / "prices-2.json").read_text()).items())
def test_saved_jobs_give_their_prices(name, value):
    job = ps.load_job(HERE / name)
    assert ps.price(job.contract, job.model).value == pytest.approx(value, abs=2e-4)  # on a face of 100
