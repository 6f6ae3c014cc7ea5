"""CDS quotes from a table, for one issuer or for many."""

import datetime as dt
import statistics
import warnings
from collections.abc import Mapping
from dataclasses import asdict

from pdesolve.contracts.cds import CDS, ConventionalCDS
from pdesolve.contracts.dates import DateLike, as_date
from pdesolve.curves.piecewise import Piecewise
from pdesolve.files.market.conventions import currency_of
from pdesolve.files.market.labels import rank_in
from pdesolve.files.market.premiums import KINDS, Premium, Premiums
from pdesolve.files.market.tenors import Entry, Tenor, check_date
from pdesolve.files.market.units import read_recovery
from pdesolve.files.market.upfronts import with_upfronts
from pdesolve.files.tables import cells
from pdesolve.files.tables.table import Source, Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

USUAL_RECOVERY = 0.4
_MEANINGS = (
    *("date", "ticker", "name", "recovery", "tenor"),
    *("spread", "upfront", "running", "currency", "rank", "instrument"),
)
_INVESTMENT_GRADE, _HIGH_YIELD = 0.01, 0.05
"""The two usual coupons."""
_STANDARD = "The contracts are standard ones: ACT/360, maturing on a roll date unless the file gives the date."
_IN_YEARS = (
    "Without a date, each contract runs for exactly its tenor and not to a roll date, and its spread is "
    "multiplied by 365/360 to accrue as ACT/360. For standard contracts give date= (--date)."
)
_UNDATED = "The CDS spreads are conventional, and without a date they count as par spreads. Give date= (--date)."


class CDSQuotes(list[tuple[CDS, float]]):
    """One issuer's quotes `(CDS, value)` in order of maturity, with `notes` on how they were read.

    `date` is the contracts' trade date. `rank` is "senior", "subordinated", "secured" or the file's own word.
    """

    name: str
    entity: str = ""
    """The issuer's name in full, if the file has that beside its ticker."""
    date: dt.date | None
    recovery: float
    currency: str | None
    rank: str | None
    notes: tuple[str, ...]


