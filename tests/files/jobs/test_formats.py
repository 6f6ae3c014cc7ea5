"""What format 2 adds: factors, chains, perpetuals, resets, and dates and functions in more places."""

import math
import tomllib

import pytest

import pdesolve as ps

RATE, CREDIT = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.1)
FLAT, QUOTES = ps.IntensityModel(0.04, 0.02), [(ps.CDS(1, 0.02), 0), (ps.CDS(2, 0.03), 0)]
GENERATOR = [[-0.3, 0.29, 0.01], [0.2, -0.3, 0.1], [0, 0, 0]]


def rated(states=("A", "B", "D"), speed=1, **roles):
    chain = ps.MarkovChain(states[0], states, GENERATOR, default=states[2], speed=speed)
    return ps.FactorModel({"rating": chain, "x": RATE}, **{"rate": "x"} | roles)


def dated(maturity="2027-06-12", coupon=0.05, **terms):
    return ps.Bond.from_dates("2024-05-03", maturity, coupon, **terms)


MODELS = {
    "factors": lambda: ps.FactorModel(
        {"Level": RATE, "type": CREDIT, "bond": ps.FirmValue(100, 0.2)},
        "Level",
        intensity="type + 0.1 * Level",
        barriers={"bond": "60 + t"},
        rho={("Level", "bond"): -0.3},
    ),
    "by state": lambda: ps.FactorModel(
        {
            "regime": ps.MarkovChain("calm.1", ["calm.1", "Bad Times"], [[-1, 1], [2, -2]], speed="1 + x"),
            "x": ps.CoupledDiffusion(0.04, {"calm.1": "0.04 - x", "Bad Times": 0}, 0.01),
        },
        {"calm.1": "x", "Bad Times": ps.Piecewise([1, 2], [0.01, 0.02])},
    ),
    "numbered states": lambda: rated(("0", "1", "2"), intensity={"0": 0, "1": 0.01}),
    "fitted chain": lambda: ps.fit(rated(), discount=0.03, quotes=QUOTES, tol=1e-4),
    "fitted speed by state": lambda: ps.fit(rated(speed={"A": 1, "B": 2}), quotes=QUOTES, tol=1e-4),
    "fitted factors": lambda: ps.fit(
        ps.FactorModel({"x": RATE, "h": CREDIT}, "x", intensity="h + x / 10", rho=0.2),
        discount=0.03,
        quotes=[(ps.CDS(2, 0.03), 0)],
        tol=1e-4,
    ),
    "fitted volatility": lambda: ps.fit(ps.IntensityModel(RATE, 0), discount=0.03, swaptions=[(1, 2, 0.01)], tol=1e-5),
    "stepped sigma": lambda: ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, ps.Piecewise([1, 2], [0.01, 0.02])), 0),
    "functions of time": lambda: ps.IntensityModel(0.03, "0.01 * t"),
    "three factors": lambda: ps.EquityModel(ps.Stock(50, 0.3), CREDIT, RATE, rho={("s", "p"): -0.3}),
    "dated dividends": lambda: ps.EquityModel(ps.Stock(50, 0.3, dividends=[("2024-09-01", 1)]), 0.02, 0.03),
}
RESET = ps.Floating(0.02, tenor=5, reset=5)
CONTRACTS = {
    "perpetual": ps.Bond(math.inf, coupon=[(5, 0.06), (math.inf, RESET)], calls=[ps.Call(5, 1, until=30, every=5)]),
    "dated perpetual": dated(None, calls=[ps.Call("2029-06-12", 1, until=math.inf, every=1)]),
    "perpetual claim": ps.Claim(math.inf, 0, running="r"),
    "last coupon": ps.Bond(3, coupon=[(1, 0.01), (math.inf, 0.02)]),
    "conversion": ps.Convertible(ps.Bond(3), 1, until=math.inf),
    "callable floater": ps.Bond(3, coupon=ps.Floating(0.01), calls=[ps.Call(1, 1, until=3)]),
    "every": ps.Bond(3, puts=[ps.Put(1, 1, until=2, every=0.5)]),
    "tenor": ps.Bond(2, coupon=ps.Floating(0.01, tenor=10)),
    "adjusted": dated(coupon=ps.Floating(0.01, adjusted=True, current=0.04)),
    "recovery": ps.Bond(2, recovery=ps.FaceValue("0.4 / (1 + 5 * p)")),
    "expiry": ps.Option(dated(), "2025-01-15", strike=0.9),
    "calendar": dated(calendar="JP"),
    "day count": dated(day_count="ACT/ACT ISDA"),
}


