"""A desk's measures: what a bond's price does as rates and its spread move.

They are taken under the model's rate alone, at the spread that gives the market's price or, with none, the model's.
So they do not depend on where a row's credit comes from.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdesolve.books.measures import Lot, Measures
from pdesolve.books.shocks import SMALL, Shocks
from pdesolve.books.straight import Flows
from pdesolve.contracts.bond import Bond
from pdesolve.contracts.terms import terms_of
from pdesolve.curves.piecewise import Piecewise, added, unchecked
from pdesolve.derivatives.gradients import Gradients, has_adjoint
from pdesolve.derivatives.moves import Move
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import Rate
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedRate
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import coarsely
from pdesolve.refinement.roots import SPREADS, NoRootError
from pdesolve.valuation.pricer import Pricer, at_spread

_TOL, _PLAN_TOL = 1e-5, 1e-4
"""That of the spread's price, and that for which the mesh is made."""
_ON_DATES, _IN_PERIODS, _FLOATING_IN_PERIODS = (3, 6), (4,), (6, 12)
"""The levels. Periods have a finer mesh. A floater in one is near its boundary in every state."""
_OUT_OF_REACH = "no spread from −100% to 1000% gives its price."


def with_exposures(
    lots: Sequence[Lot], measured: Sequence[Measures | str], model: IntensityModel, shocks: Shocks
) -> list[Measures | str]:
    """The measures of some lots, each with its `exposure` or with the reason why it has none."""
    found, straight = list(measured), list[tuple[int, Measures, Flows]]()
    for i, (lot, measures) in enumerate(zip(lots, measured, strict=True)):
        if isinstance(measures, str):
            continue
        dirty, spread = measures.value if lot.price is None else lot.dirty, measures.riskless_oas
        try:
            if (terms := terms_of(lot.bond)).is_straight:
                straight.append((i, measures, _at_price(Flows.promised(terms, shocks.curve), dirty, spread)))
            else:
                found[i] = measures._replace(exposure=_by_solves(lot.bond, model, shocks, dirty, spread))
        except InputError as error:
            found[i] = measures._replace(problem=measures.problem or f"It has no effective duration: {error}")
    for (i, measures, flows), changes in zip(straight, _by_sums([each for *_, each in straight], shocks), strict=True):
        found[i] = measures._replace(exposure=shocks.columns(changes, float(flows.values.sum()), lots[i].bond.face))
    return found


def _at_price(flows: Flows, dirty: float, spread: float | None) -> Flows:
    """Promised payments, discounted at the spread that gives a price."""
    if spread is None and (spread := flows.spread(dirty)) is None:
        raise InputError(_OUT_OF_REACH)
    return Flows(flows.times, flows.values * np.exp(-spread * flows.times))


def _by_sums(bonds: Sequence[Flows], shocks: Shocks) -> Array:
    """A row for each bond whose payments are known, with the change in its value under each shock."""
    if not bonds:
        return np.empty(0)
    times, places = np.unique(np.concatenate([flows.times for flows in bonds]), return_inverse=True)
    values = np.concatenate([flows.values for flows in bonds])
    owners = np.repeat(np.arange(len(bonds)), [len(flows.times) for flows in bonds])
    growths = (np.expm1(-rates - spreads) for rates, spreads in shocks.exponents(times))
    return np.array([np.bincount(owners, values * growth[places]) for growth in growths], dtype=float).T


def _by_solves(
    bond: Bond, model: IntensityModel, shocks: Shocks, dirty: float, spread: float | None
) -> dict[str, float]:
    """The measures of any bond. On each mesh the adjoint gives the small changes, and a solve gives each other."""
    bond, riskless = replace(bond, recovery=None), replace(model, intensity=0.0, rho=0.0)
    if terms_of(bond).cycle:
        riskless = _with_break(riskless, shocks.longest_tenor)
    pricer = Pricer.of(bond, riskless, _PLAN_TOL, derivatives=True)
    if spread is None:
        try:
            spread = pricer.implied(at_spread, SPREADS, dirty, 0.0, _TOL)[0]
        except NoRootError:
            raise InputError(_OUT_OF_REACH) from None
    pricer = pricer.under(at_spread(pricer.plan.dynamics, spread))

    def compute(mesh: Mesh) -> Array:
        plan, times = pricer.plan.on(mesh), mesh.timeline.times
        moved = [_moved(plan.dynamics, times, *exponents) for exponents in shocks.exponents(times)]
        own, small = Gradients(plan, [Move([each], [1.0]) for each in moved[: len(SMALL)]]).of(pricer)
        return np.append(small, [pricer.value(plan.under(each)) - own.value for each in moved[len(SMALL) :]])

    mesh = pricer.plan.mesh
    levels = _ON_DATES if not mesh.irregular else _IN_PERIODS if has_adjoint(pricer) else _FLOATING_IN_PERIODS
    return shocks.columns(coarsely(compute, mesh, *levels), dirty, bond.face)


def _moved(dynamics: Dynamics, times: Array, rates: Array, spreads: Array) -> Dynamics:
    """The dynamics with so much added to the integrals of the forward rate and of the spread, up to some times."""

    def steps(integrals: Array) -> Piecewise:
        return unchecked(times[1:], np.diff(integrals) / np.diff(times))

    if spreads.any():  # with no recovery, an intensity only discounts
        dynamics = replace(dynamics, intensity=Rate(shift=steps(spreads)))
    return dynamics.with_forwards_added(steps(rates))


def _with_break(model: IntensityModel, time: float) -> IntensityModel:
    """The same model, with a break in its curve. A perpetual's solve takes nothing to repeat before the last one."""
    rate, nothing = model.rate, unchecked(np.array([time, time + 1]), np.zeros(2))
    if isinstance(rate, FittedRate):
        return replace(model, rate=replace(rate, discount=added(rate.discount, nothing)))
    assert isinstance(rate, Piecewise)
    return replace(model, rate=added(rate, nothing))
