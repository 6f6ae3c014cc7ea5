"""A firm and its barrier, as one factor: the distance between them."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed, user_function
from pdesolve.models.dynamics import Factor, Firm
from pdesolve.models.jumps import active
from pdesolve.models.processes import CoupledDiffusion, FirmValue, Process, compensator, factor_of

Barrier = float | str | Callable[..., Any]


def checked_firm(firm: Any, barrier: Any) -> Barrier:
    """Check a firm and its barrier, and return the barrier."""
    if not isinstance(firm, FirmValue | Process) or isinstance(firm, CoupledDiffusion):
        raise InputError(f"firm must be a FirmValue or a Diffusion, not {checks.show(firm)}.")
    if isinstance(firm, FirmValue) and not (isinstance(barrier, str) or callable(barrier)):
        return checks.positive("barrier", barrier)
    return user_function("barrier", barrier, "t").function


def firm_of(firm: FirmValue | Process, barrier: Barrier, start: float, end: float) -> Firm:
    """The distance to the barrier from `start`, when the firm was at its x0, to `end`."""
    path = _Path(barrier, start, end, logarithmic=isinstance(firm, FirmValue))
    level = float(path.barrier(start))
    assets = 1.0 if firm.x0 > level else max(firm.x0, 0) / level if level > 0 else 0.0
    if isinstance(firm, FirmValue):
        factor = _log_distance(firm, path, max(math.log(firm.x0) - path(start), 0.0))
        return Firm(factor, lambda t, x: np.exp(x + path(t)), True, assets)
    factor = _distance(factor_of(firm, "firm").searched(0.0, start, end), path, max(firm.x0 - level, 0.0))
    return Firm(factor, lambda t, x: x + path(t), False, assets)


class _Path:
    """The barrier, or its logarithm, as a continuous function of time with a slope."""

    def __init__(self, barrier: Barrier, start: float, end: float, *, logarithmic: bool) -> None:
        self.barrier, self._logarithmic = user_function("barrier", barrier, "t"), logarithmic
        self.steady = self.barrier.steady
        self.breaks = tuple(sorted(t for t in find_breaks(self.barrier, (), start, end) if start < t < end))
        self.span = start, end
        self._edges = (start, *self.breaks, end)
        for t in self.breaks:
            near, far = (abs(self(t + gap) - self(t - gap)) for gap in (1e-11 * (end - start), 1e-8 * (end - start)))
            if near > 0.5 * far > 1e-11 * abs(self(t)):
                raise InputError(
                    f"barrier jumps at t = {t:.6g}, but it must move continuously. "
                    "Join its levels by a ramp, with np.interp for example."
                )

    def __call__(self, t: float) -> float:
        level = float(self.barrier(t))
        if self._logarithmic and level <= 0:
            raise InputError(f"barrier is {level:g} at t = {t:.6g}, but under a FirmValue it must be above zero.")
        return math.log(level) if self._logarithmic else level

    def slope(self, t: float) -> float:
        """By a fourth-order difference that stays between breaks."""
        if self.steady:
            return 0.0
        i = bisect.bisect_left(self._edges, t, 1, len(self._edges) - 1)
        left, right = self._edges[i - 1 : i + 1]
        t = min(max(t, left + 1e-6 * (right - left)), right - 1e-6 * (right - left))
        h = min(5e-4, (t - left) / 2.5, (right - t) / 2.5)
        return (8 * (self(t + h) - self(t - h)) - self(t + 2 * h) + self(t - 2 * h)) / (12 * h)


def _log_distance(firm: FirmValue, path: _Path, x0: float) -> Factor:
    sigma, leak = user_function("sigma", firm.sigma, "t"), firm.payout + compensator(firm.jumps)
    return Factor(
        "distance",
        x0,
        Computed(lambda t, x, r: r - leak - sigma(t) ** 2 / 2 - path.slope(t), sigma.steady and path.steady),
        Computed(lambda t, x, r: sigma(t), sigma.steady),
        (0, math.inf),
        active(firm.jumps),
        (*path.breaks, *find_breaks(sigma, (), *path.span)),
        coupled=True,
    )


def _distance(firm: Factor, path: _Path, x0: float) -> Factor:
    low, high = firm.bounds
    if high < math.inf and (not path.steady or (firm.jumps and firm.jumps.tails[1])):
        raise InputError("A firm with an upper bound can have neither a moving barrier nor upward jumps.")

    def value(t: float, x: Array) -> Array:
        level = path(t)
        if not low <= level < high:
            raise InputError(f"barrier is {level:g} at t = {t:.6g}, outside the firm's bounds {firm.bounds}.")
        return np.minimum(x + level, high)

    value(0.0, np.zeros(1))
    return Factor(
        "distance",
        x0,
        Computed(lambda t, x, _: firm.drift(t, value(t, x), None) - path.slope(t), firm.drift.steady and path.steady),
        Computed(lambda t, x, _: firm.vol(t, value(t, x), None), firm.vol.steady and path.steady),
        (0, high - path(0.0)),
        firm.jumps,
        (*path.breaks, *firm.breaks),
        typed=firm.typed,
    )
