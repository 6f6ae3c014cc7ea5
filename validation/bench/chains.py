"""What the states of a Markov chain cost, beside other factors."""

from functools import partial

import numpy as np

import pdesolve as ps
from validation.bench import jobs
from validation.bench.rows import RATIO_HEAD, ratio_row
from validation.timing import one_core, race

HEAD = RATIO_HEAD
_COUNTS = 8, 18
_MOST_FOR_A_STATE = 1.5


def ratings(count):
    """A chain in which any state can reach any other, and each state's intensity."""
    states, places = [f"R{k}" for k in range(count)], np.arange(count)
    generator = 0.1 * 0.4 ** abs(places - places[:, None])
    generator -= np.diag(generator.sum(axis=1))
    intensities = dict(zip(states, np.geomspace(0.001, 0.1, count).tolist(), strict=True))
    return ps.MarkovChain(states[count // 2], states, generator), intensities


def _priced(count):
    factors, intensity = {"r": ps.Vasicek(*jobs.RATE)}, 0.01
    if count > 1:
        factors["rating"], intensity = ratings(count)
    return ps.price(jobs.callable_bond(), ps.FactorModel(factors, rate="r", intensity=intensity)).value


def rows():
    with one_core():
        one, *costs = race(*(partial(_priced, count) for count in (1, *_COUNTS)))
    for count, cost in zip(_COUNTS, costs, strict=True):
        yield ratio_row(f"{count} states", cost, "one state", one, most=_MOST_FOR_A_STATE * count)
