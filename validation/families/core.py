"""Straight bonds, CDS and survival against closed forms, and calls on dates against quadrature."""

import math
from functools import partial

import numpy as np

import pdesolve as ps
from pdesolve import exact
from validation.families.case import Case, Family, survival_case
from validation.quadrature import callable_bond
from validation.references import Reference


def two_factor_vasicek(d):
    rho = d.rarely(d.one_of(-1, 1), d.even(-1, 1))
    return d.bond(ps.MarketValue, ps.Treasury), ps.IntensityModel(d.vasicek(), d.vasicek(0), rho=rho)


def cir_beside_a_random_rate(d):
    return d.bond(ps.MarketValue, ps.Treasury), ps.IntensityModel(d.one_of(d.vasicek, d.cir)(), d.cir())


def intensity_survival(d):
    return d.maturity(), ps.IntensityModel(0.03, d.one_of(d.vasicek(0), d.cir()))


def cds_and_face_value(d):
    maturity, spread = d.or_edge(d.wide(0.3, 10), 1 / 365, 30), d.or_edge(d.wide(0.001, 0.1), 0, 5)
    cds = ps.CDS(maturity, spread, recovery=d.or_edge(0.4, 0, 0.99), frequency=d.or_edge(4, 1, 12))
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
    sigma = ps.Piecewise([1, 3, 5, 7], [d.or_edge(d.wide(0.1, 0.6), 0.01, 2) for _ in range(4)])
    return d.wide(0.2, 10), ps.FirstPassageModel(
        ps.FirmValue(d.or_edge(d.even(1.2, 3), 1.001, 20), sigma, payout=0.03), 1, 0.03
    )


def jump_diffusion(d):
    maturity = d.wide(0.1, 15)
    coupons = ps.Bond(min(maturity, 8), coupon=d.even(0.02, 0.1), recovery=d.one_of(None, ps.Treasury(0.4)))
    subject = d.one_of(maturity, ps.Bond(maturity, recovery=ps.FirmAssets()), coupons)
    return subject, ps.FirstPassageModel(d.firm(jumps=d.jumps()), 100, d.even(-0.01, 0.08))


def duffie_lando(d):
    firm, lag = ps.FirmValue(100 * math.exp(d.wide(0.05, 1)), d.wide(0.08, 0.5)), d.or_edge(d.wide(0.1, 5), 0.01, 20)
    signal = {"signal": firm.x0 * math.exp(d.even(-1.5, 1.5) * firm.sigma * lag**0.5), "noise": d.wide(0.02, 0.4)}
    return d.wide(0.05, 15), ps.DuffieLandoModel(firm, 100, d.even(0, 0.08), lag, **d.one_of({}, signal))


def random_barrier(d):
    drift = d.even(-0.1, 0.15)
    distance = d.one_of(0, d.wide(0.02, 0.5)) if drift > 0 else 0  # where the inversion is good to 1e-11
    return d.wide(0.1, 10), ps.RandomBarrierModel(drift, d.jumps(), 0.03, distance=distance)


def _case(tol, subject, model, answer, accuracy):
    """The price of a contract, or survival to a time."""

    def reference():
        value = float(answer())
        return Reference(value, accuracy * max(abs(value), 1))

    if isinstance(subject, int | float):
        return survival_case(tol, model, subject, reference)
    return Case(tol, (subject, model), reference)


def _closed_form(family, accuracy, weight):
    def draw(d):
        tol, (subject, model) = d.tol(1e-9), family(d)
        survival = isinstance(subject, int | float)
        answer = partial(exact.survival, model, subject) if survival else partial(exact.price, subject, model)
        return _case(tol, subject, model, answer, accuracy)

    return Family(family.__name__.replace("_", " "), draw, weight)


