"""Fitting the rate's volatility to swaptions, and how a derivative passes through that fit."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pdesolve.contracts.claim import Claim
from pdesolve.contracts.option import Option
from pdesolve.contracts.terms import terms_of
from pdesolve.contracts.worth import worth
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import bumped
from pdesolve.derivatives.moves import up_or_down
from pdesolve.derivatives.parameters import Parameter
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.model import FittedRate, Model, dynamics_of
from pdesolve.valuation.pricer import Pricer

M = TypeVar("M", bound=Model)

_HIGHEST_NORMAL_VOL, _LONGEST = 0.05, 100
_SCALES = 0.02, 50.0
"""The least and the most by which the volatility may be multiplied. At the least it adds next to nothing."""
_MOST_ROUNDS, _MOST_SWEEPS, _LOOSEST_TOL = 20, 12, 1e-6
_WORTH_A_WORD = 1e-5  # a miss of a tenth of a basis point
_STEP, _SLOPE_TOL, _SLOPE_ERROR = 1e-5, 1e-7, 1e-3
"""For the slopes of the quotes: the move, the tolerance whose grids it is made on, and their relative error there."""


class Swaption(NamedTuple):
    """European and at the money, on a swap with a yearly fixed leg."""

    expiry: float
    tenor: float
    vol: float

    def __str__(self) -> str:
        return f"{self.expiry:.4g} into {self.tenor:.4g} years"

    def contract(self, curve: Piecewise) -> tuple[Option, float]:
        """The receiver's, as a call on the fixed leg, and its value for a normal volatility of 1."""
        edges = self.expiry + np.append(np.arange(math.ceil(self.tenor - 1e-9)), self.tenor)
        zeros, years = np.exp(-curve.integral(edges)), np.diff(edges)
        annuity = float(years @ zeros[1:])
        coupons = zip(edges[1:].tolist(), (years * (zeros[0] - zeros[-1]) / annuity).tolist(), strict=True)
        leg = Claim(edges[-1], 1, payments=list(coupons))
        return Option(leg, self.expiry, strike=1), annuity * math.sqrt(self.expiry / (2 * math.pi))


@dataclass(frozen=True)
class _Riskless(Model):
    """The rate of a model, with no default."""

    model: Model

    def _dynamics(self, horizon: float) -> Dynamics:
        return dynamics_of(self.model, horizon).riskless()


def checked_swaptions(swaptions: object) -> list[Swaption]:
    """Swaptions from (expiry, tenor, normal volatility)."""
    found = []
    for i, item in enumerate(checks.listed("swaptions", swaptions)):
        quote = item.tolist() if isinstance(item, np.ndarray) else item
        if not isinstance(quote, tuple | list) or len(quote) != len(Swaption._fields):
            raise InputError(f"swaptions[{i}] must be (expiry, tenor, normal volatility), such as (2, 8, 0.0095).")
        name, hint = f"of swaptions[{i}]", "Write a normal volatility of 95 bp as 0.0095. A lognormal one is not taken."
        expiry = checks.number(f"the expiry {name}", quote[0], low=1 / 365, high=_LONGEST)
        tenor = checks.number(f"the tenor {name}", quote[1], low=1 / 365, high=_LONGEST)
        vol = checks.number(f"the volatility {name}", quote[2], low=1e-5, high=_HIGHEST_NORMAL_VOL, hint=hint)
        found.append(Swaption(expiry, tenor, vol))
    return found


def with_fitted_volatility(model: M, swaptions: Sequence[Swaption], tol: float, budget: float) -> M:
    """The model with a step in its rate's volatility up to each expiry, found one after another."""
    rate = model.rate
    if not isinstance(rate, FittedRate):
        raise InputError("swaptions need a random rate that is fitted to a curve. Give a process and discount.")
    tol = min(tol, _LOOSEST_TOL)
    expiries = sorted({swaption.expiry for swaption in swaptions})
    scales, misses = list[float](), dict[Swaption, float]()

    def rate_with(values: list[float]) -> FittedRate:
        return replace(rate, vol_scale=Piecewise(expiries[: len(values)], values))

    def fit_step(k: int) -> float:
        """The scale up to one expiry, with the others held. It notes the misses of that expiry's quotes."""
        own, tried = [swaption for swaption in swaptions if swaption.expiry == expiries[k]], dict[float, Array]()
        contracts, units = zip(*(swaption.contract(rate.discount) for swaption in own), strict=True)
        wanted, better = np.array([swaption.vol for swaption in own]), scales[: k + 1][-1] if scales else 1.0
        for _ in range(_MOST_ROUNDS):
            scale = better
            riskless = _Riskless(replace(model, rate=rate_with([*scales[:k], scale, *scales[k + 1 :]])))  # type: ignore[type-var]
            found = [Pricer.of(contract, riskless, tol / 2).refined(budget) for contract in contracts]
            tried[scale] = np.array([each.deliver(each.value[0]) for each in found]) / units
            settled = np.array([swaption.vol + misses.get(swaption, math.inf) for swaption in own])
            if len(tried) == 1 and np.abs((tried[scale] - settled) * units).max() <= tol / 2:
                return scale  # the other steps have not moved these quotes
            better, vols = _better_scale(tried, wanted)
            if better in tried or np.abs((vols - tried[scale]) * units).max() <= tol / 2:
                break
        misses.update(zip(own, (tried[scale] - wanted).tolist(), strict=True))
        return scale

    # Unless the rate is Gaussian, a swap's value at expiry depends on the volatility after it, so go round again.
    for _ in range(_MOST_SWEEPS):
        before = scales[1:]
        for k in range(len(expiries)):
            scales[k : k + 1] = [fit_step(k)]
        if scales[1:] == before:
            break
    fitted = rate_with(scales)
    checks.store(fitted, misses=tuple(misses[swaption] for swaption in swaptions))
    if abs(misses[worst := max(misses, key=lambda swaption: abs(misses[swaption]))]) > _WORTH_A_WORD:
        warnings.warn(
            f"No steps in the rate's volatility meet all the swaptions. The worst, {worst}, is missed by "
            f"{1e4 * misses[worst]:+.2f} bp. See the model's rate.misses. Another mean reversion may do better.",
            stacklevel=3,
        )
    return replace(model, rate=fitted)  # type: ignore[type-var]


