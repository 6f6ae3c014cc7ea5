"""The equation that the engine solves."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed, UserFunction, user_function

Coefficient = Computed | UserFunction


@dataclass(frozen=True)
class Dirichlet:
    """V = value on this side: a number, or a function of time and the state."""

    value: Any


@dataclass(frozen=True)
class Neumann:
    """The derivative of V along the axis is `slope` on this side. A slope of 0 reflects."""

    slope: Any


Boundary = Dirichlet | Neumann | str
"""Or by name. "absorbing": V = 0. "degenerate": the volatility vanishes there, and the equation itself
holds. "far-field": the domain is cut off there, and the state stays unless its drift brings it back."""


@dataclass(frozen=True)
class Event:
    """At `time`, V just before is `update(V just after, x[, y])`.

    Steps after an event are damped, unless it is `smooth`: it adds no kink or jump.
    """

    time: float
    update: Callable[..., Any]
    _: KW_ONLY
    smooth: bool = False


class Obstacle(NamedTuple):
    """From `start` to `end`, V stays at or above `level(t)`; at or below it if `sign` is −1."""

    start: float
    end: float
    sign: int
    level: Callable[[float], Any]


@dataclass(frozen=True)
class Problem:
    """V_t + Σ μᵢ Vᵢ + ½ Σ σᵢ² Vᵢᵢ + ρ σ₁ σ₂ V₁₂ + jumps − c V + f = 0, with V = terminal at the horizon.

    `drift` μ and `vol` σ are one coefficient each, or a pair for two variables. A coefficient is a
    number or a function of (t, x) or (t, x, y); `terminal` takes no t. `discount` c may be a list of
    terms to add: the solver is fastest when each depends on one variable. `source` is f.

    `boundaries` is (low side, high side), or a pair of those. `jumps` is a jump law, or a pair with
    None for a variable that does not jump; a jump past the end of the grid lands on the end.
    `breaks` lists the times at which a coefficient jumps. Where `monotone`, diffusion is added to any
    cell too large to resolve its drift, so that no wiggles form.
    """

    horizon: float
    drift: Any
    vol: Any
    _: KW_ONLY
    rho: float = 0.0
    discount: Any = 0.0
    source: Any = 0.0
    terminal: Any = 0.0
    boundaries: Any = None
    jumps: Any = None
    events: Sequence[Event] = ()
    breaks: Sequence[float] = ()
    monotone: Any = True

    def __post_init__(self) -> None:
        count = len(self.drift) if isinstance(self.drift, list | tuple) else 1
        if count > 2:
            raise InputError(f"drift has {count} items, but a Problem has one or two variables.")
        variables = ("t", "x", "y")[: count + 1]
        sides = (("far-field", "far-field"),) * count if self.boundaries is None else self.boundaries
        if count == 1 and len(checks.listed("boundaries", sides)) == 2:
            sides = (sides,)
        terms = self.discount if isinstance(self.discount, list | tuple) else [self.discount]
        jumps = (None,) * count if self.jumps is None else self.jumps
        monotone = self.monotone if isinstance(self.monotone, list | tuple) else (self.monotone,) * count
        checks.store(
            self,
            horizon=checks.years("horizon", self.horizon),
            drift=tuple(_coefficient("drift", f, variables) for f in _each("drift", self.drift, count)),
            vol=tuple(_coefficient("vol", f, variables) for f in _each("vol", self.vol, count)),
            rho=checks.number("rho", self.rho, low=-1, high=1),
            discount=tuple(_coefficient("discount", term, variables) for term in terms),
            source=_coefficient("source", self.source, variables),
            terminal=_coefficient("terminal", self.terminal, variables[1:]),
            boundaries=tuple(
                tuple(_boundary(side, variables) for side in _each("the sides of boundaries", pair, 2))
                for pair in _each("boundaries", sides, count)
            ),
            jumps=tuple(map(_jump_law, _each("jumps", jumps, count))),
            events=tuple(_event(event, self.horizon) for event in checks.listed("events", self.events)),
            breaks=checks.numbers("breaks", self.breaks),
            monotone=tuple(checks.flag("monotone", each) for each in _each("monotone", monotone, count)),
        )  # fmt: skip


def operator_coefficients(problem: Problem) -> tuple[Coefficient, ...]:
    """The coefficients that make up the matrix."""
    return (*problem.drift, *problem.vol, *problem.discount)


def moving_axes(problem: Problem) -> list[int]:
    """The axes whose bands change with time."""
    if not all(term.steady for term in problem.discount):
        return list(range(len(problem.drift) or 1))
    return [k for k, drift in enumerate(problem.drift) if not (drift.steady and problem.vol[k].steady)]


def forcing_coefficients(problem: Problem) -> tuple[Coefficient, ...]:
    """The source, and the data on the boundaries."""
    sides = (side for pair in problem.boundaries for side in pair if not isinstance(side, str))
    return (problem.source, *(side.value if isinstance(side, Dirichlet) else side.slope for side in sides))


def altered(problem: Problem, **fields: Any) -> Problem:
    """A copy with other fields, which are already in their checked form."""
    copy = object.__new__(Problem)
    checks.store(copy, **(vars(problem) | fields))
    return copy


def _each(name: str, value: Any, count: int) -> tuple[Any, ...]:
    items = tuple(value) if isinstance(value, list | tuple) else (value,)
    if len(items) != count:
        raise InputError(f"{name} must have {count} items here, not {len(items)}.")
    return items


def _coefficient(name: str, value: Any, variables: tuple[str, ...]) -> Coefficient:
    return value if isinstance(value, Coefficient) else user_function(name, value, *variables)


def _boundary(side: Any, variables: tuple[str, ...]) -> Boundary:
    if isinstance(side, Neumann):
        return Neumann(_coefficient("a Neumann slope", side.slope, variables))
    if isinstance(side, Dirichlet):
        return Dirichlet(_coefficient("a Dirichlet value", side.value, variables))
    name = checks.choice("boundary", side, ("absorbing", "degenerate", "far-field"))
    return _boundary(Dirichlet(0.0), variables) if name == "absorbing" else name


def _jump_law(law: Any) -> Any:
    if law is not None and not hasattr(law, "tails"):
        raise InputError(f"jumps must be a jump law such as ExponentialJumps, not {checks.show(law)}.")
    return law


def _event(event: Any, horizon: float) -> Event:
    checked: Event = checks.instance("each of events", event, Event, "an Event")
    checks.number("the time of an event", checked.time, low=0, high=horizon)
    checks.flag("smooth", checked.smooth)
    if not callable(checked.update):
        raise InputError("An event's update must be a function of (values, x) or (values, x, y).")
    return checked
