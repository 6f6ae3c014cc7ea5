"""Finding out, by calling a function, whether it reads one of its arguments."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

_USES = (
    "add sub mul truediv floordiv mod pow and or radd rsub rmul rtruediv rfloordiv rmod rpow rand ror neg pos abs "
    "lt le gt ge eq ne bool int float index round hash len iter getitem getattr format str array"
)
"""All that can be done with a number or an array."""


class Tripwire:
    """Stands in for an argument. Any use of it fails, and is noted even if the failure is caught."""

    tripped = False

    def _trip(self, *_: object, **__: object) -> NoReturn:
        self.tripped = True
        raise TypeError("This argument was not to be read.")


for _use in _USES.split():
    setattr(Tripwire, f"__{_use}__", Tripwire._trip)


def ignores(function: Callable[..., Any], arguments: Sequence[Any], positions: Sequence[int]) -> bool | None:
    """Whether a function gives the same without its arguments at some positions, or None if it fails with them."""
    wire = Tripwire()
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        blind = _outcome(function, [wire if i in positions else argument for i, argument in enumerate(arguments)])
        if wire.tripped:
            return False
        seeing = _outcome(function, arguments)
    if seeing is None:
        return None
    return blind is not None and np.array_equal(blind, seeing, equal_nan=True)


def _outcome(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    try:
        return np.asarray(function(*arguments), dtype=float)
    except Exception:  # a user's function may fail in any way
        return None
