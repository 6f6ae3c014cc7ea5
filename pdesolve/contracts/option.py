"""A European option on any contract."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import greater
from pdesolve.contracts.terms import SAME_TIME, Contract, Payment, Terms, checked_contract, terms_of
from pdesolve.contracts.worth import worth
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_HIGHEST_STRIKE = 20  # faces, as for the price of a call


@dataclass(frozen=True)
class Option(Contract):
    """Pays max(±(clean value of a contract at expiry − strike), 0), and nothing after a default.

    A payment due at expiry is not part of that value. On a CDS with no strike, a call is a payer option on the rest
    of the swap, and a put a receiver one.

    Parameters
    ----------
    contract
        Any contract. The option has its face.
    expiry
        Years from now, before the contract ends.
    strike
        In the units of the contract's face.
    kind
        "call" or "put".

    Raises
    ------
    InputError
        If the option does not expire before its contract, or expires within a floating period.

    Examples
    --------
    >>> model = ps.IntensityModel(0.04, ps.CIR(0.02, 0.5, 0.03, 0.1))
    >>> round(ps.price(ps.Option(ps.CDS(6, 0.016), 1), model).value, 4)
    0.0052
    """

    contract: Contract
    expiry: float
    _: KW_ONLY
    strike: float = 0.0
    kind: Literal["call", "put"] = "call"

    def __post_init__(self) -> None:
        underlying, expiry = terms_of(checked_contract(self.contract)), checks.years("expiry", self.expiry)
        if expiry > min(self.contract.maturity, underlying.maturity) - SAME_TIME:
            raise InputError(
                f"expiry is {expiry:g} years, but the contract ends at {self.contract.maturity:g}. An option must "
                "expire before its contract does."
            )
        limit, hint = _HIGHEST_STRIKE * underlying.face, f"It is in the units of face, {underlying.face:g}."
        if not hasattr(self.contract, "face"):  # a claim's payoff may be of any size
            limit = checks.LARGEST
        checks.store(
            self,
            expiry=expiry,
            maturity=expiry,
            strike=checks.number("strike", self.strike, low=-limit, high=limit, hint=hint),
            kind=checks.choice("kind", self.kind, ("call", "put")),
        )
        _ = self._terms  # refuses an expiry at which the contract has no clean value

    @cached_property
    def _terms(self) -> Terms:
        underlying = terms_of(self.contract)
        gain = worth(underlying).total - (self.contract._accrued_at(self.expiry) + self.strike / underlying.face)
        payoff = greater(gain if self.kind == "call" else gain * -1, 0)
        payment = Payment(payoff, np.array([self.expiry]), forfeited=True)
        return Terms(self.expiry, (payment,), face=underlying.face, ridge=underlying.ridge)

    def _recovering(self, more: float) -> Contract | None:
        contract = self.contract._recovering(more)
        return contract and replace(self, contract=contract)
