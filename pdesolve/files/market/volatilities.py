"""The unit of a file's normal volatilities, and how lognormal ones are told from them."""

import re
import statistics
from collections.abc import Sequence

from pdesolve.files.market.units import PER_ONE, UNIT_NAMES, as_decimal
from pdesolve.files.tables import cells
from pdesolve.files.tables.headers import unit_in
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Table
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_LARGEST_FIRST = sorted(PER_ONE, key=PER_ONE.__getitem__)
_OPTION = 'units="percent", "bp" or "decimal"'
_CONVERT = "Give normal (basis-point) volatilities: roughly, the lognormal one times the forward swap rate."

_LOWEST, _HIGHEST = 1e-4, 0.05
"""The limits of a normal volatility, as a decimal. Lognormal ones are above them."""

_PLAINLY_NORMAL = 0.0045
"""With no unit, 0.3 and 30 may be 30 bp or a lognormal 30%. From 45 bp up, normal volatilities are the likelier."""

_LOGNORMAL = re.compile(r"\b(log[ -]?normal|black|sln)(?![a-z])")
_NORMAL = re.compile(r"(?<!log[ -])\b(normal|bachelier|nvol)")
_DAILY = re.compile(r"(/ ?|\bper |\ba )day\b|\bdaily (bps?|basis)\b")


class Volatilities:
    """Reads some columns as normal volatilities, in decimals. The text of `heading` speaks for them all.

    A unit beside the number comes first, then `units`, then the header, the heading, and the size of the numbers.
    """

    def __init__(self, table: Table, columns: Sequence[int], heading: str, units: str | None) -> None:
        self._table = table
        words = cells.plain(" ".join([heading, *(table.labels[i] for i in columns)])).replace("_", " ")
        self._said_normal = bool(_NORMAL.search(words))
        if _LOGNORMAL.search(words) and not self._said_normal:
            raise InputError(f"{table.source} is headed as lognormal volatilities. {_CONVERT}")
        if _DAILY.search(words):
            raise InputError(f"{table.source} is headed as volatilities a day. Multiply them by √252, for a year.")
        given = None if units is None else checks.choice("units", units, _LARGEST_FIRST)
        stated = {i: given or unit_in(table.labels[i]) or unit_in(heading) for i in columns}
        said: dict[str, str] = {}
        bare = []
        for row, i in ((row, i) for row in table.rows for i in columns):
            size, mark = table.number(row, i) or (None, None)
            if mark:
                said[mark] = "as marked in the cells"
            elif size is not None and (unit := stated[i]):
                said[unit] = "as given" if given else "as the table says"
            elif size is not None:
                bare.append(size)
        judged = self._unit_by_size(statistics.median(bare)) if bare else "decimal"
        if bare:
            said[judged] = "judged by their size"
        self._units = {i: unit or judged for i, unit in stated.items()}
        for unit, why in said.items():
            table.note(f"Volatilities are in {UNIT_NAMES[unit]}, {why}.")

    def read(self, row: Row, column: int) -> float | None:
        """A cell's volatility, or None if it is empty."""
        if (found := self._table.number(row, column)) is None:
            return None
        unit = found[1] or self._units[column]
        value, shown = as_decimal(found[0], unit), f"{found[0]:g} in {UNIT_NAMES[unit]}"
        if value > _HIGHEST:
            reason = f"{shown} is above {_HIGHEST:.0%}, the size of a lognormal volatility. {_CONVERT}"
            raise self._table.error(row, column, f"{reason} If the unit is wrong, give {_OPTION}.")
        if value < _LOWEST:
            raise self._table.error(row, column, f"{shown} is below 1 bp. Mend it, empty it, or give {_OPTION}.")
        if any(_LOGNORMAL.match(cells.plain(cell)) for cell in row.cells):
            raise self._table.error(row, None, f"the quote is marked as lognormal. {_CONVERT}")
        return value

    def _unit_by_size(self, typical: float) -> str:
        """The first unit in which a typical number is small enough for a normal volatility."""
        unit = next((unit for unit in _LARGEST_FIRST if typical / PER_ONE[unit] < _HIGHEST), "bp")
        if unit != "decimal" and not self._said_normal:
            if typical / PER_ONE[unit] < _PLAINLY_NORMAL:
                raise AmbiguityError(
                    f"{self._table.source}: volatilities such as {typical:g} have the size of lognormal ones. "
                    f'{_CONVERT} If these are normal ones in {UNIT_NAMES[unit]}, say so with units="{unit}".'
                )
            self._table.note("The table does not say that its volatilities are normal. They are taken to be.")
        return unit
