import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.integrate import quad, simpson

import pdesolve as ps
from pdesolve import exact

TIMES = np.array([0.25, 1, 5])
DOWN = ps.ExponentialJumps(down_rate=0.6, down_mean=0.2)
JUMPY = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=DOWN), 70, 0.05)
Z = math.log(100 / 70)


def assert_true(model, truth, tol=1e-7, times=TIMES):
    curve = ps.survival(model, times, tol=tol)
    assert np.all(abs(curve.probability - truth) <= curve.error + 2e-11)
    assert curve.error.max() <= tol


@pytest.mark.parametrize("barrier", [1e-9, 100, 1e9])
def test_a_start_just_above_the_barrier_keeps_its_digits_in_any_unit_of_money(barrier):
    start, time = barrier * (1 + 2e-7), 1e-8
    model = ps.FirstPassageModel(ps.FirmValue(start, 0.03), barrier, 0.05)
    with localcontext(prec=40):
        distance = float((Decimal(start) / Decimal(barrier)).ln())
    truth = exact.black_cox(distance, 0.05 - 0.03**2 / 2, 0.03, time)
    curve = ps.survival(model, [time], tol=1e-11)
    assert abs(curve.probability[0] - truth) <= curve.error[0]
    assert exact.survival(model, time) == pytest.approx(truth, rel=0, abs=1e-15)


def test_a_growing_barrier_is_a_lower_drift():
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.25, payout=0.01), lambda t: 70 * math.exp(0.03 * t), 0.05)
    assert_true(model, exact.black_cox(Z, 0.01 - 0.25**2 / 2, 0.25, TIMES))


@pytest.mark.parametrize(
    "barrier", [lambda t: 60 + 2 * t, lambda t: np.interp(t, [2, 2.5], [60, 70]), lambda t: 65 + 5 * math.sin(2 * t)]
)
def test_any_moving_barrier_in_either_coordinate(barrier):
    typed = ps.Diffusion(100, lambda t, v: 0.05 * v, lambda t, v: 0.2 * v, bounds=(0, np.inf))
    in_logs = ps.survival(ps.FirstPassageModel(ps.FirmValue(100, 0.2), barrier, 0.05), TIMES, tol=1e-8)
    assert_true(ps.FirstPassageModel(typed, barrier, 0.05), in_logs.probability, 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_coupons_beside_jumps_across_the_barrier(seed):
    sigma, rate, mean, barrier = np.random.default_rng(seed).uniform([0.15, 0.2, 0.1, 45], [0.35, 1, 0.3, 75])
    firm = ps.FirmValue(100, sigma, jumps=ps.ExponentialJumps(down_rate=rate, down_mean=mean))
    bond, model = ps.Bond(4, coupon=0.075), ps.FirstPassageModel(firm, barrier, 0.04)
    result = ps.price(bond, model)
    assert abs(result.value - exact.price(bond, model)) <= result.error


def test_a_firm_written_by_the_user():
    firm = ps.Diffusion(100, lambda t, v: 0.05 * v, lambda t, v: 0.25 * v, bounds=(0, np.inf))
    assert_true(ps.FirstPassageModel(firm, 70, 0.05), exact.black_cox(Z, 0.05 - 0.25**2 / 2, 0.25, TIMES))


@pytest.mark.parametrize("firm", [60, 70])
def test_survival_is_zero_at_or_below_the_barrier(firm):
    curve = ps.survival(ps.FirstPassageModel(ps.FirmValue(firm, 0.25), 70, 0.05), [0, 1])
    assert curve.probability.tolist() == [0, 0]


def test_a_firm_without_volatility_defaults_on_time():
    model = ps.FirstPassageModel(ps.FirmValue(100, 0, payout=0.15), 70, 0.05)  # at 3.57 years
    assert ps.survival(model, [1, 2.5]).probability == pytest.approx([1, 1], abs=1e-6)
    with pytest.warns(UserWarning, match="is 0 within its error"):
        assert ps.survival(model, [5]).probability == pytest.approx([0], abs=1e-6)


def test_default_by_cause_and_the_forward_spread_identity():
    drift = 0.05 - 0.02 + 0.6 * 0.2 / 1.2
    curve = ps.survival(JUMPY, [0, *TIMES], tol=1e-7)
    causes = np.array([exact.exponential_jumps(Z, drift, 0.2, DOWN, t) for t in curve.times])
    assert np.column_stack([curve.by_diffusion, curve.by_jump]) == pytest.approx(causes, abs=2e-7)
    assert curve.forward_intensity[0] == pytest.approx(0.6 * math.exp(-Z / 0.2))
    assert curve.mean_recovery[1:] == pytest.approx(1 - causes[1:, 1] / causes[1:].sum(axis=1) / 6, abs=1e-5)
    risky = 1 - curve.by_jump / 6  # V / P, where α = 5
    spreads = ps.spreads(JUMPY, curve.times, recovery=ps.FirmAssets(), tol=1e-7)
    assert spreads.forward_spread == pytest.approx(curve.intensity_by_jump * curve.probability / (6 * risky), abs=1e-6)


def test_a_density_written_by_the_user_gives_the_built_in_law():
    law = ps.LevyJumps(lambda y: 3 * np.exp(-abs(y) / 0.2) * (y < 0))
    assert_true(ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=law), 70, 0.05), exact.survival(JUMPY, TIMES), 1e-6)


