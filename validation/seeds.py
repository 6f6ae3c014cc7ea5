"""Running many seeded cases: how many, on which cores, and what to say of a crash."""

import argparse
import traceback

import loky

from pdesolve.engine.threads import ONE_THREAD


def add_size(parser, cases=1000):
    parser.add_argument("--cases", type=_at_least(1), default=cases, metavar="N", help=f"how many; {cases} by default")
    parser.add_argument("--first-seed", type=_at_least(0), default=0, metavar="S", help="where seeds start")


def mapped(function, seeds, serial):
    """`function(seed)` for each seed, in order, as they are finished."""
    if serial:
        yield from map(function, seeds)
        return
    with loky.ProcessPoolExecutor(initializer=_one_thread, env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        yield from pool.map(function, seeds, chunksize=5)


def described(error):
    """An exception and its place, on one line."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return " ".join(f"{type(error).__name__} at {place.filename}:{place.lineno}: {error}".split())


def _at_least(lowest):
    def whole_number(text):
        if int(text) < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}, not {text}")
        return int(text)

    return whole_number


def _one_thread():
    ONE_THREAD.set(True)
