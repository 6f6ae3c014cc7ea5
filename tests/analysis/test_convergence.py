import matplotlib.pyplot as plt
import numpy as np
import pytest

import pdesolve as ps
from grids import Axis

GAUSSIAN = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.Vasicek(0.02, 0.5, 0.03, 0.008), rho=-0.6)
FIRM = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.05)


@pytest.mark.parametrize("vary", ["both", "space", "time"])
@pytest.mark.parametrize(("subject", "model"), [(ps.Bond(5), GAUSSIAN), (5, FIRM)])
def test_the_closed_form_is_found_and_the_order_is_two(subject, model, vary):
    study = ps.converge(subject, model, vary=vary)
    assert study.order == pytest.approx(2, abs=0.15)
    assert abs(study.extrapolated - study.exact) <= study.error < 1e-4
    assert "Widening the domain" in repr(study)


def test_schemes_side_by_side():
    study = ps.converge(ps.Bond(5), GAUSSIAN, scheme=["douglas", "craig-sneyd"], vary="time", nodes=9, steps=20)
    assert [series.order for series in study.series.values()] == pytest.approx([1, 2], abs=0.15)
    assert "first-order in time" in repr(study)
    assert list(study.to_frame()) == ["scheme", "nodes", "steps", "value", "change", "error", "order", "seconds"]


def test_without_a_closed_form_it_uses_differences():
    model = ps.IntensityModel(0.03, ps.BlackKarasinski(0.02, 0.3, 0.03, 0.6))
    study = ps.converge(ps.Bond(5), model)
    assert study.exact is None
    assert study.order == pytest.approx(2, abs=0.15)
    assert study.extrapolated == pytest.approx(ps.price(ps.Bond(5), model, tol=1e-10).value, abs=study.error)


def test_a_lost_order_and_rounding_are_put_in_words():
    problem = ps.Problem(1, 0, 0.5, terminal=1, boundaries=("absorbing", "far-field"))
    study = ps.converge(problem, Axis.uniform(0, 3, 301), at=0.01, steps=3, scheme="crank-nicolson", damping=0)
    assert "below the declared 2. Likely cause: kinks or jumps that are not damped" in repr(study)
    assert "Rounding has been reached" in repr(ps.converge(ps.Bond(5), ps.IntensityModel(0.03, 0.01)))
    assert "from the exact one" in repr(ps.converge(5, FIRM, exact=0.5))


def test_every_plot_takes_and_returns_axes_with_labels():
    bond = ps.Bond(5, coupon=0.07, calls=[ps.Call(2, 1), ps.Call(3, 1)])
    one, two = ps.price(bond, ps.IntensityModel(GAUSSIAN.rate, 0.02)), ps.price(bond, GAUSSIAN)
    curve, study = ps.survival(FIRM, np.linspace(0, 5, 21)), ps.converge(5, FIRM)
    draws = [one.plot, one.plot_exercise, two.plot, two.plot_exercise, curve.plot, curve.plot_intensity, study.plot]
    for draw in [*draws, ps.spreads(FIRM, [1, 2]).plot, lambda ax: study.plot(ax, against="time")]:
        figure, ax = plt.subplots()
        assert draw(ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        plt.close(figure)
    assert curve._repr_html_().count("<tr>") == 22
