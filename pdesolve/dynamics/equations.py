"""From a model's dynamics to the equation of a claim that pays nothing at default."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import INTENSITY, ONE, SHORT_RATE, ZERO, Number, Rate, Role, State, composed, fixed
from pdesolve.engine.equation import Coupling, Equation, Motion, Sides
from pdesolve.engine.program import Decay
from pdesolve.engine.tables import Times

_ROUNDING = 1e-13

Loss = float | Role
"""The share of the intensity that discounts: default takes this much of a claim's value."""


def equation_of(dynamics: Dynamics, loss: Loss, sides: Mapping[str, Sides], monotone: bool) -> Equation:
    """The equation, without the part of the discount rate that `decay_of` has.

    Dynamics that differ only in that part, as those of a fit or of a spread do, get the very same equation.
    """
    own: object = dynamics, loss
    if not _reads_rates(dynamics, loss):
        rates = [(weight, r.base, r.scale, r.additive) for weight, r in _discounting(dynamics, loss) if r.base]
        own = dynamics.factors, dynamics.migration and loss, dynamics.found_breaks, *rates, *dynamics.rho.items()
    key = own, monotone, *map(sides.get, dynamics.names)
    return dynamics.once(key, lambda: _equation(dynamics, loss, sides, monotone))


def _reads_rates(dynamics: Dynamics, loss: Loss) -> bool:
    """Whether the equation has all of the short rate or the intensity, with their shifts."""
    if dynamics.barriers or isinstance(loss, Role):
        return True
    roles = [rate.base for rate in (dynamics.rate, dynamics.intensity) if rate and rate.base]
    roles += [role for factor in dynamics.factors for role in factor.roles]
    return any(SHORT_RATE in role.reads or INTENSITY in role.reads for role in roles)


def _equation(dynamics: Dynamics, loss: Loss, sides: Mapping[str, Sides], monotone: bool) -> Equation:
    discount = _discount_terms(dynamics, loss)
    moving = [factor for factor in dynamics.factors if not factor.switching]
    switching = [factor.switching for factor in dynamics.factors if factor.switching]
    pairs = combinations(enumerate(dynamics.factors), 2)
    return Equation(
        tuple(_motion(dynamics, factor, sides[factor.name], monotone) for factor in moving),
        tuple(map(dynamics.on_nodes, discount)),
        tuple((i, j, rho) for (i, a), (j, b) in pairs if (rho := _correlation(dynamics, a, b))),
        tuple(Coupling(dynamics.on_nodes(each.speed.whole), each.matrix, bool(each.states)) for each in switching),
        (
            *(dynamics.breaks if _reads_rates(dynamics, loss) else dynamics.breaks_of_factors),
            *(t for role in discount for t in role.breaks),
        ),
        separable=not (dynamics.barriers or dynamics.leans)
        and all(dynamics.read_by(*factor.roles) <= {factor.name} for factor in dynamics.factors)
        and all(len(dynamics.read_by(role)) <= 1 for role in discount),
    )


def decay_of(dynamics: Dynamics, loss: Loss) -> Decay | None:
    """The part of the discount rate that depends on time alone.

    Beside a barrier that is left in the equation, since the barrier's own value must not decay.
    """
    rates = _discounting(dynamics, loss)
    flat = dynamics.spread + sum(weight * rate.bump for weight, rate in rates)
    curves = tuple((weight, rate.shift) for weight, rate in rates if rate.shift is not ZERO)
    return Decay(flat, curves) if (curves or flat) and not dynamics.barriers else None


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


def grid_roles(dynamics: Dynamics, factor: Factor) -> tuple[Role, Role]:
    """The drift and the volatility of a factor's place on the grid, whose nodes may lean or move."""
    if factor.lean:
        other, slope = dynamics.factor(factor.lean.on), factor.lean.slope
        vol_left = math.sqrt(max(_covariance(dynamics, factor, factor), 0.0))
        drift_left = composed(lambda own, theirs: own - slope * theirs, factor.drift, other.drift)
        factor = replace(factor, drift=drift_left, vol=fixed(vol_left))
    if not (factor.ridge or factor.path):
        return factor.drift, factor.vol

    def drift(t: Times, state: State) -> Number:
        return (factor.drift(t, state) - factor.carried(t, state[factor.name])) / factor.stretch(t)

    def vol(t: Times, state: State) -> Number:
        return factor.vol(t, state) / factor.stretch(t)

    moving_drift = replace(factor.drift, function=drift, reads=factor.drift.reads | {factor.name})
    return moving_drift, replace(factor.vol, function=vol, reads=factor.vol.reads | {factor.name})


def _correlation(dynamics: Dynamics, first: Factor, second: Factor) -> float:
    """That of two factors' places on the grid."""
    if not (first.lean or second.lean):
        return dynamics.correlation(first.name, second.name)
    vols = math.prod(dynamics.today(grid_roles(dynamics, f)[1]) if f.lean else 1.0 for f in (first, second))
    rho = _covariance(dynamics, first, second) / vols if vols else 0.0
    return rho if abs(rho) > _ROUNDING else 0.0


def _covariance(dynamics: Dynamics, first: Factor, second: Factor) -> float:
    """That of the shocks of two axes. One that leans has constant volatilities, and any other counts with one of 1."""

    def loadings(factor: Factor) -> list[tuple[str, float]]:
        if not factor.lean:
            return [(factor.name, 1.0)]
        other = dynamics.factor(factor.lean.on)
        return [(factor.name, dynamics.today(factor.vol)), (other.name, -factor.lean.slope * dynamics.today(other.vol))]

    pairs = product(loadings(first), loadings(second))
    return sum(x * y * dynamics.correlation(a, b) for (a, x), (b, y) in pairs)


def _motion(dynamics: Dynamics, factor: Factor, sides: Sides, monotone: bool) -> Motion:
    drift, vol = map(dynamics.on_nodes, grid_roles(dynamics, factor))
    return Motion(drift, vol, sides, factor.jumps, monotone and factor.absorbing)
