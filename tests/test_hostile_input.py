"""Every public constructor and verb, with each argument in turn replaced by something odd."""

import dataclasses
import datetime as dt
import inspect
import math
import random
import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd
import pytest

import pdesolve as ps
from grids import Axis, Grid
from pdesolve import exact
from pdesolve.files.market.scenarios import read_scenarios

ODD = [
    None, True, "", "text", "2024-02-30", b"1", [], [[1, 2]], [math.nan], {}, object(), 1j, len, math.nan, math.inf,
    -math.inf, -1, 0, 1, 3, 1e-300, 1e-9, 0.999999, 1e6, 1e300, 10**400, np.float32(0.5), np.array([0.1, 0.2]),
    np.array(0.5), dt.date(2024, 5, 3), lambda: 1, lambda *_: math.nan, ps.Piecewise([1], [0.1]),
]  # fmt: skip
SMALL = {"tol": 1e-2, "budget": 1e7}
RATE, CIR = ps.Vasicek(0.03, 0.2, 0.04, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.1)
JUMPS, FIRM = ps.ExponentialJumps(down_rate=0.5, down_mean=0.1), ps.FirmValue(100, 0.2)
MODEL, BOND, CDS = ps.IntensityModel(0.03, CIR), ps.Bond(2, coupon=0.05), ps.CDS(2, 0.02)
DATED, HIDDEN = ps.CDS.from_dates("2024-05-03", "1Y", 0.01), ps.DuffieLandoModel(FIRM, 70, 0.03, 1)
PROBLEM, AXIS = (ps.Problem(1, 0, 0.3, terminal=1, boundaries=("absorbing", "far-field")), Axis.uniform(0, 3, 13))
STOCK, QUOTES = ps.Stock(50, 0.3), [(CDS, 0)]
EQUITY, CONVERTIBLE = ps.EquityModel(STOCK, 0.02, 0.03), ps.Convertible(BOND, 0.02)
HOLDINGS = ps.read_bonds(
    pd.DataFrame({"maturity": ["2026-01-15"], "coupon": ["5%"], "price": [97]}), settlement="2024-05-03"
)
REVERTING = (0.02, 0.5, 0.03, 0.1)
CHAIN = ps.MarkovChain("A", ["A", "B", "D"], [[-0.1, 0.1, 0], [0.1, -0.2, 0.1], [0, 0, 0]], default="D")
CURVE = ps.DiscountCurve([1, 5], [0.03, 0.04])


def priced(contract=BOND, model=MODEL):
    return ps.price(contract, model, **SMALL)


def as_intensity(process):
    return priced(model=ps.IntensityModel(0.03, process))


def as_rate(rate):
    return priced(model=ps.IntensityModel(rate, 0.01))


def as_model(model):
    return priced(model=model), ps.survival(model, [0, 1], **SMALL).probability


def as_firm(firm):
    return as_model(ps.FirstPassageModel(firm, 70, 0.03))


def as_jumps(jumps):
    return as_firm(ps.FirmValue(100, 0.2, jumps=jumps))


def as_recovery(recovery):
    return priced(ps.Bond(2, recovery=recovery), HIDDEN if recovery == ps.FirmAssets() else MODEL)


def with_shares(contract=CONVERTIBLE, model=EQUITY):
    return priced(contract, model)


def as_equity(model):
    return with_shares(model=model), as_model(model)


def as_call(call):
    bond = ps.Bond(3, calls=[call])
    return with_shares(ps.Convertible(bond, 0.02)) if call.trigger else priced(bond)


def valued_rows(book):
    """Each row has a price, or says why not."""
    return [0 if row["problem"] else row["clean"] or math.nan for row in book.rows]


def rates_of(chain):
    return chain.generator, chain.misfit


def moved_by(scenario):
    return CURVE.shifted(scenario.rates).forwards, scenario.spreads


def solved(problem):
    return ps.solve(problem, AXIS).values()


def on_cube(problem):
    return ps.solve(problem, Grid(AXIS, AXIS, AXIS), steps=2).values()


def as_side(side):
    return solved(ps.Problem(1, 0, 0.3, boundaries=(side, side)))


