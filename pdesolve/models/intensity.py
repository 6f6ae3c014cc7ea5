"""Default at the first jump of a Cox process."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from pdesolve.curves.piecewise import Piecewise, constant
from pdesolve.curves.rates import HazardCurve
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.variables import RATES
from pdesolve.inputs import checks
from pdesolve.models.model import (
    FittedIntensity,
    GivenIntensity,
    GivenRate,
    Model,
    checked_intensity,
    checked_rate,
    own_factors,
    rate_of,
    target_of,
    unfitted,
)
from pdesolve.models.processes import CoupledDiffusion


@dataclass(frozen=True)
class IntensityModel(Model):
    """Default comes at the rate p, so that survival is S(T) = E exp(−∫p).

    Parameters
    ----------
    rate
        The short rate r, a year: a number, a curve, a function of t or a process. Only a process costs a dimension of
        the grid.
    intensity
        The intensity p, a year, in the same ways.
    rho
        The correlation of the two, if both are processes.

    Raises
    ------
    InputError
        If an argument is of another kind, or a process can jump across its own bound.

    Examples
    --------
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.08), rho=-0.3)
    >>> round(ps.price(ps.Bond(5), model).value, 5)
    0.70556
    """

    rate: GivenRate
    intensity: GivenIntensity
    _: KW_ONLY
    rho: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            rate=checked_rate(self.rate),
            intensity=checked_intensity(self.intensity),
            rho=checks.number("rho", self.rho, low=-1, high=1),
        )
        self._dynamics(1.0)  # refuses jumps that cross a bound

    def _dynamics(self, horizon: float) -> Dynamics:
        factors, rho = own_factors(self.rate, self.intensity), {frozenset(("rate", "intensity")): self.rho}
        rate, intensity = rate_of("rate", self.rate), rate_of("intensity", self.intensity)
        return Dynamics(tuple(factors), rate, intensity, RATES, rho, target_of(self.rate))

    def _with_hazards(self, curve: HazardCurve) -> "IntensityModel":
        return self._with_credit(beside_coupled_rate(self.rate, self.intensity, curve))


def beside_coupled_rate(rate: GivenRate, intensity: GivenIntensity, curve: HazardCurve) -> GivenIntensity:
    """An intensity that is a curve. A coupled rate reads the intensity before its fit, so that is then kept."""
    base = unfitted(intensity)
    if not (isinstance(unfitted(rate), CoupledDiffusion) and isinstance(base, float | Piecewise)):
        return curve
    offset = base if isinstance(base, Piecewise) else constant(base)
    times = np.union1d(curve.times, offset.times)
    return FittedIntensity(base, shift=Piecewise(times, curve(times) - offset(times)))
