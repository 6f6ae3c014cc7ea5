"""Problems with no horizon, against closed forms."""

import math

import pytest

import pdesolve as ps
from grids import Axis, Grid


def test_a_resolvent_between_two_walls():
    problem = ps.Problem(math.inf, 0, 1, discount=0.5, source=0.5, boundaries=("absorbing", "absorbing"))
    found = ps.solve(problem, Axis.uniform(-1, 1, 21), tol=1e-7, at=0.3)
    assert abs(found(0.3) - (1 - math.cosh(0.3) / math.cosh(1))) <= found.error <= 1e-7


def test_the_time_to_exit_needs_no_discount():
    problem = ps.Problem(math.inf, 0, 1, source=1, boundaries=("absorbing", "absorbing"))
    assert ps.solve(problem, Axis.uniform(-1, 1, 21), tol=1e-7, at=0.3)(0.3) == pytest.approx(0.91, abs=1e-7)


def test_a_perpetual_put_and_its_boundary():
    power = 2 * 0.06 / 0.3**2
    edge = power / (1 + power)
    put = ps.Problem(math.inf, "0.06 * x", "0.3 * x", discount=0.06, lower="max(1 - x, 0)")
    found = ps.solve(put, Axis.logarithmic(0.1, 1e6, 41, pins=[1]), tol=1e-5, at=1)
    assert abs(found(1) - (1 - edge) * edge**power) <= found.error <= 1e-5
    assert abs(found.boundary[0] - edge) <= found.boundary_error < math.inf


def test_a_coefficient_that_reads_the_time_is_refused():
    with pytest.raises(ps.InputError, match=r"\bt\b"):
        ps.solve(ps.Problem(math.inf, 0, 1, discount=1, source="t"), Axis.uniform(0, 1, 11), tol=1e-4, at=0.5)


def test_two_variables():
    source, sides = "sin(x) * sin(y)", (("absorbing", "absorbing"),) * 2
    problem = ps.Problem(math.inf, (0, 0), (1, 2), discount=0.5, source=source, boundaries=sides)
    found = ps.solve(problem, Grid(*[Axis.uniform(0, math.pi, 13)] * 2), tol=1e-5, at=(1, 2))
    assert abs(found(1, 2) - math.sin(1) * math.sin(2) / 3) <= found.error <= 1e-5


@pytest.mark.parametrize(
    ("rate", "sigma", "spot"),
    [(0.09535, 0.3488, 0.6187), (0.1023, 0.2854, 0.7348), (0.0538, 0.2723, 0.5982), (0.1146, 0.1924, 0.9)],
)
def test_a_perpetual_put_beside_its_one_boundary(rate, sigma, spot):
    # Far away the value fades into its bound of 0, which is no boundary. Nearby the first rounds overshoot.
    power = 2 * rate / sigma**2
    edge = power / (1 + power)
    put = ps.Problem(math.inf, f"{rate} * x", f"{sigma} * x", discount=rate, lower="max(1 - x, 0)")
    found = ps.solve(put, Axis.logarithmic(edge / 5, 1e8, 41, pins=[1]), tol=1e-7, at=spot)
    assert abs(found(spot) - (1 - edge) * (spot / edge) ** -power) <= found.error <= 1e-7
    assert found.boundary[0] == pytest.approx(edge, abs=found.boundary_error)
    assert not [place for place in found.boundary[1:] if place < 1e7]
