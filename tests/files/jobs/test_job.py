import time
import tomllib

import numpy as np
import pytest

import pdesolve as ps

JOB = """
[model]
type = "intensity"
rho = -0.3
rate = { type = "vasicek", x0 = 0.04, kappa = 0.2, theta = 0.05, sigma = 0.01 }
intensity = { type = "diffusion", x0 = 0.02, drift = "0.5 * (0.03 - x)", vol = "0.08 * sqrt(x)", bounds = [0, inf] }

[bond]
maturity = 5
coupon = 0.06
recovery = { type = "market-value", rate = 0.4 }
"""
RATE, FIRM = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.FirmValue(100, ps.Piecewise([1, 2], [0.3, 0.2]), payout=0.01)
QUOTES = [(ps.CDS(1, 0.02), 0), (ps.CDS(3, 0.03), 0)]
CURVE = ps.DiscountCurve.from_par_yields([1, 5], [0.05, 0.04])
LOGNORMAL = ps.BlackKarasinski(0.03, 0.1, 0.05, 0.2)
STOCK = ps.Stock(50, ps.Piecewise([1, 2], [0.3, 0.2]), dividend=0.01, dividends=[(0.5, 1)])
MODELS = [
    lambda: ps.fit(ps.IntensityModel(RATE, ps.CIR(0.01, 0.5, 0.01, 0.1), rho=0.3), discount=CURVE, quotes=QUOTES),
    lambda: ps.fit(ps.IntensityModel(0.03, ps.BlackKarasinski(0.01, 0.5, 0.01, 0.5)), quotes=QUOTES),
    lambda: ps.fit(ps.IntensityModel(0, 0), discount=CURVE, quotes=QUOTES),
    lambda: ps.IntensityModel(RATE, ps.CoupledDiffusion(0.02, "r - p", ps.Piecewise([1, 2], [0.01, 0.02]))),
    lambda: ps.IntensityModel(0, ps.CIR(0.02, 1, 0.02, 0.1, jumps=ps.ExponentialJumps(up_rate=1, up_mean=0.01))),
    lambda: ps.FirstPassageModel(FIRM, "70 * exp(0.01 * t)", RATE, rho=0.2),
    lambda: ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=ps.NormalJumps(1, -0.1, 0.1)), 70, 0.03),
    lambda: ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=ps.LevyJumps("exp(-9 * abs(y))")), 70, 0.03),
    lambda: ps.DuffieLandoModel(FIRM, 70, 0.03, 1, signal=90, noise=0.1),
    lambda: ps.RandomBarrierModel(0.02, ps.VarianceGammaJumps(0.5, 0.15, 0.01), 0.03, distance=0.1),
    lambda: ps.RandomBarrierModel(0.1, ps.GammaJumps(0.1, 0.02), 0.03),
    lambda: ps.fit(ps.IntensityModel(LOGNORMAL, 0.01), discount=CURVE, rate_by="scale"),
    lambda: ps.FirstPassageModel(FIRM, 0, 0.03),
    lambda: ps.EquityModel(STOCK, ps.CIR(0.02, 0.5, 0.03, 0.1), CURVE, drop=0.5, rho=-0.4),
    lambda: ps.fit(ps.EquityModel(ps.Stock(50, "0.3 * (50 / s) ** 0.2"), "0.02 * 50 / s", 0.03), quotes=QUOTES),
]


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "job.toml").write_text(text, encoding=encoding)
    return ps.load_job(tmp_path / "job.toml")


def test_expressions_give_the_built_in_price(tmp_path):
    job = loaded(tmp_path, JOB)
    expected = ps.price(job.contract, ps.IntensityModel(RATE, ps.CIR(0.02, 0.5, 0.03, 0.08), rho=-0.3))
    assert ps.price(job.contract, job.model).value == pytest.approx(expected.value, abs=1e-12)


@pytest.mark.parametrize("make", MODELS)
def test_a_saved_model_loads_back_to_the_same_price(make, tmp_path):
    model = make()
    ps.save_job(tmp_path / "job.toml", model)
    assert (tmp_path / "job.toml").read_text().startswith("format = 1")
    back = ps.load_job(tmp_path / "job.toml").model
    assert back == model
    assert ps.price(ps.Bond(2), back, tol=1e-3) == ps.price(ps.Bond(2), model, tol=1e-3)


