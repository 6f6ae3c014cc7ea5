"""The one form to which every model reduces, and the equation that it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from grids.lazy import cached_property
from pdesolve.curves.piecewise import Piecewise, added, constant
from pdesolve.engine.equation import Equation, Sides
from pdesolve.engine.program import Decay
from pdesolve.engine.tables import Times
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import Computed
from pdesolve.models.default import NEVER, ByIntensity, Default
from pdesolve.models.factors import ONE, ZERO, Factor, Load, Number, Report, State


class Target(NamedTuple):
    """Forward rates to which a rate is still to be fitted, on each grid: by a shift, or else by a scale."""

    forwards: Piecewise
    scaled: bool = False


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Up to two factors. The rate's comes first, and the one that default depends on last."""

    factors: tuple[Factor, ...]
    rate: Load
    default: Default
    variables: tuple[str, ...]
    """What a user's function takes, in order."""
    rho: float = 0.0
    target: Target | None = None
    multiples: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    """Further things to be seen, each a multiple of a variable."""
    discounts: bool = True
    """False for probabilities."""
    spread: float = 0.0
    """Added to the discount rate, and to nothing else."""

    @property
    def hazard(self) -> Load:
        """The intensity that discounts."""
        return self.default.hazard

    @property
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

    @cached_property
    def steady(self) -> bool:
        """Whether all that can be seen at a node is constant between breaks."""
        still = all(f.steady and (f.frame is None or f.frame.steady) for f in self.factors if f.value)
        return still and self.rate.steady and self.hazard.steady

    @cached_property
    def steady_intensity(self) -> bool:
        """The same for the intensity alone."""
        still = self.hazard.level is None or all(f.frame is None or f.frame.steady for f in self.factors)
        return still and self.hazard.steady

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The times at which anything may jump."""
        curves = self.rate.shift, self.hazard.shift, self.target.forwards if self.target else ZERO
        return (*(t for curve in curves for t in curve.breaks), *self._own_breaks)

    @cached_property
    def _own_breaks(self) -> tuple[float, ...]:
        """Those that do not come from a known part of the discount rate."""
        times = [*self.hazard.scale.breaks]
        for factor in self.factors:
            times += [*factor.breaks, *(t for t, _ in factor.drops), *(factor.frame.starts[1:] if factor.frame else ())]
        return tuple(times)

    def state(self, t: Times, nodes: State) -> State:
        """The values of the factors at some nodes of the grid."""
        return tuple(x if f.frame is None else x * f.stretch(t) for f, x in zip(self.factors, nodes, strict=True))

    def seen(self, name: str, t: Times, state: State) -> Number | None:
        """A variable, a multiple of one, or something of default. None stands for what is always 0."""
        if name in ("r", "p"):
            return (self.rate if name == "r" else self.hazard)(t, state)
        for factor, x in zip(self.factors, state, strict=True):
            if factor.symbol == name and factor.value:
                return factor.value(t, x)
        weight, variable = self.multiples.get(name, (0.0, ""))
        found = self.seen(variable, t, state) if weight else None
        return self.default.seen(name, t, state) if found is None else weight * found

    def other(self, k: int, t: Times, state: State) -> Number:
        """What factor k reads as `other`."""
        carry = self.factors[k].carry
        return carry(self, t, state) if carry else state[-1 - k]

    def riskless(self) -> "Dynamics":
        """No default, and only the factors that the rate needs."""
        if self.rate.axis is not None and self.factors[0].coupled:
            return replace(self, default=NEVER)
        return replace(self, default=NEVER, factors=self.factors[: self.rate.axis is not None])

    def undiscounted(self) -> "Dynamics":
        """No discounting, and only the factors that default needs."""
        lean = replace(self.essential(), discounts=False)
        if lean._default_reads_rate:
            return lean
        return replace(lean, factors=lean.factors[lean.rate.axis is not None :], rate=Load(), target=None)

    def essential(self) -> "Dynamics":
        """Only the factors that state prices need, summed over the grid.

        A firm or a share that default does not depend on is left out. So is a fitted rate that is independent of
        default, since its zeros are those of its curve.
        """
        needed = self.default.foreseen or self.hazard.level is not None
        lean = self if needed else replace(self, factors=tuple(f for f in self.factors if not f.value))
        tied = len(lean.factors) == 2 and (self.rho or lean.factors[0].coupled or lean._default_reads_rate)
        if self.target is None or tied:
            return lean
        return replace(
            lean, factors=lean.factors[1:], rate=Load(shift=self.target.forwards, lift=self.rate.lift), target=None
        )

    @property
    def _default_reads_rate(self) -> bool:
        credit = self.factors[self.rate.axis is not None :]
        return any(factor.coupled or factor.carry for factor in credit)

    def roughly_fitted(self) -> "Dynamics":
        """With a guess at a fitted rate's shift, for use before there is a grid."""
        if self.target is None:
            return self
        shift = added(self.target.forwards, constant(-self.factors[0].x0))
        return replace(self, rate=replace(self.rate, shift=shift), target=None)

    def moved(self, rate: float, credit: float) -> "Dynamics":
        """With a higher short rate, and a higher intensity or, if there is none, discount spread."""
        moved = replace(self, rate=self.rate.moved(rate)) if rate else self
        if credit and isinstance(self.default, ByIntensity) and self.default is not NEVER:
            return replace(moved, default=self.default.moved(credit))
        return replace(moved, spread=self.spread + credit) if credit else moved

    def known_discount(self, t: Array) -> Array:
        """The integral of the part of the riskless discount rate that depends on time alone."""
        return self.spread * t + (self.rate.shift.integral(t) + self.rate.lift * t if self.discounts else 0.0)

    def decay(self, loss: float) -> Decay | None:
        """The integral of the part of the discount rate that `equation` leaves out: that of time alone.

        Beside a barrier nothing is left out, since the barrier's own value must not decay.
        """
        if self.default.foreseen:
            return None
        loads = [(1.0, self.rate)] if self.discounts else []
        loads += [(loss, self.hazard)] if loss else []
        flat = self.spread + sum(weight * load.lift for weight, load in loads)
        curves = [(weight, load.shift) for weight, load in loads if load.shift is not ZERO]
        if not curves and not flat:
            return None

        def integral(t: Array) -> Array:
            return sum((weight * curve.integral(t) for weight, curve in curves), flat * t)

        return integral

    def equation(self, loss: float, sides: Sides, monotone: bool) -> Equation:
        """The equation of a claim that pays nothing at default, where `loss` of the intensity discounts."""
        key = (loss, sides, monotone)
        if key not in self._equations:
            self._equations[key] = self._equation(*key)
        return self._equations[key]

    @cached_property
    def _equations(self) -> dict[tuple[float, Sides, bool], Equation]:
        return {}

    def _equation(self, loss: float, sides: Sides, monotone: bool) -> Equation:
        terms, rate, hazard, foreseen = [], self.rate, self.hazard, self.default.foreseen
        if foreseen and self.discounts:
            terms.append(self._on_nodes(lambda t, x: rate(t, x) + self.spread, rate.steady))
        elif foreseen:
            terms.append(self._on_nodes(lambda t, x: self.spread, True))
        elif rate.axis is not None and self.discounts:
            terms.append(self._on_nodes(rate.random, rate.steady_in_state))
        if hazard.axis is not None and loss:
            lost = hazard.random if loss == 1 else lambda t, x: loss * hazard.random(t, x)
            terms.append(self._on_nodes(lost, hazard.steady_in_state))
        carried = any(factor.carry for factor in self.factors)
        drifts, vols = tuple(zip(*map(self._coefficients, range(len(self.factors))), strict=True)) or ((), ())
        return Equation(
            drifts,
            vols,
            sides,
            jumps=tuple(factor.jumps for factor in self.factors),
            monotone=tuple(
                (monotone and f.absorbing) or (f.is_price and hazard.level is not None) for f in self.factors
            ),
            discount=tuple(terms),
            rho=self.rho,
            breaks=self.breaks if carried or foreseen or rate.scale is not ONE else self._own_breaks,
            coupled=carried or foreseen or any(factor.coupled for factor in self.factors),
        )

    def _on_nodes(self, function: Callable[[Times, State], Number], steady: bool) -> Computed:
        frames = [factor.frame for factor in self.factors if factor.frame]
        if not frames:
            return Computed(lambda t, *x: function(t, x), steady)
        return Computed(lambda t, *x: function(t, self.state(t, x)), steady and all(f.steady for f in frames))

    def _coefficients(self, k: int) -> tuple[Computed, Computed]:
        """The drift and the volatility of a factor's place on the grid."""
        factor, frame = self.factors[k], self.factors[k].frame

        def drift(t: Times, x: State) -> Number:
            own: Number = factor.drift(t, x[k], self.other(k, t, x))
            return own if frame is None else (own - x[k] * frame.slope(t) / frame(t)) / factor.stretch(t)

        def vol(t: Times, x: State) -> Number:
            own: Number = factor.vol(t, x[k], x[-1 - k])
            return own if frame is None else own / factor.stretch(t)

        steady = factor.drift.steady and (not factor.carry or (self.rate.steady and self.hazard.steady))
        return self._on_nodes(drift, steady), self._on_nodes(vol, factor.vol.steady)
