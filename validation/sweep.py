"""Is the stated error true? Seeded cases with independent answers, priced as a user would."""

import argparse
import itertools
import math
import sys
import time
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np

import pdesolve as ps
from validation import cache, families, gates
from validation.page import table, verdict
from validation.records import built
from validation.seeds import add_size, described, mapped

BUDGET = 2e8
"""A tenth of the default, so that the cases that refuse do not take most of the time."""


class Outcome(NamedTuple):
    seed: int
    family: str
    tol: float
    limit: float
    """Of the true error. It is `tol`, except for a sensitivity."""
    seconds: float
    reference_seconds: float
    refused: bool = False
    stated: float = math.nan
    true: float = math.nan
    """Less what the reference itself may be out by."""
    overstatement: float = math.nan
    crash: str = ""
    """What pdesolve or the reference raised, if that was not a refusal."""
    must_answer: bool = False
    """Whether a refusal counts against its family."""

    @property
    def answered(self):
        return not (self.refused or self.crash)

    @property
    def above(self):
        return self.answered and not self.true <= self.limit

    @property
    def covered(self):
        return self.true <= self.stated


def outcome(seed):
    family, case = families.family_of(seed), families.drawn(seed)
    heading, reference_seconds, start = (seed, family.name, case.tol, case.limit), 0.0, time.perf_counter()
    try:
        exact, reference_seconds = cache.reference(family.name, seed, case.exact)
        start = time.perf_counter()
        value, stated, refused = _answer(case)
    except Exception as error:  # one case must not end a long sweep
        return Outcome(*heading, time.perf_counter() - start, reference_seconds, crash=described(error))
    seconds, true = time.perf_counter() - start, abs(value - exact.value)
    beyond = float(np.maximum(true - exact.accuracy, 0))
    overstatement = stated / max(true, exact.accuracy)
    must_answer = family.must_answer and case.tol >= gates.LOOSE_TOL and not case.may_refuse
    return Outcome(*heading, seconds, reference_seconds, refused, stated, beyond, overstatement, "", must_answer)


def run(seeds, serial=False):
    return list(mapped(outcome, seeds, serial))


def figures(outcomes):
    """Cases answered, those above tol, the share within the stated error, and the median overstatement."""
    answered = [o for o in outcomes if o.answered]
    if not answered:
        return 0, 0, math.nan, math.nan
    covered = np.mean([o.covered for o in answered])
    return len(answered), sum(o.above for o in answered), covered, np.median([o.overstatement for o in answered])


def misses(outcomes):
    """A line for each gate that a family misses, or that all of them miss together."""
    found = [f"{name}: {miss}" for name, members in _by_family(outcomes) for miss in gates.missed(members)]
    _, _, covered, _ = figures(outcomes)
    if not covered >= gates.COVERED:
        found.append(f"all together: {covered:.1%} within the stated error")
    return found


def passed(outcomes):
    return not misses(outcomes)


def report(outcomes):
    rows = []
    for name, members in [*_by_family(outcomes), ("**all**", outcomes)]:
        answered, above, covered, median = figures(members)
        shares = (f"{covered:.1%}", f"{median:.0f}") if answered else ("", "")
        met = passed(members) if members is outcomes else not gates.missed(members)
        rows.append((name, answered, above, *shares, sum(o.refused for o in members), verdict(met)))
    head = ("Family", "Answered", "Above `tol`", "Within the stated error", "Median overstatement", "Refused", "")
    notes = [f"Cases: {len(outcomes):,}, from seed {outcomes[0].seed}."]
    if refused := [o for o in outcomes if o.refused]:
        notes.append(
            f"Of the {len(refused)} refusals, {sum(o.covered for o in refused)} had a best result within its stated "
            f"error. The loosest tolerance refused was {max(o.tol for o in refused):g}."
        )
    if crashes := sum(bool(o.crash) for o in outcomes):
        notes.append(f"**{crashes} crashed.**")
    return f"{table(head, rows)}\n\n{' '.join(notes)}"


def faults(outcomes):
    """Each case that is above its limit, outside its stated error, refused or crashed, with its inputs."""
    lines = []
    for o in outcomes:
        kinds = {"ABOVE TOL": o.above, "OUTSIDE STATED": not (o.covered or o.crash), "REFUSED": o.refused}
        if found := [kind for kind, happened in (kinds | {"CRASHED": o.crash}).items() if happened]:
            limit = "" if o.limit == o.tol else f" (limit {o.limit:.0e})"
            result = o.crash or f"stated {o.stated:.1e}, true {o.true:.1e}"
            lines.append(
                f"{', '.join(found)}: seed {o.seed}, {o.family}, tol {o.tol:.0e}{limit}, {o.seconds:.2f} s, {result}"
            )
            lines += [f"    {item!r}" for item in families.drawn(o.seed).inputs]
    return "\n".join(lines)


def timings(outcomes):
    rows = []
    for name, members in [*_by_family(outcomes), ("**all**", outcomes)]:
        means = np.mean([(o.seconds, o.reference_seconds) for o in members], axis=0)
        rows.append((name, len(members), *(f"{mean:.3f}" for mean in means)))
    return table(("Family", "Cases", "Mean seconds of pdesolve", "Of the reference, when it was computed"), rows)


def main():
    parser = argparse.ArgumentParser(prog="python -m validation.sweep", description=__doc__)
    add_size(parser)
    parser.add_argument("--family", default="", metavar="SUBSTRING", help="skip the seeds of families without this")
    parser.add_argument("--serial", action="store_true", help="use one process")
    options = parser.parse_args()
    names = [family.name for family in families.FAMILIES]
    chosen = {name for name in names if options.family.lower() in name.lower()}
    if not chosen:
        parser.error(f"no family has {options.family!r} in its name. They are: {'; '.join(names)}.")
    seeds = (seed for seed in itertools.count(options.first_seed) if families.family_of(seed).name in chosen)
    outcomes = run(list(itertools.islice(seeds, options.cases)), options.serial)
    print(*filter(None, (report(outcomes), faults(outcomes), timings(outcomes))), sep="\n\n")
    sys.exit("\n".join(f"Missed by {miss}" for miss in misses(outcomes)) or 0)


def _answer(case):
    """The value, its stated error, and whether `tol` was refused."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            result, refused = case.solve(*built(case.inputs), tol=case.tol, budget=BUDGET), False
        except ps.ToleranceError as error:
            result, refused = error.best, True
    value, stated = case.read(result)
    return float(value), float(stated), refused


def _by_family(outcomes):
    members = defaultdict(list)
    for o in outcomes:
        members[o.family].append(o)
    place = {family.name: index for index, family in enumerate(families.FAMILIES)}
    return sorted(members.items(), key=lambda pair: place.get(pair[0], len(place)))


if __name__ == "__main__":
    from validation import sweep  # workers find a function by its module's name, which must not be __main__

    sweep.main()
