"""A Markov chain of ratings or regimes, and the checks on what it is made from."""

import copy
import warnings
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.piecewise import Piecewise
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.rounding import is_rounding, printed_unit
from pdesolve.models import generators
from pdesolve.models.model import FittedIntensity

Speed: TypeAlias = float | str | Piecewise | Callable[..., Any] | Mapping[str, Any]

MOST_STATES = 64

_COARSEST_UNIT = 1e-3
"""Numbers with fewer decimals, such as 0.9 and 0.05, are taken to be meant as they stand."""

_AGENCY_UNIT = 1e-4
"""The agencies print 0.01%. A matrix with more decimals, as after sharing out NR, is known no better."""


@dataclass(frozen=True, init=False)
class MarkovChain:
    """A factor that moves between some named states, such as ratings or regimes, in continuous time.

    Parameters
    ----------
    x0
        The state now.
    states
        The names of the states, 64 at most.
    generator
        The rate, a year, of migration from the state of each row to that of each column. Each row adds to 0: what
        rounding leaves over is put into the diagonal. A DataFrame that is labelled by state may be in any order.
    default
        The state whose entry is a default, if there is one. It is never left.
    speed
        Multiplies every rate: a number, a curve, a function of the other factors, or a dict of those by state.

    Raises
    ------
    InputError
        If a rate of migration is negative, a row does not add up, a state is unknown or repeated, the chain starts
        in default, or default can be left.

    Examples
    --------
    >>> chain = ps.MarkovChain("A", ["A", "B", "D"], [[-0.25, 0.25, 0], [0.5, -1, 0.5], [0, 0, 0]], default="D")
    >>> chain.generator[1]
    (0.5, -1.0, 0.5)
    """

    x0: str
    states: tuple[str, ...]
    generator: tuple[tuple[float, ...], ...]
    default: str | None = field(default=None, kw_only=True)
    speed: Speed = field(default=1, kw_only=True, hash=False)  # a dict has no hash
    misfit: float = field(default=0.0, init=False, repr=False, compare=False)
    """The largest difference between the matrix given to `from_transitions` and the chain's own. Otherwise 0."""

    def __init__(
        self, x0: str, states: Iterable[str], generator: ArrayLike, *, default: str | None = None, speed: Speed = 1
    ) -> None:
        x0, states, default = _checked_states(x0, states, default)
        rates = _square("generator", generator, states)
        _check_migrations(rates, states)
        _check_sums("generator", rates, states, 0, "Put minus the sum of its other rates on the diagonal.")
        _check_absorbing("generator", rates, states, default, "Make its row all zeros.")
        rows = tuple(map(tuple, generators.balanced(rates).tolist()))
        checks.store(self, x0=x0, states=states, generator=rows, default=default, speed=_checked_speed(speed))

    @classmethod
    def from_transitions(
        cls,
        x0: str,
        states: Iterable[str],
        matrix: ArrayLike,
        *,
        horizon: float = 1,
        default: str | None = None,
        speed: Speed = 1,
    ) -> Self:
        """The chain whose probabilities of transition over a horizon are nearest to a matrix, by least squares.

        An agency's matrix is seldom the exponential of any generator. The chain's `misfit` is the largest difference
        that is left. A warning gives it if it is above the matrix's rounding: half a unit of the third decimal if
        the matrix has no more, and otherwise of the fourth.

        Parameters
        ----------
        x0
            The state now.
        states
            The names of the states, 64 at most.
        matrix
            The probability of going from the state of each row to that of each column, as decimals. Each row adds
            to 1, but for rounding.
        horizon
            The years over which the matrix holds.
        default
            The state whose entry is a default, if there is one.
        speed
            Multiplies every rate of the generator, as in `MarkovChain`.

        Returns
        -------
        MarkovChain
            With its `misfit`.

        Raises
        ------
        InputError
            As `MarkovChain` does, or if a probability is not from 0 to 1.

        Examples
        --------
        >>> chain = ps.MarkovChain.from_transitions("B", ["B", "D"], [[0.9, 0.1], [0, 1]], default="D")
        >>> round(chain.generator[0][1], 6), chain.misfit < 1e-12
        (0.105361, True)
        """
        x0, states, default = _checked_states(x0, states, default)
        horizon = checks.years("horizon", horizon)
        given = _square("matrix", matrix, states, low=0, high=1, hint="Write 5% as 0.05.")
        _check_sums("matrix", given, states, 1, "If withdrawn ratings (NR) are left out, use read_transitions.")
        _check_absorbing("matrix", given, states, default, "Give its row 1 on the diagonal, and 0 elsewhere.")
        scaled = given / given.sum(axis=1, keepdims=True)
        nearest = generators.nearest_generator(scaled)
        chain = cls(x0, states, generators.balanced(nearest / horizon), default=default, speed=speed)
        checks.store(chain, misfit=generators.misfit(horizon * np.array(chain.generator), given))
        rounding = max(printed_unit(given, coarsest=_COARSEST_UNIT), _AGENCY_UNIT) / 2
        if min(chain.misfit, generators.misfit(nearest, scaled)) > rounding:  # scaling the rows only undoes rounding
            warnings.warn(
                f"No generator was found that gives this matrix. The exponential of the nearest is up to "
                f"{chain.misfit:.2g} from it, which is more than its rounding. The chain's .misfit has that figure.",
                stacklevel=2,
            )
        return chain

    def _at_speed(self, speed: object) -> Self:
        """The same chain, with its misfit, at a speed that a fit has found."""
        chain = copy.copy(self)
        checks.store(chain, speed=speed)
        return chain


