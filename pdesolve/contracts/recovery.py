"""What a holder gets at default."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from pdesolve.inputs import checks
from pdesolve.inputs.functions import checked_function


class Recovery:
    """A recovery convention."""


@dataclass(frozen=True)
class _Share(Recovery):
    rate: float | str | Callable[..., ArrayLike] | Mapping[str, object]

    def __post_init__(self) -> None:
        varies = isinstance(self.rate, str | Mapping) or callable(self.rate)
        checks.store(self, rate=(checked_function if varies else checks.share)("recovery rate", self.rate))

    @property
    def _number(self) -> float | None:
        """The rate, unless it depends on the state."""
        return self.rate if isinstance(self.rate, float) else None


class MarketValue(_Share):
    """Recovery of a share of the claim's own value just before default. It is for models with an intensity.

    Parameters
    ----------
    rate
        The share recovered, from 0 to 1. It may be text or a function that names some of t and the model's
        variables, or a dict by the states of a chain.

    Raises
    ------
    InputError
        If `rate` is out of range.

    Examples
    --------
    >>> round(ps.price(ps.Bond(5, recovery=ps.MarketValue(0.4)), ps.IntensityModel(0.04, 0.02)).value, 4)
    0.7711
    """


class Treasury(_Share):
    """Recovery of a share of the riskless value of the remaining promised payments, options ignored.

    Parameters
    ----------
    rate
        The share recovered, from 0 to 1. It may be text or a function that names some of t and the model's
        variables, or a dict by the states of a chain.

    Raises
    ------
    InputError
        If `rate` is out of range.

    Examples
    --------
    >>> round(ps.price(ps.Bond(5, recovery=ps.Treasury(0.4)), ps.IntensityModel(0.04, 0.02)).value, 4)
    0.772
    """


class FaceValue(_Share):
    """Recovery of a share of the face that is outstanding, at once. Accrued interest is lost.

    Parameters
    ----------
    rate
        The share recovered, from 0 to 1. It may be text or a function that names some of t and the model's
        variables, or a dict by the states of a chain.

    Raises
    ------
    InputError
        If `rate` is out of range.

    Examples
    --------
    >>> round(ps.price(ps.Bond(5, recovery=ps.FaceValue(0.4)), ps.IntensityModel(0.04, 0.02)).value, 4)
    0.7754
    """


@dataclass(frozen=True)
class FirmAssets(Recovery):
    """Recovery of treasury at the rate firm / barrier: 1 after diffusion, less after a jump.

    It is for structural models.

    Examples
    --------
    A firm with no jumps defaults at its barrier, so nothing is lost:

    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.0)
    >>> round(ps.price(ps.Bond(5, recovery=ps.FirmAssets()), model).value, 5)
    1.0
    """


def checked_recovery(recovery: object) -> Recovery | None:
    """A convention, or None for no recovery."""
    wanted = "None, MarketValue(rate), Treasury(rate), FaceValue(rate) or FirmAssets()"
    return None if recovery is None else checks.instance("recovery", recovery, Recovery, wanted)
