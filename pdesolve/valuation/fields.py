"""Amounts on a grid, with a row for each of some times.

Each is a table for the engine. For the adjoint, it also passes the derivative in its rows on to what it is made of.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdesolve.contracts.amounts import AtYield, Operation
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.march import summed_to
from pdesolve.engine.obstacles.kinks import positive_part
from pdesolve.engine.steps import Flags
from pdesolve.engine.tables import UNBOUNDED, Part, row_sums
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import PLAIN, Integers

Tell = Callable[[int, Array, Array], None]
"""Is told a neighbouring model's number, some times, and the change that it makes to the result at each."""

_YIELD_STEP = 1e-6
_PROBE = 1 / 8
_ARITHMETIC = {
    Operation.SUM: np.add,
    Operation.DIFFERENCE: np.subtract,
    Operation.PRODUCT: np.multiply,
    Operation.RATIO: np.divide,
}


class Field(ABC):
    @abstractmethod
    def rows(self, part: Part) -> Array:
        """Some rows, each of which broadcasts over the grid."""

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:  # noqa: B027
        """Take the derivative of the result in some rows."""


@dataclass(frozen=True)
class Fixed(Field):
    """Rows that no input of the model moves."""

    table: Array

    def rows(self, part: Part) -> Array:
        return self.table[part]


@dataclass(frozen=True)
class Leaf(Field):
    """A function of some times, and the same under each neighbouring model that changes it."""

    times: Array
    own: Callable[[Array], Array]
    neighbours: Sequence[tuple[int, Callable[[Array], Array]]] = ()

    def rows(self, part: Part) -> Array:
        return self.own(self.times[part])

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        if self.neighbours:
            times = self.times[part]
            own = self.own(times)
            for number, other in self.neighbours:
                tell(number, times, row_sums((other(times) - own) * derivatives))


@dataclass(frozen=True)
class Combined(Field):
    """Arithmetic on two fields."""

    operation: Operation
    first: Field
    second: Field

    def rows(self, part: Part) -> Array:
        return np.asarray(_ARITHMETIC[self.operation](self.first.rows(part), self.second.rows(part)))

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        first, second = self.first.rows(part), self.second.rows(part)
        by_first, by_second = derivatives, derivatives
        if self.operation is Operation.DIFFERENCE:
            by_second = -derivatives
        elif self.operation is Operation.PRODUCT:
            by_first, by_second = derivatives * second, derivatives * first
        elif self.operation is Operation.RATIO:
            by_first, by_second = derivatives / second, -derivatives * first / second**2
        self.first.pass_back(part, summed_to(first.shape, by_first), tell)
        self.second.pass_back(part, summed_to(second.shape, by_second), tell)


@dataclass(frozen=True)
class Extreme(Field):
    """The greater of two fields, or the lesser if `sign` is −1. Its kink is smoothed, but not in a value read today."""

    first: Field
    second: Field
    sign: int = 1
    smoothing: int = PLAIN
    times: Array | None = None
    discrete: int = 0
    """The number of axes along which nothing is smoothed."""
    probes_kink: bool = False
    """Whether the nodes beside the kink are lowered a little. A value may rest on the kink of its bound, as on that of
    a make-whole price. It is then too high in proportion to the distance to the next node, which many levels may
    share. Probing on every other level shows them that error."""

    def rows(self, part: Part) -> Array:
        first, second = self.first.rows(part), self.second.rows(part)
        if self.probes_kink:
            return np.asarray(
                np.maximum(first, second) - _PROBE * _beside_kink(first - second) * np.maximum(second - first, 0)
            )
        if self.smoothing == PLAIN:
            return np.asarray(np.maximum(first, second) if self.sign > 0 else np.minimum(first, second))
        return second + self.sign * self._excess(part, first, second)[0]

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        first, second = self.first.rows(part), self.second.rows(part)
        _, share = self._excess(part, first, second)
        self.first.pass_back(part, summed_to(first.shape, derivatives * share), tell)
        self.second.pass_back(part, summed_to(second.shape, derivatives * (1 - share)), tell)

    def _excess(self, part: Part, first: Array, second: Array) -> tuple[Array, Array]:
        gains = self.sign * (first - second)
        excess, share = positive_part(gains, self.smoothing, self.discrete)
        if self.times is not None and (today := self.times[part] <= SAME_TIME).any():
            excess[today], share[today] = positive_part(gains[today], PLAIN, self.discrete)
        return excess, share


