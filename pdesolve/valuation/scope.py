"""How a value discounts, and the model as it is seen from inside that value."""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import COUPON, Amount, AtYield, Known, Node, OfState, Seen, leaves
from pdesolve.contracts.terms import Measure, Terms, Value
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.equations import Loss
from pdesolve.dynamics.roles import Role, composed, fixed
from pdesolve.dynamics.shown import shown
from pdesolve.dynamics.variables import amount_role
from pdesolve.engine.obstacles.kinks import Projection
from pdesolve.engine.tables import as_rows, column
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.fields import Field, Fixed, Leaf

N = TypeVar("N", bound=Node)


class Variant(NamedTuple):
    """A model and a contract a small step away from the valuation's own, with the same structure."""

    dynamics: Dynamics
    counterparts: Mapping[int, Node]
    """The contract's parts, by the identities of the parts that they stand for. It is empty for the same contract."""

    def counterpart(self, node: N) -> N:
        return cast(N, self.counterparts.get(id(node), node))


class Discounting(NamedTuple):
    """What discounts a value, and which axes it needs."""

    default: bool = True
    rate: bool = True
    spread: bool = True
    margin: float = 0.0
    all_factors: bool = True
    coupon: bool = True

    def within(self, value: Value) -> "Discounting":
        """That of a value inside this one."""
        own = self._replace(coupon=COUPON in value.reads)
        if value.measure is Measure.SAME:
            return own
        if value.measure is Measure.SURVIVAL:
            return own._replace(rate=False)
        riskless = own._replace(default=False, all_factors=bool(value.reads - {COUPON}))
        return (
            riskless
            if value.measure is Measure.SAFE
            else riskless._replace(rate=True, spread=False, margin=value.margin)
        )

    def applied(self, dynamics: Dynamics) -> Dynamics:
        """The model, discounting in this way. Whether default discounts is left to the loss."""
        kept = {*dynamics.names} if self.all_factors else {*dynamics.riskless().names, COUPON}
        lean = dynamics.keeping(kept if self.coupon else kept - {COUPON})
        if self.rate and self.spread and not self.margin:
            return lean
        return replace(lean, discounts=self.rate, spread=self.margin + (dynamics.spread if self.spread else 0.0))


class Roles:
    """A contract's functions as roles. Each is found once for all the dynamics that share their variables."""

    def __init__(self) -> None:
        self._found: dict[tuple[OfState, int, bool], tuple[Role, object]] = {}

    def of(self, amount: OfState, dynamics: Dynamics, *, as_loss: bool = False) -> Role:
        """That of a function, or of 1 less a rate of recovery."""
        key = amount, id(dynamics.variables), as_loss
        if key not in self._found:
            role = amount_role(
                amount.name, amount.function, amount.timed, dynamics.keeping(set(dynamics.names) - {COUPON})
            )
            self._found[key] = composed(np.subtract, fixed(1.0), role) if as_loss else role, dynamics.variables
        return self._found[key][0]


@dataclass(eq=False)
class Scope:
    """A valuation's plan and variants under one way of discounting."""

    whole: Plan
    whole_variants: Sequence[Variant]
    discounting: Discounting
    roles: Roles = field(repr=False)

    @cached_property
    def plan(self) -> Plan:
        return self.whole.under(self.discounting.applied(self.whole.dynamics))

    @cached_property
    def variants(self) -> list[Variant]:
        own = self.whole.dynamics
        return [
            Variant(self.plan.dynamics if dynamics is own else self.discounting.applied(dynamics), counterparts)
            for dynamics, counterparts in self.whole_variants
        ]

    @property
    def dimensions(self) -> int:
        return len(self.plan.dynamics.factors)

    def loss(self, terms: Terms, dynamics: Dynamics | None = None) -> Loss:
        """The share of the intensity that discounts some terms, under its own dynamics or some others."""
        loss = terms.loss if self.discounting.default else 0.0
        return self.roles.of(loss, dynamics or self.plan.dynamics, as_loss=True) if isinstance(loss, OfState) else loss

    def by_time(self, numbers: Array) -> Array:
        """A number for each of some times, as rows."""
        return numbers.reshape(-1, *(1,) * self.dimensions)

    def constant(self, row: Array | float, times: Sized) -> Field:
        """The same row at some times."""
        return Fixed(np.broadcast_to(row, (len(times), *(np.shape(row) or (1,) * self.dimensions))))

    def known(self, amount: Known, times: Array) -> Field:
        """An amount that depends on time alone."""

        def rows(known: Known, times: Array) -> Array:
            return self.by_time(known(times))

        others = [
            (i, partial(rows, v.counterpart(amount)))
            for i, v in enumerate(self.variants)
            if id(amount) in v.counterparts
        ]
        return Leaf(times, partial(rows, amount), others) if others else Fixed(rows(amount, times))

    def seen(self, name: str, times: Array) -> Field | None:
        """Something that the model shows, or None if that is always 0."""
        coordinates = self.plan.mesh.grid.coordinates

        def rows(variant: Variant, times: Array) -> Array:
            t, role = column(times, len(coordinates)), shown(variant.dynamics, name)
            values = role(t, variant.dynamics.at_nodes(t, coordinates)) if role else np.zeros(self.plan.mesh.grid.shape)
            return as_rows(values, len(times), len(coordinates))

        models = [self.plan.dynamics, *(variant.dynamics for variant in self.variants)]
        return self._leaf(rows, times, None) if any(shown(dynamics, name) for dynamics in models) else None

    def of_state(self, amount: OfState, times: Array, smoothing: int) -> Field:
        """A user's function."""
        grid, roles = self.plan.mesh.grid, self.roles

        def rows(variant: Variant, times: Array) -> Array:
            function = variant.dynamics.on_nodes(roles.of(variant.counterpart(amount), variant.dynamics))
            return Projection(function, times, grid, smoothing).rows

        return self._leaf(rows, times, amount)

    def is_steady(self, amount: Amount) -> bool:
        """Whether an amount is constant in time between knots, at each node."""
        dynamics = self.plan.dynamics
        for part in leaves(amount):
            match part:
                case Value() | AtYield():
                    return False
                case Known() if not part.steady:
                    return False
                case OfState() if not dynamics.is_steady(self.roles.of(part, dynamics)):
                    return False
                case Seen(name) if (role := shown(dynamics, name)) and not dynamics.is_steady(role):
                    return False
        return True

    def _leaf(self, rows: Callable[[Variant, Array], Array], times: Array, node: Node | None) -> Field:
        own = self.plan.dynamics
        others = [
            (i, partial(rows, v))
            for i, v in enumerate(self.variants)
            if v.dynamics is not own or id(node) in v.counterparts
        ]
        return Leaf(times, partial(rows, Variant(own, {})), others)
