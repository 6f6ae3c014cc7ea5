"""From a model's dynamics to the equation of a claim that pays nothing at default."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from pdesolve.engine.equation import Coupling, Equation, Motion, Sides
from pdesolve.engine.program import Decay
from pdesolve.engine.tables import Times
from pdesolve.inputs.checks import Array
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.factors import Factor
from pdesolve.models.roles import INTENSITY, ONE, SHORT_RATE, ZERO, Number, Rate, Role, State, composed, fixed

Loss = float | Role
"""The share of the intensity that discounts: default takes this much of a claim's value."""


def equation_of(dynamics: Dynamics, loss: Loss, sides: Mapping[str, Sides], monotone: bool) -> Equation:
    """The equation, without the part of the discount rate that `decay_of` has."""
    discount = _discount_terms(dynamics, loss)
    moving = [factor for factor in dynamics.factors if not factor.switching]
    switching = [factor.switching for factor in dynamics.factors if factor.switching]
    roles = [*discount, *(role for factor in dynamics.factors for role in factor.roles)]
    reads_rates = dynamics.barriers or isinstance(loss, Role) or dynamics.read_by(*roles) & {SHORT_RATE, INTENSITY}
    pairs = combinations(enumerate(dynamics.names), 2)
    return Equation(
        tuple(_motion(dynamics, factor, sides[factor.name], monotone) for factor in moving),
        tuple(map(dynamics.on_nodes, discount)),
        tuple((i, j, rho) for (i, a), (j, b) in pairs if (rho := dynamics.rho.get(frozenset((a, b))))),
        tuple(Coupling(dynamics.on_nodes(each.speed.whole), each.matrix, bool(each.states)) for each in switching),
        (
            *(dynamics.breaks if reads_rates else dynamics.breaks_of_factors),
            *(t for role in discount for t in role.breaks),
        ),
        separable=not dynamics.barriers
        and all(dynamics.read_by(*factor.roles) <= {factor.name} for factor in dynamics.factors)
        and all(len(dynamics.read_by(role)) <= 1 for role in discount),
    )


def decay_of(dynamics: Dynamics, loss: Loss) -> Decay | None:
    """The integral of the part of the discount rate that depends on time alone.

    Beside a barrier that is left in the equation, since the barrier's own value must not decay.
    """
    rates = _discounting(dynamics, loss)
    flat = dynamics.spread + sum(weight * rate.bump for weight, rate in rates)
    curves = [(weight, rate.shift) for weight, rate in rates if rate.shift is not ZERO]
    if dynamics.barriers or not (curves or flat):
        return None

    def integral(t: Array) -> Array:
        return sum((weight * curve.integral(t) for weight, curve in curves), flat * t)

    return integral


def parts_of(dynamics: Dynamics, rate: Rate) -> list[Role]:
    """Some roles whose sum is the base of a rate: one for each factor, if it is additive."""
    base, names = rate.base, [name for name in dynamics.names if name in rate.reads]
    if base is None or not rate.additive:
        return [base] if base else []

    def part(name: str) -> Role:
        along, x0, share = dynamics.along(base, name), dynamics.factor(name).x0, 1 - 1 / len(names)
        return replace(base, function=lambda t, x: along(t, x[name]) - share * along(t, x0), reads=frozenset([name]))

    return list(map(part, names))


def _discounting(dynamics: Dynamics, loss: Loss) -> list[tuple[float, Rate]]:
    """The rates that discount in a fixed proportion, with that."""
    rates = [(1.0, dynamics.rate)] if dynamics.discounts else []
    return [*rates, (loss, dynamics.intensity)] if dynamics.intensity and loss and isinstance(loss, float) else rates


def _discount_terms(dynamics: Dynamics, loss: Loss) -> list[Role]:
    terms = [term for weight, rate in _discounting(dynamics, loss) for term in _weighted(dynamics, weight, rate)]
    if isinstance(loss, Role):
        terms.append(composed(np.multiply, loss, dynamics.derived[INTENSITY]))
    elif loss and dynamics.migration:
        terms.append(composed(np.multiply, fixed(loss), dynamics.causes[dynamics.migration.name]))
    return [*terms, fixed(dynamics.spread)] if dynamics.barriers and dynamics.spread else terms


def _weighted(dynamics: Dynamics, weight: float, rate: Rate) -> Iterator[Role]:
    """The terms of one rate that the equation has."""
    terms = list(map(rate.scaled, parts_of(dynamics, rate)))
    if dynamics.barriers and (rate.bump or rate.shift is not ZERO):
        terms.append(replace(rate, base=None, scale=ONE).whole)
    return (term if weight == 1 else composed(np.multiply, fixed(weight), term) for term in terms)


def grid_roles(factor: Factor) -> tuple[Role, Role]:
    """The drift and the volatility of a factor's place on the grid, whose nodes may move."""
    if not (factor.ridge or factor.path):
        return factor.drift, factor.vol

    def drift(t: Times, state: State) -> Number:
        return (factor.drift(t, state) - factor.carried(t, state[factor.name])) / factor.stretch(t)

    def vol(t: Times, state: State) -> Number:
        return factor.vol(t, state) / factor.stretch(t)

    moving_drift = replace(factor.drift, function=drift, reads=factor.drift.reads | {factor.name})
    return moving_drift, replace(factor.vol, function=vol, reads=factor.vol.reads | {factor.name})


def _motion(dynamics: Dynamics, factor: Factor, sides: Sides, monotone: bool) -> Motion:
    drift, vol = map(dynamics.on_nodes, grid_roles(factor))
    return Motion(drift, vol, sides, factor.jumps, monotone and factor.absorbing)
