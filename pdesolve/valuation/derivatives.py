"""How a value changes under small moves of its model and its contract, all from one reversed solve."""

from collections.abc import Sequence

import numpy as np

from pdesolve.contracts.worth import Worth
from pdesolve.engine.adjoint import Neighbour
from pdesolve.engine.stopping import Opening
from pdesolve.engine.tables import Part, Table
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.backward import Valuation
from pdesolve.valuation.fields import Field
from pdesolve.valuation.scope import Variant
from pdesolve.valuation.start import Start


class Changes:
    """The first-order change of a value under each of some variants, whose rates are fitted already."""

    def __init__(self, worth: Worth, plan: Plan, variants: Sequence[Variant]) -> None:
        self.valuation = valuation = Valuation(worth, plan, variants)
        self._found: list[list[tuple[Array, Array]]] = [[] for _ in variants]
        for part in filter(None, valuation.parts):
            shape = part.rows(slice(None)).shape
            axes = tuple(k for k in (0, 1) if shape[k + 1] == 1)
            part.pull(slice(None), valuation.mass.sum(axis=axes, keepdims=True)[None], self.changes)
        for _, march, group, field, value, scope in reversed(valuation.solves):
            assert march
            if field.seeds is not None:
                neighbours = []
                for variant in scope.variants:
                    loss, other = scope.discounting.loss(variant.twin(value.terms)), scope.plan.under(variant.dynamics)
                    neighbours.append(Neighbour(other.equation(loss), variant.dynamics.decay(loss)))
                march.reverse({group: field.seeds}, neighbours, self)
        own = valuation.plan.dynamics
        for number, (dynamics, _) in enumerate(variants):
            if dynamics.start != own.start:
                moved = Start(plan.under(dynamics)).mass.ravel() - valuation.mass.ravel()
                self.changes(number, np.zeros(1), np.array([moved @ valuation.values.ravel()]))

    def by_time(self, variant: int, edges: Array) -> Array:
        """The change from what acts up to each edge, and after the last."""
        found = np.zeros(len(edges) + 1)
        if self._found[variant]:
            times, changes = map(np.concatenate, zip(*self._found[variant], strict=True))
            found += np.bincount(edges.searchsorted(times), changes, len(found))
        return found

    def amounts(self, table: Table, part: Part, derivatives: Array) -> None:
        if isinstance(table, Opening):
            part, table = table.chosen[part], table.table
        assert isinstance(table, Field)
        table.pull(part, derivatives, self.changes)

    def changes(self, neighbour: int, times: Array, changes: Array) -> None:
        self._found[neighbour].append((times, changes))
