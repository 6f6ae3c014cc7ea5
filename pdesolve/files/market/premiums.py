"""What a table of CDS says that protection costs: a par spread, or an upfront beside a coupon."""

import re

from grids.lazy import cached_property
from pdesolve.files.market.tenors import TenorTable, is_treasury_layout, numeric_columns, tenors_across
from pdesolve.files.market.units import SPREADS, UPFRONTS, Rates
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.headers import MAP_IT
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Table
from pdesolve.inputs.errors import InputError

_FOREIGN = r"yield|zero|spot|dgs|discount"
_UPFRONT = re.compile(r"\b(up ?fronts?|puf)\b(?!.*\b(bid|ask)\b)")
_STANDARD_COUPONS = (0.0025, 0.01, 0.03, 0.05, 0.075, 0.1)


class Premiums:
    """The `layout` of a table's quotes, and a reader of each."""

    def __init__(self, table: Table, units: str | None) -> None:
        self._table = table
        across = tenors_across(table, wanted="spread|sprd|cds|mid|par|tenor", foreign=_FOREIGN)
        if is_treasury_layout(table, across) and set(table.columns) == {"date"} and not units:
            raise InputError(
                f"{table.source} is laid out like the US Treasury's yields. If it does hold CDS spreads, "
                "give their units with units= (--cds-units)."
            )
        self._coupon = table.columns.get("running")
        upfronts = {
            tenor[0]: i
            for i, header in enumerate(table.header)
            if (tenor := cells.tenor(header)) and _UPFRONT.search(tenor[1]) and not table.vocabulary.mapped(header)
        }
        titled = self._coupon is not None and _UPFRONT.search(headers.words(" ".join(table.title)))
        if titled and not upfronts and not any(re.search("spread", cells.plain(table.header[i])) for i in across):
            upfronts = {years: i for i, years in across.items()}
        across |= {i: years for years, i in upfronts.items() if years not in across.values()}
        down = [] if across else _columns_down(table)
        self._upfront_of = {i: upfronts[years] for i, years in across.items() if years in upfronts}
        """The upfront's column for each column of quotes. It is the same one where no spread is given."""
        if down and "upfront" in table.columns:
            self._upfront_of = {down[0]: table.columns["upfront"]}
        points = list(self._upfront_of.values())
        coupons = [self._coupon] if points and self._coupon is not None else []
        named = "upfront" not in table.columns and not set(down) & set(table.columns.values())
        self.layout = TenorTable(table, across, down, named=named, beside=[*points, *coupons])
        self._spreads = Rates(table, [i for i in self.layout.columns if i not in points], SPREADS, units)
        self._coupons, self._units = coupons, units
        if points:
            table.note("An upfront is clean, is paid by the buyer, and is used where no par spread is given.")

    def read(self, row: Row, column: int) -> tuple[float, float] | None:
        """The running spread and the upfront, as decimals."""
        table, beside = self._table, self._upfront_of.get(column)
        spread = None if beside == column else self._spreads.read(row, column)
        if beside is None or not table.text(row, beside) or (spread is not None and self._is_par(row, column, spread)):
            return None if spread is None else (spread, 0.0)
        upfront = self._upfronts.read(row, beside) or 0.0
        coupon = self._running.read(row, self._coupons[0]) if self._coupons else spread
        if coupon is None:
            raise table.error(row, beside, "an upfront needs the coupon that is paid beside it.")
        if upfront and not self._coupons and coupon not in _STANDARD_COUPONS:
            reason = f"{1e4 * coupon:g} bp is no standard coupon, but has an upfront beside it."
            raise table.error(row, column, f"{reason} Call it running, or ignore the upfront, with {MAP_IT}.")
        return coupon, upfront

    def _is_par(self, row: Row, column: int, spread: float) -> bool:
        """Whether a spread beside an upfront is another form of that quote, and not its coupon."""
        if self._coupons:
            return spread != self._running.read(row, self._coupons[0])
        named = re.search(r"\b(par|quoted|conv\w*)\b", headers.words(self._table.header[column]))
        return bool(named) and spread not in _STANDARD_COUPONS

    # These two are read only if a quote needs them, so that a doubt about their units stops no par spread.
    @cached_property
    def _upfronts(self) -> Rates:
        return Rates(self._table, list(self._upfront_of.values()), UPFRONTS, None)

    @cached_property
    def _running(self) -> Rates:
        return Rates(self._table, self._coupons, SPREADS, self._units)


def _columns_down(table: Table) -> list[int]:
    """The column of spreads or upfronts beside the tenors, or one of spreads for each date or issuer."""
    if "tenor" not in table.columns:
        raise table.lacks("spreads by tenor, either under headers such as 5Y or beside a tenor column")
    if "spread" in table.columns:
        return [table.columns["spread"]]
    found = [i for i in numeric_columns(table) if not re.search(_FOREIGN, cells.plain(table.header[i]))]
    if "upfront" in table.columns:
        return [i for i in found if "spread" in cells.plain(table.header[i])][:1] or [table.columns["upfront"]]
    if not found and "running" in table.columns and "spread" in cells.plain(table.header[table.columns["running"]]):
        found = [table.columns["running"]]  # a running spread with no upfront is a par spread
    dated = [i for i in found if cells.dates(table.header[i])]
    if not dated and (not found or (len(found) > 1 and {"ticker", "name"} & set(table.columns))):
        raise table.lacks("column that clearly means spread")
    return dated or found
