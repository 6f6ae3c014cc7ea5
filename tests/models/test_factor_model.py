"""`FactorModel`, against closed forms and the models that it generalises."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import pdesolve as ps

GAUSSIAN = {"x": (0.03, 0.1, 0.04, 0.01), "y": (0.01, 0.6, 0.01, 0.008), "h": (0.02, 0.4, 0.03, 0.006)}
RATE, CREDIT = ps.Vasicek(*GAUSSIAN["x"]), ps.CIR(0.02, 0.4, 0.03, 0.09)


def gaussian_zero(names, rho, t):
    def covariance(a, b):
        (_, k, _, s), (_, m, _, v) = GAUSSIAN[a], GAUSSIAN[b]
        return s * v / (k * m) * quad(lambda u: math.expm1(-k * u) * math.expm1(-m * u), 0, t)[0]

    alone = math.prod(ps.exact.vasicek(*GAUSSIAN[name], t) for name in names)
    return alone * math.exp(sum(each * covariance(*pair) for pair, each in rho.items()))


@pytest.mark.parametrize(
    ("names", "rho"), [("x", {}), ("xy", {("x", "y"): -0.6}), ("xyh", {("x", "y"): -0.6, ("h", "x"): 0.3})]
)
def test_correlated_gaussian_factors(names, rho):
    model = ps.FactorModel({name: ps.Vasicek(*GAUSSIAN[name]) for name in names}, " + ".join(names), rho=rho)
    found = ps.price(ps.Bond(7), model)
    assert abs(found.value - gaussian_zero(names, rho, 7)) <= found.error <= 1e-6


def test_four_independent_factors():
    factors = {name: ps.Vasicek(*each) for name, each in GAUSSIAN.items()} | {"g": CREDIT}
    found = ps.price(ps.Bond(5), ps.FactorModel(factors, "x + y", intensity="h + g"))
    assert found.value == pytest.approx(gaussian_zero("xyh", {}, 5) * ps.exact.cir(0.02, 0.4, 0.03, 0.09, 5), abs=1e-6)


def test_it_agrees_with_an_intensity_model_in_either_order():
    bond = ps.Bond(5, coupon=0.06, recovery=ps.FaceValue(0.4), calls=[ps.Call(2, 1)])
    known = ps.price(bond, ps.IntensityModel(RATE, CREDIT, rho=0.3)).value
    model = ps.FactorModel({"h": CREDIT, "x": RATE}, "x", intensity=lambda h: h, rho=0.3)
    assert ps.price(bond, model).value == pytest.approx(known, abs=2e-6)


def test_a_barrier_and_an_intensity_share_the_defaults():
    model = ps.FactorModel({"firm": ps.FirmValue(100, 0.25)}, 0.04, intensity=0.03, barriers={"firm": 60})

    def alive(t):
        return math.exp(-0.03 * t) * ps.exact.black_cox(math.log(100 / 60), 0.04 - 0.25**2 / 2, 0.25, t)

    found, by_intensity = ps.survival(model, [5]), 0.03 * quad(alive, 0, 5)[0]
    assert found.probability[0] == pytest.approx(alive(5), abs=1e-6)
    assert found.by_cause["intensity"][0] == pytest.approx(by_intensity, abs=1e-6)
    assert found.by_cause["firm"][0] == pytest.approx(1 - alive(5) - by_intensity, abs=1e-6)


def test_a_rate_an_intensity_and_a_recovery_that_are_functions():
    model = ps.IntensityModel(lambda t: 0.03 + 0.002 * t, lambda t: 0.01 + 0.004 * t)

    def discount(t):
        return math.exp(-0.04 * t - 0.003 * t**2)

    recovered = quad(lambda t: discount(t) * (0.01 + 0.004 * t) * 0.5 / (1.1 + 0.04 * t), 0, 6)[0]
    found = ps.price(ps.Bond(6, recovery=ps.FaceValue(lambda p: 0.5 / (1 + 10 * p))), model)
    assert found.value == pytest.approx(discount(6) + recovered, abs=1e-6)


def test_sensitivities_by_the_names_of_factors():
    model = ps.FactorModel({name: ps.Vasicek(*GAUSSIAN[name]) for name in "xy"}, "x", intensity="y", rho=-0.5)
    found = ps.sensitivities(ps.Bond(7), model).parameters
    exact = gaussian_zero("xy", {("x", "y"): -0.5}, 7)
    assert found["y.x0"] == pytest.approx(exact * math.expm1(-0.6 * 7) / 0.6, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": {"x": RATE}, "rate": lambda q: q}, "q"),
        ({"factors": dict.fromkeys("abcde", RATE), "rate": "a"}, "four|4"),
        ({"factors": {"v": ps.FirmValue(50, 0.2)}, "rate": 0, "barriers": {"v": 50}}, "barrier"),
        ({"factors": {"v": ps.FirmValue(50, 0.2), "x": RATE}, "rate": 0, "barriers": {"v": lambda x: x}}, "ratio"),
        (
            {
                "factors": dict.fromkeys("abc", RATE),
                "rate": "a",
                "rho": {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9},
            },
            "rho",
        ),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ps.InputError, match=rf"\b({message})"):
        ps.FactorModel(**arguments)


def test_market_value_is_refused_with_a_barrier():
    model = ps.FactorModel({"v": ps.FirmValue(100, 0.2)}, 0.04, intensity=0.01, barriers={"v": 50})
    with pytest.raises(ps.InputError, match="Treasury"):
        ps.price(ps.Bond(5, recovery=ps.MarketValue(0.4)), model)


def test_the_solution_takes_factors_by_name():
    model = ps.FactorModel({name: ps.Vasicek(*GAUSSIAN[name]) for name in "xy"}, "x + y", rho=-0.6)
    moved = gaussian_zero("xy", {("x", "y"): -0.6}, 7) * np.exp(0.005 * math.expm1(-0.7) / 0.1)
    assert ps.price(ps.Bond(7), model).solution(y=0.01, x=0.035) == pytest.approx(moved, abs=1e-5)
