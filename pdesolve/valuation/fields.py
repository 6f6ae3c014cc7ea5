"""Amounts on a grid, with a row for each of some times.

Each is a table for the engine. For the adjoint, it also passes the derivative in its rows on to what it is made of.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdesolve.contracts.amounts import Operation
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.kinks import positive_part
from pdesolve.engine.steps import Flags
from pdesolve.engine.tables import UNBOUNDED, Part
from pdesolve.inputs.checks import Array
from pdesolve.kernels.blend import blend
from pdesolve.kernels.layout import PLAIN, Integers

Tell = Callable[[int, Array, Array], None]
"""Is told a neighbouring model's number, some times, and the change that it makes to the result at each."""

_ARITHMETIC = {
    Operation.SUM: np.add,
    Operation.DIFFERENCE: np.subtract,
    Operation.PRODUCT: np.multiply,
    Operation.RATIO: np.divide,
}


class Field(ABC):
    @abstractmethod
    def rows(self, part: Part) -> Array:
        """Some rows, each of which broadcasts over the plane."""

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:  # noqa: B027
        """Take the derivative of the result in some rows."""


@dataclass(frozen=True)
class Fixed(Field):
    """Rows that no input of the model moves."""

    table: Array

    def rows(self, part: Part) -> Array:
        return self.table[part]

    @classmethod
    def repeating(cls, row: Array | float, count: int) -> "Fixed":
        """The same row at all times."""
        return cls(np.broadcast_to(row, (count, *(1, 1, *np.shape(row))[-2:])))


@dataclass(frozen=True)
class Leaf(Field):
    """A function of some times, and the same under each neighbouring model that changes it."""

    times: Array
    own: Callable[[Array], Array]
    neighbours: Sequence[tuple[int, Callable[[Array], Array]]] = ()

    def rows(self, part: Part) -> Array:
        return self.own(self.times[part])

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        if self.neighbours:
            times = self.times[part]
            own = self.own(times)
            for number, other in self.neighbours:
                tell(number, times, ((other(times) - own) * derivatives).sum(axis=(1, 2)))


@dataclass(frozen=True)
class Combined(Field):
    """Arithmetic on two fields."""

    operation: Operation
    first: Field
    second: Field

    def rows(self, part: Part) -> Array:
        return np.asarray(_ARITHMETIC[self.operation](self.first.rows(part), self.second.rows(part)))

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        first, second = self.first.rows(part), self.second.rows(part)
        by_first, by_second = derivatives, derivatives
        if self.operation is Operation.DIFFERENCE:
            by_second = -derivatives
        elif self.operation is Operation.PRODUCT:
            by_first, by_second = derivatives * second, derivatives * first
        elif self.operation is Operation.RATIO:
            by_first, by_second = derivatives / second, -derivatives * first / second**2
        self.first.pull(part, _summed_to(first, by_first), tell)
        self.second.pull(part, _summed_to(second, by_second), tell)


@dataclass(frozen=True)
class Extreme(Field):
    """The greater of two fields, or the lesser if `sign` is −1. Its kink is smoothed, but not in a value read today."""

    first: Field
    second: Field
    sign: int = 1
    smoothing: int = PLAIN
    times: Array | None = None

    def rows(self, part: Part) -> Array:
        first, second = self.first.rows(part), self.second.rows(part)
        if self.smoothing == PLAIN:
            return np.asarray(np.maximum(first, second) if self.sign > 0 else np.minimum(first, second))
        return second + self.sign * self._excess(part, first, second)[0]

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        first, second = self.first.rows(part), self.second.rows(part)
        _, share = self._excess(part, first, second)
        self.first.pull(part, _summed_to(first, derivatives * share), tell)
        self.second.pull(part, _summed_to(second, derivatives * (1 - share)), tell)

    def _excess(self, part: Part, first: Array, second: Array) -> tuple[Array, Array]:
        gains = self.sign * (first - second)
        excess, share = positive_part(gains, self.smoothing)
        if self.times is not None and (today := self.times[part] <= SAME_TIME).any():
            excess[today], share[today] = positive_part(gains[today], PLAIN)
        return excess, share


@dataclass(frozen=True)
class Notched(Extreme):
    """The greater of two fields, less an eighth of the second's excess on each node beside the kink.

    A value may rest on the kink of its bound, as on that of a make-whole price. It is then too high in proportion to
    the distance to the next node, which many levels may share. Notching every other level shows them that error.
    """

    def rows(self, part: Part) -> Array:
        first, second = self.first.rows(part), self.second.rows(part)
        gains = first - second
        beside = np.zeros(gains.shape, dtype=bool)
        for axis in (1, 2):
            crossed, marks = np.diff(np.moveaxis(gains > 0, axis, 0), axis=0), np.moveaxis(beside, axis, 0)
            marks[1:] |= crossed
            marks[:-1] |= crossed
        return np.asarray(np.maximum(first, second) - beside * np.maximum(-gains, 0) / 8)


