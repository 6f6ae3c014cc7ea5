"""The inputs of a fitted model, as moves in which to differentiate."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.cds import CDS
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import bumped
from pdesolve.derivatives.gradients import has_adjoint, rate_stencil
from pdesolve.derivatives.moves import FIRST_ORDER, SECOND_ORDER, Move, along, in_fitted_credit, in_rate
from pdesolve.derivatives.parameters import Parameter, parameters_of
from pdesolve.dynamics.dynamics import Dynamics, Target
from pdesolve.forward.quotes import Quote
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.model import Model, dynamics_of
from pdesolve.valuation.pricer import Pricer

_FIRST_ORDER_FROM = 1e-6  # tol; one step then leaves a truncation error of a tenth of the limit at most
_CURVE_STEP, _CURVE_SIZE = 2e-6, 0.05
_ADJOINT_COST = 3.0  # solves


class Inputs:
    """The parameters of a fitted model, the inputs of its curve, the recovery of its quotes, and those quotes."""

    def __init__(self, model: Model, curve: Piecewise | None, quotes: Sequence[Quote], tol: float) -> None:
        self.model, self.curve, self.quotes, self.tol = model, curve, quotes, tol
        self._horizon = max((quote.terms.maturity for quote in quotes), default=1.0)
        self._dynamics = dynamics_of(model, self._horizon)
        self.parameters = [parameter for parameter in parameters_of(model) if self._is_free(parameter)]
        self.has_swaps = any(isinstance(quote.contract, CDS) for quote in quotes)
        self._of_model = len(self.parameters) + (len(curve.times) if curve else 0)
        self.count = self._of_model + self.has_swaps
        """Of all but the quotes."""
        self._scaled_rate = curve is not None and bool(self._dynamics.target and self._dynamics.target.scaled)

    def moves(self, pricer: Pricer) -> list[Move]:
        """Those of the parameters, the curve, and what the fit to the quotes chose."""
        plan, own, horizon = pricer.plan, pricer.plan.dynamics, pricer.plan.mesh.timeline.knots[-1]
        stencil = FIRST_ORDER if self.tol >= _FIRST_ORDER_FROM and has_adjoint(pricer) else SECOND_ORDER
        of_rate = {"rate", *own.needs(own.rate.whole)}

        def moved(parameter: Parameter, step: float) -> Dynamics:
            dynamics = plan.adapted(dynamics_of(parameter.moved(step), horizon))
            if own.target and parameter.name.partition(".")[0] not in of_rate:  # so that the rate's fit can be shared
                kept = dynamics.changed(*(factor for factor in own.factors if factor.name in of_rate))
                return replace(kept, rate=own.rate, target=own.target)
            return dynamics

        def is_delicate(name: str) -> bool:
            """A start moves among the nodes. On the fine line of a free boundary, a rate's fit has much rounding."""
            refits = own.target and name.partition(".")[0] in of_rate and plan.mesh.irregular and len(own.factors) == 1
            return bool(refits) or name.endswith(("x0", "barrier")) or name.startswith("barriers.")

        found = [
            along(partial(moved, p), p.size, SECOND_ORDER if is_delicate(p.name) else stencil) for p in self.parameters
        ]
        if self.curve and self._scaled_rate:  # a scale is not linear in the curve, so each input is fitted again
            found += [
                along(partial(self._with_curve, own, i), _CURVE_SIZE, SECOND_ORDER)
                for i in range(len(self.curve.times))
            ]
        elif self.curve:
            found.append(in_rate(own, rate_stencil(pricer), np.array(self.curve.breaks)))
        if self.quotes:
            maturities = np.sort([quote.terms.maturity for quote in self.quotes])
            found.append(in_fitted_credit(own, rate_stencil(pricer), maturities[:-1]))
        return found

    def in_order(self, derivatives: Array, by_recovery: float = 0.0) -> Array:
        """From the derivatives in the moves and in the swaps' recovery, those in the inputs and then in the fit."""
        found, first = derivatives[: self._of_model + len(self.quotes)].copy(), len(self.parameters)
        if self.curve and not self._scaled_rate:  # a fitted rate's shift moves just as the forward rates do
            found[first : self._of_model] = self._forwards_by_input @ found[first : self._of_model]
        return np.insert(found, self._of_model, by_recovery) if self.has_swaps else found

    def cost(self, pricer: Pricer) -> float:
        """The solves on each level."""
        return _ADJOINT_COST if has_adjoint(pricer) else 1 + (self.count + len(self.quotes)) / 2

    @cached_property
    def _forwards_by_input(self) -> Array:
        assert self.curve
        inputs = range(len(self.curve.times))
        up, down = (np.array([bumped(self.curve, i, way * _CURVE_STEP).values for i in inputs]) for way in (1, -1))
        return np.asarray((up - down) / (2 * _CURVE_STEP))

    def _with_curve(self, dynamics: Dynamics, index: int, step: float) -> Dynamics:
        assert self.curve
        return replace(dynamics, target=Target(bumped(self.curve, index, step), True))

    def _is_free(self, parameter: Parameter) -> bool:
        """Whether the fit leaves a parameter in the model, and a small move of it leaves a model of the same kind."""
        own, name = self._dynamics, parameter.name
        fitted = {"rate": self.curve is not None and not own.rate.reads}
        if self.quotes:
            fitted[f"{own.migration.name}.speed" if own.migration else "intensity"] = not (
                own.credit and own.credit.reads
            )
        if fitted.get(name):
            return False
        for way in (1, -1):
            try:
                moved = parameter.moved(way * SECOND_ORDER.offsets[-1] * parameter.size)
                return not (own.barriers or "jumps" in name) or _kind(dynamics_of(moved, self._horizon)) == _kind(own)
            except InputError as error:
                reason = error
        warnings.warn(f"{name} can be moved neither up nor down, so it has no derivative: {reason}", stacklevel=4)
        return False


def _kind(dynamics: Dynamics) -> list[tuple[object, ...]]:
    return [
        (f.absorbing, f.absorbing and f.x0 == 0 and not f.hidden, type(f.hidden), f.jumps is None)
        for f in dynamics.factors
    ]
