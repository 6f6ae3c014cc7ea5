"""A Markov chain as a factor, against the matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

import pdesolve as ps

GENERATOR = np.array([[-0.11, 0.1, 0.01], [0.05, -0.15, 0.1], [0, 0, 0]])
LIVING, RATE = GENERATOR[:2, :2], (0.04, 0.2, 0.05, 0.01)


def chain(speed=1):
    return ps.MarkovChain("A", ["A", "B", "D"], GENERATOR, default="D", speed=speed)


@pytest.mark.parametrize(("speed", "clock"), [(1, 5), (2.5, 12.5), (ps.Piecewise([2, 5], [1, 3]), 11)])
def test_a_chain_alone_is_exact(speed, clock):
    model, exact = ps.FactorModel({"rating": chain(speed)}, 0.04), expm(clock * LIVING)
    found = ps.survival(model, [5]).by_state
    assert [found["A"][0], found["B"][0]] == pytest.approx(exact[0], abs=1e-12)
    result = ps.price(ps.Bond(5), model)
    assert result.value == pytest.approx(np.exp(-0.2) * exact[0].sum(), abs=1e-12)
    assert result.solution(rating="B") == pytest.approx(np.exp(-0.2) * exact[1].sum(), abs=1e-12)


def test_amounts_by_state_under_a_random_rate():
    model = ps.FactorModel({"rating": chain(), "x": ps.Vasicek(*RATE)}, "x")
    found = ps.price(ps.Claim(5, {"A": 1, "B": 0.5}), model)
    assert found.value == pytest.approx(ps.exact.vasicek(*RATE, 5) * expm(5 * LIVING)[0] @ [1, 0.5], abs=1e-6)


@pytest.mark.parametrize("pace", [0.5, 100])
def test_regimes_of_the_intensity(pace):
    generator = pace * np.array([[-1, 1], [0.5, -0.5]])
    factors = {"regime": ps.MarkovChain("calm", ["calm", "wild"], generator), "x": ps.Vasicek(*RATE)}
    found = ps.price(ps.Bond(5), ps.FactorModel(factors, "x", intensity={"calm": 0.01, "wild": 0.2}))
    exact = ps.exact.vasicek(*RATE, 5) * expm(5 * (generator - np.diag([0.01, 0.2])))[0].sum()
    assert abs(found.value - exact) <= found.error <= 1e-6


def test_a_random_clock():
    model = ps.FactorModel({"rating": chain(lambda m: m), "m": ps.CIR(1, 0.5, 1.2, 0.4)}, 0)
    rates, vectors = np.linalg.eig(-LIVING)
    transforms = [ps.exact.cir(k, 0.5, 1.2 * k, 0.4 * np.sqrt(k), 5) for k in rates]
    exact = (vectors * transforms @ np.linalg.inv(vectors))[0].sum()
    assert ps.survival(model, [5]).probability[0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("speed", [1, ps.Piecewise([1, 3], [0.5, 2])])
def test_a_fit_finds_the_speed_that_made_the_quotes(speed):
    quotes = [(ps.Bond(t), np.exp(-0.04 * t) * expm(clock * LIVING)[0].sum()) for t, clock in ((2, 3), (5, 12))]
    fitted = ps.fit(ps.FactorModel({"rating": chain(speed)}, 0.04), quotes=quotes)
    assert ps.survival(fitted, [5]).by_state["B"][0] == pytest.approx(expm(12 * LIVING)[0, 1], abs=1e-6)


def test_derivatives_in_quotes_under_a_chain_alone():
    model, bond = ps.FactorModel({"rating": chain()}, 0.04), ps.Bond(4, coupon=0.05)

    def quotes(move):
        return [(ps.CDS(2, 0.015), 0), (ps.CDS(5, 0.03 + move), 0)]

    down, up = (ps.price(bond, ps.fit(model, quotes=quotes(move))).value for move in (-1e-4, 1e-4))
    assert ps.sensitivities(bond, model, quotes=quotes(0)).quotes[1] == pytest.approx((down - up) / 2, abs=1e-8)


def test_a_function_that_runs_the_chain_backwards_is_refused():
    with pytest.raises(ps.InputError, match="speed"):
        ps.price(ps.Bond(5), ps.FactorModel({"rating": chain(lambda m: m - 2), "m": ps.CIR(1, 0.5, 1, 0.4)}, 0))


def test_a_dict_that_lacks_a_state_is_refused():
    with pytest.raises(ps.InputError, match=r"\bB\b"):
        ps.FactorModel({"rating": chain()}, {"A": 0.04})
