"""Each market's conventions, by currency and by index. Every date that moves does so by modified following.

The sources of the rows are in docs/market-files.md.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from pdesolve.files.tables import cells, headers


class Coupons(NamedTuple):
    """How a market's fixed bonds usually pay."""

    frequency: int
    day_count: str
    ex_days: int = 0


class Currency(NamedTuple):
    """`names` is a pattern for its names in words, and `signs` for those that count only alone in a cell."""

    names: str
    signs: str
    calendar: str | None
    corporate: Coupons
    government: Coupons


_YEARLY, _HALF_YEARLY = Coupons(1, "ACT/ACT"), Coupons(2, "ACT/ACT")
_SWISS, _JAPANESE, _GILTS = Coupons(1, "30E/360"), Coupons(2, "ACT/365F"), Coupons(2, "ACT/ACT", ex_days=7)

CURRENCIES = {
    "USD": Currency("(u ?s|united states) dollars?", r"(us ?)?\$", "US", Coupons(2, "30/360"), _HALF_YEARLY),
    "EUR": Currency("euros?", "€", "TARGET", _YEARLY, _YEARLY),
    "GBP": Currency("(british )?pounds? sterling|british pounds?|sterling", "£|pounds?", "UK", _HALF_YEARLY, _GILTS),
    "JPY": Currency("(japanese )?yen", "¥", "JP", _JAPANESE, _JAPANESE),
    "CHF": Currency("swiss francs?", "sfr", "CH", _SWISS, _SWISS),
    "CAD": Currency("canadian dollars?", r"ca? ?\$", "CA", _HALF_YEARLY, _HALF_YEARLY),
    "AUD": Currency("australian dollars?", r"au? ?\$", "AU", _HALF_YEARLY, _HALF_YEARLY),
    "NZD": Currency("(new zealand|nz) dollars?", r"nz ?\$", "NZ", _HALF_YEARLY, _HALF_YEARLY),
}
CODES = re.compile(
    rf"\b({'|'.join(CURRENCIES)}|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|ILS|ZAR|CNY|CNH|HKD|SGD|KRW|INR|IDR|MYR|THB|BRL|MXN"
    r"|CLP|COP)\b"
)
_ANY_OTHER = CURRENCIES["USD"]._replace(calendar=None)


class Swaps(NamedTuple):
    """The fixed leg of a swap, which starts `lag` business days after the trade."""

    day_count: str
    frequency: int
    lag: int
    short: tuple[float, int] | None = None
    """Swaps of up to so many years pay so many times a year instead."""


class Index(NamedTuple):
    """A rate that stands for the riskless one. `words` is a pattern for its names."""

    name: str
    currency: str
    words: str
    day_count: str
    in_arrears: bool
    swaps: Swaps
    calendar: str | None = None
    """That of its swaps, if it is not the currency's."""


INDICES = (  # a currency's first is its overnight rate
    Index("SOFR", "USD", "(?<!term )sofr(?:rate|index)?(?! term)", "ACT/360", True, Swaps("ACT/360", 1, 2), "SOFR"),
    Index("Fed funds", "USD", "fed(?:eral)? ?funds?|effr", "ACT/360", True, Swaps("ACT/360", 1, 2)),
    Index("Term SOFR", "USD", "term sofr|sofr term|tsfr", "ACT/360", False, Swaps("ACT/360", 1, 2)),
    Index("USD LIBOR", "USD", "libor|^l$|^us m$", "ACT/360", False, Swaps("30/360 ISDA", 2, 2)),
    Index("€STR", "EUR", "estr|ester|str|estron|eonia", "ACT/360", True, Swaps("ACT/360", 1, 2)),
    Index("Euribor", "EUR", "euribor|^e$|^eur m$", "ACT/360", False, Swaps("30/360 ISDA", 1, 2)),
    Index("SONIA", "GBP", "sonia", "ACT/365F", True, Swaps("ACT/365F", 1, 0)),
    Index("GBP LIBOR", "GBP", "libor|^l$", "ACT/365F", False, Swaps("ACT/365F", 2, 0, short=(1, 1))),
    Index("TONA", "JPY", "tonar?", "ACT/365F", True, Swaps("ACT/365F", 1, 2)),
    Index("SARON", "CHF", "saron", "ACT/360", True, Swaps("ACT/360", 1, 2)),
    Index("CORRA", "CAD", "corra", "ACT/365F", True, Swaps("ACT/365F", 2, 1, short=(1, 1))),
    Index("AONIA", "AUD", "aonia", "ACT/365F", True, Swaps("ACT/365F", 1, 1)),
    Index("BBSW", "AUD", "bbsw", "ACT/365F", False, Swaps("ACT/365F", 2, 1, short=(3, 4))),
    Index("NZIONA", "NZD", "nziona|nzonia|nzocr|ocr", "ACT/365F", True, Swaps("ACT/365F", 1, 2)),
    Index("BKBM", "NZD", "bkbm", "ACT/365F", False, Swaps("ACT/365F", 2, 2)),
)


def market_of(currency: str | None) -> Currency:
    """The conventions of a currency. One that is not known gets the dollar's, with no holidays."""
    return CURRENCIES.get(currency or "", _ANY_OTHER)


def overnight_index(currency: str | None) -> Index:
    """The overnight rate of a currency, or else the dollar's."""
    return next((index for index in INDICES if index.currency == currency), INDICES[0])


@lru_cache(maxsize=256)
def indices_in(text: str, currency: str | None = None) -> list[Index]:
    """The indices that some words may name: those of a currency, if it is known."""
    words = " ".join(re.findall(r"[a-z]+", cells.plain(text)))
    named = (index for index in INDICES if re.search(rf"\b(?:{index.words})\b", words))
    return [index for index in named if currency in (None, index.currency)]


@lru_cache(maxsize=256)
def currency_in(text: str) -> str | None:
    """The one currency that some words name: by its code, or else by its index or its name."""
    words = headers.words(text)
    found = (
        set(CODES.findall(text.replace("_", " ")))
        or {index.currency for index in indices_in(text)}
        or {code for code, each in CURRENCIES.items() if re.search(rf"\b(?:{code.lower()}|{each.names})\b", words)}
    )
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=256)
def currency_of(text: str) -> str | None:
    """The code of the currency in a cell, or its text in capitals if it is not known."""
    name = cells.plain(text).replace(".", "")
    spelled = (code for code, each in CURRENCIES.items() if re.fullmatch(f"{each.names}|{each.signs}", name))
    return next(spelled, name.upper()) or None
