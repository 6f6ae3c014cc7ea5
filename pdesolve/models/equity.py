"""A share that jumps at default."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from pdesolve.curves.rates import HazardCurve
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import INTENSITY, SHORT_RATE, Role, composed, fixed, reading
from pdesolve.dynamics.variables import RATES, in_order
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import accepts, user_function
from pdesolve.models.correlations import Rho, checked_rho, pairs_of
from pdesolve.models.intensity import beside_coupled_rate
from pdesolve.models.model import (
    GivenIntensity,
    GivenRate,
    Model,
    checked_intensity,
    checked_rate,
    is_function,
    own_factors,
    rate_of,
    target_of,
    unfitted,
)
from pdesolve.models.processes import CoupledDiffusion, Process, UserCoefficient

_FACTORS = {"s": "stock", "r": "rate", "p": "intensity"}
_TRIAL_PRICES = np.geomspace(0.01, 100, 17)
"""Where functions of a share are tried, in units of its price now."""


@dataclass(frozen=True)
class Stock:
    """A share, for an `EquityModel`. If it reaches 0 it stays there.

    Parameters
    ----------
    x0
        Its price now.
    sigma
        Its volatility, for a year: a number, a `Piecewise`, or a function of (t, s).
    dividend
        A yield a year.
    dividends
        A list of (time, cash). Each lowers the price by its amount, to no less than 0, once all else is done on that
        day. A time is in years, or a date if the contract has dates. Dates that have passed are left out.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> ps.Stock(50, 0.25, dividends=[(0.5, 1)]).dividends
    ((0.5, 1.0),)
    """

    x0: float
    sigma: UserCoefficient
    _: KW_ONLY
    dividend: float = 0.0
    dividends: Sequence[tuple[float | dt.date | str, float]] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.sigma, str) or callable(self.sigma)):
            checks.number("sigma", self.sigma, low=0, high=5, hint="Write 25% as 0.25.")
        dividends = [
            _dividend(f"dividends[{i}]", pair) for i, pair in enumerate(checks.listed("dividends", self.dividends))
        ]
        checks.store(
            self,
            x0=checks.positive("x0", self.x0),
            sigma=user_function("sigma", self.sigma, "t", "s").function,
            dividend=checks.number("dividend", self.dividend, low=-1, high=1, hint="Write 2% as 0.02."),
            dividends=tuple(sorted(dividends, key=lambda pair: (isinstance(pair[0], dt.date), pair))),
        )

    def _factor(self, name: str, drop: float) -> Factor:
        """The share as a factor, if it loses `drop` of its price at default."""
        share, lost = reading(name), composed(np.multiply, fixed(drop), reading(INTENSITY)) if drop else fixed(0.0)
        sigma = in_order("The stock's sigma", self.sigma, {"s": share}, self.x0 * _TRIAL_PRICES)
        drift = composed(lambda s, r, jump: s * (r + jump - self.dividend), share, reading(SHORT_RATE), lost)
        vol, dividends = composed(np.multiply, share, sigma), tuple(self.dividends)
        return Factor(name, self.x0, drift, vol, (0, math.inf), is_price=True, dividends=dividends)  # type: ignore[arg-type]


@dataclass(frozen=True)
class EquityModel(Model):
    """Before default dS / S = (r − q + drop · p) dt + σ dW. At default S becomes (1 − drop) S.

    Parameters
    ----------
    stock
        The share.
    intensity
        The intensity p, a year: a number, a curve, a function of t or of (t, s), or a process.
    rate
        The short rate r, a year: a number, a curve, a function of t or a process.
    drop
        The share of its price that the share loses at default.
    rho
        The correlation of the share with the process, if there is one. For two, a dict by pairs of "s", "r" and "p".

    Raises
    ------
    InputError
        If an argument is out of range, or the correlations cannot hold together.

    Examples
    --------
    Andersen and Buffum's intensity, which rises as the share falls:

    >>> model = ps.EquityModel(ps.Stock(50, 0.3), lambda t, s: 0.02 * (50 / s) ** 1.2, 0.04)
    >>> ps.survival(model, [5]).probability.round(4)
    array([0.8967])
    """

    stock: Stock
    intensity: GivenIntensity
    rate: GivenRate
    _: KW_ONLY
    drop: float = 1.0
    rho: Rho = 0.0

    def __post_init__(self) -> None:
        checks.instance("stock", self.stock, Stock, "a Stock")
        if self._of_share:
            user_function("intensity", unfitted(self.intensity), "t", "s")
        checks.store(
            self,
            intensity=self.intensity if self._of_share else checked_intensity(self.intensity),
            rate=checked_rate(self.rate),
            drop=checks.share("drop", self.drop),
            rho=checked_rho(self.rho, list(_FACTORS), self._correlated),
        )
        if self._of_share and isinstance(unfitted(self.rate), CoupledDiffusion):
            raise InputError("rate reads the intensity, which is a function of the share here. Use a Diffusion.")
        self._dynamics(1.0)  # refuses a coupled process that takes other variables

    @property
    def _of_share(self) -> bool:
        """Whether the intensity is a function of the share price."""
        base = unfitted(self.intensity)
        return is_function(base) and not (callable(base) and accepts(base, 1) and not accepts(base, 2))

    @property
    def _correlated(self) -> list[str]:
        """The symbols of the factors."""
        given = {"r": self.rate, "p": self.intensity}
        return ["s", *(symbol for symbol, value in given.items() if isinstance(unfitted(value), Process))]

    def _dynamics(self, horizon: float) -> Dynamics:
        share, rho = self.stock._factor("stock", self.drop), pairs_of(self.rho, self._correlated, _FACTORS)

        def of_share(name: str, given: object) -> Role:
            return in_order(name, given, {"s": reading("stock")}, share.x0 * _TRIAL_PRICES)

        intensity = rate_of("intensity", self.intensity, of_share if self._of_share else None)
        by_name = {factor.name: factor for factor in (*own_factors(self.rate, self.intensity), share)}
        factors = tuple(by_name[name] for name in ("rate", "stock", "intensity") if name in by_name)
        variables: Mapping[str, Role] = {"s": reading("stock"), **RATES}
        rate, target = rate_of("rate", self.rate), target_of(self.rate)
        return Dynamics(factors, rate, intensity, variables, rho, target, kept_at_default=1 - self.drop)

    def _with_hazards(self, curve: HazardCurve) -> "EquityModel":
        return self._with_credit(beside_coupled_rate(self.rate, self.intensity, curve))


def _dividend(name: str, pair: object) -> tuple[float | dt.date, float]:
    time, cash = checks.pair(name, pair, "(time, cash)")
    is_date = isinstance(time, str | dt.date | np.datetime64)
    when = checks.date(f"the time of {name}", time) if is_date else checks.years(f"the time of {name}", time)
    return when, checks.number(f"the cash of {name}", cash, low=0)
