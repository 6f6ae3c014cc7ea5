"""The shifts of an intensity that reprice some quotes, on each mesh of a refinement.

The first mesh finds them by forward induction: each from the state prices at the maturity before. Later meshes
correct a guess by Newton's method with the first one's Jacobian, which takes one forward solve when the guess is good.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdesolve.contracts.cds import CDS
from pdesolve.contracts.terms import terms_of
from pdesolve.curves.piecewise import unchecked
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import ONE, ZERO
from pdesolve.forward.ledger import Ledger
from pdesolve.forward.quotes import Quote
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.state_prices import RISKLESS, Curve, StatePrices, state_prices
from pdesolve.forward.sums import KnownCurves
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan, plan
from pdesolve.meshing.timing import Demands
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import Estimate, refine
from pdesolve.refinement.roots import BUMP, Continuation, Misses, root

_SHIFTS = np.array([-10, -1, -0.3, -0.1, -0.03, 0, 0.01, 0.03, 0.1, 0.3, 0.6, 1, 2, 3, 5, 10, 20, 50, 100])
"""Where a shift is looked for if the secant method fails. The largest means default within days."""
_LOG_SCALES = np.arange(-14.0, 11.0)
_AT_ONCE, _NEARLY_ALL = math.inf, 0.8
"""A scale too large for the steps counts more defaults than there are survivors, and so meets any quote. A large shift
is exact. So if this share of them default, a quote is also held to the shift by which all do at once."""
_PLAINLY_NEGATIVE = -1e-3
"""A mean hazard below this is not the error of a coarse mesh."""
_LEAST_SCALE = 0.1
"""The domain of a scaled intensity is found as if it discounted this much less, since its scale is not yet known."""
_FASTER = 8.0
"""The steps allow for a chain that must run so many times faster to meet the quotes."""
_ROOT_SHARE = 1 / 300
"""Of the tolerance, left for each root. Extrapolation magnifies it."""
_CONTROL_SHARE = 0.1
"""Of the tolerance, left for the model without correlation."""
_MOST_ROUNDS, _FIRST_HAZARD = 12, 0.02


def shifted(dynamics: Dynamics, maturities: Array, shifts: Array, scaled: bool) -> Dynamics:
    """The dynamics with those shifts in place of any other, or with their exponentials as its scale."""
    steps = unchecked(maturities, np.exp(shifts) if scaled else shifts)
    assert dynamics.credit
    return dynamics.with_credit(
        replace(dynamics.credit, shift=ZERO if scaled else steps, scale=steps if scaled else ONE)
    )


def by_sums(dynamics: Dynamics, quotes: Sequence[Quote]) -> Array | None:
    """The hazards of a model with no random factor, or None if Newton's method finds none that are all above 0."""
    ledger, maturities = Ledger([quote.terms for quote in quotes]), [quote.terms.maturity for quote in quotes]
    known, matrices, targets = KnownCurves(dynamics, ledger.times), ledger.matrices(), [quote.value for quote in quotes]
    pieces, bumps = np.searchsorted(maturities[:-1], known.middles), BUMP * np.eye(len(quotes) + 1, len(quotes), -1)
    hazards = np.full(len(quotes), _FIRST_HAZARD)
    for _ in range(_MOST_ROUNDS):
        curves = {loss: known.curves(loss, (hazards + bumps)[:, pieces]) for loss in ledger.losses}
        values = sum((curves[loss][curve] @ matrix for (loss, curve), matrix in matrices.items()), np.zeros(1))
        jacobian, misses = (values[1:] - values[0]).T / BUMP, values[0] - targets
        if not np.abs(jacobian.diagonal()).min() > 1e-6:
            return None
        hazards -= np.linalg.solve(jacobian, misses)
        if not _SHIFTS[1] <= hazards.min() <= hazards.max() <= _SHIFTS[-1]:
            return None
        if np.abs(misses).max() < 1e-9:  # the step just taken leaves a millionth of that
            return hazards if hazards.min() >= 0 else None
    return None


