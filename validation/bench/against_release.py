"""Today's code beside the previous release, each in a process of its own. It is printed, and stays off the page."""

import tempfile
from functools import partial
from pathlib import Path

from validation.bench import jobs
from validation.bench.book_command import HIGH_YIELD, high_yield_time
from validation.bench.commands import command, demo_times, first_and_later
from validation.bench.environments import previous_release
from validation.bench.rows import Row, at_least, times
from validation.bench.worker import ROOT, Call, worker
from validation.timing import one_core, race, seconds, shown

HEAD = ("Work", "Previous release", "Today", "Times sooner", "Results differ by")
JOBS = {
    "Two-factor Vasicek zero to 1e-8": ("zero", jobs.RATE, jobs.INTENSITY, jobs.RHO, 5, 1e-8),
    "Black-Cox survival to 1e-8": ("black_cox",),
    "Hull-White callable to 1e-6": ("hull_white_callable", 1e-6),
    "Two-factor callable to 1e-6": ("two_factor_callable", 1e-6),
    "One 257² grid, 100 steps": ("on_grid", 257, 100),
    "Coupled drifts, on that grid": ("on_grid", 257, 100, "coupled drifts"),
    "Survival to 1e-6, exponential jumps": ("survival_with_jumps",),
    "A two-factor CDS to 1e-7": ("swap",),
    "A straight bond on two curves": ("bond_on_curves",),
    "1,000 straight bonds, two factors": ("many_bonds", 1000),
    "`fit` of a Vasicek rate and a CIR intensity": ("cir_fit",),
    "`fit` of a Vasicek rate and a lognormal intensity": ("lognormal_fit",),
}
"""The name of a function in `jobs.py`, and its arguments."""


def rows():
    with tempfile.TemporaryDirectory() as kernels:
        previous = {"folder": previous_release(), "NUMBA_CACHE_DIR": kernels}
        then, now = first_and_later(partial(command, "demo", **previous)), demo_times()
        yield _row("The first `pdesolve demo`, with compilation", then[0], now[0])
        yield _row("Later ones", then[1], now[1])
        yield _row(HIGH_YIELD, high_yield_time(**previous), high_yield_time(), least=3)
        with one_core():
            yield from _warm(previous)


def _warm(previous):
    with worker(jobs.__name__, **previous) as then, worker(jobs.__name__) as today:
        _check_source(then, previous["folder"])
        _check_source(today, ROOT)
        for work, call in JOBS.items():
            old, new = Call(then, *call), Call(today, *call)
            yield _row(work, *race(old, new, rounds=3), f"{abs(old.value - new.value):.0e}")


def _row(work, then, now, difference="", *, least=1):
    return Row((work, shown(then), shown(now), times(then / now), difference), at_least(then / now, least))


def _check_source(process, folder):
    call = Call(process, "source")
    seconds(call)
    if not Path(call.value).parents[1].samefile(folder):
        raise RuntimeError(f"A worker imported {call.value}, and not the pdesolve in {folder}.")
