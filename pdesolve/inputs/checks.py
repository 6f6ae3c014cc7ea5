"""Checks that turn an argument into a clean value, or into an error that names it."""

import datetime as dt
import difflib
import importlib
import math
import reprlib
import sys
from collections.abc import Iterable
from numbers import Real
from types import ModuleType
from typing import Any, TypedDict, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from pdesolve.inputs.errors import InputError

Array = NDArray[np.float64]
T = TypeVar("T")

LONGEST = 200.0
"""The longest time, in years. A larger number is a date or a count of days."""

SHORTEST = 1e-8
"""The shortest time. In years it is a third of a second."""

LARGEST = 1e18
"""No input is larger than this, so that squares and products of inputs cannot overflow."""

LARGEST_EXPONENT = 700
"""exp overflows a little above this, at 709.8."""

_LIKENESS = 0.5
"""The share of letters that a wrong name must have in common with a right one, for that to be suggested."""

_LONGEST_NAME = 100
"""No more of a wrong name is compared, since the time to do so grows as the square."""

_ROUNDING = 1e-10

_NO_LISTS = (str, bytes, dict)


class Limits(TypedDict, total=False):
    """The keywords of `number`."""

    low: float
    high: float
    hint: str


def show(value: object) -> str:
    """A short form of anything, for a message."""
    return reprlib.repr(value)


def number(name: str, value: object, *, low: float = -LARGEST, high: float = LARGEST, hint: str = "") -> float:
    """A real number from `low` to `high`."""
    real = value if isinstance(value, float) else _real(name, value)
    if low <= real <= high:
        return float(real)
    if low > -LARGEST and high < LARGEST:
        wanted = f"from {low:g} to {high:g}"
    elif real < low and low > -LARGEST:
        wanted = f"at least {low:g}"
    elif real > high and high < LARGEST:
        wanted = f"at most {high:g}"
    else:
        wanted = "finite and of ordinary size"
    raise InputError(f"{name} must be {wanted}, not {show(real)}. {hint}".strip())


def _real(name: str, value: object) -> float:
    """A real number of any class, unchanged so that a message shows it as it was given."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Real)):  # asking Real is slow
        raise InputError(f"{name} must be a number, not {show(value)}.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return math.inf if value > 0 else -math.inf
    return cast(float, value)


def positive(name: str, value: object, *, high: float = LARGEST, hint: str = "") -> float:
    """A number above zero."""
    if number(name, value) < 1 / LARGEST:
        raise InputError(f"{name} must be above zero, not {show(value)}.")
    return number(name, value, high=high, hint=hint)


def years(name: str, value: object) -> float:
    """A time in the future, in years."""
    return number(name, value, low=SHORTEST, high=LONGEST, hint="Times are years from now.")


def horizon(name: str, value: object) -> float:
    """A time in the future, in any unit."""
    return number(name, value, low=SHORTEST)


def date(name: str, value: object) -> dt.date:
    """A date, from a date, a datetime or an ISO string."""
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))
    if isinstance(value, str):
        try:
            value = dt.date.fromisoformat(value.strip())
        except ValueError:
            raise InputError(f"{name} {show(value)} is no date: write it as YYYY-MM-DD.") from None
    day: dt.date = instance(name, value, dt.date, 'a date, or a string such as "2024-05-03"')
    if not 1800 <= day.year <= 2400:
        raise InputError(f"{name} must be between the years 1800 and 2400, not {day}.")
    return dt.date(day.year, day.month, day.day)


def is_for_ever(value: object) -> bool:
    """Whether a time is `math.inf`."""
    return isinstance(value, float) and value == math.inf


def correlations(name: str, matrix: Array) -> tuple[tuple[float, ...], ...]:
    """The rows of a matrix of correlations."""
    if not np.allclose(matrix, matrix.T, rtol=0, atol=_ROUNDING) or np.abs(matrix.diagonal() - 1).max() > _ROUNDING:
        raise InputError(f"{name} must be symmetric, with ones on its diagonal.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise InputError(
            f"{name} has correlations that cannot hold together: their matrix has the negative eigenvalue {least:.3g}. "
            f"Multiply them all by {math.floor(1e3 / (1 - least)) / 1e3} or less, or mend the one that is wrong."
        )
    return tuple(map(tuple, matrix.tolist()))


def share(name: str, value: object) -> float:
    """A fraction of a whole."""
    return number(name, value, low=0, high=1, hint="Write 40% as 0.4.")


def whole(name: str, value: object, *, low: int, high: float = LARGEST) -> int:
    """An integer from `low` to `high`."""
    if not number(name, value, low=low, high=high).is_integer():
        raise InputError(f"{name} must be a whole number, not {show(value)}.")
    return int(_real(name, value))


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def listed(name: str, values: object) -> list[Any]:
    """The items of a list, tuple, array or any other collection that is not text."""
    if not isinstance(values, _NO_LISTS):
        try:
            return list(cast("Iterable[object]", values))
        except TypeError:
            pass
    raise InputError(f"{name} must be a list, not {show(values)}.")


def pair(name: str, value: object, form: str) -> tuple[object, object]:
    """The two items of a tuple or list. `form` shows what they are, such as "(time, amount)"."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name} must be {form}, not {show(value)}.")
    return value[0], value[1]


def numbers(name: str, values: object, **limits: Unpack[Limits]) -> tuple[float, ...]:
    """A list of numbers, each as `number` wants it. One number is a list of one."""
    if isinstance(values, Real):
        values = [values]
    return tuple(number(f"{name}[{i}]", value, **limits) for i, value in enumerate(listed(name, values)))


def times(name: str, values: object) -> Array:
    """One or more times from now on, in any order."""
    found = numbers(name, values, low=0, high=LONGEST, hint="Times are years from now.")
    if not found:
        raise InputError(f"{name} is empty: give at least one time.")
    return np.array([years(f"{name}[{i}]", t) if t else t for i, t in enumerate(found)])


def instance(name: str, value: object, kind: type[T], wanted: str) -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {show(value)}.")
    return value


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """One of some names. The error for another lists them, and the nearest."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value)[:_LONGEST_NAME], options, n=1, cutoff=_LIKENESS)
    guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {name} {show(value)}.{guess} The choices are: {', '.join(options)}.")


def interval(name: str, value: object) -> tuple[float, float]:
    """A pair (low, high), either of which may be infinite."""
    ends = numbers(name, value, low=-math.inf, high=math.inf)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"{name} must be a pair (low, high) with low below high, not {show(value)}.")
    return ends[0], ends[1]


def store(frozen: object, **fields: object) -> None:
    """Put checked values into the fields of a frozen dataclass."""
    vars(frozen).update(fields)


def optional(module: str, extra: str) -> ModuleType:
    """Import a module that an extra installs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In a checkout of pdesolve, run: pip install ".[{extra}]"',
            name=module,
        ) from error
