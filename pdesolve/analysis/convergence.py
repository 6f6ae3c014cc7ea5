"""`converge`: the table that a model validator asks for."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from grids import Axis, Grid
from pdesolve.analysis.survival import survival_on, survival_plan
from pdesolve.contracts.terms import Contract, checked_contract
from pdesolve.display import plots
from pdesolve.display.listing import listing
from pdesolve.display.report import Page, figure, report
from pdesolve.display.tables import Columns, Tabular
from pdesolve.engine.equation import DEGENERATE
from pdesolve.engine.steps import DAMPED_STEPS
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import PathLike, write_whole
from pdesolve.meshing.planning import Plan
from pdesolve.models.model import Model
from pdesolve.problems.problem import Problem
from pdesolve.problems.task import Task
from pdesolve.refinement.extrapolation import extrapolate
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import solve_once
from pdesolve.valuation.pricer import Pricer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOMAIN_TOL = 1e-9
_ORDER_SLACK = 0.25
_UNSEEN = 1e-14  # a change so small differs from one processor to the next
_FREE_BOUNDARY = "the exercise boundary, which these grids resolve only in part"


class Level(NamedTuple):
    """One solve. What cannot be known yet at a level is None."""

    scheme: str
    nodes: str
    steps: int
    value: float
    change: float | None
    error: float
    """Against the exact value, or else the extrapolated one."""
    order: float | None
    seconds: float


@dataclass(frozen=True)
class Series:
    """The levels of one scheme, and what they show."""

    levels: tuple[Level, ...]
    declared_order: int
    order: float | None
    """Observed at the finest level that is above rounding."""
    extrapolated: float
    error: float
    """Of the extrapolated value. It counts the domain, and whatever was not refined."""
    widening: float
    """The change when the domain is a twelfth wider on each side that is cut off."""
    findings: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Study(Tabular):
    """A `Series` for each scheme. `order`, `extrapolated` and `error` are those of the first."""

    series: dict[str, Series]
    """By the name of its scheme."""
    vary: str
    """What was refined: "both", "space" or "time"."""
    exact: float | None
    """The exact value, if it was given or a closed form fits."""
    _title: str = field(compare=False)
    _inputs: str = field(compare=False)

    @property
    def order(self) -> float | None:
        """The observed order, or None if rounding hides it."""
        return self._first.order

    @property
    def extrapolated(self) -> float:
        """The limit of the levels."""
        return self._first.extrapolated

    @property
    def error(self) -> float:
        """The stated error of `extrapolated`."""
        return self._first.error

    def plot(self, ax: "Axes | None" = None, *, against: str = "step") -> "Axes":
        """Draw the error against the "step" size or the "time" taken, and return the matplotlib `Axes`."""
        checks.choice("against", against, ("step", "time"))
        lines = {name: _line(series, self.vary, against) for name, series in self.series.items()}
        return plots.convergence(ax, lines, against)

    def report(self, path: PathLike, *, title: str | None = None, inputs: str | None = None) -> None:
        """Write the study as one web page, with its findings, levels, plots, inputs, method and versions.

        Parameters
        ----------
        path
            The HTML file to write.
        title
            The page's heading.
        inputs
            Text that says what was studied. By default, the arguments of `converge`, with their functions' source.

        Raises
        ------
        InputError
            If the file cannot be written, or matplotlib is missing.
        """
        title = self._title if title is None else checks.instance("title", title, str, "text")
        inputs = self._inputs if inputs is None else checks.instance("inputs", inputs, str, "text")
        reference = "No closed form is known, so errors are against the extrapolated value."
        if self.exact is not None:
            reference = f"Errors are against the exact value, {self.exact:.12g}."
        findings = {
            name: [f"Extrapolated value: {series.extrapolated:.12g} ± {series.error:.1e}.", *series.findings]
            for name, series in self.series.items()
        }
        page = Page(title, findings, reference, self._columns(), self._figure(), inputs, self.vary)
        write_whole(path, report(page).encode(errors="replace"))

    def _figure(self) -> Any:
        """Error against step size, and against time."""
        return figure(self.plot, lambda ax: self.plot(ax, against="time"))

    @property
    def _first(self) -> Series:
        return next(iter(self.series.values()))

    def _columns(self) -> Columns:
        levels = [level for series in self.series.values() for level in series.levels]
        return dict(zip(Level._fields, zip(*levels, strict=True), strict=True))

    def _remarks(self) -> Sequence[str]:
        known = "each scheme's extrapolated value" if self.exact is None else f"the exact value, {self.exact:.12g}"
        lines = [f"Errors are against {known}."]
        for name, series in self.series.items():
            lines.append(f"{name}: extrapolated {series.extrapolated:.12g} ± {series.error:.1e}.")
            lines += [f"  {finding}" for finding in series.findings]
        return lines


def _line(series: Series, vary: str, against: str) -> plots.Convergence:
    levels, order = series.levels, series.declared_order
    errors = np.array([level.error for level in levels])
    if vary != "both":  # without the error of what is held fixed
        errors = np.abs([level.value - series.extrapolated for level in levels])
    if against == "step":
        return plots.Convergence(np.exp2(-np.arange(len(levels), dtype=float)), errors, order, order)
    # Time grows with the number of node-steps.
    axes = levels[0].nodes.count("×") + 1
    refined = {"time": 1, "space": axes, "both": axes + 1}[vary]
    return plots.Convergence(np.array([level.seconds for level in levels]), errors, order, -order / refined)


class _Subject(NamedTuple):
    mesh: Mesh
    value: Callable[[Mesh], float]
    explicit: bool
    """Whether the operator has mixed terms or a chain's."""
    space_order: int
    suspects: list[str]


