"""`monte_carlo`: a second opinion that uses no grid."""

import math
from dataclasses import dataclass

import numpy as np

from grids import Timeline
from pdesolve.contracts.amounts import Known
from pdesolve.contracts.terms import Contract, Fixing, Payment, Right, Terms, Value, terms_of
from pdesolve.contracts.worth import Worth, worth
from pdesolve.display.tables import Columns, Tabular
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.models.model import Model, dynamics_of
from pdesolve.simulation.sampling import sampled
from pdesolve.valuation.meaning import check_meaning


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    """A dirty `value`, and its standard `error`. That does not count the bias of the time steps."""

    value: float
    """The mean over the paths, in the units of the contract's face."""
    error: float
    """Its standard error."""
    paths: int
    """How many were simulated."""
    steps: int
    """The time steps on each."""

    def _columns(self) -> Columns:
        return {name: [value] for name, value in vars(self).items()}


def monte_carlo(contract: Contract, model: Model, paths: int, seed: int, *, steps: int | None = None) -> Simulation:
    """The value of a contract without early exercise, by simulating the factors and the time of default.

    It uses no grid. A fitted rate is fitted again on the paths themselves, in independent groups, and the error is
    then that between the groups. A floating index, a floor or cap, and the choice at an option's expiry come from a
    regression on up to 32,768 further paths. That leaves a bias of second order, which the error does not count. It
    lowers an option's value, by up to about 1e-4 of face at a barrier and 1e-5 under an intensity.

    Parameters
    ----------
    contract
        Any contract with no calls, puts or conversion, or an `Option` on one.
    model
        A credit model.
    paths
        How many to simulate. Memory does not grow with it.
    seed
        A whole number. The same seed gives the same result.
    steps
        The time steps in all: by default 100 a year, or more under fast mean reversion.

    Returns
    -------
    Simulation
        With the dirty `value` and its standard `error`, in the units of the contract's face, `paths` and `steps`.
        The error does not count the bias of the time steps.

    Raises
    ------
    InputError
        If the contract has a right of early exercise or no meaning under the model, or the paths explode.

    Examples
    --------
    >>> note = ps.Bond(2, coupon=ps.Floating(0.01, floor=0.05))
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0.02)
    >>> found = ps.monte_carlo(note, model, 10_000, 1, steps=20)
    >>> abs(found.value - ps.price(note, model).value) < 3 * found.error
    True
    """
    terms = terms_of(contract)
    paths, seed = (checks.whole("paths", paths, low=2, high=1e10), checks.whole("seed", seed, low=0, high=2**64))
    if any(isinstance(node, Right) for node in terms.walk()):
        raise InputError(
            "contract has calls, puts or conversion, and monte_carlo does not value early exercise. Use price."
        )
    if any(isinstance(node, Fixing) or (isinstance(node, Terms) and node.cycle) for node in terms.walk()):
        raise InputError(
            "monte_carlo values no perpetual, and nothing that reads a floater within a period. Use price."
        )
    value = worth(terms)
    dates = _dates(value)
    horizon = max(node.maturity for node in value.total.walk() if isinstance(node, Terms))
    dynamics = dynamics_of(model, horizon).dated(terms.today).searched(horizon)
    check_meaning(terms, dynamics)
    count = _count(dynamics, horizon, steps)
    timeline = Timeline.through(dynamics.begins, horizon, count, events=[0, *dates, *dynamics.breaks])
    try:
        mean, error = sampled(value, dynamics, timeline, paths, np.random.default_rng(seed))
    except FloatingPointError:
        raise InputError(
            "The paths explode, or none survives the lag. Check the model, or use more paths and steps."
        ) from None
    return Simulation(terms.face * mean, terms.face * error, paths, timeline.steps)


def _dates(value: Worth) -> list[float]:
    """The times at which a part of the contract pays, changes or ends."""
    dates: list[float] = []
    for node in value.total.walk():
        if isinstance(node, Terms):
            dates.append(node.maturity)
        elif isinstance(node, Payment | Known):
            dates += (node.times if isinstance(node, Payment) else node.starts).tolist()
        elif isinstance(node, Value) and node.until:
            dates += node.until.levels.tolist()
    return dates


def _count(dynamics: Dynamics, horizon: float, steps: object) -> int:
    """The number of steps. One that is long beside the time of mean reversion would be unstable."""
    span, rough = horizon - dynamics.begins, dynamics.roughly_fitted()
    reversion = max((_reversion(rough, factor, horizon / 2) for factor in dynamics.factors), default=0.0)
    if steps is None:
        steps = max(math.ceil(max(100, 5 * reversion) * span), 50)
    hint = "A step must be shorter than the time of mean reversion."
    checks.number("steps", checks.number("steps", steps), low=math.floor(reversion * span), hint=hint)
    return checks.whole("steps", steps, low=1, high=1e6)


def _reversion(dynamics: Dynamics, factor: Factor, t: float) -> float:
    """The rate, a year, at which a factor forgets its start."""
    if factor.switching:
        states = np.arange(float(len(factor.switching.states)))
        speeds = dynamics.along(factor.switching.speed.whole, factor.name)(t, states)
        return float(np.max(-speeds * factor.switching.matrix(states).diagonal()))
    x = np.clip(factor.x0 + max(abs(factor.x0), 0.01) * np.array([-0.01, 0.01]), *factor.bounds)
    drifts = dynamics.along(factor.drift, factor.name)(t, x) + np.zeros(2)
    return float(abs(drifts[1] - drifts[0]) / (x[1] - x[0]))
