"""`price_book`: many bonds under one model."""

from functools import partial

import loky
import numpy as np

import pdesolve as ps
from validation.bench import jobs
from validation.bench.rows import RATIO_HEAD, Row, at_most, ratio_row, times
from validation.timing import one_core, peak_bytes, race

HEAD = RATIO_HEAD
_MOST_GROWTH = 12  # for ten times the bonds


def rows():
    with one_core():
        yield from _straight()
    yield from _two_workers()


def _straight():
    bonds, model = jobs.straight_bonds(1000), jobs.cir_model()
    many, longest = race(partial(ps.price_book, bonds, model), partial(ps.price, bonds[-1], model))
    yield ratio_row("1,000 straight bonds", many, "the longest alone", longest, most=10)
    books = partial(jobs.many_bonds, 10_000), partial(jobs.many_bonds, 1000)
    large, small = race(*books, rounds=1)
    yield ratio_row("10,000 straight bonds", large, "1,000", small, most=_MOST_GROWTH)
    large, small = (peak_bytes(book) / 1e6 for book in books)
    cells = "… their peak memory", f"{large:.0f} MB", "1,000", f"{small:.0f} MB", times(large / small)
    yield Row(cells, at_most(large / small, _MOST_GROWTH))


def _two_workers():
    bonds, model = [jobs.callable_bond(coupon) for coupon in np.linspace(0.05, 0.07, 64)], jobs.cir_model()
    with loky.ProcessPoolExecutor(1) as single, loky.ProcessPoolExecutor(2) as pair:
        works = [partial(ps.price_book, bonds, model, executor=pool) for pool in (single, pair)]
        works += [lambda pool=pool: list(pool.map(_count_up, [10**6] * 4)) for pool in (single, pair)]
        one, two, plain_one, plain_two = race(*works)
    yield ratio_row("64 callable bonds, one worker", one, "two workers", two, least=1.7)
    yield ratio_row("… a plain Python loop, for what the machine allows", plain_one, "two workers", plain_two)


def _count_up(count):
    return sum(k * k for k in range(count))
