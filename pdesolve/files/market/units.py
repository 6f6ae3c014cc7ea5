"""Whether a file's rates are in percent, basis points or decimals."""

from collections.abc import Sequence
from typing import NamedTuple

from pdesolve.files.tables.headers import unit_in
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Table
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

PER_ONE = {"percent": 100, "bp": 10_000, "decimal": 1}
UNIT_NAMES = {"percent": "percent", "bp": "basis points", "decimal": "decimals"}


class Quantity(NamedTuple):
    """What is quoted, its limits as a decimal, and the sizes that leave no doubt about its unit."""

    name: str
    flag: str | None
    limits: tuple[float, float]
    decimal_to: float
    percent_to: float
    bp_from: float


RATES = Quantity("rates", "--curve-units", (-0.2, 1), decimal_to=0.1, percent_to=30, bp_from=100)
SPREADS = Quantity("spreads", "--cds-units", (0, 5), decimal_to=0.06, percent_to=5, bp_from=30)
COUPONS = Quantity("coupons", "--coupon-units", (0, 0.5), decimal_to=0.12, percent_to=30, bp_from=100)
YIELDS = Quantity("yields", None, (-0.2, 1), decimal_to=0.12, percent_to=100, bp_from=100)
UPFRONTS = Quantity("upfronts", None, (-1, 1), decimal_to=0, percent_to=100, bp_from=100)
MARGINS = Quantity("floating spreads", None, (-0.05, 0.2), decimal_to=0.08, percent_to=10, bp_from=12)
MAKE_WHOLES = Quantity("make-whole spreads", None, (0, 0.02), decimal_to=0.01, percent_to=1, bp_from=2)


def as_decimal(number: float, unit: str) -> float:
    """A number in some unit, without the stray last digit that dividing may leave."""
    return float(f"{number / PER_ONE[unit]:.15g}")


class Rates:
    """Reads some columns as decimals.

    A unit beside the number comes first, then `units`, then the header, then the sizes of all the
    other numbers. A unit that is `usual` for the layout decides only what the sizes leave open.
    """

    def __init__(
        self, table: Table, columns: Sequence[int], quantity: Quantity, units: str | None, *, usual: str | None = None
    ) -> None:
        self._table, self._quantity = table, quantity
        self._option = f'units="percent", "bp" or "decimal" ({quantity.flag})'
        if not quantity.flag:
            self._option = f"a unit (%, bp or decimal) in the header {table.header[columns[0]]}"
        given = None if units is None else checks.choice("units", units, PER_ONE)
        self._units = {column: given or unit_in(table.labels[column]) for column in columns}
        marked, bare = self._survey()
        said = dict.fromkeys(sorted(marked), "as marked in the cells")
        for unit, sizes in bare.items():
            if unit:
                if not given and unit == "percent" and _fitting(sizes, quantity, unit) == ["decimal"]:
                    raise self._doubt(sizes, "are headed as percent but look like decimals")
                said[unit] = "as given" if given else "as the header says"
        if sizes := bare.get(None, []):
            hints = [usual, unit_in(" ".join(table.title)), *said]
            fitting = _fitting(sizes, quantity, next(filter(None, hints), None))
            if len(fitting) > 1:
                raise self._doubt(sizes, f"may be in {' or '.join(UNIT_NAMES[unit] for unit in fitting)}")
            self._units = {column: unit or fitting[0] for column, unit in self._units.items()}
            said[fitting[0]] = "as usual in this layout" if fitting[0] == usual else "judged by their size"
        for unit, why in said.items():
            table.note(f"{quantity.name.capitalize()} are in {UNIT_NAMES[unit]}, {why}.")

    def read(self, row: Row, column: int) -> float | None:
        if (found := self._table.number(row, column)) is None:
            return None
        unit = found[1] or self._units[column] or "decimal"
        value, (low, high) = as_decimal(found[0], unit), self._quantity.limits
        if not low <= value <= high:
            reason = f"{found[0]:g} in {UNIT_NAMES[unit]} is not from {low:.0%} to {high:.0%}."
            raise self._table.error(row, column, f"{reason} Check it, or give {self._option}.")
        return value

    def _survey(self) -> tuple[set[str], dict[str | None, list[float]]]:
        """The units marked in cells, and the sizes of the other numbers under each column's unit."""
        marked: set[str] = set()
        bare: dict[str | None, list[float]] = {}
        for row in (row for row in self._table.rows if not row.fault):
            for column, unit in self._units.items():
                try:
                    value, mark = self._table.number(row, column) or (0, None)
                except AmbiguityError:
                    raise
                except InputError:  # reported if the cell is ever needed
                    continue
                if mark:
                    marked.add(mark)
                elif value:
                    bare.setdefault(unit, []).append(abs(value))
        return marked, bare

    def _doubt(self, sizes: list[float], trouble: str) -> InputError:
        return AmbiguityError(
            f"{self._table.source}: {self._quantity.name} such as {sizes[len(sizes) // 2]:g} {trouble}. "
            f"Say which with {self._option}."
        )


def _fitting(sizes: list[float], quantity: Quantity, hint: str | None) -> list[str]:
    """The units in which numbers of these sizes are plausible. A few wild ones do not count."""
    sizes = sorted(sizes)
    ceiling = 25 * sizes[len(sizes) // 2]
    sizes = [size for size in sizes if size <= ceiling]
    small, large = sizes[len(sizes) // 4], sizes[len(sizes) * 9 // 10]
    floor = 1 if quantity is SPREADS else 0  # spreads are at least a basis point
    if large <= quantity.decimal_to:
        near_zero = hint == "percent" and all(round(size, 2) == size for size in sizes)
        return ["percent" if near_zero else "decimal"]
    if quantity.limits[1] < large < 1:
        units = ["percent"]
    elif large < 1:
        units = ["percent", "decimal"] if small >= floor / 100 else ["decimal"]
    elif large > quantity.bp_from:
        units = ["bp"]
    else:
        units = ["percent", "bp"] if large > quantity.percent_to and small >= floor else ["percent"]
    return [hint] if hint and hint in units else units


def read_recovery(table: Table, row: Row) -> float | None:
    """A recovery rate: 40%, 40 and 0.4 are the same."""
    column = table.columns.get("recovery")
    if column is None or (found := table.number(row, column)) is None:
        return None
    value, unit = found
    if not unit and (value == 1 or (0 < value < 1 and unit_in(table.labels[column]) == "percent")):
        raise table.error(row, column, f"{value:g} may be {value:g}% or {value:.0%}. Write it with a % sign.")
    share = value / PER_ONE[unit or ("percent" if value > 1 else "decimal")]
    if not 0 <= share <= 1:
        raise table.error(row, column, f"a recovery of {value:g} is not from 0% to 100%.")
    return share
