"""The one form to which every model reduces: named factors, and roles that are functions of them."""

import contextlib
import datetime as dt
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np

from grids.lazy import cached_property
from pdesolve.curves.piecewise import Piecewise, added, constant
from pdesolve.dynamics.factors import LOGNORMAL, Factor, Lean, Report
from pdesolve.dynamics.roles import (
    INTENSITY,
    ONE,
    SHORT_RATE,
    ZERO,
    Number,
    Rate,
    Role,
    State,
    composed,
    fixed,
    reading,
)
from pdesolve.engine.tables import Times
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed

_NOTHING = frozenset[str]()

T = TypeVar("T")
Pairs = Mapping[frozenset[str], float]


class Target(NamedTuple):
    """Forward rates to which a rate is still to be fitted, on each grid: by a shift, or else by a scale."""

    forwards: Piecewise
    scaled: bool = False


class _State(dict[str, Number]):
    """A state that finds the short rate and the intensity when they are first read."""

    t: Times
    derived: Mapping[str, Role]

    def __missing__(self, name: str) -> Number:
        self[name] = self.derived[name](self.t, self)
        return self[name]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How the state moves, and how default comes: by the intensity, at a factor's barrier, or through a chain."""

    factors: tuple[Factor, ...]
    """In the order of the grid's axes, so the discrete ones come first."""
    rate: Rate
    intensity: Rate | None
    variables: Mapping[str, Role]
    """What a user's function may take."""
    rho: Pairs = field(default_factory=dict)
    """By the names of two factors."""
    target: Target | None = None
    by_name: bool = False
    """Whether a claim's functions take the variables that they name, and not all of them in order."""
    kept_at_default: float = 0.0
    """The part of a share's price that default leaves."""
    discounts: bool = True
    """False for probabilities."""
    spread: float = 0.0
    """Added to the discount rate, and to nothing else."""
    found_breaks: tuple[float, ...] = ()
    """The times at which users' functions have been found to jump or bend."""
    found: dict[Hashable, object] = field(default_factory=dict, repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    @cached_property
    def start(self) -> tuple[float, ...]:
        """The state now, or when it was last known."""
        return tuple(factor.x0 for factor in self.factors)

    @property
    def begins(self) -> float:
        """The time at which the state was last known."""
        return min((-f.hidden.lag for f in self.factors if isinstance(f.hidden, Report)), default=0.0)

    @property
    def hides(self) -> bool:
        """Whether today's state is not known."""
        return any(factor.hidden for factor in self.factors)

    @property
    def is_known(self) -> bool:
        """Whether the rate and the intensity are step functions of time, and nothing is random."""
        return not (self.factors or self.rate.base or (self.intensity and self.intensity.base))

    @cached_property
    def barriers(self) -> tuple[Factor, ...]:
        """The factors whose fall to 0 is a default."""
        return tuple(factor for factor in self.factors if factor.absorbing)

    @property
    def shortfall_now(self) -> float:
        """1 − firm / barrier if a firm is in default already, and else 0."""
        return 1 - min((factor.firm.assets_now for factor in self.barriers if factor.firm), default=1.0)

    @cached_property
    def leans(self) -> dict[str, Lean]:
        """Those of the factors' axes, by name."""
        return {factor.name: factor.lean for factor in self.factors if factor.lean}

    @property
    def onto_axes(self) -> Array:
        """The matrix that takes a move of the factors to one along the axes."""
        matrix = np.eye(len(self.factors))
        for name, (on, slope) in self.leans.items():
            matrix[self.names.index(name), self.names.index(on)] = -slope
        return matrix

    @cached_property
    def migration(self) -> Factor | None:
        """The chain, if default can come through it."""
        return next((f for f in self.factors if f.switching and f.switching.exits is not None), None)

    @cached_property
    def causes(self) -> dict[str, Role]:
        """The rates at which default comes without a barrier: the intensity's, and that of a chain by its name."""
        found = {INTENSITY: self.intensity.whole} if self.intensity else {}
        if self.migration and (chain := self.migration.switching) and (exits := chain.exits) is not None:
            name = self.migration.name
            by_state = Role(lambda t, state: exits[np.asarray(state[name], dtype=int)], frozenset([name]))
            found[name] = composed(np.multiply, chain.speed.whole, by_state)
        return found

    @cached_property
    def derived(self) -> dict[str, Role]:
        """The short rate and the whole intensity."""
        causes = list(self.causes.values()) or [fixed(0.0)]
        return {SHORT_RATE: self.rate.whole, INTENSITY: composed(np.add, *causes) if causes[1:] else causes[0]}

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The times at which anything may jump."""
        of_rates = (t for role in self.derived.values() for t in role.breaks)
        return (*self.breaks_of_factors, *of_rates, *(self.target.forwards.breaks if self.target else ()))

    @property
    def breaks_of_factors(self) -> tuple[float, ...]:
        """Those at which a factor's own functions may."""
        times = list(self.found_breaks)
        for factor in self.factors:
            times += [*factor.breaks, *(t for role in factor.roles for t in role.breaks)]
            times += [*(t for t, _ in factor.dividends), *(factor.ridge.starts[1:].tolist() if factor.ridge else ())]
        return tuple(times)

    def once(self, key: Hashable, find: Callable[[], T]) -> T:
        """What is found from these dynamics, or any that are made from them. The key has all that it depends on."""
        if key not in self.found:
            self.found[key] = find()
        return cast(T, self.found[key])

    def factor(self, name: str) -> Factor:
        return self.factors[self.names.index(name)]

    def correlation(self, first: str, second: str) -> float:
        """That of two factors, by name."""
        return self.rho.get(frozenset((first, second)), float(first == second))

    @property
    def correlations(self) -> Array:
        """Those of all the factors, as a matrix."""
        return np.array([[self.correlation(a, b) for a in self.names] for b in self.names])

    def at(self, t: Times, values: Iterable[Number]) -> dict[str, Number]:
        """The state in which the factors have some values."""
        state = _State(zip(self.names, values, strict=True))
        state.t, state.derived = t, self.derived
        return state

    def at_nodes(self, t: Times, nodes: Sequence[Number]) -> State:
        """The state that some nodes of the grid stand for."""
        if self._nodes_are_values:
            return self.at(t, nodes)
        state = self.at(t, [factor.value_at(t, x) for factor, x in zip(self.factors, nodes, strict=True)])
        for name, (on, slope) in self.leans.items():
            state[name] = state[name] + slope * (state[on] - self.factor(on).x0)
        return state

    @cached_property
    def _nodes_are_values(self) -> bool:
        return all(factor.nodes_are_values for factor in self.factors)

    def today(self, role: Role | Rate) -> float:
        """The value of a role at the start."""
        return float(role(0.0, self.at(0.0, self.start)))

    def read_by(self, *roles: Role) -> frozenset[str]:
        """All that some roles read, also by way of the short rate, the intensity and an axis that leans."""
        names = _NOTHING.union(*[role.reads for role in roles])
        if self.leans:
            names |= {lean.on for name, lean in self.leans.items() if name in names}
        if SHORT_RATE not in names and INTENSITY not in names:
            return names
        further = [role for name, role in self.derived.items() if name in names]
        return names | self.read_by(*further)

    def is_steady(self, role: Role) -> bool:
        """Whether a role is constant in time between breaks, at each node of the grid."""
        if not (role.steady and (names := self.read_by(role))):
            return role.steady
        derived = all(self.derived[name].steady for name in (SHORT_RATE, INTENSITY) if name in names)
        return derived and not any(f.nodes_move for f in self.factors if f.name in names)

    def on_nodes(self, role: Role) -> Computed:
        """A role as a function of (t, *coordinates)."""
        return Computed(lambda t, *nodes: role.function(t, self.at_nodes(t, nodes)), self.is_steady(role))

    def along(self, role: Role, name: str) -> Callable[[Times, Number], Number]:
        """A role as a function of (t, one factor), with the others at their starts."""
        return lambda t, x: role.function(t, self.at(t, [x if f.name == name else f.x0 for f in self.factors]))

    def breaks_of(self, role: Role, name: str, horizon: float) -> list[float]:
        """The times at which a role jumps or bends, if a user wrote it."""
        role = role.written or role
        if role.steady or not role.typed:
            return list(role.breaks)

        def found_at(points: list[Array]) -> list[float]:
            function, known = Computed(lambda t: role(t, self.at(t, points)), False), (*role.breaks, *self.breaks)
            return [*role.breaks, *find_breaks(function, (), self.begins, horizon, known, name=name)]

        with contextlib.suppress(InputError):  # it may mean nothing so far from the start
            return found_at([f.about_start(abs(self.today(f.vol)) * math.sqrt(horizon)) for f in self.factors])
        return found_at([factor.near_start for factor in self.factors])

    def searched(self, horizon: float) -> "Dynamics":
        """With the breaks that users' functions have up to a horizon."""
        if any(isinstance(t, dt.date) for factor in self.factors for t, _ in factor.dividends):
            raise InputError("The stock's dividends have dates, which need a contract with dates. Give them in years.")
        roles = [("The rate", self.rate.base), ("The intensity", self.intensity and self.intensity.base)]
        for f in self.factors:
            own = {"speed": f.switching.speed.base} if f.switching else {"vol": f.vol, "drift": f.drift}
            roles += [(f"The {f.name}'s {part}", role) for part, role in own.items()]
        found = self
        for name, role in roles:
            if role and role.typed and not role.steady:
                found = replace(found, found_breaks=(*found.found_breaks, *found.breaks_of(role, name, horizon)))
        return found

    def dated(self, today: dt.date | None) -> "Dynamics":
        """With dividends in years from a day, if there is one. Those that have passed are left out."""

        def in_years(factor: Factor) -> Factor:
            pairs = (
                ((t - today).days / 365 if isinstance(t, dt.date) and today else t, c) for t, c in factor.dividends
            )
            return replace(factor, dividends=tuple(sorted(pair for pair in pairs if pair[0] > 0)))

        paying = [factor for factor in self.factors if factor.dividends]
        return self.changed(*map(in_years, paying)) if today and paying else self

    def vanishing(self, name: str, end: int, t: float) -> float:
        """The power of the distance to a bound like which a factor's volatility goes there: 0, ½ and 1 are usual."""
        factor = self.factor(name)
        low, high = factor.bounds
        reach = min(max(abs(factor.x0 - factor.bounds[end]), 1e-2), high - low)
        x = factor.bounds[end] + (-1 if end else 1) * 1e-7 * reach * np.array([1.0, 4.0])
        others = [x if f is factor else f.x0 if f.switching else f.near_start[-1] for f in self.factors]
        nearer, near = np.abs(factor.vol(t, self.at(t, others))) + np.zeros(2)
        return float(np.log(near / nearer) / np.log(4)) if nearer and near else 0.5

    def is_lognormal(self, rate: Rate) -> bool:
        """Whether a rate reads only factors that stay above 0 by a volatility in proportion to themselves."""

        def stays_positive(f: Factor) -> bool:
            if f.is_price or (f.firm and f.firm.logarithmic):
                return True
            return not f.absorbing and f.bounds[0] == 0 < f.x0 and self.vanishing(f.name, 0, 0.0) > LOGNORMAL

        read = [factor for factor in self.factors if factor.name in self.read_by(rate.whole)]
        return bool(read) and all(map(stays_positive, read))

    def needs(self, *roles: Role, factors: Iterable[Factor] = ()) -> frozenset[str]:
        """All that some roles and factors depend on: what they read, what moves that, and so on."""
        names, before = self.read_by(*roles, *(reading(factor.name) for factor in factors)), frozenset[str]()
        while names != before:
            before = names
            names |= self.read_by(*(role for f in self.factors if f.name in names for role in f.roles))
        return names

    def keeping(self, names: Iterable[str]) -> "Dynamics":
        """With only the factors of some names."""
        wanted = set(names)
        kept = tuple(factor for factor in self.factors if factor.name in wanted)
        return self if len(kept) == len(self.factors) else replace(self, factors=kept)

    def riskless(self, *roles: Role) -> "Dynamics":
        """Only the factors that the rate and some other roles need. Default is left to a loss of 0."""
        needed = self.needs(self.rate.whole, *roles)
        for barrier in self.barriers:
            if barrier.name in needed:
                raise InputError(
                    f"The rate depends on {barrier.name}, which has a barrier, so there is no riskless value to fit, "
                    "to recover or to float on. Give the rate factors of its own."
                )
        return (self if INTENSITY in needed or not self.intensity else replace(self, intensity=None)).keeping(needed)

    @cached_property
    def bare_rate(self) -> "Dynamics":
        """The rate alone, before any fit."""
        rate = replace(self.rate, shift=ZERO, scale=ONE, bump=0.0)
        return replace(self.riskless(), rate=rate, discounts=True, spread=0.0, target=None)

    def undiscounted(self, *factors: Factor) -> "Dynamics":
        """No discounting, and only some factors and those that default needs."""
        needed = self.needs(self.derived[INTENSITY], factors=(*self.barriers, *factors))
        lean = replace(self, discounts=False).keeping(needed)
        return lean if SHORT_RATE in needed else replace(lean, rate=Rate(), target=None)

    def essential(self) -> "Dynamics":
        """Only the factors that state prices need, summed over the grid.

        A fitted rate that is independent of default is left out too, since its zeros are those of its curve.
        """
        of_rate, of_default = self.needs(self.rate.whole), self.needs(self.derived[INTENSITY], factors=self.barriers)
        correlated = any(rho and pair & of_rate and pair & of_default for pair, rho in self.rho.items())
        if self.target is None or correlated or of_default & {*of_rate, SHORT_RATE}:
            return self.keeping(of_rate | of_default)
        return replace(self, rate=Rate(shift=self.target.forwards, bump=self.rate.bump), target=None).keeping(
            of_default
        )

    def roughly_fitted(self) -> "Dynamics":
        """With a guess at a fitted rate's shift, for use before there is a grid."""
        return self._roughly_fitted if self.target else self

    @cached_property
    def _roughly_fitted(self) -> "Dynamics":
        assert self.target
        shift = added(self.target.forwards, constant(-self.today(replace(self.rate, shift=ZERO, bump=0.0))))
        return replace(self, rate=replace(self.rate, shift=shift), target=None)

    def moved(self, rate: float, credit: float) -> "Dynamics":
        """With a higher short rate, and a higher intensity or, if there is none, discount spread."""
        moved = replace(self, rate=replace(self.rate, bump=self.rate.bump + rate)) if rate else self
        if credit and self.intensity:
            return replace(moved, intensity=replace(self.intensity, bump=self.intensity.bump + credit))
        return replace(moved, spread=self.spread + credit) if credit else moved

    def with_forwards_added(self, forwards: Piecewise) -> "Dynamics":
        """With a curve added to the short rate, or to the forward rates that it is still to be fitted to."""
        if self.target:
            return replace(self, target=self.target._replace(forwards=added(self.target.forwards, forwards)))
        assert isinstance(self.rate.shift, Piecewise)
        return replace(self, rate=replace(self.rate, shift=added(self.rate.shift, forwards)))

    def changed(self, *factors: Factor) -> "Dynamics":
        """With some factors in place of those of their names."""
        others = {factor.name: factor for factor in factors}
        return replace(self, factors=tuple(others.get(factor.name, factor) for factor in self.factors))

    @property
    def credit(self) -> Rate | None:
        """What a fit to credit quotes changes: the speed of a chain that can default, or else the intensity."""
        return self.migration.switching.speed if self.migration and self.migration.switching else self.intensity

    @property
    def scales_credit(self) -> bool:
        """Whether such a fit multiplies it, so that it stays positive, and does not add to it."""
        return self.migration is not None or (self.intensity is not None and self.is_lognormal(self.intensity))

    def with_credit(self, credit: Rate) -> "Dynamics":
        """With another `credit`."""
        if self.migration and self.migration.switching:
            return self.changed(replace(self.migration, switching=self.migration.switching._replace(speed=credit)))
        return replace(self, intensity=credit)
