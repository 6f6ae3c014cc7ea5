"""Processes: how one factor moves, under the pricing measure."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.piecewise import Piecewise
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import Number, Role, composed, fixed, of_curve, reading
from pdesolve.dynamics.variables import in_order
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import checked_function, user_function
from pdesolve.models.jumps import Jumps, active, checked_jumps

UserCoefficient = Callable[..., ArrayLike] | float | str
Reading = Callable[[str, object], Role]
"""How a model reads a function of its whole state, given a name for it."""

_TRIAL_OFFSETS = np.array([-30, -3, -1, -0.9, -0.7, -0.5, -0.3, -0.1, 0, 0.1, 0.3, 0.6, 1, 2, 4, 10, 100])
"""Where a process's own functions are tried, in units of its start."""


class Process(ABC):
    """A random factor that starts at x0."""

    x0: float

    @property
    def _bounds(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @abstractmethod
    def _factor(self, name: str, read: Reading) -> Factor:
        """Its dynamics, as the factor of that name."""


@dataclass(frozen=True)
class _MeanReverting(Process):
    x0: float
    kappa: float
    theta: float
    sigma: float | Piecewise

    def __post_init__(self) -> None:
        checks.store(
            self,
            x0=self._level("x0", self.x0),
            kappa=checks.number("kappa", self.kappa, low=0, high=1e4),
            theta=self._level("theta", self.theta),
            sigma=self._checked_sigma(),
        )

    def _level(self, name: str, value: object) -> float:
        return checks.number(name, value)

    def _checked_sigma(self) -> float | Piecewise:
        if not isinstance(self.sigma, Piecewise):
            return checks.number("sigma", self.sigma, low=0)
        checks.numbers("the values of sigma", self.sigma.values, low=0)
        return self.sigma

    def _drift(self, x: Number, sigma: Number) -> Number:
        return self.kappa * (self.theta - x)

    def _vol(self, x: Number, sigma: Number) -> Number:
        return sigma

    def _factor(self, name: str, read: Reading) -> Factor:
        sigma = of_curve(self.sigma) if isinstance(self.sigma, Piecewise) else fixed(self.sigma)
        drift, vol = (composed(function, reading(name), sigma) for function in (self._drift, self._vol))
        return Factor(name, self.x0, drift, vol, self._bounds, active(getattr(self, "jumps", None)))


class Vasicek(_MeanReverting):
    """A Gaussian rate or intensity, dx = κ (θ − x) dt + σ dW. It can go below zero.

    Fitted to a discount curve, it is the Hull-White model.

    Parameters
    ----------
    x0
        Its value now, a year: 0.04 is 4%.
    kappa
        κ, the speed of mean reversion, a year.
    theta
        θ, the level to which it reverts, in the units of `x0`.
    sigma
        σ, the absolute volatility, for a year: 0.01 is 100 bp. It may be a `Piecewise`.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> round(ps.price(ps.Bond(5), ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0)).value, 5)
    0.80465
    """


@dataclass(frozen=True)
class CIR(_MeanReverting):
    """A rate or intensity that stays at or above zero, dx = κ (θ − x) dt + σ √x dW + jumps.

    This is the process of Cox, Ingersoll and Ross. It may touch zero: 2κθ < σ² is allowed.

    Parameters
    ----------
    x0
        Its value now, a year: 0.02 is 2%.
    kappa
        κ, the speed of mean reversion, a year.
    theta
        θ, the level to which it reverts, in the units of `x0`.
    sigma
        σ, for a year. The absolute volatility is σ √x. It may be a `Piecewise`.
    jumps
        A law of upward jumps, which add to x and are not compensated.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> ps.survival(ps.IntensityModel(0.04, ps.CIR(0.02, 0.5, 0.03, 0.1)), [5]).probability.round(4)
    array([0.8777])
    """

    _: KW_ONLY
    jumps: Jumps | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_jumps(self.jumps)

    def _level(self, name: str, value: object) -> float:
        return checks.number(name, value, low=0)

    @property
    def _bounds(self) -> tuple[float, float]:
        return 0, math.inf

    def _vol(self, x: Number, sigma: Number) -> Number:
        return sigma * np.sqrt(x)


class BlackKarasinski(_MeanReverting):
    """A lognormal rate or intensity, d ln x = κ (ln θ − ln x) dt + σ dW. It stays above zero.

    Parameters
    ----------
    x0
        Its value now, a year: 0.02 is 2%.
    kappa
        κ, the speed of mean reversion, a year.
    theta
        θ, its median in the long run, in the units of `x0`.
    sigma
        σ, the volatility of ln x, for a year: 0.6 is 60%. It may be a `Piecewise`.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> model = ps.IntensityModel(0.04, ps.BlackKarasinski(0.02, 0.25, 0.02, 0.6))
    >>> ps.survival(model, [0]).forward_intensity
    array([0.02])
    """

    def _level(self, name: str, value: object) -> float:
        return checks.positive(name, value)

    @property
    def _bounds(self) -> tuple[float, float]:
        return 0, math.inf

    def _drift(self, x: Number, sigma: Number) -> Number:
        return x * (self.kappa * np.log(self.theta / np.maximum(x, 1e-200)) + sigma**2 / 2)

    def _vol(self, x: Number, sigma: Number) -> Number:
        return sigma * x


@dataclass(frozen=True)
class Diffusion(Process):
    """A rate, an intensity or a firm of your own, dx = (drift − risk_price · vol) dt + vol dW + jumps.

    A function is called with a float t and an array x, or a point at a time if it works on numbers only, and never
    outside `bounds`.

    Parameters
    ----------
    x0
        Its value now.
    drift
        The drift, a year: a number, a `Piecewise`, text such as "0.5 * (0.03 - x)", or a function of (t, x).
    vol
        The absolute volatility, for a year, in the same ways.
    bounds
        (low, high), the range of x. A bound at which the volatility does not vanish reflects.
    risk_price
        The market price of risk, in the same ways as `drift`.
    jumps
        A jump law. Jumps add to x, are not compensated, and must not cross a bound.
    breaks
        The times, in years, at which a function jumps. Others are searched for.

    Raises
    ------
    InputError
        If `x0` is outside `bounds`, or a function does not take those variables.

    Examples
    --------
    The CIR process, written out:

    >>> own = ps.Diffusion(0.02, lambda t, p: 0.5 * (0.03 - p), "0.1 * sqrt(x)", bounds=(0, np.inf))
    >>> ps.survival(ps.IntensityModel(0.04, own), [5]).probability.round(4)
    array([0.8777])
    """

    x0: float
    drift: UserCoefficient
    vol: UserCoefficient
    _: KW_ONLY
    bounds: tuple[float, float] = (-math.inf, math.inf)
    risk_price: UserCoefficient = 0.0
    jumps: Jumps | None = None
    breaks: Sequence[float] = ()

    def __post_init__(self) -> None:
        low, high = checks.interval("bounds", self.bounds)
        checks.store(
            self,
            x0=checks.number("x0", checks.number("x0", self.x0), low=low, high=high, hint="See bounds."),
            bounds=(low, high),
            jumps=checked_jumps(self.jumps),
            breaks=checks.numbers("breaks", self.breaks),
        )
        for name in ("drift", "vol", "risk_price"):
            self._check(name, getattr(self, name))

    def _check(self, name: str, function: object) -> None:
        user_function(name, function, "t", "x")

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.bounds

    def _role(self, label: str, function: object, name: str, read: Reading) -> Role:
        states = np.clip(self.x0 + max(abs(self.x0), 0.01) * _TRIAL_OFFSETS, *self.bounds)
        return in_order(label, function, {"x": reading(name)}, states)

    def _factor(self, name: str, read: Reading) -> Factor:
        drift, vol, risk_price = (
            self._role(f"The {name}'s {part}", getattr(self, part), name, read)
            for part in ("drift", "vol", "risk_price")
        )
        if self.risk_price:
            drift = composed(lambda given, price, size: given - price * size, drift, risk_price, vol)
        return Factor(name, self.x0, drift, vol, self.bounds, active(self.jumps), tuple(self.breaks))


class CoupledDiffusion(Diffusion):
    """A `Diffusion` whose functions read the other factors too.

    In a `FactorModel` they take the variables that they name, or are dicts by a chain's states. In the other models
    they take (t, r, p), which in a fitted model are the factors before the fit. The arguments are arrays that broadcast
    against each other.

    Parameters
    ----------
    x0
        Its value now, a year.
    drift, vol, risk_price
        As for `Diffusion`, but functions of the state.
    bounds, jumps, breaks
        As for `Diffusion`.

    Raises
    ------
    InputError
        If `x0` is outside `bounds`.

    Examples
    --------
    An intensity that reverts to a level which rises with the rate:

    >>> own = ps.CoupledDiffusion(0.02, lambda t, r, p: 0.5 * (0.01 + 0.25 * r - p), 0.008)
    >>> ps.survival(ps.IntensityModel(0.04, own), [5]).probability.round(4)
    array([0.9051])
    """

    def _check(self, name: str, function: object) -> None:
        checked_function(name, function)

    def _role(self, label: str, function: object, name: str, read: Reading) -> Role:
        return read(label, function)


@dataclass(frozen=True)
class FirmValue:
    """A firm's assets, for a structural model: dV / V = (r − payout) dt + σ dW + jumps.

    Parameters
    ----------
    x0
        Their value now, in the units of the barrier.
    sigma
        σ, the volatility, for a year: a number, a `Piecewise`, or a function of t.
    payout
        The share of the assets that is paid out, a year.
    jumps
        A law of jumps in ln V. They are compensated.

    Raises
    ------
    InputError
        If an argument is out of range, or upward jumps make the firm's expected value infinite.

    Examples
    --------
    >>> firm = ps.FirmValue(100, 0.2, jumps=ps.ExponentialJumps(down_rate=0.5, down_mean=0.2))
    >>> ps.survival(ps.FirstPassageModel(firm, 70, 0.05), [0]).forward_intensity.round(4)  # 0.5 × 0.7⁵
    array([0.084])
    """

    x0: float
    sigma: UserCoefficient
    _: KW_ONLY
    payout: float = 0.0
    jumps: Jumps | None = None

    def __post_init__(self) -> None:
        hint = "Write 25% as 0.25."
        sigma = (
            self.sigma
            if isinstance(self.sigma, str) or callable(self.sigma)
            else checks.number("sigma", self.sigma, low=0, high=5, hint=hint)
        )
        checks.store(
            self,
            x0=checks.positive("x0", self.x0),
            sigma=user_function("sigma", sigma, "t").function,
            payout=checks.number("payout", self.payout, low=-1, high=1, hint="Write 2% as 0.02."),
            jumps=checked_jumps(self.jumps),
        )
        if not abs(compensator(self.jumps)) < 1e6:
            raise InputError(
                "jumps: the upward jumps are so large that the firm's expected value is infinite. "
                "Their density must fall faster than e^(−y): for ExponentialJumps, up_mean must be below 1."
            )


def compensator(jumps: Jumps | None) -> float:
    """∫ (e^y − 1) ν(dy): the growth that jumps in ln V add to V."""
    tails = zip((-1, 1), jumps.tails if jumps else (None, None), strict=True)
    with np.errstate(over="ignore"):
        return sum(way * float(tail.tilted(np.zeros(1), way)[0]) for way, tail in tails if tail)
