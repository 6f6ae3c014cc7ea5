"""A holding's floating coupon, by the conventions of its index."""

import re

from pdesolve.contracts.coupons import Floating
from pdesolve.files.market import conventions
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells

_QUARTERLY = 4
_PAR_YIELD = "An index of several years is taken to be the par yield of the riskless curve, with no swap spread"
_SWAP_TICKER = re.compile(r"(?:[a-z]{2}(?:sw|sa|isda)|usosfr|bpsws|gukg|gcan)(\d\d?)\b", re.IGNORECASE)
"""Bloomberg's name for a rate of so many years, such as EUSA5."""
_OVERNIGHT = re.compile(r"overnight|\bo/n\b", re.IGNORECASE)


def index_text(record: Record) -> str:
    """The name of a floater's index, from its own column or from a spread such as SOFR+150."""
    spread = record.text("float-spread")
    return spread and (record.text("float-index") or spread.rpartition("+")[0].strip())


def index_tenor(record: Record) -> float | None:
    """The years of an index that is a swap rate or a government's yield, such as H15T5Y, 5Y swap or 10Y CMT."""
    text = index_text(record)
    tenor = cells.tenor(ticker[1] if (ticker := _SWAP_TICKER.match(text)) else text)
    return tenor[0] if tenor and tenor[0] > 1 else None


def resetting(record: Record, spread: float, current: float | None) -> Floating:
    """The coupon after a first reset, on an index of several years. It keeps the bond's days unless told."""
    tenor, text = index_tenor(record), record.text("float-frequency")
    stated = None if cells.is_figure(text) else cells.tenor(text)
    every = stated[0] if stated and stated[0] > 1 else None
    frequency = None if every else record.frequency("float-frequency")
    if not (every or frequency):
        record.assume("With no float-frequency, a coupon is taken to reset once in each term of its index")
    record.assume(_PAR_YIELD)
    day_count = record.day_count("float-day-count")
    return Floating(
        spread,
        floor=record.rate("floor"),
        cap=record.rate("cap") or None,
        current=current,
        frequency=frequency,
        day_count=day_count[0] if day_count else None,
        tenor=tenor,
        reset=None if frequency else every or tenor,
    )


def floating(record: Record, spread: float, current: float | None, *, from_issue: bool) -> Floating:
    """The coupon. The row's frequency and day count are its own only if it has floated `from_issue`."""
    text = index_text(record)
    years = tenor[0] if (tenor := cells.tenor(text)) else None
    long = index_tenor(record)
    index = None if long else next(iter(conventions.indices_in(text, record.currency)), None)
    in_arrears = index.in_arrears if index else bool(_OVERNIGHT.search(text))
    floor, cap = record.rate("floor"), record.rate("cap") or None
    if in_arrears and (floor is not None or cap is not None):
        record.caveats.append("The floor or cap of a coupon that is set in arrears is left out.")
        floor = cap = None
    frequency = _frequency(record, years, from_issue=from_issue)
    if not text:
        record.assume("With no float-index, a floating coupon is taken to be set in advance")
    elif long:
        record.assume(_PAR_YIELD)
    elif not (index or in_arrears) or (years and not in_arrears and round(1 / years) != frequency):
        term = f" {years:g}-year" if years and years >= 1 else ""
        record.caveats.append(f"Its{term} index, {text}, is priced as the riskless rate for each coupon's period.")
    stated = record.day_count("float-day-count") or (record.day_count("day-count") if from_issue else None)
    day_count = stated[0] if stated else (index or conventions.overnight_index(record.currency)).day_count
    record.assume(f"A floating coupon counts {day_count}, and its periods move by modified following")
    return Floating(
        spread,
        in_arrears=in_arrears,
        floor=floor,
        cap=cap,
        current=current,
        frequency=frequency,
        day_count=day_count,
        tenor=long,
        adjusted=True,
    )


def _frequency(record: Record, years: float | None, *, from_issue: bool) -> int:
    """The payments a year: as stated, else by the term of the index, else as usual."""
    own = record.frequency("frequency")
    if stated := record.frequency("float-frequency") or (own if from_issue else None):
        return stated
    if years and 1 / 12 <= years <= 1 and 12 % round(1 / years) == 0:
        usual = round(1 / years)
    else:
        usual = _QUARTERLY if from_issue else own or conventions.market_of(record.currency).corporate.frequency
    record.assume(f"With no float-frequency, a floating coupon's payments a year are taken to be {usual}")
    return usual