def converge(
    contract: Contract | float | Problem,
    model: Model | Grid | Axis,
    *,
    scheme: str | Sequence[str] | None = None,
    vary: str = "both",
    levels: int = 5,
    exact: float | None = None,
    nodes: int | Sequence[int] | None = None,
    steps: int | None = None,
    at: ArrayLike | None = None,
    damping: int = DAMPED_STEPS,
) -> Study:
    """A convergence study: solves on grids that are each twice as fine, for one scheme or several.

    `converge(contract, model)` studies a price, and `converge(5.0, model)` survival to a time.
    `converge(problem, grid, at=point)` studies a bare `Problem`.

    Parameters
    ----------
    contract
        A contract, a time in years, or a `Problem`.
    model
        A credit model, or for a `Problem` the coarsest grid.
    scheme
        The name of a scheme, or a list of them.
    vary
        What to refine: "both", "space" or "time". What is not varied stays at its finest.
    levels
        The number of grids.
    exact
        The exact value, if you know it. Otherwise a closed form is used if one fits.
    nodes, steps
        The size of the coarsest level.
    at, damping
        For a `Problem`: the point to study, and the implicit steps after a kink.

    Returns
    -------
    Study
        With the observed `order`, the `extrapolated` value and its `error`, and a `series` for each scheme.
        Its `report` writes all that as a web page.

    Raises
    ------
    InputError
        If the arguments do not go together, or the finest grid would not fit in memory.

    Examples
    --------
    >>> round(ps.converge(ps.Bond(5), ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0.02)).order, 1)
    2.0
    """
    vary, count = (
        checks.choice("vary", vary, ("both", "space", "time")),
        checks.whole("levels", levels, low=3, high=14),
    )
    damping = checks.whole("damping", damping, low=0)
    names = [scheme] if scheme is None or isinstance(scheme, str) else checks.listed("scheme", scheme) or [None]
    if isinstance(contract, Problem):
        if nodes is not None or at is None:
            raise InputError("For a Problem, give the coarsest grid in place of the model, no nodes, and the point at.")
        subjects = [_bare(Task.of(contract, model, steps=steps, scheme=name, at=at, damping=damping)) for name in names]
    else:
        if at is not None or damping != DAMPED_STEPS or (nodes is None) != (steps is None):
            raise InputError("at and damping are for a bare Problem, and nodes and steps go together.")
        subjects = [_priced(contract, model, name, nodes, steps) for name in names]
    for subject in subjects:
        subject.mesh.refined(2 ** (count - 1)).checked()
    known = _closed_form(contract, model) if exact is None else checks.number("exact", exact)
    series = {subject.mesh.scheme.name: _series(subject, vary, count, known) for subject in subjects}
    return Study(series, vary, known, *_described(contract, model, at))


