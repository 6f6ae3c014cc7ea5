"""Laying a value's dates on a mesh, with all that goes on between them: the schedule of a backward march."""

import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Amount, Operation, Seen
from pdesolve.contracts.terms import AtDefault, Right, Running, Value
from pdesolve.dynamics.roles import INTENSITY
from pdesolve.engine.obstacles.stopping import bounded
from pdesolve.engine.program import Actions, Bounds, Pause, Phase, Schedule, Source
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.engine.steps import INSIDE, Flags, Steps
from pdesolve.engine.tables import UNBOUNDED
from pdesolve.forward.defaults import JUMPED
from pdesolve.forward.moves import dividends, ridge_jumps
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import CORRECTED, PLAIN, RECORD, SET, SET_DIRICHLET, Integers
from pdesolve.valuation.coupons import AtFixing
from pdesolve.valuation.dates import Dates, Event, covers
from pdesolve.valuation.fields import Combined, Extreme, Field, Fixed, Scattered, Triggered
from pdesolve.valuation.scope import Scope

_ON_TRIGGER = 1 - 1e-7  # a node that follows the trigger counts as at it


class Evaluate(Protocol):
    def __call__(
        self, amount: Amount, times: Array, scope: Scope, smoothing: int = PLAIN, *, throughout: bool = False
    ) -> Field | None:
        """An amount at some dates, or at moments `throughout` some stretches. None stands for 0."""


def exercised_for(right: Right | Event, times: Array, scope: Scope, evaluate: Evaluate, *, throughout: bool) -> Field:
    """What a right gives if it is used at some times. Below its trigger that is out of reach."""
    found = evaluate(right.amount, times, scope, throughout=throughout) or scope.constant(0.0, times)
    share = scope.seen("s", times) if right.trigger else None
    return Triggered(found, share, right.trigger * _ON_TRIGGER) if share and right.trigger else found


