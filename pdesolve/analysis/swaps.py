"""The legs, par spread and upfront of a credit default swap."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdesolve.analysis.fitting import bootstrap
from pdesolve.contracts.cds import CDS, StandardCDS
from pdesolve.contracts.dates import years_between
from pdesolve.contracts.terms import terms_of
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import as_curve
from pdesolve.forward.ledger import Ledger
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import Model
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, checked_limits, refine


class Legs(NamedTuple):
    """The two sides of a CDS, for a unit notional and without any upfront. The buyer has the difference."""

    protection: float
    """The value of the loss that is paid at default."""
    premium: float
    """With the premium accrued at default, and less any that is paid back at the start."""
    annuity: float
    """The premium leg for a spread of 1."""
    error: float
    """The stated error of each leg."""


def cds_legs(cds: CDS, model: Model, *, tol: float = 1e-6, budget: float = BUDGET) -> Legs:
    """The value of each leg of a credit default swap.

    Parameters
    ----------
    cds
        The swap.
    model
        A credit model.
    tol
        The absolute error of each leg, for a unit notional.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Legs
        With `protection`, `premium`, `annuity` and `error`, for a unit notional and without any upfront.

    Raises
    ------
    InputError
        If an argument is unusable.

    Examples
    --------
    >>> round(ps.cds_legs(ps.CDS(1, 0.01), ps.IntensityModel(0.0, 0.1)).protection, 6)
    0.057098
    """
    checks.instance("cds", cds, CDS, "a CDS")
    tol, budget = checked_limits(tol, budget)
    bare = replace(cds, upfront=0.0) if isinstance(cds, StandardCDS) else cds
    ledger = Ledger([terms_of(replace(bare, spread=spread)) for spread in (0.0, 1.0)])
    plan, scale = ledger.plan(ledger.dynamics(model), tol), max(cds.spread, 0.01)

    def compute(mesh: Mesh) -> Array:
        free, dear = ledger.on(plan.on(mesh))
        return np.array([free, scale * (free - dear)])

    # The par spread is their ratio, and is wanted to a hundredth of the tolerance.
    estimate = refine(compute, plan.mesh, tol, budget, lambda legs: tol / 100 * np.full(2, abs(legs[1]) / scale))
    protection, annuity = float(estimate.value[0]), float(estimate.value[1] / scale)
    return estimate.deliver(Legs(protection, cds.spread * annuity, annuity, float(estimate.error.max())))


def par_spread(cds: CDS, model: Model, *, tol: float = 1e-6, budget: float = BUDGET) -> float:
    """The spread at which a credit default swap, with no upfront, is worth nothing.

    Parameters
    ----------
    cds
        The swap.
    model
        A credit model.
    tol
        The absolute error of each leg, for a unit notional.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    float
        A rate a year: 0.018 is 180 bp.

    Raises
    ------
    InputError
        If default is immediate under the model.

    Examples
    --------
    >>> round(ps.par_spread(ps.CDS(5, 0.01), ps.IntensityModel(0.0, 0.03)), 8)
    0.018
    """
    legs = cds_legs(cds, model, tol=tol, budget=budget)
    if not legs.annuity > 1e-9:
        raise InputError("Under this model default is immediate, so no spread pays for the protection.")
    return legs.protection / legs.annuity


def upfront(cds: CDS, quoted_spread: float, discount: Piecewise | float) -> float:
    """The clean upfront that the buyer of a standard swap pays at a quoted spread.

    As in the ISDA standard model, the hazard is the flat one that puts the quoted spread at par.

    Parameters
    ----------
    cds
        A standard contract, from `CDS.from_dates`.
    quoted_spread
        A rate a year.
    discount
        The riskless curve, or a flat rate a year.

    Returns
    -------
    float
        For a unit notional: 0.02 is 2 points.

    Raises
    ------
    InputError
        If the contract is not a standard one, or no hazard gives the spread.

    Examples
    --------
    >>> round(ps.upfront(ps.CDS.from_dates("2024-03-19", "5Y", 0.01), 0.1, 0.03), 5)
    0.28009
    """
    quote = replace(_standard(cds), spread=checks.number("quoted_spread", quoted_spread, low=0, high=5), upfront=0.0)
    legs = cds_legs(cds, IntensityModel(discount, bootstrap([(quote, 0)], discount)), tol=1e-10)
    paid = years_between(quote.trade_date, quote.cash_settlement)
    return (legs.protection - legs.premium) * float(np.exp(as_curve("discount", discount).integral(paid)))


def quoted_spread(cds: CDS, upfront: float, discount: Piecewise | float) -> float:
    """The quoted spread of a standard swap at a clean upfront: the inverse of `upfront`.

    Parameters
    ----------
    cds
        A standard contract, from `CDS.from_dates`.
    upfront
        For a unit notional: 0.02 is 2 points.
    discount
        The riskless curve, or a flat rate a year.

    Returns
    -------
    float
        A rate a year.

    Raises
    ------
    InputError
        If the contract is not a standard one, or no hazard gives the upfront.

    Examples
    --------
    >>> round(ps.quoted_spread(ps.CDS.from_dates("2024-05-03", "5Y", 0.01), 0.0, 0.03), 8)
    0.01
    """
    quote = replace(
        _standard(cds), upfront=checks.number("upfront", upfront, low=-5, high=1, hint="Write 2 points as 0.02.")
    )
    return par_spread(cds, IntensityModel(discount, bootstrap([(quote, 0)], discount)), tol=1e-10)


def _standard(cds: object) -> StandardCDS:
    return checks.instance("cds", cds, StandardCDS, "a standard contract, from CDS.from_dates")