def _described(contract: object, model: object, at: object) -> tuple[str, str]:
    """The title and the inputs of a report."""
    if isinstance(contract, Problem):
        return "Convergence of the solution", listing({"problem": contract, "grid": model, "at": at})
    if isinstance(contract, Real):
        return f"Convergence of the survival to {float(contract):g} years", listing({"model": model})
    return "Convergence of the price", listing({"contract": contract, "model": model})


def _bare(task: Task) -> _Subject:
    if len(task.at[0]) != 1:
        raise InputError("at must be one point, such as x or (x, y).")
    suspects = {
        "kinks or jumps that are not damped": task.damping == 0,
        "a kink that an event leaves between nodes": any(not event.smooth for event in task.events),
        _FREE_BOUNDARY: any(task.problem.bounds),
    }
    explicit = task.problem.equation.has_explicit_terms
    return _Subject(task.mesh, lambda mesh: float(task.on(mesh).values[0]), explicit, 2, _those_that_hold(suspects))


def _priced(contract: object, model: object, scheme: str | None, nodes: object, steps: object) -> _Subject:
    value: Callable[[Plan], float]
    if isinstance(contract, Real):
        times = np.array([checks.years("the time of survival", contract)])
        plan, rights = survival_plan(model, times, _DOMAIN_TOL, scheme), False
        value = lambda here: float(survival_on(here, times)[0, 0])  # noqa: E731
    else:
        pricer = Pricer.of(checked_contract(contract), model, _DOMAIN_TOL, scheme, upright=True)
        plan, rights = pricer.plan, bool(pricer.terms.rights)
        value = lambda here: pricer.terms.face * pricer.value(here)  # noqa: E731
    mesh = plan.mesh.refined(2) if nodes is None else plan.sized(nodes, steps).mesh
    equation, _ = plan.equation(1.0)
    suspects = {
        _FREE_BOUNDARY: rights,
        "a square-root volatility under correlation": bool(equation.rho)
        and any(DEGENERATE in pair for pair in plan.sides.values()),
        "jumps across the barrier, which add a term of order 3/2 in time": plan.mesh.order == 1.5,
        "jumps with little or no diffusion to smooth them": equation.has_jumps,
    }
    space_order = 1 if plan.monotone else 2
    return _Subject(
        mesh, lambda mesh: value(plan.on(mesh)), equation.has_explicit_terms, space_order, _those_that_hold(suspects)
    )


def _those_that_hold(suspects: dict[str, bool]) -> list[str]:
    return [cause for cause, holds in suspects.items() if holds]


def _closed_form(contract: Contract | float | Problem, model: object) -> float | None:
    from pdesolve.exact import models

    if isinstance(contract, Problem) or not isinstance(model, Model):
        return None
    try:
        return (
            models.price(contract, model) if isinstance(contract, Contract) else float(models.survival(model, contract))
        )
    except models.NoClosedForm:
        return None


