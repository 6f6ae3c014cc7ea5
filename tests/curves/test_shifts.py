"""Moved curves against the definition, and against the adjoint."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pdesolve as ps
from pdesolve.curves.shifts import moved_exponents

CURVE = ps.DiscountCurve.from_par_yields([0.25, 1, 2, 5, 10, 30], [0.054, 0.051, 0.048, 0.044, 0.045, 0.047])
TIMES = np.geomspace(1 / 12, 100, 20_000)
BP = 1e-4


def defined(curve, by, times):
    """The discount factors of the semiannual zero rates, moved."""
    move = np.interp(times, *zip(*sorted(by.items()), strict=True)) if isinstance(by, dict) else by
    rates = 2 * (curve.discount(times) ** (-0.5 / times) - 1)
    return (1 + (rates + move) / 2) ** (-2 * times)


@pytest.mark.parametrize("curve", [CURVE, ps.DiscountCurve([0.1, 0.2, 40], [-0.01, 0.6, 0.02])])
@pytest.mark.parametrize("by", [0.01, -0.03, {10: 0.0025, 2: -0.0025}, {0: 0.02, 0.3: -0.01, 1 + 1e-15: 0, 70: 0.01}])
def test_zero_rates_are_those_of_the_definition(curve, by):
    exponents = -np.log(defined(curve, by, TIMES))
    assert np.abs(moved_exponents(curve, by, TIMES) - exponents).max() < 1e-12
    assert np.abs(curve.shifted(by).zero_rate(TIMES) - exponents / TIMES).max() < 0.01 * BP
    assert moved_exponents(curve, by, [0]) == 0


def test_few_knots_are_added():
    """On a slope s the error of a step h is s h² / 4t, so the fewest steps are ∫ √(s / 4εt) dt."""
    fewest = np.sqrt(0.005 / 8 / (0.01 * BP)) * (np.sqrt(10) - np.sqrt(2))
    assert len(CURVE.shifted({2: -0.0025, 10: 0.0025}).times) <= len(CURVE.times) + 1.1 * fewest
    assert len(CURVE.shifted(0.01).times) <= len(CURVE.times) + 2
    assert CURVE.shifted(0) == CURVE


def test_a_curve_from_a_file_keeps_its_date():
    curve = ps.read_curve(pd.DataFrame({"tenor": ["1Y", "9Y"], "zero rate (%)": [4, 4]}), date="2024-05-03")
    moved = pickle.loads(pickle.dumps(curve.shifted(0.01)))
    assert (str(moved.date), moved.discount(9)) == ("2024-05-03", pytest.approx(defined(curve, 0.01, 9)))


@pytest.mark.parametrize("shape", [{1: 1}, {1: -1, 3: 0.5, 7: 2}])
def test_sensitivities_and_shifted_agree(shape):
    """The adjoint gives the loss for each forward rate. A move changes those, by the definition."""
    times = np.arange(1, 29) / 4
    curve = ps.DiscountCurve(times, CURVE(times))
    model = ps.IntensityModel(ps.Vasicek(0.05, 0.15, 0.04, 0.01), 0.02)
    bond = ps.Bond(7, coupon=0.065, calls=[ps.Call(3, 1), ps.Call(5, 1)])
    up, down = ({tenor: sign * size * BP for tenor, size in shape.items()} for sign in (1, -1))
    forward_moves = np.diff(np.log(defined(curve, down, times) / defined(curve, up, times)), prepend=0) / 0.25 / 2
    lost = np.dot(list(ps.sensitivities(bond, model, discount=curve).curve.values()), forward_moves / BP)
    low, high = (ps.price(bond, ps.fit(model, discount=curve.shifted(by)), tol=1e-7).value for by in (up, down))
    assert (high - low) / 2 == pytest.approx(lost, rel=5e-4)


def test_a_scenario_is_a_value():
    rates = {10: 0.01, 2: 0}
    scenario = ps.Scenario("steeper", rates=rates, spreads=0.002)
    rates[2] = 0.3
    assert {pickle.loads(pickle.dumps(scenario))} == {ps.Scenario("steeper", rates={2: 0, 10: 0.01}, spreads=0.002)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": " "}, "name is empty"),
        ({"rates": 100}, "rates must be .* write 25 bp as 0.0025"),
        ({"rates": {}}, "rates is empty"),
        ({"rates": {"2Y": 0.01}}, "A tenor of rates must be a number"),
        ({"rates": {2: 25}}, r"rates\[2\] must be"),
        ({"spreads": {2: 0.01}}, "spreads must be a number"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Scenario(**{"name": "up"} | arguments)
