"""The formats of job files. A file is saved in the oldest that can hold it, so that more releases can open it."""

import datetime as dt
import math
from collections.abc import Mapping

from pdesolve.contracts.bond import Bond, DatedBond
from pdesolve.contracts.claim import Claim
from pdesolve.contracts.convertible import Convertible
from pdesolve.contracts.coupons import Floating
from pdesolve.contracts.option import Option
from pdesolve.contracts.options import Call, Put
from pdesolve.contracts.recovery import FaceValue, MarketValue, Treasury
from pdesolve.contracts.terms import Contract, Fixing, terms_of
from pdesolve.models.equity import EquityModel, Stock
from pdesolve.models.factor_model import FactorModel
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedRate, Model, is_function, unfitted
from pdesolve.models.processes import CIR, BlackKarasinski, Process, Vasicek

FORMATS = (1, 2)

SINCE_FORMAT_2 = ("adjusted",)
"""Arguments that are left out at their defaults, since a reader of format 1 does not know them."""

_FIRST_CALENDARS = ("US", "UK", "TARGET")
_FIRST_DAY_COUNTS = (None, "30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365F")


def format_of(part: object) -> int:
    """The oldest format that can hold an object's own arguments. Objects among them have their own."""
    return 2 if _is_later_model(part) or _is_later_term(part) else 1


def _is_later_model(part: object) -> bool:
    match part:
        case FactorModel():
            return True
        case EquityModel():
            all_random = all(isinstance(unfitted(each), Process) for each in (part.rate, part.intensity))
            return all_random or isinstance(part.rho, Mapping) or is_function(unfitted(part.rate))
        case IntensityModel():
            return is_function(unfitted(part.rate)) or is_function(unfitted(part.intensity))
        case Model():
            return is_function(unfitted(part.rate))
        case FittedRate():
            return part.vol_scale is not None
        case Vasicek() | CIR() | BlackKarasinski():
            return not isinstance(part.sigma, float)
        case Stock():
            return any(isinstance(when, dt.date) for when, _ in part.dividends)
    return False


def _is_later_term(part: object) -> bool:
    match part:
        case Bond() | Claim() if part.maturity == math.inf:
            return True
        case Bond(coupon=[*_, (math.inf, _)]) | Convertible(until=math.inf):
            return True
        case Contract() if any(isinstance(node, Fixing) for node in terms_of(part).walk()):
            return True  # something happens within a floating period
        case DatedBond(schedule=schedule):
            is_later_market = isinstance(schedule.calendar, str) and schedule.calendar not in _FIRST_CALENDARS
            return is_later_market or schedule.day_count not in _FIRST_DAY_COUNTS
        case Floating():
            return bool(part.tenor or part.reset or part.adjusted) or part.day_count not in _FIRST_DAY_COUNTS
        case Call() | Put():
            return part.every is not None or part.until == math.inf
        case FaceValue() | MarketValue() | Treasury():
            return not isinstance(part.rate, float)
        case Option():
            return isinstance(part.expiry, dt.date)
    return False
