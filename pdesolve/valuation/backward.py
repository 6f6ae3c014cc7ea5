"""The value of one contract over the whole grid, by backward solves: one for each value of terms within it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Amount, Formula, Known, OfState, Operation, Seen, is_kinked
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Value
from pdesolve.contracts.worth import Worth
from pdesolve.engine.adjoint import TapedMarch
from pdesolve.engine.march import March
from pdesolve.engine.program import Schedule
from pdesolve.engine.tables import plane_shape
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import PLAIN
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.fields import Combined, Extreme, Field, Fixed, Interpolated, Notched, Recorded, Sampling
from pdesolve.valuation.rate_fit import with_fitted_rate
from pdesolve.valuation.scheduling import Scheduler
from pdesolve.valuation.scope import Discounting, Scope, Variant
from pdesolve.valuation.start import Start
from pdesolve.valuation.windows import Windows

NOW = np.zeros(1)

_SMOOTH_STEPS = 0.22
"""A short solve with no kink, one of many, takes this share of the steps of a mean stretch. That is one step up to the
third level and more from then on, so that even the shortest refinement sees their error."""
_ON_BOUND = 1e-9


class Solve(NamedTuple):
    """What a march found, and what is needed to reverse it."""

    schedule: Schedule
    taped: TapedMarch | None
    group: int
    field: Recorded
    value: Value
    scope: Scope


class Valuation:
    """A contract on one mesh. `value` is for a unit of face, and `values` is over the grid.

    With `variants`, the solves are taped, so that they can be reversed.
    """

    def __init__(self, worth: Worth, plan: Plan, variants: Sequence[Variant] = ()) -> None:
        self.plan, self._variants, self._worth = with_fitted_rate(plan), variants, worth
        self._scopes: dict[Discounting, Scope] = {}
        self.solves: list[Solve] = []
        """Each comes after all whose values it reads."""
        self.scope = self._scope(Discounting())
        self.parts = [self.field(amount, NOW, self.scope) for amount in (*worth.safe, worth.at_risk)]
        rows = [part.rows(slice(None))[0] for part in self.parts if part]
        self._at_risk, self._start = rows[-1], Start(self.plan)
        self.values: Array = sum(rows[:-1], rows[-1]).reshape(plan.mesh.grid.shape)
        self.value = self._start.mean(self.values) + self._beside_exercise()

    @property
    def mass(self) -> Array:
        """The probability on each node of the plane today."""
        return self._start.mass.reshape(plane_shape(self.plan.mesh.grid))

    @property
    def default_loss(self) -> float:
        """The value less what a default now would leave."""
        terms = self._worth.at_risk.terms
        paid = (self.field(item.amount, NOW, self.scope) for item in terms.items if isinstance(item, AtDefault))
        left = sum(float((self.mass * field.rows(slice(None))[0]).sum()) for field in paid if field)
        return terms.loss * float(np.vdot(self.mass, self._at_risk)) - left

    def field(
        self, amount: Amount, times: Array, scope: Scope, smoothing: int = PLAIN, *, throughout: bool = False
    ) -> Field | None:
        """An amount at some dates, or at moments `throughout` some stretches. None stands for 0."""
        match amount:
            case Known():
                return scope.known(amount, times)
            case Seen(name):
                return scope.seen(name, times)
            case OfState():
                return scope.of_state(amount, times, smoothing)
            case Value() if throughout:
                timeline = self.plan.mesh.timeline
                sampling = Sampling(np.array(timeline.knots), timeline.counts, times)
                return Interpolated(self.solve(amount, sampling.times, scope, sampled=True).field, sampling)
            case Value():
                return self.solve(amount, times, scope).field
        assert isinstance(amount, Formula)
        operation, first = amount.operation, self.field(amount.first, times, scope, smoothing, throughout=throughout)
        if first is None and operation in (Operation.PRODUCT, Operation.RATIO):
            return None
        second = self.field(amount.second, times, scope, smoothing, throughout=throughout)
        if second is None and operation is not Operation.GREATER:
            return None if operation is Operation.PRODUCT else first
        first, second = (field or Fixed.repeating(0.0, len(times)) for field in (first, second))
        if operation is Operation.GREATER:
            notched = throughout and smoothing == PLAIN and self.plan.mesh.level % 3 == 0
            return (Notched if notched else Extreme)(first, second, 1, smoothing, times)
        return Combined(operation, first, second)

    def solve(
        self, value: Value, times: Array, outer: Scope, *, sampled: bool = False, before_rights: bool = False
    ) -> Solve:
        """March for the value of some terms at some times."""
        scope, terms = self._scope(outer.discounting.within(value)), value.terms
        ends = np.minimum(value.until(times), terms.maturity).tolist() if value.until else [terms.maturity] * len(times)
        short = sampled and value.until is not None and not value.until.steady
        smooth = short and not (terms.rights or scope.plan.dynamics.default.foreseen or any(
            is_kinked(amount) for amount in (value.final, *(item.amount for item in terms.items)) if amount
        ))  # fmt: skip
        timeline = self.plan.mesh.timeline
        steps = _SMOOTH_STEPS * timeline.steps / len(timeline.counts) if smooth else None
        windows = Windows(timeline, tuple(times.tolist()), tuple(ends), steps)
        schedule, group = Scheduler(value, windows, scope, self.field).schedule(before_rights)
        taped = TapedMarch(schedule) if self._variants else None
        march = taped or March(schedule)
        march.finish()
        turned = len(scope.plan.sides) == 1 and len(outer.plan.sides) == 2
        found = Recorded(march.records[group], windows.order, turned)
        self.solves.append(Solve(schedule, taped, group, found, value, scope))
        return self.solves[-1]

    def _scope(self, discounting: Discounting) -> Scope:
        if discounting not in self._scopes:
            self._scopes[discounting] = Scope(self.plan, self._variants, discounting)
        return self._scopes[discounting]

    def _beside_exercise(self) -> float:
        """The mean distance from the bound of the nodes about a start that is exercised.

        Such a start may not be exercised on a finer grid, and the levels so far would all agree on a wrong value.
        Adding this lets the refinement see that, and it vanishes once the neighbours are exercised too.
        """
        schedule = self.solves[-1].schedule
        if not (schedule.bounds and schedule.bounds.sides[-1] and schedule.steps.knots[-1] <= SAME_TIME):
            return 0.0
        row, column = np.unravel_index(self.mass.argmax(), self.mass.shape)
        for table in filter(None, schedule.bounds.tables):
            gaps = self._at_risk - table.rows(schedule.bounds.rows[-1:] + 1)[0]
            if abs(gaps[row, column]) < _ON_BOUND:
                return float(gaps[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].mean())
        return 0.0