class Induction:
    """The shifts for quotes in order of maturity. If it `scales`, each is the logarithm of a multiplier."""

    def __init__(self, dynamics: Dynamics, quotes: Sequence[Quote], tol: float, made: Plan | None = None) -> None:
        self.maturities, self.scales = np.array([quote.terms.maturity for quote in quotes]), dynamics.scales_credit
        self._quotes, self._ledger = quotes, Ledger([quote.terms for quote in quotes])
        self._targets, self._precision = np.array([quote.value for quote in quotes]), tol * _ROOT_SHARE / len(quotes)
        times, loss = self._ledger.times, self._ledger.least_loss * (_LEAST_SCALE if self.scales else 1)
        self.plan = made or plan(dynamics, Demands(float(times[-1]), times.tolist(), loss=loss, faster=_FASTER), tol)
        self._following = Continuation(self._precision)

    @property
    def weights(self) -> Array:
        """How much of the tolerance an error in each shift uses up."""
        return len(self._quotes) * self._following.weights

    def refined(self, tol: float, budget: float) -> Estimate:
        """The weighted shifts, to a tolerance.

        Nearly all the error of two factors is that of the intensity alone, which is also the whole model if the
        correlation is 0. So that one is refined by itself, on a line, and on the plane only what correlation adds.
        """
        alone = replace(self.plan.dynamics, rho={}).essential()
        if not 0 < len(alone.factors) < len(self.plan.dynamics.factors):
            return refine(lambda mesh: self._on(self.plan.on(mesh)) * self.weights, self.plan.mesh, tol, budget)
        control = Induction(alone, self._quotes, tol, self.plan.under(alone))

        def added(mesh: Mesh) -> Array:
            independent = control._on(self.plan.on(mesh).under(alone))
            return (self._on(self.plan.on(mesh), control._following, independent) - independent) * control.weights

        difference = refine(added, self.plan.mesh, (1 - _CONTROL_SHARE) * tol, budget)
        line = control.plan.mesh.dearer(1 / 3)
        own = refine(
            lambda mesh: control._on(control.plan.on(mesh)) * control.weights,
            line,
            _CONTROL_SHARE * tol,
            budget,
        )
        shortfall = difference.shortfall or own.shortfall
        return replace(
            difference, value=difference.value + own.value, error=difference.error + own.error, shortfall=shortfall
        )

    def _on(self, made: Plan, control: Continuation | None = None, origin: Array | float = 0.0) -> Array:
        """The shifts on a mesh. With a `control`, their distance from its own is followed, by its Jacobian."""
        base = with_fitted_rate(made)
        misses = self._misses(base)
        if control:
            self._following.start_like(control)
        steps = made.mesh.timeline.steps
        return origin + self._following.on(steps, lambda x: misses(origin + x), lambda: self.induced(base) - origin)

    def induced(self, base: Plan, refuse: int | None = None) -> Array:
        """One shift after another. A quote that none meets is refused, and so is the one of that number."""
        losses = self._ledger.losses
        prices = {loss: state_prices(base, loss) if loss == RISKLESS else StatePrices.today(base) for loss in losses}
        shifts = [0.0]
        for k, quote in enumerate(self._quotes):
            stretch = _Stretch(base, prices, quote, self.scales)
            found = None if k == refuse else stretch.root(self._precision, shifts[-1])
            if found is None or stretch.hazard(found) < _PLAINLY_NEGATIVE:
                raise stretch.refusal()
            shifts.append(found)
            prices = stretch.prices(found)
        return np.array(shifts[1:])

    def _misses(self, base: Plan) -> Misses:
        rows, riskless = _rows(base, self._ledger), {}
        if RISKLESS in self._ledger.losses:
            riskless[RISKLESS] = state_prices(base, RISKLESS).table[rows].T

        def misses(shifts: Array) -> Array:
            moved = base.under(shifted(base.dynamics, self.maturities, shifts, self.scales))
            risky = {loss: state_prices(moved, loss).table[rows].T for loss in self._ledger.losses if loss}
            return np.asarray(self._ledger.values(riskless | risky) - self._targets)

        return misses


