"""`fit` and `bootstrap`: shifts that reprice the market."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Literal, TypeVar

import numpy as np

from pdesolve.analysis.swaptions import checked_swaptions, with_fitted_volatility
from pdesolve.contracts.terms import Contract
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import HazardCurve, as_curve
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import Rate
from pdesolve.forward.induction import Induction, by_sums
from pdesolve.forward.quotes import Quote, checked_quotes
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedIntensity, FittedRate, Model, checked_model, dynamics_of, unfitted
from pdesolve.refinement.refine import BUDGET, checked_limits
from pdesolve.valuation.meaning import check_meaning, is_straight

M = TypeVar("M", bound=Model)

_SAME_MATURITY = 1e-6  # years: half a minute
_BOOTSTRAP_TOL = 1e-10


def fit(
    model: M,
    *,
    discount: Piecewise | float | None = None,
    quotes: Iterable[tuple[Contract, float]] = (),
    swaptions: Iterable[tuple[float, float, float]] = (),
    tol: float = 1e-7,
    budget: float = BUDGET,
    rate_by: Literal["shift", "scale"] | None = None,
) -> M:
    """A model, changed by functions of time so that it reprices a riskless curve and some credit quotes.

    The intensity gets a shift that is constant between the quotes' maturities: added, or multiplied if the intensity is
    lognormal or a function of a share, so that it stays positive. A rate or an intensity that is not random is
    replaced by a curve. Where default comes through a chain, its speed is multiplied in place of the intensity.

    Parameters
    ----------
    model
        A credit model. A structural one can be fitted to `discount` only.
    discount
        The riskless curve, or a flat rate a year.
    quotes
        (contract, dirty value) pairs, of contracts with known payments. A CDS at par has the value 0.
    swaptions
        (expiry, tenor, normal volatility) of European swaptions at the money, with a yearly fixed leg. The rate's
        volatility is multiplied by a step up to each expiry. That meets one quote for an expiry, and several by least
        squares. The result's `rate.misses` has each quote's miss.
    tol
        Each quote is repriced within this, for a unit of face.
    budget
        The most work to do, in node-steps.
    rate_by
        "shift" adds to a random rate, which makes Vasicek Hull-White. "scale" multiplies it, which gives the market's
        Black-Karasinski. None keeps the way of a rate that is fitted already, and else shifts, with a warning if the
        rate is lognormal.

    Returns
    -------
    Model
        Of the same class.

    Raises
    ------
    InputError
        If there is nothing to fit to, or no intensity meets a quote. The message gives the range that one would.
    ToleranceError
        If `tol` is out of reach. Its `best` is the best model.

    Examples
    --------
    >>> model = ps.IntensityModel(ps.Vasicek(0.04, 0.1, 0.04, 0.01), ps.CIR(0.005, 0.3, 0.01, 0.05), rho=-0.3)
    >>> fitted = ps.fit(model, discount=0.045, quotes=[(ps.CDS(5, 0.012), 0)])
    >>> round(ps.par_spread(ps.CDS(5, 0.012), fitted), 6)
    0.012
    """
    checked_model(model)
    tol, budget = checked_limits(tol, budget)
    found = sorted(checked_quotes(quotes), key=lambda quote: quote.terms.maturity)
    if rate_by is not None:
        checks.choice("rate_by", rate_by, ("shift", "scale"))
        if discount is None:
            raise InputError("rate_by says how to fit the rate to discount, which is not given.")
    options = checked_swaptions(swaptions)
    if discount is None and not (found or options):
        raise InputError("There is nothing to fit to: give discount, quotes or swaptions.")
    if discount is not None:
        model = replace(model, rate=_fitted_rate(model, as_curve("discount", discount), rate_by))  # type: ignore[type-var]
    if options:
        model = with_fitted_volatility(model, options, tol, budget)
    if not found:
        return model
    if model._credit is None:
        raise InputError("quotes: a structural model has no intensity to shift. Use calibrate for its parameters.")
    return _fit_intensity(model, found, tol, budget)


def bootstrap(quotes: Iterable[tuple[Contract, float]], discount: Piecewise | float) -> HazardCurve:
    """The hazard curve, constant between maturities, that reprices some quotes.

    Parameters
    ----------
    quotes
        (contract, dirty value) pairs. A CDS at par is (CDS(5, spread=0.018), 0). A risky zero rate y is
        (Bond(T), exp(-y * T)).
    discount
        The riskless curve, or a flat rate a year.

    Returns
    -------
    HazardCurve

    Raises
    ------
    InputError
        If a quote needs a negative hazard, or no hazard meets it. The message gives the range that one would.

    Examples
    --------
    >>> curve = ps.bootstrap([(ps.CDS(1, 0.006), 0), (ps.CDS(5, 0.012), 0)], 0.0)
    >>> round(curve.hazards[0], 8)
    0.01
    """
    found = sorted(checked_quotes(quotes), key=lambda quote: quote.terms.maturity)
    if not found:
        raise InputError("quotes is empty: give at least one (contract, value).")
    curve = _fit_intensity(IntensityModel(as_curve("discount", discount), 0), found, _BOOTSTRAP_TOL, BUDGET).intensity
    assert isinstance(curve, HazardCurve)
    return curve


def _fitted_rate(model: Model, curve: Piecewise, by: Literal["shift", "scale"] | None) -> Piecewise | FittedRate:
    dynamics = dynamics_of(model, 1.0)
    if not dynamics.rate.reads:
        return curve
    if by is None and isinstance(model.rate, FittedRate):
        by = model.rate.by
    if by is None and dynamics.is_lognormal(dynamics.rate):
        warnings.warn(
            "The rate is lognormal, and fit adds a shift to it, so prices depend on its x0 and theta. The market's "
            'Black-Karasinski is rate_by="scale". Say rate_by="shift" to keep this.',
            stacklevel=3,
        )
    process = unfitted(model.rate)
    assert not isinstance(process, float | Piecewise)
    return FittedRate(process, curve, by=by or "shift", vol_scale=getattr(model.rate, "vol_scale", None))


def _fit_intensity(model: M, quotes: list[Quote], tol: float, budget: float) -> M:
    maturities, today = np.array([quote.terms.maturity for quote in quotes]), quotes[0].terms.today
    base = unfitted(model._credit)
    dynamics = dynamics_of(model._with_credit(base), maturities[-1]).dated(today)
    assert dynamics.credit
    is_random = dynamics.migration is not None or bool(dynamics.credit.reads)
    _check(quotes, dynamics := (dynamics if is_random else replace(dynamics, intensity=Rate())).essential())
    if dynamics.is_known and (hazards := by_sums(dynamics, quotes)) is not None:
        return model._with_hazards(HazardCurve(maturities, hazards))
    induction = Induction(dynamics, quotes, tol)
    estimate = induction.refined(tol, budget)
    shifts = estimate.value / induction.weights
    if induction.scales:
        return estimate.deliver(model._with_credit(FittedIntensity(base, scale=Piecewise(maturities, np.exp(shifts)))))
    if is_random:
        _warn_if_negative(induction.plan, maturities, shifts, tol)
        return estimate.deliver(model._with_credit(FittedIntensity(base, shift=Piecewise(maturities, shifts))))
    if (negative := estimate.value < -estimate.error).any():
        induction.induced(with_fitted_rate(induction.plan.on(estimate.finest)), refuse=int(negative.argmax()))
    return estimate.deliver(model._with_hazards(HazardCurve(maturities, np.maximum(shifts, 0))))


def _warn_if_negative(plan: Plan, maturities: Array, shifts: Array, tol: float) -> None:
    """Warn if a shift takes below zero an intensity that was nowhere so."""
    dynamics = plan.dynamics.roughly_fitted()
    assert dynamics.intensity
    floor = float(np.min(dynamics.on_nodes(dynamics.intensity.whole)(0.0, *plan.mesh.grid.coordinates)))
    read = [factor for factor in dynamics.factors if factor.name in dynamics.intensity.reads]
    if floor >= 0 and all(factor.bounds[0] > -np.inf for factor in read) and (lowest := floor + shifts.min()) < -tol:
        warnings.warn(
            f"The fitted shift lets the intensity fall to {lowest:.3g} before {maturities[shifts.argmin()]:.3g} "
            "years. Lower the process's x0 and theta, or use a lognormal one, to keep it above zero.",
            stacklevel=4,
        )


def _check(quotes: list[Quote], dynamics: Dynamics) -> None:
    for quote in quotes:
        check_meaning(quote.terms, dynamics)
        if quote.terms.cycle:
            raise InputError(f"quotes[{quote.index}] is a perpetual, so it cannot set a shift. Use calibrate.")
        if not is_straight(quote.terms, dynamics):
            raise InputError(
                f"{quote} has options, floating coupons or a payoff function, so it cannot set a shift. Use calibrate."
            )
    for earlier, quote in pairwise(quotes):
        if quote.terms.maturity - earlier.terms.maturity < _SAME_MATURITY:
            raise InputError(f"{earlier} and {quote} have one maturity, so one shift cannot fit both. Keep one.")
