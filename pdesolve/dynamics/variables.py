"""Users' functions of the state, as roles."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdesolve.curves.piecewise import Piecewise
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import INTENSITY, SHORT_RATE, Number, Role, State, composed, fixed, of_curve, reading
from pdesolve.engine.tables import Times, on_times
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.expressions import Expression, expression
from pdesolve.inputs.functions import Function, UserFunction, accepts, user_function

RATES = {"r": reading(SHORT_RATE), "p": reading(INTENSITY)}


class Chain(NamedTuple):
    """The name of a chain, the states in which it is alive, and the one that is default."""

    name: str
    states: tuple[str, ...]
    default: str | None


def role_of(function: UserFunction, arguments: Sequence[Role]) -> Role:
    """A function of t and the values of some roles."""
    given = function.function
    if not callable(given):
        return fixed(given)
    if isinstance(given, Piecewise):
        return of_curve(given)
    used = [not isinstance(given, Expression) or name in given.names for name in function.variables[1:]]
    read = composed(np.add, *(role for role, is_used in zip(arguments, used, strict=True) if is_used))

    def evaluate(t: Times, state: State) -> Number:
        values = (np.asarray(role(t, state) if is_used else 0.0) for role, is_used in zip(arguments, used, strict=True))
        return on_times(function, t, *values)

    breaks = (*read.breaks, *getattr(given, "breaks", ()))
    return Role(evaluate, read.reads, function.steady and read.steady, breaks, typed=True)


def in_order(name: str, given: object, variables: Mapping[str, Role], states: Array | None = None) -> Role:
    """A number, text, or a function of t and all of some variables."""
    where = {} if states is None else {"states": states}
    return role_of(user_function(name, given, "t", *variables, **where), list(variables.values()))


def by_name(name: str, given: object, variables: Mapping[str, Role], chain: Chain | None) -> Role:
    """A number, a curve, text or a function that takes the variables that it names, or a dict of those by state."""
    if isinstance(given, Mapping):
        return _by_state(name, given, variables, chain)
    if isinstance(given, str | Expression | Piecewise) or not callable(given):
        return in_order(name, given, variables)
    named = _named(name, given, ["t", *variables])
    taken = tuple(variable for variable in named if variable != "t")
    adapter = _Timed(given, taken) if "t" in named else _Untimed(given, taken)
    return role_of(UserFunction(name, adapter, ("t", *taken)), [variables[variable] for variable in taken])


def amount_role(name: str, given: object, timed: bool | None, dynamics: Dynamics) -> Role:
    """A contract's function of the state. Unless it goes by names, it takes t first if it is `timed`.

    If that is None, as for the rate of a recovery, it goes by names under every model.
    """
    variables = dynamics.variables
    if dynamics.by_name or timed is None or isinstance(given, Mapping):
        chains = (Chain(f.name, f.switching.states, f.switching.default) for f in dynamics.factors if f.switching)
        return by_name(name, given, RATES | dict(variables), next(chains, None))
    if isinstance(given, Expression):
        expression(name, given.text, ("t", *variables) if timed else tuple(variables))
        return in_order(name, given.text, variables)
    assert callable(given)
    random = {symbol: role for symbol, role in variables.items() if dynamics.read_by(role) & set(dynamics.names)}
    alone = dict(list(random.items())[:1])
    takes_one = len(dynamics.factors) == 1 and alone and accepts(given, timed + 1)
    if takes_one and not (timed and accepts(given, 1 + len(variables))):
        variables = alone
    if timed:
        return in_order(name, given, variables)
    function = user_function(name, given, *variables)
    return composed(lambda *values: function(*map(np.asarray, values)), *variables.values())


@dataclass(frozen=True)
class _Timed:
    """A function of keywords, as one of t and some variables in order."""

    function: Function
    names: tuple[str, ...]

    def __call__(self, t: object, *values: object) -> Any:
        return self.function(t=t, **dict(zip(self.names, values, strict=True)))


class _Untimed(_Timed):
    steady = True

    def __call__(self, t: object, *values: object) -> Any:
        return self.function(**dict(zip(self.names, values, strict=True)))


def _named(name: str, function: Callable[..., object], choices: Sequence[str]) -> list[str]:
    """The variables that a function names. An argument that has a default may be something else."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # no signature is on record
        parameters = []
    found = []
    for parameter in parameters:
        takes_name = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if takes_name and (parameter.name in choices or parameter.default is parameter.empty):
            found.append(checks.choice(f"argument of {name}", parameter.name, choices))
    if not found:
        raise InputError(f"{name} names no factor. Give a number, or a function of some of: {', '.join(choices)}.")
    return found


def _by_state(name: str, given: Mapping[object, object], variables: Mapping[str, Role], chain: Chain | None) -> Role:
    """A role for each state of a chain. Its default state needs none, and is refused so that nothing is dropped."""
    if chain is None:
        raise InputError(f"{name} is a dict by state, but the model has no MarkovChain. Give a number or a function.")
    factor, states, ignored = chain
    if ignored is not None and ignored in given:
        raise InputError(f"{name} has a value for {ignored!r}, which is default. Leave it out: see recovery.")
    for key in given:
        checks.choice(f"state in {name}", key, states)
    if missing := [state for state in states if state not in given]:
        raise InputError(f"{name} lacks the state {missing[0]!r}. Give a value for each of: {', '.join(states)}.")
    roles = [by_name(f"{name}[{state!r}]", given[state], variables, None) for state in states]

    def chosen(number: Number, *values: Number) -> Array:
        return np.select([np.equal(number, k) for k in range(len(values))], values)

    return composed(chosen, reading(factor), *roles)
