"""The inputs of a fitted model, as directions in which to differentiate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from grids.lazy import cached_property
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import bumped
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.dynamics import Dynamics, Target
from pdesolve.models.model import FittedRate, Model, dynamics_of, unfitted
from pdesolve.models.processes import Process
from pdesolve.valuation.gradients import (
    FIRST_ORDER,
    SECOND_ORDER,
    Direction,
    along,
    has_adjoint,
    in_credit,
    in_rate,
)
from pdesolve.valuation.induction import is_scaled
from pdesolve.valuation.parameters import Parameter, parameters_of
from pdesolve.valuation.quotes import Quote

_FIRST_ORDER_FROM = 1e-6  # tol; one step then leaves a truncation error of a tenth of the limit at most
_CURVE_STEP, _RATE_SIZE = 1e-7, 0.05
_ADJOINT_COST = 3.0  # solves


class Inputs:
    """The parameters of a fitted model, the inputs of its curve, and its quotes."""

    def __init__(self, model: Model, curve: Piecewise | None, quotes: Sequence[Quote], tol: float) -> None:
        self.model, self.curve, self.quotes, self.tol = model, curve, quotes, tol
        self.horizon = max((quote.terms.maturity for quote in quotes), default=1.0)
        self._dynamics = dynamics_of(model, self.horizon)
        self.parameters = [parameter for parameter in parameters_of(model) if self._is_free(parameter)]
        self.count = len(self.parameters) + (len(curve.times) if curve else 0)
        self._scaled_rate = curve is not None and isinstance(model.rate, FittedRate) and model.rate.by == "scale"

    def directions(self, plan: Plan) -> list[Direction]:
        """Those of the parameters, the curve, and the intensity's shifts."""
        own, horizon = plan.dynamics, plan.mesh.timeline.knots[-1]
        stencil = FIRST_ORDER if self.tol >= _FIRST_ORDER_FROM and has_adjoint(own) else SECOND_ORDER

        def moved(parameter: Parameter, step: float) -> Dynamics:
            dynamics = dynamics_of(parameter.moved(step), horizon)
            if own.target and not parameter.name.startswith("rate"):  # so that the rate's fit can be shared
                return replace(dynamics, factors=(own.factors[0], *dynamics.factors[1:]), target=own.target)
            return dynamics

        def is_delicate(name: str) -> bool:
            """A start moves among the nodes. On the fine line of a free boundary, a rate's fit has much rounding."""
            refits = own.target is not None and name.startswith("rate") and plan.mesh.uneven and len(own.factors) == 1
            return refits or name.endswith(("x0", "barrier"))

        found = [
            along(partial(moved, p), p.size, SECOND_ORDER if is_delicate(p.name) else stencil) for p in self.parameters
        ]
        if self.curve and self._scaled_rate:  # a scale is not linear in the curve, so each input is fitted again
            for i in range(len(self.curve.times)):
                found.append(along(partial(self._with_curve, own, i), _RATE_SIZE, SECOND_ORDER))
        elif self.curve:
            found.append(in_rate(own, np.array(self.curve.breaks)))
        if self.quotes:
            maturities = np.sort([quote.terms.maturity for quote in self.quotes])
            found.append(in_credit(own, maturities[:-1], scaled=is_scaled(own)))
        return found

    def in_order(self, derivatives: Array) -> Array:
        """From the derivatives in the directions, those in the parameters, the curve's inputs and the shifts."""
        found, first = derivatives[: self.count + len(self.quotes)].copy(), len(self.parameters)
        if self.curve and not self._scaled_rate:  # a fitted rate's shift moves just as the forward rates do
            found[first : self.count] = self._forwards_by_input @ found[first : self.count]
        return found

    def cost(self, plan: Plan) -> float:
        """The solves on each level."""
        return _ADJOINT_COST if has_adjoint(plan.dynamics) else 1 + (self.count + len(self.quotes)) / 2

    def truncation(self, directions: Sequence[Direction]) -> float:
        """The relative error of the differences in the set-up."""
        return max((direction.truncation for direction in directions), default=0.0)

    @cached_property
    def _forwards_by_input(self) -> Array:
        assert self.curve
        moved = np.array([bumped(self.curve, i, _CURVE_STEP).values for i in range(len(self.curve.times))])
        return np.asarray((moved - self.curve.values) / _CURVE_STEP)

    def _with_curve(self, dynamics: Dynamics, index: int, step: float) -> Dynamics:
        assert self.curve
        return replace(dynamics, target=Target(bumped(self.curve, index, step), True))

    def _is_free(self, parameter: Parameter) -> bool:
        """Whether the fit leaves a parameter in the model, and a small move of it leaves a model of the same kind."""
        replaced = {"rate": self.curve is not None, "intensity": bool(self.quotes)}.get(parameter.name, False)
        if replaced and not isinstance(unfitted(getattr(self.model, parameter.name)), Process):
            return False
        if parameter.name == "rho":
            return len(self._dynamics.factors) == 2
        if "p" in self._dynamics.variables and "jumps" not in parameter.name:  # nothing else can change its kind
            return True
        try:
            return _kind(dynamics_of(parameter.moved(1e-6 * parameter.size), self.horizon)) == _kind(self._dynamics)
        except InputError:  # it is at the top of its range
            return True


def _kind(dynamics: Dynamics) -> list[tuple[object, ...]]:
    return [
        (f.absorbing, f.absorbing and f.x0 == 0 and not f.hidden, type(f.hidden), f.jumps is None)
        for f in dynamics.factors
    ]