def saved_and_opened(folder, model, contract):
    ps.save_job(folder / "job.toml", model, contract=contract)
    return tomllib.loads((folder / "job.toml").read_text())["format"], ps.load_job(folder / "job.toml")


@pytest.mark.parametrize("name", MODELS)
def test_a_later_model_is_saved_whole_in_format_2(name, tmp_path):
    model, grid = MODELS[name](), {"nodes": 9, "steps": 8}
    version, job = saved_and_opened(tmp_path, model, None)
    assert (version, job.model) == (2, model)
    assert ps.price(dated(), job.model, **grid).value == ps.price(dated(), model, **grid).value


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_later_contract_is_saved_whole_in_format_2(name, tmp_path):
    version, job = saved_and_opened(tmp_path, FLAT, CONTRACTS[name])
    assert (version, job.contract) == (2, CONTRACTS[name])


def test_amounts_by_state_are_saved(tmp_path):
    by_state = {"A": 0.05, "B": "0.06 + x"}
    claim = ps.Claim(2, by_state, payments=[(1, by_state)], running=by_state, puts=[ps.Put(1, by_state)],
                     recovery=ps.FaceValue(by_state))  # fmt: skip
    assert saved_and_opened(tmp_path, rated(), claim)[1].contract == claim


def test_a_plain_floater_has_no_key_that_format_1_lacks(tmp_path):
    assert saved_and_opened(tmp_path, FLAT, ps.Bond(2, coupon=ps.Floating(0.01)))[0] == 1
    coupon = tomllib.loads((tmp_path / "job.toml").read_text())["bond"]["coupon"]
    assert coupon == {"type": "floating", "spread": 0.01, "in_arrears": False}


def test_what_cannot_be_saved_is_named(tmp_path):
    with pytest.raises(ps.InputError, match=r"model.intensity\['B'\] is a Python function"):
        ps.save_job(tmp_path / "job.toml", rated(intensity={"A": 0, "B": lambda x: x}))
    with pytest.raises(ps.InputError, match=r"model.intensity has a state named 'type'"):
        ps.save_job(tmp_path / "job.toml", rated(("A", "Type", "D"), intensity={"A": 0, "Type": 0.01}))


JOB = """
[model]
type = "Factor Model"
rate = "x"
intensity = { A = 0, B = "100 bp" }
factors.x = { type = "vasicek", x0 = 0.04, kappa = 0.2, theta = 0.05, sigma = 0.01 }
factors.rating = { type = "transitions-file", path = "ratings.csv", x0 = "A" }

[bond]
settlement = 2024-05-03
maturity = "Perpetual"
coupon = "5%"
calls = [{ time = "12 Jun 2029", price = 1, until = "inf", every = 1 }]
"""


def opened(folder, text):
    (folder / "ratings.csv").write_text("From,A,B,D,NR\nA,72,7.2,0.8,20\nB,9,72,9,10\n")
    (folder / "job.toml").write_text(text)
    return ps.load_job(folder / "job.toml")


def test_a_chain_from_a_file_and_a_perpetual_as_people_write_them(tmp_path):
    job, table = opened(tmp_path, JOB), ps.read_transitions(tmp_path / "ratings.csv")
    chain = ps.MarkovChain.from_transitions("A", table.states, table.matrix, default="D")
    assert job.model == ps.FactorModel({"x": RATE, "rating": chain}, "x", intensity={"A": 0, "B": 0.01})
    assert job.contract == CONTRACTS["dated perpetual"]
    assert job.paths[1].name == "ratings.csv"
    assert any("Withdrawn" in note for note in job.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('x0 = "A"', 'x0 = "AA"', "model.factors.rating: .*'AA'"),
        (', x0 = "A"', "", "model.factors.rating needs x0"),
        ("ratings.csv", "none.csv", "model.factors.rating: .*none.csv"),
        (', B = "100 bp"', "", "model: intensity lacks the state 'B'"),
        ('type = "vasicek", ', "", "model.factors.x needs one type"),
        ('rate = "x"', 'rate = "y"', "model: rate = 'y'"),
        ('rate = "x"', 'rate = "x"\nrho = { x = 0.5 }', "model: each key of rho"),
        ('rate = "x"', 'rate = "x"\nbarriers = { y = 0 }', "model: .*barriers"),
        (', until = "inf"', "", r"bond.calls\[0\]: every needs until"),
    ],
    ids=lambda text: text[:12],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(ps.InputError, match=f"job.toml: {message}"):
        opened(tmp_path, JOB.replace(old, new))
