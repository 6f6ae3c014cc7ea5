"""`risk` and `hedge`."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grids import Axis
from pdesolve.contracts.bond import Bond
from pdesolve.contracts.cds import CDS
from pdesolve.contracts.recovery import Treasury
from pdesolve.contracts.terms import Contract, terms_of
from pdesolve.derivatives.gradients import Gradients, rate_stencil
from pdesolve.derivatives.moves import in_rate, in_spread
from pdesolve.display.tables import Columns, Tabular
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.model import Model
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, Level, checked_limits, refine, roughly
from pdesolve.valuation.backward import Valuation
from pdesolve.valuation.meaning import recovery_today
from pdesolve.valuation.pricer import Pricer

BP = 1e-4
_CONVEXITY_BUMP = 10 * BP
_CONVEXITY_TOL = 1000
"""The multiple of `tol` that a second difference is wanted to, relative to its size."""
_SLOPE_SHARE = 1e-3
"""DV01 and CS01 are wanted to three figures, which takes more levels beside an exercise boundary."""
_ROUNDING = 1e-13  # of a value
_OFF_NODE_POINTS = 6
_LONG_ZERO = 30.0  # years: the zero that hedges a perpetual
_COST = 3.0  # solves a level

Name = str | tuple[str, str]


@dataclass(frozen=True, repr=False)
class Risk(Tabular):
    """Sensitivities of the dirty value, in the units of the contract's face."""

    value: float
    """The dirty value."""
    error: float
    """Its stated error."""
    delta: dict[str, float]
    """The derivative in "rate", and in "intensity", "firm", "stock" or each factor. One that is no factor moves in
    parallel."""
    gamma: dict[tuple[str, str], float]
    """Second derivatives in the random factors."""
    dv01: float
    """The value lost if the short rate is 1 bp higher at all times."""
    cs01: float
    """The value lost if credit spreads are 1 bp wider: the intensity is 1 bp / (1 − recovery) higher.
    In a structural model, the contract is discounted at 1 bp more."""
    duration: float | None
    """Effective, in years, from the slope in the short rate. None for a CDS, and where the value is 0."""
    convexity: float | None
    """Effective, from shifts of 10 bp in the short rate. None where `duration` is."""
    default_loss: float
    """The value lost if default comes now."""
    errors: dict[str, float]
    """The stated error of each of these, by its name in the table, such as "dv01" or "gamma rate rate"."""

    def _columns(self) -> Columns:
        rows = {name: value for name, value in vars(self).items() if not isinstance(value, dict)}
        rows |= {f"delta {name}": value for name, value in self.delta.items()}
        rows |= {f"gamma {' '.join(names)}": value for names, value in self.gamma.items()}
        return {"measure": list(rows), "amount": list(rows.values()), "error": [self.errors.get(name) for name in rows]}


class Hedge(NamedTuple):
    """How many of the other bond, and how much face of the riskless zero, to sell for one bond."""

    other: float
    """The number of the other contract."""
    zero: float
    """The face of the riskless zero that matures with the bond."""


