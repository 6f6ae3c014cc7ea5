"""Discount and hazard curves: step functions of the forward rate."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.forwards import of_par_rates, of_zero_rates
from pdesolve.curves.piecewise import Piecewise, constant, knots
from pdesolve.curves.shifts import Move, moved_forwards
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_RATE_HINT = "Rates are decimals: write 5% as 0.05."

Curve = TypeVar("Curve", bound="DiscountCurve")
Rule = Callable[[Array, Array], Array]
"""From times and the rates quoted for them to the forward rate up to each. It must pickle."""


class DiscountCurve(Piecewise):
    """The riskless curve: P(t) = exp(−∫f), with the forward rate f a step function.

    That is log-linear in the discount factor, with the last forward rate carried on. A curve
    remembers the rates that it was built from, so that risk can be stated in them.

    Parameters
    ----------
    times
        Years from now.
    forwards
        The continuously compounded forward rate up to each time, as a decimal.

    Raises
    ------
    InputError
        If a time is given twice, or the two lists differ in length.

    Examples
    --------
    >>> round(float(ps.DiscountCurve([1, 3], [0.02, 0.05]).zero_rate(3)), 6)
    0.04
    """

    _source: tuple[Rule, tuple[float, ...]] | None = None
    """The rule and the rates that gave the forwards. Equal forwards make equal curves, whatever this is."""

    def __init__(self, times: ArrayLike, forwards: ArrayLike) -> None:
        super().__init__(*knots(times, forwards, "forwards", low=-100, high=100))

    @classmethod
    def from_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> Self:
        """The curve through some zero rates.

        Parameters
        ----------
        times
            Years from now, rising.
        rates
            Continuously compounded rates a year, one to each time: 0.04 is 4%.

        Returns
        -------
        DiscountCurve
            With a constant forward rate between `times`.

        Raises
        ------
        InputError
            If the lists do not match, or a number is out of range.
        """
        return from_rates(cls, of_zero_rates, times, rates, "rates")

    @classmethod
    def from_discount_factors(cls, times: ArrayLike, factors: ArrayLike) -> Self:
        """The curve through the prices of some riskless zeros.

        Parameters
        ----------
        times
            Years from now, rising.
        factors
            The value now of 1 paid at each time. A factor of 1 at time 0 may be given.

        Returns
        -------
        DiscountCurve
            With a constant forward rate between `times`.

        Raises
        ------
        InputError
            If the lists do not match, or a number is out of range.
        """
        times, factors = checks.numbers("times", times), checks.numbers("factors", factors)
        if times[:1] == (0,) and factors[:1] == (1,):
            times, factors = times[1:], factors[1:]
        times, factors = knots(times, factors, "factors", low=1e-100, high=10, hint="Write 95% as 0.95.")
        return _built(cls, of_zero_rates, np.array(times), -np.log(factors) / times)

    @classmethod
    def from_par_yields(cls, times: ArrayLike, yields: ArrayLike, *, frequency: int = 2) -> Self:
        """The curve on which some bonds are at par, as the US Treasury quotes them.

        A first period that is short pays in proportion, so a bill earns simple interest.

        Parameters
        ----------
        times
            Their maturities, in years, rising.
        yields
            Their coupons, a year: 0.04 is 4%.
        frequency
            Coupons a year. They fall every 1 / frequency years back from maturity.

        Returns
        -------
        DiscountCurve
            With a constant forward rate between `times`.

        Raises
        ------
        InputError
            If no forward rate can meet a yield, which the message names.
        """
        frequency = checks.whole("frequency", frequency, low=1, high=12)
        return from_rates(cls, partial(of_par_rates, frequency=frequency), times, yields, "yields")

    @property
    def forwards(self) -> tuple[float, ...]:
        """The forward rate up to each of `times`."""
        return self.values

    def discount(self, t: ArrayLike) -> Any:
        """The value now of 1 paid later.

        Parameters
        ----------
        t
            Years from now: a number or an array.

        Returns
        -------
        float or ndarray
            Of the shape of `t`.
        """
        return np.exp(-self.integral(t))

    def zero_rate(self, t: ArrayLike) -> Any:
        """The continuously compounded rate from now to a time.

        Parameters
        ----------
        t
            Years from now: a number or an array.

        Returns
        -------
        float or ndarray
            A rate a year, of the shape of `t`.
        """
        t = np.maximum(t, 1e-100)
        return self.integral(t) / t

    def shifted(self, by: Move) -> Self:
        """The curve after a move of its zero rates, in semiannual compounding.

        It gains the times that keep its zero rates within 0.01 bp of that, from a month to 100 years.

        Parameters
        ----------
        by
            A decimal, or a dict of them by tenor in years: linear between the tenors, and flat beyond them.

        Returns
        -------
        DiscountCurve
            Its inputs are its forward rates. A curve from a file keeps its date and currency.

        Examples
        --------
        >>> curve = ps.DiscountCurve([1], [0]).shifted({2: 0.02, 10: 0.04})
        >>> round(float(curve.discount(10)), 6), round(1.02**-20, 6)
        (0.672971, 0.672971)
        """
        moved = type(self)(*moved_forwards(self, by))
        labels = {name: value for name, value in vars(self).items() if name[0] != "_" and name not in vars(moved)}
        checks.store(moved, **labels)
        return moved


class HazardCurve(Piecewise):
    """A default intensity h that is constant between some times, so that survival is S(t) = exp(−∫h).

    Parameters
    ----------
    times
        Years from now, rising.
    hazards
        The intensity, a year, up to each time. The last carries on.

    Raises
    ------
    InputError
        If the lists do not match, or a hazard is below zero.

    Examples
    --------
    >>> ps.HazardCurve([1, 2], [0.01, 0.015]).survival([1, 2, 3]).round(4)
    array([0.99  , 0.9753, 0.9608])
    """

    def __init__(self, times: ArrayLike, hazards: ArrayLike) -> None:
        super().__init__(*knots(times, hazards, "hazards", low=0, high=1000))

    @property
    def hazards(self) -> tuple[float, ...]:
        """The intensity up to each of `times`."""
        return self.values

    def survival(self, t: ArrayLike) -> Any:
        """The probability of no default by a time.

        Parameters
        ----------
        t
            Years from now: a number or an array.

        Returns
        -------
        float or ndarray
            Of the shape of `t`.
        """
        return np.exp(-self.integral(t))

    def __repr__(self) -> str:
        return f"HazardCurve(times={self.times}, hazards={self.hazards})"


def as_curve(name: str, value: object) -> Piecewise:
    """A curve of riskless rates; a number is a flat one."""
    if isinstance(value, HazardCurve):
        raise InputError(f"{name} is a HazardCurve, which is for the intensity: give a DiscountCurve.")
    if isinstance(value, Piecewise):
        return value
    return constant(checks.number(name, value, low=-1, high=1, hint=_RATE_HINT))


def from_rates(kind: type[Curve], rule: Rule, times: ArrayLike, rates: ArrayLike, name: str) -> Curve:
    """The curve that a rule makes of some quoted rates, which an error calls `name`."""
    times, rates = knots(times, rates, name, low=-1, high=1, hint=_RATE_HINT)
    return _built(kind, rule, np.array(times), np.array(rates))


def bumped(curve: Piecewise, index: int, amount: float) -> DiscountCurve:
    """The curve built again on the same times, with its input at `curve.times[index]` higher by `amount`.

    The input is the rate as it was given: a par yield, a swap rate, a zero rate in its own
    compounding, or a forward rate. That of a discount factor is its continuous zero rate.
    """
    source = curve._source if isinstance(curve, DiscountCurve) else None
    rule, given = source or (_as_given, curve.values)
    rates = np.array(given)
    rates[index] += amount
    return _built(DiscountCurve, rule, np.array(curve.times), rates)


def _built(kind: type[Curve], rule: Rule, times: Array, rates: Array) -> Curve:
    curve = kind(times, rule(times, rates).tolist())
    checks.store(curve, _source=(rule, tuple(rates.tolist())))
    return curve


def _as_given(times: Array, forwards: Array) -> Array:
    return forwards
