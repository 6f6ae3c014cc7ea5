"""`survival`, and today's density of a firm that is not seen."""

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from grids.interpolation import interpolate
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.engine.mesh import Mesh
from pdesolve.engine.refinement import BUDGET, checked_limits, refine
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.default import AtBarrier, density
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.factors import Report
from pdesolve.models.model import Model, dynamics_of
from pdesolve.valuation.forward import Curve, Reader, StatePrices
from pdesolve.valuation.plans import forward_plan, horizon_of
from pdesolve.valuation.rate_fit import with_fitted_rate
from pdesolve.valuation.start import Start

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS = (
    "probability",
    "the split by cause",
    "the mean recovery",
    "the density",
    "the split by cause",
    "the mean recovery",
)
_WORTH_A_WORD = 30
"""Stated errors run some ten times the true ones, so only an array that misses by this factor gets a warning."""


@dataclass(frozen=True, repr=False, eq=False)
class Survival(Tabular):
    """Arrays with an item for each of `times`. Those that a model does not have are None."""

    times: Array
    """Years from now, in the order given."""
    probability: Array
    """S(t), the probability of no default by t."""
    error: Array
    """Of the probability. The other arrays are refined with it, and a warning says if one is far less good."""
    density: Array
    """−S′(t), from the left where it jumps."""
    forward_intensity: Array
    """−S′(t) / S(t). It is infinite where default is certain."""
    by_diffusion: Array | None = None
    """The probability of default by t, by touching the barrier."""
    by_jump: Array | None = None
    """The same, by jumping across it."""
    intensity_by_diffusion: Array | None = None
    """The part of the forward intensity that comes from touching the barrier."""
    intensity_by_jump: Array | None = None
    """The part that comes from jumping across it."""
    mean_recovery: Array | None = None
    """The mean of firm / barrier at default, given default by t."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the survival curve, and return the matplotlib `Axes`."""
        return plots.curves(ax, self.times, {"survival": self.probability}, "time (years)", "probability of survival")

    def plot_intensity(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the forward intensity, by cause if there are two, and return the matplotlib `Axes`."""
        lines = {"forward intensity": 100 * self.forward_intensity}
        if (
            self.intensity_by_jump is not None
            and self.intensity_by_diffusion is not None
            and self.intensity_by_jump.any()
        ):
            lines |= {"by diffusion": 100 * self.intensity_by_diffusion, "by a jump": 100 * self.intensity_by_jump}
        return plots.curves(ax, self.times, lines, "time (years)", "forward intensity (% a year)")

    def _columns(self) -> Columns:
        columns = {"time" if f.name == "times" else f.name: getattr(self, f.name) for f in fields(self)}
        return {name: column for name, column in columns.items() if column is not None}


def survival(
    model: Model, times: ArrayLike, *, tol: float = 1e-6, scheme: str | None = None, budget: float = BUDGET
) -> Survival:
    """The probability of no default by each of some times. The whole curve comes from one forward solve a level.

    Parameters
    ----------
    model
        A credit model.
    times
        Years from now, in any order. Time 0 gives the intensity now.
    tol
        The absolute error of each probability.
    scheme
        The name of a time-stepping scheme. By default, the best for the model.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Survival
        With arrays `probability`, `error`, `density` and `forward_intensity`, and for a structural model the split by
        cause and the mean recovery.

    Raises
    ------
    InputError
        If an argument is unusable.
    ToleranceError
        If `tol` is out of reach. Its `best` is the best curve.

    Examples
    --------
    >>> ps.survival(ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.05), [1, 5]).probability.round(4)
    array([0.8622, 0.5322])
    """
    when = checks.times("times", times)
    tol, budget = checked_limits(tol, budget)
    plan = survival_plan(model, when, tol, scheme)
    hard = np.repeat([tol, *[np.inf] * 5], len(when))

    def wanted(values: Array) -> Array:
        alive, _, _, *rates = values.reshape(6, -1)
        return tol * np.concatenate([np.ones(3 * len(when)), *(np.clip(alive, 0.1, 1) + 10 * abs(r) for r in rates)])

    estimate = refine(lambda mesh: (survival_on(plan.on(mesh), when).ravel(), None), plan.mesh, hard, budget, wanted)
    values, errors = estimate.value.reshape(6, -1), estimate.error.reshape(6, -1)
    if not estimate.shortfall and (poor := estimate.error > _WORTH_A_WORD * wanted(estimate.value)).any():
        rows = poor.reshape(6, -1).any(axis=1)
        names = " and ".join(dict.fromkeys(name for name, row in zip(_ROWS, np.ravel(rows), strict=True) if row))
        message = f"The probabilities are within tol, but the error of {names} may be up to {errors[rows].max():.1g}."
        warnings.warn(message, stacklevel=2)
    return estimate.deliver(_result(plan.dynamics, when, values, errors[0]))


def survival_plan(model: object, times: Array, tol: float, scheme: str | None = None) -> Plan:
    """A plan for the probabilities at some times."""
    return forward_plan(dynamics_of(model, horizon_of(times)).undiscounted(), times, tol, scheme=scheme)


def survival_on(plan: Plan, times: Array) -> Array:
    """Rows of survival, default by a jump and shortfall, then the rate at which each changes."""
    plan, timeline = with_fitted_rate(plan), plan.mesh.timeline
    today, dynamics = StatePrices.today(plan), plan.dynamics
    prices = today.advanced(plan, 1.0, timeline.knots[-1])
    curves = [Curve.ALIVE, Curve.JUMPED, Curve.SHORTFALL]
    reader = Reader(timeline, times)
    levels, slopes = reader.levels(prices)[curves], reader.slopes(prices)[curves]
    if not times.all():
        nodes = plan.mesh.grid.axes[-1].nodes if dynamics.factors else np.zeros(1)
        now = dynamics.default.flows_now(dynamics.start, nodes, today.mass, float(dynamics.rate(0.0, dynamics.start)))
        slopes[:, times == 0] = np.array([[-now.defaulted], [now.jumped], [now.shortfall]])
    return np.concatenate([levels, slopes])


def firm_density(model: Model, values: ArrayLike, *, tol: float = 1e-6, budget: float = BUDGET) -> Array:
    """The density of the firm's value today, where that is known only late and with noise.

    Parameters
    ----------
    model
        A `DuffieLandoModel` whose firm is not seen exactly.
    values
        Values of the firm.
    tol
        The error of the density in terms of the distance to the barrier: absolute below 1, and relative above.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    ndarray
        The density at each of `values`.

    Raises
    ------
    InputError
        If the model is of another kind.
    ToleranceError
        If `tol` is out of reach.

    Examples
    --------
    >>> ps.firm_density(ps.DuffieLandoModel(ps.FirmValue(100, 0.2), 70, 0.05, lag=1), [70, 100]).round(3)
    array([0.   , 0.021])
    """
    points = np.array(checks.numbers("values", values))
    tol, budget = checked_limits(tol, budget)
    plan = survival_plan(model, np.array([1e-3]), tol)
    default = plan.dynamics.default
    if not (
        isinstance(default, AtBarrier)
        and default.distance.value
        and isinstance(default.distance.hidden, Report)
        and len(points)
    ):
        raise InputError("firm_density needs values, and a DuffieLandoModel whose firm is not seen exactly.")
    barrier = default.distance.value(0.0, 0.0)
    above = np.maximum(points, barrier)
    x, stretch = (np.log(above / barrier), above) if default.logarithmic else (above - barrier, 1.0)

    def compute(mesh: Mesh) -> tuple[Array, None]:
        nodes = mesh.grid.axes[0].nodes
        found = interpolate(mesh.grid, density(nodes, Start(plan.on(mesh)).mass), [np.minimum(x, nodes[-1])])
        return np.arcsinh(np.where(x < nodes[-1], found, 0)), None

    estimate = refine(compute, plan.mesh, tol, budget)
    return estimate.deliver(np.maximum(np.sinh(estimate.value), 0) / stretch)


def _result(dynamics: Dynamics, times: Array, values: Array, error: Array) -> Survival:
    alive, jumped, shortfall, slope, jumping, losing = values
    firm = dynamics.default if isinstance(dynamics.default, AtBarrier) else None
    if firm:  # extrapolation may overshoot a limit by as much as its error
        alive, slope, jumped = (
            np.clip(alive, 0, 1),
            np.minimum(slope, 0),
            np.clip(jumped, 0, np.clip(1 - alive, 0, 1)),
        )
    lost = alive <= (2 * error if dynamics.factors else 0)
    if lost.any() and not (firm and firm.distance.x0 == 0 and not dynamics.hides):
        message = f"Survival to {times[lost].min():g} years is 0 within its error, so the forward intensity is inf."
        warnings.warn(message, stacklevel=3)

    def intensity(rate: Array) -> Array:
        return np.where(lost, np.inf, rate / np.where(lost, 1, alive)) + 0.0

    found = Survival(times, alive, error, 0.0 - slope, intensity(-slope))
    if firm:
        jumping, certain = np.clip(jumping, 0, -slope), 1 - alive > 10 * error
        # Where default is too rare to divide by, the mean recovery is that of a default at t.
        loss = np.where(certain, shortfall, losing) / np.maximum(np.where(certain, 1 - alive, -slope), 1e-300)
        checks.store(
            found,
            by_diffusion=np.maximum(1 - alive - jumped, 0),
            by_jump=jumped,
            intensity_by_diffusion=intensity(-slope - jumping),
            intensity_by_jump=intensity(jumping),
            mean_recovery=1 - np.clip(loss, 0, 1) if firm.knows_assets else None,
        )
    return found
