"""`sensitivities`: the derivative in every input, through the fit."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdesolve.analysis.fitting import fit
from pdesolve.analysis.risk import BP
from pdesolve.analysis.swaptions import Refit, Swaption, checked_swaptions
from pdesolve.contracts.terms import Contract, checked_contract
from pdesolve.contracts.worth import Worth, worth
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import as_curve
from pdesolve.derivatives.gradients import Gradients, has_adjoint
from pdesolve.derivatives.hedging import Hedging
from pdesolve.derivatives.inputs import Inputs
from pdesolve.derivatives.moves import LINEAR, SECOND_ORDER, Move, along
from pdesolve.display import plots
from pdesolve.display.tables import Columns, Tabular
from pdesolve.forward.quotes import checked_quotes
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import ToleranceError
from pdesolve.models.model import Model, checked_model
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, FINEST_TOL, Estimate, Level, checked_limits, refine
from pdesolve.valuation.pricer import Pricer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNIT_MOVE = 100
"""A derivative is within this many times `tol`."""
_SOLVES_SHARE, _HEDGE_SHARE = 0.9, 0.2
"""Of that, what the errors of all solves may take, and what is kept at least for the hedge's."""
_FIT_SHARE = 0.1


class Derivatives(NamedTuple):
    """A number for each input."""

    parameters: dict[str, float]
    curve: dict[float, float]
    quotes: tuple[float, ...]


