"""The kernel beside the fastest arithmetic, and beside the fastest pass over as much memory."""

from functools import partial

import numpy as np

from validation.bench import jobs
from validation.bench.rows import Row
from validation.timing import one_core, race

HEAD = ("Grid", "A node and step", "Arithmetic alone", "Memory traffic alone")
FLOPS = 2 * (2 * 13 + 7 + 2 * 5) + 5
"""For a node and a Hundsdorfer-Verwer step on a plane. Each of two stages has 13 an axis and 7 for the mixed term in
`kernels/stencil.py`, and 5 an axis in `kernels/lines.py`. Then `kernels/backward.py` combines the stages in 5."""
BYTES = 8 * (2 + 3 + 2 * 2 * 2 + 4)
"""For each sheet read or written: 2 and 3 by the stages' stencils, 2 by each of their two sweeps, and 4 to combine."""
_SIDE = 600  # of the matrices whose product shows the machine's best rate of arithmetic


def rows():
    matrix, product = np.ones((2, _SIDE, _SIDE))
    for nodes, steps in ((129, 2000), (257, 500), (1025, 60)):
        memory = np.ones((3, nodes, nodes))
        works = (
            partial(jobs.on_grid, nodes, steps),
            partial(np.matmul, matrix, matrix.copy(), out=product),
            partial(np.negative, memory, out=memory),
        )
        with one_core():
            solve, arithmetic, traffic = race(*works, rounds=3)
        cost = solve / (nodes**2 * steps)
        floors = FLOPS * arithmetic / (2 * _SIDE**3), BYTES * traffic / (2 * memory.nbytes)
        yield Row((f"{nodes}²", f"{1e9 * cost:.1f} ns", *(f"{1e9 * f:.1f} ns ({f / cost:.0%})" for f in floors)))