CALLS = {  # what is called, good arguments, and how its result is put to use
    ps.Vasicek: (REVERTING, as_rate),
    ps.CIR: (REVERTING, as_intensity),
    ps.BlackKarasinski: (REVERTING, as_intensity),
    ps.Diffusion: ((0.02, 0, 0.01), as_intensity),
    ps.CoupledDiffusion: ((0.02, "r - p", 0.01), as_intensity),
    ps.FirmValue: ((100, 0.2), as_firm),
    ps.Piecewise: (([1], [0.1]), as_intensity),
    ps.HazardCurve: (([1], [0.1]), as_intensity),
    ps.DiscountCurve: (([1], [0.1]), as_rate),
    ps.DiscountCurve.from_zero_rates: (([1], [0.1]), as_rate),
    ps.DiscountCurve.from_discount_factors: (([1], [0.9]), as_rate),
    ps.DiscountCurve.from_par_yields: (([1], [0.1]), as_rate),
    CURVE.shifted: ((0.01,), as_rate),
    ps.Scenario: ({"name": "up", "rates": 0.01, "spreads": 0.01}, moved_by),
    ps.MarkovChain: (("A", ["A", "D"], [[-0.1, 0.1], [0, 0]]), rates_of),
    ps.MarkovChain.from_transitions: (("A", ["A", "D"], [[0.9, 0.1], [0, 1]]), rates_of),
    ps.ExponentialJumps: ({"down_rate": 1, "down_mean": 0.1, "up_rate": 1, "up_mean": 0.1}, as_jumps),
    ps.NormalJumps: ((1, -0.1, 0.1), as_jumps),
    ps.GammaJumps: ((0.1, 0.02), as_jumps),
    ps.VarianceGammaJumps: ((0.5, 0.15, 0), as_jumps),
    ps.LevyJumps: (("exp(-9 * abs(y))",), as_jumps),
    ps.IntensityModel: ((RATE, CIR), as_model),
    ps.FactorModel: ({"factors": {"x": RATE, "c": CHAIN}, "rate": "x"}, as_model),
    ps.FirstPassageModel: ((FIRM, 70, 0.03), as_model),
    ps.DuffieLandoModel: ({"firm": FIRM, "barrier": 70, "rate": 0, "lag": 1, "signal": 90, "noise": 0.1}, as_model),
    ps.RandomBarrierModel: ((0.02, JUMPS, 0.03), as_model),
    ps.Stock: ((50, 0.3), lambda stock: as_equity(ps.EquityModel(stock, 0.02, 0.03))),
    ps.EquityModel: ((STOCK, 0.02, 0.03), as_equity),
    ps.Bond: ((2,), priced),
    ps.Bond.from_dates: (("2024-01-31", "2026-02-28", 0.05), priced),
    ps.CDS: ((2, 0.02), priced),
    ps.CDS.from_dates: (("2024-05-03", "2Y", 0.01), priced),
    ps.Claim: ((2, 1), priced),
    ps.Floating: ((0.01,), lambda coupon: priced(ps.Bond(1, coupon=coupon), ps.IntensityModel(RATE, 0.01))),
    ps.Option: ((BOND, 1), priced),
    ps.Convertible: ((BOND, 0.02), with_shares),
    ps.Call: ({"time": 1, "price": 1, "until": 2}, as_call),
    ps.Put: ((1, 1), lambda put: priced(ps.Bond(3, puts=[put]))),
    ps.MarketValue: ((0.4,), as_recovery),
    ps.Treasury: ((0.4,), as_recovery),
    ps.FaceValue: ((0.4,), as_recovery),
    ps.FirmAssets: ((), as_recovery),
    ps.Problem: ((1, 0, 0.3), solved),
    ps.Dirichlet: ((1,), as_side),
    ps.Neumann: ((1,), as_side),
    ps.Robin: ((1, 1), as_side),
    ps.Event: ((0.5, lambda values, x: values + 1), lambda event: solved(ps.Problem(1, 0, 0.3, events=[event]))),
    ps.solve: ((PROBLEM, AXIS), lambda solution: solution.values()),
    ps.price: ((BOND, MODEL), None),
    ps.survival: ((MODEL, [1]), lambda curve: (curve.probability, curve.density)),
    ps.spreads: ((MODEL, [1]), None),
    ps.firm_density: ((HIDDEN, [90]), None),
    ps.par_spread: ((CDS, MODEL), None),
    ps.cds_legs: ((CDS, MODEL), None),
    ps.upfront: ((DATED, 0.02, 0.03), None),
    ps.quoted_spread: ((DATED, 0.02, 0.03), None),
    ps.oas: ((BOND, MODEL, 0.9), None),
    ps.risk: ((BOND, MODEL), None),
    ps.sensitivities: ({"contract": BOND, "model": MODEL, "discount": 0.03, "quotes": QUOTES, "tol": 1e-2}, None),
    ps.outcomes: ((BOND, MODEL), None),
    ps.hedge: ((BOND, CDS, MODEL), None),
    ps.bootstrap: (([(CDS, 0)], 0.03), None),
    ps.fit: ({"model": MODEL, "discount": 0.03, "quotes": [(CDS, 0)]}, as_model),
    ps.calibrate: ((lambda p: ps.IntensityModel(0, p), {"p": 0.1}, [(CDS, 0)]), lambda found: found.residuals),
    ps.converge: ((BOND, MODEL), lambda study: study.extrapolated),
    ps.monte_carlo: ({"contract": BOND, "model": MODEL, "paths": 3, "seed": 1, "steps": 1}, None),
    ps.price_book: (([BOND], MODEL), None),
    ps.value_book: ({"holdings": HOLDINGS, "curve": 0.03, "model": MODEL, "tol": 1e-2}, valued_rows),
    BOND.yield_to_maturity: ((0.9,), None),
    BOND.yield_to_worst: ((0.9,), None),
    BOND.price_at_yield: ((0.05,), None),
    exact.vasicek: ((0.02, 0.5, 0.03, 0.01, 1), None),
    exact.cir: ((*REVERTING, 1), None),
    exact.two_factor_vasicek: ((REVERTING, REVERTING, 0.3, 1), None),
    exact.affine: ((0.02, 0.01, -0.5, 1e-4, 1), None),
    exact.black_cox: ((0.3, 0, 0.2, 1), None),
    exact.black_cox_intensity: ((0.3, 0, 0.2, 1), lambda intensity: min(np.max(intensity, initial=0), 1e300)),
    exact.duffie_lando: ((0.3, 0, 0.2, 1, 1), None),
    exact.duffie_lando_intensity: ((0.3, 0, 0.2, 1), None),
    exact.exponential_jumps: ((0.3, 0, 0.2, JUMPS, 1), None),
    exact.price: ((BOND, MODEL), None),
    exact.survival: ((MODEL, 1), None),
}
FILES = {ps.read_curve, ps.read_cds, ps.read_bonds, ps.read_transitions, ps.read_swaptions, ps.load_job, ps.save_job}
TOO_LONG = {("paths", 1e6), ("steps", 1e6)}  # legal, and slow by request