def _checked_states(x0: object, states: object, default: object) -> tuple[str, tuple[str, ...], str | None]:
    """The start, the states and the default state, by name."""
    if isinstance(states, Set):
        raise InputError("states must be a list in the order of the rows, not a set.")
    items = checks.listed("states", states)
    if not 1 <= len(items) <= MOST_STATES:
        raise InputError(f"states must have from 1 to {MOST_STATES} names, not {len(items)}.")
    names = tuple(_state_name(f"states[{i}]", state) for i, state in enumerate(items))
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"states has {checks.show(name)} twice: give each state a name of its own.")
    start = checks.choice("state x0", _state_name("x0", x0), names)
    end = None if default is None else checks.choice("default state", _state_name("default", default), names)
    if start == end:
        raise InputError(f"x0 is {checks.show(start)}, the default state: start in a state that has not defaulted.")
    return start, names, end


def _state_name(name: str, value: object) -> str:
    """A state's name. That of a numbered state is its digits."""
    if isinstance(value, Integral):
        return str(checks.whole(name, value, low=0))
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'{name} must be the name of a state, such as "BBB", not {checks.show(value)}.')
    return str(value)


def _checked_speed(speed: object) -> object:
    if isinstance(speed, Mapping):
        return dict(speed)
    if isinstance(speed, str | FittedIntensity) or callable(speed):
        return speed
    return checks.number("speed", speed, low=0)


def _square(name: str, table: Any, states: tuple[str, ...], **limits: Any) -> Array:
    """A table of numbers with a row and a column for each state, in the order of the states."""
    is_frame = hasattr(table, "columns") and hasattr(table, "to_numpy")
    values = table.to_numpy() if is_frame else table
    rows = checks.listed(name, np.asarray(values) if isinstance(values, np.matrix) else values)
    wanted = f"It needs one for each of the {len(states)} states."
    if len(rows) != len(states):
        raise InputError(f"{name} has {len(rows)} rows. {wanted}")
    if is_frame:
        rows = [rows[i] for i in _order(f"rows of {name}", table.index, states)]
    numbers = []
    for state, row in zip(states, rows, strict=True):
        items = checks.listed(f"The row {state} of {name}", row)
        if len(items) != len(states):
            raise InputError(f"The row {state} of {name} has {len(items)} columns. {wanted}")
        if is_frame:
            items = [items[i] for i in _order(f"columns of {name}", table.columns, states)]
        cells = zip(states, items, strict=True)
        numbers.append([checks.number(f"{name} from {state} to {to}", item, **limits) for to, item in cells])
    return np.array(numbers)


def _order(what: str, labels: Iterable[object], states: tuple[str, ...]) -> list[int]:
    """Where each state is along one side of a DataFrame. Labels that only count, or name no state, keep its order."""
    names = [str(label) for label in labels]
    if set(names) == set(states):
        return [names.index(state) for state in states]
    if set(names) & set(states) and names != [str(i) for i in range(len(states))]:
        lacking = next(state for state in states if state not in names)
        raise InputError(f"The {what} are labelled by state, but none is {checks.show(lacking)}. Rename one.")
    return list(range(len(states)))


def _check_migrations(rates: Array, states: tuple[str, ...]) -> None:
    for i, j in np.argwhere(rates < 0):
        if i != j:
            raise InputError(
                f"generator has a negative rate of migration from {states[i]} to {states[j]}: {rates[i, j]:g}. "
                "For the nearest valid generator of a matrix, use MarkovChain.from_transitions."
            )


def _check_sums(name: str, table: Array, states: tuple[str, ...], total: float, advice: str) -> None:
    unit = printed_unit(table, coarsest=_COARSEST_UNIT)
    for state, row in zip(states, table, strict=True):
        if not is_rounding(row.sum() - total, len(states), max(unit, np.abs(row).max() * np.finfo("float32").eps)):
            if total == 0 and row.min() >= 0 and is_rounding(row.sum() - 1, len(states), unit):
                advice = "For probabilities of transition, use MarkovChain.from_transitions."
            raise InputError(f"The row {state} of {name} adds up to {row.sum():.6g}, not {total}. {advice}")


def _check_absorbing(name: str, table: Array, states: tuple[str, ...], default: str | None, advice: str) -> None:
    if default is not None:
        for state, entry in zip(states, table[states.index(default)], strict=True):
            if entry and state != default:
                raise InputError(
                    f"The default state {default} must be absorbing, but {name} leads to {state}. {advice}"
                )
