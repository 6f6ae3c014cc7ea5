"""The perpetual American put, in closed form."""

import math
from typing import NamedTuple

from validation.references import ROUNDING, Reference


def falling_power(rate, growth, sigma):
    """The γ for which (x / level)^−γ is the value of 1, paid when a lognormal x first falls to the level."""
    mu = growth - sigma**2 / 2
    return (mu + math.sqrt(mu**2 + 2 * rate * sigma**2)) / sigma**2


class LongPut(NamedTuple):
    """Struck at 1."""

    rate: float
    growth: float
    sigma: float
    horizon: float

    @property
    def power(self):
        return falling_power(self.rate, self.growth, self.sigma)

    @property
    def boundary(self):
        return self.power / (1 + self.power)

    def reference(self, spot):
        """A finite horizon takes away no more than the strike, discounted from there."""
        held = (1 - self.boundary) * (spot / self.boundary) ** -self.power
        return Reference(held if spot > self.boundary else 1 - spot, math.exp(-self.rate * self.horizon) + ROUNDING)
