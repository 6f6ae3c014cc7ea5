"""How soon the command answers, from starting Python."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from validation.bench.rows import FIGURE_HEAD, figure_row
from validation.bench.worker import AS_INSTALLED, ROOT
from validation.timing import race, seconds

HEAD = FIGURE_HEAD


def command(*arguments, **variables):
    """Run `pdesolve`, with these variables added to its environment. It must succeed."""
    line = [sys.executable, "-m", "pdesolve", *map(str, arguments)]
    done = subprocess.run(line, cwd=ROOT, env=os.environ | AS_INSTALLED | variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"`pdesolve {arguments[0]}` ended with status {done.returncode}:\n{done.stderr}")


def rows():
    with tempfile.TemporaryDirectory() as cache:
        demo = partial(command, "demo", NUMBA_CACHE_DIR=cache)
        yield figure_row("The first `pdesolve demo`, with compilation", seconds(demo), most=25)
        later, helping = race(demo, partial(command, "--help"), patience=3)
    yield figure_row("Later ones", later, most=2)
    yield figure_row("`pdesolve --help`", helping, most=0.4)
