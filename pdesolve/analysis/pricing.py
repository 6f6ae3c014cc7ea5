"""`price`."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.contracts.amounts import OfState
from pdesolve.contracts.convertible import Convertible
from pdesolve.contracts.terms import SAME_TIME, Contract, Terms, terms_of
from pdesolve.contracts.worth import worth
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.engine.mesh import Mesh
from pdesolve.engine.refinement import BUDGET, Estimate, checked_limits, refine, solve_once
from pdesolve.engine.solution import Slices, Solution
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.model import Model, dynamics_of
from pdesolve.valuation.backward import Valuation
from pdesolve.valuation.exercise import Boundary, boundaries
from pdesolve.valuation.ledger import Ledger
from pdesolve.valuation.meaning import check_meaning
from pdesolve.valuation.plans import backward_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUMS_ROUNDING = 1e-14
_SMOOTH_BOUNDARY = 24
"""Exercise boundaries are found on at least this refinement of the coarsest mesh, or half that with two factors."""


@dataclass(frozen=True, repr=False)
class Price(Tabular):
    """A dirty `value` and its `error`, in the units of the contract's face."""

    value: float
    """With accrued interest."""
    error: float
    """The stated error of `value`. It is NaN if there was one solve."""
    accrued: float
    """The interest accrued now."""
    _detail: Callable[[], "Detail"] = field(compare=False)

    @property
    def clean(self) -> float:
        """The value less accrued interest."""
        return self.value - self.accrued

    @cached_property
    def solution(self) -> Solution:
        """Today's value as a function of the random factors, which `solution.names` lists."""
        return self._detail().solution

    @cached_property
    def exercise(self) -> tuple[Boundary, ...]:
        """The boundary of each call, put and conversion, in order of time. Reading it takes one more solve."""
        return self._detail().boundaries()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw today's value over the random factors, and return the matplotlib `Axes`.

        A convertible is drawn against the share price, with its parity and its bond floor.
        """
        detail = self._detail()
        if isinstance(detail.contract, Convertible):
            return plots.convertible(ax, *detail.beside_parity(detail.contract))
        return plots.surface(ax, self.solution)

    def plot_exercise(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the exercise boundaries, and return the matplotlib `Axes`."""
        rights = terms_of(self._detail().contract).rights
        periods = [(right.kind, first, last) for right in rights for first, last in right.periods.tolist()]
        return plots.exercise(ax, self.solution, self.exercise, periods)

    def _columns(self) -> Columns:
        return {name: [getattr(self, name)] for name in ("value", "error", "clean", "accrued")}


@dataclass(frozen=True)
class Detail:
    """What lies behind a price. It holds no function of ours, so that a price can be pickled."""

    contract: Contract
    model: Model
    tol: float
    mesh: Mesh | None
    solution: Solution

    def __call__(self) -> "Detail":
        return self

    def boundaries(self) -> tuple[Boundary, ...]:
        value = worth(terms_of(self.contract))
        return boundaries(value, backward_plan(value, self.model, self.tol).on(self.mesh)) if self.mesh else ()

    def beside_parity(self, contract: Convertible) -> tuple[Array, dict[str, Array]]:
        """Share prices about today's, and at each the value, parity and the bond floor."""
        dynamics = dynamics_of(self.model, contract.maturity)
        today = {factor.name: np.array(factor.x0) for factor in dynamics.factors}
        floor = price(contract.floor, self.model, tol=self.tol).solution
        ends = [found.grid.axes[found.names.index("stock")].nodes[[0, -1]] for found in (self.solution, floor)]
        top = 2 * max(float(today["stock"]), contract.face / contract.ratio)
        shares = np.linspace(max(top / 20, *(low for low, _ in ends)), min(top, *(high for _, high in ends)), 200)
        point = (today | {"stock": shares}).values()
        return shares, {"value": self.solution(*point), "parity": contract.ratio * shares, "bond floor": floor(*point)}


