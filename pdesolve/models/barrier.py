"""A firm and its barrier, as one factor: the distance between them."""

import bisect
import math
from collections import ChainMap
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, Firm
from pdesolve.dynamics.roles import SHORT_RATE, Number, Role, State, composed, fixed, reading
from pdesolve.dynamics.variables import RATES, in_order
from pdesolve.engine.tables import Times, on_times
from pdesolve.inputs import checks
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import user_function
from pdesolve.models.jumps import active
from pdesolve.models.model import GivenRate, own_factors, rate_of, target_of
from pdesolve.models.processes import CoupledDiffusion, FirmValue, Process, Reading, compensator

Barrier = float | str | Callable[..., ArrayLike]

_SLOPE_STEP = 5e-4  # years: a fourth-order difference then has equal rounding and truncation


def checked_firm(firm: object, barrier: object) -> Barrier:
    """Check a firm and its barrier, and return the barrier."""
    if not isinstance(firm, FirmValue | Process) or isinstance(firm, CoupledDiffusion):
        raise InputError(f"firm must be a FirmValue or a Diffusion, not {checks.show(firm)}.")
    return checked_barrier(firm, barrier)


def checked_barrier(firm: FirmValue | Process, barrier: object) -> Barrier:
    """A number or a function of t."""
    if isinstance(firm, FirmValue) and not (isinstance(barrier, str) or callable(barrier)):
        return checks.number("barrier", barrier, low=0) and checks.positive("barrier", barrier)
    return user_function("barrier", barrier, "t").function


def log_ratio(value: float, barrier: float) -> float:
    """ln(value / barrier). It keeps its digits where the two are close, and does not overflow where they are not."""
    is_close = barrier / 2 < value < 2 * barrier
    return math.log1p((value - barrier) / barrier) if is_close else math.log(value) - math.log(barrier)


def distance_of(
    firm: FirmValue | Process,
    barrier: Barrier,
    span: tuple[float, float],
    name: str = "distance",
    read: Reading | None = None,
) -> Factor:
    """The distance from a firm to its barrier, over a span of time at whose start the firm was at its x0."""
    path = _Path(barrier, *span, logarithmic=isinstance(firm, FirmValue))
    level = float(path.barrier(span[0]))
    assets = 1.0 if firm.x0 > level else max(firm.x0, 0) / level if level > 0 else 0.0
    if isinstance(firm, FirmValue):
        path.level(span[0])  # which refuses a barrier that has no logarithm
        return _log_distance(firm, path, name, max(log_ratio(firm.x0, level), 0.0), assets)
    own = firm._factor(f"{name} factor" if read else "firm", read or (lambda label, given: fixed(0.0)))
    return _distance(own, path, name, max(firm.x0 - level, 0.0), assets)


def without_barrier(firm: FirmValue, end: float, name: str = "distance") -> Factor:
    """Merton's firm, which never defaults early. Its factor is ln(firm)."""
    factor = _log_distance(firm, _Path(1.0, 0.0, end, logarithmic=True), name, math.log(firm.x0), 1.0)
    return replace(factor, bounds=(-math.inf, math.inf), absorbing=False)


def structural(rate: GivenRate, distance: Factor, rho: float = 0.0) -> Dynamics:
    """The dynamics of a short rate and a distance to default."""
    variables = {"firm": distance.firm.value, "r": RATES["r"]} if distance.firm else {"r": RATES["r"]}
    factors, pairs = (*own_factors(rate), distance), {frozenset(("rate", distance.name)): rho}
    return Dynamics(factors, rate_of("rate", rate), None, variables, pairs, target_of(rate))


