"""From terms to the schedule of a backward march.

At each knot, going back: what a right would replace is paid, the rights are used, the value is recorded, and what is
due whatever is decided is paid.
"""

import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Amount, Known, OfState, Operation, Seen, is_kinked, leaves
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Payment, Right, Running, Value
from pdesolve.engine.operator import wall_mask
from pdesolve.engine.program import Actions, Bounds, Schedule, Source
from pdesolve.engine.steps import INSIDE, Flags, Steps
from pdesolve.engine.stopping import bounded
from pdesolve.engine.tables import UNBOUNDED
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import is_steady
from pdesolve.kernels.layout import ADD, AT_LEAST, AT_MOST, AVERAGED, CORRECTED, PLAIN, RECORD, SET, SET_WALLS
from pdesolve.valuation.fields import Combined, Extreme, Field, Fixed, Scattered, Triggered
from pdesolve.valuation.moves import pauses
from pdesolve.valuation.scope import Scope
from pdesolve.valuation.windows import Windows

_ORDER = {"call": 0, "put": 1, "conversion": 2}
"""The holder has the last word."""
_ON_TRIGGER = 1 - 1e-7  # a node that follows the trigger counts as at it


class Evaluate(Protocol):
    def __call__(
        self, amount: Amount, times: Array, scope: Scope, smoothing: int = PLAIN, *, throughout: bool = False
    ) -> Field | None:
        """An amount at some dates, or at moments `throughout` some stretches. None stands for 0."""


def exercised_for(right: Right, times: Array, scope: Scope, evaluate: Evaluate, *, throughout: bool) -> Field:
    """What a right gives if it is used at some times. Below its trigger that is out of reach."""
    found = evaluate(right.amount, times, scope, throughout=throughout) or Fixed.repeating(0.0, len(times))
    share = scope.seen("s", times) if right.trigger else None
    return Triggered(found, share, right.trigger * _ON_TRIGGER) if share and right.trigger else found


