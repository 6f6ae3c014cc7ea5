"""From objects to the tables of a job file."""

import datetime as dt
import inspect
import math
from collections.abc import Mapping

from pdesolve.contracts.bond import DatedBond
from pdesolve.contracts.cds import StandardCDS
from pdesolve.contracts.terms import Contract
from pdesolve.files.jobs.formats import SINCE_FORMAT_2, format_of
from pdesolve.files.jobs.kinds import BY_NAME, FROM_DATES, IMPLIED, TYPES, Maker
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.expressions import Expression
from pdesolve.models.model import Model

_NAMES = {maker: name for name, maker in (IMPLIED | TYPES).items()}


def document_of(model: Model, contract: Contract | None) -> dict[str, object]:
    """The tables of a job file, under the oldest format that can hold them."""
    saver = _Saver()
    tables = {"model": saver.saved(model, "model")}
    if contract is not None:
        kind = _type_of(contract) or "contract"
        tables[kind] = saver.saved(contract, kind)
    return {"format": saver.format, **tables}


class _Saver:
    """Turns objects into values of TOML, and keeps the `format` that they need."""

    format = 1

    def saved(self, value: object, where: str) -> object:
        """The value that stands for an object in a file, under the dotted keys `where`."""
        if isinstance(value, bool | int | float | str | dt.date):
            return value
        if isinstance(value, Expression):
            return value.text
        if isinstance(value, list | tuple):
            return [self.saved(item, where) for item in value]
        if isinstance(value, Mapping):
            return self._by_name(value, where)
        if name := _type_of(value):
            self.format = max(self.format, format_of(value))
            maker = (IMPLIED | TYPES)[name]
            table = self._table(maker, value, where)
            return table if IMPLIED.get(where.rpartition(".")[2]) is maker else {"type": name, **table}
        if hasattr(value, "item"):
            return value.item()
        raise InputError(
            f'{where} is a Python function, which a job file cannot hold. Write it as text, such as "0.5 * (0.03 - x)".'
        )

    def _table(self, maker: Maker, value: object, where: str) -> dict[str, object]:
        """The arguments that make an object. TOML has no None, and an empty list is left out if it is the default."""
        dates = _dates(value)
        table = {}
        for name, parameter in inspect.signature(FROM_DATES[maker][1] if dates else maker).parameters.items():
            argument = dates[name] if name in dates else getattr(value, name)
            is_implied = (parameter.default == () or name in SINCE_FORMAT_2) and argument == parameter.default
            if argument is not None and not is_implied:
                table[name] = self.saved(argument, f"{where}.{name}")
        return table

    def _by_name(self, given: Mapping[object, object], where: str) -> dict[str, object]:
        """A dict by factor, by pair of factors or by state."""
        table = {", ".join(key) if isinstance(key, tuple) else str(key): item for key, item in given.items()}
        if where.rpartition(".")[2] not in BY_NAME and any(key.strip().lower() == "type" for key in table):
            raise InputError(f"{where} has a state named 'type', which in a job file names a class. Rename the state.")
        return {key: self.saved(item, f"{where}[{key!r}]") for key, item in table.items()}


def _type_of(value: object) -> str | None:
    """The name in a job file of an object's class, if it has one."""
    return next((_NAMES[kind] for kind in type(value).__mro__ if kind in _NAMES), None)


def _dates(value: object) -> Mapping[str, object]:
    """The arguments of `from_dates` that are not the contract's attributes of those names."""
    if isinstance(value, DatedBond):
        return vars(value.schedule) | ({"maturity": math.inf} if value.schedule.perpetual else {})
    return {"maturity": value.end} if isinstance(value, StandardCDS) else {}
