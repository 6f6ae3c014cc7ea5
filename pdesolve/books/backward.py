"""A bond with rights or floating coupons, measured by backward solves.

Only its value is refined to the tolerance. The other measures need far less, and come from a few coarser meshes.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from grids import Grid
from pdesolve.analysis.risk import loss_given_default
from pdesolve.books.measures import Credit, Levels, Lot, Measures, curve_of, no_spread, with_default, without_default
from pdesolve.books.straight import Flows
from pdesolve.contracts.bond import Bond
from pdesolve.contracts.terms import Terms, terms_of, zero
from pdesolve.contracts.worth import worth
from pdesolve.derivatives.gradients import Gradients, rate_stencil
from pdesolve.derivatives.moves import RATE_SIZE, Move, along, in_rate
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.forward.ledger import Ledger
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import dynamics_of
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import BUDGET, Level, coarsely, refine, roughly
from pdesolve.refinement.roots import SPREADS, Implied, NoRootError
from pdesolve.valuation.ends import NEVER, WAYS, Ends
from pdesolve.valuation.pricer import Pricer, at_spread

_RISKLESS_TOL = 1e-5
"""A riskless OAS needs no tighter one."""
_COARSE_FROM = 1e-5
_FOR_SLOPES, _FOR_SPREADS, _FOR_TIGHT, _FOR_ENDS = (2, 4), (2, 3), (3, 6), (2,)
"""The levels for the measures of a bond with periods. Below that tolerance, its slopes and spreads have the third.
`docs/book.md` says how good they are."""
_MOST_NEGATIVE = 0.02
"""Probabilities that go further below 0 show that the meshes do not resolve them."""
_NO_ENDS = "Its call probability and expected life do not settle on a book's coarse grids, and are left empty."
_LONGEST_LIFE = NEVER / 100
"""A longer one has the mark of a life with no end in it."""
_REPORTED_ROOT = 10
"""The multiple of the tolerance for a root that is only reported, and does not set the row's credit."""
_LATE, _STRAIGHT_SHARE = 0.8, 0.1
"""Rights are late from this share of a bond's life, as a par call is. The straight part gets this share of `tol`."""


def measure_alone(lots: Sequence[Lot], credit: Credit, tol: float) -> list[Measures | str]:
    """One lot: on its issuer's CDS if the credit is fitted to them, and else on its own price. Text is its problem."""
    (lot,) = lots
    bond = _Bond(lot, credit.model, tol)
    z_spread = riskless_oas = None
    if lot.price is not None:
        z_spread = bond.z_spread()
        riskless_oas = bond.riskless_spread(lot.bond, z_spread or 0.0) if bond.has_rights else z_spread
    if credit.wider is not None:
        found = bond.on_cds(credit)
    elif riskless_oas is None:
        return [no_spread(lot)]
    elif riskless_oas > 0 and (implied := bond.on_price(riskless_oas)):
        found = implied
    else:
        found = bond.at_spread(riskless_oas)
        found, riskless_oas = without_default(lot, found.oas or 0.0, found), found.oas
    return [found._replace(z_spread=z_spread if bond.has_rights else riskless_oas, riskless_oas=riskless_oas)]


def measure_riskless(lot: Lot, model: IntensityModel, tol: float) -> Measures:
    """One lot that cannot default: at the spread that gives its price, or else on the curve."""
    bond = _Bond(lot, model, tol)
    found = bond.at_spread(0.0)
    z_spread = bond.z_spread() if bond.has_rights and lot.price is not None else found.oas
    return found._replace(z_spread=z_spread, riskless_oas=found.oas)


