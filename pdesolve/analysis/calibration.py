"""`calibrate`: least squares over named parameters."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.contracts.amounts import COUPON
from pdesolve.contracts.terms import Contract
from pdesolve.display.tables import Columns, Tabular
from pdesolve.forward.ledger import Ledger
from pdesolve.forward.quotes import Quote, checked_quotes
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.model import Model, dynamics_of
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, checked_limits, refine
from pdesolve.valuation.meaning import check_meaning, is_straight
from pdesolve.valuation.pricer import Pricer

_ROUNDS = 8
_QUOTE_NOISE = 1e-4
"""The noise in a weighted quote that is assumed when there are too few quotes to measure it."""


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Tabular):
    """The `model` at the `parameters` that fit best."""

    model: Model
    """As `build` makes it from `parameters`."""
    parameters: dict[str, float]
    """The best value of each, by name."""
    standard_errors: dict[str, float]
    """Infinite for a parameter that the quotes cannot tell apart from others."""
    residuals: Array
    """The model's value less each quote, in the order given, for a unit of face."""
    converged: bool
    """Whether the search ended at a minimum, on grids that suit it."""
    unpinned: tuple[str, ...]
    """The parameters that the quotes do not pin down."""
    _labels: tuple[str, ...]
    _notes: tuple[str, ...]

    def _columns(self) -> Columns:
        return {"quote": self._labels, "residual": self.residuals}

    def _remarks(self) -> Sequence[str]:
        found = [f"{name} = {value:.6g} ± {self.standard_errors[name]:.2g}" for name, value in self.parameters.items()]
        return [*found, "The fit converged." if self.converged else "The fit did not converge.", *self._notes]