def _series(subject: _Subject, vary: str, count: int, exact: float | None) -> Series:
    def solved(mesh: Mesh) -> tuple[float, float]:
        started = time.perf_counter()
        value = solve_once(lambda mesh: np.array([subject.value(mesh)]), mesh).value[0]
        return float(value), time.perf_counter() - started

    base, finest, factors = subject.mesh, 2 ** (count - 1), [2**k for k in range(count)]
    meshes = [base.refined(finest if vary == "time" else k, finest if vary == "space" else k) for k in factors]
    time_order = base.scheme.order_for(subject.explicit)
    declared = {"time": time_order, "space": subject.space_order}.get(vary, min(time_order, subject.space_order))
    widening = solved(base.refined(2).widened())[0] - solved(base.refined(2))[0]  # this also warms the kernels
    values, seconds = zip(*map(solved, meshes), strict=True)
    lowest = 1.5 if base.order == 1.5 and declared == 2 else declared
    form = base.series._replace(order=declared if vary == "space" else lowest)
    limit = extrapolate(factors, np.array(values)[:, None], form)
    extrapolated, rounding = (float(limit.value[0]), 4e-16 * meshes[-1].timeline.steps * max(abs(values[-1]), 1))
    held = 0.0  # the error of what was not refined, from halving it
    if vary != "both":
        halved = base.refined(finest // 2, finest) if vary == "time" else base.refined(finest, finest // 2)
        held = abs(values[-1] - solved(halved)[0])
    errors = [abs(value - (extrapolated if exact is None else exact)) for value in values]
    changes = [math.nan, *np.diff(values).tolist()]
    sizes = errors if exact is not None and vary == "both" else [abs(change) for change in changes]
    orders = [None, *(math.log2(a / b) if a > rounding < b else None for a, b in pairwise(sizes))]
    columns = zip(meshes, values, changes, errors, orders, seconds, strict=True)
    rows = tuple(
        Level(base.scheme.name, "×".join(map(str, mesh.grid.shape)) or "1", mesh.timeline.steps, value,
              None if math.isnan(change) else change, error, order, spent)
        for mesh, value, change, error, order, spent in columns
    )  # fmt: skip
    order = next((order for order in reversed(orders) if order is not None), None)
    error = float(limit.error[0]) + 2 * abs(widening) + rounding + 1.1 * held
    series = Series(rows, declared, order, extrapolated, error, widening, ())
    return replace(series, findings=tuple(_findings(series, subject, vary, held, exact, sizes[-1] <= rounding)))


def _findings(
    series: Series, subject: _Subject, vary: str, held: float, exact: float | None, rounded: bool
) -> list[str]:
    order, declared, lines = series.order, series.declared_order, []
    if (
        declared < subject.mesh.scheme.order
        and vary != "space"
        and subject.mesh.scheme.order_for(subject.explicit) == 1
    ):
        lines.append("Under correlation this scheme is first-order in time.")
    elif declared == 1 == subject.space_order:
        lines.append("With too little diffusion the drift is upwinded, which is first-order.")
    if rounded:
        lines.append("Rounding has been reached: finer grids tell nothing more.")
    if order is not None and abs(order - declared) <= _ORDER_SLACK:
        lines.append(f"The observed order, {order:.2f}, agrees with the declared {declared}.")
    elif order is not None and order > declared:
        lines.append(
            f"The observed order, {order:.2f}, is above the declared {declared}. Likely cause: "
            "the leading term of the error is small here, or two errors cancel."
        )
    elif order is not None:
        causes = subject.suspects or ["a coefficient that is not smooth in the state"]
        if len({level.change > 0 for level in series.levels[-3:] if level.change}) > 1:
            causes = [*subject.suspects, "errors of opposite sign that cancel on these grids"]
        cause = "; or ".join([*causes, "grids that are still too coarse"])
        lines.append(f"The observed order, {order:.2f}, is below the declared {declared}. Likely cause: {cause}.")
    moved = f"{abs(series.widening):.1e}" if abs(series.widening) > _UNSEEN else "less than rounding"
    lines.append(f"Widening the domain changes the value by {moved}.")
    if vary != "both":
        other = "grid" if vary == "time" else "time step"
        lines.append(f"The {other} is fixed, and adds up to {held:.1e} to every error. Orders are from the changes.")
    if exact is not None and abs(series.extrapolated - exact) > series.error + 1e-10 * max(abs(exact), 1):
        lines.append(
            f"The levels tend to a value {series.extrapolated - exact:.1e} from the exact one. Check that value."
        )
    return lines
