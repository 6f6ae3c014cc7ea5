"""What all credit models share: a way to their dynamics, and a rate and an intensity that may be fitted."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.curves.piecewise import Piecewise, added, constant
from pdesolve.curves.rates import HazardCurve, as_curve
from pdesolve.dynamics.dynamics import Dynamics, Target
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import ONE, ZERO, Rate, Role, composed, of_curve, reading
from pdesolve.dynamics.variables import in_order
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import user_function
from pdesolve.models.processes import Process, Reading

_HIGHEST_INTENSITY = 1000  # a year: default within hours

OfState = str | Callable[..., ArrayLike] | Mapping[str, Any]
"""Text or a function, or a dict by the states of a chain."""


@dataclass(frozen=True)
class FittedRate:
    """A random rate, shifted or scaled by the function of time that makes it reprice `discount`. `fit` makes it.

    The function is found on the grid of each solve, so it holds for any horizon, and its error is
    part of that solve's stated error.
    """

    process: Process | OfState
    discount: Piecewise
    _: KW_ONLY
    by: Literal["shift", "scale"] = "shift"
    vol_scale: Piecewise | None = None
    """What multiplies the volatility of each factor that the rate reads, after a fit to swaptions."""
    misses: tuple[float, ...] = field(default=(), init=False, repr=False, compare=False)
    """After such a fit, the model's normal volatility less each quote's, in the order given."""

    def __post_init__(self) -> None:
        if not is_function(self.process):
            checks.instance("process", self.process, Process, "a process")
        checks.store(self, discount=as_curve("discount", self.discount))
        if self.vol_scale is not None:
            checks.instance("vol_scale", self.vol_scale, Piecewise, "a Piecewise")
        if checks.choice("rate_by", self.by, ("shift", "scale")) == "shift":
            return
        if isinstance(self.process, Process) and (self.process._bounds[0] < 0 or self.process.x0 <= 0):
            raise InputError('rate_by="scale" needs a rate that starts above 0 and cannot go below it. Use "shift".')
        for time, forward in zip(self.discount.times, self.discount.values, strict=True):
            if forward <= 0:
                raise InputError(
                    f'rate_by="scale" keeps the rate above 0, but the forward rate up to {time:g} years is '
                    f'{forward:.3g}. Use "shift".'
                )


@dataclass(frozen=True)
class FittedIntensity:
    """The intensity shift(t) + scale(t) × process. `fit` makes it."""

    process: "Unfitted"
    _: KW_ONLY
    shift: Piecewise = ZERO
    scale: Piecewise = ONE

    def __post_init__(self) -> None:
        if not is_function(self.process):
            checked_intensity(self.process)
        checks.instance("shift", self.shift, Piecewise, "a Piecewise")
        checks.instance("scale", self.scale, Piecewise, "a Piecewise")


Unfitted = float | Piecewise | Process | OfState
GivenRate = Unfitted | FittedRate
GivenIntensity = Unfitted | FittedIntensity


class Model(ABC):
    """A credit model."""

    rate: GivenRate

    @abstractmethod
    def _dynamics(self, horizon: float) -> Dynamics:
        """Its dynamics from now to the horizon."""

    @property
    def _correlated(self) -> list[str]:
        """The names by which `rho` knows the factors that diffuse."""
        return list(self._dynamics(1.0).names)

    @property
    def _credit(self) -> GivenIntensity | None:
        """The argument that a fit to credit quotes changes, if it has one."""
        found: GivenIntensity | None = vars(self).get("intensity")
        return found

    def _with_credit(self, credit: GivenIntensity) -> Self:
        """The model with another such argument."""
        return replace(self, intensity=credit)  # type: ignore[type-var]

    def _with_hazards(self, curve: HazardCurve) -> Self:
        """The model with a curve in place of an intensity that is not random."""
        return self._with_credit(curve)


def dynamics_of(model: object, horizon: float) -> Dynamics:
    """The dynamics of a model from now to a horizon, as it declares them."""
    dynamics, rate = checked_model(model)._dynamics(horizon), getattr(model, "rate", None)
    if not (isinstance(rate, FittedRate) and rate.vol_scale):
        return dynamics
    scale, read = of_curve(rate.vol_scale), (f for f in dynamics.factors if f.name in dynamics.rate.reads)
    return dynamics.changed(*(replace(factor, vol=composed(np.multiply, scale, factor.vol)) for factor in read))


def checked_model(model: object) -> Model:
    return checks.instance("model", model, Model, "a credit model, such as IntensityModel(rate, intensity)")


def is_function(value: object) -> bool:
    """Whether a rate or an intensity is text, a plain function or a dict."""
    return isinstance(value, str | Mapping) or (callable(value) and not isinstance(value, Piecewise))


def checked_rate(value: Any) -> GivenRate:
    """A number, a curve, a function of t, a process, or what `fit` makes of one."""
    if isinstance(value, Process):
        as_curve("the rate's x0", value.x0)
    if _is_varying("rate", unfitted(value)) or isinstance(value, FittedRate):
        return value  # type: ignore[no-any-return]
    curve = as_curve("rate", value)
    return curve if isinstance(value, Piecewise) else curve.values[0]


def checked_intensity(value: Any) -> GivenIntensity:
    """The same for an intensity."""
    if hasattr(value, "forwards"):
        raise InputError("intensity is a DiscountCurve, which is for the rate: give a HazardCurve.")
    if _is_varying("intensity", unfitted(value)) or isinstance(value, Piecewise | FittedIntensity):
        return value  # type: ignore[no-any-return]
    return checks.number("intensity", value, low=0, high=_HIGHEST_INTENSITY)


def unfitted(value: object) -> Unfitted:
    """A rate or an intensity without what `fit` added."""
    found: Unfitted = value.process if isinstance(value, FittedRate | FittedIntensity) else value  # type: ignore[assignment]
    return found


def rate_of(name: str, value: object, function: Callable[[str, object], Role] | None = None) -> Rate:
    """A rate or an intensity. A process is the factor of that name, and a `function` reads all else that varies."""
    base = unfitted(value)
    if isinstance(base, Process):
        rate = Rate(reading(name))
    elif is_function(base):
        rate = Rate(function(name, base) if function else in_order(name, base, {}))
    else:
        rate = Rate(
            shift=base if isinstance(base, Piecewise) else constant(checks.number(name, base)) if base else ZERO
        )
    if isinstance(value, FittedIntensity) and isinstance(rate.shift, Piecewise):
        return replace(rate, shift=added(rate.shift, value.shift), scale=value.scale)
    return rate


def own_factors(rate: object, intensity: object = None) -> list[Factor]:
    """The factors of a rate and an intensity that are processes. A coupled one reads both, before any fit."""
    given = {"rate": unfitted(rate), "intensity": unfitted(intensity)}

    def read(name: str, function: object) -> Role:
        if intensity is None:
            raise InputError("rate is a CoupledDiffusion, but a structural model has no intensity for it to read.")
        rates = {symbol: rate_of(*pair) for symbol, pair in zip("rp", given.items(), strict=True)}
        return in_order(name, function, {symbol: each.base or of_curve(each.shift) for symbol, each in rates.items()})  # type: ignore[arg-type]

    return [factor_of(process, name, read) for name, process in given.items() if isinstance(process, Process)]


def factor_of(process: Process, name: str, read: Reading) -> Factor:
    """A process as a factor that has no barrier, and so must not jump across its own bounds."""
    factor = process._factor(name, read)
    tails = factor.jumps.tails if factor.jumps else (None, None)
    for tail, bound, way in zip(tails, factor.bounds, ("down", "up"), strict=True):
        if tail and abs(bound) < math.inf:
            raise InputError(
                f"The {name}'s jumps {way} would cross its bound at {bound:g}. "
                "Use jumps that go the other way only, or a process without that bound."
            )
    return factor


def target_of(rate: GivenRate) -> Target | None:
    """The curve that a rate is fitted to, if any."""
    return Target(rate.discount, rate.by == "scale") if isinstance(rate, FittedRate) else None


def _is_varying(name: str, value: object) -> bool:
    """Whether a value is a process or a function of t. It is refused unless it is that, a curve or a number."""
    if isinstance(value, str) or (callable(value) and not isinstance(value, Piecewise)):
        user_function(name, value, "t")
        return True
    if not isinstance(value, Piecewise | Process) and not hasattr(value, "__float__"):
        raise InputError(
            f"{name} must be a number, a curve, a function of t or a process such as Vasicek or Diffusion, "
            f"not {checks.show(value)}."
        )
    return isinstance(value, Process)
