"""`survival`, and today's density of a firm that is not seen."""

import warnings
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from grids.interpolation import interpolate
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Report
from pdesolve.dynamics.roles import INTENSITY
from pdesolve.dynamics.shown import knows_assets
from pdesolve.forward.defaults import density, rates_now
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.start import Start
from pdesolve.forward.state_prices import Curve, Reader, forward_plan, horizon_of, state_prices
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.model import Model, dynamics_of
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, checked_limits, refine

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
    by_cause: dict[str, Array] | None = None
    """Under a `FactorModel`, the probability of default by t: by "intensity", and by each barrier or chain's name."""
    by_state: dict[str, Array] | None = None
    """With a chain, the probability of being alive in each of its states at t."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the survival curve, and return the matplotlib `Axes`."""
        lines = {"survival": self.probability} | {f"alive in {state}": p for state, p in (self.by_state or {}).items()}
        return plots.curves(ax, self.times, lines, "time (years)", "probability of survival")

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
        parts = {
            f"{word} {name}": part
            for word, key in (("by", "by_cause"), ("in", "by_state"))
            for name, part in (columns.pop(key) or {}).items()
        }
        return {name: column for name, column in columns.items() if column is not None} | parts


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
        cause and the mean recovery. A `FactorModel` has `by_cause`, and with a chain `by_state`.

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
    causes, states = _parts(plan.dynamics)
    hard = np.repeat([tol, *[np.inf] * 5, *[np.inf] * len(causes), *[tol] * len(states)], len(when))

    def wanted(values: Array) -> Array:
        alive, _, _, *rates = values.reshape(-1, len(when))[: len(_ROWS)]
        parts = np.ones((len(causes) + len(states)) * len(when))
        return tol * np.concatenate(
            [np.ones(3 * len(when)), *(np.clip(alive, 0.1, 1) + 10 * abs(r) for r in rates), parts]
        )

    estimate = refine(lambda mesh: survival_on(plan.on(mesh), when).ravel(), plan.mesh, hard, budget, wanted)
    values, errors = estimate.value.reshape(-1, len(when)), estimate.error.reshape(-1, len(when))
    if not estimate.shortfall and (poor := estimate.error > _WORTH_A_WORD * wanted(estimate.value)).any():
        rows = np.flatnonzero(poor.reshape(-1, len(when)).any(axis=1))
        poorest = " and ".join(dict.fromkeys(_ROWS[row if row < len(_ROWS) else 1] for row in rows.tolist()))
        message = f"The probabilities are within tol, but the error of {poorest} may be up to {errors[rows].max():.1g}."
        warnings.warn(message, stacklevel=2)
    found, parts = _result(plan.dynamics, when, values[: len(_ROWS)], errors[0]), list(values[len(_ROWS) :])
    names = ["intensity" if cause == INTENSITY else cause for cause in causes]
    by_cause, by_state = dict(zip(names, parts, strict=False)), dict(zip(states, parts[len(causes) :], strict=True))
    return estimate.deliver(replace(found, by_cause=by_cause or None, by_state=by_state or None))


def survival_plan(model: object, times: Array, tol: float, scheme: str | None = None) -> Plan:
    """A plan for the probabilities at some times. It keeps a chain, whose states are of interest in any case."""
    dynamics = dynamics_of(model, horizon_of(times))
    return forward_plan(dynamics.undiscounted(*(f for f in dynamics.factors if f.switching)), times, tol, scheme=scheme)


def survival_on(plan: Plan, times: Array) -> Array:
    """Rows of survival, default by a jump and shortfall; the rate at which each changes; and then any `_parts`."""
    plan, reader = with_fitted_rate(plan), Reader(plan.mesh.timeline, times)
    prices, (causes, states) = state_prices(plan, 1.0), _parts(plan.dynamics)
    parts = [*(prices.defaulted[cause] for cause in causes), *(prices.alive[state] for state in states)]
    table = np.array(
        [*(prices.table[:, curve] for curve in (Curve.ALIVE, Curve.JUMPED, Curve.SHORTFALL)), *parts]
    ).T.copy()
    levels, slopes = reader.levels(table), reader.slopes(table)[:3]
    if not times.all():
        now = rates_now(plan.dynamics, plan.mesh.grid, Start(plan).masses)
        slopes[:, times == 0] = np.array([[-now.defaulting], [now.jumping], [now.shortfall]])
    return np.concatenate([levels[:3], slopes, levels[3:]])


def _parts(dynamics: Dynamics) -> tuple[list[str], list[str]]:
    """The causes of default and the states of a chain, where factors have names of the user's own."""
    causes = [*dynamics.causes, *(factor.name for factor in dynamics.barriers)] if dynamics.by_name else []
    return causes, [state for factor in dynamics.factors if factor.switching for state in factor.switching.states]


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
    hidden = next((factor for factor in plan.dynamics.barriers if isinstance(factor.hidden, Report)), None)
    if not (hidden and hidden.firm and len(points)):
        raise InputError("firm_density needs values, and a DuffieLandoModel whose firm is not seen exactly.")
    barrier = hidden.firm.value(0.0, {hidden.name: 0.0})
    above = np.maximum(points, barrier)
    x, stretch = (np.log(above / barrier), above) if hidden.firm.logarithmic else (above - barrier, 1.0)

    def compute(mesh: Mesh) -> Array:
        nodes = mesh.grid.axes[0].nodes
        found = interpolate(mesh.grid, density(nodes, Start(plan.on(mesh)).mass), [np.minimum(x, nodes[-1])])
        return np.arcsinh(np.where(x < nodes[-1], found, 0))

    estimate = refine(compute, plan.mesh, tol, budget)
    return estimate.deliver(np.maximum(np.sinh(estimate.value), 0) / stretch)


def _result(dynamics: Dynamics, times: Array, values: Array, error: Array) -> Survival:
    alive, jumped, shortfall, slope, jumping, losing = values
    firm = None if dynamics.by_name else next(iter(dynamics.barriers), None)
    if firm:  # extrapolation may overshoot a limit by as much as its error
        alive, slope, jumped = (
            np.clip(alive, 0, 1),
            np.minimum(slope, 0),
            np.clip(jumped, 0, np.clip(1 - alive, 0, 1)),
        )
    lost = alive <= (2 * error if dynamics.factors else 0)
    if lost.any() and not (firm and firm.x0 == 0 and not dynamics.hides):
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
            mean_recovery=1 - np.clip(loss, 0, 1) if knows_assets(dynamics) else None,
        )
    return found
