"""Every example, and every Python, job and command snippet of the manual, runs."""

import math
import re
import shlex
from pathlib import Path

import gallery
import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import grids
import pdesolve as ps
from pdesolve.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
ROUNDING = 1e-11
CLAIMS = {  # what the manual says of an example: a pattern for some figures, and the most that each may be
    "calibrate_at1p": (r"True; at most (\S+) points", [0.1, 0.1, 0.6]),
    "calibrate_cir": (r" -?(\d\.\d)\b(?= |\n)", [8] * 8),
    "convergence": (r"extrapolated \S+ ± (\S+)\.\n", [1e-6, 1e-6]),
    "duffie_lando_banks": (r"largest miss (\S+) bp", [2, 20, 6, 42]),
    "random_barrier": (r"now is (0\.3451)", [0.3451]),
}
MARKET = {
    "treasury.csv": "Date,1 Yr,5 Yr,10 Yr\n2024-05-03,5.1,4.5,4.5\n",
    "cds.csv": "Date,Ticker,Spread1y,Spread5y\n2024-05-03,ALPHA,1%,2%\n",
    "scenarios.csv": "Scenario,Rates (bp),Spreads (bp)\nup,100,0\n",
    "swaptions.csv": "Expiry,5Y\n1Y,105\n",
    "bonds.csv": "Ticker,Price,Maturity,Coupon (%)\nALPHA,97,2028-12-08,5.5\n",
}


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def check_agrees(shown, printed):
    """The same words, and numbers that differ at most in their last digit. An error, written as 2e-08, may be ten
    times another, and a column of seconds is passed over."""
    if "seconds" in shown:
        shown, printed = (re.sub(r" \d+\.\d{4}$", "", text, flags=re.MULTILINE) for text in (shown, printed))
    assert NUMBER.sub(" ", shown).split() == NUMBER.sub(" ", printed).split()
    for old, new in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True):
        if "e" in old:
            assert abs(math.log10((abs(float(old)) + ROUNDING) / (abs(float(new)) + ROUNDING))) <= 1, printed
        else:
            digits = min(len(old.partition(".")[2]), 9)
            assert float(new) == pytest.approx(float(old), abs=1.5 * 10**-digits), printed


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


@pytest.mark.parametrize("name", gallery.NAMES)
def test_each_example_does_what_the_gallery_shows(name):
    """After a change that is meant, `make gallery` writes the pages again."""
    printed, picture = gallery.run(name)
    page = gallery.GALLERY / f"{name}.md"
    shown = blocks(page)[-1][1]
    assert page.read_text(encoding="utf-8") == gallery.page(name, shown)
    check_agrees(shown, printed)
    assert plt.imread(page.with_suffix(".png")).shape[1::-1] == picture.size
    assert page.with_suffix(".png").stat().st_size < 50_000
    if name in CLAIMS:
        said, most = CLAIMS[name]
        assert all(float(figure) <= limit for figure, limit in zip(re.findall(said, printed), most, strict=True))


def test_the_gallery_has_every_example():
    assert {path.stem for path in ROOT.glob("examples/*.py")} == set(gallery.NAMES) >= set(CLAIMS)
    assert (ROOT / "docs/gallery.md").read_text(encoding="utf-8") == gallery.index()


def test_links_lead_somewhere_and_every_public_name_is_listed():
    for page in PAGES:
        for link in re.findall(r"\]\(([\w./-]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/names.md").read_text(encoding="utf-8")))
    assert {*ps.__all__, *ps.exact.__all__, *grids.__all__} <= listed
