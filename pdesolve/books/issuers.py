"""The CDS quotes of each issuer, and the model that fits them."""

import datetime as dt
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pdesolve.analysis.fitting import bootstrap, fit
from pdesolve.analysis.risk import BP
from pdesolve.books.measures import Credit, curve_of
from pdesolve.contracts.cds import CDS
from pdesolve.files.market.bonds import Holding
from pdesolve.files.market.cds import CDSQuotes, CDSSheet, read_cds_sheet
from pdesolve.files.market.upfronts import with_upfronts
from pdesolve.files.tables.cells import key
from pdesolve.files.tables.headers import words
from pdesolve.files.tables.table import some
from pdesolve.forward.quotes import checked_quotes
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.intensity import IntensityModel
from pdesolve.refinement.refine import BUDGET

if TYPE_CHECKING:
    from pdesolve.files.tables.table import Source

Quotes = Sequence[tuple[CDS, float]]
CDSLike: TypeAlias = "Source | CDSSheet | CDSQuotes | Mapping[str, Iterable[tuple[CDS, float]]]"

_FIT_SHARE, _FINEST_FIT, _LOOSEST_FIT = 0.1, 1e-10, 1e-7
"""A fit takes this share of the tolerance, within limits. At the loosest, it is true to a thousandth of 1 bp."""
_FIT_BUDGET = BUDGET / 4
"""Quotes that can be met take a small part of it."""
_IN_ANY_NAME = (
    "inc corp corporation co company ltd limited plc llc lp sa ag nv bv se the of and group holding holdings capital "
    "finance financial funding bank international note notes bond bonds mtn sr senior unsecured due"
)
_STEM = 4
"""Words of two names are alike if they agree in so many first letters."""


class Market:
    """The CDS quotes of any issuers, from whatever `value_book` was given."""

    def __init__(self, cds: "CDSLike | None", date: dt.date | None, currency: str | None) -> None:
        self._date, self._currency = date, currency
        self._sheet: CDSSheet | None = None
        self._read_here = not isinstance(cds, CDSSheet)
        self._named: dict[str, CDSQuotes] = {}
        if isinstance(cds, CDSQuotes):
            self._named = {key(cds.name): cds}
        elif isinstance(cds, Mapping):
            self._named = {key(str(name)): _checked(name, quotes) for name, quotes in cds.items()}
        elif isinstance(cds, list | tuple):
            raise InputError('cds is a list, which names no issuer. Give a mapping, such as {"ALPHA": quotes}.')
        elif isinstance(cds, CDSSheet):
            self._sheet = cds
        elif cds is not None:
            try:
                self._sheet = read_cds_sheet(cds)
            except InputError as error:
                raise InputError(f"cds: {error}") from None

    @property
    def notes(self) -> list[str]:
        """How the table was read, if that was done here."""
        return [f"CDS: {note}" for note in self._sheet.notes] if self._sheet and self._read_here else []

    def quotes(self, name: str) -> CDSQuotes | None:
        """An issuer's quotes, if there are any. An InputError says what is wrong with them."""
        if self._sheet and self._sheet.has(name):
            return self._sheet.quotes(name, fallback_date=self._date, currency=self._currency)
        return self._named.get(key(name), self._named.get(""))


def is_another_issuer(holding: Holding, quotes: CDSQuotes) -> bool:
    """Whether a bond and the CDS of its ticker both have names, with no word in common."""
    if holding.cds_ticker or not quotes.entity:
        return False
    ours, theirs = (_stems(name, holding.issuer) for name in (holding.name, quotes.entity))
    return bool(ours and theirs) and ours.isdisjoint(theirs) and key(holding.name)[:_STEM] != key(quotes.entity)[:_STEM]


def _stems(name: str, ticker: str) -> set[str]:
    """The starts of the words that tell one name from another. A bond that is named by its ticker has none."""
    parts = [key(word) for word in words(name).split() if word.isalpha() and word not in _IN_ANY_NAME.split()]
    return set() if parts[:1] == [key(ticker)] else {word[:_STEM] for word in parts}


class Issuer(NamedTuple):
    """What came of fitting. If the longer quotes are `left_out`, the credit holds only `until` some years."""

    credit: Credit
    warnings: list[str]
    until: float = float("inf")
    left_out: str = ""


def fitted(model: IntensityModel, quotes: Quotes, tol: float) -> Issuer:
    """The model that fits as many of the quotes as it can, shortest first."""
    tol, reason = min(max(_FIT_SHARE * tol, _FINEST_FIT), _LOOSEST_FIT), ""
    for count in range(len(quotes), 0, -1):
        try:
            issuer = _fitted_to_all(model, quotes[:count], tol)
        except (InputError, ToleranceError) as refusal:
            reason = getattr(refusal, "reason", str(refusal))
            continue
        if not reason:
            return issuer
        ends = some(getattr(cds, "end", f"{cds.maturity:g} years") for cds, _ in quotes[count:])
        return issuer._replace(
            until=quotes[count - 1][0].maturity, left_out=f"The quotes to {ends} are left out: {reason}"
        )
    raise InputError(reason)


def _fitted_to_all(model: IntensityModel, quotes: Quotes, tol: float) -> Issuer:
    moved = with_upfronts([(replace(cds, spread=cds.spread + BP), value) for cds, value in quotes], curve_of(model))
    quotes = with_upfronts(quotes, curve_of(model))
    with warnings.catch_warnings(action="ignore"):
        bootstrap(quotes, curve_of(model))  # refuses at once what a refinement would find hopeless only slowly
    with warnings.catch_warnings(record=True, action="always") as caught:
        own = fit(model, quotes=quotes, tol=tol, budget=_FIT_BUDGET)
    with warnings.catch_warnings(action="ignore"):
        wider = fit(model, quotes=moved, tol=tol, budget=_FIT_BUDGET)
    return Issuer(Credit(own, wider), [str(warning.message) for warning in caught or ()])


def _checked(name: object, given: object) -> CDSQuotes:
    """The quotes of one issuer in a mapping, in order of maturity."""
    if isinstance(given, CDSQuotes):
        return given
    where = f"cds[{checks.show(name)}]"
    try:
        pairs = [(quote.contract, quote.value) for quote in checked_quotes(given)]
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    swaps = [(checks.instance(f"each contract of {where}", cds, CDS, "a CDS"), value) for cds, value in pairs]
    if len({cds.recovery for cds, _ in swaps}) != 1:
        raise InputError(f"{where} must have at least one quote, and one recovery for all.")
    quotes = CDSQuotes(sorted(swaps, key=lambda quote: quote[0].maturity))
    first = quotes[0][0]
    quotes.name, quotes.date, quotes.recovery = str(name), getattr(first, "trade_date", None), first.recovery
    quotes.currency, quotes.rank, quotes.notes = None, None, ()
    return quotes
