"""Rows that were priced once stay priced."""

import pandas as pd
import pytest

import pdesolve as ps


@pytest.mark.parametrize("header", ["Description", "Name"])
@pytest.mark.parametrize(
    "name", ["Perpetual Limited", "Floating Production Inc", "Global Convertible Tops Ltd 5% 2030"]
)
def test_a_word_in_a_companys_name_is_no_term(header, name):
    table = pd.DataFrame({header: [name], "Coupon": [5], "Maturity": ["2030-01-15"]})
    (found,) = ps.read_bonds(table, settlement="2024-05-03")
    assert (found.bond, found.caveats) == (ps.Bond.from_dates("2024-05-03", "2030-01-15", 0.05, face=100), ())
