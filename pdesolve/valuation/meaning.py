"""Refusing a contract that has no meaning under a model."""

import numpy as np

from pdesolve.contracts.amounts import Node, OfState, leaves
from pdesolve.contracts.recovery import FirmAssets, MarketValue, Treasury
from pdesolve.contracts.terms import AtDefault, Payment, Right, Running, Terms, Value
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.shown import knows_assets, shown
from pdesolve.dynamics.variables import amount_role
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_BELOW_BARRIER = np.array([0.0, -0.1, -0.5])


def check_meaning(terms: Terms, dynamics: Dynamics) -> None:
    """Check a contract, and any that it is written on."""
    if terms.is_straight:
        _check_recovery(terms, dynamics)
        return
    for node in terms.walk():
        if isinstance(node, Terms):
            _check_recovery(node, dynamics)
            _check_rights(node, dynamics)
            _check_functions(node, dynamics)
    if dynamics.hides and any(_is_option(item) for item in terms.items):
        raise InputError(
            "An option needs a state that the holder can see, which this model hides. "
            "Use FirstPassageModel or IntensityModel."
        )


def is_straight(terms: Terms, dynamics: Dynamics) -> bool:
    """Whether the curves of forward solves can value the contract."""
    tangled = isinstance(terms.recovery, FirmAssets) and dynamics.rate.base and shown(dynamics, "shortfall")
    return terms.is_straight and not tangled


def recovery_today(terms: Terms, dynamics: Dynamics) -> float:
    """The rate of a recovery at the start, or 0 if there is none."""
    rate = getattr(terms.recovery, "rate", 0.0)
    return rate if isinstance(rate, float) else dynamics.today(amount_role("The recovery rate", rate, None, dynamics))


def _is_option(item: Node) -> bool:
    return isinstance(item, Payment) and any(isinstance(node, Value) and node.until is None for node in item.walk())


def _check_recovery(terms: Terms, dynamics: Dynamics) -> None:
    if not isinstance(getattr(terms.recovery, "rate", 0.0), float):
        checks.share("The recovery rate today", recovery_today(terms, dynamics))
    if dynamics.barriers and isinstance(terms.recovery, MarketValue):
        raise InputError(
            "recovery: MarketValue has no meaning with a barrier, as in a structural model, where default can be "
            "seen coming. Use Treasury(rate), FaceValue(rate) or FirmAssets()."
        )
    if not isinstance(terms.recovery, FirmAssets):
        return
    if not knows_assets(dynamics):
        raise InputError(
            "recovery: FirmAssets needs a structural model with one barrier and no intensity, and a FirmValue if "
            "the firm jumps. Use Treasury(rate) or FaceValue(rate)."
        )
    floats = any(isinstance(node, Value) for item in terms.items if isinstance(item, Payment) for node in item.walk())
    if floats and (shown(dynamics, "shortfall") or shown(dynamics, "shortfall now")):
        raise InputError(
            "recovery: for a firm below its barrier, FirmAssets pays a share of a floating coupon that depends on "
            "the path of the rate. Use Treasury(rate) or FaceValue(rate)."
        )


def _check_rights(terms: Terms, dynamics: Dynamics) -> None:
    rights = terms.rights
    if rights and dynamics.hides:
        raise InputError(
            "calls and puts need a state that the holder can see, which this model hides. "
            "Use FirstPassageModel or IntensityModel."
        )
    conversions = [right for right in rights if right.kind == "conversion"]
    if conversions and "s" not in dynamics.variables:
        raise InputError("A Convertible needs a model with a share. Use EquityModel, or a factor named s.")
    left = dynamics.kept_at_default
    if (
        isinstance(terms.recovery, MarketValue)
        and recovery_today(terms, dynamics) < left
        and any(len(r.periods) for r in conversions)
    ):
        raise InputError(
            f"recovery: the shares keep {left:.0%} at default, which is more than MarketValue leaves of the bond, so "
            "which is better would depend on the value itself. Use FaceValue(rate) or Treasury(rate), or raise drop."
        )


def check_triggers(terms: Terms) -> None:
    """A trigger is for a bond that converts. A convertible holds such a bond, so only the whole can tell."""
    rights = [node for node in terms.walk() if isinstance(node, Right)]
    if any(right.trigger for right in rights) and not any(right.kind == "conversion" for right in rights):
        raise InputError(
            "A call has a trigger, but the bond does not convert. Price Convertible(bond, ratio), or drop it."
        )


def _check_functions(terms: Terms, dynamics: Dynamics) -> None:
    grown = {factor.name for factor in dynamics.factors if factor.firm or factor.absorbing or factor.is_price}
    functions = [(item, part) for item in terms.items for part in leaves(item.amount) if isinstance(part, OfState)]
    for item, function in functions:
        name, role = function.name, amount_role(function.name, function.function, function.timed, dynamics)
        if function.timed is not None and any(factor.absorbing and not factor.firm for factor in dynamics.factors):
            raise InputError(
                f"{name} is a function of the firm, so it needs a model with a firm value. Use FirstPassageModel."
            )
        is_promised = isinstance(item, Payment | Running) and isinstance(terms.recovery, Treasury | FirmAssets)
        if is_promised and dynamics.needs(role) & grown:
            raise InputError(
                f"{name} is a function of the firm or the share, so it has no riskless value to recover a share of. "
                "Use FaceValue(rate), at_default or no recovery."
            )
        for factor in dynamics.barriers if isinstance(item, AtDefault) else ():
            if factor.downward and np.ptp(
                dynamics.roughly_fitted().along(role, factor.name)(terms.maturity / 2, _BELOW_BARRIER)
            ):
                raise InputError(
                    f"{name} depends on the firm, which can jump below its barrier, where the grid does not go. "
                    "Use FirmAssets(), or a function of t and r alone."
                )
