"""How much is paid: a known function of time, a function of the state, or arithmetic on other amounts.

An amount may also be the value of other terms. That is `Value`, in `terms.py`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from grids.timeline import CLOSE
from pdesolve.curves.ramps import Ramps
from pdesolve.inputs.checks import Array

COUPON = "coupon in progress"
"""The name under which a contract sees what its last `Fixing` set."""


class Node:
    """A part of a contract's terms."""

    @property
    def children(self) -> tuple["Node", ...]:
        """The parts that it is made of."""
        return ()

    def walk(self) -> Iterator["Node"]:
        """Itself and all that it is made of, each once and always in the same order."""
        seen, waiting = {id(self)}, [self]
        while waiting:
            yield (node := waiting.pop())
            for child in reversed(node.children):
                if id(child) not in seen:
                    seen.add(id(child))
                    waiting.append(child)


class Amount(Node):
    """A function of time and state, for a unit of face. Amounts and numbers combine by + − * /."""

    def __add__(self, other: "Amount | float") -> "Amount":
        return Formula(Operation.SUM, self, as_amount(other))

    def __sub__(self, other: "Amount | float") -> "Amount":
        return Formula(Operation.DIFFERENCE, self, as_amount(other))

    def __mul__(self, other: "Amount | float") -> "Amount":
        return Formula(Operation.PRODUCT, self, as_amount(other))

    def __truediv__(self, other: "Amount | float") -> "Amount":
        return Formula(Operation.RATIO, self, as_amount(other))


class Known(Ramps, Amount):
    """An amount that depends on time alone."""

    def plus(self, other: Ramps) -> "Known":
        """The sum, as one known amount."""
        starts = np.union1d(self.starts, other.starts)
        (levels, slopes), (more, steeper) = self.on(starts), other.on(starts)
        return Known(starts, levels + more, None if self.steady and other.steady else slopes + steeper)


class OnlyOn(Known):
    """An amount on each of its `starts`, and nothing at any other moment."""

    def __call__(self, t: Array | float) -> Array:
        return np.asarray((np.abs(np.subtract.outer(t, self.starts)) <= CLOSE) @ self.levels)


@dataclass(frozen=True, eq=False)
class Seen(Amount):
    """Something that the model shows, by its name: see `dynamics/shown.py`."""

    name: str


@dataclass(frozen=True, eq=False)
class OfState(Amount):
    """A user's function of the model's variables, and first of t if it is `timed`. With None it goes by names."""

    name: str
    function: Callable[..., ArrayLike] | Mapping[str, object]
    timed: bool | None


@dataclass(frozen=True, eq=False)
class AtYield(Amount):
    """Some later payments, all discounted at one `rate` as a bond's yield does: with simple interest for the last."""

    rate: Amount
    times: Array
    amounts: Array
    years: Array
    clock: Known
    """The time, in the same years of the day count."""
    frequency: int

    @property
    def children(self) -> tuple[Node, ...]:
        return self.rate, self.clock


class Operation(Enum):
    SUM = auto()
    DIFFERENCE = auto()
    PRODUCT = auto()
    RATIO = auto()
    GREATER = auto()


@dataclass(frozen=True, eq=False)
class Formula(Amount):
    operation: Operation
    first: Amount
    second: Amount

    @property
    def children(self) -> tuple[Node, ...]:
        return self.first, self.second


_NOW = np.zeros(1)


def as_amount(value: Amount | float) -> Amount:
    """A number is the same amount at all times."""
    return value if isinstance(value, Amount) else Known(_NOW, np.array([float(value)]))


def of_state(name: str, given: object, timed: bool | None) -> Amount:
    """A number, or a function as `checked_function` gives it."""
    return as_amount(given) if isinstance(given, float) else OfState(name, given, timed)  # type: ignore[arg-type]


def on_dates(times: ArrayLike, amounts: ArrayLike) -> Known:
    """An amount for each of some times in order, which holds until the next."""
    starts: Array = np.asarray(times, dtype=float)
    return Known(starts, np.asarray(amounts, dtype=float))


def greater(first: Amount, second: Amount | float) -> Amount:
    """The greater of two amounts. The solver knows of the kink where they cross."""
    return Formula(Operation.GREATER, first, as_amount(second))


def leaves(amount: Amount) -> Iterator[Amount]:
    """An amount and its operands, without what lies inside a value of other terms."""
    yield amount
    if isinstance(amount, Formula):
        yield from leaves(amount.first)
        yield from leaves(amount.second)
    elif isinstance(amount, AtYield):
        yield from leaves(amount.rate)


def is_kinked(amount: Amount) -> bool:
    """Whether it may have a kink or a jump in the state."""
    return any(
        isinstance(part, OfState) or (isinstance(part, Formula) and part.operation is Operation.GREATER)
        for part in leaves(amount)
    )
