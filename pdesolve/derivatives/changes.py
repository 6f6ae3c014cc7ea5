"""How a value changes under small moves of its model and its contract, all from one reversed solve."""

from collections.abc import Sequence

import numpy as np

from pdesolve.engine.adjoint import Neighbour
from pdesolve.engine.march import summed_to
from pdesolve.engine.obstacles.stopping import Chosen
from pdesolve.engine.tables import Part, Table
from pdesolve.forward.start import Start
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.backward import Compiled, Valuation
from pdesolve.valuation.fields import Field
from pdesolve.valuation.scope import Variant


class Changes:
    """The first-order change of a value under each of some variants, whose rates are fitted already."""

    def __init__(self, compiled: Compiled, plan: Plan, variants: Sequence[Variant]) -> None:
        self.valuation = valuation = Valuation(compiled, plan, variants)
        self._found: list[list[tuple[Array, Array]]] = [[] for _ in variants]
        for part in filter(None, valuation.parts):
            part.pass_back(
                slice(None), summed_to(part.rows(slice(None)).shape, valuation.start.mass[None]), self.changes
            )
        for _, march, group, field, value, scope in reversed(valuation.solves):
            assert march
            if field.seeds is not None:
                neighbours = []
                for variant in scope.variants:
                    loss = scope.loss(variant.counterpart(value.terms), variant.dynamics)
                    neighbours.append(Neighbour(*scope.plan.under(variant.dynamics).equation(loss)))
                march.reverse({group: field.seeds}, neighbours, self)
        own = valuation.plan.dynamics
        for number, (dynamics, _) in enumerate(variants):
            if dynamics.start != own.start:
                moved = Start(plan.under(dynamics)).mass.ravel() - valuation.start.mass.ravel()
                self.changes(number, np.zeros(1), np.array([moved @ valuation.values.ravel()]))

    def by_time(self, variant: int, edges: Array) -> Array:
        """The change from what acts up to each edge, and after the last."""
        found = np.zeros(len(edges) + 1)
        if self._found[variant]:
            times, changes = map(np.concatenate, zip(*self._found[variant], strict=True))
            found += np.bincount(edges.searchsorted(times), changes, len(found))
        return found

    def amounts(self, table: Table, part: Part, derivatives: Array) -> None:
        if isinstance(table, Chosen):
            part, table = table.chosen[part], table.table
        assert isinstance(table, Field)
        table.pass_back(part, derivatives, self.changes)

    def changes(self, neighbour: int, times: Array, changes: Array) -> None:
        self._found[neighbour].append((times, changes))
