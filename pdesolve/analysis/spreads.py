"""`spreads`: the term structure of risky zeros."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.analysis.survival import Survival, survival
from pdesolve.contracts.recovery import FirmAssets, Recovery, checked_recovery
from pdesolve.contracts.terms import zero
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.forward.ledger import Ledger
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.state_prices import Reader, forward_plan, state_prices
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.model import Model, dynamics_of
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, checked_limits, refine
from pdesolve.valuation.meaning import check_meaning, is_straight

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Spreads(Tabular):
    """Arrays with an item for each of `maturities`. V is the risky zero, and P the riskless one."""

    maturities: Array
    """Years from now, in the order given."""
    yield_spread: Array
    """−ln(V / P) / T. It is infinite where V is 0."""
    error: Array
    """Of the yield spread."""
    forward_spread: Array
    """−∂ ln(V / P) / ∂T."""
    forward_default_probability: Array
    """Of default by this maturity, given survival to the next shorter one."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both spreads against maturity, and return the matplotlib `Axes`."""
        curves = {"yield spread": 1e4 * self.yield_spread, "forward spread": 1e4 * self.forward_spread}
        return plots.curves(ax, self.maturities, curves, "maturity (years)", "spread (basis points)")

    def _columns(self) -> Columns:
        return {"maturity" if name == "maturities" else name: column for name, column in vars(self).items()}


def spreads(
    model: Model, maturities: ArrayLike, *, recovery: Recovery | None = None, tol: float = 1e-6, budget: float = BUDGET
) -> Spreads:
    """The credit spreads of risky zeros over a range of maturities.

    Parameters
    ----------
    model
        A credit model.
    maturities
        Years from now. Maturity 0 gives the spreads' limit.
    recovery
        The zeros' recovery convention, or None for no recovery.
    tol
        The absolute error of each zero, for a unit of face.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Spreads
        With arrays `yield_spread`, its `error`, `forward_spread` and `forward_default_probability`. Spreads are
        continuous rates a year.

    Raises
    ------
    InputError
        If the recovery has no meaning under the model.
    ToleranceError
        If `tol` is out of reach.

    Examples
    --------
    >>> ps.spreads(ps.IntensityModel(0.04, 0.02), [1, 5], recovery=ps.MarketValue(0.4)).yield_spread.round(6)
    array([0.012, 0.012])
    """
    times, recovery = checks.times("maturities", maturities), checked_recovery(recovery)
    tol, budget = checked_limits(tol, budget)
    later = np.where(times > 0, times, times.max() or 1.0)
    zeros = [zero(t, recovery) for t in later.tolist()]
    whole = dynamics_of(model, float(later.max()))
    check_meaning(zeros[0], whole)
    dynamics = whole.essential()
    if not is_straight(zeros[0], dynamics):
        raise InputError(
            "recovery: one that depends on the state, and FirmAssets with jumps and a random rate, have no one solve "
            "for all maturities. Use price on each zero."
        )
    ledger = Ledger([*zeros, *(zero(t, certain=True) for t in later.tolist())])
    plan = forward_plan(dynamics, ledger.times, tol, loss=ledger.least_loss)

    def compute(mesh: Mesh) -> Array:
        here = with_fitted_rate(plan.on(mesh))
        found = {loss: state_prices(here, loss).table for loss in ledger.losses}
        reader = Reader(mesh.timeline, ledger.times)
        levels = {loss: reader.levels(prices) for loss, prices in found.items()}
        slopes = {loss: reader.slopes(prices) for loss, prices in found.items()}
        return np.concatenate([ledger.values(levels), ledger.slopes(levels, slopes)])

    def wanted(values: Array) -> Array:
        prices = tol * np.clip(values.reshape(4, -1)[:2], 0.1, 1)  # so that the spreads are within tol too
        return np.concatenate([prices * np.minimum(later, 1), prices]).ravel()

    estimate = refine(compute, plan.mesh, np.repeat([tol, np.inf], 2 * len(times)), budget, wanted)
    try:
        curve = survival(model, times, tol=tol, budget=budget)
    except ToleranceError as error:
        raise ToleranceError(
            error.reason, _result(error.best, recovery, later, estimate.value, estimate.error)
        ) from None
    return estimate.deliver(_result(curve, recovery, later, estimate.value, estimate.error))


def _result(curve: Survival, recovery: Recovery | None, later: Array, values: Array, errors: Array) -> Spreads:
    (risky, riskless, falling, sloping), errors = values.reshape(4, -1), errors.reshape(4, -1)
    times, worthless = curve.times, risky <= 2 * errors[0]
    risky = np.where(worthless, 1.0, risky)
    kept = curve.mean_recovery if isinstance(recovery, FirmAssets) else getattr(recovery, "rate", 0.0)
    loss = 1 - np.asarray(kept)
    now = np.where(loss > 0, curve.forward_intensity, 0) * loss

    def spread(later_values: Array, at_zero: Array | float) -> Array:
        return np.where(times == 0, at_zero, np.where(worthless, np.inf, later_values))

    order = np.unique(times, return_index=True)
    before = np.append(1.0, curve.probability[order[1]])[np.searchsorted(order[0], times)]
    return Spreads(
        times,
        spread(np.log(riskless / risky) / later, now),
        spread((errors[0] / risky + errors[1] / riskless) / later, curve.error.max()),
        spread(sloping / riskless - falling / risky, now),
        1 - curve.probability / np.maximum(before, 1e-300),
    )
