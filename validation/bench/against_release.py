"""Today's code beside the first release, each in a process of its own."""

import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from validation.bench import jobs
from validation.bench.environments import first_release
from validation.bench.rows import Row, at_least, at_most, times
from validation.bench.worker import AS_INSTALLED, ROOT, Call, worker
from validation.timing import one_core, race, seconds, shown

HEAD = ("Work", "First release", "Today", "Times sooner", "Results differ by")


class Job(NamedTuple):
    label: str
    call: tuple
    """The name of a function in `jobs.py`, and its arguments."""
    least_gain: float = 1
    most_seconds: float | None = None


JOBS = (
    Job("Two-factor Vasicek zero to 1e-8", ("zero", jobs.RATE, jobs.INTENSITY, jobs.RHO, 5, 1e-8)),
    Job("Black-Cox survival to 1e-8", ("black_cox",)),
    Job("Hull-White callable to 1e-6", ("hull_white_callable", 1e-6)),
    Job("Two-factor callable to 1e-5", ("two_factor_callable", 1e-5), most_seconds=0.1),
    Job("Two-factor callable to 1e-6", ("two_factor_callable", 1e-6), most_seconds=1),
    Job("One 257² grid, 100 steps", ("on_grid", 257, 100)),
    *(Job(f"{name}, on that grid", ("on_grid", 257, 100, name)) for name in jobs.DRIFTS),
    Job("One 1025² grid, 100 steps", ("on_grid", 1025, 100)),
    *(
        Job(f"Survival to {tol:.0e}, {name}".replace("e-0", "e-"), ("survival", name), most_seconds=1)
        for name, (tol, _) in jobs.SURVIVAL_MODELS.items()
    ),
    Job("A two-factor CDS to 1e-7", ("swap",)),
    Job("A straight bond on two curves", ("bond_on_curves",)),
    Job("1,000 straight bonds, two factors", ("many_bonds", 1000)),
    Job("10,000 of them", ("many_bonds", 10_000)),
    Job("`fit` of a Vasicek rate and a CIR intensity", ("cir_fit",)),
    Job("`fit` of a Vasicek rate and a lognormal intensity", ("lognormal_fit",), least_gain=8),
)
ON_ALL_CORES = (Job("One 513² grid, on two cores", ("on_grid", 513, 100)),)


def rows():
    folder = first_release()
    with one_core():
        yield from _warm(folder, JOBS)
    yield from _warm(folder, ON_ALL_CORES)
    yield from _in_new_processes(folder)


def _warm(folder, work):
    with worker(jobs.__name__, folder=folder) as first, worker(jobs.__name__) as today:
        _check_source(first, folder)
        _check_source(today, ROOT)
        for job in work:
            old, new = Call(first, *job.call), Call(today, *job.call)
            yield _row(job, *race(old, new, patience=2), old.value - new.value)


def _in_new_processes(folder):
    """The first job, from starting Python: with no kernel on the disk, and then with them."""
    job = JOBS[0]
    with tempfile.TemporaryDirectory() as cache:

        def price(source):
            with worker(jobs.__name__, folder=source, NUMBA_CACHE_DIR=cache, **AS_INSTALLED) as process:
                seconds(call := Call(process, *job.call))
            return call.value

        old, new = partial(price, folder), partial(price, ROOT)
        compiling = seconds(old), seconds(new)
        difference = old() - new()
        yield _row(Job("The first row in a new process", job.call), *race(old, new, patience=10), difference)
        yield _row(Job("… the first time, with compilation", job.call), *compiling, difference)


def _row(job, then, now, difference):
    cells = job.label, shown(then), shown(now), times(then / now), f"{abs(difference):.0e}"
    return Row(cells, at_least(then / now, job.least_gain) + at_most(now, job.most_seconds, shown))


def _check_source(process, folder):
    call = Call(process, "source")
    seconds(call)
    if not Path(call.value).parents[1].samefile(folder):
        raise RuntimeError(f"A worker imported {call.value}, and not the pdesolve in {folder}.")
