"""A value and its derivatives on one mesh.

The solve is differentiated by its adjoint. What it reads, the coefficients and amounts, is differentiated by moving
each number a little, which needs no solve, and works for users' own functions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdesolve.contracts.terms import EndsWith, Fixing, Terms
from pdesolve.contracts.worth import Worth
from pdesolve.derivatives.changes import Changes
from pdesolve.derivatives.moves import LINEAR, RATE_SIZE, SECOND_ORDER, Move, Moved, Stencil
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import INTENSITY
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.backward import Valuation
from pdesolve.valuation.pricer import Pricer
from pdesolve.valuation.scope import Variant


def has_adjoint(pricer: Pricer) -> bool:
    """Whether its solves can be reversed. If not, each derivative takes solves of its own, on the same mesh.

    Those that cannot have jumps, a hidden start or a chain alone; or a perpetual's tail, a coupon that is carried, or
    the boundary of another contract's rights.
    """
    dynamics, grid = pricer.plan.dynamics, pricer.plan.mesh.grid
    if dynamics.hides or any(factor.jumps for factor in dynamics.factors) or 0 < grid.discrete == len(grid.axes):
        return False
    nodes = pricer.compiled.worth.total.walk()
    return not any(isinstance(node, Fixing | EndsWith) or (isinstance(node, Terms) and node.cycle) for node in nodes)


def rate_stencil(pricer: Pricer) -> Stencil:
    """That for a move of a rate. The set-up is linear in it, but whole solves are not."""
    return LINEAR if has_adjoint(pricer) else SECOND_ORDER


class Gradients:
    """The derivatives of any contracts in some moves of the model, on one mesh."""

    def __init__(self, plan: Plan, moves: Sequence[Move]) -> None:
        self._unfitted, self._plan, self._moves = plan, with_fitted_rate(plan), moves
        self._plans: dict[Dynamics, Plan] = {}

    def of(self, pricer: Pricer, *own_moves: Move) -> tuple[Valuation, Array]:
        """The valuation, and the derivatives: in the model's moves, and then in some of the contract's own."""
        moves = [*self._moves, *own_moves]
        if not has_adjoint(pricer):
            own = pricer.valuation(self._plan)
            return own, np.array([found for move in moves for found in self._by_solving(pricer, own.value, move)])
        variants = [self._variant(pricer.compiled.worth, step) for move in moves for step in move.steps]
        changes, numbers = Changes(pricer.compiled, self._plan, variants), iter(range(len(variants)))
        found = [
            sum((weight * changes.by_time(next(numbers), move.edges) for weight in move.weights), np.zeros(1))
            for move in moves
        ]
        return changes.valuation, np.hstack(found)

    def _variant(self, value: Worth, step: Moved) -> Variant:
        if isinstance(step, Dynamics):
            return Variant(self._fitted(step).dynamics, {})
        pairs = zip(value.total.walk(), step.total.walk(), strict=True)
        return Variant(self._plan.dynamics, {id(own): other for own, other in pairs if own is not other})

    def _by_solving(self, pricer: Pricer, value: float, move: Move) -> list[float]:
        """The derivatives in one move, from a solve for each of its steps."""

        def derivative(steps: Sequence[Moved]) -> float:
            values = (
                pricer.value(self._fitted(step))
                if isinstance(step, Dynamics)
                else pricer.valuing(step).value(self._plan)
                for step in steps
            )
            return sum(weight * (moved - value) for moved, weight in zip(values, move.weights, strict=True))

        if not (len(move.edges) and move.confined):
            return [derivative(move.steps)]
        spans = zip([0.0, *move.edges], [*move.edges, np.inf], strict=True)
        return [
            derivative([move.confined(RATE_SIZE * offset, *span) for offset in SECOND_ORDER.offsets]) for span in spans
        ]

    def _fitted(self, model: Dynamics) -> Plan:
        """The plan for a neighbouring model. It shares this one's fit if it has the same rate."""
        if model not in self._plans:
            plan = self._unfitted.for_neighbour(model)
            if _has_rate_of(model, self._unfitted.dynamics):
                rate = replace(self._plan.dynamics.rate, bump=model.rate.bump)
                plan = plan.under(replace(model, rate=rate, target=None))
            self._plans[model] = with_fitted_rate(plan)
        return self._plans[model]


def _has_rate_of(model: Dynamics, own: Dynamics) -> bool:
    """Whether a model has another's very rate, with all that moves it, and is fitted to the same curve."""
    if not (model.target and model.target is own.target and model.rate.base is own.rate.base):
        return False
    needed = own.needs(own.rate.whole)
    same_rho = all(model.rho.get(pair) == own.rho.get(pair) for pair in {*model.rho, *own.rho} if pair <= needed)
    return (
        same_rho and INTENSITY not in needed and all(model.factor(f.name) is f for f in own.factors if f.name in needed)
    )
