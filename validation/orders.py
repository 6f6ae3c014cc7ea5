"""Every scheme's observed order, and what damping does at a barrier."""

import numpy as np

import pdesolve as ps
from grids import Axis, Grid
from pdesolve import exact
from pdesolve.engine.schemes import SCHEMES
from validation.closed_forms import DRIFT

SLACK = 0.15
LINE = ps.Problem(
    1, lambda t, x: (0.5 + t) * (0.2 - x), lambda t, x: 0.4 + 0.1 * np.cos(x + t),
    discount=lambda t, x: 0.5 + x / 4, source=lambda t, x: np.sin(x + 2 * t), terminal=lambda x: np.exp(-x * x),
)  # fmt: skip


def plane(rho):
    """Coefficients that depend on time and on both states."""
    return ps.Problem(
        1,
        (lambda t, x, y: (0.5 + t) * (0.2 - x) + y / 5, lambda t, x, y: x / 10 - y),
        (lambda t, x, y: 0.4 + 0.1 * np.cos(y + t), 0.5),
        rho=rho,
        discount=lambda t, x, y: 0.5 + x / 4 + y / 5,
        source=lambda t, x, y: np.sin(x - y + 2 * t),
        terminal=lambda x, y: np.exp(-x * x - y * y / 2 + x * y / 3),
    )


def cube(rho):
    """The same in three variables, with correlations of both signs."""
    return ps.Problem(
        1,
        (
            lambda t, x, y, z: (0.5 + t) * (0.2 - x) + y / 5,
            lambda t, x, y, z: x / 10 - y,
            lambda t, x, y, z: y / 10 - z / 2,
        ),
        (lambda t, x, y, z: 0.4 + 0.1 * np.cos(y + t), 0.5, 0.45),
        rho=[[1, rho, -rho / 2], [rho, 1, rho / 3], [-rho / 2, rho / 3, 1]],
        discount=lambda t, x, y, z: 0.5 + x / 4 + y / 5 - z / 10,
        source=lambda t, x, y, z: np.sin(x - y + z / 2 + 2 * t),
        terminal=lambda x, y, z: np.exp(-x * x - y * y / 2 - z * z / 2 + x * y / 3),
    )


SIZES = {  # by variables: an axis's nodes, its refinement for the order in time, and those for the order in space
    1: (33, 2, (4, 8, 16)),
    2: (13, 2, (4, 8, 16)),
    3: (13, 1, (2, 4, 8)),
}


def subjects():
    """(scheme, number of variables, correlation)."""
    rows = [(name, 1, 0) for name, scheme in SCHEMES.items() if not scheme.split]
    rows += [*((name, 2, 0.6) for name in SCHEMES), ("douglas", 2, 0)]
    return [*rows, *((name, 3, 0.6) for name, scheme in SCHEMES.items() if scheme.split), ("douglas", 3, 0)]


def observed(scheme, variables, rho):
    """The declared and observed orders in time, and the observed order in space."""
    nodes, fixed, refinements = SIZES[variables]
    problem = LINE if variables == 1 else plane(rho) if variables == 2 else cube(rho)
    axis = Axis.stretched(-3, 3, nodes, centre=0, width=1)
    grid = Grid(*[axis] * variables)
    # The coarser grids of three variables are read on their nodes, where interpolation adds no error of its own.
    places = axis.nodes[abs(axis.nodes) <= 1] if variables == 3 else np.linspace(-1, 1, 9)
    points = np.meshgrid(*[places] * variables)

    def order(runs):
        first, second, third = (
            ps.solve(problem, grid.refined(k), steps=steps, scheme=scheme, damping=0)(*points) for k, steps in runs
        )
        return float(np.log2(abs(second - first).max() / abs(third - second).max()))

    in_time, in_space = [(fixed, steps) for steps in (32, 64, 128)], [(k, 3) for k in refinements]
    return SCHEMES[scheme].order_for(rho), order(in_time), order(in_space)


def at_a_barrier():
    """For each size, the largest errors of plain and damped Crank-Nicolson in Black-Cox survival."""
    problem = ps.Problem(1, DRIFT, 0.25, terminal=1, boundaries=("absorbing", "far-field"))
    for nodes in (201, 401, 801, 1601):
        axis = Axis.uniform(0, 2, nodes)
        solutions = (
            ps.solve(problem, axis, steps=nodes // 20, scheme="crank-nicolson", damping=damping) for damping in (0, 2)
        )
        truth = exact.black_cox(axis.nodes, DRIFT, 0.25, 1)
        yield nodes, nodes // 20, *(abs(solution.values() - truth).max() for solution in solutions)
