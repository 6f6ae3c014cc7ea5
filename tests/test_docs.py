"""Every example, and every Python, job and command snippet of the manual, runs."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import grids
import pdesolve as ps
from pdesolve.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MARKET = {
    "treasury.csv": "Date,1 Yr,5 Yr,10 Yr\n2024-05-03,5.1,4.5,4.5\n",
    "cds.csv": "Date,Ticker,Spread1y,Spread5y\n2024-05-03,ALPHA,1%,2%\n",
    "bonds.csv": "Ticker,Price,Maturity,Coupon (%)\nALPHA,97,2028-12-08,5.5\n",
}


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in MARKET.items():
        Path(name).write_text(text)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_snippets_run_and_print_what_is_shown(page, capsys):
    names, printed = {"ps": ps}, ""
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
            assert printed
            assert "nan" not in printed
        elif language == "text":
            assert text == printed
        elif language == "toml":
            Path(text.split()[1]).write_text(text)
        for line in re.findall(r"^pdesolve (.*)", text, re.MULTILINE):
            assert CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).exit_code == 0


@pytest.mark.parametrize(
    ("name", "said", "most"),
    [
        ("calibrate_at1p", r"True; at most (\S+) points", [0.1, 0.1, 0.6]),
        ("calibrate_cir", r" -?(\d\.\d)\b(?= |\n)", [8] * 8),
        ("convergence", r"extrapolated \S+ ± (\S+)\.\n", [1e-6, 1e-6]),
        ("duffie_lando_banks", r"largest miss (\S+) bp", [2, 20, 6, 42]),
        ("random_barrier", r"now is (0\.3451)", [0.3451]),
    ],
)
def test_examples_do_as_well_as_the_manual_says(name, said, most, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    figures = re.findall(said, capsys.readouterr().out)
    assert all(float(figure) <= limit for figure, limit in zip(figures, most, strict=True))
    assert len(list(ROOT.glob("examples/*.py"))) == 5


def test_links_lead_somewhere_and_every_public_name_is_listed():
    for page in PAGES:
        for link in re.findall(r"\]\(([\w./-]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/names.md").read_text(encoding="utf-8")))
    assert {*ps.__all__, *ps.exact.__all__, *grids.__all__} <= listed
