"""A discount curve from a table of par yields, zero rates, swap rates or discount factors."""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from pdesolve.contracts.calendars import Calendar
from pdesolve.contracts.dates import DateLike, as_date
from pdesolve.curves.forwards import of_par_rates, of_zero_rates
from pdesolve.curves.rates import DiscountCurve, Rule, from_rates
from pdesolve.files.market import conventions, swaps
from pdesolve.files.market.kinds import COMPOUNDINGS, KINDS, compounding_name, kind_in, settle_compounding, settle_kind
from pdesolve.files.market.labels import read_day_count
from pdesolve.files.market.tenors import Tenor, TenorTable, is_treasury_layout, numeric_columns, tenors_across
from pdesolve.files.market.units import RATES, Rates
from pdesolve.files.tables import cells
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Source, Table, some
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

_MEANINGS = (
    *("date", "tenor", "zero", "par-yield", "swap", "rate", "discount"),
    *("instrument", "compounding", "day-count", "currency", "index"),
)
_RULES: dict[str, Callable[..., Array]] = {"zero": of_zero_rates, "par": of_par_rates}
_WANTED = "yield|rate|zero|spot|par|cmt|dgs|treas|ust|swap|ois|tenor|maturity|svenp?y|mid"
_PUBLISHERS = {"USD": re.compile("^(DGS|SVEN)", re.IGNORECASE), "EUR": re.compile(r"\bYC\.B\.", re.IGNORECASE)}
"""The names of the Federal Reserve's and the ECB's series, which are in percent."""


class MarketCurve(DiscountCurve):
    """A curve from a file, with its `date` and `currency` if the file tells, and `notes` on how it was read."""

    date: dt.date | None = None
    currency: str | None = None
    notes: tuple[str, ...] = ()


