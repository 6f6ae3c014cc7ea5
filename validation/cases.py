"""Seeded cases over wide ranges, each with an exact answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import pdesolve as ps
from pdesolve import exact
from validation.quadrature import callable_bond


@dataclass
class Case:
    family: str
    tol: float
    solve: Callable
    """`price` or `survival`, short of its keywords."""
    exact: Callable
    accuracy: float
    """Of the exact answer."""


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def even(self, low, high):
        return float(self.random.uniform(low, high))

    def wide(self, low, high):
        return math.exp(self.even(math.log(low), math.log(high)))

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def rarely(self, rare, usual):
        return rare if self.even(0, 1) < 0.06 else usual

    def maturity(self):
        return self.rarely(self.one_of(1 / 365, 50), self.wide(0.1, 30))

    def vasicek(self, low=-0.02):
        kappa, sigma = self.rarely(0, self.wide(0.02, 2)), self.rarely(0, self.wide(0.002, 0.03))
        return ps.Vasicek(self.even(low, 0.1), kappa, self.even(low, 0.1), min(sigma, 0.008 + kappa / 5))

    def cir(self, **jumps):
        x0, sigma = self.rarely(0, self.wide(0.001, 0.3)), self.rarely(0, self.wide(0.02, 0.5))
        return ps.CIR(x0, self.rarely(0, self.wide(0.05, 2)), self.wide(0.003, 0.15), sigma, **jumps)

    def bond(self, *conventions):
        convention = self.one_of(None, *conventions)
        recovery = convention and (convention() if convention is ps.FirmAssets else convention(self.even(0, 0.9)))
        return ps.Bond(self.maturity(), coupon=self.one_of(0, self.even(0, 0.12)), recovery=recovery)

    def firm(self, **jumps):
        x0 = 100 * math.exp(self.rarely(self.wide(1e-6, 1e-2), self.wide(0.02, 1.5)))
        return ps.FirmValue(x0, self.wide(0.04, 0.8), payout=self.one_of(0, self.even(0, 0.06)), **jumps)

    def jumps(self):
        up = {"up_rate": self.wide(0.1, 3), "up_mean": self.wide(0.02, 0.2)}
        return ps.ExponentialJumps(down_rate=self.wide(0.05, 3), down_mean=self.wide(0.02, 0.4), **self.one_of({}, up))


def two_factor_vasicek(d):
    rho = d.rarely(d.one_of(-1, 1), d.even(-1, 1))
    return d.bond(ps.MarketValue, ps.Treasury), ps.IntensityModel(d.vasicek(), d.vasicek(0), rho=rho)


def cir_beside_a_random_rate(d):
    return d.bond(ps.MarketValue, ps.Treasury), ps.IntensityModel(d.one_of(d.vasicek, d.cir)(), d.cir())


def intensity_survival(d):
    return d.maturity(), ps.IntensityModel(0.03, d.one_of(d.vasicek(0), d.cir()))


def cds_and_face_value(d):
    cds = ps.CDS(d.wide(0.3, 10), d.wide(0.001, 0.1))
    return d.one_of(cds, d.bond(ps.FaceValue)), ps.IntensityModel(d.even(-0.01, 0.08), d.cir())


def fitted_rate(d):
    curve = ps.DiscountCurve.from_zero_rates([0.5, 2, 5, 10], 0.03 + d.random.normal(0, 0.004, 4).cumsum())
    model = ps.IntensityModel(d.vasicek(), d.vasicek(0), rho=d.even(-1, 1))
    return d.bond(ps.MarketValue), ps.fit(model, discount=curve)


def cir_with_jumps(d):
    jumps = ps.ExponentialJumps(up_rate=d.wide(0.05, 2), up_mean=d.wide(0.005, 0.2))
    rate = d.one_of(0.03, 0.03, d.vasicek())
    return ps.Bond(d.wide(0.1, 15), recovery=ps.MarketValue(d.even(0, 0.8))), ps.IntensityModel(
        rate, d.cir(jumps=jumps)
    )


def black_cox_survival(d):
    return d.maturity(), ps.FirstPassageModel(d.firm(), 100, d.even(-0.03, 0.1))


def black_cox_bond(d):
    return d.bond(ps.Treasury, ps.FaceValue), ps.FirstPassageModel(d.firm(), 100, d.even(-0.03, 0.1))


def at1p(d):
    sigma = ps.Piecewise([1, 3, 5, 7], [d.wide(0.1, 0.6) for _ in range(4)])
    return d.wide(0.2, 10), ps.FirstPassageModel(ps.FirmValue(d.even(1.2, 3), sigma, payout=0.03), 1, 0.03)


def jump_diffusion(d):
    maturity = d.wide(0.1, 15)
    coupons = ps.Bond(min(maturity, 8), coupon=d.even(0.02, 0.1), recovery=d.one_of(None, ps.Treasury(0.4)))
    subject = d.one_of(maturity, ps.Bond(maturity, recovery=ps.FirmAssets()), coupons)
    return subject, ps.FirstPassageModel(d.firm(jumps=d.jumps()), 100, d.even(-0.01, 0.08))


def duffie_lando(d):
    firm, lag = ps.FirmValue(100 * math.exp(d.wide(0.05, 1)), d.wide(0.08, 0.5)), d.wide(0.1, 5)
    signal = {"signal": firm.x0 * math.exp(d.even(-1.5, 1.5) * firm.sigma * lag**0.5), "noise": d.wide(0.02, 0.4)}
    return d.wide(0.05, 15), ps.DuffieLandoModel(firm, 100, d.even(0, 0.08), lag, **d.one_of({}, signal))


def random_barrier(d):
    drift = d.even(-0.1, 0.15)
    distance = d.one_of(0, d.wide(0.02, 0.5)) if drift > 0 else 0  # where the inversion is good to 1e-11
    return d.wide(0.1, 10), ps.RandomBarrierModel(drift, d.jumps(), 0.03, distance=distance)


def _closed_form(family, d, tol):
    subject, model = family(d)
    verb = "survival" if isinstance(subject, int | float) else "price"
    arguments = (model, subject) if verb == "survival" else (subject, model)
    solve, answer = (partial(getattr(module, verb), *arguments) for module in (ps, exact))
    accuracy = 2e-11 if family in (jump_diffusion, random_barrier) else 1e-12 if family in _NUMERICAL else 1e-14
    return Case(family.__name__.replace("_", " "), tol, solve, answer, accuracy)


def _user_written(d, tol):
    """Two Gaussian factors with cross drifts, or CIR, typed in as functions."""
    maturity, loss = d.wide(0.2, 15), d.even(0.2, 1)
    bond = ps.Bond(maturity, recovery=ps.MarketValue(1 - loss))
    if d.even(0, 1) < 0.5:
        cir = d.cir()
        drift, vol = (lambda t, p: cir.kappa * (cir.theta - p)), (lambda t, p: cir.sigma * np.sqrt(p))
        model = ps.IntensityModel(0.03, ps.Diffusion(cir.x0, drift, vol, bounds=(0, np.inf)))
        answer = partial(exact.price, bond, ps.IntensityModel(0.03, cir))
        return Case("user-written", tol, partial(ps.price, bond, model), answer, 1e-14)
    k = np.array([[-d.wide(0.1, 1), d.even(-0.1, 0.1)], [d.even(-0.1, 0.1), -d.wide(0.1, 1)]])
    x0, level = [d.even(0, 0.08), d.even(0, 0.05)], -np.diag(k) * 0.03
    vol, rho = [d.wide(0.003, 0.02) for _ in k], d.even(-0.9, 0.9)
    factors = [
        ps.CoupledDiffusion(x0[i], lambda t, r, p, i=i: level[i] + k[i, 0] * r + k[i, 1] * p, vol[i]) for i in range(2)
    ]
    covariance = np.outer(vol, vol) * [[1, rho], [rho, 1]]
    answer = partial(exact.affine, x0, level, k, covariance, maturity, weights=[1, loss])
    return Case("user-written", tol, partial(ps.price, bond, ps.IntensityModel(*factors, rho=rho)), answer, 1e-12)


def _callable(d, tol):
    """One factor, or two with equal mean reversion, whose sum is one factor."""
    maturity, kappa, coupon = d.even(2, 15), d.wide(0.03, 0.8), d.even(0.03, 0.09)
    first, strike = maturity - d.random.integers(1, int(2 * maturity)) / 2, d.one_of(1, d.even(1, 1.04))
    rate = ps.Vasicek(d.even(0.01, 0.06), kappa, d.even(0.01, 0.06), d.wide(0.005, 0.02))
    calls = [ps.Call(t, strike) for t in np.arange(first, maturity - 0.25, 0.5)]
    hazard, rho = ps.Vasicek(0.02, kappa, 0.02, d.one_of(0, d.wide(0.003, 0.015))), d.even(-0.7, 0.7)
    model = ps.IntensityModel(rate, hazard if hazard.sigma else 0.02, rho=rho)
    sigma = math.sqrt(rate.sigma**2 + hazard.sigma**2 + 2 * rho * rate.sigma * hazard.sigma)
    total = (rate.x0 + 0.02, kappa, rate.theta + 0.02, sigma)
    answer = partial(callable_bond, *total, maturity, coupon, first, strike)
    solve = partial(ps.price, ps.Bond(maturity, coupon=coupon, calls=calls), model)
    return Case("callable", tol, solve, answer, 1e-11)


_NUMERICAL = (cds_and_face_value, cir_with_jumps, black_cox_bond, duffie_lando)
_FAMILIES = (
    two_factor_vasicek, cir_beside_a_random_rate, intensity_survival, fitted_rate, black_cox_survival,
    at1p, jump_diffusion, random_barrier, *_NUMERICAL, _user_written, _callable,
)  # fmt: skip


def case(seed):
    """The case with that number. Families take turns, and tolerances run from 1e-4 to 1e-9."""
    d, family = Draw(seed), _FAMILIES[seed % len(_FAMILIES)]
    tol = 10.0 ** -d.random.integers(4, 10)
    return family(d, tol) if family in (_user_written, _callable) else _closed_form(family, d, tol)
