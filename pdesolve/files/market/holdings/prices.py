"""A holding's market price: as quoted, from its bid and ask, or from its yield."""

import datetime as dt

from pdesolve.contracts.bond import DatedBond
from pdesolve.files.market.holdings.joining import PRICES, date_of
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.market.holdings.settlement import Settlement
from pdesolve.inputs.errors import InputError

YIELDS = {"yield": "yield to maturity", "yield-to-worst": "yield to worst"}


def quoted(record: Record, settlement: Settlement) -> tuple[float | None, dt.date | None]:
    """The price, or the mid of bid and ask, and its date. A dated price comes before an undated one."""
    quotes = sorted(record.having(*PRICES), key=lambda quote: not quote.text("date"))
    if not quotes:
        return None, None
    quote = quotes[0]
    date = _dated(quote, settlement)
    if len({line.table for quote in quotes for line in quote.lines}) > 1:
        record.assume(f"Of the prices in several files, that of {quote.lines[0].table.source} is used")
    if quote.text("price"):
        return quote.price("price"), date
    sides = [price for side in ("bid", "ask") if quote.number(side) and (price := quote.price(side))]
    if len(sides) == 1:
        record.caveats.append(f"Its price is the {'bid' if quote.number('bid') else 'ask'} alone.")
    elif sides and sides[0] > sides[1]:
        record.caveats.append(f"Its bid, {sides[0]:g}, is above its ask, as a yield would be. Neither is used.")
        return None, None
    elif sides:
        record.assume("The price is the mid of bid and ask")
    return (round(sum(sides) / len(sides), 12), date) if sides else (None, None)


def from_yield(record: Record, bond: DatedBond, settlement: Settlement) -> tuple[float | None, dt.date | None]:
    """The clean price at the row's yield, if it has one, and its date. Files write 0 for a yield that they lack."""
    for meaning, name in YIELDS.items():
        for quote in record.having(meaning):
            try:
                if not (rate := quote.rate(meaning)):
                    continue
                price = bond.price_at_yield(rate) if meaning == "yield" else bond._price_at_worst(rate)
            except InputError as error:
                record.caveats.append(f"It has no price, and its {name} gives none: {error}")
                continue
            record.caveats.append(f"It has no price, so that is taken from its {name}.")
            return price, _dated(quote, settlement)
    return None, None


def _dated(quote: Record, settlement: Settlement) -> dt.date | None:
    """The date of a quote, with a caveat if that is not the trade date."""
    date = date_of(quote.lines[0])
    if date and settlement.is_stale(quote, date):
        wanted = settlement.day if settlement.day != date else None
        quote.caveats.append(f"Its price is of {date}, not of {wanted or 'the trade date'}.")
    return date