class _Path:
    """The barrier, or its logarithm, as a continuous function of time with a slope."""

    def __init__(self, barrier: Barrier, start: float, end: float, *, logarithmic: bool) -> None:
        self.barrier, self._logarithmic = user_function("barrier", barrier, "t"), logarithmic
        self.steady = self.barrier.steady
        self.breaks = tuple(sorted(t for t in find_breaks(self.barrier, (), start, end) if start < t < end))
        self.span = start, end
        self._edges = (start, *self.breaks, end)
        for t in self.breaks:
            near, far = (
                abs(self.level(t + gap) - self.level(t - gap)) for gap in (1e-11 * (end - start), 1e-8 * (end - start))
            )
            if near > 0.5 * far > 1e-11 * abs(self.level(t)):
                raise InputError(
                    f"barrier jumps at t = {t:.6g}, but it must move continuously. "
                    "Join its levels by a ramp, with np.interp for example."
                )

    def level(self, t: float) -> float:
        """At one time."""
        level = float(self.barrier(t))
        if self._logarithmic and level <= 0:
            raise InputError(f"barrier is {level:g} at t = {t:.6g}, but under a FirmValue it must be above zero.")
        return math.log(level) if self._logarithmic else level

    def __call__(self, t: Times) -> Number:
        return self.level(self.span[0]) if self.steady else on_times(self.level, t)

    def slope(self, t: Times) -> Number:
        """By a fourth-order difference that stays between breaks."""
        return 0.0 if self.steady else on_times(self._slope, t)

    def _slope(self, t: float) -> float:
        i = bisect.bisect_left(self._edges, t, 1, len(self._edges) - 1)
        left, right = self._edges[i - 1 : i + 1]
        t = min(max(t, left + 1e-6 * (right - left)), right - 1e-6 * (right - left))
        h, level = min(_SLOPE_STEP, (t - left) / 2.5, (right - t) / 2.5), self.level
        return (8 * (level(t + h) - level(t - h)) - level(t + 2 * h) + level(t - 2 * h)) / (12 * h)


def _log_distance(firm: FirmValue, path: _Path, name: str, x0: float, assets: float) -> Factor:
    sigma, leak = in_order("sigma", firm.sigma, {}), firm.payout + compensator(firm.jumps)
    slope = Role(lambda t, state: path.slope(t), steady=path.steady)
    drift = composed(lambda r, vol, rise: r - leak - vol**2 / 2 - rise, reading(SHORT_RATE), sigma, slope)
    value = Role(lambda t, state: np.exp(state[name] + path(t)), frozenset([name]), path.steady)
    return Factor(
        name,
        x0,
        replace(drift, typed=False),
        sigma,
        (0, math.inf),
        active(firm.jumps),
        path.breaks,
        firm=Firm(value, True, assets),
        absorbing=True,
    )


def _distance(firm: Factor, path: _Path, name: str, x0: float, assets: float) -> Factor:
    low, high = firm.bounds
    if high < math.inf and (not path.steady or (firm.jumps and firm.jumps.tails[1])):
        raise InputError("A firm with an upper bound can have neither a moving barrier nor upward jumps.")

    def value(t: Times, state: State) -> Array:
        level = np.asarray(path(t))
        if (outside := (level < low) | (level >= high)).any():
            time = np.broadcast_to(t, outside.shape)[outside][0] if outside.ndim else np.ravel(t)[0]
            raise InputError(
                f"barrier is {level[outside][0]:g} at t = {time:.6g}, outside the firm's bounds {firm.bounds}."
            )
        return np.asarray(np.minimum(state[name] + level, high))

    def in_distance(role: Role, slope: Callable[[Times], Number]) -> Role:
        def function(t: Times, state: State) -> Number:
            return role(t, ChainMap({firm.name: value(t, state)}, state)) - slope(t)  # type: ignore[arg-type]

        def level_held(t: Times, state: State) -> Number:
            return role(t, ChainMap({firm.name: value(0.0, state)}, state))  # type: ignore[arg-type]

        at_start = replace(role, function=level_held)
        reads = role.reads - {firm.name} | {name}
        return replace(role, function=function, reads=reads, steady=role.steady and path.steady, written=at_start)

    value(0.0, {name: 0.0})
    return Factor(
        name,
        x0,
        in_distance(firm.drift, path.slope),
        in_distance(firm.vol, lambda t: 0.0),
        (0, high - path.level(0.0)),
        firm.jumps,
        (*path.breaks, *firm.breaks),
        firm=Firm(Role(value, frozenset([name]), path.steady), False, assets),
        absorbing=True,
    )
