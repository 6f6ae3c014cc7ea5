"""Checks, and the Markdown that reports them."""

import platform
import re
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from pdesolve.inputs.machine import cores

DOCS = Path(__file__).parent.parent / "docs"


class Check(NamedTuple):
    """A distance from an independent figure, and the most that it may be."""

    name: str
    difference: float
    limit: float

    @property
    def passed(self):
        return abs(self.difference) <= self.limit


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def verdict(passed):
    return "met" if passed else "**missed**"


def check_table(checks):
    rows = [(c.name, f"{abs(c.difference):.1e}", f"{c.limit:.0e}", verdict(c.passed)) for c in checks]
    return table(("Check", "Largest difference", "Limit", ""), rows)


def machine():
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    vectors = " with AVX-512" if "avx512f" in text else " with AVX2" if "avx2" in text else ""
    versions = ", ".join(f"{n} {metadata.version(n)}" for n in ("numpy", "numba", "QuantLib"))
    processor = name[1] if name else platform.machine()
    return f"{processor}{vectors}, {cores()} cores; Python {platform.python_version()}, {versions}"


def fill(page, **sections):
    """Replace what stands between each <!-- name --> and the next <!-- end --> of a page."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, content in sections.items():
        before, rest = text.split(f"<!-- {name} -->")
        text = f"{before}<!-- {name} -->\n{content}\n{rest[rest.index('<!-- end -->') :]}"
    (DOCS / page).write_text(text, encoding="utf-8")