class CDSSheet:
    """The quotes of every issuer in a file. A fault in one issuer's rows does not touch the others.

    `date` is the one that was asked for, else the file's latest, if it has any.
    """

    def __init__(
        self, table: Table, date: dt.date | None, recovery: float | None, units: str | None, kind: str | None
    ) -> None:
        self._table, self._date, self._recovery = table, date, recovery
        self._premiums = Premiums(table, units, kind)
        self._layout = self._premiums.layout
        entries = self._layout.entries
        days = {entry.date for entry in entries if entry.date}
        check_date(days, date, f"{table.source} has no quotes")
        self.date = date or max(days, default=table.title_date)
        self._issuers: dict[str, list[Entry]] = {}
        self._aliases: dict[str, dict[str, None]] = {}
        for entry in entries:
            issuer = cells.key(entry.ticker or entry.name)
            self._issuers.setdefault(issuer, []).append(entry)
            self._aliases.setdefault(cells.key(entry.name), {})[issuer] = None
        if not entries:
            raise InputError(f"{table.source} has no quotes.")
        if list(self._issuers) == [""]:
            table.note("The file names no issuer, so its quotes stand for any.")
        elif nameless := self._issuers.pop("", None):
            table.note(f"Rows passed over for want of a name: {some(e.row.line for e in nameless)}.")
        self._listed = self._names(list(self._issuers))
        self._misspelt = "".join(f" {note}" for note in table.notes if "--encoding" in note)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the file was read, apart from what concerns one issuer."""
        return tuple(self._table.notes)

    def has(self, name: str) -> bool:
        """Whether the file has rows, sound or not, for this ticker or name."""
        key = cells.key(name)
        return "" in self._issuers or bool(key and (key in self._issuers or key in self._aliases))

    def quotes(
        self, name: str | None = None, *, fallback_date: DateLike | None = None, currency: str | None = None
    ) -> CDSQuotes:
        """The quotes of the issuer with this ticker or name, in any case. Its notes are its own.

        `fallback_date` is the trade date if neither the file nor its reader gave one. Of several
        curves of one issuer, the senior one is taken, and that in `currency`. Conventional spreads
        still have to go through `with_upfronts`.
        """
        entries = self._find(None if name is None else checks.instance("name", name, str, "text"))
        name = entries[0].ticker or entries[0].name or name or ""
        whose = f" for {name}" if name else ""
        entries, dated = self._layout.on_date(entries, self._date, whose)
        day = entries[0].date or self._date
        if not day and fallback_date:
            day = as_date("fallback_date", fallback_date)
            dated = f"The file gives no date, so its quotes are taken to be of {day}."
        quotes = CDSQuotes()
        entries, quotes.rank, rank_note = self._one_curve(entries, "rank", "senior", whose)
        entries, quotes.currency, currency_note = self._one_curve(entries, "currency", currency, whose)
        found, tenors = self._layout.quotes(entries, self._premiums.read, day, whose)
        recovery, why = self._settle_recovery(entries)
        bare = [each.spread for each, _ in found.values() if each.is_conventional and each.coupon is None]
        is_wide = bare and statistics.median(bare) > (_INVESTMENT_GRADE + _HIGH_YIELD) / 2
        usual = _HIGH_YIELD if is_wide else _INVESTMENT_GRADE
        coupon_note = f"With no coupon{whose}, the standard {1e4 * usual:g} bp is taken." if bare and day else ""
        for tenor, (premium, row) in found.items():
            try:
                quotes.append(_quote(day, tenor, premium, usual, recovery))
            except InputError as error:
                raise self._table.error(row, None, str(error)) from None
        quotes.name, quotes.date, quotes.recovery = name, day, recovery
        quotes.entity = entries[0].name if entries[0].ticker else ""
        made = _STANDARD if day else _IN_YEARS
        if not day and any(premium.is_conventional for premium, _ in found.values()):
            warnings.warn(_UNDATED, stacklevel=3)
        recovered = f"Recovery{whose} is {100 * recovery:g}%, {why}."
        quotes.notes = tuple(filter(None, (dated, made, rank_note, currency_note, tenors, coupon_note, recovered)))
        return quotes

    def _one_curve(
        self, entries: list[Entry], meaning: str, wanted: str | None, whose: str
    ) -> tuple[list[Entry], str | None, str]:
        """The entries of one rank or currency, its name, and a note if there were others."""
        column, groups = self._table.columns.get(meaning), dict[str, list[Entry]]()
        label = ""
        for entry in entries:
            text = str(self._table.text(entry.row, column))
            label = (rank_in(text) if meaning == "rank" else currency_of(text)) or text or label  # merged cells
            groups.setdefault(label, []).append(entry)
        if len(groups) == 1:
            return entries, label or None, ""
        if wanted is None or wanted not in groups:
            raise self._table.error(entries[-1].row, column, f"the quotes{whose} are {some(groups)}. Keep one kind.")
        return groups[wanted], wanted, f"Of the quotes{whose}, which are {some(groups)}, the {wanted} ones are used."

    def _names(self, issuers: list[str]) -> str:
        return some(self._issuers[issuer][0].ticker or self._issuers[issuer][0].name for issuer in issuers)

    def _find(self, name: str | None) -> list[Entry]:
        source = self._table.source
        if name is None or "" in self._issuers:
            if len(self._issuers) > 1:
                raise InputError(f"{source} has several issuers. Choose with name= (--name): {self._listed}.")
            return next(iter(self._issuers.values()))
        key = cells.key(name)
        found = [key] if key in self._issuers else list(self._aliases.get(key, ())) if key else []
        if not found:
            others = f"It has: {self._listed}.{self._misspelt}"
            raise InputError(f"{source} has no quotes for {checks.show(name)}. {others}")
        if len(found) > 1:
            raise InputError(f"In {source}, {name} has several tickers. Use one of: {self._names(found)}.")
        return self._issuers[found[0]]

    def _settle_recovery(self, entries: list[Entry]) -> tuple[float, str]:
        if self._recovery is not None:
            return self._recovery, "as given"
        found = {rate: e.row for e in entries if (rate := read_recovery(self._table, e.row)) is not None}
        if len(found) > 1 or 1 in found:
            reason = "an issuer needs one recovery, below 100%. Mend it, or set recovery= (--recovery)."
            raise self._table.error(found[max(found)], self._table.columns["recovery"], reason)
        return (min(found), "from the file") if found else (USUAL_RECOVERY, "the default: the file has none")


def read_cds_sheet(
    path: Source,
    *,
    date: DateLike | None = None,
    kind: str | None = None,
    recovery: float | None = None,
    units: str | None = None,
    columns: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> CDSSheet:
    """Read a file once, to ask it for many issuers. The options are those of `read_cds`."""
    day = None if date is None else as_date("date", date)
    recovery = None if recovery is None else checks.share("recovery", recovery)
    kind = None if kind is None else checks.choice("kind", kind, KINDS)
    table = Table(
        path, _MEANINGS, columns=columns, day_first=day_first, decimal=decimal, encoding=encoding, sheet=sheet
    )
    table.expect(day)
    return CDSSheet(table, day, recovery, units, kind)


def read_cds(
    path: Source,
    *,
    name: str | None = None,
    date: DateLike | None = None,
    kind: str | None = None,
    discount: Piecewise | float | None = None,
    recovery: float | None = None,
    units: str | None = None,
    columns: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> CDSQuotes:
    """One issuer's CDS quotes, as standard contracts for `bootstrap` or `fit`.

    A quote is a par spread, a conventional spread, or an upfront beside a coupon. With no date in the table or
    in `date`, the contracts run for exactly their tenors, with spreads multiplied by 365/360.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, or a pandas DataFrame.
    name
        The issuer's ticker or name, if the table has several.
    date
        The day of the quotes. Without it, the issuer's latest.
    kind
        That of the spreads: "par" or "conventional". Unless the table says, they are par spreads.
    discount
        The riskless curve, or a flat rate a year, on which conventional spreads become upfronts.
    recovery
        A share of the notional, which replaces the table's. With neither it is 0.4.
    units
        Those of spreads and coupons: "percent", "bp" or "decimal".
    columns, day_first, decimal, encoding, sheet
        As for `read_curve`.

    Returns
    -------
    CDSQuotes
        A list of `(CDS, value)`, with `name`, `date`, `recovery`, `currency`, `rank` and `notes`.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in two ways, or lacks the issuer or the date.

    Warns
    -----
    UserWarning
        If the spreads are conventional and there is no `discount` or no date. They then count as par spreads.

    Examples
    --------
    >>> import pandas as pd
    >>> quotes = ps.read_cds(pd.DataFrame({"1Y": [60], "5Y": [150]}), date="2024-05-03")
    >>> [(str(cds.end), cds.spread) for cds, value in quotes]
    [('2025-06-20', 0.006), ('2029-06-20', 0.015)]
    """
    found = read_cds_sheet(
        path,
        date=date,
        kind=kind,
        recovery=recovery,
        units=units,
        columns=columns,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    quotes = found.quotes(name)
    quotes.notes += found.notes
    quotes[:] = with_upfronts(quotes, discount)
    return quotes


def _quote(
    day: dt.date | None, tenor: Tenor, premium: Premium, usual_coupon: float, recovery: float
) -> tuple[CDS, float]:
    """A contract, and its value to the buyer."""
    if not day:
        return CDS(tenor.years, premium.spread * 365 / 360, recovery=recovery), premium.upfront
    quarters = round(4 * tenor.years, 6)
    end = f"{3 * quarters:.0f}M" if quarters.is_integer() else day + dt.timedelta(round(365 * tenor.years))
    cds = CDS.from_dates(day, tenor.end or end, premium.spread, recovery=recovery, upfront=premium.upfront)
    if premium.is_conventional:
        cds = ConventionalCDS(**asdict(cds), coupon=premium.coupon or usual_coupon)
    return cds, 0.0
