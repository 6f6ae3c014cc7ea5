"""Laws of jumps. Each gives the engine its two tails."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pdesolve.engine.tails import ExponentialTail, Tail
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import user_function
from pdesolve.models.tails import DensityTail, GammaTail, NormalTail

Tails = tuple[Tail | None, Tail | None]
_MOST_A_YEAR = 1e4


class Jumps(ABC):
    """A law of jumps, of finite variation."""

    @property
    @abstractmethod
    def tails(self) -> Tails:
        """The jumps downward and those upward, or None where there are none."""


@dataclass(frozen=True, kw_only=True)
class ExponentialJumps(Jumps):
    """Jumps down and up, each at a rate a year, with exponential sizes of the given means."""

    down_rate: float = 0.0
    down_mean: float = 0.0
    up_rate: float = 0.0
    up_mean: float = 0.0

    def __post_init__(self) -> None:
        for way in ("down", "up"):
            rate = checks.number(f"{way}_rate", getattr(self, f"{way}_rate"), low=0, high=_MOST_A_YEAR)
            mean = checks.number(f"{way}_mean", getattr(self, f"{way}_mean"), low=0, hint="It is a size.")
            if rate and mean < 1e-12:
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
    """Jumps at a `rate` a year, with normal sizes."""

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
        std = max(self.std, 1e-14)
        down, up = (
            NormalTail(self.rate, mean, std) if self.rate and mean > -9 * std else None
            for mean in (-self.mean, self.mean)
        )
        return down, up


@dataclass(frozen=True)
class GammaJumps(Jumps):
    """Downward jumps of a gamma process: ν(u) = (m²/v) e^(−mu/v) / u, for mean m and variance v a year."""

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
    """Brownian motion with drift `theta` and volatility `sigma`, on a gamma clock of variance rate `nu`."""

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
            GammaTail(1 / self.nu, mean * self.nu) if mean > 1e-14 else None
            for mean in ((root - self.theta) / 2, (root + self.theta) / 2)
        )
        return down, up


@dataclass(frozen=True)
class LevyJumps(Jumps):
    """Jumps of size y at the rate density(y) dy, with y negative for a jump down."""

    density: Callable[..., Any] | str

    def __post_init__(self) -> None:
        if not (isinstance(self.density, str) or callable(self.density)):
            raise InputError(f"density must be a function of the jump size, not {checks.show(self.density)}.")
        _ = self.tails  # refuses a density that cannot be used

    @cached_property
    def tails(self) -> Tails:
        density = user_function("density", self.density, "y")
        return DensityTail.of(density, -1), DensityTail.of(density, 1)


def checked_jumps(jumps: Any) -> Jumps | None:
    """A law of jumps, or None."""
    return None if jumps is None else checks.instance("jumps", jumps, Jumps, "a law such as ExponentialJumps")


def active(jumps: Jumps | None) -> Jumps | None:
    """The law, unless it never jumps."""
    return jumps if jumps and any(jumps.tails) else None