def _rows(plan: Plan, ledger: Ledger) -> list[int]:
    timeline = plan.mesh.timeline
    return [timeline.offsets[timeline.knot(t)] for t in ledger.times.tolist()]


class _Stretch:
    """The time from one quote's maturity to the next, under each shift that is tried."""

    def __init__(self, plan: Plan, before: dict[float, StatePrices], quote: Quote, scales: bool) -> None:
        self._plan, self._before, self._quote, self._scales = plan, before, quote, scales
        self._ledger = Ledger([quote.terms])
        self._rows = _rows(plan, self._ledger)
        self._length = quote.terms.maturity - float(before[max(before)].times[-1])
        self._at_once = _LOG_SCALES[-1] if plan.dynamics.migration else _AT_ONCE
        self._tried: dict[float, dict[float, StatePrices]] = {}

    def prices(self, shift: float) -> dict[float, StatePrices]:
        if shift not in self._tried:
            end = self._quote.terms.maturity
            size, scales = (_SHIFTS[-1], False) if shift == _AT_ONCE else (shift, self._scales)
            moved = self._plan.under(shifted(self._plan.dynamics, np.array([end]), np.array([size]), scales))
            self._tried[shift] = {
                loss: prices if loss == RISKLESS else prices.advanced(moved, loss, end)
                for loss, prices in self._before.items()
            }
        return self._tried[shift]

    def value(self, shift: float, ledger: Ledger | None = None) -> float:
        """Of the quoted contract, or of another with its dates."""
        ledger, found = ledger or self._ledger, self.prices(shift)
        curves = {loss: found[loss].table.take(self._rows, axis=0, mode="clip").T for loss in ledger.losses}
        return float(ledger.values(curves)[0])

    def miss(self, shift: float) -> float:
        return self.value(shift) - self._quote.value

    def root(self, precision: float, guess: float) -> float | None:
        """The shift that meets the quote, if any does."""
        found = root(self.miss, _LOG_SCALES if self._scales else _SHIFTS, precision, guess)
        if found is not None and self._scales and self.hazard(found) * self._length > _NEARLY_ALL:
            return found if self.miss(_LOG_SCALES[0]) * self.miss(self._at_once) < 0 else None
        return found

    def hazard(self, shift: float) -> float:
        """About the mean forward hazard over the stretch."""
        loss = max(self._before)
        before, after = self._before[loss], self.prices(shift)[loss]
        defaults = after.table[-1, Curve.DEFAULTED] - before.table[-1, Curve.DEFAULTED]
        return float(defaults / max(before.table[-1, Curve.ALIVE] * self._length, 1e-300))

    def refusal(self) -> InputError:
        """The error for a quote that no shift meets, with the range that one would."""
        quote, face = self._quote, self._quote.terms.face
        if abs(self.value(1.0) - self.value(0.0)) < 1e-12:
            return InputError(f"{quote} does not depend on the intensity, so it cannot set it. Leave it out.")
        shifts = [float(_LOG_SCALES[0]), self._at_once]
        if not self._scales:
            least = root(self.hazard, _SHIFTS, 1e-12) or 0.0
            shifts = [least, *_SHIFTS[least < _SHIFTS].tolist()]
        values = np.array([self.value(shift) for shift in shifts])
        works = f"values from {face * values.min():.6g} to {face * values.max():.6g}"
        if isinstance(quote.contract, CDS):
            ledgers = [Ledger([terms_of(replace(quote.contract, spread=spread))]) for spread in (0.0, 1.0)]
            free, dear = (np.array([self.value(shift, ledger) for shift in shifts]) for ledger in ledgers)
            spreads = 1e4 * (free - quote.value) / (free - dear)
            works = f"spreads from {max(spreads.min(), 0):.6g} to {spreads.max():.6g} bp, or at this spread {works}"
        too_safe = (quote.value - values[0]) * (values[1] - values[0]) < 0
        cause = "needs a negative hazard" if too_safe else "is beyond what any hazard gives"
        return InputError(f"{quote} {cause}. After the shorter quotes, what would work is {works}.")
