"""Discount and hazard curves: step functions of the forward rate."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.piecewise import Piecewise, constant, knots
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_RATE: dict[str, Any] = {"low": -1, "high": 1, "hint": "Rates are decimals: write 5% as 0.05."}


class DiscountCurve(Piecewise):
    """P(t) = exp(−∫f), with the forward rate f equal to forwards[i] up to times[i].

    That is log-linear in the discount factor, with the last forward rate carried on.
    """

    def __init__(self, times: ArrayLike, forwards: ArrayLike) -> None:
        super().__init__(*knots(times, forwards, "forwards", low=-100, high=100))

    @classmethod
    def from_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> Self:
        """From continuously compounded zero rates."""
        times, rates = knots(times, rates, "rates", **_RATE)
        return cls(times, np.diff(np.multiply(times, rates), prepend=0) / np.diff(times, prepend=0))

    @classmethod
    def from_discount_factors(cls, times: ArrayLike, factors: ArrayLike) -> Self:
        """From the prices of riskless zeros. A first factor of 1 at time 0 may be given."""
        times, factors = checks.numbers("times", times), checks.numbers("factors", factors)
        if times[:1] == (0,) and factors[:1] == (1,):
            times, factors = times[1:], factors[1:]
        times, factors = knots(times, factors, "factors", low=1e-100, high=10, hint="Write 95% as 0.95.")
        return cls(times, -np.diff(np.log(factors), prepend=0) / np.diff(times, prepend=0))

    @classmethod
    def from_par_yields(cls, times: ArrayLike, yields: ArrayLike, *, frequency: int = 2) -> Self:
        """From the coupons of bonds at par, as the US Treasury quotes them.

        Coupons fall every 1 / frequency years back from maturity. A first period that is short
        pays in proportion, so a bill earns simple interest.
        """
        times, yields = knots(times, yields, "yields", **_RATE)
        frequency = checks.whole("frequency", frequency, low=1, high=12)
        forwards: list[float] = []
        for count, coupon in enumerate(yields, start=1):
            forwards.append(_par_forward(times[:count], forwards, coupon, frequency))
        return cls(times, forwards)

    @property
    def forwards(self) -> tuple[float, ...]:
        """The forward rate up to each of `times`."""
        return self.values

    def discount(self, t: ArrayLike) -> Any:
        """The value now of 1 paid at t."""
        return np.exp(-self.integral(t))

    def zero_rate(self, t: ArrayLike) -> Any:
        """The continuously compounded rate from now to t."""
        t = np.maximum(t, 1e-100)
        return self.integral(t) / t


class HazardCurve(Piecewise):
    """S(t) = exp(−∫h), with the default intensity h equal to hazards[i] up to times[i]."""

    def __init__(self, times: ArrayLike, hazards: ArrayLike) -> None:
        super().__init__(*knots(times, hazards, "hazards", low=0, high=1000))

    @property
    def hazards(self) -> tuple[float, ...]:
        """The intensity up to each of `times`."""
        return self.values

    def survival(self, t: ArrayLike) -> Any:
        """The probability of no default by t."""
        return np.exp(-self.integral(t))

    def __repr__(self) -> str:
        return f"HazardCurve(times={self.times}, hazards={self.hazards})"


def as_curve(name: str, value: Any) -> Piecewise:
    """A curve of riskless rates; a number is a flat one."""
    if isinstance(value, HazardCurve):
        raise InputError(f"{name} is a HazardCurve, which is for the intensity: give a DiscountCurve.")
    return value if isinstance(value, Piecewise) else constant(checks.number(name, value, **_RATE))


def _par_forward(times: Sequence[float], known: list[float], coupon: float, frequency: int) -> float:
    """The last forward rate that puts the bond maturing at times[-1] at par."""
    from scipy.optimize import brentq

    dates = times[-1] - np.arange(np.ceil(times[-1] * frequency - 1e-6) or 1)[::-1] / frequency
    coupons = coupon * np.diff(dates, prepend=0)

    def premium(forward: float) -> float:
        factors = np.exp(-Piecewise.of(np.array(times), np.array([*known, forward])).integral(dates))
        return float(coupons @ factors + factors[-1] - 1)

    if premium(-1) * premium(3) > 0:
        raise InputError(
            f"No forward rate gives the par yield {coupon:g} at {times[-1]:g} years after the earlier "
            "yields. Check that quote."
        )
    return float(brentq(premium, -1, 3, xtol=1e-15))
