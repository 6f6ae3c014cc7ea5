"""What all credit models share: a way to their dynamics, and a short rate that may be fitted."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from pdesolve.curves.piecewise import Piecewise, added, constant
from pdesolve.curves.rates import as_curve
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.models.dynamics import ONE, ZERO, Dynamics, Factor, Load
from pdesolve.models.processes import Process, factor_of


@dataclass(frozen=True)
class FittedRate:
    """A rate process plus the function of time that makes it reprice `discount`. `fit` makes it.

    The function is found on the grid of each solve, so it holds for any horizon, and its error is
    part of that solve's stated error.
    """

    process: Process
    discount: Piecewise

    def __post_init__(self) -> None:
        checks.instance("process", self.process, Process, "a process")
        checks.store(self, discount=as_curve("discount", self.discount))


@dataclass(frozen=True)
class FittedIntensity:
    """The intensity shift(t) + scale(t) × process. `fit` makes it."""

    process: Process | Piecewise | float
    _: KW_ONLY
    shift: Piecewise = ZERO
    scale: Piecewise = ONE

    def __post_init__(self) -> None:
        checked_factor("intensity", self.process, ())
        checks.instance("shift", self.shift, Piecewise, "a Piecewise")
        checks.instance("scale", self.scale, Piecewise, "a Piecewise")


Rate = float | Piecewise | Process | FittedRate
Intensity = float | Piecewise | Process | FittedIntensity


class Model(ABC):
    """A credit model."""

    rate: Rate

    @abstractmethod
    def _dynamics(self, horizon: float) -> Dynamics:
        """Its dynamics from now to the horizon."""


def dynamics_of(model: Any, horizon: float) -> Dynamics:
    """The dynamics of a model from now to a horizon, as it declares them."""
    return checked_model(model)._dynamics(horizon)


def checked_model(model: Any) -> Model:
    wanted = "a credit model, such as IntensityModel(rate, intensity)"
    checked: Model = checks.instance("model", model, Model, wanted)
    return checked


def checked_factor(name: str, value: Any, fitted: Any) -> Any:
    """A rate or an intensity: a number, a curve, a process, or what `fit` makes of one."""
    if isinstance(value, Process):
        if name == "rate":
            as_curve("the rate's x0", value.x0)
        return value
    if isinstance(value, fitted):
        return value
    if not isinstance(value, Piecewise) and (callable(value) or not hasattr(value, "__float__")):
        raise InputError(
            f"{name} must be a number, a curve or a process such as Vasicek or Diffusion, not {checks.show(value)}."
        )
    if name == "rate":
        curve = as_curve(name, value)
        return value if isinstance(value, Piecewise) else curve.values[0]
    if hasattr(value, "forwards"):
        raise InputError("intensity is a DiscountCurve, which is for the rate: give a HazardCurve.")
    return value if isinstance(value, Piecewise) else checks.number(name, value, low=0, high=1000)


def unfitted(value: Rate | Intensity) -> float | Piecewise | Process:
    """A rate or an intensity without what `fit` added."""
    return value.process if isinstance(value, FittedRate | FittedIntensity) else value


def load_of(name: str, value: Rate | Intensity) -> Load:
    """A rate or an intensity as a function of its factor."""
    base = unfitted(value)
    if isinstance(base, Process):
        load = Load(_within_bounds(factor_of(base, name)))
    else:
        load = Load(shift=base if isinstance(base, Piecewise) else constant(base) if base else ZERO)
    if isinstance(value, FittedIntensity):
        return replace(load, shift=added(load.shift, value.shift), scale=value.scale)
    return load


def target_of(rate: Rate) -> Piecewise | None:
    """The curve that a rate is fitted to, if any."""
    return rate.discount if isinstance(rate, FittedRate) else None


def _within_bounds(factor: Factor) -> Factor:
    tails = factor.jumps.tails if factor.jumps else (None, None)
    for tail, bound, way in zip(tails, factor.bounds, ("down", "up"), strict=True):
        if tail and abs(bound) < float("inf"):
            raise InputError(
                f"The {factor.name}'s jumps {way} would cross its bound at {bound:g}. "
                "Use jumps that go the other way only, or a process without that bound."
            )
    return factor
