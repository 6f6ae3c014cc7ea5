"""What a book measures of each bond, and the credit under which it does."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pdesolve.analysis.risk import BP
from pdesolve.contracts.bond import DatedBond
from pdesolve.curves.piecewise import Piecewise, constant
from pdesolve.derivatives.moves import Move, Stencil, in_rate, in_spread
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import INTENSITY
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedIntensity, FittedRate, dynamics_of, unfitted
from pdesolve.models.processes import BlackKarasinski, Vasicek

DEFAULT_MODEL = IntensityModel(Vasicek(0.04, 0.1, 0.04, 0.01), BlackKarasinski(0.02, 0.25, 0.02, 0.6))

_UNIT_INTENSITY = 0.002
"""That of level 0. Its size does not matter, but a shift's levels crowd within about this much of no intensity."""
_HIGHEST_LEVEL = math.log(20 / _UNIT_INTENSITY)  # default within weeks
_LOWEST_SCALE, _LOWEST_SHIFT = -12.0, -6.0  # intensities of 1e-8, and of −0.4
_NO_SPREAD = BP / 10
"""A spread so small that it needs no explanation."""


class Lot(NamedTuple):
    """A bond with its recovery, and its clean market price if it has one."""

    bond: DatedBond
    price: float | None

    @property
    def dirty(self) -> float:
        """The market price with accrued interest, for a unit of face."""
        assert self.price is not None
        return (self.price + self.bond.accrued) / self.bond.face


class Measures(NamedTuple):
    """For a unit of face, with spreads as rates a year. `problem` says what is missing or less exact than asked."""

    credit: Literal["cds", "price", "none"]
    value: float
    error: float
    by_rate: float
    by_spread: float
    """The derivatives of the value in the short rate and in the credit spread."""
    default_probability: float | None
    expected_life: float | None = None
    call_probability: float | None = 0.0
    option_value: float = 0.0
    oas: float | None = None
    z_spread: float | None = None
    riskless_oas: float | None = None
    caveat: str = ""
    problem: str = ""
    exposure: dict[str, float] | None = None
    """Its durations and its gains in scenarios, by their columns."""


@dataclass(frozen=True)
class Credit:
    """An issuer's model and, if that is fitted to CDS, the model that fits them when each is 1 bp `wider`."""

    model: IntensityModel
    wider: IntensityModel | None = None

    def moves(self, dynamics: Dynamics, stencil: Stencil) -> list[Move]:
        """Those of the short rate, and of the CDS quotes or else of the intensity."""
        if self.wider is None:
            return [in_rate(dynamics, stencil), in_spread(dynamics, stencil)]
        return [in_rate(dynamics, stencil), Move([with_default(dynamics, self.wider)], [1 / BP])]


class Levels:
    """A model at any level of its intensity: scaled if that is lognormal and else shifted, as `fit` would.

    A level is the logarithm of today's intensity, in some unit. Under a shift it is the inverse hyperbolic sine,
    which goes below zero.
    """

    def __init__(self, model: IntensityModel) -> None:
        self._process = unfitted(model.intensity)
        self._model = replace(model, intensity=self._process)
        dynamics = dynamics_of(self._model, 1.0)
        self._scaled, self._today = dynamics.scales_credit, dynamics.today(dynamics.derived[INTENSITY])
        self.lowest, self.highest = _LOWEST_SCALE if self._scaled else _LOWEST_SHIFT, _HIGHEST_LEVEL

    def model(self, level: float) -> IntensityModel:
        if self._scaled:
            scale = constant(_UNIT_INTENSITY * math.exp(level) / self._today)
            return replace(self._model, intensity=FittedIntensity(self._process, scale=scale))
        shift = constant(_UNIT_INTENSITY * math.sinh(level) - self._today)
        return replace(self._model, intensity=FittedIntensity(self._process, shift=shift))

    def near(self, intensity: float) -> float:
        """The level of today's intensity, or the nearest there is."""
        ratio = intensity / _UNIT_INTENSITY
        return min(max(math.log(ratio) if self._scaled else math.asinh(ratio), self.lowest), self.highest)


def with_default(dynamics: Dynamics, model: IntensityModel) -> Dynamics:
    """The dynamics with the intensity of a model that differs from theirs in that alone."""
    return replace(dynamics, intensity=dynamics_of(model, 1.0).intensity)


def curve_of(model: IntensityModel) -> Piecewise:
    """The forward rates that a model's rate is fitted to."""
    curve = model.rate.discount if isinstance(model.rate, FittedRate) else model.rate
    assert isinstance(curve, Piecewise)
    return curve


def without_default(lot: Lot, spread: float, measures: Measures) -> Measures:
    """The measures of a lot at its spread with no default. They say why, if its price is below the riskless value."""
    if spread < _NO_SPREAD:
        return measures
    recovered = lot.bond.face * getattr(lot.bond.recovery, "rate", 0.0)
    caveat = (
        f"No intensity gives the price {lot.price:g} when default leaves {recovered:g}, so it is measured at its "
        "spread with no default. Give it a lower recovery."
    )
    return measures._replace(default_probability=None, caveat=f"{caveat} {measures.caveat}".strip())


def no_spread(lot: Lot) -> str:
    """The problem of a price that is out of reach."""
    return f"No spread from −100% to 1000% gives the price {lot.price:g}."
