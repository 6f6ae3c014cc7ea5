"""The compiled loops, against plain sparse algebra, a matrix exponential and an exact complementarity solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import lsq_linear

import pdesolve as ps
from grids import Axis, Grid, Timeline
from grids.discrete import States
from pdesolve.engine import march, threads
from pdesolve.engine.adjoint import TapedMarch
from pdesolve.engine.equation import Coupling
from pdesolve.engine.march import ForwardMarch, March
from pdesolve.engine.matrices import SparseStepper
from pdesolve.engine.operator import band_table
from pdesolve.engine.program import Actions, Bounds, Decay, Schedule, Source
from pdesolve.engine.schemes import SCHEMES
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import UNBOUNDED
from pdesolve.inputs.functions import Computed
from pdesolve.kernels.layout import ADD, DIAGONAL, HAS_LOWER, HAS_UPPER, LOWER, RECORD, UPPER
from pdesolve.problems.problem import checked
from pdesolve.valuation.fields import Fixed
from validation.orders import LINE, plane

SEPARATE = ps.Problem(1, (lambda t, x, y: -x, lambda t, x, y: 0.3 - y), (0.4, 0.5), rho=-0.7, discount=0.1)
FIRST = ps.Problem(1, (lambda t, x, y: y - x, 0.3), (0.4, lambda t, x, y: 0.5 + y / 9), rho=-0.7, discount=0.1)
SECOND = ps.Problem(1, (lambda t, x, y: -x, 0.3), (0.4, lambda t, x, y: 0.5 + x / 9), rho=-0.7, discount=0.1)
COUPLINGS = {"separate": SEPARATE, "first": FIRST, "second": SECOND, "both": plane(0.6)}
ADI = [scheme for scheme in SCHEMES.values() if scheme.split]
DECAY = Decay(0.05, ((0.5, ps.Piecewise([0.07, 1], [0.1, 0.5])),))
RANDOM = np.random.default_rng


def scheduled(problem, grid, scheme, *, forward=False, steps=4, end=0.2, damping=1, **parts):
    """One damped step, and then plain ones."""
    laid = Steps.along(Timeline((0.0, end), (steps,)), forward, [0.0 if forward else end], damping)
    return Schedule(checked(problem).equation, grid, scheme, laid, **parts)


def with_bounds(schedule, lower=None, upper=None):
    count = schedule.steps.count
    shape = count + 1, *schedule.grid.shape
    tables = tuple(None if bound is None else Fixed(np.broadcast_to(bound, shape)) for bound in (lower, upper))
    sides = HAS_LOWER * (lower is not None) + HAS_UPPER * (upper is not None)
    return replace(schedule, bounds=Bounds(tables, np.arange(count), np.full(count, sides)))


def compiled(schedule, start):
    """The last values, and for a forward march the time spent on each node too."""
    if not schedule.steps.forward:
        return March(schedule, start).finish()
    forward = ForwardMarch(schedule, start)
    occupied = [sums.occupied for sums in forward.sums(None, start.shape)]
    return np.concatenate([*occupied, forward.values[None]])


def by_sparse_algebra(schedule, start):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(march, "stepper_for", SparseStepper)
        return compiled(schedule, start)


def stretched(shape):
    return Grid(*(Axis.stretched(-2, 3, nodes, centre=0, width=1) for nodes in shape))


@pytest.mark.parametrize("shape", [(3, 5), (16, 8), (23, 17), (9, 41)])
@pytest.mark.parametrize("scheme", ADI, ids=lambda scheme: scheme.name)
@pytest.mark.parametrize("problem", COUPLINGS.values(), ids=COUPLINGS)
def test_both_kinds_of_step_are_the_sparse_formula(shape, scheme, problem):
    start, grid = RANDOM(1).random(shape), stretched(shape)
    schedules = [scheduled(problem, grid, scheme, forward=True, decay=DECAY)]
    for source_shape in ((1, 1), (1, shape[1]), (shape[0], 1), shape):
        source = Source(Fixed(RANDOM(2).random((5, *source_shape))), np.arange(5))
        schedules.append(scheduled(problem, grid, scheme, decay=DECAY, source=source))
    for schedule in schedules:
        np.testing.assert_allclose(compiled(schedule, start), by_sparse_algebra(schedule, start), atol=1e-12)
    idle = March(with_bounds(schedules[-1], -UNBOUNDED, UNBOUNDED), start).finish()
    np.testing.assert_allclose(idle, by_sparse_algebra(schedules[-1], start), atol=1e-12)


@pytest.mark.parametrize("shape", [(5, 4, 11), (3, 4, 5, 9)])
@pytest.mark.parametrize("scheme", ADI, ids=lambda scheme: scheme.name)
@pytest.mark.parametrize("chained", [False, True])
def test_so_they_are_in_space_and_with_a_chain_and_each_is_the_transpose_of_the_other(shape, scheme, chained):
    count = len(shape)
    drifts = [lambda t, *x, k=k: 0.2 * x[-1 if k == 0 else k - count] - x[k - count] for k in range(count)]
    problem = ps.Problem(1, drifts, [0.4] * count, rho=0.3 + 0.7 * np.eye(count), discount=lambda t, *x: x[-2] ** 2)
    backward, forward = (scheduled(problem, stretched(shape), scheme, forward=way, damping=0) for way in (False, True))
    if chained:
        rates = np.array([[-1, 1, 0], [0.5, -2, 1.5], [0, 3, -3]])
        equation, grid = backward.equation, Grid(States.numbered(3), *backward.grid.axes)
        last = [Computed(lambda t, _, *x, f=f: f(t, *x), True) for f in (*drifts, equation.discount[0])]
        still = Computed(lambda t, *x: 0.4, True)
        equation = replace(
            equation,
            motions=tuple(
                motion._replace(drift=f, vol=still) for motion, f in zip(equation.motions, last, strict=False)
            ),
            discount=(last[-1],),
            rho=tuple((i + 1, j + 1, rho) for i, j, rho in equation.rho),
            couplings=(Coupling(Computed(lambda t, *x: 1 + x[1] ** 2 / 9, True), lambda _: rates),),
        )
        backward, forward = (replace(each, equation=equation, grid=grid) for each in (backward, forward))
    values, mass = RANDOM(1).random((2, *backward.grid.shape))
    for schedule, start in ((backward, values), (forward, mass)):
        np.testing.assert_allclose(compiled(schedule, start), by_sparse_algebra(schedule, start), atol=1e-12)
    assert np.vdot(mass, compiled(backward, values)) == pytest.approx(
        np.vdot(compiled(forward, mass)[-1], values), 1e-13
    )


@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("problem", [SEPARATE, plane(0.6)], ids=["separate", "coupled"])
def test_two_threads_give_the_bits_of_one(monkeypatch, problem, forward):
    grid = Grid(Axis.uniform(-2, 2, 75), Axis.uniform(-2, 2, 50))
    coupon = Actions(ADD, np.array([0, 1]), Fixed(RANDOM(3).random((2, 75, 1))))
    schedule, start = (
        scheduled(problem, grid, ADI[-1], forward=forward, actions=[coupon] * (not forward)),
        RANDOM(1).random(grid.shape),
    )
    one, calls, shared = compiled(schedule, start), [], threads.in_two_threads
    monkeypatch.setattr(threads, "worth_sharing", lambda nodes: True)
    monkeypatch.setattr(threads, "in_two_threads", lambda *a: calls.append(shared(*a)))
    two = compiled(schedule, start)
    assert calls
    assert np.array_equal(one, two)


@pytest.mark.parametrize("scheme", ["hundsdorfer-verwer", "crank-nicolson"])
@pytest.mark.parametrize("way", [1, -1])
def test_an_axis_that_is_not_built_again_changes_nothing(scheme, way):
    def moving(t, x, y):  # coupled for half of the time
        return t + x - y if t < 0.5 else 0.5

    def solved(still):
        problem = ps.Problem(1, (moving, still)[::way], (0.4, 0.5), rho=0.3, terminal=lambda x, y: np.cos(x + y))
        return ps.solve(problem, Grid(Axis.uniform(-2, 2, 11), Axis.uniform(-2, 2, 19)), steps=8, scheme=scheme)

    once, each_step = solved(lambda t, x, y: -x * y), solved(lambda t, x, y: 0 * t - x * y)
    np.testing.assert_allclose(once.values(), each_step.values(), atol=1e-14)


def matrix_of(problem, grid, t):
    bands = band_table(checked(problem).equation, grid, 0, np.array([t]))[0, :, : grid.size]
    matrix = np.diag(bands[LOWER, 1:], -1) + np.diag(bands[UPPER, :-1], 1)
    return matrix + np.diag(bands[DIAGONAL] - bands[LOWER] - bands[UPPER])


@pytest.mark.parametrize("name", SCHEMES)
def test_one_step_on_a_line_is_the_matrix_exponential(name):
    grid, scheme = Grid(Axis.uniform(-2, 2, 15)), SCHEMES[name]
    start = np.cos(grid.axes[0].nodes)

    def error(dt):
        stepped = March(scheduled(LINE, grid, scheme, steps=1, end=dt, damping=0), start).finish()
        return abs(stepped - expm(dt * matrix_of(LINE, grid, dt / 2)) @ start).max()

    assert np.log2(error(2e-3) / error(1e-3)) > scheme.order + 1 - 0.15


@pytest.mark.parametrize("contact", [-2, 0.3, 2], ids=["low end", "middle", "high end"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bounded_step_solves_its_complementarity_problem(contact, sign):
    """Against the quadratic programme that a symmetric one is."""
    grid = Grid(Axis.uniform(-2, 2, 41))
    problem = ps.Problem(1, 0, 1, boundaries=("absorbing", "absorbing"))
    bound = sign * (0.5 - (grid.axes[0].nodes - contact) ** 2)
    bound[[0, -1]] = -sign
    schedule = scheduled(problem, grid, SCHEMES["implicit"], steps=1, end=0.3, damping=0)
    stepped = March(with_bounds(schedule, *(bound, None)[::sign]), 0.0).finish()
    root = np.linalg.cholesky(np.eye(39) - 0.3 * matrix_of(problem, grid, 0)[1:-1, 1:-1]).T
    limits = (bound[1:-1], np.inf) if sign > 0 else (-np.inf, bound[1:-1])
    np.testing.assert_allclose(stepped[1:-1], lsq_linear(root, np.zeros(39), limits, method="bvls").x, atol=1e-12)


class Derivatives:
    def __init__(self):
        self.found = {}

    def amounts(self, table, part, derivatives):
        self.found.setdefault(id(table), np.zeros(table.table.shape))[part] += derivatives


@pytest.mark.parametrize(
    ("problem", "shape", "name"),
    [
        (ps.Problem(1, lambda t, x: -x, 0.8, discount=0.1), (41,), "tr-bdf2"),
        (ps.Problem(1, lambda t, x: -x, 0.8, discount=0.1), (41,), "crank-nicolson"),
        (SEPARATE, (23, 17), "modified-craig-sneyd"),
        (SEPARATE, (17, 23), "hundsdorfer-verwer"),
        (plane(0.6), (23, 17), "modified-craig-sneyd"),
    ],
)
def test_a_reversed_march_gives_the_derivative_in_its_tables(problem, shape, name):
    grid, random = stretched(shape), RANDOM(4)
    x = sum(grid.coordinates) + np.zeros(shape)
    base = scheduled(problem, grid, SCHEMES[name], decay=DECAY)
    low, high = -0.7, 0.6
    tables = [
        np.tanh(x)[None],
        np.ones((5, *x.shape)),
        np.tile(low + x / 50, (6, *[1] * x.ndim)),
        np.tile(high + x / 50, (6, *[1] * x.ndim)),
    ]
    weights, moves = (
        random.random(x.shape),
        [np.cos(x) * random.random((len(table), *[1] * x.ndim)) for table in tables],
    )

    def marched(kind, step):
        fields = [Fixed(table + step * move) for table, move in zip(tables, moves, strict=True)]
        actions = [Actions(ADD, np.array([0]), fields[0]), Actions(RECORD, np.array([1]), None)]
        bounds = Bounds(fields[2:], np.arange(5), np.full(5, HAS_LOWER + HAS_UPPER))
        solver = kind(replace(base, actions=actions, source=Source(fields[1], np.arange(5)), bounds=bounds))
        return (weights * solver.finish()).sum(), solver, fields

    (_, taped, fields), listener = marched(TapedMarch, 0.0), Derivatives()
    taped.reverse({1: weights[None]}, [], listener)
    found = sum((listener.found[id(field)] * move).sum() for field, move in zip(fields, moves, strict=True))
    assert all(listener.found[id(field)].any() for field in fields)
    assert found == pytest.approx((marched(March, 1e-8)[0] - marched(March, -1e-8)[0]) / 2e-8, rel=1e-6)
