"""The gates that each family of the sweep must pass on its own."""

import math

from scipy.stats import binom

COVERED = 0.99
"""The least share of the answers that are within their stated error."""
OVERSTATEMENT = 30
"""The median of stated over true error is under this."""
REFUSED, LOOSE_TOL = 0.03, 1e-5
"""The greatest share that a family which must answer may refuse, at that tolerance or looser."""
LARGE_SAMPLE, BY_CHANCE = 100, 0.01
"""A smaller sample misses the median's gate only if a family that is just at it would so seldom look as bad."""


def missed(outcomes):
    """What one family's outcomes miss, in words."""
    answers = [o for o in outcomes if o.answered]
    owed = [o for o in outcomes if o.must_answer]
    counts = [
        ("crashed", outcomes, lambda o: bool(o.crash), 0),
        ("are above tol", answers, lambda o: o.above, 0),
        ("are outside the stated error", answers, lambda o: not o.covered, allowed(len(answers), 1 - COVERED)),
        (f"overstate {OVERSTATEMENT} times or more", answers, _overstates, _allowed_above_the_median(len(answers))),
        (f"were refused at {LOOSE_TOL:g} or looser", owed, lambda o: o.refused, allowed(len(owed), REFUSED)),
        ("were refused with an untrue error", outcomes, lambda o: o.refused and not o.covered, 0),
    ]
    return [
        f"{count} of {len(cases)} {fault}, where {most} may"
        for fault, cases, has_it, most in counts
        if (count := sum(map(has_it, cases))) > most
    ]


def allowed(cases, share):
    """That share of the cases. One is allowed in a sample too small for that, where it proves nothing."""
    return max(math.floor(round(share * cases, 9)), 1)


def _overstates(outcome):
    return not outcome.overstatement < OVERSTATEMENT


def _allowed_above_the_median(cases):
    return (cases - 1) // 2 if cases >= LARGE_SAMPLE else int(binom.isf(BY_CHANCE, cases, 0.5))
