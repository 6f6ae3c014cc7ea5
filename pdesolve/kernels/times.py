"""Cutting stretches of time into steps."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import kernel
from pdesolve.kernels.layout import Integers

EVEN, CROWDED_AT_START, CROWDED_AT_END = range(3)
"""Crowded steps are even in the square root of the time from that end."""


@kernel
def lay_steps(knots: Array, kinds: Integers, damping: int, times: Array, labels: Integers, firsts: Integers) -> int:
    """Write each step's start, end, middle and length into `times`, and return the number of steps.

    `kinds` has for each stretch between two `knots` its count, its spacing and whether it starts from a kink.
    The `damping` steps after a kink become two half steps each. `labels` gets each step's stretch, and 0 if it is
    whole, 1 if it is a first half and 2 if it is a second. `firsts` gets the first step of each stretch.
    """
    k = to_damp = 0
    for stretch in range(len(knots) - 1):
        start, end, count, spacing = knots[stretch], knots[stretch + 1], kinds[0, stretch], kinds[1, stretch]
        firsts[stretch], before = k, start
        if kinds[2, stretch]:
            to_damp = damping
        for i in range(1, count + 1):
            share = i / count
            if spacing != EVEN:
                share = share**2 if spacing == CROWDED_AT_START else 1 - (1 - share) ** 2
            after = end if i == count else start + (end - start) * share
            length = abs(end - start) / count if spacing == EVEN else abs(after - before)
            parts = 2 if to_damp else 1
            for half in range(parts):
                times[0, k] = before
                before = after if half + 1 == parts else (before + after) / 2
                times[1, k], times[2, k], times[3, k] = before, (times[0, k] + before) / 2, length / parts
                labels[0, k], labels[1, k] = stretch, half + 1 if to_damp else 0
                k += 1
            to_damp = max(to_damp - 1, 0)
    firsts[len(knots) - 1] = k
    return k