def test_infinite_variation_is_refused():
    with pytest.raises(ps.InputError, match="infinite variation"):
        ps.LevyJumps(lambda y: np.exp(-abs(y)) / abs(y) ** 2.5)


def test_a_random_rate_that_does_not_move_is_a_curve():
    still = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, ps.Vasicek(0.05, 0.3, 0.05, 0), rho=0.5)
    assert_true(still, exact.black_cox(Z, 0.05 - 0.25**2 / 2, 0.25, TIMES), 1e-6)


@pytest.mark.parametrize("reading", [{}, {"signal": 85, "noise": 0.1}])
def test_duffie_lando(reading):
    model = ps.DuffieLandoModel(ps.FirmValue(100, 0.25), 70, 0.05, 1.5, **reading)
    assert_true(model, exact.survival(model, TIMES))
    logs = {"y": math.log(85 / 70), "noise": 0.1} if reading else {}
    now = exact.duffie_lando_intensity(Z, 0.05 - 0.25**2 / 2, 0.25, 1.5, **logs)
    assert ps.survival(model, [0, 1]).forward_intensity[0] == pytest.approx(now, abs=1e-5)
    values = np.geomspace(70, 900, 401)
    density = ps.firm_density(model, values, tol=1e-5)
    alive = exact.black_cox(np.log(values / 70), 0.05 - 0.25**2 / 2, 0.25, 2)
    assert simpson([density, density * alive], x=values) == pytest.approx([1, exact.survival(model, 2)], abs=1e-5)


def test_duffie_lando_with_a_firm_written_by_the_user():
    firm = ps.Diffusion(100, lambda t, v: 0.05 * v, lambda t, v: 0.25 * v, bounds=(0, np.inf))
    typed, built_in = (
        ps.DuffieLandoModel(each, 70, 0.05, 1, signal=90, noise=0.15) for each in (firm, ps.FirmValue(100, 0.25))
    )
    assert_true(typed, exact.survival(built_in, TIMES), 1e-6)


@pytest.mark.parametrize(("drift", "distance"), [(0.05, 0), (0.05, 0.2), (-0.05, 0), (0, 0)])
def test_a_random_barrier(drift, distance):
    model = ps.RandomBarrierModel(drift, DOWN, 0.03, distance=distance)
    assert_true(model, exact.survival(model, TIMES), 1e-5)
    assert model.intensity == pytest.approx(max(-drift, 0) + 0.6 * math.exp(-distance / 0.2) / 6)
    now, soon = ps.spreads(model, [0, 0.01], tol=1e-5).yield_spread
    assert (now, soon) == pytest.approx((model.intensity, model.intensity), abs=2e-3)


def test_the_intensity_along_a_path():
    def intensity(d):
        return quad(lambda u: -math.expm1(-u) * 2 * math.exp(-10 * (d + u)) / (d + u), 0, np.inf)[0]

    model = ps.RandomBarrierModel(-0.02, ps.GammaJumps(0.2, 0.02), 0.03)
    expected = [0.02 + intensity(0), intensity(math.log(1.1)), 0.02 + intensity(0), intensity(math.log(1 / 0.9))]
    assert model.intensity_along([1, 1.1, 0.9, 1]) == pytest.approx(expected)
