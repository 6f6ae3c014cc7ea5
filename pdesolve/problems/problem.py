"""A parabolic equation of the user's own, for `solve`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.engine.equation import ABSORBING, DEGENERATE, FAR_FIELD, Coefficient, Condition, Equation, Motion, Side
from pdesolve.engine.tails import JumpLaw
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import UserFunction, user_function

VARIABLES = ("x", "y", "z", "w")

Given = float | str | Callable[..., ArrayLike]
"""A number, arithmetic as text, or a plain function."""


@dataclass(frozen=True)
class Dirichlet:
    """A side on which the solution is given.

    Parameters
    ----------
    value
        V on this side: a number, or a function of t and the variables.
    """

    value: Given


@dataclass(frozen=True)
class Neumann:
    """A side on which the slope is given.

    Parameters
    ----------
    slope
        The derivative of V along the axis: a number, or a function of t and the variables. A slope of 0 reflects.
    """

    slope: Given


@dataclass(frozen=True)
class Robin:
    """A side on which V′ + weight · V = value, where V′ is the derivative along the axis.

    Parameters
    ----------
    weight, value
        Each a number, or a function of t and the variables. A side that loses value has a weight below 0 at the low
        end of its axis, and above 0 at the high end.
    """

    weight: Given
    value: Given


Boundary = Dirichlet | Neumann | Robin | Literal["absorbing", "degenerate", "far-field"]
_NAMED_SIDES = {"absorbing": ABSORBING, "degenerate": DEGENERATE, "far-field": FAR_FIELD}


@dataclass(frozen=True)
class Event:
    """A change of the solution at one time, such as a coupon or an exercise.

    Parameters
    ----------
    time
        When, from 0 to the horizon.
    update
        V just before, as `update(V just after, x, …)`. It is called with arrays.
    smooth
        Whether it adds no kink or jump. If it does, the next steps are damped.
    """

    time: float
    update: Callable[..., ArrayLike]
    _: KW_ONLY
    smooth: bool = False


class Checked(NamedTuple):
    """A problem in the form that the engine reads."""

    equation: Equation
    source: UserFunction
    terminal: UserFunction
    bounds: tuple[UserFunction | None, UserFunction | None]

    @property
    def data(self) -> list[Coefficient]:
        """The source, and what the sides give."""
        return [self.source, *(side.data for motion in self.equation.motions for side in motion.sides if side.data)]


@dataclass(frozen=True)
class Problem:
    """V_t + Σ μᵢ Vᵢ + ½ Σ σᵢ² Vᵢᵢ + Σ ρᵢⱼ σᵢ σⱼ Vᵢⱼ + jumps − c V + f = 0, in up to four variables: x, y, z and w.

    A coefficient is a number, text, or a function of t and the variables. Time is in any unit.

    Parameters
    ----------
    horizon
        The time at which V is `terminal`. With `math.inf` the equation is stationary, and no coefficient may read t.
    drift, vol
        μ and σ: one coefficient each, or a list with one for each variable.
    rho
        The correlation of two variables, or a matrix of correlations.
    discount
        c, or a list of terms to add. The solver is fastest when each depends on one variable.
    source
        f.
    terminal
        V at the horizon: a number, or a function of the variables.
    boundaries
        (low side, high side), or a list of those. A side is a `Dirichlet`, a `Neumann` or a `Robin`, or one of three
        names. "absorbing": V = 0. "degenerate": the volatility vanishes there, and the equation itself holds.
        "far-field", the default: the domain is cut off there, and the state stays unless its drift brings it back.
    jumps
        A jump law, or a list with None for a variable that does not jump. A jump past the end of the grid lands there.
    events
        Changes of V at given times.
    breaks
        The times at which a coefficient jumps.
    monotone
        Whether to add diffusion to any cell too large to resolve its drift, so that no wiggles form. Or a list.
    lower, upper
        Bounds on V at all times, each a coefficient. They make it a problem of optimal stopping.

    Raises
    ------
    InputError
        If an argument is of the wrong kind or number.

    Examples
    --------
    An American put:

    >>> from grids import Axis
    >>> put = ps.Problem(1, 0.0, "0.25 * x", discount=0.05, terminal="max(1 - x, 0)", lower="max(1 - x, 0)")
    >>> print(round(ps.solve(put, Axis.logarithmic(0.1, 10, 41, pins=[1]), tol=1e-6, at=1)(1), 5))
    0.09569
    """

    horizon: float
    drift: Given | Sequence[Given]
    vol: Given | Sequence[Given]
    _: KW_ONLY
    rho: float | ArrayLike = 0.0
    discount: Given | Sequence[Given] = 0.0
    source: Given = 0.0
    terminal: Given = 0.0
    boundaries: Sequence[Boundary] | Sequence[Sequence[Boundary]] | None = None
    jumps: JumpLaw | Sequence[JumpLaw | None] | None = None
    events: Sequence[Event] = ()
    breaks: Sequence[float] = ()
    monotone: bool | Sequence[bool] = True
    lower: Given | None = None
    upper: Given | None = None

    def __post_init__(self) -> None:
        count = len(self.drift) if isinstance(self.drift, list | tuple) else 1
        if not 1 <= count <= len(VARIABLES):
            raise InputError(f"drift has {count} items, but a Problem has one to four variables.")
        variables = ("t", *VARIABLES[:count])
        sides: object = (("far-field", "far-field"),) * count if self.boundaries is None else self.boundaries
        if count == 1 and len(checks.listed("boundaries", sides)) == 2:
            sides = (sides,)
        pairs = [_each("the sides of boundaries", pair, 2) for pair in _each("boundaries", sides, count)]
        terms = self.discount if isinstance(self.discount, list | tuple) else [self.discount]
        jumps = (None,) * count if self.jumps is None else self.jumps
        monotone = self.monotone if isinstance(self.monotone, list | tuple) else (self.monotone,) * count
        horizon = math.inf if checks.is_for_ever(self.horizon) else checks.horizon("horizon", self.horizon)
        rho = _correlations(self.rho, count)
        parts = {
            "drift": tuple(_function("drift", f, variables) for f in _each("drift", self.drift, count)),
            "vol": tuple(_function("vol", f, variables) for f in _each("vol", self.vol, count)),
            "sides": tuple((_side(low, variables), _side(high, variables)) for low, high in pairs),
            "jumps": tuple(map(_jump_law, _each("jumps", jumps, count))),
            "monotone": tuple(checks.flag("monotone", each) for each in _each("monotone", monotone, count)),
        }
        equation = Equation(
            tuple(map(Motion, *parts.values())),
            tuple(_function("discount", term, variables) for term in terms),
            tuple((i, j, rho[i][j]) for i, j in combinations(range(count), 2) if rho[i][j]),
            breaks=checks.numbers("breaks", self.breaks),
        )
        source, terminal = (
            _function("source", self.source, variables),
            _function("terminal", self.terminal, variables[1:]),
        )
        lower = None if self.lower is None else _function("lower", self.lower, variables)
        upper = None if self.upper is None else _function("upper", self.upper, variables)
        checks.store(
            self,
            **{name: part for name, part in parts.items() if name != "sides"},
            discount=equation.discount,
            breaks=equation.breaks,
            rho=rho if np.ndim(self.rho) else checks.number("rho", self.rho),
            horizon=horizon,
            source=source,
            terminal=terminal,
            boundaries=tuple(pairs),
            events=tuple(_event(event, horizon) for event in checks.listed("events", self.events)),
            _checked=Checked(equation, source, terminal, (lower, upper)),
        )


def checked(problem: Problem) -> Checked:
    """The form of a problem that the engine reads."""
    found: Checked = vars(problem)["_checked"]
    return found


def _each(name: str, value: object, count: int) -> tuple[object, ...]:
    items = tuple(value) if isinstance(value, list | tuple) else (value,)
    if len(items) != count:
        raise InputError(f"{name} must have {count} items here, not {len(items)}.")
    return items


def _correlations(given: object, count: int) -> tuple[tuple[float, ...], ...]:
    """The matrix of correlations, from one or from a number."""
    if isinstance(given, list | tuple) or getattr(given, "ndim", False):
        rows = [checks.numbers(f"rho[{i}]", row, low=-1, high=1) for i, row in enumerate(checks.listed("rho", given))]
        if [len(row) for row in rows] != [count] * count:
            raise InputError(f"rho must have {count} rows of {count} numbers here.")
        return checks.correlations("rho", np.array(rows))
    rho = checks.number("rho", given, low=-1, high=1)
    if rho and count > 2:
        raise InputError(f"rho is one number, but there are {count} variables. Give a matrix of correlations.")
    return tuple(tuple(1.0 if i == j else rho for j in range(count)) for i in range(count))


def _function(name: str, value: object, variables: tuple[str, ...]) -> UserFunction:
    return value if isinstance(value, UserFunction) else user_function(name, value, *variables)


def _side(side: object, variables: tuple[str, ...]) -> Side:
    match side:
        case Dirichlet():
            return Side(Condition.VALUE, _function("a Dirichlet value", side.value, variables))
        case Neumann():
            return Side(Condition.SLOPE, _function("a Neumann slope", side.slope, variables))
        case Robin():
            weight = _function("a Robin weight", side.weight, variables)
            return Side(Condition.SLOPE, _function("a Robin value", side.value, variables), weight)
    return _NAMED_SIDES[checks.choice("boundary", side, _NAMED_SIDES)]


def _jump_law(law: object) -> JumpLaw | None:
    if law is not None and not isinstance(law, JumpLaw):
        raise InputError(f"jumps must be a jump law such as ExponentialJumps, not {checks.show(law)}.")
    return law


def _event(event: object, horizon: float) -> Event:
    found = checks.instance("each of events", event, Event, "an Event")
    checks.number("the time of an event", found.time, low=0, high=horizon)
    checks.flag("smooth", found.smooth)
    if not callable(found.update):
        raise InputError("An event's update must be a function of the values and the variables.")
    return found
