"""Users' own functions: called on arrays where they allow it, and named when they go wrong."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grids.lazy import cached_property
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.expressions import Expression, expression
from pdesolve.inputs.probing import Tripwire, ignores

Function = Callable[..., Any]
"""It takes numbers or arrays, and what it returns is unchecked."""

_REAL_KINDS = "fiub"
"""numpy's letters for floats, integers, unsigned integers and truth values."""

_USUAL_STATES = np.array([-5, -0.5, -0.02, 1e-3, 0.01, 0.03, 0.07, 0.15, 0.4, 0.9, 1.3, 3, 10, 40, 80, 130, 1000])
"""Where a function of time is tried, if nothing is known of its other variables."""
_SOME_TIME = 0.37


class _ReadsTimeError(InputError):
    """A function that was taken to be steady is not."""


@dataclass(frozen=True)
class Computed:
    """A function of time and state that we put together, and so know about.

    `steady` says that it is constant in time between declared breaks.
    """

    function: Function
    steady: bool

    def __call__(self, *arguments: object) -> Any:
        return self.function(*arguments)


@dataclass(frozen=True)
class UserFunction:
    """A plain Python function, or a number in its place, that gives finite real values."""

    name: str
    function: Function | float
    variables: tuple[str, ...]
    states: Array = field(default_factory=lambda: _USUAL_STATES, compare=False, repr=False)
    """Values of the variables at which it may be tried."""

    @cached_property
    def steady(self) -> bool:
        """Whether it is constant in t between its declared breaks, so that its matrices are factored only once."""
        return not callable(self.function) or bool(getattr(self.function, "steady", False)) or self._ignores_time

    @cached_property
    def _ignores_time(self) -> bool:
        """Found by calling it with a tripwire for t. Every later call has one too, so this cannot be wrong unseen."""
        function, count = self.function, len(self.variables) - 1
        if not callable(function) or hasattr(function, "steady") or self.variables[0] != "t":
            return False
        columns = [np.roll(self.states, k) for k in range(count)]
        if (found := ignores(function, [_SOME_TIME, *columns], [0])) is not None:
            return found
        points = zip(*(column.tolist() for column in columns), strict=True)
        answers = {ignores(function, [_SOME_TIME, *point], [0]) for point in points}
        return True in answers and False not in answers

    def __call__(self, *arguments: ArrayLike) -> Array:
        if not callable(self.function):
            return np.asarray(self.function)
        with np.errstate(all="ignore"):
            values = self._on_arrays(self.function, arguments)
            if values is None:
                values = self._point_by_point(self.function, arguments)
        finite = np.isfinite(values)
        if np.count_nonzero(finite) < values.size:
            bad, found, *points = np.broadcast_arrays(~finite, values, *arguments)
            raise self._fault(f"returned {found[bad][0]}", [point[bad][0] for point in points])
        return values

    def _on_arrays(self, function: Function, arguments: Sequence[ArrayLike]) -> Array | None:
        """The values from one call, or None if the function must be given a point at a time."""
        try:
            values = np.asarray(self._guarded(function, *map(_read_only, arguments)))
        except (_ReadsTimeError, MemoryError):
            raise
        except Exception:
            return None
        if values.dtype.kind not in _REAL_KINDS:
            return None
        shapes = [getattr(argument, "shape", ()) for argument in arguments]
        if values.ndim == 0:  # a constant, unless it was a reduction such as np.max(x, 0)
            arrays = [i for i, shape in enumerate(shapes) if shape]
            if arrays and not isinstance(function, Expression) and not ignores(function, arguments, arrays):
                return None
        elif values.shape not in shapes and values.shape not in _joint_shapes(tuple(shapes)):
            return None
        return values.astype(float, copy=False)

    def _point_by_point(self, function: Function, arguments: Sequence[ArrayLike]) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        values = []
        for point in zip(*(array.ravel().tolist() for array in arrays), strict=True):
            try:
                value = self._guarded(function, *point)
            except (InputError, MemoryError):
                raise
            except Exception as error:
                raise self._fault(f"raised {type(error).__name__} ({error})", point) from error
            if not isinstance(value, float) and not _is_real(value):
                raise self._fault(f"returned {checks.show(value)}, not one real number,", point)
            values.append(value)
        return np.array(values, dtype=float).reshape(arrays[0].shape)

    def _guarded(self, function: Function, *arguments: ArrayLike) -> Any:
        """One call, which must not read t if the function was found to ignore it."""
        if not self._ignores_time:
            return function(*arguments)
        wire = Tripwire()
        try:
            return function(wire, *arguments[1:])
        finally:
            if wire.tripped:
                raise _ReadsTimeError(
                    f"{self.name} reads t in only a narrow range of the state, which a first trial of it missed. "
                    "Make it read t on every call, for example by adding 0 * t."
                )

    def _fault(self, what: str, point: Sequence[float]) -> InputError:
        named = list(zip(self.variables, point, strict=False))
        where = ", ".join(f"{name} = {value:.6g}" for name, value in named)
        advice = "It must give a finite real number there."
        if self.variables[0] == "t" and any(value < 0 for _, value in named[1:]):
            advice += " If the state cannot go below zero, as under a square root, give bounds=(0, np.inf)."
        return InputError(f"{self.name} {what} at {where}. {advice}")


