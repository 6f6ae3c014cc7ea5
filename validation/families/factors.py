"""Up to four factors, in any role."""

import math
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from validation.families import markets
from validation.families.case import Case, Family, survival_case
from validation.families.hard import called_yearly
from validation.records import (
    CIR,
    Bond,
    Call,
    Claim,
    Convertible,
    CoupledDiffusion,
    EquityModel,
    FaceValue,
    FactorModel,
    FirmValue,
    IntensityModel,
    MarketValue,
    Stock,
    Vasicek,
)
from validation.references import Reference, affine, at_two_tolerances, barriers, claims, factors
from validation.references.gaussian import as_vasicek
from validation.references.schedule import Schedule, loss

FIRM_VALUE = 100
POSITIVE = (0, math.inf)


def gaussian(d, kappa=None):
    return Vasicek(d.even(0.005, 0.035), kappa or d.wide(0.08, 1), d.even(0.01, 0.035), d.wide(0.003, 0.013))


def square_root(d):
    return CIR(d.wide(0.005, 0.05), d.wide(0.1, 1), d.wide(0.01, 0.04), d.wide(0.03, 0.14))


def correlations(d, names, correlated):
    """A matrix, and its pairs as a dict. It is that of random directions, drawn a little towards the identity."""
    directions = d.random.normal(size=(len(names), len(names) + 1))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    matrix = 0.8 * directions @ directions.T * np.outer(correlated, correlated)
    np.fill_diagonal(matrix, 1)
    pairs = combinations(range(len(names)), 2)
    return matrix, {(names[i], names[j]): float(matrix[i, j]) for i, j in pairs if matrix[i, j]}


def straight_bond(d, recovery):
    return Bond(d.wide(1, 12), d.one_of(0, d.even(0.02, 0.08)), recovery=recovery)


def summed_zeros(bond, zeros):
    """The value of a straight bond, where `zeros(times, rtol)` has that of 1 at each time."""
    schedule = Schedule(bond)

    def value_at(rtol):
        values = zeros(schedule.times, rtol)
        return schedule.amounts @ values + values[-1]

    return at_two_tolerances(value_at)


def affine_model(d, names, tightest):
    """The rate is x + y. The intensity is the other factors and a share of x, as in Duffee's model."""
    tol, kinds = d.tol(tightest), d.one_of([gaussian], [gaussian], [square_root], [gaussian, gaussian, square_root])
    processes = [d.one_of(*kinds)(d) for _ in names]
    matrix, rho = correlations(d, names, [isinstance(process, Vasicek) for process in processes])
    on_x = d.one_of(0, d.even(-0.15, 0.3))
    intensity = " + ".join([*names[2:], f"{on_x} * x"])
    model = FactorModel(dict(zip(names, processes, strict=True)), "x + y", intensity, rho=rho or 0)
    in_rate = np.array([name in "xy" for name in names], float)
    in_intensity = np.array([on_x, 0, *[1] * len(names[2:])])
    if d.one_of(False, False, True):
        t = d.wide(1, 12)
        survival = partial(affine.discounts, processes, in_intensity, correlations=matrix)
        return survival_case(tol, model, t, partial(summed_zeros, Bond(t), survival))
    bond = straight_bond(d, d.one_of(None, MarketValue(d.even(0, 0.7))))
    zeros = partial(affine.discounts, processes, in_rate + loss(bond) * in_intensity, correlations=matrix)
    return Case(tol, (bond, model), partial(summed_zeros, bond, zeros))


def calls_on_dates(d):
    """Three factors with one mean reversion, whose sum is one factor."""
    tol, kappa, first, recovery = d.tol(1e-6), d.wide(0.08, 0.6), d.whole(1, 4), MarketValue(d.even(0, 0.6))
    processes = {name: gaussian(d, kappa) for name in "xyh"}
    matrix, rho = correlations(d, "xyh", [True] * 3)
    weights = np.array([1, 1, 1 - recovery.share])
    x0, _, theta, sigma = np.array([process.arguments()[0] for process in processes.values()]).T * weights
    total = Vasicek(x0.sum(), kappa, theta.sum(), math.sqrt(sigma @ matrix @ sigma))
    maturity, coupon = first + d.whole(2, 5), float(total.theta) + d.even(-0.003, 0.01)
    bond = Bond(maturity, coupon, 1, recovery, calls=[Call(t, 1) for t in range(first, maturity)])
    return Case(tol, (bond, FactorModel(processes, "x + y", "h", rho=rho)), partial(called_yearly, total, bond))


def quadratic_zeros(factor, on_square, on_level, constant, times, rtol):
    return np.exp(-constant * times) * affine.quadratic_discounts(factor, on_square, on_level, times, rtol)


def quadratic_intensity(d):
    tol, rate, least = d.tol(1e-8), d.even(0, 0.06), d.one_of(0, d.wide(0.001, 0.02))
    x = Vasicek(d.even(-0.1, 0.3), d.wide(0.05, 1), d.even(0, 0.25), d.wide(0.02, 0.15))
    model = FactorModel({"x": x}, rate, f"{least} + x ** 2")
    bond = straight_bond(d, d.one_of(None, MarketValue(d.even(0, 0.7))))
    zeros = partial(quadratic_zeros, x, loss(bond), 0, rate + loss(bond) * least)
    return Case(tol, (bond, model), partial(summed_zeros, bond, zeros))