@pytest.mark.parametrize(
    "contract",
    [
        ps.Bond(5, coupon=0.05, recovery=ps.FirmAssets(), puts=[ps.Put(1, 1, until=2, notice=0.1)]),
        ps.Bond.from_dates("2024-05-03", "2030-06-30", 0.05, issue="2024-04-01", calls=[ps.Call("2026-01-01", 1)]),
        ps.Bond.from_dates("2024-05-03", "2030-06-30", 0.05, month_end=False, day_count="ACT/360"),
        ps.CDS(5, 0.01, recovery=0.25),
        ps.CDS.from_dates("2024-05-03", "5Y", 0.01, upfront=0.02),
        ps.Claim(2, "max(r - 0.05, 0)"),
    ],
)
def test_a_saved_contract_loads_back(contract, tmp_path):
    ps.save_job(tmp_path / "job.toml", ps.IntensityModel(0, 0), contract=contract)
    assert ps.load_job(tmp_path / "job.toml").contract == contract


def dated(coupon=0.05, **terms):
    return ps.Bond.from_dates("2024-05-03", "2027-06-12", coupon, face=100, **terms)


SOFT_CALL = ps.Call("2025-06-12", 101, until="2027-06-12", trigger=65)
RICHER = {
    "floating": ps.Bond(2.2, coupon=ps.Floating(0.01, floor=0, cap=0.07, current=0, frequency=4, day_count="ACT/360")),
    "stepped": ps.Bond(3, coupon=[(1, 0), (2, 0.05), (3, ps.Floating(0, in_arrears=True))], repayments=[(1, 0.25)]),
    "stepped on dates": dated([("2025-06-12", 0.04), ("2027-06-12", 0.06)], repayments=[("2026-06-12", 0.5)]),
    "weekends": dated(calendar=()),
    "a market": dated(calendar="UK", ex_days=7),
    "holidays": dated(calendar=["2025-06-12"], last_coupon="2026-12-01"),
    "make-whole": dated(calls=[ps.Call(0, 100, until="2027-01-12", make_whole=0)]),
    "claim": ps.Claim(
        2, 1, payments=[(1, "s / 500")], running="0.1 * r", at_default="0.1 * t", puts=[ps.Put(1, "s / 60")]
    ),
    "option": ps.Option(ps.CDS.from_dates("2024-05-03", "3Y", 0.02), 1, kind="put"),
    "convertible": ps.Convertible(dated(calls=[SOFT_CALL]), 2, start="2024-09-01", until=3),
    "nested": ps.Option(ps.Option(ps.Convertible(dated(), 2), 2, strike=100), 1, strike=5),
}


@pytest.mark.parametrize("name", RICHER)
def test_richer_contracts_load_back_to_the_same_price(name, tmp_path):
    model = ps.EquityModel(STOCK, 0.02, 0.04)
    ps.save_job(tmp_path / "job.toml", model, contract=RICHER[name])
    job, grid = ps.load_job(tmp_path / "job.toml"), {"nodes": 41, "steps": 30}
    assert job.contract == RICHER[name]
    assert ps.price(job.contract, job.model, **grid).value == ps.price(RICHER[name], model, **grid).value


def test_nested_contracts_as_people_write_them(tmp_path):
    option = """
        format = "1"
        model = { type = "equity", stock = { type = "stock", x0 = 50, sigma = "30%" }, intensity = 0.02, rate = 0.04 }
        [option]
        expiry = 1
        contract = { type = "convertible", ratio = 2, start = "1 Sep 2024", bond = BOND }
    """
    bond = """{ settlement = 2024-05-03, maturity = 2027-06-12, face = 100, calendar = ["12 Jun 2025"], coupon = [
        ["12 Jun 2025", "4%"], [2027-06-12, "600 bp"]], repayments = [["12 Jun 2026", "50%"]] }"""
    same = dated(
        [("2025-06-12", 0.04), ("2027-06-12", 0.06)], calendar=["2025-06-12"], repayments=[("2026-06-12", 0.5)]
    )
    expected = ps.Option(ps.Convertible(same, 2, start="2024-09-01"), 1)
    assert loaded(tmp_path, option.replace("BOND", bond)).contract == expected
    with pytest.raises(ps.InputError, match=r"option.contract.bond needs maturity"):
        loaded(tmp_path, option.replace("BOND", "{}"))


