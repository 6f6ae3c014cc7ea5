import html
import pickle

import pytest

import pdesolve as ps

SPEED = 0.5


def drift(t, x):
    return SPEED * (0.03 - x)


@pytest.fixture(scope="module")
def study():
    factors = {"h": ps.Diffusion(0.02, drift, 0.01)}
    model = ps.FactorModel(factors, lambda h: 0.04 + 0 * h, intensity=lambda h: 0.02 * (h < 1))
    return pickle.loads(pickle.dumps(ps.converge(ps.Bond(2), model, levels=3)))


def test_a_report_shows_a_models_own_functions(study, tmp_path):
    study.report(tmp_path / "study.html")
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    shown = ["rate=lambda h: 0.04 + 0 * h,", "intensity=lambda h: 0.02 * (h < 1),", "return SPEED * (0.03 - x)"]
    for text in [*shown, "SPEED = 0.5", f"{study.extrapolated:.12g}", "Convergence of the price"]:
        assert html.escape(text) in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": 3}, "path"),
        ({"path": "no/such.html"}, "does not exist"),
        ({"title": 3}, "title"),
        ({"inputs": []}, "inputs"),
    ],
)
def test_a_report_refuses_bad_arguments(study, tmp_path, arguments, message):
    with pytest.raises(ps.InputError, match=message):
        study.report(**{"path": tmp_path / "study.html"} | arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_function_with_no_source_is_said_to_have_none():
    model = ps.IntensityModel(0.04, eval("lambda t: 0.02 * t"))
    assert "a function of (t), whose source is not on record" in ps.converge(1.0, model, levels=3)._inputs