def recovery_of_the_state(d):
    """It falls as the intensity rises, and stays between 0 and 1 for ten deviations."""
    tol, level, fall, kappa = d.tol(1e-8), d.even(0.45, 0.7), d.even(0.5, 3.5), d.wide(0.2, 1)
    intensity = Vasicek(d.even(0.02, 0.06), kappa, d.even(0.02, 0.06), d.even(0.002, 0.006) * math.sqrt(2 * kappa))
    share = f"{level} - {fall} * p"
    if d.one_of(False, True):
        bond, rate = straight_bond(d, MarketValue(share)), d.even(0, 0.06)
        zeros = partial(quadratic_zeros, intensity, fall, 1 - level, rate)
        return Case(tol, (bond, FactorModel({"h": intensity}, rate, "h")), partial(summed_zeros, bond, zeros))
    bond = Bond(d.wide(1, 12), recovery=FaceValue(share))
    model = IntensityModel(markets.rate(d), intensity, markets.correlation(d))
    claim = Claim(bond.maturity, 1, at_default=claims.FallingRecovery(level, fall))
    return Case(tol, (bond, model), partial(claims.claim_value, claim, model))


def variance(d):
    """2κθ / σ² is from 0.7 to 4."""
    kappa, theta = d.wide(0.7, 3), d.wide(0.02, 0.12)
    return CIR(theta * d.wide(0.6, 1.6), kappa, theta, math.sqrt(2 * kappa * theta / d.wide(0.7, 4)))


def heston_firm(d):
    tol, t, w, distance = d.tol(1e-7), d.wide(1, 10), variance(d), d.wide(0.2, 1)
    firm = CoupledDiffusion(math.exp(distance), 0, "sqrt(w) * v", POSITIVE)
    model = FactorModel({"v": firm, "w": w}, 0, barriers={"v": 1})
    return survival_case(tol, model, t, partial(factors.heston_survival, distance, w, t))


def heston_call(d):
    t, w, rho, rate = d.wide(0.5, 4), variance(d), d.even(-0.8, 0.3), d.one_of(d.even(0, 0.06), gaussian(d))
    strike = math.exp(d.even(-1, 1) * math.sqrt(w.theta * t))
    processes = {"s": CoupledDiffusion(1, "r * s", "sqrt(w) * s", POSITIVE), "w": w}
    if isinstance(rate, Vasicek):
        tol, model = d.tol(1e-5), FactorModel(processes | {"r": rate}, "r", rho={("s", "w"): rho})
    else:
        tol, model = d.tol(1e-7), FactorModel(processes, rate, rho=rho)
    exact = partial(factors.heston_call, strike, w, rho, as_vasicek(rate), t)
    return Case(tol, (Claim(t, f"max(s - {strike}, 0)"), model), exact)


def barrier_and_intensity(d):
    """The intensity rises as the firm falls, and may have an independent factor too."""
    tol, t, rate, barrier = d.tol(1e-8), d.wide(1, 10), d.even(0, 0.06), d.even(40, 85)
    firm, level, power = FirmValue(FIRM_VALUE, d.wide(0.12, 0.45)), d.wide(0.005, 0.1), d.even(0.5, 2)
    model = FactorModel({"v": firm}, rate, f"{level} * ({barrier} / v) ** {power}", {"v": barrier})
    own = d.one_of(None, square_root(d))
    if own:
        model = replace(model, factors={"v": firm, "h": own}, intensity=f"h + {model.intensity}")

    def exact():
        distance = math.log(FIRM_VALUE / barrier)
        found = factors.collocated_survival(
            distance, rate, [firm.sigma], t, intensity=lambda x: level / np.exp(power * x)
        )
        return Reference(found.value * (affine.cir_discount(own, 1, t) if own else 1), found.accuracy)

    return survival_case(tol, model, t, exact)


def two_firms(d):
    """Each pays out so much that its logarithm has no drift, as in Zhou's model."""
    tol, t, rate, rho = d.tol(1e-7), d.wide(1, 10), d.even(0.02, 0.06), d.even(-0.7, 0.85)
    sigmas, levels = [d.wide(0.15, 0.4) for _ in "ab"], {name: d.even(35, 80) for name in "ab"}
    firms = {name: FirmValue(FIRM_VALUE, s, rate - s**2 / 2) for name, s in zip("ab", sigmas, strict=True)}
    distances = [math.log(FIRM_VALUE / levels[name]) / firms[name].sigma for name in "ab"]
    model = FactorModel(firms, rate, barriers=levels, rho=rho)
    return survival_case(tol, model, t, partial(barriers.survival_in_a_corner, *distances, rho, t))


def three_factor_convertible(d):
    tol, t, (_, rho) = d.tol(1e-6), d.even(1, 8), correlations(d, "srp", [True] * 3)
    stock = Stock(d.wide(0.55, 1.3), d.wide(0.15, 0.5), d.one_of(0, d.even(0, 0.04)))
    convertible, model = Convertible(Bond(t), 1, start=t), EquityModel(stock, gaussian(d), gaussian(d), rho=rho)
    return Case(tol, (convertible, model), partial(factors.zero_converted_at_maturity, convertible, model))


FAMILIES = [
    Family("factors: affine, three", partial(affine_model, names="xyh", tightest=1e-8), must_answer=True),
    Family("factors: affine, four", partial(affine_model, names="xyhg", tightest=1e-6), must_answer=True),
    Family("factors: three, calls on dates", calls_on_dates, must_answer=True),
    Family("factors: quadratic intensity", quadratic_intensity, must_answer=True),
    Family("factors: recovery of the state", recovery_of_the_state, must_answer=True),
    Family("factors: Heston firm", heston_firm, must_answer=True),
    Family("factors: Heston call", heston_call, must_answer=True),
    Family("factors: barrier and intensity", barrier_and_intensity, must_answer=True),
    Family("factors: two firms", two_firms, must_answer=True),
    Family("factors: convertible", three_factor_convertible, must_answer=True),
]
