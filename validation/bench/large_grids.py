"""A user's own drifts, time and memory on grids that outgrow the caches, and the gain from a second core."""

from functools import partial

import pdesolve as ps
from pdesolve.inputs.machine import cores
from validation.bench import jobs
from validation.bench.rows import FIGURE_HEAD, Row, at_least, at_most, figure_row
from validation.timing import one_core, peak_bytes, race

HEAD = FIGURE_HEAD
_MOST_COSTS = {ps.Diffusion: 2, ps.CoupledDiffusion: 4}
_USUAL, _TEN_TIMES = 257, 813  # nodes an axis


def _on_one_core(nodes):
    with one_core():
        return jobs.on_grid(nodes)


def rows():
    with one_core():
        built_in, *costs = race(jobs.on_grid, *(partial(jobs.on_grid, drifts=name) for name in jobs.DRIFTS))
    for (name, (kind, *_)), cost in zip(jobs.DRIFTS.items(), costs, strict=True):
        work = f"Time at 257² with {name}, against built-in ones"
        yield figure_row(work, cost / built_in, most=_MOST_COSTS[kind], show="{:.1f} times".format)
    if cores() > 1:
        yield _two_cores(1025)
    for drifts in (None, "coupled drifts that depend on time"):
        usual, large = (peak_bytes(partial(jobs.on_grid, n, 20, drifts)) / n**2 for n in (_USUAL, _TEN_TIMES))
        work = f"Memory at {_USUAL}², and with ten times the nodes: {drifts or 'built-in drifts'}"
        yield Row((work, f"{usual:.0f} and {large:.0f} bytes a node"), at_most(large, 200 if drifts else 100))


def _two_cores(nodes):
    if jobs.on_grid(nodes) != _on_one_core(nodes):
        raise ArithmeticError(f"Two threads and one give different results at {nodes}².")
    one, two = race(partial(_on_one_core, nodes), partial(jobs.on_grid, nodes))
    work = f"Two cores against one at {nodes}², with identical results"
    return Row((work, f"{one / two:.2f} times as quick"), at_least(one / two, 1.6))
