"""Laws of jumps. Each gives the engine its two tails."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from grids.lazy import cached_property
from pdesolve.engine.tails import ExponentialTail, Tail
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Function, user_function
from pdesolve.models.tails import DensityTail, GammaTail, NormalTail

Tails = tuple[Tail | None, Tail | None]

_MOST_A_YEAR = 1e4
"""A time step must be shorter than the wait for a jump. More frequent ones belong in the volatility."""

_LEAST_MEAN = 1e-12
"""A smaller mean size was left out by mistake."""

_NO_SIZE = 1e-14
"""A size that is lost in the rounding of a state near 1."""

_NORMAL_REACH = 9
"""Deviations, beyond which a normal law has 1e-19 of its mass."""


class Jumps(ABC):
    """A law of jumps, of finite variation."""

    @property
    @abstractmethod
    def tails(self) -> Tails:
        """The jumps downward and those upward, or None where there are none."""


@dataclass(frozen=True, kw_only=True)
class ExponentialJumps(Jumps):
    """Jumps down and up with exponential sizes, as in Kou's model.

    A size is added to the variable that jumps: for a firm, to the logarithm of its value.

    Parameters
    ----------
    down_rate, up_rate : float
        The expected number of jumps each way, a year.
    down_mean, up_mean : float
        Their mean sizes, both positive.

    Raises
    ------
    InputError
        If one is negative, or jumps have a rate but no size.

    Examples
    --------
    >>> jumps = ps.ExponentialJumps(down_rate=0.5, down_mean=0.1)
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), barrier=60, rate=0.05)
    >>> print(f"{ps.survival(model, [1], tol=1e-5).probability[0]:.3f}")
    0.975
    """

    down_rate: float = 0.0
    down_mean: float = 0.0
    up_rate: float = 0.0
    up_mean: float = 0.0

    def __post_init__(self) -> None:
        for way in ("down", "up"):
            rate = checks.number(f"{way}_rate", getattr(self, f"{way}_rate"), low=0, high=_MOST_A_YEAR)
            mean = checks.number(f"{way}_mean", getattr(self, f"{way}_mean"), low=0, hint="It is a size.")
            if rate and mean < _LEAST_MEAN:
                raise InputError(f"{way}_rate is {rate:g} but {way}_mean is {mean:g}: give the jumps a size.")
            checks.store(self, **{f"{way}_rate": rate, f"{way}_mean": mean})

    @property
    def tails(self) -> Tails:
        return (
            ExponentialTail(self.down_rate, self.down_mean) if self.down_rate else None,
            ExponentialTail(self.up_rate, self.up_mean) if self.up_rate else None,
        )


@dataclass(frozen=True)
class NormalJumps(Jumps):
    """Jumps with normal sizes, as in Merton's model.

    A size is added to the variable that jumps: for a firm, to the logarithm of its value.

    Parameters
    ----------
    rate : float
        The expected number of jumps a year.
    mean : float
        Their mean size, negative for a fall.
    std : float
        The standard deviation of their size.

    Raises
    ------
    InputError
        If `rate` or `std` is negative.

    Examples
    --------
    >>> jumps = ps.NormalJumps(rate=0.5, mean=-0.1, std=0.15)
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), barrier=60, rate=0.05)
    >>> print(f"{ps.survival(model, [1], tol=1e-5).probability[0]:.3f}")
    0.965
    """

    rate: float
    mean: float
    std: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            rate=checks.number("rate", self.rate, low=0, high=_MOST_A_YEAR),
            mean=checks.number("mean", self.mean),
            std=checks.number("std", self.std, low=0),
        )

    @property
    def tails(self) -> Tails:
        std = max(self.std, _NO_SIZE)
        down, up = (
            NormalTail(self.rate, mean, std) if self.rate and mean > -_NORMAL_REACH * std else None
            for mean in (-self.mean, self.mean)
        )
        return down, up


@dataclass(frozen=True)
class GammaJumps(Jumps):
    """Downward jumps of a gamma process, with the Lévy density ν(u) = (m²/v) e^(−mu/v) / u.

    A size is added to the variable that jumps: for a firm, to the logarithm of its value.

    Parameters
    ----------
    mean_rate : float
        m, the mean of the total fall in a year.
    variance_rate : float
        v, its variance.

    Raises
    ------
    InputError
        If either is not above zero.

    Examples
    --------
    >>> jumps = ps.GammaJumps(mean_rate=0.05, variance_rate=0.01)
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), barrier=60, rate=0.05)
    >>> print(f"{ps.survival(model, [1], tol=1e-5).probability[0]:.3f}")
    0.975
    """

    mean_rate: float
    variance_rate: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            mean_rate=checks.positive("mean_rate", self.mean_rate),
            variance_rate=checks.positive("variance_rate", self.variance_rate),
        )

    @property
    def tails(self) -> Tails:
        return GammaTail(self.mean_rate**2 / self.variance_rate, self.variance_rate / self.mean_rate), None


@dataclass(frozen=True)
class VarianceGammaJumps(Jumps):
    """The jumps of a Brownian motion that runs on a gamma clock.

    A size is added to the variable that jumps: for a firm, to the logarithm of its value.

    Parameters
    ----------
    nu : float
        The variance of the clock after a year.
    sigma : float
        The volatility of the Brownian motion, for a year.
    theta : float
        Its drift a year. A negative one makes falls larger than rises.

    Raises
    ------
    InputError
        If `nu` is not above zero, or `sigma` is negative.

    Examples
    --------
    >>> jumps = ps.VarianceGammaJumps(nu=0.5, sigma=0.1, theta=-0.1)
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), barrier=60, rate=0.05)
    >>> print(f"{ps.survival(model, [1], tol=1e-5).probability[0]:.3f}")
    0.971
    """

    nu: float
    sigma: float
    theta: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            nu=checks.positive("nu", self.nu),
            sigma=checks.number("sigma", self.sigma, low=0),
            theta=checks.number("theta", self.theta),
        )

    @property
    def tails(self) -> Tails:
        root = math.sqrt(self.theta**2 + 2 * self.sigma**2 / self.nu)
        down, up = (
            GammaTail(1 / self.nu, mean * self.nu) if mean > _NO_SIZE else None
            for mean in ((root - self.theta) / 2, (root + self.theta) / 2)
        )
        return down, up


@dataclass(frozen=True)
class LevyJumps(Jumps):
    """Jumps with any Lévy density of finite variation.

    A size is added to the variable that jumps: for a firm, to the logarithm of its value.

    Parameters
    ----------
    density : callable or str
        A function of y, or an expression in y. Jumps of size y come at the rate density(y) dy a year,
        with y negative for a jump down.

    Raises
    ------
    InputError
        If it is negative, grows like 1/y² near zero, or gives large jumps no finite mean.

    Examples
    --------
    >>> jumps = ps.LevyJumps("where(y < 0, 5 * exp(-10 * abs(y)), 0)")
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), barrier=60, rate=0.05)
    >>> print(f"{ps.survival(model, [1], tol=1e-5).probability[0]:.3f}")
    0.975
    """

    density: Function | str

    def __post_init__(self) -> None:
        if not (isinstance(self.density, str) or callable(self.density)):
            raise InputError(f"density must be a function of the jump size, not {checks.show(self.density)}.")
        _ = self.tails  # refuses a density that cannot be used

    @cached_property
    def tails(self) -> Tails:
        density = user_function("density", self.density, "y")
        return DensityTail.of(density, way=-1), DensityTail.of(density, way=1)


def checked_jumps(jumps: object) -> Jumps | None:
    """A law of jumps, or None."""
    return None if jumps is None else checks.instance("jumps", jumps, Jumps, "a law such as ExponentialJumps")


def active(jumps: Jumps | None) -> Jumps | None:
    """The law, unless it never jumps."""
    return jumps if jumps and any(jumps.tails) else None
