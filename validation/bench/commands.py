"""How soon the command answers, from starting Python."""

import os
import subprocess
import sys
import tempfile
from functools import cache, partial

from validation.bench.rows import FIGURE_HEAD, figure_row
from validation.bench.worker import AS_INSTALLED, ROOT
from validation.timing import race, seconds

HEAD = FIGURE_HEAD


def command(*arguments, folder=ROOT, **variables):
    """Run the `pdesolve` of a folder, with these variables added to its environment. It must succeed."""
    line = [sys.executable, "-m", "pdesolve", *map(str, arguments)]
    done = subprocess.run(line, cwd=folder, env=os.environ | AS_INSTALLED | variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"`pdesolve {arguments[0]}` ended with status {done.returncode}:\n{done.stderr}")


@cache
def demo_times():
    """The seconds of the first `pdesolve demo`, which compiles, and of later ones."""
    with tempfile.TemporaryDirectory() as kernels:
        return first_and_later(partial(command, "demo", NUMBA_CACHE_DIR=kernels))


def first_and_later(work):
    return seconds(work), *race(work, rounds=1)


def rows():
    first, later = demo_times()
    yield figure_row("The first `pdesolve demo`, with compilation", first, most=25)
    yield figure_row("Later ones", later, most=2)
    yield figure_row("`pdesolve --help`", *race(partial(command, "--help")), most=0.4)
