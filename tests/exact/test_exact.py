"""Closed forms, against the textbook expressions in sixty digits and against each other."""

import math

import mpmath as mp
import numpy as np
import pytest

import pdesolve as ps
from pdesolve import exact

mp.mp.dps = 60
SMALL = [1e-12, 1e-6, 1e-3, 0.3, 5]


@pytest.mark.parametrize("a", SMALL)
@pytest.mark.parametrize("b", SMALL)
def test_two_factor_vasicek_is_stable(a, b):
    def duration(k):
        return (1 - mp.exp(-k * 10)) / k

    def overlap(k, m):
        return (10 - duration(k) - duration(m) + duration(k + m)) / (k * m)

    k, m = mp.mpf(a), mp.mpf(b)
    variance = 0.01**2 * overlap(k, k) + 0.02**2 * overlap(m, m) + 2 * 0.5 * 0.01 * 0.02 * overlap(k, m)
    textbook = mp.exp(-0.03 * duration(k) - 0.02 * duration(m) + variance / 2)
    found = exact.two_factor_vasicek((0.03, a, 0, 0.01), (0.02, b, 0, 0.02), 0.5, 10)
    assert found == pytest.approx(float(textbook), rel=1e-13)


@pytest.mark.parametrize("kappa", SMALL)
@pytest.mark.parametrize("sigma", SMALL)
def test_cir_is_stable(kappa, sigma):
    k, s = mp.mpf(kappa), mp.mpf(sigma)
    gamma = mp.sqrt(k * k + 2 * s * s)
    below = (gamma + k) * mp.expm1(gamma * 7) + 2 * gamma
    level = (2 * gamma * mp.exp((k + gamma) * 3.5) / below) ** (2 * k * 0.03 / s**2)
    textbook = level * mp.exp(-0.02 * 2 * mp.expm1(gamma * 7) / below)
    assert exact.cir(0.02, kappa, 0.03, sigma, 7) == pytest.approx(float(textbook), rel=1e-13)


def test_the_riccati_solution_holds_the_others():
    assert exact.affine(0.02, 0.015, -0.5, 0, 7, variances=0.04) == pytest.approx(exact.cir(0.02, 0.5, 0.03, 0.2, 7))
    assert exact.affine(0.02, 0, 0, 1e-4, 7) == pytest.approx(exact.vasicek(0.02, 0, 0.5, 0.01, 7), rel=1e-12)


@pytest.mark.parametrize("sigma", [1e-3, 0.02, 0.3])
@pytest.mark.parametrize("mu", [-0.2, -0.1, 0, 0.1])
def test_black_cox_is_stable(mu, sigma):
    def alive(t):
        deviation = sigma * mp.sqrt(t)
        reflected = mp.exp(-2 * mp.mpf(mu) * 0.4 / mp.mpf(sigma) ** 2) * mp.ncdf((mu * t - 0.4) / deviation)
        return mp.ncdf((0.4 + mu * t) / deviation) - reflected

    assert exact.black_cox(0.4, mu, sigma, 4) == pytest.approx(float(alive(mp.mpf(4))), abs=1e-13)
    intensity = -mp.diff(lambda t: mp.log(alive(t)), 4)
    assert exact.black_cox_intensity(0.4, mu, sigma, 4) == pytest.approx(float(intensity), rel=1e-7, abs=1e-30)


def test_black_cox_limits():
    assert exact.black_cox([-1, 0], 0.1, 0.2, 1).tolist() == [0, 0]
    assert exact.black_cox(0.4, -0.1, 0, [3.9, 4.1]).tolist() == [1, 0]
    assert exact.black_cox(0.4, 0.3, 0.4, 200) == pytest.approx(-math.expm1(-2 * 0.3 * 0.4 / 0.16))
    assert exact.black_cox_intensity(0.4, 0, 0.2, 0) == 0


def test_spencers_limits():
    z, mu, sigma = 0.5, 0.01, 0.25
    intensity = exact.duffie_lando_intensity
    assert intensity(z, mu, sigma, 2) == pytest.approx(exact.black_cox_intensity(z, mu, sigma, 2))
    assert exact.duffie_lando(z, mu, sigma, 1e-8, 3) == pytest.approx(exact.black_cox(z, mu, sigma, 3), abs=1e-7)
    sharp = exact.duffie_lando(z, mu, sigma, 2, 3, y=0.3, noise=1e-4)
    assert sharp == pytest.approx(exact.black_cox(0.3, mu, sigma, 3), abs=1e-6)
    chi = 0.04 / (0.04 + sigma**2 * 2)
    q = (mu + sigma**2 * 0.3 / 0.04) * math.sqrt(chi * 2) / sigma
    limit = float(mp.npdf(q) / (2 * chi * 2 * (mp.npdf(q) + q * mp.ncdf(q))))
    assert [intensity(near, mu, sigma, 2, y=0.3, noise=0.2) for near in (1e-4, 1e-9)] == pytest.approx([limit] * 2)


def test_a_better_signal_lowers_the_intensity_and_a_long_lag_flattens_it():
    by_signal = [exact.duffie_lando_intensity(0.5, 0, 0.25, 2, y=y, noise=0.2) for y in np.linspace(-0.5, 1, 20)]
    assert np.all(np.diff(by_signal) < 0)

    def steepness(lag):
        first, later = np.log([exact.duffie_lando(0.5, -0.1, 0.25, lag, t) for t in (1, 5)])
        return abs(later / 5 / first - 1)

    assert steepness(150) < 0.01 < 0.1 < steepness(0.2)


def test_the_laplace_solution():
    jumps = ps.ExponentialJumps(down_rate=1.5, down_mean=0.02, up_rate=1.5, up_mean=0.03)
    assert 1 - exact.exponential_jumps(0.3, -0.1, 0.2, jumps, 1).survival == pytest.approx(0.25584304, abs=5e-9)
    without = exact.exponential_jumps(0.3, -0.1, 0.2, ps.ExponentialJumps(), 2)
    assert without.survival == pytest.approx(exact.black_cox(0.3, -0.1, 0.2, 2), abs=1e-11)


def test_no_closed_form_is_said():
    with pytest.raises(ps.InputError, match="no closed form"):
        exact.price(ps.Bond(5), ps.IntensityModel(0.03, ps.BlackKarasinski(0.02, 0.3, 0.02, 0.5)))
