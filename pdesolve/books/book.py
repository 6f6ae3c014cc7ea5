"""`value_book`: a book of bonds, whole."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pdesolve.analysis.fitting import fit
from pdesolve.books import notes
from pdesolve.books.issuers import CDSLike, Market
from pdesolve.books.measures import DEFAULT_MODEL
from pdesolve.books.rows import COLUMNS, Row, row_of
from pdesolve.books.shocks import Shocks, checked_scenarios, pnl_columns
from pdesolve.books.totals import Totals, amounts_held, totals_of
from pdesolve.books.valuing import Stage, valued
from pdesolve.books.yields import par_yields
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import as_curve
from pdesolve.curves.scenarios import Scenario
from pdesolve.display.book import figures
from pdesolve.display.tables import Columns, Tabular, text_table
from pdesolve.files.market.bonds import Holding, foreign
from pdesolve.inputs import checks
from pdesolve.models.intensity import IntensityModel
from pdesolve.refinement.refine import BUDGET, checked_limits
from pdesolve.workers import executors


@dataclass(frozen=True, repr=False)
class Book(Tabular):
    """A valued book. docs/book.md defines each column and total."""

    rows: list[Row]
    """One for each holding, in order, as a dict by column. What is not known is None."""
    totals: Totals
    """Sums in money and means, weighted by the amounts held."""
    notes: tuple[str, ...]
    """What was assumed, and what each column means."""
    _brief: tuple[str, ...]
    """The few of them that every reader should see."""
    _warnings: tuple[str, ...]
    _caveats: list[list[str]]
    """Those of each row, one by one."""
    _names: tuple[str, ...]
    """Those of the columns."""

    def _columns(self) -> Columns:
        return {name: [row[name] for row in self.rows] for name in self._names}

    def _remarks(self) -> Sequence[str]:
        return [figures.totals_line(self.totals), figures.summary(self.rows)]

    def __repr__(self) -> str:
        return "\n".join([text_table(figures.brief_columns(self.rows)), *self._remarks()])


def value_book(
    holdings: Iterable[Holding],
    curve: Piecewise | float,
    *,
    cds: "CDSLike | None" = None,
    model: IntensityModel | None = None,
    tol: float = 1e-6,
    executor: object = None,
    scenarios: Iterable[Scenario] = (),
    swaptions: Iterable[tuple[float, float, float]] = (),
) -> Book:
    """The price, yields, spreads and risk of each bond in a book, and the totals: `pdesolve book` as a function.

    A bond whose issuer has CDS is valued on a model that is fitted to them. Any other gets the level of the intensity
    at which it reprices, or no default if its price is at or above the riskless value. A row that cannot be valued
    gets its `problem`, and the others go on.

    Parameters
    ----------
    holdings
        What `read_bonds` returns, or some of its items.
    curve
        The riskless curve, or a flat rate a year.
    cds
        A file or a DataFrame of CDS quotes, what `read_cds` returns, or a mapping from each issuer to its
        `(CDS, value)` pairs. A table with no date is taken to be of the holdings' date.
    model
        The dynamics to fit. By default, a Hull-White rate (mean reversion 0.1, volatility 1%) and an independent
        Black-Karasinski intensity (0.25, 60%).
    tol
        The absolute error of each price, for a unit of face.
    executor
        A `concurrent.futures` executor or a Dask client. By default, this machine's cores are used if that pays.
    scenarios
        Each gives a column `pnl_<name>`, the gain on 100 of face when the bond is valued again, and a total in money.
    swaptions
        `(expiry, tenor, normal volatility)` quotes, as `read_swaptions` gives. The rate's volatility is fitted to them.

    Returns
    -------
    Book
        With `rows`, `totals`, `notes` and `to_frame()`. Prices and risks in the rows are for 100 of face.

    Raises
    ------
    InputError
        If an argument is unusable, or the table of CDS cannot be read.

    Warns
    -----
    UserWarning
        If the holdings, the curve and the CDS are of different days.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"ticker": ["A", "B"], "coupon": [6, 5], "maturity": "2031-06-15", "price": 96.5})
    >>> cds = pd.DataFrame({"ticker": ["A"], "5Y": [250]})
    >>> book = ps.value_book(ps.read_bonds(table, date="2024-05-03"), 0.04, cds=cds)
    >>> [(row["credit"], round(row["z_spread_bp"])) for row in book.rows]
    [('cds', 251), ('price', 152)]
    >>> book = ps.value_book(ps.read_bonds(table, date="2024-05-03"), 0.04, scenarios=[ps.Scenario("up", rates=0.01)])
    >>> round(book.totals["effective_duration"], 2), round(book.totals["pnl_up"], 2)
    (5.72, -10.9)
    """
    book = valued_book(holdings, curve, cds, model, tol, executor, scenarios, swaptions)
    for warning in book._warnings:
        warnings.warn(warning, stacklevel=2)
    return book


def valued_book(
    holdings: Iterable[Holding],
    curve: Piecewise | float,
    cds: "CDSLike | None",
    model: IntensityModel | None,
    tol: float,
    executor: object,
    scenarios: Iterable[Scenario],
    swaptions: Iterable[tuple[float, float, float]],
    *,
    stage: Stage = lambda name, total: lambda done: None,
    strict: bool = False,
) -> Book:
    """`value_book`, with word of its progress. If it is `strict`, each caveat is a problem."""
    lots = checks.listed("holdings", holdings)
    lots = [checks.instance("each of holdings", lot, Holding, "an item of what read_bonds returns") for lot in lots]
    (tol, _), discount = checked_limits(tol, BUDGET), as_curve("curve", curve)
    given = DEFAULT_MODEL if model is None else checks.instance("model", model, IntensityModel, "an IntensityModel")
    shocks = Shocks(discount, checked_scenarios(scenarios))
    if executor is not None:
        executors.checked_executor(executor)
    with warnings.catch_warnings(record=True, action="always") as caught:
        on_curve = fit(given, discount=discount, swaptions=swaptions)
    lots = foreign(lots, getattr(curve, "currency", None))
    bonds = [lot for lot in lots if lot.bond]
    trade = getattr(holdings, "date", None) or max((lot.date for lot in bonds if lot.date), default=None)
    settlement = min((lot.bond.schedule.settlement for lot in lots if lot.bond), default=None)
    curve_date, currency = getattr(curve, "date", None), next((lot.currency for lot in bonds if lot.currency), None)
    market = Market(cds, trade or curve_date or settlement, currency or getattr(curve, "currency", None))

    entries, issuers = valued(lots, market, on_curve, shocks, tol, executor, stage)
    gains, par_yield = pnl_columns(shocks.scenarios), par_yields(discount)
    rows = [row_of(entry, (*COLUMNS, *gains), par_yield, strict=strict) for entry in entries]

    days = notes.different_days(trade, settlement, curve_date, issuers)
    warned = (*([days] if days else []), *(str(warning.message) for warning in caught or ()))
    brief = (
        *notes.on_dynamics(on_curve, default=model is None),
        *notes.on_credit(entries, issuers),
        *notes.on_totals(rows),
    )
    full = dict.fromkeys([*warned, *market.notes, *brief, *notes.DEFINITIONS, *notes.on_each_issuer(issuers)])
    caveats = [[] if strict else entry.caveats for entry in entries]
    return Book(rows, totals_of(amounts_held(rows), gains), tuple(full), brief, warned, caveats, (*COLUMNS, *gains))
