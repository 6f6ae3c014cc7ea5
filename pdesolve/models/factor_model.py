"""Any factors, in any role."""

import keyword
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from grids.grid import MOST_VARIABLES
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import HazardCurve
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, Switching
from pdesolve.dynamics.roles import INTENSITY, ONE, SHORT_RATE, Rate, Role, reading
from pdesolve.dynamics.variables import RATES, Chain, by_name
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import checked_function
from pdesolve.models.barrier import Barrier, checked_barrier, distance_of, without_barrier
from pdesolve.models.chain import MarkovChain
from pdesolve.models.correlations import Rho, checked_rho, pairs_of
from pdesolve.models.equity import Stock
from pdesolve.models.model import (
    GivenIntensity,
    GivenRate,
    Model,
    checked_intensity,
    checked_rate,
    factor_of,
    is_function,
    rate_of,
    target_of,
    unfitted,
)
from pdesolve.models.processes import FirmValue, Process, Reading

Given = Process | FirmValue | Stock | MarkovChain


@dataclass(frozen=True)
class FactorModel(Model):
    """Up to four named processes and a Markov chain, with a rate and an intensity that are functions of them.

    A function of the state takes the arguments that it names: `t`, a factor, and `r` and `p` for the rate and the
    intensity, unless a factor has that name. Text does the same. With a chain, a dict by state may stand in its place.

    Parameters
    ----------
    factors
        A dict from names to processes, and to one `MarkovChain` at most. A `CoupledDiffusion` has functions of the
        state. A `FirmValue` grows at the model's rate, and so does a `Stock`, which is worthless after default.
    rate, intensity
        The short rate and the intensity, a year: numbers, curves or functions of the state.
    barriers
        A dict from a factor to the level, a number or a function of t, at which its fall is a default. The first
        default counts: at any barrier, by the intensity, or through the chain.
    rho
        A correlation for two processes, or a dict by pairs of names.

    Raises
    ------
    InputError
        If a function names something that is no factor, the correlations cannot hold together, a factor starts at or
        below its barrier, or there are more than four processes.

    Examples
    --------
    >>> rate, level = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.Vasicek(0.15, 0.2, 0.17, 0.05)
    >>> model = ps.FactorModel(dict(r=rate, x=level), rate="r", intensity=lambda x: x**2, rho=-0.3)
    >>> round(ps.price(ps.Bond(5), model).value, 5)
    0.69963
    """

    factors: Mapping[str, Given]
    rate: GivenRate
    _: KW_ONLY
    intensity: GivenIntensity = 0
    barriers: Mapping[str, Barrier] | None = None
    rho: Rho = 0

    def __post_init__(self) -> None:
        factors = _checked_factors(self.factors)
        checks.store(self, factors=factors)
        checks.store(
            self,
            rate=_checked_role("rate", self.rate, checked_rate),
            intensity=_checked_role("intensity", self.intensity, checked_intensity),
            barriers=None if self.barriers is None else _checked_barriers(self.barriers, factors),
            rho=checked_rho(self.rho, list(factors), self._correlated),
        )
        self._dynamics(1.0)  # refuses a function that names something else

    def _dynamics(self, horizon: float) -> Dynamics:
        built: dict[str, Factor] = {}
        variables = RATES | {name: self._variable(name, built) for name in self.factors}

        def read(label: str, given: object) -> Role:
            return by_name(label, given, variables, self._chain)

        for name, given in sorted(self.factors.items(), key=lambda item: not isinstance(item[1], MarkovChain)):
            built[name] = self._factor(name, given, read, horizon)
        rate, intensity = rate_of("rate", self.rate, read), rate_of("intensity", self.intensity, read)
        speeds = [factor.switching.speed for factor in built.values() if factor.switching]
        if rate.reads & {SHORT_RATE, INTENSITY} or any(INTENSITY in each.reads for each in (intensity, *speeds)):
            raise InputError(
                "rate names r or p, or the intensity or a speed names p, and no factor has that name: each would "
                f"define itself. Use the names of the factors: {', '.join(self.factors)}."
            )
        rho = pairs_of(self.rho, self._correlated, {})
        dynamics = Dynamics(tuple(built.values()), rate, intensity, variables, rho, target_of(self.rate), by_name=True)
        for speed in speeds:
            checks.number("The chain's speed today", dynamics.today(speed.whole), low=0)
        return dynamics

    def _variable(self, name: str, built: Mapping[str, Factor]) -> Role:
        """A factor as a user sees it. On the grid, a firm is its distance from a barrier."""
        barrier = (self.barriers or {}).get(name)
        if barrier is None and not isinstance(self.factors[name], FirmValue):
            return reading(name)
        return Role(lambda t, state: built[name].firm.value(t, state), frozenset([name]), not callable(barrier))  # type: ignore[union-attr]

    def _factor(self, name: str, given: Given, read: Reading, horizon: float) -> Factor:
        barrier = (self.barriers or {}).get(name)
        if isinstance(given, MarkovChain):
            return _switching(name, given, read)
        if isinstance(given, Stock):
            return given._factor(name, 1.0)
        if barrier is None:
            return (
                without_barrier(given, horizon, name) if isinstance(given, FirmValue) else factor_of(given, name, read)
            )
        distance = distance_of(given, barrier, (0.0, horizon), name, read)
        if distance.x0 == 0:
            raise InputError(f"{name} starts at {given.x0:g}, at or below its barrier, so it is in default already.")
        return distance

    @property
    def _correlated(self) -> list[str]:
        return [name for name, given in self.factors.items() if not isinstance(given, MarkovChain)]

    @property
    def _chain(self) -> Chain | None:
        for name, given in self.factors.items():
            if isinstance(given, MarkovChain):
                return Chain(name, tuple(state for state in given.states if state != given.default), given.default)
        return None

    @property
    def _migrating(self) -> str | None:
        """The name of the chain, if default can come through it."""
        return self._chain.name if self._chain and self._chain.default is not None else None

    @property
    def _credit(self) -> Any:
        return self.factors[self._migrating].speed if self._migrating else self.intensity  # type: ignore[union-attr]

    def _with_credit(self, credit: Any) -> "FactorModel":
        if not self._migrating:
            return replace(self, intensity=credit)
        if isinstance(base := unfitted(credit), int | float) and base is not credit:
            credit = Piecewise(credit.scale.times, base * np.array(credit.scale.values))
        chain = self.factors[self._migrating]
        assert isinstance(chain, MarkovChain)
        return replace(self, factors={**self.factors, self._migrating: chain._at_speed(credit)})

    def _with_hazards(self, curve: HazardCurve) -> "FactorModel":
        return replace(self, intensity=curve)


