"""How and when a contract ends: one forward solve, in which the probability stops where a right is used."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import as_amount, on_dates
from pdesolve.contracts.terms import SAME_TIME, Cycle, EndsWith, Measure, Terms, Value
from pdesolve.engine.march import ForwardMarch
from pdesolve.engine.program import Pause, Phase, Schedule
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.engine.steps import INSIDE, Steps
from pdesolve.engine.tables import row_sums
from pdesolve.inputs.checks import Array
from pdesolve.valuation.backward import Valuation
from pdesolve.valuation.dates import covers, falls_on
from pdesolve.valuation.exercise import KINDS, Absorption, Exercise

WAYS = (*KINDS, "default", "maturity")
NEVER = 1e6
"""The life of a perpetual that may never end."""

_MOST_CYCLES, _SETTLED, _NONE_LEFT, _LASTING = 100, 1e-8, 1e-10, 1e-4
"""A perpetual's cycle is repeated until the probability of lasting for ever changes by no more, or no more is alive.
With more than the last, its life has no end."""


class _Span(NamedTuple):
    """The forward solve from one knot to a later one."""

    schedule: Schedule
    absorptions: list[Absorption]


class Ends:
    """The ends of the contract of a valuation, on its mesh. Its steps must land on the `edges`."""

    def __init__(self, valuation: Valuation, edges: Array) -> None:
        self.table = np.zeros((len(WAYS), len(edges) + 1))
        """The probability of each of `WAYS`, up to each edge and after the last."""
        self.life = 0.0
        """The expected years to the end."""
        *_, own = valuation.solves
        self._valuation, self._value, self._edges, terms = valuation, own.value, edges, own.value.terms
        followed = [item.amount for item in terms.items if isinstance(item, EndsWith)]
        self._with_rights = [value for value in (own.value, *followed) if value.terms.rights]
        self._plan = valuation.plan.under(replace(valuation.plan.dynamics, discounts=False, spread=0.0))
        self._inside = 1 - dirichlet_mask(self._plan.equation(1.0)[0], self._plan.mesh.grid)
        self._alive, self._later = 1.0, 0.0
        first = self._span(0.0, terms.cycle.start if terms.cycle else terms.maturity, own.schedule)
        mass = self._cross(first, valuation.start.mass)
        if terms.cycle:
            self._for_ever(terms.cycle, mass)
        else:
            self._add("maturity", terms.maturity, self._alive)

    def _for_ever(self, cycle: Cycle, mass: Array) -> None:
        """Repeat a cycle. Once what ends in each falls by a steady ratio, the rest is a geometric series."""
        backward = self._valuation.solve(self._value, np.array([cycle.start]), self._valuation.scope).schedule
        span, lost, left = self._span(cycle.start, cycle.start + cycle.length, backward), math.inf, math.inf
        for _ in range(_MOST_CYCLES):
            if (alive := self._alive) < _NONE_LEFT:
                return
            totals, life = self.table.sum(axis=1), self.life
            mass = self._cross(span, mass)
            ratio, lost = min((alive - self._alive) / max(lost, _NONE_LEFT), 1 - _SETTLED), alive - self._alive
            to_come, self._later = ratio / (1 - ratio), self._later + cycle.length
            before, left = left, self._alive - lost * to_come
            if abs(left - before) < _SETTLED and self._later > self._edges[-1]:
                break
        self.table[:, -1] += (self.table.sum(axis=1) - totals) * to_come
        self.life = NEVER if left > _LASTING else self.life + (self.life - life) * to_come

    def _span(self, start: float, end: float, backward: Schedule) -> _Span:
        """With the rights of its last date and of today, and the transposes of a `backward` solve's pauses."""
        valuation, mesh = self._valuation, self._plan.mesh
        exercises = [Exercise(value, valuation.scope, valuation) for value in self._with_rights]
        last, first = end + (SAME_TIME if self._value.terms.rights else -SAME_TIME), start + SAME_TIME if start else -1
        dated = [(t, shares) for each in exercises for t, shares in each.on_dates(last) if t > first]
        line = mesh.timeline.between(start, end)
        steps = Steps.along(line, True, [start, *(t for t, _ in dated)], mesh.scheme.damping)
        equation, decay = self._plan.equation(1.0)
        absorptions = [found for each in exercises if (found := each.throughout(steps, equation))]
        for absorption in absorptions:
            equation = absorption.added_to(equation)
        pauses = [Pause(line.knot(t), partial(self._use, t, shares), phase=Phase.ON_THE_DATE) for t, shares in dated]
        for knot, _, transposed, phase in reversed(backward.pauses):
            if transposed:
                opposite = Phase.JUST_BEFORE if phase == Phase.JUST_AFTER else Phase.JUST_AFTER
                pauses.append(Pause(line.knot(float(backward.steps.knots[knot])), transposed, phase=opposite))
        return _Span(Schedule(equation, mesh.grid, mesh.scheme, steps, decay, pauses=pauses), absorptions)

    def _cross(self, span: _Span, mass: Array) -> Array:
        """The probability on each node at a span's end. What is lost on the way, and not to a right, has defaulted."""
        march = ForwardMarch(span.schedule, mass * self._inside)
        for sums in march.sums(mass.shape, mass.shape):
            middles, occupied = span.schedule.steps.middles[sums.steps], sums.occupied * self._inside
            alive, used = row_sums(sums.masses * self._inside), np.zeros(len(middles))
            for absorption in span.absorptions:
                for kind in absorption.rates:
                    used += self._note(kind, middles, occupied * absorption.at(middles, kind))
            self._add("default", middles, -np.diff(alive, prepend=self._alive) - used)
            self.life, self._alive = self.life + float(occupied.sum()), float(alive[-1])
        return march.values

    def _use(self, t: float, shares: dict[str, Array], mass: Array) -> Array:
        """What is left after the rights of a date."""
        for kind, share in shares.items():
            self._alive -= float(self._note(kind, np.array([t]), (mass * share * self._inside)[None])[0])
        return np.asarray(mass * (1 - sum(shares.values())))

    def _note(self, kind: str, times: Array, used: Array) -> Array:
        """Note the use of a kind of right at some times, and return its probability at each.

        The contract lives on through the notice, and may default in it.
        """
        valuation, totals, notices = self._valuation, row_sums(used), np.zeros(len(times))
        for right in (right for value in self._with_rights for right in value.terms.rights if right.kind == kind):
            on_a_date = falls_on(times, np.append(right.dates, right.periods))
            notices[covers(right, times) | on_a_date] = right.notice
        paid, ends = totals, times + notices
        if notices.any() and totals.any():
            nothing, until = Terms(float(ends.max()), ()), on_dates(times - INSIDE, ends)
            lasting = Value(nothing, Measure.SURVIVAL, until=until, final=as_amount(1))
            paid = row_sums(used * valuation.solve(lasting, times, valuation.scope).field.rows(slice(None)))
        self._add(kind, ends, paid)
        self._add("default", ends, totals - paid)
        halfway = np.sign(totals) * np.sqrt(np.abs(totals * paid))
        self.life += float(notices @ (totals + 4 * halfway + paid)) / 6
        return totals

    def _add(self, way: str, times: Array | float, probabilities: Array | float) -> None:
        columns = self._edges.searchsorted(np.add(times, self._later - SAME_TIME))
        np.add.at(self.table[WAYS.index(way)], columns, probabilities)
