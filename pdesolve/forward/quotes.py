"""Market quotes: a contract and its dirty value."""

from dataclasses import dataclass

from pdesolve.contracts.cds import CDS
from pdesolve.contracts.terms import Contract, Terms, terms_of
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True)
class Quote:
    index: int
    contract: Contract
    terms: Terms
    value: float
    """For a unit of face."""

    @property
    def label(self) -> str:
        contract = self.contract
        if isinstance(contract, CDS):
            return f"{contract.maturity:.4g}-year CDS at {1e4 * contract.spread:.6g} bp"
        return f"{contract.maturity:.4g}-year {'bond' if hasattr(contract, 'coupon') else 'claim'}"

    def __str__(self) -> str:
        return f"quotes[{self.index}] (the {self.label}, value {self.value * self.terms.face:.6g})"


def checked_quotes(quotes: object) -> list[Quote]:
    """Quotes from (contract, value) pairs."""
    found = []
    for i, pair in enumerate(checks.listed("quotes", quotes)):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"quotes[{i}] must be (contract, value), such as (CDS(5, spread=0.018), 0).")
        terms = terms_of(pair[0], f"the contract of quotes[{i}]")
        found.append(Quote(i, pair[0], terms, checks.number(f"the value of quotes[{i}]", pair[1]) / terms.face))
    return found
