"""`pdesolve book` on whole books, from starting Python to the written file, on two cores."""

import os
import tempfile
from functools import cache, partial
from pathlib import Path

from validation.bench.commands import command
from validation.bench.rows import FIGURE_HEAD, figure_row
from validation.books import write_fund, write_high_yield
from validation.timing import on_cores, seconds

HEAD = FIGURE_HEAD
_BONDS = int(os.environ.get("BENCH_HIGH_YIELD_BONDS", "40"))
_ISSUERS = max(_BONDS // 10, 1)
HIGH_YIELD = f"{_BONDS:,} high-yield bonds of {_ISSUERS} issuers, `--tol 1e-5`"


def rows():
    fund = _warm(write_fund, 3000, 400)
    yield figure_row("3,000 straight bonds of 400 issuers, from prices and a curve", fund, most=30)
    yield figure_row(HIGH_YIELD, high_yield_time())


@cache
def high_yield_time(**where):
    """`where` is passed to `command`."""
    return _warm(write_high_yield, _BONDS, _ISSUERS, **where)


def _warm(write, bonds, issuers, **where):
    _timed(write, 2, 2, **where)  # so that the kernels are compiled
    return _timed(write, bonds, issuers, **where)


def _timed(write, bonds, issuers, **where):
    """A row with a problem fails the command, so a time is that of the whole book."""
    with tempfile.TemporaryDirectory() as files, on_cores(2):
        arguments = write(files, bonds=bonds, issuers=issuers)
        return seconds(partial(command, "book", *arguments, "--out", Path(files) / "out.csv", **where))
