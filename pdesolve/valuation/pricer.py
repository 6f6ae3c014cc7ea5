"""The one pricer: a contract and a model, compiled once and then laid on each mesh."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from grids import Grid
from pdesolve.contracts.amounts import Known, Node, OfState, is_kinked
from pdesolve.contracts.terms import (
    SAME_TIME,
    AtDefault,
    Contract,
    Cycle,
    EndsWith,
    Fixing,
    Payment,
    Right,
    Running,
    Terms,
    Value,
    View,
    terms_of,
)
from pdesolve.contracts.worth import Worth, worth
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import Role
from pdesolve.engine.steps import SHORTEST_STEP
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.inputs.checks import Array
from pdesolve.meshing.balance import balanced
from pdesolve.meshing.planning import Plan, plan
from pdesolve.meshing.roughness import rough_axis
from pdesolve.meshing.timing import Demands
from pdesolve.models.model import dynamics_of
from pdesolve.refinement.mesh import Effort, Mesh
from pdesolve.refinement.refine import BUDGET, Estimate, Level, refine
from pdesolve.refinement.roots import Implied
from pdesolve.refinement.stationary import NotFiniteError, pinned_at_boundaries
from pdesolve.valuation.backward import Compiled, Valuation
from pdesolve.valuation.coupons import with_coupon
from pdesolve.valuation.meaning import check_meaning, check_triggers
from pdesolve.valuation.scope import Roles

_NESTED, _PROJECTED, _PROJECTED_LINE = Effort(0.5, 0), Effort(40, 10_000), Effort(0, 50_000)
"""What is added to a step by values of other terms, and by a user's function that moves: of two factors, or of one."""
_WORTH_BALANCING = 3  # factors. With two, the tuned cells were as good
_ABSORBING = 4  # times the work
_FINER_AT_A_STEP = 4
_TAIL_SHARE, _FINEST_TAIL = 1 / 500, 1e-13
"""Of the tolerance, left for a perpetual's fixed point on each mesh. Extrapolation magnifies it."""
_FOR_EVER = 200.0
"""The years for which a perpetual's state must stay on its grid."""
_CYCLES = 4
"""A perpetual's solve is about so many times dearer than its time line."""
_LATER_CYCLES = (20, 45, 75, 110, 150, 200, 280)
"""The years by which a cycle is put off, one after another, while what a model does after it still matters."""
_SETTLED_SHARE = 0.05
"""Of the tolerance, what putting it off may still change."""
_TIME_MARGIN = 4
"""Times the error of one step, over the square of their number, is stated for steps that cannot be refined."""
_BEYOND_ANY_PRICE = 1e3
_PLAIN_VIEW = View()


