"""From the tables of a job file to objects."""

import inspect
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pdesolve.files.jobs.kinds import BY_NAME, BY_STATE, CHAINS, FROM_DATES, IMPLIED, Maker
from pdesolve.files.tables import cells
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|bps?)?\s*", re.IGNORECASE)
_TEXTS = {"path", "name", "sheet", "date", "columns"}
"""Keys whose values are passed on as they are written."""

_STATES = {"x0", "states", "default"}
"""More such keys in the table of a chain, whose states may be named by digits."""

_DATES = {
    *("settlement", "trade_date", "maturity", "issue", "first_coupon", "last_coupon", "time", "start", "until"),
    *("date", "calendar", "coupon", "repayments", "dividends", "expiry"),
}
"""Keys whose values may be dates, or lists that hold some."""

_FOR_EVER = ("inf", "perpetual")
_DEEPEST = 12


class Located(InputError):
    """An error that already says where in the file it is."""


def keyed(table: object, where: str, allowed: Collection[str]) -> dict[str, object]:
    """A table with its keys in the standard spelling, all of them allowed."""
    if not isinstance(table, dict):
        raise Located(f"{where} must be a table, not {checks.show(table)}.")
    found = {}
    for key, value in table.items():
        try:
            name = checks.choice("key", _spelled(key), allowed)
        except InputError as error:
            raise Located(f"{where}: {error}") from None
        if name in found:
            raise Located(f"{where} has the key {name!r} twice, in different spellings.")
        found[name] = value
    return found


@dataclass(frozen=True)
class Loader:
    """Makes objects from the values of one file."""

    types: Mapping[str, Maker]
    has_chain: bool

    def loaded(self, value: object, where: str, key: str = "") -> object:
        """The object that the value of a key stands for. A table names its class by `type`, unless the key tells."""
        _check_depth(where)
        if isinstance(value, list):
            return [self.loaded(item, f"{where}[{i}]", key) for i, item in enumerate(value)]
        if isinstance(value, str) and (number := _NUMBER.fullmatch(value[:100])) and len(value) < 100:
            return float(number[1]) / {"": 1, "%": 100}.get((number[2] or "").lower(), 10_000)
        if not isinstance(value, dict):
            return value
        if key in IMPLIED:
            return self.made(IMPLIED[key], value, where)
        kinds = _types_in(value)
        if key in BY_NAME or (key in BY_STATE and self.has_chain and not kinds):
            return {name: self.loaded(item, f"{where}.{name}") for name, item in value.items()}
        if len(kinds) != 1:
            raise Located(f'{where} needs one type, such as type = "vasicek". The types are: {", ".join(self.types)}.')
        try:
            maker = self.types[checks.choice("type", kinds[0], self.types)]
        except InputError as error:
            raise Located(f"{where}: {error}") from None
        return self.made(maker, {name: item for name, item in value.items() if _spelled(name) != "type"}, where)

    def made(self, maker: Maker, table: object, where: str) -> object:
        """Call `maker` with a table's keys as its arguments."""
        if maker in FROM_DATES and isinstance(table, dict):
            today, from_dates = FROM_DATES[maker]
            maker = from_dates if today in map(_spelled, table) else maker
        parameters = inspect.signature(maker).parameters
        given = keyed(table, where, parameters)
        if missing := [name for name, p in parameters.items() if p.default is p.empty and name not in given]:
            raise Located(f"{where} needs {' and '.join(missing)}.")
        texts = _TEXTS | _STATES if "default" in parameters else _TEXTS
        arguments = {key: _dated(value, f"{where}.{key}") if key in _DATES else value for key, value in given.items()}
        for key in [key for key in arguments if key not in texts]:
            arguments[key] = self.loaded(arguments[key], f"{where}.{key}", key)
        try:
            return maker(**arguments)
        except Located:
            raise
        except InputError as error:
            raise Located(f"{where}: {error}") from None


def has_chain(model: object) -> bool:
    """Whether the table of a model has a chain among its factors."""
    tables = [value for key, value in _items(model) if _spelled(key) == "factors"]
    return any(kind in CHAINS for table in tables for _, factor in _items(table) for kind in _types_in(factor))


def _items(table: object) -> list[tuple[str, object]]:
    return list(table.items()) if isinstance(table, dict) else []


def _types_in(table: object) -> list[str]:
    """What a table gives as its `type`, in the standard spelling."""
    written = (cells.plain(str(value)) for key, value in _items(table) if _spelled(key) == "type")
    return [re.sub(r"-(model|jumps)$", "", re.sub(r"[ _]+", "-", name)) for name in written]


def _spelled(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _check_depth(where: str) -> None:
    if where.count(".") + where.count("[") > _DEEPEST:
        raise Located(f"{where} is nested too deeply.")


def _dated(value: object, where: str) -> object:
    """The value, with dates in place of any text that spells one, and infinity in place of its names."""
    _check_depth(where)
    if isinstance(value, list):
        return [_dated(item, f"{where}[{i}]") for i, item in enumerate(value)]
    if isinstance(value, str) and value.strip().lower() in _FOR_EVER:
        return math.inf
    days = set(cells.dates(value).values()) if isinstance(value, str) else set()
    if len(days) > 1:
        raise Located(f"{where}: {value!r} may have the day or the month first. Write it as YYYY-MM-DD.")
    return days.pop() if days else value
