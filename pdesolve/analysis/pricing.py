"""`price`."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.contracts.amounts import COUPON, OfState
from pdesolve.contracts.convertible import Convertible
from pdesolve.contracts.terms import SAME_TIME, Contract, Terms, terms_of
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.shown import as_shown
from pdesolve.forward.ledger import Ledger
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.model import Model, dynamics_of
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, Estimate, Level, checked_limits, refine, solve_once
from pdesolve.refinement.solution import Slices, Solution
from pdesolve.valuation.boundaries import Boundary, boundaries
from pdesolve.valuation.meaning import check_meaning, is_straight
from pdesolve.valuation.pricer import Pricer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUMS_ROUNDING = 1e-14
_WORTH_SPLITTING = 3
"""With fewer factors, one solve of the whole grid is as quick as one for each independent part."""
_SMOOTH_BOUNDARY = 24
"""Exercise boundaries are found on at least this refinement of the coarsest mesh, over the number of factors."""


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

        With more than two it is a slice through the start, and with a chain there is a line for each state.
        A convertible is drawn against the share price, with its parity and its bond floor.
        """
        detail = self._detail()
        if isinstance(detail.contract, Convertible) and "stock" in self.solution.names:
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
        if not self.mesh:
            return ()
        pricer = Pricer.of(self.contract, self.model, self.tol, upright=True)
        return boundaries(pricer.compiled.worth.at_risk, pricer.valuation(pricer.plan.on(self.mesh)))

    def beside_parity(self, contract: Convertible) -> tuple[Array, dict[str, Array]]:
        """Share prices about today's, and at each the value, parity and the bond floor."""
        today = {name: np.array(x0) for name, x0 in zip(self.solution.names, self.solution.start, strict=True)}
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
    if terms.is_straight and nodes is None and scheme is None and (found := _in_parts(contract, model, tol, budget)):
        return found
    pricer = Pricer.of(contract, model, tol, scheme, upright=nodes is not None)
    if nodes is None and any(f.lean or f.path for f in pricer.plan.dynamics.factors):  # no grid for a user to read
        estimate = pricer.refined(budget)
        return estimate.deliver(priced(terms, estimate.value[0], estimate.error[0], on_demand(contract, model, tol)))
    if nodes is not None:
        pricer = replace(pricer, plan=pricer.plan.sized(nodes, steps))
    return _in_detail(contract, model, pricer, budget if nodes is None else None)


def _in_detail(contract: Contract, model: Model, pricer: Pricer, budget: float | None) -> Price:
    """A price with its solution: refined within a budget, or else from one solve."""
    plan, terms, tol = pricer.plan, pricer.terms, pricer.tol

    def compute(mesh: Mesh) -> Level:
        found = pricer.valuation(plan.on(mesh))
        return pricer.level(found, extra=_slices(plan.dynamics, mesh.grid, terms.face * found.values))

    if budget:
        estimate = refine(compute, plan.mesh, tol, budget)
        least = _SMOOTH_BOUNDARY // max(len(plan.mesh.grid.axes), 1) if plan.mesh.irregular else 1
        mesh = estimate.mesh.refined(max(estimate.levels[-1], least))
    else:
        estimate, mesh = solve_once(compute, plan.mesh), plan.mesh
    if any(isinstance(item.amount, OfState) for item in terms.items) and not estimate.extras[-1][1][0.0].any():
        warnings.warn("payoff is 0 wherever the grid samples it. A narrower range would be missed.", stacklevel=3)
    detail = Detail(contract, model, tol, mesh, _solution(terms, estimate, plan.dynamics))
    return estimate.deliver(priced(terms, estimate.value[0], estimate.error[0], detail))


def priced(terms: Terms, value: float, error: float, detail: Callable[[], Detail]) -> Price:
    """A price in the units of face, from one for a unit of face."""
    return Price(terms.face * float(value), terms.face * float(error), terms.face * terms.accrued, detail)


def on_demand(contract: Contract, model: Model, tol: float) -> Callable[[], Detail]:
    """The detail of a price that was found without it."""
    return functools.partial(_detail, contract, model, tol)


def _slices(dynamics: Dynamics, grid: Grid, values: Array) -> Slices:
    """Today's values on the axes that a user sees. They do not depend on the axis of a coupon that is carried."""
    axes = [
        as_shown(dynamics, f, axis)[0] for f, axis in zip(dynamics.factors, grid.axes, strict=True) if f.name != COUPON
    ]
    return Grid(*axes), {0.0: values[0] if COUPON in dynamics.names else values}


def _solution(terms: Terms, estimate: Estimate, dynamics: Dynamics) -> Solution:
    """The levels' solutions as one. A right on today's date leaves a kink, which is not extrapolated."""
    shown = [(f, axis) for f, axis in zip(dynamics.factors, estimate.mesh.grid.axes, strict=True) if f.name != COUPON]
    names, start = [f.name for f, _ in shown], [as_shown(dynamics, f, axis)[1] for f, axis in shown]
    states = next((f.switching.states for f, _ in shown if f.switching), ())
    if any((right.dates <= SAME_TIME).any() for right in terms.rights):
        return Solution(estimate.extras[-1:], [1.0], names, kinked=True, start=start, states=states)
    kinked, error = (
        any((right.periods <= SAME_TIME).any() for right in terms.rights),
        terms.face * float(estimate.error[0]),
    )
    return Solution(estimate.extras, list(estimate.weights), names, error, kinked=kinked, start=start, states=states)


def _in_parts(contract: Contract, model: Model, tol: float, budget: float) -> Price | None:
    """The price of a straight contract without the whole grid, if nothing is random or many factors are independent."""
    terms = terms_of(contract)
    dynamics = dynamics_of(model, terms.maturity).dated(terms.today)
    if not (dynamics.is_known or len(dynamics.factors) >= _WORTH_SPLITTING):
        return None
    check_meaning(terms, dynamics)
    ledger = Ledger([terms])
    if dynamics.is_known:
        with np.errstate(all="ignore"):
            (value,) = ledger.by_sums(dynamics)
        error = _SUMS_ROUNDING * max(abs(value), 1)
        solution = Solution([(Grid(), {0.0: np.array(terms.face * value)})], [1.0], [], terms.face * error)
        return priced(terms, value, error, Detail(contract, model, tol, None, solution)) if error <= tol else None
    plan = ledger.plan(dynamics.essential(), tol)
    is_whole = plan.mesh.nodes == plan.mesh.grid.size and len(plan.dynamics.factors) == len(dynamics.factors)
    if is_whole or not is_straight(terms, dynamics):
        return None
    estimate = refine(lambda mesh: ledger.on(plan.on(mesh)), plan.mesh, tol, budget)
    return estimate.deliver(priced(terms, estimate.value[0], estimate.error[0], on_demand(contract, model, tol)))


def _detail(contract: Contract, model: Model, tol: float) -> Detail:
    try:
        found = _in_detail(contract, model, Pricer.of(contract, model, tol, upright=True), BUDGET)
    except ToleranceError as error:  # the solution states its own error
        found = error.best
    return found._detail()
