"""The value of one contract over the whole grid, by backward solves: one for each value of terms within it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from grids import Grid
from pdesolve.contracts.amounts import Amount, AtYield, Formula, Known, OfState, OnlyOn, Operation, Seen, is_kinked
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Cycle, EndsWith, Value
from pdesolve.contracts.worth import Worth
from pdesolve.dynamics.roles import Role
from pdesolve.engine.adjoint import TapedMarch
from pdesolve.engine.march import March
from pdesolve.engine.memory import Shape
from pdesolve.engine.obstacles.contact import LEAST_CONTACT_ERROR, contact_error, resting_boundaries
from pdesolve.engine.program import Schedule
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.start import Start
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import CORRECTED, PLAIN
from pdesolve.meshing.planning import Plan
from pdesolve.refinement.stationary import fixed_point, unpinned_error
from pdesolve.valuation.dates import Dates
from pdesolve.valuation.exercise import Exercise
from pdesolve.valuation.fields import Combined, Discounted, Extreme, Field, Fixed, Recorded
from pdesolve.valuation.sampling import Interpolated, Resampled, Sampling, coarser
from pdesolve.valuation.scheduling import Scheduler
from pdesolve.valuation.scope import Discounting, Roles, Scope, Variant
from pdesolve.valuation.windows import Windows

NOW = np.zeros(1)

_SMOOTH_STEPS = 0.22
"""A short solve with no kink, one of many, takes this share of the steps of a mean stretch. That is one step up to the
third level and more from then on, so that even the shortest refinement sees their error."""
_FEW_WEEKS = 0.3  # years
_STATIONARY_STEPS = 8
"""To a cycle that has no dates. On a line with no explicit term or discount, any number has the same fixed point."""


@dataclass(eq=False)
class Compiled:
    """All that the solves of a contract share from mesh to mesh."""

    worth: Worth
    precision: float
    """To which the tail of a perpetual is found."""
    roles: Roles = field(default_factory=Roles)
    _dates: dict[tuple[Value, bytes, bytes, bool], Dates] = field(default_factory=dict)

    def dates(self, value: Value, times: Array, ends: Array, scope: Scope) -> Dates:
        """The events of a value that is wanted at some times, each up to an end."""
        dynamics, terms = scope.plan.dynamics, value.terms
        at_barrier = scope.discounting.default and bool(dynamics.barriers)
        if (key := (value, times.tobytes(), ends.tobytes(), at_barrier)) not in self._dates:
            notices = {right.notice for right in terms.rights if right.notice and value.until}
            windows = Windows(scope.plan.mesh.timeline, times, ends, sorted(notices))
            dividends = np.array(sorted(t for factor in dynamics.factors for t, _ in factor.dividends))
            self._dates[key] = Dates(value, windows, dividends, at_barrier, bool(value.final or terms.cycle))
        return self._dates[key]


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

    def __init__(self, compiled: Compiled, plan: Plan, variants: Sequence[Variant] = ()) -> None:
        self.plan, self._variants, self._compiled = with_fitted_rate(plan), variants, compiled
        self._scopes: dict[tuple[Discounting, Shape], Scope] = {}
        self._tails: dict[tuple[Value, Scope], Field] = {}
        self.solves: list[Solve] = []
        """Each comes after all whose values it reads."""
        self.tail_error = 0.0
        """What the fixed points of perpetuals may be out by."""
        self.resting_boundaries: list[float] = []
        """Where a perpetual's values on a line leave their bounds, if they have no dates and so stand still."""
        self.scope, worth = self._scope(Discounting(), plan.mesh.grid), compiled.worth
        self.parts = [self.field(amount, NOW, self.scope) for amount in (*worth.safe, worth.at_risk)]
        rows = [part.rows(slice(None))[0] for part in self.parts if part]
        self._at_risk, self._last, self.start = rows[-1], self.solves[-1].schedule, Start(self.plan)
        self.values, shape = sum(rows[:-1], rows[-1]), plan.mesh.grid.shape
        self.values = self.values if self.values.shape == shape else np.broadcast_to(self.values, shape)
        self.value = self.start.mean(self.values)

    @property
    def default_loss(self) -> float:
        """The value less what a default now would leave."""
        terms, dynamics = self._compiled.worth.at_risk.terms, self.plan.dynamics
        paid = (self.field(item.amount, NOW, self.scope) for item in terms.items if isinstance(item, AtDefault))
        left = sum(self.start.mean(field.rows(slice(None))[0]) for field in paid if field)
        loss = self.scope.loss(terms)
        return (dynamics.today(loss) if isinstance(loss, Role) else loss) * self.start.mean(self._at_risk) - left

    @property
    def hidden_error(self) -> float:
        """What no change from mesh to mesh can show: that of a tail, and of a start that rests on a bound."""
        bounds, point = self._last.bounds, [np.array([x]) for x in self.plan.dynamics.start]
        if not (bounds and bounds.sides[-1] and self._last.steps.knots[-1] <= SAME_TIME):
            return self.tail_error
        gaps = [self._at_risk - table.rows(bounds.rows[-1:] + 1)[0] for table in bounds.tables if table]
        dynamics, step = self.plan.dynamics, float(self._last.steps.lengths[-1])
        travel = [step * dynamics.today(factor.drift) for factor in dynamics.factors]
        errors = [float(contact_error(self.plan.mesh.grid, gap, point, travel)[0]) for gap in gaps]
        is_forced = len(errors) == 2 and all(errors)  # the two bounds meet, so the value is not in doubt
        return self.tail_error + (LEAST_CONTACT_ERROR if is_forced else sum(errors))

    def field(
        self, amount: Amount, times: Array, scope: Scope, smoothing: int = PLAIN, *, throughout: bool = False
    ) -> Field | None:
        """An amount at some dates, or at moments `throughout` some stretches. None stands for 0."""
        match amount:
            case OnlyOn() if throughout:
                return None
            case Known():
                return scope.known(amount, times)
            case Seen(name):
                return scope.seen(name, times)
            case OfState():
                return scope.of_state(amount, times, smoothing)
            case Value() | AtYield() if throughout:
                return self._throughout(amount, times, scope)
            case Value() | AtYield():
                return self._on_dates(amount, times, scope)
        assert isinstance(amount, Formula)
        operation, first = amount.operation, self.field(amount.first, times, scope, smoothing, throughout=throughout)
        if first is None and operation in (Operation.PRODUCT, Operation.RATIO):
            return None
        second = self.field(amount.second, times, scope, smoothing, throughout=throughout)
        if second is None and operation is not Operation.GREATER:
            return None if operation is Operation.PRODUCT else first
        first, second = (field or scope.constant(0.0, times) for field in (first, second))
        if operation is not Operation.GREATER:
            return Combined(operation, first, second)
        probes_kink = throughout and smoothing == PLAIN and self.plan.mesh.level % 3 == 0
        return Extreme(first, second, 1, smoothing, times, scope.plan.mesh.grid.discrete, probes_kink)

    def solve(
        self, value: Value, times: Array, outer: Scope, *, sampled: bool = False, before_rights: bool = False
    ) -> Solve:
        """March for the value of some terms at some times."""
        scope, terms = self._scope(outer.discounting.within(value), outer.whole.mesh.grid), value.terms
        ends = np.minimum(value.until(times), terms.maturity) if value.until else np.full(len(times), terms.maturity)
        final = None
        if terms.cycle and not value.until:
            final, (times, ends) = self._tail(value, scope, terms.cycle), _within_cycle(times, terms.cycle)
        dates = self._compiled.dates(value, times, ends, scope)
        if value.final:
            tops = dates.windows.knots[dates.windows.tops]
            final = self.field(value.final, tops, scope, CORRECTED) or scope.constant(0.0, tops)
        timeline, is_short = self.plan.mesh.timeline, sampled and _is_short_and_smooth(value, scope)
        each = _SMOOTH_STEPS * timeline.steps / len(timeline.counts) if is_short else None
        schedule, group = self._schedule(value, dates, scope, final, each, before_rights)
        taped = TapedMarch(schedule) if self._variants else None
        march = taped or March(schedule)
        march.finish()
        axes = [name in scope.plan.dynamics.names for name in outer.plan.dynamics.names]
        found = Solve(schedule, taped, group, Recorded(march.records[group], dates.windows.order, axes), value, scope)
        self.solves.append(found)
        return found

    def _on_dates(self, amount: Value | AtYield, times: Array, scope: Scope, *, sampled: bool = False) -> Field:
        if isinstance(amount, Value):
            return self.solve(amount, times, scope, sampled=sampled).field
        return Discounted(amount, self.field(amount.rate, times, scope) or scope.constant(0.0, times), times)

    def _throughout(self, amount: Value | AtYield, times: Array, scope: Scope) -> Field:
        """From solves at a few of the times, and on a few of the nodes if that will do."""
        sampling, inner = Sampling(self.plan.mesh.timeline, times), scope
        if isinstance(amount, Value) and _is_nearly_linear(amount, times, scope):
            inner = self._scope(scope.discounting, coarser(scope.whole.mesh.grid))
        found = Interpolated(self._on_dates(amount, sampling.times, inner, sampled=True), sampling)
        return found if inner is scope else Resampled(found, inner.plan.mesh.grid, scope.plan.mesh.grid)

    def _schedule(
        self, value: Value, dates: Dates, scope: Scope, final: Field | None, each: float | None, before_rights: bool
    ) -> tuple[Schedule, int]:
        """The schedule of one march, perhaps of so many steps to `each` window, and the group that records."""
        steps = dates.windows.steps(self.plan.mesh, dates.kinked, each)
        schedule, group = Scheduler(value, dates, scope, self.field).schedule(steps, final, before_rights)
        for item in value.terms.items:
            if isinstance(item, EndsWith):
                schedule = Exercise(item.amount, scope, self).ending(schedule, value.terms.maturity)
        return schedule, group

    def _tail(self, value: Value, scope: Scope, cycle: Cycle) -> Field:
        """A perpetual's values at the start of its cycle, before any rights: those that a cycle's solve gives back."""
        if (value, scope) not in self._tails:
            dates = self._compiled.dates(value, np.array([cycle.start]), np.array([cycle.start + cycle.length]), scope)
            final = Fixed(np.zeros((1, *scope.plan.mesh.grid.shape)))
            equation, decay = scope.plan.equation(scope.loss(value.terms))
            is_exact = scope.plan.mesh.dimensions == 1 and not (decay or equation.couplings or equation.has_jumps)
            each = _STATIONARY_STEPS if cycle.undated and is_exact else None
            schedule, group = self._schedule(value, dates, scope, final, each, True)
            schedule = _tabulated(schedule, final)

            def once_round(values: Array) -> Array:
                final.table[0] = values
                march = March(replace(schedule))
                march.finish()
                return np.asarray(march.records[group][0])

            values, error = fixed_point(
                once_round, final.table[0].copy(), Start(scope.plan).mean, self._compiled.precision
            )
            self._tails[value, scope], self.tail_error = Fixed(values[None]), self.tail_error + error
            if cycle.undated and schedule.bounds and values.ndim == 1:
                for table in filter(None, schedule.bounds.tables):
                    resting = resting_boundaries(schedule.grid.axes[0].nodes, values, table.rows(slice(0, 1))[0])
                    self.resting_boundaries += [each.place for each in resting]
                    self.tail_error += unpinned_error(scope.plan.mesh, resting)
        return self._tails[value, scope]

    def _scope(self, discounting: Discounting, grid: Grid) -> Scope:
        if (key := (discounting, grid.shape)) not in self._scopes:
            plan = self.plan if grid is self.plan.mesh.grid else self.plan.on(self.plan.mesh.over(grid))
            self._scopes[key] = Scope(plan, self._variants, discounting, self._compiled.roles)
        return self._scopes[key]


