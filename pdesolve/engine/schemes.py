"""Time-stepping schemes: each is one row of numbers for one formula.

The operator is A = A₀ + A₁ + … + Aₙ: the explicit terms, which are the mixed ones and a chain's, and the term along
each axis. With P = (I − θ dt A₁) … (I − θ dt Aₙ), or I − θ dt A where the scheme is not split,

    r = dt (A u + f)
    d = P⁻¹ r                                                   one stage:  u ← u + d
    e = P⁻¹ (r − γ d + dt (α A₀ + β (A − A₀)) d)                 two stages: u ← u + γ d + e

Coefficients are taken at the middle of the step. The ADI rows are those of in 't Hout and Welfert,
written for the increments.

A damped step is u ← P⁻¹ (u + dt (A₀ u + f)) with θ = 1: implicit Euler along each axis in turn. Unlike Douglas with
θ = 1, it also damps what is rough along several axes at once.
"""

import math
from typing import NamedTuple

from pdesolve.engine.equation import Equation
from pdesolve.engine.steps import DAMPED_STEPS
from pdesolve.inputs import checks


class Scheme(NamedTuple):
    name: str
    order: int
    """In time. Douglas falls to 1 where there is an explicit term."""
    split: bool
    theta: float
    second_stage: tuple[float, float, float] | None = None
    """α, β and γ."""
    damps: bool = False
    """Whether it damps a kink by itself. If not, the first steps after one are damped."""

    @property
    def damping(self) -> int:
        """The steps to damp after a kink."""
        return 0 if self.damps else DAMPED_STEPS

    @property
    def numbers(self) -> tuple[float, float, float, float, float]:
        """θ, α, β, γ and the number of stages."""
        alpha, beta, gamma = self.second_stage or (0, 0, 0)
        return self.theta, float(alpha), float(beta), float(gamma), 2.0 if self.second_stage else 1.0

    def order_for(self, explicit: bool) -> int:
        """The order in time, if the operator has explicit terms or has none."""
        return 1 if explicit and self.split and not self.second_stage else self.order


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("crank-nicolson", 2, False, 1 / 2),
        Scheme("implicit", 1, False, 1.0, damps=True),
        # A trapezoidal step to (2 − √2) dt and a BDF2 step to dt share one matrix, and multiply out to this.
        Scheme("tr-bdf2", 2, False, 1 - math.sqrt(1 / 2), (1 / 2, 1 / 2, 1), damps=True),
        Scheme("douglas", 2, True, 1 / 2),
        Scheme("craig-sneyd", 2, True, 1 / 2, (1 / 2, 0, 0)),
        Scheme("modified-craig-sneyd", 2, True, 1 / 3, (1 / 2, 1 / 2 - 1 / 3, 0)),
        Scheme("hundsdorfer-verwer", 2, True, 1 / 2 + math.sqrt(3) / 6, (1 / 2, 1 / 2, 1)),
    )
}


_STABLE_CORRELATION = 0.96
"""Up to this, modified Craig-Sneyd with θ = 1/3 is stable under drift in two dimensions (in 't Hout and Mishra)."""


def scheme_for(name: str | None, equation: Equation) -> Scheme:
    """The scheme of that name, or the default, with a θ that is stable for the equation.

    With several motions modified Craig-Sneyd has the least error. Hundsdorfer-Verwer takes the highest correlations.
    The values of θ for three and four dimensions are those of in 't Hout and Mishra.
    """
    if name is None and len(equation.motions) < 2:
        name = "tr-bdf2"
    elif name is None:
        is_tame = all(abs(rho) <= _STABLE_CORRELATION for _, _, rho in equation.rho)
        name = "modified-craig-sneyd" if is_tame else "hundsdorfer-verwer"
    scheme, dimensions = SCHEMES[checks.choice("scheme", name, SCHEMES)], len(equation.motions)
    if dimensions < 3 or not scheme.split:
        return scheme
    if name == "modified-craig-sneyd":
        theta = 2 * dimensions / 13
        return scheme._replace(theta=theta, second_stage=(1 / 2, 1 / 2 - theta, 0))
    if name == "douglas" and equation.rho:  # it is first-order then in any case
        return scheme._replace(theta=dimensions / 2 * (1 - 1 / dimensions) ** (dimensions - 1))
    return scheme