def risk(contract: Contract, model: Model, *, tol: float = 1e-6, budget: float = BUDGET) -> Risk:
    """A value and its usual sensitivities, each with a stated error.

    Parameters
    ----------
    contract
        Any contract.
    model
        A credit model. A fitted one is not fitted again: for that, see `sensitivities`.
    tol
        The absolute error of the value, for a unit of face.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Risk
        With `value`, `error`, `delta`, `gamma`, `dv01`, `cs01`, `duration`, `convexity`, `default_loss` and `errors`,
        in the units of the contract's face.

    Raises
    ------
    InputError, ToleranceError
        As `price` does.

    Examples
    --------
    >>> round(ps.risk(ps.Bond(5), ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0.02)).duration, 4)
    5.0
    """
    terms = terms_of(contract)
    tol, budget = checked_limits(tol, budget)
    pricer = Pricer.of(contract, model, tol)
    plan, dynamics, stencil = pricer.plan, pricer.plan.dynamics, rate_stencil(pricer)
    moves, names = [in_rate(dynamics, stencil), in_spread(dynamics, stencil)], _derivative_names(dynamics)

    def compute(mesh: Mesh) -> Level:
        found, slopes = Gradients(plan.on(mesh), moves).of(pricer)
        return pricer.level(found, np.array([found.value, found.default_loss, *slopes, *_grid_derivatives(found)]))

    hard = np.array([tol, tol, math.inf, math.inf, *(math.inf for _ in names)])
    shares = np.array([math.inf, math.inf, _SLOPE_SHARE, _SLOPE_SHARE, *(math.inf for _ in names)])
    estimate = refine(compute, plan.mesh.dearer(_COST), hard, _COST * budget, lambda x: shares * np.maximum(abs(x), 1))
    (dirty, loss, by_rate, by_credit, *on_grid), errors = (
        (terms.face * estimate.value).tolist(),
        terms.face * estimate.error,
    )
    parallel = ["rate", "intensity"] if dynamics.intensity else ["rate"]
    derivatives: dict[Name, float] = dict(
        zip([*parallel, *names], [*(by_rate, by_credit)[: len(parallel)], *on_grid], strict=True)
    )
    per_spread = BP / (loss_given_default(contract, dynamics) if dynamics.intensity else 1.0)
    stated = {"value": errors[0], "default_loss": errors[1], "dv01": BP * errors[2], "cs01": per_spread * errors[3]}
    for name, error in zip([*parallel, *names], [*errors[2 : 2 + len(parallel)], *errors[4:]], strict=True):
        stated[f"delta {name}" if isinstance(name, str) else f"gamma {' '.join(name)}"] = error
    duration = convexity = None
    if abs(dirty) > 10 * errors[0] and not isinstance(contract, CDS):
        bend, bend_error = _bend(pricer, estimate.mesh)
        duration, convexity = -by_rate / dirty, terms.face * bend / dirty
        stated["duration"] = (errors[2] + abs(duration) * errors[0]) / abs(dirty)
        stated["convexity"] = (terms.face * bend_error + abs(convexity) * errors[0]) / abs(dirty)
    delta = {name: x for name, x in derivatives.items() if isinstance(name, str)}
    gamma = {name: x for name, x in derivatives.items() if isinstance(name, tuple)}
    return estimate.deliver(Risk(
        dirty, float(errors[0]), delta, gamma, -BP * by_rate, -per_spread * by_credit, duration, convexity, loss,
        {name: float(error) for name, error in stated.items()},
    ))  # fmt: skip


def loss_given_default(contract: Contract, dynamics: Dynamics | None = None) -> float:
    """The spread that a unit of intensity makes today. Under full recovery the intensity itself is moved."""
    if inner := getattr(contract, "bond", None) or getattr(contract, "contract", None):
        return loss_given_default(inner, dynamics)
    recovery = getattr(contract, "recovery", None)
    rate = recovery if isinstance(recovery, float) else getattr(recovery, "rate", 0.0)
    return (
        1 - (recovery_today(terms_of(contract), dynamics) if dynamics and not isinstance(rate, float) else rate)
    ) or 1.0


def hedge(bond: Contract, other: Contract, model: Model, *, tol: float = 1e-6) -> Hedge:
    """What to sell so that neither the rate nor the credit factor moves a position.

    That is Δ₁ = V_p / V₁_p of `other`, and Δ = (V_r − Δ₁ V₁_r) / Z_r of the riskless zero Z that matures with `bond`,
    or after 30 years for a perpetual.
    The credit factor is the share if `other` moves with it, and else the intensity or the firm.

    Parameters
    ----------
    bond
        The contract that is held.
    other
        Another contract on the same issuer.
    model
        A credit model.
    tol
        The absolute error of each value, for a unit of face.

    Returns
    -------
    Hedge
        `other`, the number of that contract, and `zero`, the face of the riskless zero.

    Raises
    ------
    InputError
        If the model hides its credit factor, or `other` does not move with it.

    Examples
    --------
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.08))
    >>> round(ps.hedge(ps.Bond(5), ps.Bond(5, face=2), model).other, 6)
    0.5
    """
    maturity = terms_of(bond, "bond").maturity
    zero = Bond(maturity if bond.maturity < math.inf else _LONG_ZERO, recovery=Treasury(1))
    face = terms_of(other, "other").face
    deltas = [risk(contract, model, tol=tol).delta for contract in (bond, other, zero)]
    factors = [name for name in ("stock", "intensity", "firm") if name in deltas[0]]
    if not factors:
        raise InputError("model hides the firm's value, so there is no credit factor to hedge against.")
    for name in factors:
        target, first, second = ([delta["rate"], delta[name]] for delta in deltas)
        matrix = np.array([first, second]).T
        if abs(np.linalg.det(matrix)) > 1e-7 * face * abs(second[0]) * max(abs(target[1]), 1e-3):
            return Hedge(*np.linalg.solve(matrix, target).tolist())
    raise InputError("other does not move with the issuer's credit, so it cannot hedge it.")


