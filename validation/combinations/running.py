"""Hold seeded mixtures of every feature to what must be true, within the sum of the stated errors.

Each failure is printed as a line of Python, to be run after `import pdesolve as ps`.
"""

import argparse
import sys
import warnings
from collections import Counter
from functools import partial
from typing import NamedTuple

import pdesolve as ps
from validation.combinations import cases, measures, options, rights, verbs
from validation.combinations.asking import Asker
from validation.combinations.rows import FEATURES, SWITCHED_ON, Dice
from validation.page import table
from validation.seeds import add_size, described, mapped

INVARIANTS = [*rights.INVARIANTS, *options.INVARIANTS, *verbs.INVARIANTS, *measures.INVARIANTS]
HELD, REFUSED, FAILED = "held", "refused", "failed"


class Finding(NamedTuple):
    invariant: str
    verdict: str
    line: str = ""
    """Of a failure: the calls that show it, and what went wrong."""


def findings(seed, features=SWITCHED_ON):
    """One for each relation that the seed's case was held to."""
    case = cases.drawn(Dice(seed, features))
    ask = Asker(case)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [
            finding
            for number, invariant in enumerate(INVARIANTS, 1)
            for finding in _held_to(invariant, Dice([seed, number], features), ask, seed)
        ]


def name_of(invariant):
    return invariant.__name__.replace("_", " ")


def report(found):
    counts = Counter((finding.invariant, finding.verdict) for finding in found)
    rows = [(name, *(counts[name, v] for v in (HELD, REFUSED, FAILED))) for name in map(name_of, INVARIANTS)]
    return table(("Invariant", "Held", "Refused", "Failed"), rows)


def main():
    parser = argparse.ArgumentParser(prog="python -m validation.combinations", description=__doc__)
    add_size(parser, cases=200)
    parser.add_argument("--features", nargs="*", choices=FEATURES, default=SWITCHED_ON, help="the rows to switch on")
    parser.add_argument("--serial", action="store_true", help="use one process")
    given = parser.parse_args()
    seeds, found = range(given.first_seed, given.first_seed + given.cases), []
    for of_a_seed in mapped(partial(findings, features=tuple(given.features)), seeds, given.serial):
        found += of_a_seed
        for finding in of_a_seed:
            if finding.verdict == FAILED:
                print(finding.line, flush=True)
    print(report(found))
    if failures := sum(finding.verdict == FAILED for finding in found):
        sys.exit(f"{failures} of {len(found)} checks failed.")


def _held_to(invariant, d, ask, seed):
    name = name_of(invariant)

    def failure(calls, fault):
        listed = ", ".join(dict.fromkeys(calls))
        return Finding(name, FAILED, f"print({listed}, sep='\\n')  # seed {seed}, {name}: {fault}")

    ask.asked.clear()
    try:
        for relation in invariant(d, ask.case, ask):
            yield Finding(name, HELD) if relation.holds(ask.case.face) else failure(ask.asked, relation)
    except ps.ToleranceError:
        yield Finding(name, REFUSED)
    except Exception as error:  # every case is valid, so any other InputError is a failure too
        is_beyond_budget = isinstance(error, ps.InputError) and "Raise budget" in str(error)
        yield Finding(name, REFUSED) if is_beyond_budget else failure(ask.asked[-1:], described(error))
