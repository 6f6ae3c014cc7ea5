"""The closed form that fits a model, where there is one."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.contracts.amounts import Known
from pdesolve.contracts.recovery import FirmAssets, MarketValue
from pdesolve.contracts.terms import Contract, Payment, terms_of
from pdesolve.curves.piecewise import Piecewise, constant
from pdesolve.curves.ramps import Ramp
from pdesolve.exact import arguments
from pdesolve.exact.affine import affine, cir, two_factor_vasicek, vasicek
from pdesolve.exact.barrier import black_cox, duffie_lando
from pdesolve.exact.laplace import Passage, exponential_jumps
from pdesolve.inputs.errors import InputError
from pdesolve.models.barrier import log_ratio
from pdesolve.models.duffie_lando import DuffieLandoModel
from pdesolve.models.first_passage import FirstPassageModel
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.jumps import ExponentialJumps, active
from pdesolve.models.model import FittedIntensity, FittedRate, Model, checked_model, unfitted
from pdesolve.models.processes import CIR, FirmValue, Vasicek, compensator
from pdesolve.models.random_barrier import RandomBarrierModel


class NoClosedForm(InputError):
    """No formula is known for what was asked."""

    def __init__(self, what: str) -> None:
        super().__init__(f"There is no closed form for {what}. Use pdesolve.price or pdesolve.survival.")


def survival(model: Model, times: ArrayLike) -> Any:
    """The probability of no default, from the closed form that fits a model.

    Parameters
    ----------
    model
        A credit model.
    times
        Years from now: a number or an array.

    Returns
    -------
    float or ndarray
        Of the shape of `times`.

    Raises
    ------
    InputError
        If there is no closed form.

    Examples
    --------
    >>> model = ps.IntensityModel(0.04, ps.CIR(0.02, 0.5, 0.03, 0.1))
    >>> ps.exact.survival(model, [5]).round(4)
    array([0.8777])
    """
    checked_model(model)
    return np.vectorize(lambda t: _survival(model, t), otypes=[float])(arguments.times(times))[()]


def price(contract: Contract, model: Model) -> float:
    """The value of a contract, from the closed form that fits a model.

    Parameters
    ----------
    contract
        A contract with no rights.
    model
        A credit model.

    Returns
    -------
    float
        The dirty value, in the units of the contract's face.

    Raises
    ------
    InputError
        If there is no closed form.

    Examples
    --------
    >>> model = ps.IntensityModel(0.04, ps.CIR(0.02, 0.5, 0.03, 0.1))
    >>> round(ps.exact.price(ps.Bond(5), model), 4)
    0.7186
    """
    terms = terms_of(contract)
    checked_model(model)
    if not terms.is_straight:
        raise NoClosedForm("calls, puts, floating coupons or a payoff function")
    if isinstance(terms.recovery, FirmAssets if isinstance(model, IntensityModel) else MarketValue):
        raise NoClosedForm(f"{terms.recovery} under this model")
    assert isinstance(terms.loss, float)
    value = 0.0
    for item in terms.items:
        amount = item.amount
        assert isinstance(amount, Known)
        if isinstance(item, Payment):
            share = 1.0 if item.certain else terms.riskless_share
            for t, paid in zip(item.times.tolist(), amount(item.times).tolist(), strict=True):
                kept = 1 - _shortfall(model, t) if isinstance(terms.recovery, FirmAssets) else share
                value += paid * (kept * _expected(model.rate, 1, t) + (1 - share) * _risky(model, terms.loss, t))
        else:
            ends = np.append(amount.starts[1:], terms.maturity)
            pieces = np.column_stack([amount.starts, ends, *amount.on(amount.starts)]).tolist()
            value += sum(_at_default(model, Ramp(*piece)) for piece in pieces)
    return terms.face * float(value)


def _expected(factor: Any, weight: float, t: float) -> float:
    """E exp(−weight ∫ factor) to t."""
    if isinstance(factor, FittedRate):
        return _expected(factor.discount, weight, t)
    if isinstance(factor, FittedIntensity) and set(factor.scale.values) == {1}:
        return _expected(factor.shift, weight, t) * _expected(factor.process, weight, t)
    if isinstance(factor, float | Piecewise):
        return math.exp(-weight * (factor * t if isinstance(factor, float) else factor.integral(t)))
    if isinstance(factor, Vasicek):
        return float(vasicek(*_scaled(factor, weight), t))
    if isinstance(factor, CIR) and not factor.jumps:
        return float(cir(*_scaled(factor, weight)[:3], math.sqrt(weight) * _scaled(factor, 1)[3], t))
    if isinstance(factor, CIR) and isinstance(factor.jumps, ExponentialJumps):
        level, slope, variance = factor.kappa * factor.theta, -factor.kappa, _scaled(factor, 1)[3] ** 2
        return affine(factor.x0, level, slope, 0, t, variances=variance, weights=weight, jumps=[factor.jumps])
    raise NoClosedForm(f"a {type(unfitted(factor)).__name__}")


def _scaled(process: Vasicek | CIR, weight: float) -> tuple[float, float, float, float]:
    if isinstance(process.sigma, Piecewise):
        raise NoClosedForm("a sigma that varies")
    return weight * process.x0, process.kappa, weight * process.theta, weight * process.sigma


def _risky(model: Model, loss: float, t: float) -> float:
    """The value of 1 at t, where `loss` of the intensity discounts."""
    if not isinstance(model, IntensityModel):
        return _expected(model.rate, 1, t) * _survival(model, t)
    independent = _expected(model.rate, 1, t) * _expected(model.intensity, loss, t)
    rate, intensity = unfitted(model.rate), unfitted(model.intensity)
    if not model.rho or isinstance(rate, float | Piecewise) or isinstance(intensity, float | Piecewise):
        return independent
    if not (isinstance(rate, Vasicek) and isinstance(intensity, Vasicek)) or getattr(model.rate, "vol_scale", None):
        raise NoClosedForm("correlated factors, unless both are Vasicek")
    joint, apart = (two_factor_vasicek(_scaled(rate, 1), _scaled(intensity, loss), rho, t) for rho in (model.rho, 0))
    return independent * float(joint / apart)


def _survival(model: Model, t: float) -> float:
    if isinstance(model, IntensityModel):
        return _expected(model.intensity, 1, t)
    if not isinstance(model, FirstPassageModel | DuffieLandoModel) or active(getattr(model.firm, "jumps", None)):
        return _passage(model, t)[0].survival
    if isinstance(model, DuffieLandoModel) and model.lag:
        z, mu, sigma = _brownian(model)
        y = z + math.log((model.signal or model.firm.x0) / model.firm.x0)
        if model.noise == 0:
            return float(black_cox(y, mu, sigma, t))
        return duffie_lando(z, mu, sigma, model.lag, t, y=y, noise=model.noise or math.inf)
    firm, barrier = model.firm, model.barrier
    stepped = isinstance(firm, FirmValue) and model.rate == firm.payout and firm.sigma
    if isinstance(stepped, Piecewise) and isinstance(barrier, float) and barrier:  # AT1P
        variance = Piecewise(stepped.times, np.square(stepped.values)).integral(t)
        return float(black_cox(log_ratio(firm.x0, barrier), -variance / 2, math.sqrt(variance), 1))
    return float(black_cox(*_brownian(model), t))


def _brownian(model: FirstPassageModel | DuffieLandoModel) -> tuple[float, float, float]:
    """The start, drift and volatility of ln(firm / barrier)."""
    match model.firm, model.barrier, model.rate:
        case FirmValue(x0=x0, sigma=float(sigma), payout=payout, jumps=jumps), float(barrier), float(rate):
            if not barrier:
                raise NoClosedForm("a barrier of 0")
            return log_ratio(x0, barrier), rate - payout - sigma**2 / 2 - compensator(jumps), sigma
    raise NoClosedForm("a barrier model whose coefficients vary")


def _passage(model: Model, t: float) -> tuple[Passage, ExponentialJumps]:
    if isinstance(model, RandomBarrierModel) and isinstance(model.jumps, ExponentialJumps):
        return exponential_jumps(model.distance, model.drift, 0, model.jumps, t, unseen=True), model.jumps
    if isinstance(model, FirstPassageModel) and isinstance(
        jumps := getattr(model.firm, "jumps", None), ExponentialJumps
    ):
        return exponential_jumps(*_brownian(model), jumps, t), jumps
    raise NoClosedForm("this model")


def _shortfall(model: Any, t: float) -> float:
    """The expected 1 − firm / barrier at a default by t."""
    if isinstance(model, FirstPassageModel) and (z := _brownian(model)[0]) <= 0:
        return -math.expm1(z)
    if not active(getattr(getattr(model, "firm", model), "jumps", None)):
        return 0.0
    passage, jumps = _passage(model, t)
    return passage.by_jump * jumps.down_mean / (1 + jumps.down_mean)


def _at_default(model: Model, ramp: Ramp) -> float:
    """−∫ Q P dS over a ramp, by parts, for a rate that is not random."""
    from scipy.integrate import quad

    if not isinstance(model.rate, float | Piecewise):
        raise NoClosedForm("a payment at default under a random rate")
    rate = constant(model.rate) if isinstance(model.rate, float) else model.rate
    start, end, amount, slope = ramp

    def paid(t: float) -> float:
        return (amount + slope * (t - start)) * _expected(rate, 1, t)

    def integrand(t: float) -> float:
        return float(slope * _expected(rate, 1, t) - rate(t) * paid(t)) * _survival(model, t)

    hazard = getattr(model, "intensity", None)
    breaks = [*rate.breaks, *getattr(getattr(hazard, "shift", hazard), "breaks", ())]
    edges = sorted({start, end, *(t for t in (*breaks, 1e-6, 1e-4, 1e-2) if start < t < end)})
    area = sum(quad(integrand, a, b, epsabs=1e-12, epsrel=1e-12, limit=200)[0] for a, b in pairwise(edges))
    return float(paid(start) * (_survival(model, start) if start else 1) - paid(end) * _survival(model, end) + area)
