"""Measure the named groups, or all of them, and print each beside its targets. Run nothing else meanwhile."""

import argparse
import sys
import time
import traceback

from validation.bench import (
    against_financepy,
    against_quantlib,
    against_release,
    book_command,
    chains,
    commands,
    factors,
    kernel,
    large_grids,
    many_bonds,
    periods,
    perpetuals,
    plot,
    sensitivities,
)
from validation.bench.rows import with_targets, without_targets
from validation.page import DOCS, fill, machine
from validation.timing import ticks

PAGE, PICTURE = "performance.md", "error-against-time.png"
TABLES = {
    "financepy": against_financepy,
    "quantlib": against_quantlib,
    "periods": periods,
    "perpetuals": perpetuals,
    "factors": factors,
    "chains": chains,
    "sensitivities": sensitivities,
    "books": book_command,
    "bonds": many_bonds,
    "grids": large_grids,
    "commands": commands,
    "kernel": kernel,
    "release": against_release,
}
"""Each has a `HEAD` and `rows()`, and a section of the page under its name unless it is printed only."""
PRINTED_ONLY = ("release",)
GROUPS = ("machine", "plot", *TABLES)


def run(name, filling):
    if name == "plot":
        print(f"Drew {plot.draw((DOCS if filling else plot.DRAFTS) / PICTURE)}")
        return
    if name == "machine":
        print(section := machine())
    else:
        head, rows = TABLES[name].HEAD, []
        try:
            rows.extend(TABLES[name].rows())
        finally:  # the rows before a failure are printed too
            print(with_targets(head, rows), flush=True)
        section = without_targets(head, rows)
    if filling and name not in PRINTED_ONLY:
        fill(PAGE, **{name: section})


def main():
    parser = argparse.ArgumentParser(prog="python -m validation.bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(GROUPS))
    parser.add_argument("--fill", action="store_true", help=f"write these groups' sections of docs/{PAGE}")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}: choose from {', '.join(GROUPS)}")
    before, failed = ticks(), []
    for name in options.names or GROUPS:
        print(f"## {name}\n", flush=True)
        started = time.perf_counter()
        try:
            run(name, options.fill)
        except Exception:  # one broken group should not cost the minutes that the others took
            traceback.print_exc()
            failed.append(name)
        print(f"\nThat took {time.perf_counter() - started:.0f} s.\n", flush=True)
    busy, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    if busy:
        print(f"The machine's host withheld {stolen / (busy + stolen):.0%} of the time.")
    if failed:
        sys.exit(f"These groups failed, and their sections are as they were: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
