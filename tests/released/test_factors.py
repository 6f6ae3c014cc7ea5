"""What the third release added keeps working too. Add to its files, and change nothing that is in them."""

import json
import runpy
from pathlib import Path

import pytest

import pdesolve as ps

HERE = Path(__file__).parent
FIRST = runpy.run_path(str(HERE / "test_released.py"))
REQUIRED = {"book": {"bonds", "--curve"}, "fit": {"job", "--out"}}


@pytest.mark.parametrize("line", (HERE / "surface-3.txt").read_text().splitlines())
def test_names_signatures_and_flags(line):
    command = line.partition(":")[0]
    if command in REQUIRED:
        assert FIRST["command_breaks"](line, FIRST["COMMANDS"], REQUIRED[command]) == []
    else:
        assert FIRST["name_breaks"](line, FIRST["MODULES"]) == []


def test_members_and_columns():
    job = ps.load_job(HERE / "format-2-chain.toml")
    solution = ps.price(job.contract, job.model).solution
    assert (solution.names, solution.states, solution.start, solution.boundary) == (("rating",), ("A", "B"), (0,), ())
    assert list(ps.survival(job.model, [1]).to_frame())[-3:] == ["by rating", "in A", "in B"]
    ends = ps.outcomes(job.contract, job.model).to_frame()
    assert list(ends) == ["year", "called", "put", "converted", "defaulted", "matured"]
    assert FIRST["signature_breaks"]("(path, *, title=None, inputs=None)", ps.converge(1.0, job.model).report) == []


@pytest.mark.parametrize(("name", "value"), json.loads((HERE / "prices-3.json").read_text()).items())
def test_saved_jobs_give_their_prices(name, value):
    """These are from closed forms."""
    job = ps.load_job(HERE / name)
    assert ps.price(job.contract, job.model).value == pytest.approx(value, abs=2e-6)
