import datetime as dt
import json
import os

import numpy as np
import openpyxl
import pytest

from pdesolve.files.tables.output import check_table_destination, csv_text, write_table
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import write_whole

ROWS = [
    {"name": "=1+1", "value": np.float64(-1.5), "day": dt.date(2024, 5, 3)},
    {"name": "Société", "value": float("nan"), "day": None, "problem": "#N/A"},
]


def test_csv_keeps_text_inert_and_numbers_whole(tmp_path):
    expected = "name,value,day,problem\n'=1+1,-1.5,2024-05-03,\nSociété,,,#N/A\n"
    assert csv_text(ROWS) == expected
    write_table(tmp_path / "a.TSV", ROWS)
    assert (tmp_path / "a.TSV").read_text("utf-8-sig") == expected.replace(",", "\t")


def test_workbook(tmp_path):
    write_table(tmp_path / "a.xlsx", ROWS, notes=["=note\x01"])
    results, notes = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(results.values)[1:] == [("=1+1", -1.5, dt.datetime(2024, 5, 3), None), ("Société", None, None, "#N/A")]
    assert results["A2"].data_type == results["D3"].data_type == notes["A2"].data_type == "s"


def test_json(tmp_path):
    write_table(tmp_path / "a.json", ROWS, notes=["percent"])
    found = json.loads((tmp_path / "a.json").read_bytes())
    assert found["notes"] == ["percent"]
    assert found["rows"][0] == {"name": "=1+1", "value": -1.5, "day": "2024-05-03"}
    assert found["rows"][1]["value"] is None


def test_an_input_is_never_overwritten(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("kept")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="overwrite the input"):
            write_table(tmp_path / name, ROWS, inputs=[source])
    assert source.read_text() == "kept"


@pytest.mark.parametrize(("name", "message"), [("a.pdf", "xlsx"), ("no/a.csv", "not exist"), (".", "folder")])
def test_destinations_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_table_destination(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "a", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_whole(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_permissions_are_those_of_any_new_file(tmp_path):
    write_whole(tmp_path / "a", b"")
    (tmp_path / "b").touch()
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "b").stat().st_mode
