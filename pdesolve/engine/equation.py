"""An equation in its checked form: a list of terms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from grids.lazy import cached_property
from pdesolve.engine.tails import JumpLaw
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import Computed, UserFunction
from pdesolve.kernels import bands

Coefficient = Computed | UserFunction
"""A function of (t, *coordinates). A `Computed` one also takes a column of times."""


class Condition(IntEnum):
    """What holds on a side."""

    CUT_OFF = bands.FAR_FIELD
    EQUATION = bands.DEGENERATE
    MONOTONE_EQUATION = bands.DEGENERATE_UPWINDED
    SLOPE = bands.NEUMANN
    VALUE = bands.DIRICHLET


class Side(NamedTuple):
    """A side's condition, the value or slope that it gives, and the weight of V beside a slope."""

    condition: Condition
    data: Coefficient | None = None
    weight: Coefficient | None = None


FAR_FIELD, DEGENERATE = Side(Condition.CUT_OFF), Side(Condition.EQUATION)
REFLECTING, ABSORBING = Side(Condition.SLOPE), Side(Condition.VALUE)
UPWINDED = Side(Condition.MONOTONE_EQUATION)
"""A degenerate side for a problem with bounds. Beside it cells are tiny and the drift outruns the diffusion, and there
a complementarity problem is stable only if the drift is upwinded."""
Sides = tuple[Side, Side]


class Motion(NamedTuple):
    """The term μ V′ + ½σ² V″ + jumps along one axis."""

    drift: Coefficient
    vol: Coefficient
    sides: Sides
    jumps: JumpLaw | None = None
    monotone: bool = False
    """Whether cells that are too large for the drift are upwinded."""
    absorption: Coefficient | None = None
    """A discount rate that is so high in places that one sweep alone must have it."""


class Coupling(NamedTuple):
    """The term speed × matrix × V along a discrete axis. It is explicit, so steps must be short beside its rates."""

    speed: Coefficient
    matrix: Callable[[Array], Array]
    """From the axis's nodes."""
    stiff: bool = True
    """Whether its rates may be high. If it is then the only term, it is stepped by its exponential."""


@dataclass(frozen=True, eq=False)
class Equation:
    """V_t + Σ couplings + Σ motions + Σ ρᵢⱼ σᵢ σⱼ Vᵢⱼ − Σ discount · V = 0. The axes of the couplings come first."""

    motions: tuple[Motion, ...]
    discount: tuple[Coefficient, ...] = ()
    rho: tuple[tuple[int, int, float], ...] = ()
    """The numbers of two axes in order, and their correlation, for each pair that has one."""
    couplings: tuple[Coupling, ...] = ()
    breaks: tuple[float, ...] = ()
    """The times at which a coefficient may jump."""
    separable: bool = False
    """Whether each axis's coefficients are known to depend on that axis alone."""

    @cached_property
    def along(self) -> dict[int, Motion]:
        """The motions, by the numbers of their axes."""
        return dict(enumerate(self.motions, start=len(self.couplings)))

    @property
    def has_explicit_terms(self) -> bool:
        """Whether a split scheme leaves part of the operator out of its sweeps."""
        return bool(self.rho or self.couplings)

    @property
    def has_jumps(self) -> bool:
        return any(motion.jumps for motion in self.motions)

    @cached_property
    def has_robin_sides(self) -> bool:
        return any(side.weight for motion in self.motions for side in motion.sides)

    @cached_property
    def has_dirichlet_sides(self) -> bool:
        return any(self.sides_with(Condition.VALUE))

    @property
    def corner(self) -> float | None:
        """The fractional power that the solution has where two correlated axes both truly end, if they do.

        It is known for the widest corner between two given values, and is otherwise taken as infinite. A split step is
        wrong within √dt of the corner, which leaves that power of dt in the error.
        """
        ended = {axis for axis, motion in self.along.items() if any(side is not FAR_FIELD for side in motion.sides)}
        given = {axis for axis, _, _ in self.sides_with(Condition.VALUE)}
        powers = [
            math.pi / math.acos(-rho) if rho > 0 and {first, second} <= given else math.inf
            for first, second, rho in self.rho
            if {first, second} <= ended
        ]
        return min(powers, default=None)

    def sides_with(self, condition: Condition) -> Iterator[tuple[int, int, Side]]:
        """For each side with that condition: its axis, its end (0 or −1), and itself."""
        for axis, motion in self.along.items():
            for end, side in zip((0, -1), motion.sides, strict=True):
                if side.condition is condition:
                    yield axis, end, side

    @cached_property
    def moving(self) -> tuple[bool, ...]:
        """For each axis, whether its bands change between breaks. With no motion, the discount has its own axis."""
        shared = [*self.discount, *(side.weight for motion in self.motions for side in motion.sides if side.weight)]
        if self.has_robin_sides:
            shared += [motion.vol for motion in self.motions]
        coefficients = [[coupling.speed] for coupling in self.couplings]
        coefficients += [[m.drift, m.vol, *filter(None, [m.absorption]), *shared] for m in self.motions] or [shared]
        return tuple(not all(f.steady for f in each) for each in coefficients)