@dataclass(frozen=True, eq=False)
class Pricer:
    """A contract's value for a unit of face, on any refinement of a plan's mesh."""

    compiled: Compiled
    plan: Plan
    tol: float
    view: View = _PLAIN_VIEW
    """That for which its terms were written out."""
    unsettled: float = 0.0
    """The error of taking a perpetual's model to repeat from its cycle on."""

    @classmethod
    def of(cls, contract: Contract, model: object, tol: float, scheme: str | None = None, **wants: bool) -> "Pricer":
        """For a contract's value. It `wants` what `Demands` has flags for: `derivatives`, or `upright` axes."""
        found = cls.of_worth(worth(terms_of(contract)), model, tol, scheme, **wants)
        if not (cycles := found.cycles):
            return found
        dynamics = dynamics_of(model, _FOR_EVER).dated(contract._terms.today).searched(_FOR_EVER)
        settled = max((t for t in dynamics.breaks if t < math.inf), default=0.0)

        def from_cycle_after(t: float) -> "Pricer":
            value = worth(contract._written(view := View(settled=t)))
            return replace(cls.of_worth(value, model, tol, scheme, **wants), view=view)

        found = from_cycle_after(settled) if settled > min(cycle.start for cycle in cycles) else found
        if found._repeats_exactly:
            return found._pinned()
        start, before = max(cycle.start for cycle in found.cycles), found._coarse_value
        for years in _LATER_CYCLES:
            found = from_cycle_after(start + years)
            change, before = abs((value := found._coarse_value) - before), value
            if change < _SETTLED_SHARE * tol:
                break
        if not math.isfinite(change):
            raise NotFiniteError
        return replace(found, unsettled=change)

    @classmethod
    def of_worth(
        cls, value: Worth, model: object, tol: float, scheme: str | None = None, *, derivatives: bool = False,
        upright: bool = False,
    ) -> "Pricer":  # fmt: skip
        """The same for terms that are written out already."""
        terms, nodes = value.at_risk.terms, list(value.total.walk())
        horizon = max(node.maturity for node in nodes if isinstance(node, Terms))
        dynamics = dynamics_of(model, horizon).dated(terms.today)
        if terms.ridge:
            dynamics = dynamics.changed(*(replace(f, ridge=terms.ridge) for f in dynamics.factors if f.is_price))
        check_meaning(terms, dynamics)
        check_triggers(terms)
        compiled = Compiled(value, _FINEST_TAIL if derivatives else max(_TAIL_SHARE * tol, _FINEST_TAIL))
        demands = replace(_demands(nodes, dynamics, compiled.roles, horizon), derivatives=derivatives, upright=upright)
        made = plan(dynamics, demands, tol, scheme)
        made = made.on(_for_terms(made, nodes, compiled.roles))
        fixings = [node for node in nodes if isinstance(node, Fixing)]
        found = cls(compiled, with_coupon(made, fixings) if fixings else made, tol)
        is_kinked_space = (demands.kinks or demands.periods) and made.mesh.dimensions >= _WORTH_BALANCING
        return replace(found, plan=balanced(found.plan, found.value)) if is_kinked_space else found

    @property
    def terms(self) -> Terms:
        return self.compiled.worth.at_risk.terms

    @property
    def cycles(self) -> list[Cycle]:
        """Those of any perpetuals in the contract."""
        return [node.cycle for node in self.compiled.worth.total.walk() if isinstance(node, Terms) and node.cycle]

    def absorbing(self) -> "Pricer":
        """The same for solves that stop at the boundaries of periods. Those lose an order, as slopes of a value do."""
        if not any(isinstance(node, Right) and len(node.periods) for node in self.compiled.worth.total.walk()):
            return self
        return replace(self, plan=self.plan.on(_absorbing(self.plan.mesh)))

    def landing_on(self, times: Iterable[float]) -> "Pricer":
        """The same with steps that land on some more times."""
        mesh = self.plan.mesh
        return replace(self, plan=self.plan.on(replace(mesh, timeline=mesh.timeline.split_at(times))))

    def valuing(self, value: Worth) -> "Pricer":
        """The same for other terms that have no other dates."""
        return replace(self, compiled=Compiled(value, self.compiled.precision, self.compiled.roles))

    def under(self, dynamics: Dynamics) -> "Pricer":
        """The same for other dynamics with the same factors."""
        return replace(self, plan=self.plan.under(dynamics))

    def valuation(self, plan: Plan) -> Valuation:
        """The solves on a refinement of the plan, perhaps under other dynamics."""
        return Valuation(self.compiled, plan)

    def value(self, plan: Plan) -> float:
        """The value that those give."""
        return self.valuation(plan).value

    def level(self, found: Valuation, values: Array | None = None, extra: object = None) -> Level:
        """A valuation as one level of a refinement: of its value, or of some `values` of which that is the first."""
        values, spread = np.array([found.value]) if values is None else values, self.plan.spread
        floors = np.zeros(len(values))
        floors[0] = found.hidden_error + self.unsettled + self._error_of_shortest_steps(found)
        dynamics, grid = self.plan.dynamics, found.plan.mesh.grid
        return Level(values, extra, floors, spread.unresolved(dynamics, grid, found.values, self.tol) if spread else "")

    def on(self, mesh: Mesh) -> Level:
        """The value on a mesh, as such a level."""
        return self.level(self.valuation(self.plan.on(mesh)))

    def refined(self, budget: float = BUDGET) -> Estimate:
        """The value, to the tolerance."""
        return refine(self.on, self.plan.mesh, self.tol, budget)

    def implied(
        self, family: Callable[[Dynamics, float], Dynamics], candidates: Array, dirty: float, guess: float,
        tol: float | None = None, budget: float = BUDGET,
    ) -> tuple[float, Estimate]:  # fmt: skip
        """The number at which a family of dynamics reprices within `tol`, and an estimate with the price's error."""
        tol = tol or self.tol
        search = Implied(candidates, guess, tol)

        def compute(mesh: Mesh) -> Level:
            here, last = with_fitted_rate(self.plan.on(mesh)), list[Valuation]()

            def miss(x: float) -> float:
                with contextlib.suppress(NotFiniteError):
                    last[:] = [self.valuation(here.under(family(here.dynamics, x)))]
                    return last[0].value - dirty
                return _BEYOND_ANY_PRICE

            root = search.on(mesh, miss)
            return self.level(last[0], root * search.weights)

        estimate = refine(compute, self.plan.mesh, tol, budget)
        return float(estimate.value[0] / search.weights[0]), estimate

    def _error_of_shortest_steps(self, found: Valuation) -> float:
        """That in time, if the horizon is so near that the levels all have the shortest steps, and so share it."""
        mesh, timeline = found.plan.mesh, found.plan.mesh.timeline
        most = max(timeline.knots[-1] // SHORTEST_STEP, 1)
        if timeline.steps <= most:
            return 0.0
        fewest = replace(mesh, timeline=replace(timeline, counts=(1,) * len(timeline.counts)), level=1)
        return abs(self.value(found.plan.on(fewest)) - found.value) * _TIME_MARGIN / most**2

    def _pinned(self) -> "Pricer":
        """The same with a node on each boundary of a perpetual that stands still."""
        mesh, terms = self.plan.mesh, self.terms
        if not (terms.cycle and terms.cycle.undated and len(mesh.grid.axes) == 1 and terms.rights):
            return self
        mesh = pinned_at_boundaries(mesh, lambda fine: self.valuation(self.plan.on(fine)).resting_boundaries)
        return replace(self, plan=self.plan.on(mesh))

    @property
    def _repeats_exactly(self) -> bool:
        """Whether the model and the terms are the same in every cycle."""
        dynamics, roles = self.plan.dynamics, self.compiled.roles
        functions = [roles.of(node, dynamics) for node in self.compiled.worth.total.walk() if isinstance(node, OfState)]
        functions += [*dynamics.derived.values(), *(role for factor in dynamics.factors for role in factor.roles)]
        return not dynamics.target and all(role.steady for role in functions) and all(c.exact for c in self.cycles)

    @property
    def _coarse_value(self) -> float:
        """It is infinite if the cycle's is, as it may be while a fit's shift is still growing."""
        with np.errstate(all="ignore"), contextlib.suppress(NotFiniteError):
            return self.value(self.plan.on(self.plan.mesh.refined(2)))
        return math.inf


def at_spread(dynamics: Dynamics, spread: float) -> Dynamics:
    """The family of an option-adjusted spread."""
    return replace(dynamics, spread=spread)


def _demands(nodes: list[Node], dynamics: Dynamics, roles: Roles, horizon: float) -> Demands:
    """What a mesh must see of a contract's parts."""
    rights = [node for node in nodes if isinstance(node, Right)]
    periods = [(first, last, right.notice) for right in rights for first, last in right.periods.tolist()]
    kinks = [t for right in rights for t in right.dates.tolist()]
    kinks += [t for n in nodes if isinstance(n, Payment | Fixing) and is_kinked(n.amount) for t in n.times.tolist()]
    edges = [t for first, last, _ in periods for t in (first, last)]
    functions = {node.name: roles.of(node, dynamics) for node in nodes if isinstance(node, OfState)}
    rough, terms = dynamics.roughly_fitted(), [node for node in nodes if isinstance(node, Terms)]
    breaks = [t for name, role in functions.items() for t in rough.breaks_of(role, name, horizon)]
    return Demands(
        horizon,
        [*edges, *breaks, *(t for node in nodes for t in _dates(node))],
        periods=periods,
        kinks=kinks,
        soonest=min((t for t in (*kinks, *edges) if t > SAME_TIME), default=math.inf),
        loss=min(each.loss if isinstance(each.loss, float) else 0.0 for each in terms),
        watched=frozenset[str]().union(*(role.reads for role in functions.values())),
        reach=max(_FOR_EVER, horizon) if any(each.cycle for each in terms) else 0.0,
    )


def _dates(node: Node) -> Iterator[float]:
    """The times at which a part of a contract acts, or may jump."""
    match node:
        case Terms():
            yield from (
                (node.maturity, node.cycle.start, node.cycle.start + node.cycle.length)
                if node.cycle
                else (node.maturity,)
            )
        case Payment() | Fixing():
            yield from node.times.tolist()
        case Known():
            yield from node.starts.tolist()
        case Right() if node.notice:
            yield from (*node.firsts.tolist(), *node.lasts.tolist())
        case Value(until=Known() as until):
            yield from until.levels.tolist()


def _for_terms(made: Plan, nodes: list[Node], roles: Roles) -> Mesh:
    """A plan's mesh, with what a contract's parts do to the form of the error and to the work of a step."""
    mesh, rights = made.mesh, [node for node in nodes if isinstance(node, Right)]
    for node in nodes:
        if isinstance(node, Running | AtDefault | Right) and isinstance(node.amount, OfState):
            mesh = _for_function(mesh, roles.of(node.amount, made.dynamics), made)
        elif isinstance(node, Terms) and isinstance(node.loss, OfState):
            mesh = _for_function(mesh, roles.of(node.loss, made.dynamics), made)
    if any(right.trigger or is_kinked(right.amount) for right in rights if not isinstance(right.amount, OfState)):
        mesh = replace(mesh, irregular=True)
    if any(right.trigger and len(right.dates) for right in rights):  # the value is left with a step on a node
        mesh = replace(mesh, order=1)
    if any(isinstance(node, EndsWith) for node in nodes) and any(len(right.periods) for right in rights):
        mesh = _absorbing(mesh)
    if sum(isinstance(node, Value) for node in nodes) > 1:
        mesh = replace(mesh, effort=mesh.effort.plus(_NESTED))
    return mesh.dearer(_CYCLES) if any(isinstance(node, Terms) and node.cycle for node in nodes) else mesh


def _absorbing(mesh: Mesh) -> Mesh:
    """The mesh for solves that stop at a free boundary, unless it is first-order already."""
    return mesh if mesh.order == 1 else replace(mesh, order=1).dearer(_ABSORBING)


def _for_function(mesh: Mesh, role: Role, made: Plan) -> Mesh:
    """The mesh for a user's function that is read throughout. A step in it needs cells as a free boundary does."""
    dynamics, grid = made.dynamics, made.mesh.grid
    read = dynamics.read_by(role)
    if not dynamics.is_steady(role) or (dynamics.target and read - set(dynamics.names)):
        mesh = replace(
            mesh, effort=mesh.effort.plus(_PROJECTED if len(read & set(dynamics.names)) > 1 else _PROJECTED_LINE)
        )
    if (k := rough_axis(role, dynamics.roughly_fitted(), grid, mesh.timeline.knots[-1])) is None:
        return mesh
    axes = list(mesh.grid.axes)
    if axes[k] is grid.axes[k] and not (dynamics.factors[k].jumps or made.mesh.irregular):
        axes[k] = axes[k].refined(_FINER_AT_A_STEP)
    return replace(mesh, grid=Grid(*axes), irregular=True)
