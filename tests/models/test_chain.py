"""What a chain stores and refuses, and the generator that it finds for a matrix."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, logm
from scipy.optimize import least_squares

import pdesolve as ps

STATES = ["A", "B", "D"]
RATES = [[-0.11, 0.1, 0.01], [0.05, -0.25, 0.2], [0, 0, 0]]
NO_LOGARITHM = [[0.9, 0.1, 0], [0.05, 0.75, 0.2], [0, 0, 1]]  # A can reach default through B, yet never does


def random_generator(size, seed):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (random.random((size, size)) < 0.6) / size
    rates[-1] = 0
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("speed", [2, "1 + q", math.exp, ps.Piecewise([1], [2]), {"A": 1, "B": "q"}])
def test_a_chain_is_a_value(speed):
    chain = ps.MarkovChain("A", np.array(STATES), np.array(RATES), default="D", speed=speed)
    copy = pickle.loads(pickle.dumps(chain))
    assert (copy, hash(copy), replace(chain)) == (chain, hash(chain), chain)
    assert (chain.states, chain.speed, chain.misfit) == (("A", "B", "D"), speed, 0)
    assert chain != replace(chain, speed=3)


@pytest.mark.parametrize("size", [2, 7, 64])
def test_rows_add_to_exactly_zero(size):
    rates = random_generator(size, size)
    chain = ps.MarkovChain(0, range(size), rates)
    assert {total(row) for row in chain.generator for total in (sum, math.fsum, np.sum)} == {0}
    assert np.abs(chain.generator - rates).max() < 1e-15
    assert replace(chain) == chain


def test_rounding_goes_into_the_diagonal():
    chain = ps.MarkovChain("A", STATES, [[-0.1155, 0.1019, 0.0137], RATES[1], RATES[2]])
    assert chain.generator[0] == pytest.approx((-0.1156, 0.1019, 0.0137), abs=1e-16)


def test_a_frame_is_read_by_its_labels():
    frame, plain = pd.DataFrame(RATES, index=STATES, columns=STATES), ps.MarkovChain("A", STATES, RATES)
    assert ps.MarkovChain("A", STATES, frame.loc[["D", "A", "B"], ["B", "D", "A"]]) == plain
    assert ps.MarkovChain("A", STATES, pd.DataFrame(RATES)) == plain


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generator": [[-0.09, 0.1, -0.01], *RATES[1:]]}, "negative rate of migration from A to D"),
        ({"generator": [[-0.12, 0.1, 0.01], *RATES[1:]]}, "row A of generator adds up to -0.01"),
        ({"generator": NO_LOGARITHM}, "use MarkovChain.from_transitions"),
        ({"generator": [*RATES[:2], [0, 1, -1]]}, "D must be absorbing, but generator leads to B"),
        ({"generator": RATES[:2]}, "generator has 2 rows"),
        ({"generator": [[0, 0], *RATES[1:]]}, "row A of generator has 2 columns"),
        ({"generator": [[0, math.nan, 0], *RATES[1:]]}, "generator from A to B must be finite"),
        ({"generator": pd.DataFrame(RATES, columns=["A", "C", "D"])}, "none is 'B'"),
        ({"x0": "C"}, "Unknown state x0 'C'"),
        ({"x0": "D"}, "x0 is 'D', the default state"),
        ({"default": "E"}, "Unknown default state 'E'"),
        ({"states": ["A", "A", "D"]}, "'A' twice"),
        ({"states": set(STATES)}, "not a set"),
        ({"states": range(65)}, "from 1 to 64"),
        ({"speed": -1}, "speed must be at least 0"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ps.InputError, match=message):
        ps.MarkovChain(**{"x0": "A", "states": STATES, "generator": RATES, "default": "D"} | change)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (100 * np.array(NO_LOGARITHM), "Write 5% as 0.05"),
        ([[0.85, 0.1, 0], *NO_LOGARITHM[1:]], "row A of matrix adds up to 0.95"),
        ([*NO_LOGARITHM[:2], [0, 0.1, 0.9]], "D must be absorbing"),
    ],
)
def test_refusals_of_a_matrix(matrix, message):
    with pytest.raises(ps.InputError, match=message):
        ps.MarkovChain.from_transitions("A", STATES, matrix, default="D")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("size", "horizon"), [(3, 1), (8, 0.25), (18, 5), (64, 1)])
def test_a_valid_logarithm_is_found(size, horizon):
    rates = random_generator(size, 1)
    chain = ps.MarkovChain.from_transitions(0, range(size), expm(horizon * rates).clip(0, 1), horizon=horizon)
    assert np.abs(chain.generator - rates).max() < 1e-12
    assert chain.misfit < 1e-12


@pytest.mark.filterwarnings("error")
def test_rounding_alone_gives_no_warning():
    assert ps.MarkovChain.from_transitions("A", STATES, expm(np.array(RATES)).round(4)).misfit <= 1e-4


def test_the_nearest_generator_against_another_search():
    def residuals(x):
        return (expm(np.array([[-x[0] - x[1], x[0], x[1]], [x[2], -x[2] - x[3], x[3]], [0, 0, 0]])) - matrix).ravel()

    matrix = np.array(NO_LOGARITHM)
    assert logm(matrix)[0, 2] < 0
    other = least_squares(residuals, [0.1] * 4, bounds=(0, 1), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    with pytest.warns(UserWarning, match=f"up to {np.abs(other.fun).max():.2g} from it"):
        chain = ps.MarkovChain.from_transitions("A", STATES, matrix, default="D")
    assert np.array(chain.generator)[[0, 0, 1, 1], [1, 2, 0, 2]] == pytest.approx(other.x, abs=1e-7)
    assert pickle.loads(pickle.dumps(chain)).misfit == pytest.approx(np.abs(other.fun).max(), abs=1e-7)


@pytest.mark.filterwarnings("ignore:No generator")
@pytest.mark.parametrize(("matrix", "least"), [([[0, 1], [1, 0]], 0.5), ([[0, 1], [0, 1]], 0), (np.eye(2), 0)])
def test_matrices_at_the_edge(matrix, least):
    assert ps.MarkovChain.from_transitions("A", ["A", "B"], matrix).misfit == pytest.approx(least, abs=1e-6)