def _bend(pricer: Pricer, mesh: Mesh) -> tuple[float, float]:
    """The second difference in the short rate, and its error."""

    def compute(mesh: Mesh) -> Array:
        fitted = with_fitted_rate(pricer.plan.on(mesh))
        up, middle, down = (
            pricer.value(fitted.under(fitted.dynamics.moved(way * _CONVEXITY_BUMP, 0.0))) for way in (1, 0, -1)
        )
        return np.array([(up + down - 2 * middle) / _CONVEXITY_BUMP**2])

    found = roughly(compute, mesh, lambda bend: _CONVEXITY_TOL * pricer.tol * np.maximum(np.abs(bend), 1))
    return float(found.value[0]), float(found.error[0]) + _ROUNDING / _CONVEXITY_BUMP**2


def _derivative_names(dynamics: Dynamics) -> list[Name]:
    moving = [] if dynamics.hides else [factor.name for factor in dynamics.factors if not factor.switching]
    names = ["firm" if name == "distance" and not dynamics.by_name else name for name in moving]
    return [*names, *itertools.combinations_with_replacement(names, 2)]


def _grid_derivatives(valuation: Valuation) -> list[float]:
    """The first and second derivatives at the start, in each factor that diffuses."""
    dynamics, grid = valuation.plan.dynamics, valuation.plan.mesh.grid
    if dynamics.hides:
        return []
    table = valuation.values  # becomes the derivative of each order from 0 to 2, along each such axis
    for factor, axis, mass in zip(dynamics.factors, grid.axes, valuation.start.masses, strict=True):
        table = np.tensordot(table, mass if axis.discrete else _weights(factor, axis).T, axes=(0, 0))
    units, first = np.eye(len(grid.axes) - grid.discrete, dtype=int), grid.discrete
    slopes = np.array([table[tuple(a)] for a in units])
    bends = np.array([[table[tuple(a + b)] for b in units] for a in units]).reshape(units.shape)
    moves = dynamics.onto_axes[first:, first:] / [_scale(dynamics, factor) for factor in dynamics.factors[first:]]
    return [*(slopes @ moves).tolist(), *(moves.T @ bends @ moves)[np.triu_indices(len(units))].tolist()]


def _weights(factor: Factor, axis: Axis) -> Array:
    """Of each node in the value, the slope and the curvature at the start. No stencil crosses a ridge."""
    nodes, x0 = axis.nodes, factor.x0
    chosen = np.arange(len(nodes))
    if factor.ridge:
        level = factor.ridge.levels[0]
        side = chosen[nodes <= level] if x0 < level else chosen[nodes >= level]
        chosen = side if len(side) >= _OFF_NODE_POINTS else chosen
    count = 3 if x0 in nodes[chosen[1:-1]] else min(_OFF_NODE_POINTS, len(chosen))
    first = min(max(int(nodes[chosen].searchsorted(x0)) - count // 2, 0), len(chosen) - count)
    chosen = chosen[first : first + count]
    reach, weights = np.ptp(nodes[chosen]), np.zeros((3, len(nodes)))
    powers = np.vander((nodes[chosen] - x0) / reach, increasing=True)
    weights[:, chosen] = np.linalg.inv(powers)[:3] * np.array([[1], [1 / reach], [2 / reach**2]])
    if factor.firm and factor.firm.logarithmic:
        weights[2] -= weights[1]
    return weights


def _scale(dynamics: Dynamics, factor: Factor) -> float:
    """How much the rate, the intensity or the firm that a factor stands for moves with it."""
    if factor.firm and factor.firm.logarithmic:
        return dynamics.today(factor.firm.value)
    fitted = {} if dynamics.by_name else {"rate": dynamics.rate, "intensity": dynamics.intensity}
    rate = fitted.get(factor.name)
    return float(rate.scale(0.0)) if rate else 1.0
