"""What the third release added keeps working too. Add to its files, and change nothing that is in them."""

import math
from pathlib import Path

import pandas as pd

import pdesolve as ps
from grids import Axis

HERE = Path(__file__).parent


def lacking(result, members):
    return [member for member in members.split() if not hasattr(result, member)]


def test_the_members_and_columns_of_a_chain():
    job = ps.load_job(HERE / "format-2-chain.toml")
    solution, curve = ps.price(job.contract, job.model).solution, ps.survival(job.model, [1])
    assert (solution.names, solution.states, solution.boundary) == (("rating",), ("A", "B"), ())
    assert (list(curve.by_cause), list(curve.by_state)) == (["intensity", "rating"], ["A", "B"])
    assert list(curve.to_frame())[-3:] == ["by rating", "in A", "in B"]
    assert job.model.factors["rating"].misfit == 0
    table = ps.read_transitions(pd.DataFrame([[90, 10]], index=["A"], columns=["A", "D"]))
    assert lacking(table, "states matrix default horizon notes") == []


def test_the_members_and_columns_of_outcomes():
    ends = ps.outcomes(ps.Bond(2), ps.IntensityModel(0.03, 0.02))
    assert lacking(ends, "called put converted defaulted matured error life life_error plot") == []
    assert list(ends.to_frame()) == ["year", "called", "put", "converted", "defaulted", "matured"]


def test_the_members_that_swaptions_add():
    model = ps.IntensityModel(ps.Vasicek(0.03, 0.1, 0.03, 0.01), 0)
    market = {"discount": 0.03, "swaptions": ps.read_swaptions(HERE / "swaptions.csv"), "tol": 1e-4}
    found = ps.sensitivities(ps.Bond(2), model, **market)
    assert len(found.vegas) == len(found.vega_errors) == len(ps.fit(model, **market).rate.misses) == 1
    assert list(found.to_frame()["kind"])[-1] == "vega, 1 bp"
    assert market["swaptions"].notes


def test_the_names_of_new_parameters():
    job = ps.load_job(HERE / "format-2-factors.toml")
    found = ps.sensitivities(job.contract, job.model, tol=1e-2)
    assert {"h.sigma", "x.kappa", "rho.x.y"} <= set(found.parameters)


def test_the_boundary_of_a_stationary_problem():
    put = ps.Problem(math.inf, "0.05 * x", "0.25 * x", discount=0.05, lower="max(1 - x, 0)")
    solution = ps.solve(put, Axis.logarithmic(0.1, 100, 101))
    assert len(solution.boundary) == 1
    assert isinstance(solution.boundary_error, float)