def user_function(name: str, function: object, *variables: str, states: Array = _USUAL_STATES) -> UserFunction:
    """Check that `function` is a number, an expression as text, or can be called with these variables."""
    if isinstance(function, str | Expression):
        return UserFunction(name, expression(name, getattr(function, "text", str(function)), variables), variables)
    if not callable(function):
        try:
            return UserFunction(name, checks.number(name, function), variables)
        except InputError:
            raise InputError(
                f"{name} must be a finite number or a function of ({', '.join(variables)}), "
                f"not {checks.show(function)}."
            ) from None
    if not accepts(function, len(variables)):
        raise InputError(f"{name} takes the wrong arguments: write it as lambda {', '.join(variables)}: ...")
    return UserFunction(name, function, variables, states)


def checked_function(name: str, given: object) -> Any:
    """A number, text, a function, or a dict of those by state, whose variables only a model can check."""
    if isinstance(given, Mapping):
        if any(isinstance(each, Mapping) for each in given.values()):
            raise InputError(f"{name} is a dict by state, whose values must be numbers or functions.")
        return {state: checked_function(f"{name}[{checks.show(state)}]", each) for state, each in given.items()}
    if isinstance(given, str):
        return expression(name, given)
    return given if callable(given) else checks.number(name, given)


def altered(given: Any, *, times: float = 1.0, plus: float = 0.0) -> Any:
    """A number, text, a function or a dict of those, times a number and plus a number. It takes what it took."""
    if isinstance(given, Mapping):
        return {state: altered(each, times=times, plus=plus) for state, each in given.items()}
    if isinstance(given, str | Expression):
        return f"({getattr(given, 'text', given)}) * {times!r} + {plus!r}"
    if not callable(given):
        return given * times + plus
    if hasattr(given, "breaks"):  # a step function
        return type(given)(given.times, [value * times + plus for value in given.values])
    return functools.wraps(given, updated=())(lambda *a, **named: np.multiply(given(*a, **named), times) + plus)


def accepts(function: Function, count: int) -> bool:
    """Whether `function` can be called with `count` arguments."""
    if isinstance(function, np.ufunc):
        return function.nin == count
    if isinstance(function, FunctionType) and function.__code__.co_argcount == count:
        return True
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # no signature is on record: the first call will tell
        pass
    return True


@functools.lru_cache(maxsize=256)
def _joint_shapes(shapes: tuple[tuple[int, ...], ...]) -> set[tuple[int, ...]]:
    """The shapes that arithmetic on some of the arguments can have."""
    return {np.broadcast_shapes(*some) for size in range(len(shapes)) for some in combinations(shapes, size + 1)}


def _read_only(argument: ArrayLike) -> ArrayLike:
    if isinstance(argument, np.ndarray) and argument.flags.writeable:
        argument = argument.view()
        argument.flags.writeable = False
    return argument


def _is_real(value: object) -> bool:
    return isinstance(value, int | np.generic | np.ndarray) and (
        np.ndim(value) == 0 and np.asarray(value).dtype.kind in _REAL_KINDS
    )
