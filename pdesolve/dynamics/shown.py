"""What a contract's terms can see of a model, by name."""

import math

import numpy as np

from grids import Axis
from grids.maps import Chart, Stretch
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import INTENSITY, Number, Role, State, composed, fixed, reading
from pdesolve.engine.tables import Times


def shown(dynamics: Dynamics, name: str) -> Role | None:
    """A variable, a factor or something of default, or None for what is always 0.

    "jumps to default" is the rate of jumping across a barrier, and "shortfall" the same times 1 − firm / barrier.
    """
    jumping = [factor for factor in dynamics.barriers if factor.downward]
    match name:
        case "s at default":
            kept = dynamics.kept_at_default
            return composed(np.multiply, fixed(kept), dynamics.variables["s"]) if kept else None
        case "jumps to default" | "shortfall":
            rates = [_jumping(factor, tilted=name == "shortfall") for factor in jumping]
            return composed(lambda *each: sum(each), *rates) if rates else None
        case "shortfall now":
            return fixed(dynamics.shortfall_now) if dynamics.shortfall_now > 0 else None
    if name == INTENSITY and not dynamics.causes:
        return None
    return dynamics.variables.get(name) or reading(name)


def knows_assets(dynamics: Dynamics) -> bool:
    """Whether default comes at one barrier alone, and firm / barrier is then known."""
    if (
        len(dynamics.barriers) != 1
        or dynamics.migration
        or not (dynamics.intensity is None or dynamics.intensity.is_zero)
    ):
        return False
    (factor,) = dynamics.barriers
    return factor.firm is None or factor.firm.logarithmic or not factor.jumps


def as_shown(dynamics: Dynamics, factor: Factor, axis: Axis) -> tuple[Axis, float]:
    """A factor's axis and its start, as a solution has them: in a firm's own values if factors go by their names."""
    if not (dynamics.by_name and factor.firm):
        return axis, factor.x0
    value = dynamics.along(factor.firm.value, factor.name)
    level, (low, high) = float(value(0.0, 0.0)), (float(value(0.0, end)) for end in axis.ends)
    if factor.firm.logarithmic:
        chart, foci = (
            Chart(0.0, math.inf),
            tuple((centre + math.log(level), width) for centre, width in axis.stretch.foci),
        )
    else:
        chart, foci = Chart(axis.chart.origin + level, axis.chart.power), axis.stretch.foci
    pins = tuple((index, float(value(0.0, place))) for index, place in axis.pins)
    return Axis(chart, Stretch(foci), (low, high), axis.cells, pins, axis.margins), float(value(0.0, factor.x0))


def _jumping(factor: Factor, tilted: bool) -> Role:
    def rate(t: Times, state: State) -> Number:
        distance, down = np.asarray(state[factor.name]), factor.downward
        assert down
        return down.tilted(distance, -1) if tilted else down.mass(distance)

    return Role(rate, frozenset([factor.name]))
