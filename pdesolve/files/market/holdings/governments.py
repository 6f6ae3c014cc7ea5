"""Which holdings are a government's bonds in its own currency, and so have no credit risk."""

import re
from functools import lru_cache
from typing import NamedTuple

from pdesolve.files.market.conventions import Coupons
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells, headers

ANY = "any"
"""The currency of a government that is not named, such as that of "Treasury 4% 2030"."""


class Government(NamedTuple):
    """Its currency, patterns for its country and for its bonds' own names, and its tickers."""

    currency: str
    country: str = ""
    bonds: str = ""
    tickers: str = ""
    coupons: Coupons | None = None
    """How its bonds pay, if not as is usual in its currency."""


_EURO_STATES = (
    "germany|german|deutschland|france|french|spain|spanish|netherlands|dutch|belgium|austria|portugal|finland"
    "|ireland|irish|greece|hellenic|slovakia|slovenia|luxembourg|lithuania|latvia|estonia|croatia|cyprus|malta"
)
_UNITED_STATES = Government("USD", "u ?s|u ?s ?a|united states(?: america)?", "ust", "t b s sp tf ust")
_GOVERNMENTS = (
    _UNITED_STATES,
    Government(
        "EUR",
        _EURO_STATES,
        r"bundesrepub\w*|bundesanleihe|bundesobligation|bundesschatz\w*|bund|bobl|oat",
        "dbr obl bko frtr spgb nether bgb ragb pgb rfgb irish ggb",
    ),
    Government("EUR", "italy|italian", "btps?|buoni poliennali", "btp btps", Coupons(2, "ACT/ACT")),
    Government("GBP", "u ?k|united kingdom|hm", "gilts?|ukt", "ukt uktb"),
    Government("JPY", "japan|japanese", "jgb", "jgb"),
    Government("CHF", "switzerland|swiss", "schweizerische eidgenossenschaft", "swiss"),
    Government("CAD", "canada|canadian", "goc", "can ctb"),
    Government("AUD", "australia|australian", "acgb", "acgb"),
    Government("NZD", "new zealand", "nzgb", "nzgb"),
)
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


def government_of(record: Record) -> Government | None:
    """The government that issued a holding, or None if nothing shows that one did."""
    if _TREASURY_CUSIP.fullmatch(cells.key(record.text("identifier"))):
        return _UNITED_STATES
    return _named(record.text("name"), cells.key(record.text("ticker")), cells.key(record.text("sector")))


@lru_cache(maxsize=4096)
def _named(name: str, ticker: str, sector: str) -> Government | None:
    words = re.sub("^t (?=note|bond|bill)", "treasury ", headers.words(name))
    issuer = " ".join(_FILLER.sub(" ", words).split())
    is_public = _PUBLIC_SECTOR.fullmatch(sector) or _OWN_CURRENCY_SECTOR.fullmatch(sector)
    for government in _GOVERNMENTS:
        _, country, bonds, tickers, _ = government
        is_named = re.fullmatch(
            rf"(?:{_TREASURY} )?(?: ?\b(?:{country}|{bonds})\b)+(?: {_TREASURY})?(?: gilt)?", issuer
        )
        if is_named and (is_public or " " in words):
            return government
        # A company may have a government's ticker, so that counts only beside a sector, or if it is a rare one.
        if (ticker or issuer) in tickers.split() and (is_public or re.fullmatch(bonds, ticker)):
            return government
    return Government(ANY) if re.fullmatch(_TREASURY, issuer) or _OWN_CURRENCY_SECTOR.fullmatch(sector) else None