class _Bond:
    """The ways to measure a lot."""

    def __init__(self, lot: Lot, model: IntensityModel, tol: float) -> None:
        self._lot, self._model, self._tol = lot, model, tol
        self._riskless = replace(model, intensity=0.0, rho=0.0)
        self._solved: dict[tuple[Pricer, Grid], Level] = {}
        rights = terms_of(lot.bond).rights
        self.has_rights, self._first_right = bool(rights), min((right.firsts[0] for right in rights), default=0.0)
        self._bare = replace(lot.bond, calls=(), puts=())
        self._promised = terms_of(self._bare)

    def z_spread(self) -> float | None:
        """The spread over the curve at which the promised payments give the price."""
        if self._promised.is_straight:
            return Flows.promised(self._promised, curve_of(self._model)).spread(self._lot.dirty)
        return self.riskless_spread(self._bare, 0.0)

    def riskless_spread(self, bond: Bond, guess: float) -> float | None:
        """The spread at which the rate alone gives the price."""
        tol = max(self._tol, _RISKLESS_TOL)
        pricer, search = Pricer.of(bond, self._riskless, tol), Implied(SPREADS, guess, tol)
        try:
            return self._limit(lambda mesh: _spread(pricer, search, mesh, self._lot.dirty), pricer, _FOR_SLOPES)[0]
        except NoRootError:
            return None

    def on_cds(self, credit: Credit) -> Measures:
        """The measures under a model that is fitted to CDS."""
        pricer = Pricer.of(self._lot.bond, credit.model, self._tol)
        by_rate, by_spread = self._slopes(pricer, credit.moves(pricer.plan.dynamics, rate_stencil(pricer)))
        value, error = self._refined(pricer)
        found = Measures("cds", value, error, by_rate, by_spread, self._defaulted(credit.model))
        found = found._replace(option_value=self._options(credit.model, value))
        if self._lot.price is None:
            return self._with_ends(found, pricer)
        # Each mesh aims at the same gap from its own value, so that most of its error cancels.
        gap = self._lot.dirty - value
        search = Implied(
            SPREADS, float(np.clip(gap / min(by_rate, -1.0), -RATE_SIZE, RATE_SIZE)), _REPORTED_ROOT * self._tol
        )

        def spread(mesh: Mesh) -> Array:
            return _spread(pricer, search, mesh, self._level(pricer, mesh).values[0] + gap)

        try:
            (oas,) = self._limit(spread, pricer, _FOR_SPREADS)
        except NoRootError:
            return self._with_ends(found._replace(problem=no_spread(self._lot)), pricer)
        return self._with_ends(found._replace(oas=oas), pricer.under(at_spread(pricer.plan.dynamics, oas)))

    def on_price(self, spread: float) -> Measures | None:
        """The measures at the level of the intensity that gives the price, if there is one."""
        levels, loss, dirty = Levels(self._model), loss_given_default(self._lot.bond), self._lot.dirty
        guess = levels.near(spread / loss)
        pricer = Pricer.of(self._lot.bond, levels.model(guess), self._tol)

        def at_level(dynamics: Dynamics, level: float) -> Dynamics:
            return with_default(dynamics, levels.model(min(max(level, levels.lowest), levels.highest)))

        try:
            level, estimate = pricer.implied(at_level, np.arange(levels.lowest, levels.highest), dirty, guess)
        except NoRootError:
            return None
        model, pricer = levels.model(level), pricer.under(at_level(pricer.plan.dynamics, level))
        by_rate, by_intensity = self._slopes(pricer, Credit(model).moves(pricer.plan.dynamics, rate_stencil(pricer)))
        error, options = float(estimate.error[0]), self._options(model, dirty)
        found = Measures("price", dirty, error, by_rate, by_intensity / loss, self._defaulted(model))
        return self._with_ends(found._replace(option_value=options), pricer)

    def at_spread(self, guess: float) -> Measures:
        """The measures with no default, at the spread that gives the price, or at none if there is no price."""
        pricer, oas = Pricer.of(self._lot.bond, self._riskless, self._tol), None
        if self._lot.price is None:
            estimate = pricer.refined()
        else:
            try:
                oas, estimate = pricer.implied(at_spread, SPREADS, self._lot.dirty, guess)
            except NoRootError:
                raise InputError(no_spread(self._lot)) from None
        dirty, spread = float(estimate.value[0]) if oas is None else self._lot.dirty, oas or 0.0
        dynamics, stencil = at_spread(pricer.plan.dynamics, spread), rate_stencil(pricer)
        moves = [in_rate(dynamics, stencil), along(lambda step: at_spread(dynamics, spread + step), RATE_SIZE, stencil)]
        by_rate, by_spread = self._slopes(pricer.under(dynamics), moves)
        error, options = float(estimate.error[0]), self._options(self._riskless, dirty, spread)
        found = Measures("none", dirty, error, by_rate, by_spread, 0.0, option_value=options, oas=oas)
        return self._with_ends(found, pricer.under(dynamics))

    def _level(self, pricer: Pricer, mesh: Mesh) -> Level:
        """The value on a mesh, which may have been found on the way to its slopes."""
        if (pricer, mesh.grid) not in self._solved:
            self._solved[pricer, mesh.grid] = pricer.on(mesh)
        return self._solved[pricer, mesh.grid]

    def _limit(self, compute: Callable[[Mesh], Array], pricer: Pricer, levels: tuple[int, ...]) -> list[float]:
        """From two levels, if a free boundary makes them dear and noisy. Else from the first four."""
        mesh, levels = pricer.plan.mesh, levels if self._tol >= _COARSE_FROM else _FOR_TIGHT
        return list((coarsely(compute, mesh, *levels) if mesh.irregular else roughly(compute, mesh).value).tolist())

    def _slopes(self, pricer: Pricer, moves: list[Move]) -> list[float]:
        """The derivatives, from adjoint solves on coarse meshes."""

        def compute(mesh: Mesh) -> Array:
            found, slopes = Gradients(pricer.plan.on(mesh), moves).of(pricer)
            self._solved[pricer, mesh.grid] = pricer.level(found)
            return slopes

        return self._limit(compute, pricer, _FOR_SLOPES)

    def _with_ends(self, found: Measures, pricer: Pricer) -> Measures:
        """The measures, with the probability of a call and the expected life under the pricer's model."""

        def compute(mesh: Mesh) -> Array:
            ends = Ends(pricer.valuation(pricer.plan.on(mesh)), edges=np.zeros(1))
            totals = ends.table.sum(axis=1)
            return np.array([totals[WAYS.index("call")], ends.life, np.abs(totals).sum() - totals.sum()])

        mesh = pricer.plan.mesh
        called, life, negative = coarsely(compute, mesh, *(_FOR_ENDS if mesh.irregular else _FOR_SLOPES)).tolist()
        if abs(negative) > _MOST_NEGATIVE:
            return found._replace(call_probability=None, caveat=_NO_ENDS)
        life = max(life, 0.0) if abs(life) < _LONGEST_LIFE else None
        return found._replace(call_probability=min(max(called, 0.0), 1.0), expected_life=life)

    def _refined(self, pricer: Pricer) -> tuple[float, float]:
        """The value to the tolerance, and its error.

        Where the rights come late, most of a mesh's error is that of the straight bond. So what the rights add is
        refined, and the straight bond is valued by forward solves.
        """
        if not (self._promised.is_straight and self._first_right > _LATE * self._promised.maturity):
            estimate = refine(partial(self._level, pricer), pricer.plan.mesh, self._tol, BUDGET)
            return float(estimate.value[0]), float(estimate.error[0])
        plan, bare = pricer.plan, pricer.valuing(worth(self._promised))

        def added(mesh: Mesh) -> Level:
            level = self._level(pricer, mesh)
            return level._replace(values=level.values - bare.value(plan.on(mesh)))

        straight = Ledger([self._promised]).refined(plan.dynamics.essential(), _STRAIGHT_SHARE * self._tol)
        rights = refine(added, plan.mesh.dearer(2), (1 - _STRAIGHT_SHARE) * self._tol, BUDGET)
        return float(straight.value[0] + rights.value[0]), float(straight.error[0] + rights.error[0])

    def _options(self, model: IntensityModel, value: float, spread: float = 0.0) -> float:
        """How much more the bond would be worth without its rights."""
        if not self.has_rights:
            return 0.0
        if self._promised.is_straight:
            return (
                self._forward(
                    self._promised, at_spread(dynamics_of(model, self._promised.maturity).essential(), spread)
                )
                - value
            )
        pricer = Pricer.of(self._bare, model, self._tol)
        return float(pricer.under(at_spread(pricer.plan.dynamics, spread)).refined().value[0]) - value

    def _defaulted(self, model: IntensityModel) -> float | None:
        """The probability of default by maturity. A perpetual has no maturity."""
        maturity = self._promised.maturity
        return (
            None
            if self._promised.cycle
            else 1 - self._forward(zero(maturity), dynamics_of(model, maturity).undiscounted())
        )

    def _forward(self, terms: Terms, dynamics: Dynamics) -> float:
        ledger = Ledger([terms])
        plan = ledger.plan(dynamics, self._tol)
        return float(
            roughly(lambda mesh: ledger.on(plan.on(mesh)), plan.mesh, lambda _: np.array([self._tol])).value[0]
        )


def _spread(pricer: Pricer, search: Implied, mesh: Mesh, dirty: float) -> Array:
    """That which gives a price on one mesh."""
    here = with_fitted_rate(pricer.plan.on(mesh))
    return search.on(mesh, lambda x: pricer.value(here.under(at_spread(here.dynamics, x))) - dirty)
