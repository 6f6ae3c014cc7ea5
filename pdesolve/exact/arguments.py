"""Arguments that may be numbers or arrays."""

from typing import Any

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


def array(name: str, value: Any, **limits: Any) -> Array:
    """A number or an array of numbers, each as `checks.number` wants it."""
    values = np.asarray(value)
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} must be a number or an array of numbers, not {checks.show(value)}.")
    for extreme in (values.min(), values.max()) if values.size else ():
        checks.number(name, extreme, **limits)
    return values.astype(float)


def times(value: Any) -> Array:
    """Times from now on."""
    return array("t", value, low=0, high=checks.LONGEST)


def time(value: Any) -> float:
    """One time from now on."""
    return checks.number("t", value) and checks.years("t", value)
