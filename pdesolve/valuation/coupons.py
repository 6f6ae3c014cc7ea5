"""The axis of a floating coupon that is fixed and not yet paid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from grids import Axis, Grid
from grids.discrete import DiscreteAxis
from grids.interpolation import lagrange, window
from grids.maps import Chart, Stretch
from pdesolve.contracts.amounts import COUPON
from pdesolve.contracts.terms import Fixing
from pdesolve.dynamics.factors import Factor, Switching
from pdesolve.dynamics.roles import SHORT_RATE, Rate, Role, composed, fixed, reading
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.meshing.planning import Plan
from pdesolve.refinement.mesh import CLOSED
from pdesolve.valuation.fields import Field

_CELLS_BESIDE_A_LINE, _CELLS, _CELLS_IF_COMPOUNDING = 12, 5, 1
"""Before any refinement. A value is nearly linear in the interest that has compounded, since none of it is to come."""
_LEAST_WIDTH = 0.002
_DAY_COUNTS = 0.04
"""The share by which an index may differ from the short rate through its day count. Compounding adds to that."""
_CORE = 1 / 3
"""The share of the rate's nodes, at each end, that lies beyond where the coupon's nodes crowd."""
_POINTS = 4


def with_coupon(plan: Plan, fixings: Sequence[Fixing]) -> Plan:
    """A plan with one more axis, its first, that spans all that some fixings may give on its grid."""
    rough, mesh = plan.dynamics.roughly_fitted(), plan.mesh
    rate, times = rough.on_nodes(reading(SHORT_RATE)), [(a + b) / 2 for a, b in pairwise(mesh.timeline.knots)]
    rates = np.concatenate([np.ravel(rate(t, *mesh.grid.coordinates)) for t in times])

    def span(share: float) -> tuple[float, float]:
        low, high = np.quantile(rates, [share, 1 - share]).tolist()
        index = low - _DAY_COUNTS * abs(low), math.expm1(high + _DAY_COUNTS * abs(high))
        ends = [end for fixing in fixings for end in fixing.span(*index)]
        return min(ends) - _LEAST_WIDTH / 2, max(ends) + _LEAST_WIDTH / 2

    (low, high), core = span(0.0), span(_CORE)
    is_linear = all(fixing.compounding for fixing in fixings)
    cells = _CELLS_IF_COMPOUNDING if is_linear else _CELLS_BESIDE_A_LINE if mesh.dimensions < 2 else _CELLS
    stretch = Stretch() if is_linear else Stretch(((sum(core) / 2, core[1] - core[0]),))
    grid = Grid(DiscreteAxis(Chart(), stretch, (low, high), cells), *mesh.grid.axes)
    factor = Factor(COUPON, low, switching=_compounding(fixings))
    dynamics = replace(plan.dynamics, factors=(factor, *plan.dynamics.factors))
    spread = plan.spread and plan.spread.behind(low)
    irregular = mesh.irregular or not is_linear  # a right's kink is not smoothed along the coupon's axis
    mesh = replace(mesh, grid=grid, room=(CLOSED, *mesh.room), irregular=irregular)
    return replace(plan, dynamics=dynamics, mesh=mesh, spread=spread)


@dataclass(frozen=True)
class AtFixing:
    """On a date, the coupon becomes what one row of some rates says."""

    axis: Axis
    rates: Field
    row: int

    def backward(self, values: Array) -> Array:
        """The values at that coupon."""
        nodes, weights = self._stencils(values.shape[1:])
        return np.asarray((np.take_along_axis(values, nodes, axis=0) * weights).sum(axis=0))

    def forward(self, mass: Array) -> Array:
        """The transpose of that."""
        (nodes, weights), moved = self._stencils(mass.shape[1:]), np.zeros(mass.shape)
        np.put_along_axis(moved, nodes, weights * mass.sum(axis=0), axis=0)
        return moved

    def _stencils(self, shape: tuple[int, ...]) -> tuple[Integers, Array]:
        """The nodes that interpolate the coupon, and their weights. Beyond the axis that is a straight line."""
        nodes, coupons = self.axis.nodes, np.broadcast_to(self.rates.rows(slice(self.row, self.row + 1))[0, 0], shape)
        distinct, places = np.unique(coupons, return_inverse=True)
        within = np.clip(distinct, nodes[0], nodes[-1])
        stencils = window(nodes, within, min(_POINTS, len(nodes)))
        weights = lagrange(nodes[stencils], within)
        for end, inner in ((0, 1), (-1, -2)):
            beyond = np.where(within == nodes[end], (distinct - within) / (nodes[end] - nodes[inner]), 0)
            weights[:, end] += beyond
            weights[:, inner] -= beyond
        places = places.reshape(coupons.shape)
        return np.moveaxis(stencils[places], -1, 0), np.moveaxis(weights[places], -1, 0)


def _compounding(fixings: Sequence[Fixing]) -> Switching:
    """How the coupon moves between fixings: not at all, or as interest A that grows at r (1 + A)."""
    spans = [fixing.compounding for fixing in fixings if fixing.compounding]
    if not spans:
        return Switching(Rate(fixed(0.0)), lambda nodes: np.zeros((len(nodes), len(nodes))))
    breaks = tuple(t for span in spans for t in span.starts.tolist())
    running = Role(lambda t, state: sum(span(t) for span in spans), breaks=breaks)

    def growth(nodes: Array) -> Array:
        slopes = np.gradient(np.eye(len(nodes)), nodes, axis=0, edge_order=2 if len(nodes) > 2 else 1)
        return np.asarray((1 + nodes[:, None]) * slopes)

    return Switching(Rate(composed(np.multiply, running, reading(SHORT_RATE))), growth)
