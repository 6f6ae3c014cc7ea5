"""Rows that were priced once stay priced, and what came with each market's conventions keeps working."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import pdesolve as ps

HERE = Path(__file__).parent
FIRST = runpy.run_path(str(HERE / "test_released.py"))
REQUIRED = {"book": {"bonds", "--curve"}, "fit": {"job", "--out"}}


@pytest.mark.parametrize("header", ["Description", "Name"])
@pytest.mark.parametrize(
    "name", ["Perpetual Limited", "Floating Production Inc", "Global Convertible Tops Ltd 5% 2030"]
)
def test_a_word_in_a_companys_name_is_no_term(header, name):
    table = pd.DataFrame({header: [name], "Coupon": [5], "Maturity": ["2030-01-15"]})
    (found,) = ps.read_bonds(table, settlement="2024-05-03")
    assert (found.bond, found.caveats) == (ps.Bond.from_dates("2024-05-03", "2030-01-15", 0.05, face=100), ())


def test_arguments_and_flags():
    names = ["pdesolve.Floating(spread, *, adjusted=False)", "pdesolve.read_cds(path, *, kind=None, discount=None)"]
    assert [FIRST["name_breaks"](name, FIRST["MODULES"]) for name in names] == [[], []]
    for line in ("fit: job --cds-kind", "book: bonds --cds-kind"):
        assert FIRST["command_breaks"](line, FIRST["COMMANDS"], REQUIRED[line.partition(":")[0]]) == []
