"""`outcomes`: how a contract may end, and when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pdesolve.contracts.terms import SAME_TIME, Contract, checked_contract
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.inputs.checks import Array
from pdesolve.models.model import Model
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, Level, checked_limits, refine
from pdesolve.valuation.ends import NEVER, Ends
from pdesolve.valuation.pricer import Pricer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = ("called", "put", "converted", "defaulted", "matured")
_PERPETUAL_YEARS, _PERPETUAL_LIFE = 30, 300
"""A perpetual has a row for each of so many years, and its life is found to so many times the tolerance."""
_SHORTEST_LIFE = 10
_COST = 3  # solves a level


@dataclass(frozen=True, repr=False, eq=False)
class Outcomes(Tabular):
    """The probability of each way to end, under the pricing measure. As a table, they are by year."""

    called: float
    """That a call is paid, or is answered during its notice by a put or a conversion."""
    put: float
    """That a put is paid."""
    converted: float
    """That the holder converts, at maturity too, whether by choice or in answer to a call without notice."""
    defaulted: float
    """That default comes first."""
    matured: float
    """That the contract runs to its end."""
    error: float
    """The stated error of each."""
    life: float
    """The expected years to the end. It is infinite for a perpetual that may never end."""
    life_error: float
    """Its stated error."""
    _years: Array = field(compare=False)
    _by_year: Array = field(compare=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probabilities by year, and return the matplotlib `Axes`."""
        lines = {name: row for name, row in zip(_NAMES, self._by_year, strict=True) if row.sum() > self.error}
        return plots.by_year(ax, self._years, lines)

    def _columns(self) -> Columns:
        return {"year": self._years, **dict(zip(_NAMES, self._by_year, strict=True))}

    def _remarks(self) -> Sequence[str]:
        totals = ", ".join(f"{name} {getattr(self, name):.6g}" for name in _NAMES)
        return [f"In all: {totals}, each ± {self.error:.1e}.", f"Life: {self.life:.6g} ± {self.life_error:.1e} years."]


def outcomes(contract: Contract, model: Model, *, tol: float = 1e-4, budget: float = BUDGET) -> Outcomes:
    """The probabilities that a contract is called, put or converted, defaults or matures, and its expected life.

    They are under the pricing measure, and not discounted. An option ends as its contract does, or matures at expiry.

    Parameters
    ----------
    contract
        Any contract.
    model
        A credit model.
    tol
        The absolute error of each probability. The life is within `tol` times the years to maturity: times 10 at the
        least, and 300 for a perpetual.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Outcomes
        With `called`, `put`, `converted`, `defaulted`, `matured`, their `error`, `life` and `life_error`.

    Raises
    ------
    InputError, ToleranceError
        As `price` does.

    Examples
    --------
    >>> found = ps.outcomes(ps.Bond(5, coupon=0.05), ps.IntensityModel(0.04, 0.02))
    >>> round(found.defaulted, 4), round(found.life, 3)
    (0.0952, 4.758)
    """
    contract, (tol, budget) = checked_contract(contract), checked_limits(tol, budget)
    pricer = Pricer.of(contract, model, tol, derivatives=True).absorbing()
    terms = pricer.terms
    edges = np.arange(1.0, _PERPETUAL_YEARS + 1 if terms.cycle else terms.maturity - SAME_TIME)
    pricer = pricer.landing_on(t - notice for t in edges.tolist() for notice in {0, *(r.notice for r in terms.rights)})

    def compute(mesh: Mesh) -> Level:
        valuation = pricer.valuation(pricer.plan.on(mesh))
        ends = Ends(valuation, edges)
        values = np.concatenate([ends.table.sum(axis=1), [ends.life], ends.table.ravel()])
        return pricer.level(valuation, values)._replace(floor=0.0)

    years = _PERPETUAL_LIFE if terms.cycle else max(terms.maturity, _SHORTEST_LIFE)
    limits = np.repeat([tol, years * tol, math.inf], [len(_NAMES), 1, len(_NAMES) * (len(edges) + 1)])
    estimate = refine(compute, pricer.plan.mesh.dearer(_COST), limits, budget)
    (totals, (life,), table), (errors, (life_error,), _) = (
        np.split(each, [len(_NAMES), len(_NAMES) + 1]) for each in (estimate.value, estimate.error)
    )
    called, put, converted, defaulted, matured = np.clip(totals, 0, 1).tolist()
    return estimate.deliver(Outcomes(
        called, put, converted, defaulted, matured, float(errors.max()),
        math.inf if life > NEVER / 2 else max(float(life), 0.0), float(life_error),
        np.append(edges, math.inf if terms.cycle else len(edges) + 1), np.clip(table, 0, 1).reshape(len(_NAMES), -1),
    ))  # fmt: skip
