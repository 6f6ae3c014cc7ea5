"""Ratings, regimes and contagion."""

import math
from functools import partial

import numpy as np

from validation.families import markets
from validation.families.case import Case, Family, survival_case
from validation.families.factors import FIRM_VALUE, POSITIVE, square_root, straight_bond, summed_zeros
from validation.records import (
    CIR,
    Bond,
    Call,
    Claim,
    CoupledDiffusion,
    FaceValue,
    FactorModel,
    MarketValue,
    MarkovChain,
)
from validation.references import chains, factors
from validation.references.schedule import loss

SLOW, FAST = (0.05, 3), (5, 100)
"""The ranges of the rate of leaving a regime, a year."""


def generator_of(rates):
    """From the rates of moving between states. The diagonal is ignored."""
    rates = rates - np.diag(np.diag(rates))
    return (rates - np.diag(rates.sum(axis=1))).tolist()


def ratings(d, count, speed=1):
    """Migration is mostly to a neighbour, and default grows likelier down the scale."""
    places = np.arange(count)
    rates = np.zeros((count + 1, count + 1))
    rates[:-1, :-1] = d.random.uniform(0.1, 0.8, (count, count)) * 0.2 ** abs(places - places[:, None])
    rates[:-1, -1] = np.geomspace(d.wide(1e-4, 5e-3), d.wide(0.03, 0.3), count)
    states = [f"R{place}" for place in places]
    return MarkovChain(d.one_of(*states), [*states, "D"], generator_of(rates), "D", speed)


def regimes(d, speeds):
    count = d.one_of(2, 2, 3)
    rates = np.array([[d.wide(*speeds) / (count - 1) for _ in range(count)] for _ in range(count)])
    states = ["calm", "stress", "crisis"][:count]
    return MarkovChain(states[0], states, generator_of(rates))


def by_state(chain, values):
    return dict(zip((state for state in chain.states if state != chain.default), values, strict=True))


def ratings_alone(d):
    """Survival, a bond, or a coupon that steps up on each downgrade."""
    tol, count, rate = d.tol(1e-8), d.one_of(2, 4, 7, 17), d.even(0.005, 0.07)
    chain = ratings(d, count, d.one_of(1, d.wide(0.3, 3)))
    model, kind = FactorModel({"rating": chain}, rate), d.one_of("survival", "bond", "step-up")
    if kind == "survival":
        t = d.maturity()
        return survival_case(tol, model, t, partial(chains.survival, chain, t))
    if kind == "bond":
        bond = straight_bond(d, d.one_of(None, FaceValue(d.share(0.7))))
        return Case(tol, (bond, model), partial(chains.straight_bond, bond, chain, rate))
    years, coupons = d.whole(1, 12), d.even(0.02, 0.06) + d.even(0.001, 0.005) * np.arange(count)
    claim = Claim(years, 1, [(t, by_state(chain, coupons.tolist())) for t in range(1, years + 1)])
    payments = [*((t, coupons) for t, _ in claim.payments), (years, 1)]
    return Case(tol, (claim, model), partial(chains.paid_by_rating, chain, rate, payments))


def random_clock(d):
    tol, t, chain = d.tol(1e-8), d.wide(0.5, 15), ratings(d, d.one_of(2, 4, 7), "m")
    clock = CIR(d.wide(0.4, 2.5), d.wide(0.2, 1.5), d.wide(0.7, 1.5), d.wide(0.15, 0.9))
    model = FactorModel({"m": clock, "rating": chain}, 0.03)
    return survival_case(tol, model, t, partial(chains.survival_on_a_clock, chain, clock, t))


def switching_rate(d, speeds):
    tol, chain, x0, kappa = d.tol(1e-8), regimes(d, speeds), d.even(0, 0.07), d.wide(0.05, 1)
    thetas = [d.even(0, 0.08) for _ in chain.states]
    sigmas = [d.wide(0.003, 0.025) for _ in chain.states]
    intensities = [d.wide(0.003, 0.12) for _ in chain.states]
    drifts = [f"{kappa} * ({theta} - r)" for theta in thetas]
    rate = CoupledDiffusion(x0, by_state(chain, drifts), by_state(chain, sigmas))
    model = FactorModel({"r": rate, "regime": chain}, "r", by_state(chain, intensities))
    bond = straight_bond(d, d.one_of(None, MarketValue(d.even(0, 0.7))))
    zeros = partial(chains.regime_zeros, chain.generator, x0, kappa, thetas, sigmas, loss(bond) * np.array(intensities))
    return Case(tol, (bond, model), partial(summed_zeros, bond, zeros))


def switching_firm(d):
    tol, t, chain = d.tol(1e-8), d.wide(1, 10), regimes(d, d.one_of(SLOW, FAST))
    rate, barrier, sigmas = d.even(0, 0.06), d.even(40, 80), [d.wide(0.15, 0.5) for _ in chain.states]
    firm = CoupledDiffusion(FIRM_VALUE, f"{rate} * v", by_state(chain, [f"{s} * v" for s in sigmas]), POSITIVE)
    model = FactorModel({"v": firm, "regime": chain}, rate, barriers={"v": barrier})
    distance = math.log(FIRM_VALUE / barrier)
    exact = partial(factors.collocated_survival, distance, rate, sigmas, t, generator=chain.generator)
    return survival_case(tol, model, t, exact)


def contagion(d):
    tol, t, other, before = d.tol(1e-8), d.wide(0.5, 15), square_root(d), d.wide(0.002, 0.04)
    after = before * d.wide(1.5, 30)
    chain = MarkovChain("alive", ["alive", "gone"], [[-1, 1], [0, 0]], speed="q")
    model = FactorModel({"q": other, "other": chain}, 0.03, by_state(chain, [before, after]))
    return survival_case(tol, model, t, partial(chains.survival_under_contagion, other, before, after, t))


def callable_under_ratings(d):
    tol, chain, rate, first = d.tol(1e-8), ratings(d, d.one_of(2, 4, 7)), markets.rate(d), d.whole(1, 5)
    coupon = rate.theta + d.even(0.005, 0.04)
    bond = Bond(first + d.whole(2, 7), coupon, calls=[Call(first, d.one_of(1, d.even(1, 1.03)))])
    model = FactorModel({"r": rate, "rating": chain}, "r")
    return Case(tol, (bond, model), partial(chains.callable_bond, bond, chain, rate))


FAMILIES = [
    Family("chains: ratings", ratings_alone, must_answer=True),
    Family("chains: random clock", random_clock, must_answer=True),
    Family("chains: switching rate", partial(switching_rate, speeds=SLOW), must_answer=True),
    Family("chains: fast switching", partial(switching_rate, speeds=FAST), must_answer=True),
    Family("chains: switching firm", switching_firm, must_answer=True),
    Family("chains: contagion", contagion, must_answer=True),
    Family("chains: callable", callable_under_ratings, must_answer=True),
]
