"""A book of bonds from one or more tables. A row that cannot be used is kept, with its reason."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pdesolve.contracts.dates import DateLike
from pdesolve.files.market.conventions import currency_of
from pdesolve.files.market.holdings.governments import ANY
from pdesolve.files.market.holdings.joining import joined
from pdesolve.files.market.holdings.prices import YIELDS
from pdesolve.files.market.holdings.reading import Holding as Holding
from pdesolve.files.market.holdings.reading import holding_of
from pdesolve.files.market.holdings.records import BondTable
from pdesolve.files.market.holdings.rights import RIGHTS
from pdesolve.files.market.holdings.settlement import Settlement
from pdesolve.files.tables.table import Source, Table, some
from pdesolve.inputs.errors import InputError

_MEANINGS = (
    *("date", "ticker", "name", "identifier", "cds-ticker", "currency", "rank", "sector", "rating", "recovery"),
    *("par", "price", "bid", "ask", *YIELDS, "time", "settlement", "settlement-lag"),
    *("maturity", "coupon", "coupon-type", "frequency", "day-count", "calendar", "ex-days"),
    *("issue", "first-coupon", "last-coupon", "step-date", "step-coupon"),
    *("float-spread", "float-date", "float-frequency", "float-day-count", "float-index"),
    *("current-rate", "current-index", "floor", "cap"),
    *RIGHTS,
)


class Holdings(list[Holding]):
    """The lots of a book in the order of their rows, with its trade `date` if known, and `notes` on how it was read."""

    date: dt.date | None = None
    notes: tuple[str, ...] = ()


def read_bonds(
    path: "Source | Sequence[Source]",
    *,
    settlement: DateLike | None = None,
    date: DateLike | None = None,
    units: str | None = None,
    columns: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Holdings:
    """The bonds of a book: one `Holding` for each lot, with a bond of face 100 or the reason why it has none.

    Rows that differ only in their call make one schedule. A term that the bond leaves out is named in
    the holding's `caveats`, or in its `problem` if a price would be of no use. Prices are clean, per 100.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file or a pandas DataFrame, or a list of them to be joined on ISIN, CUSIP or FIGI.
    settlement
        A date, or business days from the trade date, such as "T+2". Without it, each row's own
        settlement date or lag is used, or else the trade date.
    date
        The trade date. Without it, that of the tables.
    units
        Those of the coupon: "percent", "bp" or "decimal".
    columns, day_first, decimal, encoding, sheet
        As for `read_curve`. They apply to every table.

    Returns
    -------
    Holdings
        A list of `Holding`, with `date` and `notes`.

    Raises
    ------
    InputError
        If a table cannot be read or joined, can be read in two ways, or no date is known.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"coupon": [6], "maturity": ["2031-06-15"], "type": ["Sinkable"]})
    >>> (holding,) = ps.read_bonds(table, date="2024-05-03", settlement="T+2")
    >>> round(holding.bond.accrued, 4), holding.caveats[0][:39]
    (2.3667, 'It is marked sinkable (type: Sinkable).')
    """
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths:
        raise InputError("path is an empty list: give at least one file or DataFrame.")
    tables = [
        Table(
            each,
            _MEANINGS,
            columns=columns,
            day_first=day_first,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            frame_name=f"DataFrame {number}" if len(paths) > 1 else "The DataFrame",
        )
        for number, each in enumerate(paths, start=1)
    ]
    for needed in (("maturity",), ("coupon", "float-spread")):
        if not any(meaning in table.columns for table in tables for meaning in needed):
            raise tables[0].lacks(f"column that means {needed[0]}")
    sources = [BondTable(table, units) for table in tables]
    settling = Settlement(sources, settlement, date)
    records = joined(sources, settling.latest, every_date=settling.by_row)
    holdings = Holdings(holding_of(record, settling) for record in records)
    notes = ["Prices are clean, per 100 of face."]
    if 0 < max((holding.price or 0 for holding in holdings if holding.bond), default=0) < 2:
        notes.append("Every price is below 2. If they are per 1 of face, multiply them by 100.")
    for source in sources:
        table = source.table
        for text, lines in source.assumed.items():
            table.note(f"{text}: {'every row' if len(lines) == len(holdings) else 'rows ' + some(lines)}.")
        table.note_unused([*table.columns.values(), *source.identifiers])
        notes += [f"{table.source}: {note}" for note in table.notes] if len(sources) > 1 else table.notes
    holdings.date, holdings.notes = settling.day, tuple(notes)
    return holdings


def foreign(holdings: Sequence[Holding], currency: str | None) -> Holdings:
    """The holdings, with a problem in place of each bond that is not in the curve's `currency`.

    If that is not known, the book's commonest is taken. A holding that states no currency is taken to be in it,
    so another government's bond then has credit risk.
    """
    counts = Counter(holding.currency for holding in holdings if holding.bond and holding.currency)
    counts = counts or Counter(code for holding in holdings if (code := holding.government) and code != ANY)
    home = currency_of(currency) if currency else max(counts, key=counts.__getitem__, default=None)
    why = f"the curve is in {home}" if currency else f"the curve is taken to be in {home}, the book's commonest"

    def checked(holding: Holding) -> Holding:
        if holding.bond and not holding.currency and holding.government not in (None, ANY, home):
            caveat = f"It states no currency and {why}, so it is taken for a foreign debt, with credit risk."
            return replace(holding, government=None, caveats=(*holding.caveats, caveat))
        if not holding.bond or holding.currency in (None, home):
            return holding
        problem = f"It is in {holding.currency}, and {why}. Price it on a {holding.currency} curve."
        return replace(holding, bond=None, problem=problem)

    found = Holdings(map(checked, holdings))
    if isinstance(holdings, Holdings):
        found.date, found.notes = holdings.date, holdings.notes
    return found
