"""How a value discounts, and the model as it is seen from inside that value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Known, Node, OfState, Seen
from pdesolve.contracts.terms import Measure, Terms, Value
from pdesolve.engine.kinks import Projection
from pdesolve.engine.tables import as_rows, column
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.variables import on_nodes
from pdesolve.valuation.fields import Field, Fixed, Leaf

N = TypeVar("N", bound=Node)


class Variant(NamedTuple):
    """A model and a contract a small step away from the valuation's own, with the same structure."""

    dynamics: Dynamics
    twins: Mapping[int, Node]
    """The contract's parts, by the identities of the parts that they stand for. It is empty for the same contract."""

    def twin(self, node: N) -> N:
        return cast(N, self.twins.get(id(node), node))


class Discounting(NamedTuple):
    default: bool = True
    rate: bool = True
    spread: bool = True
    margin: float = 0.0
    all_factors: bool = True

    def within(self, value: Value) -> "Discounting":
        """That of a value inside this one."""
        if value.measure is Measure.SAME:
            return self
        if value.measure is Measure.SURVIVAL:
            return self._replace(rate=False)
        needed = any(isinstance(node, OfState | Seen) for node in value.walk())
        if value.measure is Measure.SAFE:
            return self._replace(default=False, all_factors=needed)
        return Discounting(False, True, False, value.margin, needed)

    def loss(self, terms: Terms) -> float:
        """The share of the intensity that discounts some terms."""
        return terms.loss if self.default else 0.0

    def applied(self, dynamics: Dynamics) -> Dynamics:
        """The model, discounting in this way. Whether default discounts is left to the loss."""
        lean = dynamics if self.all_factors else dynamics.riskless()
        if self.rate and self.spread and not self.margin:
            return lean
        return replace(lean, discounts=self.rate, spread=self.margin + (dynamics.spread if self.spread else 0.0))


@dataclass(eq=False)
class Scope:
    """A valuation's plan and variants under one way of discounting."""

    whole: Plan
    whole_variants: Sequence[Variant]
    discounting: Discounting

    @cached_property
    def plan(self) -> Plan:
        return self.whole.under(self.discounting.applied(self.whole.dynamics))

    @cached_property
    def variants(self) -> list[Variant]:
        own = self.whole.dynamics
        return [
            Variant(self.plan.dynamics if dynamics is own else self.discounting.applied(dynamics), twins)
            for dynamics, twins in self.whole_variants
        ]

    def known(self, amount: Known, times: Array) -> Field:
        """An amount that depends on time alone."""
        twins = [
            (number, variant.twin(amount))
            for number, variant in enumerate(self.variants)
            if id(amount) in variant.twins
        ]
        if not twins:
            return Fixed(_known(amount, times))
        return Leaf(times, partial(_known, amount), [(number, partial(_known, twin)) for number, twin in twins])

    def seen(self, name: str, times: Array) -> Field | None:
        """Something that the model shows, or None if that is always 0."""
        grid, count = self.plan.mesh.grid, len(self.plan.sides)

        def rows(dynamics: Dynamics, times: Array) -> Array:
            t = column(times, count)
            found = dynamics.seen(name, t, dynamics.state(t, grid.coordinates))
            return as_rows(0.0 if found is None else found, len(times), count)

        models = [self.plan.dynamics, *(variant.dynamics for variant in self.variants)]
        if all(dynamics.seen(name, 0.0, dynamics.start) is None for dynamics in models):
            return None
        return self._leaf(rows, times)

    def of_state(self, amount: OfState, times: Array, smoothing: int) -> Field:
        """A user's function."""
        grid = self.plan.mesh.grid
        return self._leaf(lambda dynamics, t: Projection(on_nodes(amount, dynamics), t, grid, smoothing).rows, times)

    def _leaf(self, rows: Callable[[Dynamics, Array], Array], times: Array) -> Field:
        own = self.plan.dynamics
        others = [(i, partial(rows, other)) for i, (other, _) in enumerate(self.variants) if other is not own]
        return Leaf(times, partial(rows, own), others)


def _known(amount: Known, times: Array) -> Array:
    return amount(times).reshape(-1, 1, 1)
