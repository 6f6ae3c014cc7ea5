"""Is the stated error true? Seeded cases with exact answers, priced as a user would."""

import warnings
from collections import defaultdict
from typing import NamedTuple

import loky
import numpy as np

import pdesolve as ps
from pdesolve.engine.stepper import ONE_THREAD
from validation.cases import case
from validation.page import table

BUDGET = 2e8
"""A tenth of the default, so that the cases that refuse do not take most of the time."""


class Outcome(NamedTuple):
    seed: int
    family: str
    tol: float
    refused: bool
    stated: float
    true: float
    """Less what the exact answer itself may be out by."""
    overstatement: float


def outcome(seed):
    drawn, refused = case(seed), False
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            result = drawn.solve(tol=drawn.tol, budget=BUDGET)
        except ps.ToleranceError as error:
            result, refused = error.best, True
    value = result.value if hasattr(result, "value") else result.probability[0]
    stated, true = float(np.max(result.error)), abs(value - drawn.exact())
    beyond = max(true - drawn.accuracy, 0)
    return Outcome(seed, drawn.family, drawn.tol, refused, stated, beyond, stated / max(true, drawn.accuracy))


def run(seeds):
    with loky.ProcessPoolExecutor(initializer=_one_thread, env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        return list(pool.map(outcome, seeds, chunksize=5))


def figures(outcomes):
    """Cases answered, those above tol, the share within the stated error, and the median overstatement."""
    answered = [o for o in outcomes if not o.refused]
    covered = np.mean([o.true <= o.stated for o in answered])
    median = np.median([o.overstatement for o in answered])
    return len(answered), sum(o.true > o.tol for o in answered), covered, median


def passed(outcomes):
    _, above, covered, median = figures(outcomes)
    return above == 0 and covered >= 0.99 and median < 30


def report(outcomes):
    families = defaultdict(list)
    for o in outcomes:
        families[o.family].append(o)
    rows = []
    for name, members in [*families.items(), ("**all**", outcomes)]:
        answered, above, covered, median = figures(members)
        rows.append((name, answered, above, f"{covered:.1%}", f"{median:.0f}", len(members) - answered))
    head = ("Family", "Answered", "Above `tol`", "Within the stated error", "Median overstatement", "Refused")
    refused = [o for o in outcomes if o.refused]
    honest = sum(o.true <= o.stated for o in refused)
    loosest = max((o.tol for o in refused), default=0)
    return (
        f"{table(head, rows)}\n\nOf the {len(refused)} refusals, {honest} had a best result within its stated "
        f"error. The loosest tolerance refused was {loosest:g}."
    )


def _one_thread():
    ONE_THREAD.set(True)