def _switching(name: str, chain: MarkovChain, read: Reading) -> Factor:
    """A chain as a factor whose nodes are its states, but for default. The rates of entering that are its exits."""
    alive = [k for k, state in enumerate(chain.states) if state != chain.default]
    generator, states = np.array(chain.generator)[alive], tuple(chain.states[k] for k in alive)
    rates = generator[:, alive] - np.diag(generator[:, alive].sum(axis=1))
    exits = None if chain.default is None else generator[:, chain.states.index(chain.default)]
    given = rate_of(f"The {name}'s speed", unfitted(chain.speed), read)
    speed = Rate(given.whole, scale=getattr(chain.speed, "scale", ONE))
    switching = Switching(speed, lambda _: rates, states, exits, chain.default)
    return Factor(name, float(states.index(chain.x0)), bounds=(0, len(states) - 1), switching=switching)


def _checked_factors(given: object) -> dict[str, Given]:
    wanted = "a dict from names to processes, such as dict(x=Vasicek(0.04, 0.2, 0.05, 0.01))"
    factors = dict(checks.instance("factors", given, Mapping, wanted))
    for name, process in factors.items():
        if (
            not (isinstance(name, str) and name.isidentifier())
            or keyword.iskeyword(name)
            or name.lower() in ("t", "order")
        ):
            raise InputError(
                f"A factor is named {checks.show(name)}. Use a name that an argument can have, other than t."
            )
        if not isinstance(process, Process | FirmValue | Stock | MarkovChain):
            raise InputError(f"factors[{name!r}] must be a process or a MarkovChain, not {checks.show(process)}.")
    chains = sum(isinstance(process, MarkovChain) for process in factors.values())
    if len({name.lower() for name in factors}) < len(factors):
        raise InputError("Two factors have names that differ only in case, which text cannot tell apart. Rename one.")
    if chains > 1:
        raise InputError("factors has more than one MarkovChain. Make one chain of the pairs of their states.")
    if len(factors) - chains > MOST_VARIABLES:
        raise InputError(
            f"factors has {len(factors) - chains} processes, but a grid has room for four: {list(factors)[-1]!r} is "
            "one too many. Merge two that only appear as a sum, or make one a curve."
        )
    return factors


def _checked_role(name: str, given: Any, check: Any) -> Any:
    if isinstance(unfitted(given), Process):
        raise InputError(f"{name} is a process. Put it among the factors, and give its name here, as in {name}='x'.")
    if is_function(unfitted(given)):
        checked_function(name, unfitted(given))
        return dict(given) if isinstance(given, Mapping) else given
    return check(given)


def _checked_barriers(given: object, factors: Mapping[str, Given]) -> dict[str, Barrier]:
    found = {}
    for name, level in checks.instance("barriers", given, Mapping, "a dict from a factor's name to a level").items():
        process = factors[checks.choice("factor in barriers", name, factors)]
        if isinstance(process, MarkovChain | Stock):
            raise InputError(f"barriers has {name!r}, a {type(process).__name__}. Use a FirmValue or a process.")
        try:
            barrier = checked_barrier(process, level)
            if callable(level) and not isinstance(level, Piecewise) and set(_argument_names(level)) & set(factors):
                raise InputError(f"barriers[{name!r}] names a factor.")
        except InputError as error:
            raise InputError(
                f"barriers[{name!r}]: {error} A barrier can move with t alone. If it should move with another factor, "
                "make their ratio a factor, with a barrier at 1."
            ) from None
        if not (isinstance(process, FirmValue) and barrier == 0):
            found[name] = barrier
    return found


def _argument_names(function: object) -> tuple[str, ...]:
    code = getattr(function, "__code__", None)
    return code.co_varnames[: code.co_argcount] if code else ()