def price(
    contract: Contract,
    model: Model,
    *,
    tol: float = 1e-6,
    scheme: str | None = None,
    nodes: int | Sequence[int] | None = None,
    steps: int | None = None,
    budget: float = BUDGET,
) -> Price:
    """The value of a contract, to a tolerance.

    Parameters
    ----------
    contract
        A `Bond`, `CDS`, `Claim`, `Option` or `Convertible`.
    model
        A credit model.
    tol
        The absolute error, for each unit of face. Grids are refined until it is met.
    scheme
        The name of a time-stepping scheme. By default, the best for the model.
    nodes, steps
        For one solve on a grid of your own size: the nodes of every random factor, or a number for each, and the
        time steps. The error is then NaN.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Price
        With the dirty `value`, its `error`, `clean` and `accrued`, in the units of the contract's face; the
        `solution` over the random factors; and the `exercise` boundaries.

    Raises
    ------
    InputError
        If an argument is unusable, or the contract has no meaning under the model.
    ToleranceError
        If `tol` is out of reach. Its `best` is the best price.

    Examples
    --------
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0.02)
    >>> bond = ps.Bond(8, coupon=0.07, face=100, recovery=ps.FaceValue(0.4), calls=[ps.Call(3, 102, until=8)])
    >>> result = ps.price(bond, model)
    >>> round(result.value, 3), result.error <= 1e-4
    (104.986, True)
    """
    terms = terms_of(contract)
    tol, budget = checked_limits(tol, budget)
    if (nodes is None) != (steps is None):
        raise InputError("nodes and steps go together: give both for one solve, or neither to refine to tol.")
    if terms.is_straight and nodes is None and scheme is None and (summed := _by_sums(contract, terms, model, tol)):
        return summed
    value = worth(terms)
    plan = backward_plan(value, model, tol, scheme)

    def compute(mesh: Mesh) -> tuple[Array, Slices]:
        found = Valuation(value, plan.on(mesh))
        return np.array([found.value]), (mesh.grid, {0.0: terms.face * found.values})

    if nodes is None:
        estimate = refine(compute, plan.mesh, tol, budget)
        least = _SMOOTH_BOUNDARY // max(len(plan.sides), 1) if plan.mesh.uneven else 1
        mesh = estimate.mesh.refined(max(estimate.levels[-1], least))
    else:
        plan = plan.sized(nodes, steps)
        estimate, mesh = solve_once(compute, plan.mesh), plan.mesh
    if any(isinstance(item.amount, OfState) for item in terms.items) and not estimate.extras[-1][1][0.0].any():
        warnings.warn("payoff is 0 wherever the grid samples it. A narrower range would be missed.", stacklevel=2)
    detail = Detail(contract, model, tol, mesh, solution_of(terms, estimate, plan))
    return estimate.deliver(priced(terms, estimate.value[0], estimate.error[0], detail))


def priced(terms: Terms, value: float, error: float, detail: Callable[[], Detail]) -> Price:
    """A price in the units of face, from one for a unit of face."""
    return Price(terms.face * float(value), terms.face * float(error), terms.face * terms.accrued, detail)


def on_demand(contract: Contract, model: Model, tol: float) -> Callable[[], Detail]:
    """The detail of a price that was found without it."""
    return functools.partial(_detail, contract, model, tol)


def solution_of(terms: Terms, estimate: Estimate[Slices], plan: Plan) -> Solution:
    """The levels' solutions as one. A right on today's date leaves a kink, which is not extrapolated."""
    names, rights = [factor.name for factor in plan.dynamics.factors], terms.rights
    if any((right.dates <= SAME_TIME).any() for right in rights):
        return Solution(estimate.extras[-1:], [1.0], names, kinked=True)
    kinked = any((right.periods <= SAME_TIME).any() for right in rights)
    return Solution(
        estimate.extras, list(estimate.weights), names, terms.face * float(estimate.error[0]), kinked=kinked
    )


def _by_sums(contract: Contract, terms: Terms, model: Model, tol: float) -> Price | None:
    """The price of a straight contract, if no factor is random."""
    dynamics = dynamics_of(model, terms.maturity)
    if dynamics.factors:
        return None
    check_meaning(terms, dynamics)
    with np.errstate(all="ignore"):
        (value,) = Ledger([terms]).by_sums(dynamics)
    error = _SUMS_ROUNDING * max(abs(value), 1)
    if not error <= tol:  # the refinement says what is wrong
        return None
    solution = Solution([(Grid(), {0.0: np.array(terms.face * value)})], [1.0], [], terms.face * error)
    return priced(terms, value, error, Detail(contract, model, tol, None, solution))


def _detail(contract: Contract, model: Model, tol: float) -> Detail:
    return price(contract, model, tol=tol)._detail()