class Scheduler:
    """The schedule for the value of some terms over some windows."""

    def __init__(self, value: Value, windows: Windows, scope: Scope, evaluate: Evaluate) -> None:
        self._value, self._windows, self._scope, self._evaluate = value, windows, scope, evaluate
        self._plan, self._terms = scope.plan, value.terms
        self._defaults = scope.discounting.default
        self._walled = self._defaults and self._plan.dynamics.default.foreseen
        self._rights = sorted(value.terms.rights, key=lambda right: _ORDER[right.kind])
        self._kinked = np.zeros(len(windows.knots), dtype=bool)

    def schedule(self, before_rights: bool = False) -> tuple[Schedule, int]:
        """The schedule, and the number of the actions that record the values, after the rights or before."""
        windows, plan = self._windows, self._plan
        before, rights, after = self._opening() + self._payments(True), self._dated_rights(), self._payments(False)
        if self._walled:  # a firm in default has no rights
            now = self._paid(AtDefault, windows.knots[windows.recorded], PLAIN, throughout=False)
            if rights or now:
                rights.append(self._walls_now(now))
        before, after = (before, rights + after) if before_rights else (before + rights, after)
        for right in self._rights:
            if len(right.periods):  # the bound, or the barrier's value, may jump at either end
                self._kinked[windows.at(right.periods[:, 1])[0]] = True
                self._kinked[windows.at(right.periods[:, 0])[0]] |= self._walled
        steps = windows.steps(self._kinked, plan.mesh.scheme.damping)
        source, bounds, going_on = None, None, windows.continues.nonzero()[0]
        if steps.count:
            source, (bounds, openings) = self._source(steps), self._bounds(steps)
            after += openings
            if self._walled:
                after.append(Actions(SET_WALLS, going_on, self._wall(windows.knots[going_on] - INSIDE), late=True))
        actions = [*before, Actions(RECORD, windows.recorded, None), *after]
        loss, moves = self._scope.discounting.loss(self._terms), pauses(plan, windows.knots, going_on)
        equation, decay = plan.equation(loss), plan.dynamics.decay(loss)
        schedule = Schedule(
            equation, plan.mesh.grid, plan.mesh.scheme, steps, False, decay, actions, moves, source, bounds
        )
        return schedule, len(before)

    def _opening(self) -> list[Actions]:
        windows, final = self._windows, self._value.final
        if self._walled or (final and is_kinked(final)):
            self._kinked[windows.tops] = True
        if final is None:  # there is one window, and values start at 0
            return []
        amounts = self._evaluate(final, windows.knots[windows.tops], self._scope, CORRECTED)
        return [Actions(SET, windows.tops, amounts or Fixed.repeating(0.0, len(windows.tops)))]

    def _payments(self, forfeited: bool) -> list[Actions]:
        found, windows = [], self._windows
        for item in self._terms.items:
            if isinstance(item, Payment) and item.forfeited == forfeited:
                knots, times = windows.at(item.times)
                if not forfeited:
                    due = windows.continues[knots]
                    knots, times = knots[due], times[due]
                elif self._value.final:
                    due = ~np.isin(knots, windows.tops)
                    knots, times = knots[due], times[due]
                if len(knots) and (amounts := self._evaluate(item.amount, times, self._scope, self._smoothing(times))):
                    found.append(Actions(ADD, knots, amounts))
                    if self._walled or is_kinked(item.amount):
                        self._kinked[knots] = True
        return found

    def _dated_rights(self) -> list[Actions]:
        found = []
        for right in self._rights:
            knots, times = self._windows.at(right.dates) if len(right.dates) else ((), np.empty(0))
            if not len(knots):
                continue
            self._kinked[knots] = True
            kind, today = AT_MOST if right.kind == "call" else AT_LEAST, times <= SAME_TIME
            for chosen, smoothing in ((~today, self._smoothing(times)), (today, PLAIN)):
                if chosen.any():
                    amounts = exercised_for(right, times[chosen], self._scope, self._evaluate, throughout=False)
                    found.append(Actions(kind, np.asarray(knots)[chosen], amounts, smoothing))
        return found

    def _smoothing(self, times: Array) -> int:
        """A correction that overshoots would be cut off by a bound that goes on holding."""
        if any(_covers(right, times - INSIDE).any() for right in self._rights):
            return AVERAGED
        return CORRECTED

    def _bounds(self, steps: Steps) -> tuple[Bounds | None, list[Actions]]:
        periods = [right for right in self._rights if len(right.periods)]
        if not periods:
            return None, []
        calls, others = _by_side(periods)
        upper, lower = (_any_covers(rights, steps.middles) & ~steps.brief for rights in (calls, others))
        if not (upper | lower).any():
            return None, []

        def tables(times: Array) -> tuple[Field | None, Field | None]:
            floor, ceiling = self._best(others, times, 1), self._best(calls, times, -1)
            return floor, Extreme(floor, ceiling) if floor and ceiling else ceiling

        return bounded(steps, lower, upper, tables)

    def _best(self, rights: Sequence[Right], times: Array, sign: int) -> Field | None:
        """The best for their owner of some rights that run throughout periods."""
        fields: list[Field] = []
        for right in rights:
            if (chosen := _covers(right, times)).any():
                found = exercised_for(right, times[chosen], self._scope, self._evaluate, throughout=True)
                fields.append(found if chosen.all() else Scattered(found, chosen, -sign * UNBOUNDED))
        return functools.reduce(lambda a, b: Extreme(a, b, sign), fields) if fields else None

    def _paid(
        self, kind: type[Running | AtDefault], times: Array, smoothing: int, *, throughout: bool = True
    ) -> Field | None:
        items = (item for item in self._terms.items if isinstance(item, kind))
        return _sum(
            [self._evaluate(item.amount, times, self._scope, smoothing, throughout=throughout) for item in items]
        )

    def _wall(self, times: Array) -> Field:
        """A firm that drifts to the barrier is seen coming, so a right without notice is used in time."""
        value = self._paid(AtDefault, times, PLAIN) or Fixed.repeating(0.0, len(times))
        for rights, sign in zip(_by_side(self._instant_rights), (-1, 1), strict=True):
            if best := self._best(rights, times, sign):
                value = Extreme(value, best, sign)
        return value

    def _walls_now(self, paid: Field | None) -> Actions:
        """The barrier's value where it is recorded: its limit from inside, unless the firm is in default today."""
        knots = self._windows.recorded
        if self._instant_rights and self._plan.dynamics.start[-1]:
            paid = self._wall(self._windows.knots[knots] + INSIDE)
        return Actions(SET_WALLS, knots, paid or Fixed.repeating(0.0, len(knots)))

    @cached_property
    def _instant_rights(self) -> list[Right]:
        return [right for right in self._rights if len(right.periods) and not right.notice]

    def _source(self, steps: Steps) -> Source | None:
        """What is paid a year: running payments, and those at default times the rate at which it comes unforeseen.

        The engine lands a jump across the barrier on it, so this pays only what is beyond the barrier's value.
        """
        kinds = (Running, AtDefault) if self._defaults else (Running,)
        amounts = [item.amount for item in self._terms.items if isinstance(item, kinds)]
        amounts += [right.amount for right in self._instant_rights if self._walled]
        if not amounts:
            return None
        steady = all(self._is_steady(amount) for amount in [*amounts, Seen("surprise")])
        times, rows = steps.rows(steady)
        surprise = self._scope.seen("surprise", times) if self._defaults else None
        at_default = surprise and self._paid(AtDefault, times, PLAIN if self._walled else CORRECTED)
        if surprise and self._walled:
            at_default = Combined(
                Operation.DIFFERENCE, at_default or Fixed.repeating(0.0, len(times)), self._wall(times)
            )
        unforeseen = surprise and at_default and Combined(Operation.PRODUCT, surprise, at_default)
        source = _sum([self._paid(Running, times, CORRECTED), unforeseen])
        if self._walled:
            source = self._with_walls(source, steps, len(times), steady)
        return Source(source, rows) if source else None

    def _with_walls(self, source: Field | None, steps: Steps, count: int, steady: bool) -> Field | None:
        """On the barrier, the source is the rate at which its value changes."""
        mask = wall_mask(self._plan.equation(1.0), self._plan.mesh.grid)
        inside = source and Combined(Operation.PRODUCT, source, Fixed.repeating(1 - mask[0], count))
        if steady:
            return inside
        starts, ends = steps.inner_ends
        change = Combined(Operation.DIFFERENCE, self._wall(ends), self._wall(starts))
        rate = Combined(Operation.RATIO, change, Fixed((starts - ends).reshape(-1, 1, 1)))
        return _sum([inside, Combined(Operation.PRODUCT, rate, Fixed.repeating(mask[0], count))])

    def _is_steady(self, amount: Amount) -> bool:
        dynamics = self._plan.dynamics
        for part in leaves(amount):
            match part:
                case Value():
                    return False
                case Known() if not part.steady:
                    return False
                case OfState() if not dynamics.steady or (part.timed and not is_steady(part.function)):
                    return False
                case Seen(name) if not (dynamics.steady_intensity if name == "surprise" else dynamics.steady):
                    return False
        return True


def _by_side(rights: Sequence[Right]) -> tuple[list[Right], list[Right]]:
    """The issuer's rights, and the holder's."""
    return [right for right in rights if right.kind == "call"], [right for right in rights if right.kind != "call"]


def _covers(right: Right, times: Array) -> Flags:
    """Whether each time is within one of the right's periods."""
    return np.asarray(right.periods.ravel().searchsorted(times + SAME_TIME) % 2 == 1)


def _any_covers(rights: Sequence[Right], times: Array) -> Flags:
    return functools.reduce(
        np.logical_or, (_covers(right, times) for right in rights), np.zeros(len(times), dtype=bool)
    )


def _sum(fields: Sequence[Field | None]) -> Field | None:
    present = [field for field in fields if field]
    return functools.reduce(functools.partial(Combined, Operation.SUM), present) if present else None