def _beside_kink(gains: Array) -> Flags:
    """Whether the sign of some rows changes between each node and a neighbour."""
    beside = np.zeros(gains.shape, dtype=bool)
    for axis in range(1, gains.ndim):
        crossed, marks = np.diff(np.moveaxis(gains > 0, axis, 0), axis=0), np.moveaxis(beside, axis, 0)
        marks[1:] |= crossed
        marks[:-1] |= crossed
    return beside


@dataclass(frozen=True)
class Triggered(Field):
    """An upper bound that holds only where a share is at a trigger or above it."""

    bound: Field
    share: Field
    trigger: float

    def rows(self, part: Part) -> Array:
        return np.where(self.share.rows(part) < self.trigger, UNBOUNDED, self.bound.rows(part))

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        self.bound.pass_back(part, summed_to(self.bound.rows(part).shape, derivatives), tell)


class Scattered(Field):
    """A field on some of the rows, and a number on the others."""

    def __init__(self, field: Field, chosen: Flags, otherwise: float, dimensions: int) -> None:
        self._field, self._chosen, self._otherwise, self._dimensions = field, chosen, otherwise, dimensions
        self._places = np.cumsum(chosen) - 1

    def rows(self, part: Part) -> Array:
        chosen = self._chosen[part]
        if not chosen.any():
            return np.full((len(chosen), *(1,) * self._dimensions), self._otherwise)
        found = self._field.rows(self._places[part][chosen])
        if len(found) == len(chosen):
            return found
        rows = np.full((len(chosen), *found.shape[1:]), self._otherwise)
        rows[chosen] = found
        return rows

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        if (chosen := self._chosen[part]).any():
            self._field.pass_back(self._places[part][chosen], derivatives[chosen], tell)


class Recorded(Field):
    """Rows that a march recorded. The derivatives in them gather in `seeds`, until that march is reversed."""

    def __init__(self, records: Array, order: Integers, axes: Sequence[bool]) -> None:
        """Row i is records[order[i]]. The march had those of the reader's `axes` that are marked."""
        lengths = iter(records.shape[1:])
        self._shape = tuple(next(lengths) if had else 1 for had in axes)
        self.records, self._order = records, order
        self.seeds: Array | None = None

    def rows(self, part: Part) -> Array:
        return self.records.take(self._order[part], axis=0).reshape(-1, *self._shape)

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        if self.seeds is None:
            self.seeds = np.zeros(self.records.shape)
        np.add.at(self.seeds, self._order[part], derivatives.reshape(-1, *self.records.shape[1:]))


@dataclass(frozen=True)
class Discounted(Field):
    """Some payments at one yield, which is a field at the same times."""

    amount: AtYield
    rate: Field
    times: Array

    def rows(self, part: Part) -> Array:
        return self._at(self.rate.rows(part), self.times[part])

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        rates, times = self.rate.rows(part), self.times[part]
        slopes = (self._at(rates + _YIELD_STEP, times) - self._at(rates - _YIELD_STEP, times)) / (2 * _YIELD_STEP)
        self.rate.pass_back(part, derivatives * slopes, tell)

    def _at(self, rates: Array, times: Array) -> Array:
        amount, by_time = self.amount, (-1, *(1,) * (rates.ndim - 1))
        rates, clock = np.clip(rates, -0.9, 1e3), amount.clock(times).reshape(by_time)
        growth, total = amount.frequency * np.log1p(rates / amount.frequency), np.zeros(rates.shape)
        earlier = amount.times[amount.times < amount.times[-1] - SAME_TIME]
        is_last = (times > earlier.max(initial=-1) - SAME_TIME).reshape(by_time)
        for paid, size, years in zip(
            amount.times.tolist(), amount.amounts.tolist(), amount.years.tolist(), strict=True
        ):
            left, to_come = np.maximum(years - clock, 0), (times < paid - SAME_TIME).reshape(by_time)
            total += to_come * size * np.where(is_last, 1 / (1 + rates * np.minimum(left, 1)), np.exp(-growth * left))
        return total
