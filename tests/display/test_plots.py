import numpy as np
import pytest
from matplotlib.figure import Figure

import pdesolve as ps
from pdesolve.display import plots
from pdesolve.valuation.boundaries import Boundary

RATE, CREDIT = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.1)
CHAIN = ps.MarkovChain("B", ["$_{A$", "B", "D"], [[-0.2, 0.2, 0], [0.2, -0.3, 0.1], [0, 0, 0]], default="D")
BOND = ps.Bond(3, coupon=0.08, calls=[ps.Call(1, 1), ps.Call(2, 1)])


def priced(rate, intensity=0, **factors):
    return ps.price(BOND, ps.FactorModel(factors, rate, intensity=intensity), tol=1e-3)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_chain_alone_has_a_dot_for_each_state_and_no_boundary(ax):
    result = priced(0.04, rating=CHAIN)
    assert result.plot(ax).lines[0].get_ydata()[1] == pytest.approx(result.value)
    with pytest.raises(ps.InputError, match="no factor that moves continuously"):
        result.plot_exercise(ax)


def test_each_state_has_a_line_through_the_start_and_its_name_stays_text(ax):
    result = priced("x", "h", x=RATE, h=CREDIT, rating=CHAIN)
    good, bad = result.plot(ax).lines
    assert (ax.get_xlabel(), ax.get_title(), bad.get_label()) == ("h", "at x = 0.04", "B")
    assert np.interp(0.02, *bad.get_data()) == pytest.approx(result.value, abs=1e-4)
    assert (good.get_ydata() > bad.get_ydata()).all()
    ax.figure.draw_without_rendering()  # as a formula, the first name does not parse


def test_three_factors_show_the_last_two_at_the_start_of_the_first(ax):
    result = priced("x + y", "h", y=ps.Vasicek(0, 0.5, 0, 0.005), x=RATE, h=CREDIT)
    for drawn in (result.plot(ax), result.plot_exercise(Figure().subplots())):
        assert (drawn.get_xlabel(), drawn.get_ylabel(), drawn.get_title()) == ("x", "h", "at y = 0")
    on_line = {tuple(point) for point in drawn.lines[0].get_xydata()}
    assert on_line
    assert on_line <= {tuple(point) for point in result.exercise[0].points[:, 1:]}


def test_boundaries_are_drawn_state_by_state(ax):
    found = [Boundary(t, "call", np.array([[0, 0.06], [1, 0.02]])) for t in (1.0, 2.0)]
    plots.exercise(ax, priced("x", x=RATE, rating=CHAIN).solution, found, [])
    assert [set(line.get_ydata()) for line in ax.lines if len(line.get_ydata())] == [{0.06}, {0.02}]
    assert ax.get_legend().get_texts()[1].get_text() == "call boundary in B"
