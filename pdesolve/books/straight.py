"""Bonds whose payments are known, measured together from the same few forward solves."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from pdesolve.books.measures import Credit, Lot, Measures, curve_of, no_spread
from pdesolve.contracts.amounts import Known
from pdesolve.contracts.terms import AtDefault, Payment, Terms, terms_of, zero
from pdesolve.curves.piecewise import Piecewise
from pdesolve.derivatives.moves import LINEAR
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.forward.ledger import Ledger
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.state_prices import Curve, Reader, state_prices
from pdesolve.forward.sums import KnownCurves
from pdesolve.inputs.checks import Array
from pdesolve.models.intensity import IntensityModel
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, refine
from pdesolve.refinement.roots import SPREADS, root

_TICK = 0.01
"""Years between the default times at which a spread discounts the recovery."""
_SUMS_PRECISION, _SUMS_ERROR = 1e-13, 1e-12
_SLOPE_TOL, _PROBABILITY_TOL = 100, 10
"""Multiples of the value's tolerance."""


class Straights:
    """The terms of some straight bonds, to be measured under any number of credits."""

    def __init__(self, terms: Sequence[Terms]) -> None:
        self._maturities, self._count = np.array([each.maturity for each in terms]), len(terms)
        ends = self._maturities.tolist()
        self._ledger, self._fates = Ledger(terms), Ledger([*map(zero, ends), *map(_years_lost, ends)])

    def under(self, credit: Credit, tol: float) -> tuple[Array, Array]:
        """Rows of values, derivatives in the credit's moves, default probabilities and lives, and the errors."""
        ledger = self._ledger
        plan = ledger.plan(ledger.dynamics(credit.model), tol)
        moves, undiscounted = credit.moves(plan.dynamics, LINEAR), plan.dynamics.undiscounted()

        def compute(mesh: Mesh) -> Array:
            here = plan.on(mesh)
            values = ledger.on(here)
            slopes = [
                np.dot(move.weights, [ledger.on(here.under(cast(Dynamics, model))) - values for model in move.steps])
                for move in moves
            ]
            alive, lost = np.split(self._fates.on(here.under(undiscounted)), 2)
            return np.concatenate([values, *slopes, 1 - alive, self._maturities - lost])

        limits = tol * np.repeat([1, _SLOPE_TOL, _SLOPE_TOL, _PROBABILITY_TOL, math.inf], self._count)
        hard = np.where(limits > tol, math.inf, tol)
        estimate = refine(compute, plan.mesh, hard, BUDGET / 2, lambda _: limits)
        return estimate.value.reshape(-1, self._count), estimate.error[: self._count]


def _years_lost(maturity: float) -> Terms:
    """A claim to the years that are left to a maturity, at a default before it."""
    return Terms(maturity, (AtDefault(Known(np.zeros(1), np.array([maturity]), -np.ones(1))),))


class Flows:
    """Amounts that are expected at some times, each as its value now."""

    def __init__(self, times: Array, values: Array) -> None:
        self.times, self.values = times, values

    @classmethod
    def promised(cls, terms: Terms, curve: Piecewise) -> "Flows":
        """Those of a straight bond that cannot default."""
        times, amounts = _payments(terms)
        return cls(times, amounts * np.exp(-curve.integral(times)))

    def spread(self, dirty: float) -> float | None:
        """The continuous spread at which they are worth a price, if there is one."""
        return root(lambda s: float(self.values @ np.exp(-s * self.times)) - dirty, SPREADS, _SUMS_PRECISION)

    def without_default(self, spread: float) -> Measures:
        """The measures of promised payments at a spread."""
        values = self.values * np.exp(-spread * self.times)
        slope, life = -float(values @ self.times), float(self.times.max())
        return Measures("none", float(values.sum()), _SUMS_ERROR, slope, slope, 0.0, life, oas=spread)


def measure_on_cds(lots: Sequence[Lot], credit: Credit, tol: float) -> list[Measures]:
    """The straight bonds of an issuer that is fitted to its CDS."""
    terms, curve = [terms_of(lot.bond) for lot in lots], curve_of(credit.model)
    table, errors = Straights(terms).under(credit, tol)
    rows = zip(table.T.tolist(), errors.tolist(), strict=True)
    found = [Measures("cds", value, error, *rest) for (value, *rest), error in rows]
    priced = [i for i, lot in enumerate(lots) if lot.price is not None]
    expected = _expected([terms[i] for i in priced], credit.model, tol) if priced else []
    for i, flows in zip(priced, expected, strict=True):
        oas, z_spread = flows.spread(lots[i].dirty), Flows.promised(terms[i], curve).spread(lots[i].dirty)
        problem = no_spread(lots[i]) if oas is None else ""
        found[i] = found[i]._replace(oas=oas, z_spread=z_spread, riskless_oas=z_spread, problem=problem)
    return found


def _expected(bonds: Sequence[Terms], model: IntensityModel, tol: float) -> list[Flows]:
    """The payments and the recoveries of each bond, from curves that are read at every tick and payment."""
    ledger = Ledger(bonds)
    ticks = np.arange(0, ledger.times[-1], _TICK)
    times = np.union1d(ticks, ledger.times)
    plan = ledger.plan(ledger.dynamics(model), tol)

    def compute(mesh: Mesh) -> Array:
        if not plan.dynamics.is_known:
            curves = Reader(mesh.timeline, times).levels(state_prices(with_fitted_rate(plan.on(mesh)), 1.0).table)
        else:
            known = KnownCurves(plan.dynamics, times)
            curves = known.curves(1.0, known.hazards)
        return curves[[Curve.ALIVE, Curve.DEFAULTED]].ravel()

    alive, defaulted = refine(compute, plan.mesh, tol / 2, BUDGET).value.reshape(2, -1)

    def flows(terms: Terms) -> Flows:
        paid, amounts = _payments(terms)
        (recovery,) = (item.amount for item in terms.items if isinstance(item, AtDefault))
        assert isinstance(recovery, Known)
        edges = np.union1d(ticks[ticks < terms.maturity], paid)
        middles = (edges[:-1] + edges[1:]) / 2
        recovered = recovery(middles) * np.diff(defaulted[times.searchsorted(edges)])
        return Flows(np.append(paid, middles), np.append(amounts * alive[times.searchsorted(paid)], recovered))

    return [flows(terms) for terms in bonds]


def _payments(terms: Terms) -> tuple[Array, Array]:
    """The times and amounts of a straight bond's payments."""
    found = [
        (item.times, item.amount(item.times))
        for item in terms.items
        if isinstance(item, Payment) and isinstance(item.amount, Known)
    ]
    return np.concatenate([times for times, _ in found]), np.concatenate([amounts for _, amounts in found])