def test_a_lognormal_rate_is_shifted_unless_the_job_says_otherwise(tmp_path):
    process = '{ type = "black-karasinski", x0 = 0.03, kappa = 0.1, theta = 0.05, sigma = 0.2 }'
    head = '[model]\ntype = "intensity"\nintensity = 0.01\nrate = '
    saved = f'{head}{{ type = "fitted-rate", discount = 0.04, process = {process} }}'
    to_fit = f"{head}{process}\n[fit]\ndiscount = 0.04\n"
    model = ps.IntensityModel(LOGNORMAL, 0.01)
    with pytest.warns(UserWarning, match="lognormal"):
        shifted = loaded(tmp_path, to_fit).model
    assert shifted == loaded(tmp_path, saved).model == ps.fit(model, discount=0.04, rate_by="shift")
    assert loaded(tmp_path, to_fit + 'rate_by = "scale"').model == ps.fit(model, discount=0.04, rate_by="scale")


def test_a_python_function_cannot_be_saved(tmp_path):
    with pytest.raises(ps.InputError, match=r"model.intensity.vol is a Python function"):
        ps.save_job(tmp_path / "job.toml", ps.IntensityModel(0, ps.Diffusion(0.02, 0, lambda t, x: 0.01)))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_as_people_save_it(tmp_path, encoding):
    typed = "# Société\r\n" + JOB.replace("coupon = 0.06", 'Coupon = "6%"').replace("market-value", "Market Value")
    job, plain = loaded(tmp_path, typed, encoding), loaded(tmp_path, JOB)
    assert (job.model, job.contract) == (plain.model, plain.contract)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("kappa", "kapa", "model.rate: Unknown key 'kapa'. Did you mean 'kappa'"),
        ("vasicek", "vasicec", "Did you mean 'vasicek'"),
        ("[bond]", "[bonds]", "Did you mean 'bond'"),
        ("maturity = 5", "", "bond needs maturity"),
        ("0.06", "6", "bond: coupon"),
        ("0.06", "0,06", "not valid TOML.*line 10"),
        ("0.5 * (0.03 - x)", "__import__('os').getcwd()", "drift"),
        ("[model]", "format = 3\n[model]", "format is 3"),
        ("[0, inf]", "[" * 3000 + "]" * 3000, "nested too deeply"),
        ("0.06", "1" * 5000, "thousands of digits"),
    ],
    ids=lambda text: text[:12],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(ps.InputError, match=f"job.toml.*{message}"):
        loaded(tmp_path, JOB.replace(old, new))


@pytest.mark.parametrize("part", ["a.", "1 . ", '"a\\"#".', "'a'\t.", "a\xa0."])
@pytest.mark.parametrize(
    "line", ["KEY = 1", "[KEY]", "[[KEY]]", "x = { KEY = 1 }", 'x = ["""\'"""", "#", { y = 1, KEY = 1 }]', "KEY"]
)
def test_a_long_dotted_key_is_refused_before_it_is_parsed(tmp_path, monkeypatch, line, part):
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(ps.InputError, match=r"job.toml: line 2 is nested too deeply: its key has 20,001 dotted parts"):
        loaded(tmp_path, "# It's one key.\n" + line.replace("KEY", part * 20_000 + "z"))


def test_very_many_dotted_keys_are_refused(tmp_path):
    with pytest.raises(ps.InputError, match="at most 100,000 parts in all"):
        loaded(tmp_path, "".join(f"k{i}{'.a' * 30} = 1\n" for i in range(4000)))


@pytest.mark.parametrize("text", ['"' + '\\"' * 200_000, '"""' + '\\"""' * 100_000, "a" * 400_000], ids=len)
def test_the_search_for_long_keys_is_itself_quick(tmp_path, text):
    start = time.process_time()
    with pytest.raises(ps.InputError, match="not valid TOML"):
        loaded(tmp_path, f"x = {text}")
    assert time.process_time() - start < 5


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_dots_in_text_and_comments_are_no_key(tmp_path, quote):
    drift = quote + "0.5 * (0.03 - x)" + " + 0.0" * 40 + quote
    text = JOB.replace('"0.5 * (0.03 - x)"', drift).replace("maturity = 5", f"maturity = 5  # {'a.' * 100}")
    assert loaded(tmp_path, text).contract == loaded(tmp_path, JOB).contract
    with pytest.raises(ps.InputError, match="bond: coupon"):
        loaded(tmp_path, JOB.replace("0.06", quote + "a." * 100 + quote))


