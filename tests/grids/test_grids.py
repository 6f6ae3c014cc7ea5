from dataclasses import replace

import numpy as np
import pytest

from grids import Axis, Grid, Timeline
from grids.interpolation import even_polynomials, interpolate, point_mass, resample
from grids.maps import Stretch
from grids.stencils import differentiate

AXES = [
    Axis.uniform(0.1, 3, 21, pins=[0.77, 2.2]),
    Axis.stretched(0.1, 3, 21, centre=1, width=0.3, pins=[0.77, 2.2]),
    Axis.logarithmic(0.1, 3, 21, pins=[0.77, 2.2]),
]


@pytest.mark.parametrize("axis", AXES)
def test_pins_and_ends_are_nodes_at_every_level(axis):
    for factor in (1, 2, 3):
        nodes = axis.refined(factor).nodes
        assert {0.1, 0.77, 2.2, 3.0} <= set(nodes)
        assert np.all(np.diff(nodes) > 0)
        assert nodes[::factor] == pytest.approx(axis.nodes, abs=1e-13)


@pytest.mark.parametrize("axis", AXES)
def test_an_extended_axis_keeps_its_nodes(axis):
    assert axis.extended(2, 3).nodes[2:-3] == pytest.approx(axis.nodes, abs=1e-13)


def test_an_offset_moves_all_nodes_but_the_ends_and_the_pins():
    axis = Axis.uniform(0, 1, 41, pins=[0.25])
    moved = replace(axis, offset=0.4).nodes - axis.nodes
    assert np.flatnonzero(moved == 0).tolist() == [0, 10, 40]
    assert moved[25] == pytest.approx(0.4 / 40)


def test_nodes_crowd_where_asked():
    nodes = Axis.stretched(-5, 5, 41, centre=1, width=0.2).nodes
    assert nodes[np.diff(nodes).argmin()] == pytest.approx(1, abs=0.1)
    assert np.diff(np.log(Axis.logarithmic(1, 100, 9).nodes)) == pytest.approx(np.log(100) / 8)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Axis.uniform(1, 0, 5), "low"),
        (lambda: Axis.uniform(0, 1, 2), "nodes"),
        (lambda: Axis.uniform(0, 1, 5, pins=[2]), "pins"),
        (lambda: Axis.uniform(0, 1, 5, pins=[0.5, 0.501]), "more nodes"),
        (lambda: Axis.logarithmic(0, 1, 5), "above zero"),
        (lambda: Axis.stretched(0, 1, 5, centre=0, width=0), "width"),
        (lambda: Grid([0, 1, 2]), "Axis"),
        (lambda: Timeline.through(1, 0, 5), "start < end"),
    ],
)
def test_bad_arguments_are_named(make, named):
    with pytest.raises(ValueError, match=named):
        make()


@pytest.mark.parametrize("seed", range(10))
def test_a_time_line_lands_on_every_event(seed):
    events = np.random.default_rng(seed).uniform(-1, 6, 9)
    timeline = Timeline.through(0, 5, 40, events=events)
    assert timeline.steps == 40
    assert {t for t in events if 0 < t < 5} <= set(timeline.refined(3).times)


def test_interpolation_is_exact_for_degree_seven():
    grid, (x, y) = Grid(AXES[0], AXES[1]), np.random.default_rng(0).uniform(0.5, 2.5, (2, 50))

    def f(x, y):
        return (x - 1) ** 7 + x**3 * y**5

    assert interpolate(grid, f(*grid.coordinates), [x, y]) == pytest.approx(f(x, y), abs=1e-10)
    assert point_mass(AXES[0].nodes, 1.234) @ AXES[0].nodes ** 6 == pytest.approx(1.234**6)
    coarse = Grid(AXES[0])
    assert resample(AXES[0].nodes ** 3, coarse, coarse.refined(3)) == pytest.approx(AXES[0].refined(3).nodes ** 3)


@pytest.mark.parametrize("points", [6, 8])
def test_even_polynomials_give_values_and_slopes(points):
    x, nodes = np.array([-2.5, 0.3, 2]), np.arange(points) - (points - 1) / 2
    values, slopes = (np.vander(x, points - slope) @ even_polynomials(points, slope).T for slope in (False, True))
    assert values @ nodes**5 == pytest.approx(x**5, abs=1e-9)
    assert slopes @ nodes**5 == pytest.approx(5 * x**4, abs=1e-9)


def test_a_stretch_with_several_foci_is_inverted_to_rounding():
    random = np.random.default_rng(0)
    for count in [2, 3, 4] * 50:
        centres, widths = random.normal(0, 3, count), 10 ** random.uniform(-9, 2, count)
        stretch = Stretch(tuple(zip(centres, widths, strict=True)))
        y = (centres + widths * np.sinh(random.uniform(-25, 25, (40, count)))).ravel()
        slope = (1 / np.hypot(y[:, None] - centres, widths)).sum(axis=1)
        assert (np.abs(stretch.inverse(stretch(y)) - y) <= 1e-15 * (np.abs(y) + 100 / slope)).all()


def test_derivatives_are_of_fourth_order():
    def error(factor):
        grid = Grid(AXES[1].refined(factor))
        return abs(differentiate(grid, np.sin(grid.axes[0].nodes), (1,)) - np.cos(grid.axes[0].nodes)).max()

    assert np.log2(error(4) / error(8)) == pytest.approx(4, abs=0.3)
