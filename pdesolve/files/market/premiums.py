"""What a table of CDS says that protection costs: a par or conventional spread, or an upfront beside a coupon."""

import re
from collections.abc import Collection
from typing import NamedTuple

from grids.lazy import cached_property
from pdesolve.files.market.tenors import TenorTable, is_treasury_layout, numeric_columns, tenors_across
from pdesolve.files.market.units import SPREADS, UPFRONTS, Rates
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.headers import MAP_IT
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Table
from pdesolve.inputs.errors import InputError

_FOREIGN = r"yield|zero|spot|dgs|discount"
_UPFRONT = re.compile(r"\b(up ?fronts?|puf)\b(?!.*\b(bid|ask)\b)")
_OPTION = 'kind="par" or "conventional" (--cds-kind)'
_STANDARD_COUPONS = (0.0025, 0.01, 0.03, 0.05, 0.075, 0.1)
KINDS = {"par": re.compile(r"\bpar\b"), "conventional": re.compile(r"\b(conv|conventional|quoted|flat)\b")}
"""The kinds of spread, and the words that tell each."""


class Premium(NamedTuple):
    """One quote, as decimals. A spread `is_conventional` beside the `coupon` of its contract, if the file has that."""

    spread: float
    upfront: float = 0.0
    is_conventional: bool = False
    coupon: float | None = None


class Premiums:
    """The `layout` of a table's quotes, and a reader of each."""

    def __init__(self, table: Table, units: str | None, kind: str | None) -> None:
        self._table = table
        across = tenors_across(table, wanted="spread|sprd|cds|mid|par|conv|quoted|tenor", foreign=_FOREIGN)
        across = {i: across[i] for i in _of_kind(table, across, kind)}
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
        down = [] if across else _columns_down(table, kind)
        self._upfront_of = {i: upfronts[years] for i, years in across.items() if years in upfronts}
        """The upfront's column for each column of quotes. It is the same one where no spread is given."""
        if down and "upfront" in table.columns:
            self._upfront_of = {down[0]: table.columns["upfront"]}
        points = list(self._upfront_of.values())
        spreads = [i for i in across or down if i not in points]
        self._kind, why = _settle_kind(table, spreads, kind)
        is_beside = points or self._kind == "conventional"
        coupons = [i for i in [self._coupon] if is_beside and i is not None and i not in spreads]
        named = "upfront" not in table.columns and not set(down) & set(table.columns.values())
        self.layout = TenorTable(table, across, down, named=named, beside=[*points, *coupons])
        self._spreads = Rates(table, spreads, SPREADS, units)
        self._coupons, self._units = coupons, units
        if spreads:
            table.note(f"Spreads are read as {self._kind} spreads, {why}.")
        if points:
            table.note("An upfront is clean, is paid by the buyer, and is used where no par spread is given.")

    def read(self, row: Row, column: int) -> Premium | None:
        """The quote in a column of a row, if there is one."""
        table, beside = self._table, self._upfront_of.get(column)
        spread = None if beside == column else self._spreads.read(row, column)
        has_upfront = beside is not None and table.text(row, beside)
        is_needed = self._coupons and (has_upfront or self._kind == "conventional")
        coupon = self._running.read(row, self._coupons[0]) if is_needed else None
        if beside is None or not has_upfront or self._is_used(column, spread, coupon):
            return None if spread is None else Premium(spread, 0.0, self._kind == "conventional", coupon)
        upfront = self._upfronts.read(row, beside) or 0.0
        coupon = coupon if self._coupons else spread
        if coupon is None:
            raise table.error(row, beside, "an upfront needs the coupon that is paid beside it.")
        if upfront and not self._coupons and coupon not in _STANDARD_COUPONS:
            reason = f"{1e4 * coupon:g} bp is no standard coupon, but has an upfront beside it."
            raise table.error(row, column, f"{reason} Call it running, or ignore the upfront, with {MAP_IT}.")
        return Premium(coupon, upfront)

    def _is_used(self, column: int, spread: float | None, coupon: float | None) -> bool:
        """Whether a spread is read in place of the upfront beside it: a par spread, or any with no coupon."""
        if spread is None:
            return False
        if coupon is not None:
            return spread != coupon and self._kind == "par"
        return bool(_kinds_in(self._table.header[column])) and spread not in _STANDARD_COUPONS

    # These two are read only if a quote needs them, so that a doubt about their units stops no par spread.
    @cached_property
    def _upfronts(self) -> Rates:
        return Rates(self._table, list(self._upfront_of.values()), UPFRONTS, None)

    @cached_property
    def _running(self) -> Rates:
        return Rates(self._table, self._coupons, SPREADS, self._units)


def _kinds_in(text: str) -> list[str]:
    return [kind for kind, pattern in KINDS.items() if pattern.search(headers.words(text))]


def _of_kind(table: Table, columns: Collection[int], kind: str | None) -> list[int]:
    """The columns, less those headed as another kind of spread than is wanted, unless all are."""
    others = [i for i in columns if _kinds_in(table.header[i]) not in ([], [kind or "par"])]
    return [i for i in columns if i not in others] or others


def _settle_kind(table: Table, used: Collection[int], given: str | None) -> tuple[str, str]:
    """Whether the spreads in some columns are par or conventional ones, and how that is known."""
    said = {
        "as given": [given] if given else [],
        "as the header says": _kinds_in(" ".join(table.labels[i] for i in used)),
        "as the rows say": _kinds_in(
            " ".join({table.text(row, table.columns.get("instrument")) for row in table.rows})
        ),
        "as the title says": _kinds_in(" ".join(table.title)),
    }
    for why, kinds in said.items():
        if len(kinds) > 1:
            raise AmbiguityError(f"{table.source} speaks of par and of conventional spreads. Say which with {_OPTION}.")
        if kinds:
            return kinds[0], why
    return "par", f"the default. Set it with {_OPTION}"


def _columns_down(table: Table, kind: str | None) -> list[int]:
    """The column of spreads or upfronts beside the tenors, or one of spreads for each date or issuer."""
    if "tenor" not in table.columns:
        raise table.lacks("spreads by tenor, either under headers such as 5Y or beside a tenor column")
    if "spread" in table.columns:
        named = (i for i, name in enumerate(table.header) if (table.vocabulary.meaning(name) or ("",))[0] == "spread")
        return _of_kind(table, [table.columns["spread"], *named], kind)[:1] if kind else [table.columns["spread"]]
    found = [i for i in numeric_columns(table) if not re.search(_FOREIGN, cells.plain(table.header[i]))]
    if "upfront" in table.columns:
        return [i for i in found if "spread" in cells.plain(table.header[i])][:1] or [table.columns["upfront"]]
    if not found and "running" in table.columns and "spread" in cells.plain(table.header[table.columns["running"]]):
        found = [table.columns["running"]]  # a running spread with no upfront is a par spread
    dated = [i for i in found if cells.dates(table.header[i])]
    if not dated and (not found or (len(found) > 1 and {"ticker", "name"} & set(table.columns))):
        raise table.lacks("column that clearly means spread")
    return dated or found