def user_written(d):
    """Two Gaussian factors with cross drifts, or CIR, typed in as functions."""
    tol, maturity, loss = d.tol(1e-9), d.wide(0.2, 15), d.even(0.2, 1)
    bond = ps.Bond(maturity, recovery=ps.MarketValue(1 - loss))
    if d.even(0, 1) < 0.5:
        cir = d.cir()
        drift, vol = (lambda t, p: cir.kappa * (cir.theta - p)), (lambda t, p: cir.sigma * np.sqrt(p))
        model = ps.IntensityModel(0.03, ps.Diffusion(cir.x0, drift, vol, bounds=(0, np.inf)))
        answer = partial(exact.price, bond, ps.IntensityModel(0.03, cir))
        return _case(tol, bond, model, answer, 1e-14)
    k = np.array([[-d.wide(0.1, 1), d.even(-0.1, 0.1)], [d.even(-0.1, 0.1), -d.wide(0.1, 1)]])
    x0, level = [d.even(0, 0.08), d.even(0, 0.05)], -np.diag(k) * 0.03
    vol, rho = [d.wide(0.003, 0.02) for _ in k], d.or_edge(d.even(-0.9, 0.9), -1, 1)
    factors = [
        ps.CoupledDiffusion(x0[i], lambda t, r, p, i=i: level[i] + k[i, 0] * r + k[i, 1] * p, vol[i]) for i in range(2)
    ]
    covariance = np.outer(vol, vol) * [[1, rho], [rho, 1]]
    answer = partial(exact.affine, x0, level, k, covariance, maturity, weights=[1, loss])
    return _case(tol, bond, ps.IntensityModel(*factors, rho=rho), answer, 1e-12)


def callable_on_dates(d):
    """One factor, or two with equal mean reversion, whose sum is one factor."""
    tol, maturity, kappa, coupon = d.tol(1e-9), d.even(2, 15), d.wide(0.03, 0.8), d.even(0.03, 0.09)
    first, strike = maturity - d.random.integers(1, int(2 * maturity)) / 2, d.one_of(1, d.even(1, 1.04))
    rate = ps.Vasicek(d.even(0.01, 0.06), kappa, d.even(0.01, 0.06), d.wide(0.005, 0.02))
    calls = [ps.Call(t, strike) for t in np.arange(first, maturity - 0.25, 0.5)]
    hazard, rho = ps.Vasicek(0.02, kappa, 0.02, d.one_of(0, d.wide(0.003, 0.015))), d.even(-0.7, 0.7)
    model = ps.IntensityModel(rate, hazard if hazard.sigma else 0.02, rho=rho)
    sigma = math.sqrt(rate.sigma**2 + hazard.sigma**2 + 2 * rho * rate.sigma * hazard.sigma)
    total = (rate.x0 + 0.02, kappa, rate.theta + 0.02, sigma)
    answer = partial(callable_bond, *total, maturity, coupon, first, strike)
    return _case(tol, ps.Bond(maturity, coupon=coupon, calls=calls), model, answer, 1e-11)


FAMILIES = [
    _closed_form(two_factor_vasicek, accuracy=1e-14, weight=4),
    _closed_form(cir_beside_a_random_rate, accuracy=1e-14, weight=4),
    _closed_form(intensity_survival, accuracy=1e-14, weight=5),
    _closed_form(fitted_rate, accuracy=1e-14, weight=4),
    _closed_form(black_cox_survival, accuracy=1e-14, weight=5),
    _closed_form(at1p, accuracy=1e-14, weight=5),
    _closed_form(jump_diffusion, accuracy=2e-11, weight=1),
    _closed_form(random_barrier, accuracy=2e-11, weight=2),
    _closed_form(cds_and_face_value, accuracy=1e-12, weight=5),
    _closed_form(cir_with_jumps, accuracy=1e-12, weight=3),
    _closed_form(black_cox_bond, accuracy=1e-12, weight=5),
    _closed_form(duffie_lando, accuracy=1e-12, weight=5),
    Family("user-written", user_written, weight=2),
    Family("callable", callable_on_dates),
]