@dataclass(frozen=True, repr=False)
class Sensitivities(Tabular):
    """A dirty `value`, its `error` and its derivatives, in the units of the contract's face."""

    value: float
    """Under the fitted model."""
    error: float
    """The stated error of `value`."""
    parameters: dict[str, float]
    """The derivative in each parameter."""
    curve: dict[float, float]
    """By its time, the value lost if that input of the discount curve is 1 bp higher."""
    quotes: tuple[float, ...]
    """In the order given, the value lost for 1 bp on a CDS's spread, or on another's value for a unit of face."""
    errors: Derivatives
    """The stated error of each."""
    _quoted: tuple[tuple[float, str], ...]
    """The maturity and the label of each quote."""
    vegas: tuple[float, ...] = ()
    """In the order given, the value gained for 1 bp on a swaption's normal volatility."""
    vega_errors: tuple[float, ...] = ()
    """The stated error of each."""
    _swaptions: tuple[str, ...] = ()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the key rates and the quotes as bars by tenor, and return the matplotlib `Axes`."""
        credit = dict(zip((maturity for maturity, _ in self._quoted), self.quotes, strict=True))
        return plots.by_tenor(ax, {"discount curve": self.curve, "credit quotes": credit})

    def _columns(self) -> Columns:
        rows = [("value", "", self.value, self.error)]
        rows += [("parameter", name, x, self.errors.parameters[name]) for name, x in self.parameters.items()]
        rows += [("curve, 1 bp", f"{t:.4g} years", x, self.errors.curve[t]) for t, x in self.curve.items()]
        quotes = zip(self._quoted, self.quotes, self.errors.quotes, strict=True)
        rows += [("quote, 1 bp", label, x, error) for (_, label), x, error in quotes]
        rows += [("vega, 1 bp", *row) for row in zip(self._swaptions, self.vegas, self.vega_errors, strict=True)]
        return dict(zip(("kind", "input", "amount", "error"), zip(*rows, strict=True), strict=True))

    def _remarks(self) -> Sequence[str]:
        return ["A parameter has the derivative in it. The curve and the quotes have the value lost for 1 bp more."]


def sensitivities(
    contract: Contract,
    model: Model,
    *,
    discount: Piecewise | float | None = None,
    quotes: Iterable[tuple[Contract, float]] = (),
    swaptions: Iterable[tuple[float, float, float]] = (),
    tol: float = 1e-6,
    budget: float = BUDGET,
) -> Sensitivities:
    """The derivative of a price in every input of the curve, every quote and every parameter, for a few prices' work.

    The price is that under `fit(model, discount=discount, quotes=quotes)`, or under the model itself if neither is
    given. Each derivative is as if that one input were moved and the model fitted again.

    Parameters
    ----------
    contract
        Any contract.
    model
        A credit model.
    discount
        The riskless curve to fit to. Its inputs are moved as they were given: par yields, zero rates or forwards.
    quotes
        (contract, dirty value) pairs to fit the intensity to.
    swaptions
        (expiry, tenor, normal volatility) to fit the rate's volatility to. Each has one of the result's `vegas`.
    tol
        The absolute error of the value, for a unit of face. A derivative is within 100 × `tol`, and so a move of
        1 bp within `tol` / 100.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Sensitivities
        With `value` and `error`; `parameters` by names such as "rate.sigma", "rho" and "recovery"; `curve` by time;
        `quotes` in the order given; and `errors`, which has those three members too. A user's drift has `.drift`,
        for a number added to it, and a user's volatility `.vol`, for a multiple of it. Each pair of many factors has
        a name such as "rho.x.y". "quotes.recovery" is in the recovery of every quoted CDS.

    Raises
    ------
    InputError
        As `fit` and `price` do.
    ToleranceError
        If `tol` is out of reach. Its `best` has the best results, with their errors.

    Examples
    --------
    >>> curve = ps.DiscountCurve.from_zero_rates([1, 5], [0.04, 0.045])
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.1, 0.04, 0.01), 0)
    >>> found = ps.sensitivities(ps.Bond(5, face=100), model, discount=curve)
    >>> round(found.curve[5], 6), round(5e-4 * found.value, 6)
    (0.039926, 0.039926)
    """
    contract, (tol, budget) = checked_contract(contract), checked_limits(tol, budget)
    model, found = checked_model(model), checked_quotes(quotes)
    curve = None if discount is None else as_curve("discount", discount)
    options, unfitted = checked_swaptions(swaptions), ""
    if curve or found or options:
        pairs = [(quote.contract, quote.value * quote.terms.face) for quote in found]
        finer = max(_FIT_SHARE * tol, 100 * FINEST_TOL)
        try:
            model = fit(model, discount=curve, quotes=pairs, swaptions=options, tol=finer, budget=max(budget, BUDGET))
        except ToleranceError as error:
            if not isinstance(error.best, Model):
                raise
            model, unfitted = error.best, f"The fit, which is made to a tenth of tol, fell short. {error.reason}"
    inputs, pricer = Inputs(model, curve, found, tol), Pricer.of(contract, model, tol, derivatives=True)
    terms, plan, hedging = pricer.terms, pricer.plan, Hedging(inputs) if found else None
    moves, in_recovery, limit = inputs.moves(pricer), _in_recovery(contract, pricer), _UNIT_MOVE * tol

    def compute(mesh: Mesh) -> Level:
        valuation, derivatives = Gradients(plan.on(mesh), moves).of(pricer, in_recovery)
        own = inputs.in_order(derivatives)
        return pricer.level(
            valuation, np.array([valuation.value, derivatives[-1], *(hedging.roughly(own) if hedging else own)])
        )

    share = _SOLVES_SHARE - (_HEDGE_SHARE if hedging else 0)
    limits = np.append(tol, np.full(1 + inputs.count + len(found), share * limit))
    estimate = refine(compute, plan.mesh.dearer(inputs.cost(pricer)), limits, budget)
    if hedging:
        left = np.maximum(_SOLVES_SHARE * limit - estimate.error[2:], _HEDGE_SHARE * limit)
        estimate = _hedged(estimate, hedging.refined(estimate.value[2:], left, budget))
    errors = estimate.error.copy()
    truncations = np.full(len(errors) - 1, moves[-1].truncation if moves else 0.0)
    truncations[: 1 + len(inputs.parameters)] = [m.truncation for m in (in_recovery, *moves[: len(inputs.parameters)])]
    errors[1:] = np.hypot(errors[1:], truncations * estimate.value[1:])
    result = functools.partial(_named, inputs, bool(in_recovery.steps), terms.face)
    found_errors = Derivatives(*result(errors, BP))
    quoted = tuple((quote.terms.maturity, quote.label) for quote in found)
    best = Sensitivities(
        terms.face * float(estimate.value[0]),
        terms.face * float(errors[0]),
        *result(estimate.value, -BP),
        found_errors,
        quoted,
    )
    best = _through_swaptions(best, inputs, options) if options else best
    missed = [name for name, error in found_errors.parameters.items() if error > terms.face * limit]
    which = f" It is missed in {', '.join(missed)}, and the other derivatives are in .best." if missed else ""
    if unfitted or errors[0] > tol or errors[1:].max() > limit:  # one solve may miss its share of the limit
        reason = f"A derivative has an error of {errors[1:].max():.2g}, which is over 100 × tol. Raise tol."
        raise ToleranceError((unfitted or estimate.shortfall or reason) + which, best)
    return best


def _through_swaptions(held: Sensitivities, inputs: Inputs, swaptions: list[Swaption]) -> Sensitivities:
    """From derivatives with the steps of the rate's volatility held, to those with the steps fitted again."""
    refit = Refit(inputs.model, swaptions, inputs.parameters, inputs.curve)
    by_steps, step_errors = (np.array([own.parameters[name] for name in refit.steps]) for own in (held, held.errors))
    (vegas, changes), by_error = refit.of(by_steps), refit.bounds(by_steps, step_errors)

    def changed(own: Sensitivities | Derivatives, by: Array, sign: int) -> tuple[dict[str, float], dict[float, float]]:
        more = dict(zip(refit.inputs, by.tolist(), strict=True))
        parameters = {name: x + more.get(name, 0.0) for name, x in own.parameters.items() if name not in refit.steps}
        return parameters, {t: x + sign * BP * more[t] for t, x in own.curve.items()}

    parameters, curve = changed(held, changes, -1)
    errors = Derivatives(*changed(held.errors, by_error[1], 1), held.errors.quotes)
    return replace(
        held, parameters=parameters, curve=curve, errors=errors, vegas=tuple((BP * vegas).tolist()),
        vega_errors=tuple((BP * by_error[0]).tolist()), _swaptions=tuple(map(str, swaptions)),
    )  # fmt: skip


