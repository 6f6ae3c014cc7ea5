"""A convergence study as one self-contained web page."""

import base64
import io
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import pdesolve
from pdesolve.display.tables import Columns, html_table, html_tag
from pdesolve.inputs import checks

_META = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1c2330 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #d5d9e0; white-space: nowrap }
pre { background: #f3f4f7; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 14px }
img { max-width: 100% }
"""

_METHOD = (
    "The pricing equation is solved by finite differences on grids that are each twice as fine as the last, in {vary}. "
    "All grids share one smooth map for each axis, and steps land on every date of the contract and the model. "
    "The observed order is the base-2 logarithm of the ratio of successive errors, or of successive changes where "
    "no exact value is used. The extrapolated value removes the leading powers of the step size. Its stated error "
    "also counts the effect of widening the domain."
)


def figure(*draws: Any) -> Any:
    """A matplotlib figure that needs no screen, with a panel for each function of an `Axes`."""
    made = checks.optional("matplotlib.figure", "plot").Figure((5.6 * len(draws), 4.2), layout="constrained")
    for draw, ax in zip(draws, made.subplots(1, len(draws), squeeze=False)[0], strict=True):
        draw(ax)
    return made


def rendered(picture: Any, kind: str) -> bytes:
    """A figure as a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    picture.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


class Page(NamedTuple):
    """What the report of a study says."""

    title: str
    findings: Mapping[str, Sequence[str]]
    """For each scheme, its result and then what its levels show."""
    reference: str
    """What the errors are measured against."""
    levels: Columns
    picture: Any
    inputs: str
    vary: str


def report(page: Page) -> str:
    """The page as HTML. All text in it is escaped."""
    picture = base64.b64encode(rendered(page.picture, "png")).decode()
    versions = {"pdesolve": pdesolve.__version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "findiff", "matplotlib")}
    findings = [
        html_tag("h3", name) + html_tag("p", result) + f"<ul>{''.join(html_tag('li', line) for line in lines)}</ul>"
        for name, (result, *lines) in page.findings.items()
    ]
    image = f'<img alt="Error against step size and against time" src="data:image/png;base64,{picture}">'
    sections = {
        "Findings": findings,
        "Levels": [html_tag("p", page.reference), html_table(page.levels, most=1000)],
        "Plots": [image],
        "Inputs": [html_tag("pre", page.inputs)],
        "Method": [html_tag("p", _METHOD.format(vary=page.vary.replace("both", "space and time")))],
        "Versions": [html_tag("p", ", ".join(f"{name} {version}" for name, version in versions.items()))],
    }
    body = "\n".join(part for name, parts in sections.items() for part in (html_tag("h2", name), *parts))
    title = page.title
    head = f"{_META}{html_tag('title', title)}<style>{_STYLE}</style>"
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{html_tag("h1", title)}\n{body}\n</body></html>\n'
    )
