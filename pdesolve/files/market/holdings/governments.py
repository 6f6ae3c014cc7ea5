"""Which holdings are a government's bonds in its own currency, and so have no credit risk."""

import re
from functools import lru_cache
from typing import NamedTuple

from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells, headers


class Government(NamedTuple):
    """Patterns for its country and for its bonds' own names, and its tickers."""

    country: str
    bonds: str
    tickers: str


_EURO_STATES = (
    "germany|german|deutschland|france|french|italy|italian|spain|spanish|netherlands|dutch|belgium|austria|portugal"
    "|finland|ireland|irish|greece|hellenic|slovakia|slovenia|luxembourg|lithuania|latvia|estonia|croatia|cyprus|malta"
)
_GOVERNMENTS = {
    "USD": Government("u ?s|u ?s ?a|united states(?: of america)?", "ust", "t b s sp tf ust"),
    "EUR": Government(
        _EURO_STATES,
        "bundesrepub\\w*|bundesanleihe|bundesobligation|bundesschatz\\w*|bund|bobl|oat|btps?|buoni poliennali",
        "dbr obl bko frtr btps spgb nether bgb ragb pgb rfgb irish ggb",
    ),
    "GBP": Government("u ?k|united kingdom|hm", "gilts?|ukt", "ukt uktb"),
    "JPY": Government("japan|japanese", "jgb", "jgb"),
    "CHF": Government("switzerland|swiss", "schweizerische eidgenossenschaft", "swiss"),
    "CAD": Government("canada|canadian", "goc", "can ctb"),
    "AUD": Government("australia|australian", "acgb", "acgb"),
    "NZD": Government("new zealand", "nzgb", "nzgb"),
}
_FILLER = re.compile(
    r"\b(of|the|del|tesoro|federal|republic|kingdom(?<!united kingdom)|commonwealth|confederation|government|govt|gov"
    r"|sovereign|n b|notes?|bonds?|nts?|bds?|bills?|strips?|stock|issue|frn|floating|rate|principal|coupon|due|reg ?s"
    r"|\d+(?: (?:yr|year|y))?|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b|%"
)
"""All that may stand beside a country in the name of its bond. Any other word makes it a company's or an agency's."""

_TREASURY = "(?:treasury|treas|tsy)"
_TREASURY_CUSIP = re.compile(r"(?:us)?912(?:79|8[0-3])\w{4,5}")
_OWN_CURRENCY_SECTOR = re.compile("(us)?treasur(y|ies)|gilts?")
_PUBLIC_SECTOR = re.compile("governments?(bonds?)?|govt|sovereigns?")
ANY = "any"
"""The currency of a government that is not named, such as that of "Treasury 4% 2030"."""


def government_currency(record: Record) -> str | None:
    """The currency of the government that issued a holding, or None if nothing shows that one did."""
    if _TREASURY_CUSIP.fullmatch(cells.key(record.text("identifier"))):
        return "USD"
    return _named(record.text("name"), cells.key(record.text("ticker")), cells.key(record.text("sector")))


@lru_cache(maxsize=4096)
def _named(name: str, ticker: str, sector: str) -> str | None:
    words = re.sub("^t (?=note|bond|bill)", "treasury ", headers.words(name))
    issuer = " ".join(_FILLER.sub(" ", words).split())
    is_public = _PUBLIC_SECTOR.fullmatch(sector) or _OWN_CURRENCY_SECTOR.fullmatch(sector)
    for currency, (country, bonds, tickers) in _GOVERNMENTS.items():
        is_named = re.fullmatch(
            rf"(?:{_TREASURY} )?(?: ?\b(?:{country}|{bonds})\b)+(?: {_TREASURY})?(?: gilt)?", issuer
        )
        if is_named and (is_public or " " in words):
            return currency
        # A company may have a government's ticker, so that counts only beside a sector, or if it is a rare one.
        if (ticker or issuer) in tickers.split() and (is_public or re.fullmatch(bonds, ticker)):
            return currency
    return ANY if re.fullmatch(_TREASURY, issuer) or _OWN_CURRENCY_SECTOR.fullmatch(sector) else None
