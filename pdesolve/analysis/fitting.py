"""`fit` and `bootstrap`: shifts that reprice the market, by forward induction."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pdesolve.analysis.forward import Trail
from pdesolve.analysis.ledger import RISKLESS, Ledger, check_meaning, is_straight, keyed, trail_for
from pdesolve.analysis.planning import Plan, plan
from pdesolve.analysis.quotes import Quote, checked_quotes
from pdesolve.analysis.roots import Root
from pdesolve.analysis.start import settled
from pdesolve.contracts.cds import CDS
from pdesolve.contracts.terms import Contract, terms_of
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import HazardCurve, as_curve
from pdesolve.engine.mesh import Mesh
from pdesolve.engine.refinement import BUDGET, checked_limits, refine
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.dynamics import ONE, ZERO, Load, vanishing
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedIntensity, FittedRate, Model, checked_model, dynamics_of, unfitted
from pdesolve.models.processes import Process

M = TypeVar("M", bound=Model)

_SHIFTS = np.array([-1, -0.3, -0.1, -0.03, 0, 0.01, 0.03, 0.1, 0.3, 0.6, 1, 2, 3, 5, 10, 20, 50, 100])
"""Where a shift is looked for if the secant method fails. The largest means default within days."""

_LOG_SCALES = np.arange(-14.0, 11.0)


def fit(
    model: M,
    *,
    discount: Piecewise | float | None = None,
    quotes: Iterable[tuple[Contract, float]] = (),
    tol: float = 1e-7,
    budget: float = BUDGET,
) -> M:
    """The model, shifted so that it reprices the `discount` curve, and each of `quotes` within `tol`.

    A quote is (contract, dirty value). The intensity gets a shift that is constant between their
    maturities: added, or multiplied if the intensity is lognormal, so that it stays positive.
    A rate or an intensity that is not random is replaced by a curve.
    """
    checked_model(model)
    tol, budget = checked_limits(tol, budget)
    found = sorted(checked_quotes(quotes), key=lambda quote: quote.terms.maturity)
    if discount is None and not found:
        raise InputError("There is nothing to fit to: give discount, quotes or both.")
    if discount is not None:
        curve, rate = as_curve("discount", discount), unfitted(model.rate)
        model = replace(model, rate=FittedRate(rate, curve) if isinstance(rate, Process) else curve)  # type: ignore[type-var]
    if not found:
        return model
    if not isinstance(model, IntensityModel):
        raise InputError(
            "quotes: a structural model has no intensity to shift. Use calibrate for its parameters."
        )
    return _fit_intensity(model, found, tol, budget)  # type: ignore[return-value]


def bootstrap(quotes: Iterable[tuple[Contract, float]], discount: Piecewise | float) -> HazardCurve:
    """The hazard curve, constant between maturities, that reprices each (contract, dirty value).

    A CDS at par is (CDS(5, spread=0.018), 0). A risky zero rate y is (Bond(T), exp(-y * T)).
    """
    found = sorted(checked_quotes(quotes), key=lambda quote: quote.terms.maturity)
    if not found:
        raise InputError("quotes is empty: give at least one (contract, value).")
    curve = _fit_intensity(IntensityModel(as_curve("discount", discount), 0), found, 1e-10, BUDGET).intensity
    assert isinstance(curve, HazardCurve)
    return curve


def _fit_intensity(model: IntensityModel, quotes: list[Quote], tol: float, budget: float) -> IntensityModel:
    base = unfitted(model.intensity)
    induction = _Induction(replace(model, intensity=base), quotes, tol)
    estimate = refine(induction.on, induction.plan.mesh, tol, budget)
    shifts, maturities = estimate.value / induction.weights, induction.maturities
    factor = induction.plan.dynamics.hazard.factor
    intensity: Any
    if induction.scales:
        intensity = FittedIntensity(base, scale=Piecewise(maturities, np.exp(shifts)))
    elif factor:
        intensity = FittedIntensity(base, shift=Piecewise(maturities, shifts))
        if factor.bounds[0] >= 0 and (lowest := factor.bounds[0] + shifts.min()) < -tol:
            warnings.warn(
                f"The fitted shift lets the intensity fall to {lowest:.3g} before {maturities[shifts.argmin()]:.3g} "
                "years. Lower the process's x0 and theta, or use a lognormal one, to keep it above zero.",
                stacklevel=3,
            )
    else:
        if (negative := estimate.value < -estimate.error).any():
            induction.on(estimate.mesh.refined(estimate.levels[-1]), refuse=int(negative.argmax()))
        intensity = HazardCurve(maturities, np.maximum(shifts, 0))
        if getattr(unfitted(model.rate), "_variables", ())[2:]:  # a coupled rate keeps reading what it read
            offset = induction.plan.dynamics.hazard.shift
            times = np.union1d(maturities, offset.times)
            intensity = FittedIntensity(base, shift=Piecewise(times, intensity(times) - offset(times)))
    return estimate.deliver(replace(model, intensity=intensity))


class _Induction:
    """Finds each shift from the probabilities at the maturity before, so that no stretch of time is
    marched more than a few times."""

    def __init__(self, model: IntensityModel, quotes: list[Quote], tol: float) -> None:
        self._quotes, self._ledgers = quotes, []
        self.maturities = np.array([quote.terms.maturity for quote in quotes])
        dynamics = dynamics_of(model, self.maturities[-1])
        for earlier, quote in zip([None, *quotes], quotes, strict=False):
            check_meaning(quote.terms, dynamics)
            if not is_straight(quote.terms, dynamics):
                raise InputError(
                    f"{quote} has options or a payoff function, so it cannot set a shift. Use calibrate."
                )
            if earlier and quote.terms.maturity - earlier.terms.maturity < 1e-6:
                raise InputError(
                    f"{earlier} and {quote} have one maturity, so one shift cannot fit both. Keep one."
                )
            self._ledgers.append(Ledger([quote.terms]))
        self._losses = {loss for ledger in self._ledgers for loss in ledger.losses}
        factor = dynamics.hazard.factor
        self.scales = bool(
            factor
            and factor.bounds[0] == 0 < factor.x0
            and vanishing(factor, 0, 0.0, dynamics.factors[0].x0) > 0.9
        )
        events = [t for ledger in self._ledgers for t in ledger.times.tolist()]
        least = min((loss for loss in self._losses if loss), default=0.0)
        self.plan = plan(model, max(events), tol, events=events, loss=least * (0.1 if self.scales else 1))
        per_node, per_step = self.plan.mesh.effort
        self.plan = self.plan.on(replace(self.plan.mesh, effort=(2 * per_node, 2 * per_step)))
        precision = tol / (300 * len(quotes))
        self._roots = [Root(_LOG_SCALES if self.scales else _SHIFTS, precision) for _ in quotes]
        self.weights = np.empty(0)
        """How much of the tolerance an error in each shift uses up."""

    def on(self, mesh: Mesh, refuse: int | None = None) -> tuple[Array, None]:
        """The weighted shifts on a mesh. The last mesh's shifts are the first guess."""
        base = settled(self.plan.on(mesh))
        trails = {
            loss: trail_for(base, loss) if loss == RISKLESS else Trail.begin(base) for loss in self._losses
        }
        for k, quote in enumerate(self._quotes):
            tried: dict[float, dict[float, Trail]] = {}

            def value(
                shift: float,
                ledger: Ledger = self._ledgers[k],
                k: int = k,
                tried: Any = tried,
                trails: Any = trails,
            ) -> float:
                if shift not in tried:
                    shifted = self._shifted(base, shift)
                    tried[shift] = {
                        loss: trail
                        if loss == RISKLESS
                        else trail.advanced(keyed(shifted, loss), loss, self.maturities[k])
                        for loss, trail in trails.items()
                    }
                rows = [mesh.timeline.offsets[mesh.timeline.knot(t)] for t in ledger.times.tolist()]
                curves = {
                    loss: tried[shift][loss].table.take(rows, axis=0, mode="clip").T for loss in ledger.losses
                }
                return float(ledger.values(curves)[0])

            guess = self._roots[k - 1].place if k else 0.0
            shift = None if k == refuse else self._roots[k].find(value, quote.value, guess)
            if shift is None or (shift < -1e-3 and not base.dynamics.hazard.factor):
                raise self._unreachable(quote, value)
            trails = tried[shift]
        if not len(self.weights):
            self.weights = len(self._quotes) * np.array([abs(root.slope) for root in self._roots])
        return np.array([root.place for root in self._roots]) * self.weights, None

    def _shifted(self, base: Plan, shift: float) -> Plan:
        level = Piecewise.of(np.ones(1), np.array([math.exp(shift) if self.scales else shift]))
        factor = base.dynamics.hazard.factor
        hazard = Load(factor, ZERO, level) if self.scales else Load(factor, level, ONE)
        return base.under(replace(base.dynamics, hazard=hazard))

    def _unreachable(self, quote: Quote, value: Callable[..., float]) -> InputError:
        """The error for a quote that no shift meets, with the range that one would."""
        random = self.plan.dynamics.hazard.factor
        candidates = (_LOG_SCALES if self.scales else _SHIFTS if random else _SHIFTS[_SHIFTS >= 0]).tolist()
        values = np.array([value(shift) for shift in candidates])
        face = quote.terms.face
        works = f"values from {face * values.min():.6g} to {face * values.max():.6g}"
        if np.ptp(values) < 1e-12:
            return InputError(f"{quote} does not depend on the intensity, so it cannot set it. Leave it out.")
        if isinstance(quote.contract, CDS):
            ledgers = [Ledger([terms_of(replace(quote.contract, spread=spread))]) for spread in (0.0, 1.0)]
            free, dear = (np.array([value(shift, ledger) for shift in candidates]) for ledger in ledgers)
            spreads = 1e4 * (free - quote.value) / (free - dear)
            works = f"spreads from {max(spreads.min(), 0):.6g} to {spreads.max():.6g} bp, or at this spread {works}"
        too_safe = not random and (quote.value - values[0]) * (values[1] - values[0]) < 0
        cause = "needs a negative hazard" if too_safe else "is beyond what any hazard gives"
        return InputError(f"{quote} {cause}. After the shorter quotes, what would work is {works}.")