def _tabulated(schedule: Schedule, final: Field) -> Schedule:
    """The schedule with its amounts worked out once, but for the `final` values and those of each step."""
    actions = list(schedule.actions)
    for k, group in enumerate(actions):
        if group.amounts and group.amounts is not final:
            actions[k] = group._replace(amounts=Fixed(group.amounts.rows(slice(None))))
    source = schedule.source
    if source and source.rows[-1] < len(schedule.steps.knots):
        source = source._replace(table=Fixed(source.table.rows(slice(None))))
    return replace(schedule, actions=actions, source=source)


def _within_cycle(times: Array, cycle: Cycle) -> tuple[Array, Array]:
    """The same times in the first cycle or before it, and for each the end from which a march reaches them all."""
    cycles = np.maximum(np.floor((times - cycle.start + SAME_TIME) / cycle.length), 0)
    times = times - cycles * cycle.length
    end = cycle.start + (cycle.length if times.max() > cycle.start - SAME_TIME else 0.0)
    return times, np.full(len(times), end)


def _is_short_and_smooth(value: Value, scope: Scope) -> bool:
    """Whether each time has a short window of its own, in which the values have no kink."""
    if not value.until or value.until.steady or value.terms.rights or scope.plan.dynamics.barriers:
        return False
    return not any(
        is_kinked(amount) for amount in (value.final, *(item.amount for item in value.terms.items)) if amount
    )


def _is_nearly_linear(value: Value, times: Array, scope: Scope) -> bool:
    """Whether a value is so near to a straight line in each factor that it needs few nodes, as that of a
    notice is. Its third derivatives are those of a discount over a few weeks."""
    if not (value.until and _is_short_and_smooth(value, scope)):
        return False
    is_plain = sum(isinstance(node, Value | AtYield) for node in value.walk()) == 1
    return is_plain and bool((value.until(times) - times).max() < _FEW_WEEKS)
