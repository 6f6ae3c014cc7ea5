"""From a model's dynamics to the coarsest mesh of a refinement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from grids import Axis, Grid, Timeline
from grids.timeline import CLOSE
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.equations import Loss, decay_of, equation_of
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import SHORT_RATE
from pdesolve.engine.equation import DEGENERATE, UPWINDED, Equation, Side, Sides
from pdesolve.engine.program import Decay
from pdesolve.engine.schemes import scheme_for
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.axes import Layout, layouts, pinned
from pdesolve.meshing.features import for_ever, for_free_boundary, for_growth, for_kinks, for_steps
from pdesolve.meshing.independence import with_sums
from pdesolve.meshing.roughness import cells_for_spikes, has_rough_rates, steps_of, with_steps
from pdesolve.meshing.spread import Spread, following_means, uncorrelated
from pdesolve.meshing.timing import Demands, explicit_rate, timeline_for
from pdesolve.refinement.mesh import MOST_STEPS, Mesh, effort

_LOOSEST_DOMAIN, _DOMAIN_SHARE = 1e-5, 1e-3
"""The probability left outside the domain is this share of the tolerance, or of the loosest one."""
_MOST_GROWTH = 5.0
"""The exponent by which values may grow on the end of a fixed axis, up to the horizon."""
_MOVING_BANDS = 3
"""How much dearer a solve is if a fit makes its bands move."""


@dataclass(frozen=True)
class Plan:
    """A model's dynamics, what holds on the sides of their grid, and a mesh."""

    dynamics: Dynamics
    sides: Mapping[str, Sides]
    mesh: Mesh
    monotone: bool = False
    """Whether cells too large for the drift towards a barrier are upwinded. That prevents wiggles, but
    spoils the power series of the error, so a second-order refinement makes such cells small instead."""
    spread: Spread | None = None
    """That of the state on the dates of kinks."""

    def equation(self, loss: Loss) -> tuple[Equation, Decay | None]:
        """The equation of a claim that recovers nothing, and the part of its discounting that is left out of that."""
        return equation_of(self.dynamics, loss, self.sides, self.monotone), decay_of(self.dynamics, loss)

    def on(self, mesh: Mesh) -> "Plan":
        """The same on another mesh."""
        return Plan(self.dynamics, self.sides, mesh, self.monotone, self.spread)

    def under(self, dynamics: Dynamics) -> "Plan":
        """The same mesh for other dynamics. They may have fewer factors, and then keep the axes of those."""
        if dynamics is self.dynamics:
            return self
        mesh = self.mesh
        if len(dynamics.factors) < len(self.dynamics.factors):
            kept = [self.dynamics.names.index(name) for name in dynamics.names]
            parts = (tuple(kept.index(k) for k in part if k in kept) for part in mesh.parts)
            grid, room = Grid(*(mesh.grid.axes[k] for k in kept)), tuple(mesh.room[k] for k in kept)
            mesh = replace(mesh, grid=grid, room=room, parts=tuple(filter(None, parts)))
        return Plan(dynamics, self.sides, mesh, self.monotone)

    def with_first(self, axis: int) -> "Plan":
        """The same with an axis as the first that diffuses, which is swept last."""
        mesh, factors, order = self.mesh, self.dynamics.factors, list(range(len(self.dynamics.factors)))
        order.insert(mesh.grid.discrete, order.pop(axis))
        mesh = replace(mesh, grid=Grid(*(mesh.grid.axes[k] for k in order)), room=tuple(mesh.room[k] for k in order))
        dynamics = replace(self.dynamics, factors=tuple(factors[k] for k in order))
        return replace(self, dynamics=dynamics, mesh=mesh, spread=self.spread and self.spread.in_order(order))

    def adapted(self, dynamics: Dynamics) -> Dynamics:
        """The dynamics of a model of the same kind with other parameters, made ready for this plan's grid."""
        own = self.dynamics
        factors = tuple(
            replace(dynamics.factor(was.name), ridge=was.ridge, path=was.path, lean=was.lean, dividends=was.dividends)
            if was.name in dynamics.names
            else was
            for was in own.factors
        )
        intensity = dynamics.intensity and replace(
            dynamics.intensity, additive=bool(own.intensity and own.intensity.additive)
        )
        rate = replace(dynamics.rate, additive=own.rate.additive)
        found = replace(dynamics, factors=factors, rate=rate, intensity=intensity, found_breaks=own.found_breaks)
        horizon = self.mesh.timeline.knots[-1]
        return with_steps(found, steps_of(found, self.mesh.grid, horizon)) if self.mesh.irregular else found

    def for_neighbour(self, dynamics: Dynamics) -> "Plan":
        """The same mesh for such dynamics. The steps over a lag stretch with it."""
        mesh, timeline = self.mesh, self.mesh.timeline
        if dynamics.begins:
            knots = tuple(t * dynamics.begins / timeline.knots[0] if t < 0 else t for t in timeline.knots)
            mesh = replace(mesh, timeline=replace(timeline, knots=knots))
        return self.on(mesh).under(dynamics)

    def sized(self, nodes: object, steps: object) -> "Plan":
        """The same maps with the user's own numbers of nodes and steps."""
        axes, timeline, factors = list(self.mesh.grid.axes), self.mesh.timeline, self.dynamics.factors
        counts = [checks.whole("nodes", count, low=5) for count in checks.numbers("nodes", nodes)]
        moving = [k for k, axis in enumerate(axes) if not axis.discrete]
        if len(counts) not in (1, len(moving)):
            raise InputError(f"nodes must be one number, or one for each of the {len(moving)} random factors.")
        for k, count in zip(moving, counts * len(moving) if len(counts) == 1 else counts, strict=True):
            axes[k] = pinned(Axis.mapped(axes[k].chart, axes[k].stretch, *axes[k].ends, count), factors[k])
        grid = Grid(*(axis.refined(max(counts) // 4) if axis.discrete else axis for axis in axes))
        self.mesh.over(grid).checked()
        start, end = timeline.knots[0], timeline.knots[-1]
        fewest = max(math.ceil(explicit_rate(self.dynamics, grid, end) * (end - start)), 1)
        hint = "A step must be shorter than the time between jumps or switches." if fewest > 1 else ""
        checks.number("steps", steps, low=fewest, hint=hint)
        count = checks.whole("steps", steps, low=1, high=MOST_STEPS)
        timeline = replace(Timeline.through(start, end, count, events=timeline.knots), graded=timeline.graded)
        return Plan(self.dynamics, self.sides, replace(self.mesh, grid=grid, timeline=timeline), monotone=True)


def plan(dynamics: Dynamics, demands: Demands, tol: float, scheme: str | None = None) -> Plan:
    """A plan for solves that meet some demands."""
    horizon, periods = demands.horizon, demands.periods
    with np.errstate(all="ignore"):
        dynamics, spread = _following(dynamics.searched(horizon), demands)
        found = _layouts(dynamics, demands, tol)
        if straying := _straying(dynamics, found, demands):
            dynamics = following_means(dynamics, straying, horizon)
            found = _layouts(dynamics, demands, tol)
        first = Grid(*(layout.axis for layout in found))
        steps = steps_of(dynamics, first, horizon)
        finer = cells_for_spikes(dynamics, first, horizon, steps)
    found = [replace(each, axis=each.axis.refined(k)) if k > 1 else each for each, k in zip(found, finer, strict=True)]
    pairs = list(zip(found, dynamics.factors, strict=True))
    found = [for_steps(layout, f, steps[f.name].places) if f.name in steps else layout for layout, f in pairs]
    if periods and found:
        found = for_free_boundary(found, dynamics.factors, tol, demands.derivatives)
    elif demands.kinks and found:
        found = for_kinks(found, dynamics.factors, demands.derivatives)
    grid = Grid(*(layout.axis for layout in found))
    irregular = bool(periods or steps) or has_rough_rates(dynamics, grid, horizon)
    dynamics = with_steps(dynamics, steps) if steps else with_sums(dynamics, grid, horizon)
    sides = {name: _sides(layout, bool(periods)) for name, layout in zip(dynamics.names, found, strict=True)}
    monotone = any(layout.order == 1 for layout in found)
    equation = equation_of(dynamics, demands.loss, sides, monotone)
    method = scheme_for(scheme, equation)
    order = min([method.order_for(equation.has_explicit_terms), *(layout.order for layout in found)])
    work = effort(equation, method, bounded=bool(periods))
    if dynamics.target and (dynamics.target.scaled or SHORT_RATE in dynamics.needs(factors=dynamics.factors)):
        work = work.times(_MOVING_BANDS)
    timeline, room = timeline_for(dynamics, found, grid, demands), tuple(layout.room for layout in found)
    irregular, staggered = irregular or bool(equation.corner), bool(periods) and not equation.has_jumps
    mesh = Mesh(grid, timeline, method, order, room, work, irregular, staggered, equation.corner)
    made = Plan(dynamics, sides, mesh, monotone, spread)
    if periods and demands.derivatives and mesh.dimensions > 1:  # the last sweep settles where a bound holds
        return made.with_first(max(range(grid.discrete, len(found)), key=lambda k: found[k].swing))
    return made


def _following(dynamics: Dynamics, demands: Demands) -> tuple[Dynamics, Spread | None]:
    """The dynamics with axes that lean, or follow their means, where kinks need that, and the spread at those kinks."""
    dates = sorted({*demands.kinks, *(t for first, last, _ in demands.periods for t in (first, last))})
    dates = [t for t in dates if t > CLOSE]
    if not dates or all(factor.switching or factor.absorbing for factor in dynamics.factors):
        return dynamics, None
    dynamics = dynamics if demands.upright else uncorrelated(dynamics)
    spread = Spread.of(dynamics.roughly_fitted(), dates)
    outrunning = [] if demands.reach else spread.outruns(dynamics)
    return following_means(dynamics, outrunning, demands.horizon) if outrunning else dynamics, spread


def _straying(dynamics: Dynamics, found: list[Layout], demands: Demands) -> list[Factor]:
    """The factors whose axes must follow their means, since a fixed one is so long that it reaches very negative rates.

    The state never goes there, but a coarse grid's wiggles do, and they would outgrow the value. An axis that a user
    sees stays fixed, since today it would cover only the start's neighbourhood.
    """
    pairs = zip(found, dynamics.factors, strict=True)
    growing = [factor for layout, factor in pairs if layout.growth * demands.horizon > _MOST_GROWTH and not factor.path]
    if demands.reach or demands.upright or not growing:
        return []
    outrunning = Spread.of(dynamics.roughly_fitted(), [demands.horizon]).outruns(dynamics)
    return [factor for factor in growing if factor in outrunning]


def _layouts(dynamics: Dynamics, demands: Demands, tol: float) -> list[Layout]:
    """A layout for each factor. One that a user's amount reads is taken to cross its kinks."""
    rare = min(tol, _LOOSEST_DOMAIN) * _DOMAIN_SHARE
    found = layouts(dynamics, max(demands.horizon, demands.reach), rare, demands.loss, demands.soonest)
    found = list(map(for_ever, found, dynamics.factors)) if demands.reach else found
    for k, factor in enumerate(dynamics.factors):
        if factor.name in demands.watched and factor.firm and factor.firm.logarithmic and demands.reach:
            found[k] = for_growth(found[k], factor)
        elif factor.name in demands.watched and dynamics.by_name and not factor.switching:
            found[k] = replace(found[k], swing=math.inf)
    return found


def _sides(layout: Layout, bounded: bool) -> Sides:
    def side(own: Side) -> Side:
        return UPWINDED if bounded and own is DEGENERATE else own

    return side(layout.sides[0]), side(layout.sides[1])
