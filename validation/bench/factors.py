"""What a third and a fourth factor cost, in time and in memory."""

from functools import partial
from itertools import combinations

import pdesolve as ps
from validation.bench import jobs
from validation.bench.rows import RATIO_HEAD, Row, at_most, ratio_row, time_row, times
from validation.timing import one_core, peak_bytes, race

HEAD = RATIO_HEAD
_STEPS = 100


def model(count):
    """So many factors, with every pair correlated. One is the intensity, and the rate is the sum of the others."""
    rates = {
        "x": ps.Vasicek(0.03, 0.1, 0.04, 0.01),
        "y": ps.Vasicek(0.01, 0.6, 0.01, 0.008),
        "z": ps.Vasicek(0, 0.3, 0, 0.005),
    }
    names = list(rates)[: count - 1]
    factors = {name: rates[name] for name in names} | {"h": ps.CIR(0.02, 0.4, 0.03, 0.09)}
    rho = dict.fromkeys(combinations(factors, 2), -0.2)
    return ps.FactorModel(factors, rate=" + ".join(names), intensity="h", rho=rho)


def _straight(count, tol):
    return ps.price(ps.Bond(10, coupon=0.06, recovery=ps.MarketValue(0.4)), model(count), tol=tol).value


def _callable(count):
    return ps.price(jobs.callable_bond(), model(count)).value


def _on_grid(count, nodes, steps=_STEPS):
    return ps.price(ps.Bond(5), model(count), nodes=nodes, steps=steps).value


def rows():
    with one_core():
        three, two = race(partial(_straight, 3, 1e-6), partial(_straight, 2, 1e-6))
        yield ratio_row("Three factors, a straight bond", three, "two factors", two, most=20)
        yield time_row("… with calls on dates", *race(partial(_callable, 3)), most=1)
        yield time_row("Four factors, a straight bond to 1e-5", *race(partial(_straight, 4, 1e-5)), most=5)
        yield _node_and_step()
        yield _memory(3, 41, 89)
        yield _memory(4, 21, 37)


def _node_and_step():
    cube, plane = race(partial(_on_grid, 3, 63), partial(_on_grid, 2, 500))
    cube, plane = 1e9 * cube / (63**3 * _STEPS), 1e9 * plane / (500**2 * _STEPS)
    cells = "A node and step at 63³", f"{cube:.1f} ns", "500²", f"{plane:.1f} ns", times(cube / plane)
    return Row(cells, at_most(cube / plane, 2))


def _memory(count, usual, large):
    """The large grid has ten times the nodes."""
    power = {3: "³", 4: "⁴"}[count]
    small, big = (peak_bytes(partial(_on_grid, count, nodes, 10)) / nodes**count for nodes in (usual, large))
    cells = f"Memory a node at {large}{power}", f"{big:.0f} bytes", f"{usual}{power}", f"{small:.0f} bytes"
    return Row((*cells, times(big / small)), at_most(max(small, big), 100))