def test_dates_as_people_write_them(tmp_path):
    def bond(maturity):
        return loaded(
            tmp_path, JOB.replace("maturity = 5", f"settlement\xa0= 2024-05-03\nmaturity = {maturity}")
        ).contract

    assert bond('"15 Jun 2029"') == bond('"6/15/2029"') == bond('"15.06.2029"') == bond("2029-06-15")
    with pytest.raises(ps.InputError, match=r"bond.maturity.*day or the month first"):
        bond('"06/05/2029"')


def test_a_job_can_point_to_market_files(tmp_path):
    (tmp_path / "zero.csv").write_text("tenor,zero rate\n1Y,3%\n5Y,4%\n")
    (tmp_path / "cds.csv").write_text("tenor,spread\n1Y,250bp\n5Y,300bp\n")
    fit = '[fit.discount]\ntype = "curve-file"\npath = "zero.csv"\n[fit.quotes]\ntype = "cds-file"\npath = "cds.csv"'
    job = loaded(tmp_path, JOB + fit)
    assert ps.par_spread(ps.CDS(5, 0), job.model) == pytest.approx(0.03 * 365 / 360, abs=1e-7)
    assert ps.price(ps.Bond(5, recovery=ps.Treasury(1)), job.model).value == pytest.approx(np.exp(-0.2), abs=1e-6)
    assert any("zero" in note for note in job.notes)


@pytest.mark.parametrize(
    ("contract", "curve", "day", "note"),
    [
        ("maturity = 5", "date = 2024-05-03", "2024-05-03", "date of the job's curve"),
        ("settlement = 2024-05-07\nmaturity = 2029-01-15", "date = 2024-05-03", "2024-05-03", "job's curve"),
        ("settlement = 2024-05-07\nmaturity = 2029-01-15", "", "2024-05-07", "date of the job's contract"),
        ("maturity = 5", "", None, "Without a date"),
    ],
)
def test_quotes_with_no_date_take_the_jobs(tmp_path, contract, curve, day, note):
    (tmp_path / "rates.csv").write_text("tenor,rate\n1Y,3%\n5Y,4%\n")
    (tmp_path / "cds.csv").write_text("tenor,spread\n1Y,250bp\n5Y,500bp\n")
    job = loaded(
        tmp_path,
        f"""model = {{ type = "intensity", rate = 0, intensity = 0 }}
        [fit.quotes]\ntype = "cds-file"\npath = "cds.csv"
        [fit.discount]\ntype = "curve-file"\npath = "rates.csv"\nkind = "swap"\ncompounding = 2\n{curve}
        [bond]\ncoupon = 0.05\n{contract}""",
    )
    quoted = ps.CDS.from_dates(day, "5Y", 0.05) if day else ps.CDS(5, 0.05 * 365 / 360)
    assert ps.price(quoted, job.model).value == pytest.approx(0, abs=1e-9)
    assert job.model.rate == ps.read_curve(tmp_path / "rates.csv", kind="swap", compounding=2, date=curve[7:] or None)
    assert any(note in line for line in job.notes)


def test_spreads_in_years_keep_their_meaning_beside_a_date(tmp_path):
    text = JOB.replace("maturity = 5", "settlement = 2024-05-07\nmaturity = 2029-01-15")
    job = loaded(tmp_path, text + '[fit.quotes]\ntype = "cds-spreads"\ntimes = [5]\nspreads = [0.05]')
    assert ps.par_spread(ps.CDS(5, 0), job.model) == pytest.approx(0.05, abs=1e-7)


def test_damaged_jobs_load_or_are_refused(tmp_path):
    random, words, outcomes = np.random.default_rng(0), JOB.split(" "), set()
    spare = [*words, "[]", "{}", "true", "nan", "1979-05-27", "07:32:00", '""', "-1", "{ type = 3 }", "[[1]]"]
    for _ in range(1500):
        damaged = list(words)
        damaged[random.integers(len(words))] = spare[random.integers(len(spare))]
        try:
            outcomes.add(type(loaded(tmp_path, " ".join(damaged)).model))
        except ps.InputError:
            outcomes.add(ps.InputError)
    assert outcomes == {ps.IntensityModel, ps.InputError}