def _better_scale(tried: dict[float, Array], wanted: Array) -> tuple[float, Array]:
    """The next scale to try, and the volatilities that it should give: their squares are about linear in its own."""
    from scipy.optimize import brentq

    (earlier, before), (scale, vols) = [(0.0, 0 * wanted), *tried.items()][-2:]
    slopes = (vols**2 - before**2) / (scale**2 - earlier**2)
    if not slopes.min() > 0:
        raise InputError("swaptions: the rate has no volatility to multiply. Give its process some.")

    def at(other: float) -> Array:
        return np.asarray(np.sqrt(np.maximum(vols**2 + slopes * (other**2 - scale**2), 1e-20)))

    def gradient(other: float) -> float:
        return float(slopes @ (1 - wanted / at(other)))

    low, high = _SCALES
    better = low if gradient(low) >= 0 else high if gradient(high) <= 0 else brentq(gradient, low, high, xtol=1e-14)
    return float(better), at(better)


class Refit:
    """How the steps of a fitted volatility move with the swaptions' quotes and with the other inputs.

    Step k makes Σ (v − q) ∂v/∂sₖ = 0 over the quotes q of its expiry, which is differentiated here.
    """

    def __init__(
        self, model: Model, swaptions: Sequence[Swaption], parameters: Sequence[Parameter], curve: Piecewise | None
    ) -> None:
        rate, own = model.rate, dynamics_of(model, 1.0)
        assert isinstance(rate, FittedRate)
        assert rate.vol_scale
        of_rate = {"rate", "rho", *own.needs(own.rate.whole)}
        moved: dict[str | float, tuple[Model, float]] = {
            p.name: up_or_down(p.moved, _STEP * p.size) for p in parameters if p.name.partition(".")[0] in of_rate
        }
        self.steps = [name for name in map(str, moved) if name.startswith("rate.vol_scale")]
        for i, t in enumerate(curve.times if curve else ()):
            step = _STEP / 10
            moved[t] = replace(model, rate=replace(rate, discount=bumped(rate.discount, i, step))), step  # type: ignore[type-var]
        self.inputs = [name for name in moved if name not in self.steps]
        """The parameters that move the rate, and the times of the curve's inputs."""
        order = [moved[name] for name in (*self.steps, *self.inputs)]
        slopes = np.array([_slopes(model, swaption, order) for swaption in swaptions])
        by_steps, self._by_inputs = slopes[:, : len(self.steps)], slopes[:, len(self.steps) :]
        quoted, expiries = np.array([s.vol for s in swaptions]), [s.expiry for s in swaptions]
        is_free = np.array(rate.vol_scale.values) > _SCALES[0]
        weights = (by_steps * np.equal.outer(expiries, rate.vol_scale.times)).T[is_free]
        self._ratios = quoted / (quoted + rate.misses)
        self._by_quotes = np.zeros(by_steps.T.shape)
        self._by_quotes[is_free] = np.linalg.solve(weights * self._ratios @ by_steps[:, is_free], weights)

    def of(self, by_steps: Array) -> tuple[Array, Array]:
        """From a value's derivatives in the steps: those in the quotes, and what the fit adds to those in `inputs`."""
        vegas = by_steps @ self._by_quotes
        return vegas, -(vegas * self._ratios) @ self._by_inputs

    def bounds(self, by_steps: Array, errors: Array) -> tuple[Array, Array]:
        """The errors of both. A quote that is missed adds a term that is left out, in proportion to its miss."""
        vegas = (errors + _SLOPE_ERROR * np.abs(by_steps)) @ np.abs(self._by_quotes)
        left_out = 2 * np.abs(by_steps @ self._by_quotes * (1 - self._ratios))
        return vegas, (vegas + left_out) @ np.abs(self._by_inputs)


def _slopes(model: Model, swaption: Swaption, moves: Sequence[tuple[Model, float]]) -> Array:
    """The derivative of a swaption's normal volatility along each move, all on one set of grids."""

    def contract(other: Model) -> tuple[Option, float]:
        assert isinstance(other.rate, FittedRate)
        return swaption.contract(other.rate.discount)

    pricer = Pricer.of(contract(model)[0], _Riskless(model), _SLOPE_TOL)
    estimate = pricer.refined()

    def vol(other: Model) -> float:
        option, unit = contract(other)
        dynamics = pricer.plan.adapted(dynamics_of(_Riskless(other), swaption.expiry + swaption.tenor))
        moved = pricer.valuing(worth(terms_of(option))).under(dynamics)
        return float(estimate.again(lambda mesh: np.array(moved.value(moved.plan.on(mesh))))) / unit

    own = vol(model)
    return np.array([(vol(other) - own) / step for other, step in moves])
