"""Run each script of examples/, and write its page of the gallery, with its picture and output: `make gallery`."""

import ast
import contextlib
import io
import runpy
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parent.parent
EXAMPLES, GALLERY = DOCS.parent / "examples", DOCS / "gallery"
SECTIONS = {
    "Bonds and contracts": ["callable_bond", "value_and_boundary", "convertible", "hybrid", "own_contract", "book"],
    "Models": ["own_dynamics", "short_spreads", "random_barrier"],
    "Any factors": ["duffee", "g2_callable", "reverting_leverage", "discounted_barrier", "two_firms"],
    "Ratings and contagion": ["ratings", "step_up", "contagion"],
    "Calibration": ["calibrate_cir", "calibrate_at1p", "duffie_lando_banks"],
    "Convergence": ["convergence_exact", "convergence"],
    "The bare engine": ["american_put", "heston", "leland"],
}
NAMES = [name for names in SECTIONS.values() for name in names]
_COLOURS = 128  # a plot needs no more, and its file is a third of the size
_A_ROW = 3  # pictures on the gallery's first page


class Example(NamedTuple):
    """A script's docstring, whose first line is its title, and the rest of it."""

    title: str
    story: str
    code: str


def read(name: str) -> Example:
    """The parts of a script."""
    source = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    tree = ast.parse(source)
    title, _, story = (ast.get_docstring(tree) or "").partition("\n\n")
    return Example(title, story, "\n".join(source.splitlines()[tree.body[0].end_lineno :]).strip())


def run(name: str) -> tuple[str, Image.Image]:
    """What a script prints, and the picture that it saves."""
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        plt.close("all")
        with Image.open(f"{name}.png") as picture:
            return printed.getvalue(), picture.convert("RGB")


def page(name: str, printed: str) -> str:
    """The page of a script."""
    title, story, code = read(name)
    return (
        f"<!-- Written by `make gallery` from examples/{name}.py. -->\n\n# {title}\n\n{story}\n\n"
        f"![{title}]({name}.png)\n\n`python examples/{name}.py` runs this:\n\n"
        f"```python\n{code}\n```\n\nIt prints:\n\n```text\n{printed}```\n"
    )


def index() -> str:
    """The gallery's first page."""
    lines = ["<!-- Written by `make gallery`. -->", "", "# Gallery", ""]
    lines.append("Each script of `examples/`, with its picture and output. They need the `plot` and `pandas` extras.")
    for section, names in SECTIONS.items():
        cells = [f"[![](gallery/{name}.png) {read(name).title}](gallery/{name}.md)" for name in names]
        cells += [""] * (-len(cells) % _A_ROW)
        lines += ["", f"## {section}", "", "| " * _A_ROW + "|", "|---" * _A_ROW + "|"]
        lines += [f"| {' | '.join(cells[i : i + _A_ROW])} |" for i in range(0, len(cells), _A_ROW)]
    lines += ["", "```{toctree}", ":hidden:", "", *(f"gallery/{name}" for name in NAMES), "```", ""]
    return "\n".join(lines)


def main(names: list[str]) -> None:
    """Write the pages of some scripts, and the first page."""
    plt.switch_backend("Agg")
    GALLERY.mkdir(exist_ok=True)
    for name in names:
        printed, picture = run(name)
        small = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(GALLERY / f"{name}.png", optimize=True)
        (GALLERY / f"{name}.md").write_text(page(name, printed), encoding="utf-8")
        print(f"Wrote docs/gallery/{name}.md")
    (DOCS / "gallery.md").write_text(index(), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:] or NAMES)