def numbers(result):
    if dataclasses.is_dataclass(result):
        result = {name: value for name, value in vars(result).items() if name[0] != "_"}
    if isinstance(result, dict | list | tuple):
        return [x for item in (result.values() if isinstance(result, dict) else result) for x in numbers(item)]
    return [] if result is None else np.ravel(result).tolist()


def fault(function, arguments, use):
    """What went wrong, unless the outcome was a finite answer or a clear refusal."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = function(**arguments)
            found = numbers(use(result) if use else result)
    except (ps.InputError, ps.ToleranceError):
        return None
    except Exception as error:
        return repr(error)
    return None if np.isfinite(found).all() else f"gave {found}"


def good_arguments(function):
    given, signature = CALLS[function][0], inspect.signature(function)
    arguments = given if isinstance(given, dict) else signature.bind(*given).arguments
    limits = SMALL if "budget" in signature.parameters else {}
    return limits | arguments, list(signature.parameters)


def test_nothing_public_is_left_out():
    public = {getattr(module, name) for module in (ps, exact) for name in module.__all__}
    assert public - set(CALLS) - FILES == {exact, ps.InputError, ps.ToleranceError, ps.Solution}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
def test_one_odd_argument(function):
    (good, names), use = good_arguments(function), CALLS[function][1]
    (use or numbers)(function(**good))
    cases = [(n, v) for n in names for v in ODD if not (isinstance(v, float) and (n, v) in TOO_LONG)]
    faults = [(name, value, fault(function, good | {name: value}, use)) for name, value in cases]
    assert [case for case in faults if case[2]] == []


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
def test_numbers_of_any_size_together(function):
    (good, _), draw, faults = good_arguments(function), random.Random(function.__qualname__), []
    for _ in range(15):
        scaled = {
            name: value * draw.choice([0, -1, 1, 1, 1, 1e-6, 0.01, 0.1, 10, 100])
            for name, value in good.items()
            if isinstance(value, int | float) and name not in SMALL
        }
        faults.append((scaled, fault(function, good | scaled, CALLS[function][1])))
    assert [case for case in faults if case[1]] == []


@pytest.mark.parametrize(
    ("function", "name", "good"),
    [
        (ps.Bond, "coupon", (2, 0.05)),
        (ps.Bond, "repayments", (1, 0.5)),
        (ps.Bond.from_dates, "coupon", ("2026-02-28", 0.05)),
        (ps.Bond.from_dates, "repayments", ("2025-02-28", 0.5)),
        (ps.Bond.from_dates, "calendar", ()),
        (ps.Claim, "payments", (1, 0.5)),
        (ps.Stock, "dividends", (1, 0.5)),
    ],
)
def test_one_odd_item_in_a_list(function, name, good):
    (arguments, _), use = good_arguments(function), CALLS[function][1]
    items = [*ODD, *((*good[:i], value, *good[i + 1 :]) for i in range(len(good)) for value in ODD)]
    faults = [(item, fault(function, arguments | {name: [item]}, use)) for item in items]
    assert [case for case in faults if case[1]] == []


def with_call(call):
    return priced(ps.Bond(math.inf, coupon=0.05, calls=[call]), ps.IntensityModel(0.03, 0.02))


def with_coupon(coupon):
    return priced(ps.Bond(2, coupon=coupon), ps.IntensityModel(RATE, 0.01))


def with_dated_coupon(coupon):
    return priced(ps.Bond.from_dates("2024-01-31", "2025-08-31", coupon, calendar="US"), ps.IntensityModel(RATE, 0.01))


def vegas_of(swaptions):
    found = ps.sensitivities(BOND, ps.IntensityModel(RATE, 0), discount=0.03, swaptions=swaptions, **SMALL)
    return found.vegas, found.vega_errors


VARIANTS = {  # further good arguments, which reach other code than those of `CALLS`
    "perpetual": (ps.Bond, {"maturity": math.inf, "coupon": 0.05}, priced),
    "dated perpetual": (
        ps.Bond.from_dates,
        {"settlement": "2024-01-31", "maturity": None, "coupon": 0.05, "first_coupon": "2023-02-28"},
        priced,
    ),
    "perpetual claim": (ps.Claim, {"maturity": math.inf, "payoff": 0, "running": 0.05}, priced),
    "every": (ps.Call, {"time": 1, "price": 1, "until": math.inf, "every": 1}, with_call),
    "resets": (ps.Floating, {"spread": 0.01, "tenor": 2, "reset": 1}, with_coupon),
    "adjusted": (ps.Floating, {"spread": 0.01, "current": 0.03, "adjusted": True}, with_dated_coupon),
    "stationary": (ps.Problem, {"horizon": math.inf, "drift": 0, "vol": 0.3, "discount": 0.05, "source": 1}, solved),
    "swaptions": (
        ps.fit,
        {"model": ps.IntensityModel(RATE, 0), "discount": 0.03, "swaptions": [(1, 2, 0.01)], "tol": 1e-5},
        as_model,
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_odd_argument_beside_other_terms(variant):
    function, good, use = VARIANTS[variant]
    use(function(**good))
    cases = [(name, value) for name in inspect.signature(function).parameters for value in ODD]
    faults = [(name, value, fault(function, good | {name: value}, use)) for name, value in cases]
    assert [case for case in faults if case[2]] == []


def test_one_odd_item_among_factors_or_swaptions():
    good, faults = {"factors": {"x": RATE, "h": CIR, "c": CHAIN}, "rate": "x"}, []
    for value in ODD:
        cases = [
            {"factors": {"x": RATE, "h": value}},
            {"intensity": {"A": value, "B": 0}},
            {"barriers": {"x": value}},
            {"rho": {("x", "h"): value}},
        ]
        if isinstance(value, Hashable):
            cases += [{"factors": {"x": RATE, value: CIR}}, {"intensity": {value: 0, "B": 0}}, {"barriers": {value: 0}}]
            cases += [{"rho": {value: 0.1}}, {"rho": {("x", value): 0.1}}]
        faults += [(odd, fault(ps.FactorModel, good | odd, priced)) for odd in cases]
        quotes = [value, (value, 2, 0.01), (1, value, 0.01), (1, 2, value)]
        faults += [(quote, fault(vegas_of, {"swaptions": [quote]}, None)) for quote in quotes]
    assert [case for case in faults if case[1]] == []


@pytest.mark.parametrize("function", [ps.read_curve, ps.read_cds, ps.read_bonds, ps.load_job])
def test_odd_arguments_to_readers(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("tenor,zero,spread,maturity,coupon\n1Y,4%,2%,2030-01-15,5%\n")
    good, faults = {"path": "table.csv"}, []
    for name in inspect.signature(function).parameters:
        faults += [(name, value, fault(function, good | {name: value}, lambda _: 0)) for value in ODD]
    assert [case for case in faults if case[2]] == []


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (ps.read_transitions, "from,A,D\nA,90,10\n"),
        (ps.read_swaptions, "expiry,5Y,10Y\n1Y,95,90\n"),
        (read_scenarios, "scenario,2Y,spreads\nup,100,50\n"),
    ],
    ids=["transitions", "swaptions", "scenarios"],
)
def test_odd_arguments_and_cells_for_readers_of_matrices(function, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text(text)
    good, faults = {"path": "table.csv"}, []
    assert function(**good).notes
    for name in inspect.signature(function).parameters:
        faults += [(name, value, fault(function, good | {name: value}, lambda _: 0)) for value in ODD]
    for cell in text.replace(",", " ").split():
        for value in ODD:
            (tmp_path / "table.csv").write_text(text.replace(cell, str(value), 1))
            faults.append((cell, value, fault(function, good, lambda _: 0)))
    assert [case for case in faults if case[2]] == []


@pytest.mark.parametrize("value", ODD, ids=range(len(ODD)))
def test_one_odd_item_in_a_matrix_or_a_move(value):
    cases = [
        (ps.MarkovChain, "states", ["A", value]),
        (ps.MarkovChain, "generator", [[-0.1, value], [0, 0]]),
        (ps.MarkovChain, "generator", [[-0.1, 0.1], value]),
        (ps.MarkovChain.from_transitions, "matrix", [[value, 0.1], [0, 1]]),
        (ps.Scenario, "rates", {2: value, 10: 0}),
    ]
    if isinstance(value, Hashable):
        cases.append((ps.Scenario, "rates", {value: 0.01, 10: 0}))
    faults = [fault(call, good_arguments(call)[0] | {name: odd}, CALLS[call][1]) for call, name, odd in cases]
    assert not any(faults), faults


def test_one_odd_item_in_correlations_or_a_books_market():
    three = {"horizon": 1, "drift": [0] * 3, "vol": [0.3] * 3, "terminal": 1}
    equity = {"stock": STOCK, "intensity": CIR, "rate": RATE}
    book, faults = good_arguments(ps.value_book)[0] | {"model": ps.IntensityModel(RATE, CIR)}, []
    for value in ODD:
        matrices = [[[1, value, 0], [value, 1, 0], [0, 0, 1]], [[1, 0, 0], value, [0, 0, 1]]]
        cases = [(ps.Problem, three | {"rho": rho}, on_cube) for rho in matrices]
        cases += [(ps.EquityModel, equity | {"rho": {("s", "r"): value}}, lambda model: priced(model=model))]
        cases += [(ps.value_book, book | {name: [value]}, valued_rows) for name in ("scenarios", "swaptions")]
        faults += [(arguments, fault(call, arguments, use)) for call, arguments, use in cases]
    assert [case for case in faults if case[1]] == []


def test_odd_arguments_to_the_methods_of_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solution = priced(model=ps.FactorModel({"x": RATE, "c": CHAIN}, "x")).solution
    methods = [
        (solution, {"x": 0.03, "c": "A"}),
        (solution.derivative, {"x": 0.03, "c": "A", "order": (0, 1)}),
        (ps.converge(BOND, MODEL, levels=3).report, {"path": "study.html", "title": "A study", "inputs": "none"}),
    ]
    monkeypatch.setattr("pdesolve.display.report.rendered", lambda *_: b"")  # drawing is slow, and reads no argument
    faults = []
    for method, good in methods:
        method(**good)
        cases = [(name, value) for name in good for value in ODD]
        faults += [(name, value, fault(method, good | {name: value}, None)) for name, value in cases]
    assert [case for case in faults if case[2]] == []