def _in_recovery(contract: Contract, pricer: Pricer) -> Move:
    """The move of a contract's own rate of recovery, which is empty if it has none."""

    def moved(step: float) -> Worth:
        other = contract._recovering(step)
        assert other
        return worth(other._written(pricer.view))

    return along(moved, 1.0, LINEAR if has_adjoint(pricer) else SECOND_ORDER) if contract._recovering(0.0) else Move()


def _hedged(own: Estimate, hedge: Estimate) -> Estimate:
    """With the hedge's results in place of all but the value and its derivative in the recovery.

    The two errors come from different meshes, and each has its margin, so they add as independent ones do.
    """
    value, error = np.append(own.value[:2], hedge.value), np.hypot(own.error, np.append(np.zeros(2), hedge.error))
    return replace(own, value=value, error=error, shortfall=own.shortfall or hedge.shortfall)


def _named(inputs: Inputs, has_recovery: bool, face: float, numbers: Array, move: float) -> Derivatives:
    """The value, the recovery, the parameters, the curve and the quotes, from one array."""
    _, recovery, *rest = (face * numbers).tolist()
    count, times = len(inputs.parameters), inputs.curve.times if inputs.curve else ()
    parameters = dict(zip((parameter.name for parameter in inputs.parameters), rest[:count], strict=True))
    moves = [move * number + 0.0 for number in rest[count:]]
    if inputs.has_swaps:
        parameters["quotes.recovery"] = rest[count + len(times)]
    if has_recovery:
        parameters["recovery"] = recovery
    return Derivatives(
        parameters, dict(zip(times, moves[: len(times)], strict=True)), tuple(moves[len(times) + inputs.has_swaps :])
    )
