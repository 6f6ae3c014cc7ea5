"""Where the rights of some terms are used: for what ends with them, and for what is shown of them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from grids import Grid
from pdesolve.contracts.amounts import on_dates
from pdesolve.contracts.terms import SAME_TIME, Right, Value
from pdesolve.engine.equation import Equation
from pdesolve.engine.obstacles.contact import contacts, in_contact
from pdesolve.engine.obstacles.kinks import positive_part
from pdesolve.engine.program import Pause, Phase, Schedule
from pdesolve.engine.steps import INSIDE, Flags, Steps
from pdesolve.engine.tables import UNBOUNDED, Times, column
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import Computed
from pdesolve.kernels.layout import CORRECTED, PLAIN
from pdesolve.kernels.sweeps import TIE
from pdesolve.valuation.dates import covers, falls_on
from pdesolve.valuation.scheduling import exercised_for
from pdesolve.valuation.scope import Scope

if TYPE_CHECKING:
    from pdesolve.valuation.backward import Valuation

KINDS = ("call", "put", "conversion")

_NEAREST = 1e-3
"""In cells. A node that is nearer than this to a boundary, or beyond it, absorbs as if it were so near."""
_AT_ONCE = 1e4
"""In a step: what such a node absorbs at the least, as where nothing diffuses."""
_A_WHILE = 1 / 200  # of a step: so short that it does not overshoot beside a kink
_ABOUT_AN_EDGE = np.arange(-1, 3)


class Absorption(NamedTuple):
    """The rate at which each kind of right ends a contract, on each node in the steps that have some middles."""

    middles: Array
    rates: dict[str, Array]

    def at(self, t: Times, kind: str | None = None) -> Array:
        """The rows of some steps, or 0 for other steps: of one kind, or of all."""
        times = np.ravel(t)
        rows = np.clip(self.middles.searchsorted(times - SAME_TIME), 0, len(self.middles) - 1)
        total = np.sum([table[rows] * (kind in (None, name)) for name, table in self.rates.items()], axis=0)
        found = total * column(1.0 * (np.abs(self.middles[rows] - times) <= SAME_TIME), np.ndim(total) - 1)
        return np.asarray(found if np.ndim(t) else found[0])

    def added_to(self, equation: Equation) -> Equation:
        """An equation with this among its discount rates. It goes to the first sweep, before another can spread it."""
        rate = Computed(lambda t, *_: self.at(t), False)
        if not equation.motions:
            return replace(equation, discount=(*equation.discount, rate), separable=False)
        *others, last = equation.motions
        return replace(equation, motions=(*others, last._replace(absorption=rate)), separable=False)


class Exercise:
    """The use of a value's rights, which are used for that value's own sake."""

    def __init__(self, value: Value, scope: Scope, valuation: "Valuation") -> None:
        self._value, self._scope, self._valuation, self._rights = value, scope, valuation, value.terms.rights

    def ending(self, schedule: Schedule, until: float) -> Schedule:
        """The backward schedule of something that ends, worth nothing, if a right is used before a time."""
        pauses, knots = list(schedule.pauses), schedule.steps.knots
        for t, shares in self.on_dates(until - SAME_TIME):
            left = 1 - sum(shares.values())
            found = np.flatnonzero(np.abs(knots - t) <= INSIDE).tolist()
            pauses += [Pause(knot, partial(np.multiply, left), None, Phase.JUST_AFTER) for knot in found]
        absorption = self.throughout(schedule.steps, schedule.equation)
        return replace(
            schedule,
            pauses=pauses,
            equation=absorption.added_to(schedule.equation) if absorption else schedule.equation,
        )

    def on_dates(self, until: float) -> Iterator[tuple[float, dict[str, Array]]]:
        """Each date of a right up to a time, and the share of each node on which each kind of right is used then."""
        factors, grid = self._scope.plan.dynamics.factors, self._scope.plan.mesh.grid
        ex_dividend = np.array([t for factor in factors for t, _ in factor.dividends])
        dates = [right.dates for right in self._rights]
        dates += [np.append(right.periods, ex_dividend[covers(right, ex_dividend - INSIDE)]) for right in self._rights]
        times = np.unique(np.concatenate(dates))
        times = times[(times <= until) & (np.diff(times, prepend=-1) > SAME_TIME)]
        if not len(times):
            return
        all_values, all_prices = self._values_and_prices(times, throughout=False)
        for k, (t, values) in enumerate(zip(times.tolist(), all_values, strict=True)):
            prices = {kind: rows[k] for kind, rows in all_prices.items()}
            where = partial(_share_above_0, grid, PLAIN if t <= SAME_TIME else CORRECTED)
            floor = np.maximum(prices["put"], prices["conversion"])
            forced, held = where(values - np.maximum(prices["call"], floor)), where(floor - values)
            converts = where(prices["conversion"] - prices["put"])
            overruled = forced * where(floor - prices["call"])
            held = held + overruled
            yield t, {"call": forced - overruled, "put": held * (1 - converts), "conversion": held * converts}

    def throughout(self, steps: Steps, equation: Equation) -> Absorption | None:
        """The absorption that stands for the boundaries of periods, in the steps of a march of some equation.

        On a line, a node at a distance d < h from a boundary absorbs at h / d − 1 times the rate at which it moves a
        cell. That is the stencil of Shortley and Weller, so the boundary's place within its cell leaves no error of
        order h. With more axes the boundary cuts each line elsewhere in its cell, and those errors cancel.
        """
        chosen = np.any([np.zeros(steps.count), *(covers(right, steps.middles) for right in self._rights)], axis=0)
        middles, rows = np.unique(steps.middles[chosen & ~steps.brief], return_index=True)
        if not len(middles):
            return None
        grid, (values, prices) = self._scope.plan.mesh.grid, self._values_and_prices(middles, throughout=True)
        floor = np.maximum(prices["put"], prices["conversion"])
        lengths = steps.lengths[chosen & ~steps.brief][rows]
        gaps = [np.maximum(prices["call"], floor) - values, values - floor]
        gaps = [in_contact(gap, values, self._scope.by_time(lengths)) for gap in gaps]
        if any(right.kind == "conversion" for right in self._rights):
            gaps[1][(gaps[1] == 0) & ~self._loses_by_waiting(middles, lengths * _A_WHILE, floor)] = 1
        axis = len(grid.axes) - 1 if equation.motions else -1
        at_once = _AT_ONCE / self._scope.by_time(lengths)
        forced, held = ((gap <= 0) * at_once for gap in gaps)
        if len(equation.motions) == 1:
            t = column(middles, len(grid.axes))
            variances = np.broadcast_to(equation.along[axis].vol(t, *grid.coordinates) ** 2, values.shape)
            forced, held = (_absorbing(gap, variances, at_once, grid.axes[axis].nodes, axis + 1) for gap in gaps)
        overruled, converts = (
            _near(floor >= prices["call"] * (1 - _NEAREST**2), axis),
            prices["conversion"] > prices["put"],
        )
        held = np.maximum(held, forced * overruled)
        found = {"call": forced * ~overruled, "put": held * ~converts, "conversion": held * converts}
        return Absorption(middles, {kind: rates for kind, rates in found.items() if rates.any()} or {"call": forced})

    def _loses_by_waiting(self, times: Array, waits: Array, floor: Array) -> Flags:
        """Whether it costs the holder to put off all rights for a while, on each node or on one beside it.

        A value may rest on its bound although it does not, and then the right is not used.
        """
        terms, scope = self._value.terms, self._scope
        without = replace(terms, items=tuple(item for item in terms.items if not isinstance(item, Right)))
        waiting = Value(without, until=on_dates(times - waits, times + waits), final=self._value)
        losses = floor - self._valuation.solve(waiting, times, scope).field.rows(slice(None))
        costs = losses > TIE * scope.by_time(waits) * np.maximum(np.abs(floor), 1)
        beside = [np.roll(costs, way, axis) for way in (-1, 1) for axis in range(1, costs.ndim)]
        return np.asarray(np.any([costs, *beside], axis=0))

    def _values_and_prices(self, times: Array, *, throughout: bool) -> tuple[Array, dict[str, Array]]:
        """At some times: the values before any right of the date, and the best that each kind of open right gives."""
        scope, solve = self._scope, self._valuation.solve(self._value, times, self._scope, before_rights=True)
        values = np.broadcast_to(solve.field.rows(slice(None)), (len(times), *scope.plan.mesh.grid.shape))
        prices = {
            kind: scope.by_time(np.full(len(times), UNBOUNDED if kind == "call" else -UNBOUNDED)) for kind in KINDS
        }
        for right in self._rights:
            is_open = covers(right, times)
            if not throughout:
                is_open |= covers(right, times - INSIDE) | falls_on(times, right.dates)
            if is_open.any():
                given = exercised_for(right, times[is_open], scope, self._valuation.field, throughout=throughout).rows(
                    slice(None)
                )
                best = prices[right.kind] = prices[right.kind] + np.zeros((1, *given.shape[1:]))
                best[is_open] = (np.minimum if right.kind == "call" else np.maximum)(best[is_open], given)
        return values, prices


def _share_above_0(grid: Grid, smoothing: int, gain: Array) -> Array:
    """The share of each node on which a gain is positive."""
    return np.asarray(positive_part(np.broadcast_to(gain, grid.shape)[None], smoothing, grid.discrete)[1][0])


def _near(flags: Flags, axis: int) -> Flags:
    """Whether each node, or the next along an axis, has a flag."""
    return flags | np.roll(flags, -1, axis=axis + 1) & (np.cumsum(flags, axis=axis + 1) == 0) if axis >= 0 else flags


def _absorbing(gaps: Array, variances: Array, at_once: Array, nodes: Array, axis: int) -> Array:
    """The rate of absorption on each node, where some gaps to a bound close along an axis."""
    lines = np.moveaxis(gaps, axis, -1).reshape(-1, len(nodes))
    distances, cells = np.where(lines <= 0, 0.0, 1.0), np.gradient(nodes)
    line, inner, way, places = contacts(nodes, lines, smooth=True)
    beside = np.clip(inner[:, None] + way[:, None] * _ABOUT_AN_EDGE, 0, len(nodes) - 1)
    distances[line[:, None], beside] = np.clip((nodes[beside] - places[:, None]) * way[:, None] / cells[beside], 0, 1)
    distances = distances.reshape(np.moveaxis(gaps, axis, -1).shape)
    rates = np.moveaxis(variances, axis, -1) / (2 * cells**2) * (1 / np.maximum(distances, _NEAREST) - 1)
    return np.asarray(np.moveaxis(rates, -1, axis) + (np.moveaxis(distances, -1, axis) == 0) * at_once)
