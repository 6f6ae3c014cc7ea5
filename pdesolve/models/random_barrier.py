"""Pure jumps, and a barrier that nobody sees."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, UnseenBarrier
from pdesolve.dynamics.roles import fixed
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.barrier import structural
from pdesolve.models.jumps import Jumps, active
from pdesolve.models.model import GivenRate, Model, checked_rate


@dataclass(frozen=True)
class RandomBarrierModel(Model):
    """Default comes when a firm that moves by jumps alone reaches a barrier that nobody sees (Dong and Zheng).

    ln(firm) = drift · t + jumps, and the barrier is uniform between 0 and the firm's first value. Given survival, it
    lies a unit exponential below the running minimum of ln(firm).

    Parameters
    ----------
    drift
        The drift of ln(firm), a year.
    jumps
        The law of its jumps, which are not compensated.
    rate
        The short rate, a year: a number, a curve or a process.
    distance
        How far ln(firm) is above its running minimum today.

    Raises
    ------
    InputError
        If an argument is of another kind, or out of range.

    Examples
    --------
    >>> round(ps.RandomBarrierModel(-0.02, ps.VarianceGammaJumps(0.1, 0.15, 0.01), 0.03).intensity, 6)
    0.345105
    """

    drift: float
    jumps: Jumps
    rate: GivenRate
    _: KW_ONLY
    distance: float = 0.0

    def __post_init__(self) -> None:
        checks.instance("jumps", self.jumps, Jumps, "a law such as VarianceGammaJumps")
        checks.store(
            self,
            drift=checks.number("drift", self.drift, low=-100, high=100),
            rate=checked_rate(self.rate),
            distance=checks.number("distance", self.distance, low=0, high=100),
        )

    @property
    def intensity(self) -> float:
        """The default intensity now."""
        return float(self._intensity(np.array([self.distance]))[0])

    def intensity_along(self, values: ArrayLike) -> Array:
        """The default intensity along a path of the firm.

        Parameters
        ----------
        values
            The firm's value today, and then at later times.

        Returns
        -------
        ndarray
            The intensity, a year, at each.

        Raises
        ------
        InputError
            If there are no values, or one is not above zero.
        """
        path = np.log([checks.positive("each of values", value) for value in checks.numbers("values", values)])
        if not len(path):
            raise InputError("values is empty: give the firm's value today, then later ones.")
        return self._intensity(path - np.minimum(np.minimum.accumulate(path), path[0] - self.distance))

    def _intensity(self, distance: Array) -> Array:
        down = self.jumps.tails[0]
        return np.asarray(max(-self.drift, 0) * (distance == 0) + (down.tilted(distance, -1) if down else 0.0))

    def _dynamics(self, horizon: float) -> Dynamics:
        drift, vol = fixed(self.drift), fixed(0.0)
        hidden = UnseenBarrier(max(-self.drift, 0) if self.distance == 0 else 0.0)
        factor = Factor(
            "distance", self.distance, drift, vol, (0, math.inf), active(self.jumps), absorbing=True, hidden=hidden
        )
        return structural(self.rate, factor)
