"""The bands of rating and of maturity by which a book is broken down."""

import datetime as dt
import math
import re

from pdesolve.display.book.figures import Row

UNSTATED, _UNRATED, _PERPETUAL = "Not stated", "Other or not rated", "Perpetual"

_LETTERS = {
    "AAA": "aaa", "AA": "aa", "A": "a", "BBB": "bbb baa", "BB": "bb ba", "B": "b", "CCC and below": "ccc caa cc ca c d",
}  # fmt: skip
GRADES = (*_LETTERS, _UNRATED, UNSTATED)
_YEARS = {
    "Up to 1 year": 1, "1 to 3 years": 3, "3 to 5 years": 5, "5 to 7 years": 7, "7 to 10 years": 10,
    "10 to 20 years": 20, "Over 20 years": math.inf,
}  # fmt: skip
TERMS = (*_YEARS, _PERPETUAL)
_RATING = re.compile(r"(?:\(p\))?([a-d]+)[uhl]?(?![a-z])")
"""The letters of a rating, which may be provisional, unsolicited, high or low."""


def grade(row: Row) -> str:
    """A row's rating without its notch, on one scale for all agencies. Of a split rating, the first counts."""
    if not row["rating"]:
        return UNSTATED
    found = _RATING.match(str(row["rating"]).lower())
    return next((name for name, ways in _LETTERS.items() if found and found[1] in ways.split()), _UNRATED)


def term(row: Row) -> str:
    """The band of a row's years to maturity."""
    maturity, settlement = row["maturity"], row["settlement"]
    if not (isinstance(maturity, dt.date) and isinstance(settlement, dt.date)):
        return _PERPETUAL
    return next(name for name, years in _YEARS.items() if (maturity - settlement).days <= 365.25 * years)
