"""A holding's floating coupon, by the conventions of its index."""

import re

from pdesolve.contracts.coupons import Floating
from pdesolve.files.market import conventions
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.tables import cells

_QUARTERLY = 4
_OVERNIGHT = re.compile(r"overnight|\bo/n\b", re.IGNORECASE)


def index_text(record: Record) -> str:
    """The name of a floater's index, from its own column or from a spread such as SOFR+150."""
    spread = record.text("float-spread")
    return spread and (record.text("float-index") or spread.rpartition("+")[0].strip())


def floating(record: Record, spread: float, current: float | None, *, from_issue: bool) -> Floating:
    """The coupon. The row's frequency and day count are its own only if it has floated `from_issue`."""
    text = index_text(record)
    years = tenor[0] if (tenor := cells.tenor(text)) else None
    is_swap_rate = years is not None and years > 1
    index = None if is_swap_rate else next(iter(conventions.indices_in(text, record.currency)), None)
    in_arrears = index.in_arrears if index else bool(_OVERNIGHT.search(text))
    floor, cap = record.rate("floor"), record.rate("cap") or None
    if in_arrears and (floor is not None or cap is not None):
        record.caveats.append("The floor or cap of a coupon that is set in arrears is left out.")
        floor = cap = None
    frequency = _frequency(record, years, from_issue=from_issue)
    if not text:
        record.assume("With no float-index, a floating coupon is taken to be set in advance")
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