class Scheduler:
    """The schedule for a value's dates on the mesh of a scope."""

    def __init__(self, value: Value, dates: Dates, scope: Scope, evaluate: Evaluate) -> None:
        self._terms, self._dates, self._windows, self._scope = value.terms, dates, dates.windows, scope
        self._plan, self._evaluate, self._defaults = scope.plan, evaluate, scope.discounting.default
        self._at_barrier = self._defaults and bool(self._plan.dynamics.barriers)

    def schedule(self, steps: Steps, final: Field | None, before_rights: bool) -> tuple[Schedule, int]:
        """The schedule from some `final` values, and the number of its actions that record the values."""
        windows, dates, plan = self._windows, self._dates, self._plan
        opening = [Actions(SET, windows.tops, final)] if final else []
        rights = [self._right(event) for event in dates.rights]
        if self._at_barrier:  # a firm in default has no rights
            now = self._paid(AtDefault, windows.knots[windows.recorded], PLAIN, throughout=False)
            rights += [self._at_barriers_now(now)] if rights or now else []
        before, after = opening + self._payments(dates.forfeited), self._payments(dates.due)
        before, after = (before, rights + after) if before_rights else (before + rights, after)
        source, bounds, going_on = None, None, windows.continues.nonzero()[0]
        if steps.count:
            source, (bounds, openings) = self._source(steps), self._bounds(steps)
            after += openings
            if self._at_barrier:
                values = self._at_barriers(windows.knots[going_on] - INSIDE)
                after.append(Actions(SET_DIRICHLET, going_on, values, phase=Phase.JUST_BEFORE))
        actions, pauses = [*before, Actions(RECORD, windows.recorded, None), *after], self._pauses(going_on)
        equation, decay = plan.equation(self._scope.loss(self._terms))
        grid, scheme = plan.mesh.grid, plan.mesh.scheme
        return Schedule(equation, grid, scheme, steps, decay, actions, pauses, source, bounds), len(before)

    def _payments(self, events: Sequence[Event]) -> list[Actions]:
        fields = ((event, self._evaluate(event.amount, event.times, self._scope, event.smoothing)) for event in events)
        return [Actions(event.kind, event.knots, field) for event, field in fields if field]

    def _right(self, event: Event) -> Actions:
        amounts = exercised_for(event, event.times, self._scope, self._evaluate, throughout=False)
        return Actions(event.kind, event.knots, amounts, event.smoothing)

    def _pauses(self, going_on: Integers) -> list[Pause]:
        plan, knots = self._plan, self._windows.knots
        pauses = [
            Pause(k, m.backward, m.forward, Phase.JUST_AFTER) for k, m in dividends(plan, knots, self._dates.after)
        ]
        for event in self._dates.fixings if self._scope.discounting.coupon else ():
            rates = self._evaluate(event.amount, event.times, self._scope, event.smoothing)
            for row, knot in enumerate(event.knots.tolist()):
                move = AtFixing(plan.mesh.grid.axes[0], rates or self._scope.constant(0.0, event.times), row)
                pauses.append(Pause(knot, move.backward, move.forward, Phase.JUST_AFTER))
        return pauses + ridge_jumps(plan, knots, going_on)

    def _bounds(self, steps: Steps) -> tuple[Bounds | None, list[Actions]]:
        if not self._dates.periods:
            return None, []
        ends, (calls, others) = self._windows.ends[steps.stretches], _by_side(self._dates.periods)
        is_open = {
            right: self._dates.is_open(right, steps.middles, ends) & ~steps.brief for right in self._dates.periods
        }
        never = np.zeros(steps.count, dtype=bool)
        upper, lower = (
            functools.reduce(np.logical_or, map(is_open.__getitem__, side), never) for side in (calls, others)
        )
        if not (upper | lower).any():
            return None, []

        def tables(times: Array, of_steps: Integers) -> tuple[Field | None, Field | None]:
            chosen = {right: flags[of_steps] for right, flags in is_open.items()}
            floor, ceiling = self._best(others, times, 1, chosen), self._best(calls, times, -1, chosen)
            return floor, Extreme(floor, ceiling) if floor and ceiling else ceiling

        return bounded(steps, lower, upper, tables)

    def _best(self, rights: Sequence[Right], times: Array, sign: int, is_open: dict[Right, Flags]) -> Field | None:
        """The best for their owner of some rights that run throughout periods."""
        fields: list[Field] = []
        for right in rights:
            if (chosen := is_open[right]).any():
                found = exercised_for(right, times[chosen], self._scope, self._evaluate, throughout=True)
                fields.append(
                    found if chosen.all() else Scattered(found, chosen, -sign * UNBOUNDED, self._scope.dimensions)
                )
        return functools.reduce(lambda a, b: Extreme(a, b, sign), fields) if fields else None

    def _paid(
        self, kind: type[Running | AtDefault], times: Array, smoothing: int, *, throughout: bool = True
    ) -> Field | None:
        items = (item for item in self._terms.items if isinstance(item, kind))
        return _sum(
            [self._evaluate(item.amount, times, self._scope, smoothing, throughout=throughout) for item in items]
        )

    def _at_barriers(self, times: Array) -> Field:
        """The value on a barrier. A firm is seen drifting there, so a right without notice is used in time."""
        value = self._paid(AtDefault, times, PLAIN) or self._scope.constant(0.0, times)
        is_open = {right: covers(right, times) for right in self._instant_rights}
        for rights, sign in zip(_by_side(self._instant_rights), (-1, 1), strict=True):
            if best := self._best(rights, times, sign, is_open):
                value = Extreme(value, best, sign)
        return value

    def _at_barriers_now(self, paid: Field | None) -> Actions:
        """That value where it is recorded: its limit from inside, unless the firm is in default today."""
        knots = self._windows.recorded
        if self._instant_rights and all(factor.x0 for factor in self._plan.dynamics.barriers):
            paid = self._at_barriers(self._windows.knots[knots] + INSIDE)
        return Actions(SET_DIRICHLET, knots, paid or self._scope.constant(0.0, knots))

    @cached_property
    def _instant_rights(self) -> list[Right]:
        return [right for right in self._dates.periods if not right.notice]

    def _source(self, steps: Steps) -> Source | None:
        """What is paid a year: running payments, and those at default times the rate at which it comes unforeseen.

        The engine lands a jump across the barrier on it, so that pays only what is beyond the barrier's value.
        """
        scope, kinds = self._scope, (Running, AtDefault) if self._defaults else (Running,)
        amounts = [item.amount for item in self._terms.items if isinstance(item, kinds)]
        amounts += [right.amount for right in self._instant_rights if self._at_barrier]
        if not amounts:
            return None
        steady = all(map(scope.is_steady, [*amounts, Seen(INTENSITY)]))
        times, rows = steps.rows(steady)
        parts = [self._paid(Running, times, CORRECTED)]
        if self._defaults and (intensity := scope.seen(INTENSITY, times)):
            parts.append(_product(intensity, self._paid(AtDefault, times, CORRECTED)))
        if self._at_barrier and (jumping := scope.seen(JUMPED, times)):
            paid = self._paid(AtDefault, times, PLAIN) or scope.constant(0.0, times)
            parts.append(_product(jumping, Combined(Operation.DIFFERENCE, paid, self._at_barriers(times))))
        source = self._with_barriers(_sum(parts), steps, times, steady) if self._at_barrier else _sum(parts)
        return Source(source, rows) if source else None

    def _with_barriers(self, source: Field | None, steps: Steps, times: Array, steady: bool) -> Field | None:
        """On a barrier, the source is the rate at which its value changes."""
        scope = self._scope
        mask = dirichlet_mask(self._plan.equation(1.0)[0], self._plan.mesh.grid)
        inside = _product(scope.constant(1 - mask, times), source)
        if steady:
            return inside
        starts, ends = steps.inner_ends
        change = Combined(Operation.DIFFERENCE, self._at_barriers(ends), self._at_barriers(starts))
        rate = Combined(Operation.RATIO, change, Fixed(scope.by_time(starts - ends)))
        return _sum([inside, _product(rate, scope.constant(mask, times))])


def _by_side(rights: Sequence[Right]) -> tuple[list[Right], list[Right]]:
    """The issuer's rights, and the holder's."""
    return [right for right in rights if right.kind == "call"], [right for right in rights if right.kind != "call"]


def _product(first: Field, second: Field | None) -> Field | None:
    return second and Combined(Operation.PRODUCT, first, second)


def _sum(fields: Sequence[Field | None]) -> Field | None:
    present = [field for field in fields if field]
    return functools.reduce(functools.partial(Combined, Operation.SUM), present) if present else None
