"""Default at a barrier, where the firm's value is known only late and with noise."""

import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, Report
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.barrier import Barrier, checked_firm, distance_of, structural
from pdesolve.models.model import FittedRate, GivenRate, Model, checked_rate
from pdesolve.models.processes import FirmValue, Process


@dataclass(frozen=True)
class DuffieLandoModel(Model):
    """Default at a barrier, where the firm's value is known only late and with noise, so that short spreads are not 0.

    Over the lag, functions of time are called with t from −lag to 0, and a curve has its first value.

    Parameters
    ----------
    firm
        A `FirmValue`, or any `Diffusion`. Its `x0` was reported `lag` years ago, and the firm has survived
        since.
    barrier
        In the units of the firm: a number, or a continuous function of t.
    rate
        The short rate, a year: a number or a curve.
    lag
        The years since the report.
    signal
        Today's reading of the firm's value, if there is one.
    noise
        The standard deviation of the logarithm of that reading.

    Raises
    ------
    InputError
        If the rate is random, or only one of `signal` and `noise` is given.

    Examples
    --------
    >>> model = ps.DuffieLandoModel(ps.FirmValue(100, 0.2), 70, 0.05, lag=1, signal=90, noise=0.1)
    >>> bool(ps.survival(model, [0]).forward_intensity > 0)
    True
    """

    firm: FirmValue | Process
    barrier: Barrier
    rate: GivenRate
    lag: float
    _: KW_ONLY
    signal: float | None = None
    noise: float | None = None

    def __post_init__(self) -> None:
        if (self.signal is None) != (self.noise is None):
            raise InputError("signal and noise go together: give both, or neither.")
        if isinstance(self.rate, Process | FittedRate):
            raise InputError("rate must be a number or a curve here: its path over the lag is not known.")
        checks.store(
            self,
            barrier=checked_firm(self.firm, self.barrier),
            rate=checked_rate(self.rate),
            lag=checks.number("lag", self.lag) and checks.years("lag", self.lag),
            signal=None if self.signal is None else checks.positive("signal", self.signal),
            noise=None if self.noise is None else checks.number("noise", self.noise, low=0),
        )
        if isinstance(self.firm, FirmValue) and self.barrier == 0:
            raise InputError("barrier must be above zero here: a FirmValue never reaches 0, so nothing is hidden.")

    def _dynamics(self, horizon: float) -> Dynamics:
        if self.signal and self.lag and not self.noise:
            seen = replace(self.firm, x0=self.signal)  # type: ignore[type-var]
            return structural(self.rate, distance_of(seen, self.barrier, (0.0, horizon)))
        distance = distance_of(self.firm, self.barrier, (-self.lag, horizon))
        return structural(self.rate, replace(distance, hidden=self._report(distance)) if self.lag else distance)

    def _report(self, distance: Factor) -> Report:
        if distance.x0 == 0:
            raise InputError("firm.x0 is at or below the barrier, so the firm cannot have survived the lag.")
        firm, signal, noise = distance.firm, self.signal, self.noise
        if not (firm and signal and noise):
            return Report(self.lag)
        barrier = float(firm.value(0.0, {distance.name: 0.0}))
        if barrier < 0:
            raise InputError("signal reads the logarithm of the firm's value, so barrier must not be negative.")

        def likelihood(x: Array) -> Array:
            surprise = (np.log(np.maximum(firm.value(0.0, {distance.name: x}), 1e-300) / signal) / noise) ** 2 / 2
            return np.asarray(np.exp(surprise.min() - surprise))

        peak = (math.log(signal / barrier), noise) if firm.logarithmic else (signal - barrier, noise * signal)
        return Report(self.lag, likelihood, peak)
