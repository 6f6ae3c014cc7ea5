"""Default at the first jump of a Cox process."""

from dataclasses import KW_ONLY, dataclass, replace

from pdesolve.curves.piecewise import Piecewise
from pdesolve.inputs import checks
from pdesolve.inputs.functions import Computed
from pdesolve.models.dynamics import Dynamics, Load
from pdesolve.models.model import (
    FittedIntensity,
    FittedRate,
    Intensity,
    Model,
    Rate,
    checked_factor,
    load_of,
    target_of,
    unfitted,
)


@dataclass(frozen=True)
class IntensityModel(Model):
    """S(T) = E exp(−∫p), with the short rate r and the intensity p correlated by `rho`.

    Each is a number, a curve or a process. One that is not random costs no dimension of the grid.
    """

    rate: Rate
    intensity: Intensity
    _: KW_ONLY
    rho: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            rate=checked_factor("rate", self.rate, FittedRate),
            intensity=checked_factor("intensity", self.intensity, FittedIntensity),
            rho=checks.number("rho", self.rho, low=-1, high=1),
        )
        self._dynamics(1.0)  # refuses jumps that cross a bound

    def _dynamics(self, horizon: float) -> Dynamics:
        rate, hazard = load_of("rate", self.rate), load_of("intensity", self.intensity)
        if not rate.factor:
            hazard = _reading(hazard, rate.shift)
        if not hazard.factor:
            rate = _reading(rate, load_of("intensity", unfitted(self.intensity)).shift)
        return Dynamics(rate, hazard, rho=self.rho, target=target_of(self.rate))


def _reading(load: Load, curve: Piecewise) -> Load:
    """The load, with a known curve as the `other` of its factor."""
    factor = load.factor
    if not (factor and factor.coupled):
        return load
    drift, vol = (Computed(lambda t, x, _, f=f: f(t, x, curve(t)), f.steady) for f in (factor.drift, factor.vol))
    breaks = factor.breaks + curve.breaks
    return replace(load, factor=replace(factor, drift=drift, vol=vol, breaks=breaks, coupled=False))