def calibrate(
    build: Callable[..., Model],
    start: Mapping[str, float],
    quotes: Iterable[tuple[Contract, float]],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    weights: ArrayLike | None = None,
    tol: float = 1e-6,
    budget: float = BUDGET,
) -> Calibration:
    """The parameters with which a model best reprices some quotes.

    It minimises Σ (weight × residual)², with residuals for a unit of face. Each search runs on fixed grids, so that the
    objective is smooth. It is repeated on grids made for its result, until those no longer change the prices.

    Parameters
    ----------
    build
        A function from the parameters, as keywords, to a model.
    start
        The first guess at each parameter, by name.
    quotes
        (contract, dirty value) pairs, of any contracts.
    bounds
        (low, high) for any of the parameters, by name.
    weights
        One for each quote.
    tol
        The absolute error of each price, for a unit of face.
    budget
        The most work for one price, in node-steps.

    Returns
    -------
    Calibration
        With the `model`, `parameters`, `standard_errors`, `residuals`, `converged` and `unpinned`.

    Raises
    ------
    InputError
        If the arguments do not match each other, or the first guess gives no model.

    Examples
    --------
    >>> found = ps.calibrate(lambda p: ps.IntensityModel(0.0, p), {"p": 0.1}, [(ps.CDS(5, 0.018), 0)])
    >>> round(found.parameters["p"], 6)
    0.03
    """
    from scipy.optimize import least_squares

    tol, budget = checked_limits(tol, budget)
    found = checked_quotes(quotes)
    names, point, low, high = _parameters(build, start, bounds)
    weight = np.ones(len(found)) if weights is None else np.array(checks.numbers("weights", weights, low=0))
    if not found or len(weight) != len(found) or weight.max() < 1e-18:
        raise InputError(f"There are {len(found)} quotes and {len(weight)} weights: give one for each, not all zero.")
    targets, scale = np.array([quote.value for quote in found]), np.maximum(np.abs(point), 1e-2)

    def model_at(x: Array) -> Model:
        return build(**dict(zip(names, x.tolist(), strict=True)))

    def misses(x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(weight * (prices.of(model_at(x)) - targets))
        except InputError:  # the search has stepped out of the model's range, and will step back
            return np.full(len(found), np.nan)

    prices = _FixedPrices(model_at(point), found, tol, budget)
    for _ in range(_ROUNDS):
        search = least_squares(
            misses, point, lambda x: _jacobian(misses, x, scale, low, high), (low, high),
            x_scale=scale, xtol=1e-9, ftol=1e-9, gtol=None, max_nfev=100 * len(names),
        )  # fmt: skip
        point, searched, prices = search.x, prices, _FixedPrices(model_at(search.x), found, tol, budget)
        stable = bool(np.abs(searched.of(model_at(point)) - prices.values).max() <= 3 * tol) and not searched.blocked
        if stable:
            break
    residuals = prices.values - targets
    scale = np.maximum(np.abs(point), 1e-2)
    errors, notes = _standard_errors(search.jac * scale, weight * residuals, int(np.count_nonzero(weight)))
    errors = errors * scale
    unpinned = tuple(name for name, error, x in zip(names, errors, point, strict=True) if error > max(abs(x), 1e-3))
    if unpinned:
        notes.append(f"The quotes do not pin down {', '.join(unpinned)}: fix some, or add quotes.")
    at_bound = np.minimum(point - low, high - point) < 1e-6 * scale
    notes += [f"{name} is at a bound." for name, stuck in zip(names, at_bound, strict=True) if stuck]
    return Calibration(
        model_at(point),
        dict(zip(names, point.tolist(), strict=True)),
        dict(zip(names, errors.tolist(), strict=True)),
        residuals,
        stable and (search.status > 0 or bool(np.abs(residuals[weight > 0]).max() <= tol)),
        unpinned,
        tuple(quote.label for quote in found),
        tuple(notes),
    )


class _FixedPrices:
    """The quotes' `values` under one model, and the grids that gave them, on which to price models near it."""

    def __init__(self, model: Model, quotes: list[Quote], tol: float, budget: float) -> None:
        dynamics = dynamics_of(model, max(quote.terms.maturity for quote in quotes))
        for quote in quotes:
            check_meaning(quote.terms, dynamics)
        straight = [quote for quote in quotes if is_straight(quote.terms, dynamics)]
        groups: list[tuple[list[Quote], Plan, Callable[[Plan], Array]]] = [
            ([quote], *_valuer(Pricer.of(quote.contract, model, tol))) for quote in quotes if quote not in straight
        ]
        if straight:
            ledger = Ledger([quote.terms for quote in straight])
            groups.append((straight, ledger.plan(dynamics.dated(straight[0].terms.today), tol), ledger.on))
        self.values, self._groups, self.blocked = np.empty(len(quotes)), [], False
        for members, plan, value in groups:
            estimate = refine(partial(_on_mesh, value, plan), plan.mesh.widened(), tol, budget, alike=True)
            indices = [quote.index for quote in members]
            self.values[indices] = estimate.deliver(estimate.value)
            self._groups.append((indices, plan.on(estimate.mesh), value, estimate))

    def of(self, model: Model) -> Array:
        """The values under another model."""
        values = np.zeros_like(self.values)
        for indices, plan, value, estimate in self._groups:
            moved = self._moved(plan, model)
            values[indices] = replace(estimate, mesh=moved.mesh).again(partial(_on_mesh, value, moved))
        return values

    def _moved(self, plan: Plan, model: Model) -> Plan:
        mesh, timeline = plan.mesh, plan.mesh.timeline
        dynamics = dynamics_of(model, timeline.knots[-1])
        if set(dynamics.names) != set(plan.dynamics.names) - {COUPON} or bool(dynamics.begins) != bool(
            timeline.knots[0]
        ):
            raise InputError("build must give models of one kind.")
        dynamics = plan.adapted(dynamics)
        if not all(a.nodes[0] <= f.x0 <= a.nodes[-1] for a, f in zip(mesh.grid.axes, dynamics.factors, strict=True)):
            self.blocked = True
            raise InputError("The start is off this grid.")
        return plan.for_neighbour(dynamics)


def _on_mesh(value: Callable[[Plan], Array], plan: Plan, mesh: Mesh) -> Array:
    return value(plan.on(mesh))


def _valuer(pricer: Pricer) -> tuple[Plan, Callable[[Plan], Array]]:
    return pricer.plan, lambda plan: np.array([pricer.value(plan)])


def _parameters(build: Callable[..., Model], start: object, bounds: object) -> tuple[list[str], Array, Array, Array]:
    if not (isinstance(start, Mapping) and start and isinstance(bounds, Mapping | None)):
        raise InputError('start and bounds must be dicts by parameter, such as {"sigma": 0.1} and {"sigma": (0, 1)}.')
    try:
        inspect.signature(build).bind(**start)
    except TypeError as error:
        raise InputError(f"build must be a function that takes the names in start as keywords: {error}.") from None
    limits = dict.fromkeys(start, (-math.inf, math.inf))
    for name, pair in (bounds or {}).items():
        limits[checks.choice("name in bounds", name, start)] = checks.interval(f"bounds[{name!r}]", pair)
    point = [
        checks.number(
            f"start[{name!r}]", checks.number(f"start[{name!r}]", start[name]), low=low, high=high, hint="See bounds."
        )
        for name, (low, high) in limits.items()
    ]
    low, high = np.array(list(limits.values())).T
    return list(start), np.array(point), low, high


def _jacobian(misses: Callable[[Array], Array], x: Array, scale: Array, low: Array, high: Array) -> Array:
    """One-sided differences, taken on whichever side the model allows."""
    base = misses(x)
    jacobian = np.zeros((len(base), len(x)))
    for k, unit in enumerate(np.eye(len(x))):
        for step in 1e-6 * max(scale[k], abs(x[k])) * np.array([1, -1]):
            if low[k] <= x[k] + step <= high[k] and np.isfinite(moved := misses(x + step * unit)).all():
                jacobian[:, k] = (moved - base) / step
                break
    return jacobian


def _standard_errors(jacobian: Array, misses: Array, quotes: int) -> tuple[Array, list[str]]:
    """Errors in the scaled parameters, and what must be said of them."""
    count = jacobian.shape[1]
    _, sizes, directions = np.linalg.svd(jacobian)
    sizes = np.append(sizes, np.zeros(count - len(sizes)))
    blind = sizes <= 1e-6 * sizes[0]
    noise = math.sqrt(misses @ misses / (quotes - count)) if quotes > count else _QUOTE_NOISE
    errors = noise * np.sqrt(((directions[~blind] / sizes[~blind, None]) ** 2).sum(axis=0))
    errors[(directions[blind] ** 2).sum(axis=0) > 1e-4] = np.inf
    note = f"There are no more quotes than parameters, so standard errors assume a noise of {_QUOTE_NOISE:g} in each."
    return errors, [note] if quotes <= count else []