@dataclass(frozen=True)
class Triggered(Field):
    """An upper bound that holds only where a share is at a trigger or above it."""

    bound: Field
    share: Field
    trigger: float

    def rows(self, part: Part) -> Array:
        return np.where(self.share.rows(part) < self.trigger, UNBOUNDED, self.bound.rows(part))

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        self.bound.pull(part, _summed_to(self.bound.rows(part), derivatives), tell)


class Scattered(Field):
    """A field on some of the rows, and a number on the others."""

    def __init__(self, field: Field, chosen: Flags, otherwise: float) -> None:
        self._field, self._chosen, self._otherwise = field, chosen, otherwise
        self._places = np.cumsum(chosen) - 1

    def rows(self, part: Part) -> Array:
        chosen = self._chosen[part]
        if not chosen.any():
            return np.full((len(chosen), 1, 1), self._otherwise)
        found = self._field.rows(self._places[part][chosen])
        if len(found) == len(chosen):
            return found
        rows = np.full((len(chosen), *found.shape[1:]), self._otherwise)
        rows[chosen] = found
        return rows

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        if (chosen := self._chosen[part]).any():
            self._field.pull(self._places[part][chosen], derivatives[chosen], tell)


class Recorded(Field):
    """Rows that a march recorded. The derivatives in them gather in `seeds`, until that march is reversed."""

    def __init__(self, records: Array, order: Integers, turned: bool) -> None:
        """Row i is records[order[i]]. The march had the first axis alone if it is `turned`."""
        self.records, self._order, self._turned = records, order, turned
        self.seeds: Array | None = None

    def rows(self, part: Part) -> Array:
        found = self.records.take(self._order[part], axis=0)
        return found.swapaxes(1, 2) if self._turned else found

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        np.add.at(self._seeds(), self._order[part], derivatives.swapaxes(1, 2) if self._turned else derivatives)

    def _seeds(self) -> Array:
        if self.seeds is None:
            self.seeds = np.zeros(self.records.shape)
        return self.seeds


class Sampling:
    """Chebyshev points in each stretch that holds some times, and the weights that interpolate from them.

    A value of other terms is smooth in time between knots. The number of points grows with the number of steps, so
    the error falls faster than that of the steps, and the refinement sees what is left of it.
    """

    def __init__(self, knots: Array, counts: Sequence[int], times: Array) -> None:
        stretches, self.panels = np.unique(knots[1:-1].searchsorted(times), return_inverse=True)
        self.count = 2 + math.ceil(math.log2(max(counts[i] for i in stretches.tolist())) / 2)
        angles = math.pi * (np.arange(self.count) + 0.5) / self.count
        middles, radii = (knots[stretches + 1] + knots[stretches]) / 2, (knots[stretches + 1] - knots[stretches]) / 2
        self.times: Array = (middles[:, None] + radii[:, None] * np.cos(angles)).ravel()
        places = np.arccos(np.clip((times - middles[self.panels]) / radii[self.panels], -1, 1))
        degrees = np.arange(1, self.count)
        self.weights: Array = (
            1 + 2 * np.cos(places[:, None] * degrees) @ np.cos(degrees[:, None] * angles)
        ) / self.count


class Interpolated(Field):
    """A field at many times, from the same at the few of a sampling."""

    def __init__(self, samples: Field, sampling: Sampling) -> None:
        self._samples, self._sampling = samples, sampling

    def rows(self, part: Part) -> Array:
        used, firsts, weights = self._reading(part)
        samples = np.ascontiguousarray(self._samples.rows(used))
        rows = np.zeros((len(firsts), *samples.shape[1:]))
        blend(samples.reshape(len(samples), -1), firsts, weights, rows.reshape(len(rows), -1), False)
        return rows

    def pull(self, part: Part, derivatives: Array, tell: Tell) -> None:
        used, firsts, weights = self._reading(part)
        sums = np.zeros((len(used), *derivatives.shape[1:]))
        blend(sums.reshape(len(sums), -1), firsts, weights, derivatives.reshape(len(firsts), -1).copy(), True)
        self._samples.pull(used, sums, tell)

    def _reading(self, part: Part) -> tuple[Integers, Integers, Array]:
        """The samples that some rows read, where each row's begin among them, and its weights."""
        count, panels = self._sampling.count, self._sampling.panels[part]
        low, high = panels.min(), panels.max()
        return np.arange(low * count, (high + 1) * count), (panels - low) * count, self._sampling.weights[part].copy()


def _summed_to(rows: Array, derivatives: Array) -> Array:
    """The transpose of broadcasting those rows."""
    axes = tuple(k for k in (1, 2) if rows.shape[k] < derivatives.shape[k])
    return derivatives.sum(axis=axes, keepdims=True) if axes else derivatives
