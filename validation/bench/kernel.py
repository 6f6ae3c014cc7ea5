"""The kernel beside the fastest arithmetic, and beside the fastest pass over as much memory."""

from functools import partial

import numba
import numpy as np

from pdesolve.kernels.vectors import LANES, fused, load, store
from validation.bench import jobs
from validation.bench.rows import Row
from validation.timing import one_core, race

HEAD = ("Grid", "A node and step", "Arithmetic alone", "Memory traffic alone")
FLOPS = 2 * (2 * 13 + 7 + 2 * 5) + 5
"""For a node and a Hundsdorfer-Verwer step on a plane. Each of two stages has 13 an axis and 7 for the mixed term in
`kernels/stencil.py`, and 5 an axis in `kernels/lines.py`. Then `kernels/backward.py` combines the stages in 5."""
BYTES = 8 * (2 + 3 + 2 * 2 * 2 + 4)
"""For each sheet read or written: 2 and 3 by the stages' stencils, 2 by each of their two sweeps, and 4 to combine."""
_REPEATS = 10**6


@numba.njit
def _multiply_and_add(values, count):
    x = a = b = c = d = e = f = g = h = load(values, 0)
    b, c, d, e, f, g, h = b + 1.0, c + 2.0, d + 3.0, e + 4.0, f + 5.0, g + 6.0, h + 7.0
    for _ in range(count):
        a, b, c, d = (
            fused(a, x, x),
            fused(b, x, x),
            fused(c, x, x),
            fused(d, x, x),
        )
        e, f, g, h = (
            fused(e, x, x),
            fused(f, x, x),
            fused(g, x, x),
            fused(h, x, x),
        )
    store(values, LANES, a + b + c + d + e + f + g + h)


def rows():
    for nodes, steps in ((129, 2000), (257, 500), (1025, 60)):
        memory = np.ones((3, nodes, nodes))
        works = (
            partial(jobs.on_grid, nodes, steps),
            partial(_multiply_and_add, np.full(128, 0.5), _REPEATS),
            partial(np.negative, memory, out=memory),
        )
        with one_core():
            solve, arithmetic, traffic = race(*works, rounds=3)
        cost = solve / (nodes**2 * steps)
        floors = FLOPS * arithmetic / (2 * LANES**2 * _REPEATS), BYTES * traffic / (2 * memory.nbytes)
        yield Row((f"{nodes}²", f"{1e9 * cost:.1f} ns", *(f"{1e9 * f:.1f} ns ({f / cost:.0%})" for f in floors)))
