"""Ratings, regimes and contagion. A chain of ratings has default as its last state."""

import numpy as np
from scipy.linalg import expm

from validation.records import IntensityModel
from validation.references import ROUNDING, Reference, at_two_orders, panels
from validation.references.affine import cir_discount, solved
from validation.references.gaussian import Exponentials, TwoFactors, duration
from validation.references.schedule import Schedule, recovered

RISKLESS = (1, 0)


def _living(chain):
    """The generator among the states that are not default, and the index of the start."""
    return np.array(chain.generator)[:-1, :-1], chain.states.index(chain.x0)


def survival(chain, t):
    generator, start = _living(chain)
    return Reference(float(expm(chain.speed * t * generator)[start].sum()), ROUNDING)


def paid_by_rating(chain, rate, payments, at_default=0):
    """The value of (time, amounts by rating) payments, and of a sum that is paid at a default before the last."""
    generator, start = _living(chain)
    discounted = chain.speed * generator - rate * np.eye(len(generator))
    value = sum(expm(t * discounted)[start] @ (amounts * np.ones(len(generator))) for t, amounts in payments)
    flows = np.linalg.solve(discounted, -chain.speed * generator.sum(axis=1))
    value += at_default * (expm(payments[-1][0] * discounted) @ flows - flows)[start]
    return Reference(float(value), ROUNDING)


def straight_bond(bond, chain, rate):
    schedule = Schedule(bond)
    payments = [*zip(schedule.times, schedule.amounts, strict=True), (bond.maturity, 1)]
    return paid_by_rating(chain, rate, payments, recovered(bond))


def survival_on_a_clock(chain, clock, t):
    """Lando (1998): each eigenvalue of the generator meets the Laplace transform of the CIR clock."""
    generator, start = _living(chain)
    values, vectors = np.linalg.eig(generator)
    amounts = vectors[start] * np.linalg.solve(vectors, np.ones(len(values)))
    value = amounts @ cir_discount(clock, -values, t)
    return Reference(float(value.real), ROUNDING * float(np.linalg.cond(vectors)))


def regime_zeros(generator, x0, kappa, thetas, sigmas, spreads, times, rtol):
    """Under a Vasicek rate whose level, volatility and spread switch, a zero is a(t) exp(−B(t) r), with a by regime.

    The start is in the first regime.
    """
    generator, thetas, sigmas, spreads = map(np.array, (generator, thetas, sigmas, spreads))

    def slope(t, a):
        b = duration(kappa, t)
        return generator @ a + ((sigmas * b) ** 2 / 2 - kappa * thetas * b - spreads) * a

    return solved(slope, np.ones(len(thetas)), times, rtol)[0] * np.exp(-duration(kappa, times) * x0)


def survival_under_contagion(other, before, after, t):
    """Jarrow and Yu (2001): the intensity steps from `before` to `after` when a name with a CIR intensity defaults."""

    def value_at(order):
        (times,), (weights,) = panels([0, t], order)
        alive = cir_discount(other, 1, times) * np.exp(-before * times - after * (t - times))
        return np.exp(-after * t) + (after - before) * weights @ alive

    return at_two_orders(value_at, 32)


def callable_bond(bond, chain, rate):
    """One call on a coupon date, no recovery, and an independent Vasicek rate: an option on a bond for each rating."""
    (generator, start), (call,), schedule = _living(chain), bond.calls, Schedule(bond)
    factors = TwoFactors(IntensityModel(rate, 0))

    def remainders(t):
        times, amounts = schedule.between(t, bond.maturity)
        amounts = amounts + (times == times[-1])
        alive = np.array([expm(chain.speed * (u - t) * generator).sum(axis=1) for u in times])
        return [factors.zeros(RISKLESS, times - t).scaled(amounts * by_time) for by_time in alive.T]

    def value_at(order):
        savings = [remainder - Exponentials.constant(call.price) for remainder in remainders(call.time)]
        options = [factors.option(saving, RISKLESS, call.time, order) for saving in savings]
        return remainders(0)[start](factors.x0) - expm(chain.speed * call.time * generator)[start] @ options

    return at_two_orders(value_at)
