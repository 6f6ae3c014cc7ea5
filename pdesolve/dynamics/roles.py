"""Roles: the drifts, volatilities and rates of a model, each a function of the factors that it names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from pdesolve.curves.piecewise import Piecewise, constant
from pdesolve.curves.ramps import StepMeans
from pdesolve.engine.tables import Times
from pdesolve.inputs.checks import Array

Number = Array | float
State = Mapping[str, Number]
"""The value of each factor by its name, and of `SHORT_RATE` and `INTENSITY`."""

SHORT_RATE, INTENSITY = "short rate", "default intensity"
"""What a role may read beside the factors. No factor can have such a name."""

ZERO, ONE = constant(0), constant(1)


@dataclass(frozen=True, eq=False)
class Role:
    """A function of (t, state), where t may be a column of times."""

    function: Callable[[Times, State], Number]
    reads: frozenset[str] = frozenset()
    steady: bool = True
    """Whether it is constant in time between its `breaks`, while what it reads is."""
    breaks: tuple[float, ...] = ()
    typed: bool = False
    """Whether a user wrote it, so that it may have steps and breaks that are not declared."""

    written: "Role | None" = None
    """The same without a barrier's motion, whose slope is too noisy to search for breaks."""

    def __call__(self, t: Times, state: State) -> Number:
        return self.function(t, state)


def fixed(value: float) -> Role:
    """A number."""
    return Role(lambda t, state: value)


def reading(name: str) -> Role:
    """A factor itself, or the short rate or the intensity."""
    return Role(lambda t, state: state[name], frozenset([name]))


def of_curve(curve: Piecewise) -> Role:
    """A step function of time."""
    return Role(lambda t, state: curve(t), breaks=curve.breaks)


def composed(function: Callable[..., Number], *roles: Role) -> Role:
    """A function of the values of some roles."""
    return Role(
        lambda t, state: function(*[role.function(t, state) for role in roles]),
        frozenset().union(*(role.reads for role in roles)),
        all(role.steady for role in roles),
        tuple(t for role in roles for t in role.breaks),
        any(role.typed for role in roles),
    )


@dataclass(frozen=True, eq=False)
class Rate:
    """A short rate, an intensity or a chain's speed, as a fit changes it: shift(t) + bump + scale(t) × base."""

    base: Role | None = None
    shift: Piecewise | StepMeans = ZERO
    scale: Piecewise | StepMeans = ONE
    bump: float = 0.0
    """A parallel move, which a fit leaves alone."""
    additive: bool = False
    """Whether the base has been found to be a sum of functions of one factor each."""

    @property
    def reads(self) -> frozenset[str]:
        return self.base.reads if self.base else frozenset()

    @property
    def is_zero(self) -> bool:
        return self.base is None and not self.bump and not any(getattr(self.shift, "values", [1.0]))

    @property
    def whole(self) -> Role:
        """All of it."""
        steady = (
            isinstance(self.shift, Piecewise)
            and isinstance(self.scale, Piecewise)
            and (not self.base or self.base.steady)
        )
        breaks = (*self.shift.breaks, *self.scale.breaks, *(self.base.breaks if self.base else ()))
        return Role(self, self.reads, steady, breaks, bool(self.base and self.base.typed))

    def scaled(self, role: Role) -> Role:
        """A part of the base, times the scale."""
        if self.scale is ONE:
            return role
        steady, breaks = role.steady and isinstance(self.scale, Piecewise), (*role.breaks, *self.scale.breaks)
        return Role(lambda t, state: self.scale(t) * role.function(t, state), role.reads, steady, breaks)

    def __call__(self, t: Times, state: State) -> Number:
        known: Number = self.shift(t) + self.bump
        return known + self.scale(t) * self.base.function(t, state) if self.base else known