def read_curve(
    path: Source,
    *,
    date: DateLike | None = None,
    kind: str | None = None,
    compounding: str | int | None = None,
    units: str | None = None,
    columns: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> MarketCurve:
    """The riskless curve of one day, from a table of rates or discount factors by tenor.

    The options are needed only where the table leaves a doubt, and an error then names the one to set.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file, or a pandas DataFrame.
    date
        The day of the quotes. Without it, the table's latest.
    kind
        "par", "zero" or "swap".
    compounding
        "annual", "semiannual", "quarterly" or "monthly", or the times a year; for zero rates also
        "continuous" or "simple". Unless the table states it, zero rates are continuous, par yields
        semiannual, and swaps pay as their market does.
    units
        "percent", "bp" or "decimal".
    columns
        A meaning, a tenor or "ignore" for each header that is not understood.
    day_first
        Whether 05/03/2024 is in March.
    decimal
        The decimal mark, "." or ",".
    encoding
        The code page of a text file that is not Unicode.
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    MarketCurve
        A `DiscountCurve` with `date`, `currency` and `notes`.

    Raises
    ------
    InputError
        If the table cannot be read, or can be read in two ways.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"tenor": ["1Y", "10Y"], "zero rate (%)": [4, 4]})
    >>> round(float(ps.read_curve(table, compounding="annual").discount(10)), 4)
    0.6756
    """
    day = None if date is None else as_date("date", date)
    kind = None if kind is None else checks.choice("kind", kind, ("par", "zero", "swap"))
    compounding = None if compounding is None else compounding_name(compounding)
    table = Table(
        path, _MEANINGS, columns=columns, day_first=day_first, decimal=decimal, encoding=encoding, sheet=sheet
    )
    table.expect(day)
    across = tenors_across(table, wanted=_WANTED, foreign="spread|cds")
    kinds = {i: kind_in(table.header[i]) for i in across}
    if kind and kind in kinds.values():
        across = {i: years for i, years in across.items() if kinds[i] in (kind, None)}
    treasury = is_treasury_layout(table, across)
    if treasury and not kind and {5, 7, 10} <= set(across.values()) <= {5, 7, 10, 20, 30}:
        raise AmbiguityError(
            f"{table.source} is laid out like the US Treasury's real (TIPS) yields, which start at 5 years. "
            'Use its nominal par yields, or give kind="par" (--curve-kind) to read these all the same.'
        )
    if treasury and _is_daily_with_month_first(table):
        table.usual_order = "month"
    layout = TenorTable(table, across, [] if across else _columns_down(table, kind, day))
    entries, dated = layout.on_date(layout.entries, day, "")
    day, rows = entries[0].date or day if entries else day, [entry.row for entry in entries]
    kind, why = settle_kind(table, layout.columns, rows, kind, treasury)
    published = (code for code, name in _PUBLISHERS.items() if any(name.search(table.header[i]) for i in across))
    official = "USD" if treasury else next(published, None)
    instruments = dict.fromkeys(table.text(row, table.columns.get(m)) for row in rows for m in ("instrument", "index"))
    words = " ; ".join([*table.title, *(table.labels[i] for i in layout.columns), *instruments])
    currency = _currency(table, rows) or conventions.currency_in(words) or official

    def factor(row: Row, column: int) -> float | None:
        found = table.number(row, column)
        return found[0] / (100 if found[1] == "percent" else 1) if found else None

    usual = "percent" if official else None
    read = factor if kind == "discount" else Rates(table, layout.columns, RATES, units, usual=usual).read
    quotes, tenors = layout.quotes(entries, read, day, "")
    how = f"Read as {KINDS[kind]}, {why}."
    if kind != "discount":
        compounding, why = settle_compounding(table, layout.columns, rows, kind, compounding)
        how += f" Compounding is {compounding}, {why}." if compounding else ""
    times, values = [tenor.years for tenor in quotes], [value for value, _ in quotes.values()]
    day_counts = {tenor: (read_day_count(table, row) or ("",))[0] for tenor, (_, row) in quotes.items()}
    frequency = COMPOUNDINGS[compounding] if compounding else None
    try:
        if kind in ("par", "swap") and frequency in (0, math.inf):
            raise InputError(f'{KINDS[kind]} need a frequency of payment, such as compounding="annual".')
        if kind == "discount":
            curve = MarketCurve.from_discount_factors(times, values)
        elif kind == "swap":
            times, rule = _swaps(table, day_counts, frequency, day, currency, words)
            curve = from_rates(MarketCurve, rule, times, values, "rates")
        else:
            accruals = list(map(swaps.accrual, day_counts.values()))
            rule = partial(_RULES[kind], frequency=frequency, accrual=accruals)
            curve = from_rates(MarketCurve, rule, times, values, KINDS[kind].split()[1])
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    checks.store(curve, date=day, currency=currency, notes=(how, dated, tenors, *table.notes))
    return curve


def _swaps(
    table: Table,
    day_counts: Mapping[Tenor, str],
    frequency: float | None,
    day: dt.date | None,
    currency: str | None,
    words: str,
) -> tuple[list[float], Rule]:
    """The maturities of swaps and the rule for their rates. Their index's conventions give what is not stated."""
    named = conventions.indices_in(words, currency)
    index = named[0] if len(named) == 1 else conventions.overnight_index(currency)
    lag = index.swaps.lag
    calendar = (index.calendar if index.currency == currency else None) or conventions.market_of(currency).calendar
    quoted = [
        swaps.Swap(tenor, day_counts[tenor] or day_count, int(frequency or usual))
        for tenor, day_count, usual in (swaps.usual_swap(index, tenor) for tenor in day_counts)
    ]
    if index.currency != currency:
        why = f"The conventions of {currency} are not known" if currency else "The file names no one currency or index"
        table.note(f"{why}, so those of {index.name} are assumed. Check them, or give zero rates or discount factors.")
    elif named != [index]:
        table.note(f"The file names no one index that is known, so the swaps are taken to be against {index.name}.")
    counted = some(dict.fromkeys(swap.day_count for swap in quoted))
    paid = " or ".join(map(str, dict.fromkeys(swap.frequency for swap in quoted)))
    days = f"{calendar} business days" if calendar and day else "weekdays"
    table.note(f"{index.name} swaps: {counted}, payments a year {paid}, starting T+{lag} in {days}.")
    times, rule = swaps.swap_rule(quoted, day, lag, Calendar(calendar or ()))
    if times != sorted(set(times)):
        raise InputError("two swaps end within days of each other. Keep one.")
    return times, rule


def _currency(table: Table, rows: Sequence[Row]) -> str | None:
    """The currency in the rows, if they have one."""
    column = table.columns.get("currency")
    found = {code for row in rows if (code := conventions.currency_of(table.text(row, column)))}
    if len(found) > 1:
        raise InputError(f"{table.source} has rates in several currencies: {some(sorted(found))}. Keep one.")
    return min(found, default=None)


def _columns_down(table: Table, kind: str | None, day: dt.date | None) -> list[int]:
    """The column of rates beside the tenors, or one for each date."""
    if day and "date" in table.columns and len(table.rows) > 1:  # dates that are all to come are maturities
        table.adopt("tenor", table.columns["date"], lambda text: max(cells.dates(text).values(), default=day) >= day)
    if "tenor" not in table.columns:
        raise table.lacks("tenors: headers such as 5Y, a column that means tenor, or maturity dates with date=")
    order = sorted(("zero", "par-yield", "swap", "rate"), key=lambda meaning: meaning.removesuffix("-yield") != kind)
    known = [table.columns[meaning] for meaning in (*order, "discount") if meaning in table.columns]
    if known:
        return [min(known, key=lambda i: not table.vocabulary.mapped(table.header[i]))]
    others = [i for i in numeric_columns(table) if not re.search("spread|cds", cells.plain(table.header[i]))]
    dated = [i for i in others if cells.dates(table.header[i])]
    if not dated and len(others) != 1:
        raise table.lacks("column that clearly means zero, par-yield, swap, rate or discount")
    return dated or others


def _is_daily_with_month_first(table: Table) -> bool:
    """False for a Treasury file saved again with the day first, which packs its dates closer that way."""
    both = [days for row in table.rows if len(days := cells.dates(table.text(row, table.columns["date"]))) > 1]
    month, day = ([days[order].toordinal() for days in both] or [0] for order in ("month", "day"))
    return max(month) - min(month) <= max(day) - min(day)
