"""A European option on any contract."""

import datetime as dt
import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import greater
from pdesolve.contracts.dates import DateLike, as_moment, years_between
from pdesolve.contracts.terms import SAME_TIME, Contract, EndsWith, Fixing, Payment, Term, Terms, View, terms_of
from pdesolve.contracts.worth import worth
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_DEEPEST = 20  # options on options
_HIGHEST_STRIKE = 20  # faces, as for the price of a call


@dataclass(frozen=True)
class Option(Contract):
    """Pays max(±(clean value of a contract at expiry − strike), 0), and nothing after a default.

    A payment due at expiry is not part of that value. The option ends, worth nothing, if its contract is called, put
    or converted before expiry. On a CDS with no strike, a call is a payer option on the rest of the swap, and a put a
    receiver one.

    Parameters
    ----------
    contract
        Any contract. The option has its face.
    expiry
        Years from now, before the contract ends. If the contract has dates, it may be a date.
    strike
        In the units of the contract's face.
    kind
        "call" or "put".

    Raises
    ------
    InputError
        If the option does not expire before its contract.

    Examples
    --------
    >>> model = ps.IntensityModel(0.04, ps.CIR(0.02, 0.5, 0.03, 0.1))
    >>> round(ps.price(ps.Option(ps.CDS(6, 0.016), 1), model).value, 4)
    0.0052
    """

    contract: Contract
    expiry: float | DateLike
    _: KW_ONLY
    strike: float = 0.0
    kind: Literal["call", "put"] = "call"

    def __post_init__(self) -> None:
        underlying, given = terms_of(self.contract), as_moment("expiry", self.expiry)
        checks.store(self, _depth=getattr(self.contract, "_depth", 0) + 1)
        if vars(self)["_depth"] > _DEEPEST:
            raise InputError(f"contract is an option on an option, {_DEEPEST} deep. No more can be nested.")
        if isinstance(given, dt.date) and underlying.today is None:
            raise InputError(f"expiry is the date {given}, but the contract has no dates. Give years from now.")
        years = years_between(underlying.today, given) if isinstance(given, dt.date) and underlying.today else given
        expiry = checks.years("expiry", years)
        if expiry > min(self.contract.maturity, math.inf if underlying.cycle else underlying.maturity) - SAME_TIME:
            raise InputError(
                f"expiry is {expiry:g} years, but the contract ends at {self.contract.maturity:g}. An option must "
                "expire before its contract does."
            )
        limit, hint = _HIGHEST_STRIKE * underlying.face, f"It is in the units of face, {underlying.face:g}."
        if not hasattr(self.contract, "face"):  # a claim's payoff may be of any size
            limit = checks.LARGEST
        checks.store(
            self,
            expiry=given,
            maturity=expiry,
            strike=checks.number("strike", self.strike, low=-limit, high=limit, hint=hint),
            kind=checks.choice("kind", self.kind, ("call", "put")),
        )

    @cached_property
    def _terms(self) -> Terms:
        return self._written(View())

    def _written(self, view: View) -> Terms:
        expiry = self.maturity
        view = View(((expiry, expiry), *view.moments), max(view.settled, expiry))
        underlying = self.contract._written(view)
        value = worth(underlying)
        gain = value.total - self.contract._accrued_at(expiry, view) - self.strike / underlying.face
        payoff = greater(gain if self.kind == "call" else gain * -1, 0)
        items: list[Term] = [Payment(payoff, np.array([expiry]), forfeited=True)]
        items += [item for item in underlying.items if isinstance(item, EndsWith | Fixing)]
        if any(right.firsts[0] - right.notice < expiry - SAME_TIME for right in underlying.rights):
            items.append(EndsWith(value.at_risk))
        return Terms(expiry, tuple(items), face=underlying.face, ridge=underlying.ridge, today=underlying.today)

    def _recovering(self, more: float) -> Contract | None:
        contract = self.contract._recovering(more)
        return contract and replace(self, contract=contract)
