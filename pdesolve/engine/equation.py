"""An equation in its checked form: what a march needs of it."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from grids.lazy import cached_property
from pdesolve.engine.tails import JumpLaw
from pdesolve.inputs.functions import Computed, UserFunction
from pdesolve.kernels import bands

Coefficient = Computed | UserFunction
"""A function of (t, *state). A `Computed` one also takes a column of times."""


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

    @property
    def is_wall(self) -> bool:
        """Whether the value is given."""
        return self.condition is Condition.VALUE


FAR_FIELD, DEGENERATE = Side(Condition.CUT_OFF), Side(Condition.EQUATION)
REFLECTING, ABSORBING = Side(Condition.SLOPE), Side(Condition.VALUE)
UPWINDED = Side(Condition.MONOTONE_EQUATION)
"""A degenerate side for a problem with bounds. Beside it cells are tiny and the drift outruns the diffusion, and there
a complementarity problem is stable only if the drift is upwinded."""
Sides = tuple[tuple[Side, Side], ...]


@dataclass(frozen=True, eq=False)
class Equation:
    """V_t + Σ μᵢ Vᵢ + ½ Σ σᵢ² Vᵢᵢ + ρ σ₁ σ₂ V₁₂ + jumps − Σ discount · V = 0. The tuples have an item for each axis."""

    drift: tuple[Coefficient, ...]
    vol: tuple[Coefficient, ...]
    sides: Sides
    jumps: tuple[JumpLaw | None, ...]
    monotone: tuple[bool, ...]
    discount: tuple[Coefficient, ...] = ()
    rho: float = 0.0
    breaks: tuple[float, ...] = ()
    """The times at which a coefficient may jump."""
    coupled: bool = True
    """False if each axis's coefficients are known to depend on that axis alone."""

    @cached_property
    def has_robin_sides(self) -> bool:
        return any(side.weight for pair in self.sides for side in pair)

    @cached_property
    def has_walls(self) -> bool:
        return any(side.is_wall for pair in self.sides for side in pair)

    @cached_property
    def moving(self) -> tuple[bool, ...]:
        """For each axis, whether its bands change between breaks. With no axis there is one item."""
        shared = [*self.discount, *(side.weight for pair in self.sides for side in pair if side.weight)]
        if self.has_robin_sides:
            shared += self.vol
        pairs: list[tuple[Coefficient, ...]] = list(zip(self.drift, self.vol, strict=True)) or [()]
        return tuple(not all(f.steady for f in (*own, *shared)) for own in pairs)
