import math

import numpy as np
import pytest

import pdesolve as ps


def test_a_step_holds_up_to_its_time_and_the_last_carries_on():
    steps = ps.Piecewise([3, 1], [0.2, 0.1])
    assert [steps(t) for t in (0.0, 1.0, 1.5, 9.0)] == [0.1, 0.1, 0.2, 0.2]
    assert steps.integral(np.array([0.5, 5])) == pytest.approx([0.05, 0.9])


def test_discount_factors_are_log_linear():
    curve = ps.DiscountCurve.from_discount_factors([1, 3], [1.01, 0.9])
    assert curve.discount([1, 2, 5]) == pytest.approx([1.01, math.sqrt(1.01 * 0.9), 0.81 / 1.01])
    assert ps.DiscountCurve.from_zero_rates([1, 3], [-0.01, 0.02]).zero_rate([1, 3]) == pytest.approx([-0.01, 0.02])


def test_par_bonds_are_at_par():
    times, yields = [0.5, 1, 2, 5, 10, 30], [0.054, 0.051, 0.048, 0.045, 0.045, 0.047]
    model = ps.IntensityModel(ps.DiscountCurve.from_par_yields(times, yields), 0)
    for t, coupon in zip(times, yields, strict=True):
        assert ps.price(ps.Bond(t, coupon=coupon), model, tol=1e-11).value == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ps.DiscountCurve.from_zero_rates([1], [5]), "5% as 0.05"),
        (lambda: ps.HazardCurve([1, 1], [0.1, 0.2]), "twice"),
        (lambda: ps.HazardCurve([1], [-0.1]), "hazards"),
        (lambda: ps.Piecewise([1, 2], [0.1]), "one length"),
        (lambda: ps.IntensityModel(ps.HazardCurve([1], [0.1]), 0), "DiscountCurve"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ps.InputError, match=cause):
        make()
