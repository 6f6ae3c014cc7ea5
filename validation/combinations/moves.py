"""A record with one of its numbers moved. The number is named as in `Sensitivities.parameters`."""

from dataclasses import replace

from validation import records as r


def number_at(item, path):
    """The number at the end of a path of fields, keys and indices, or None if there is none."""
    for key in path:
        item = _part(item, key)
    return item if isinstance(item, int | float) else None


def with_number(item, path, number):
    if not path:
        return number
    key, *rest = path
    part = with_number(_part(item, key), rest, number)
    if isinstance(item, r.Record):
        return replace(item, **{key: part})
    if isinstance(item, dict):
        return item | {key: part}
    return type(item)([*item[:key], part, *item[key + 1 :]])


def paths_of(name, contract, model):
    """Where a parameter is, within the pair (contract, model). The quotes' recovery is in each of them."""
    if name == "quotes.recovery":
        return [(1, "quotes", i, 0, "recovery") for i in range(len(model.quotes))]
    return [_path_of(name, contract, model)]


def _path_of(name, contract, model):
    if name == "recovery":
        return (0, *_path_of_recovery(contract))
    if isinstance(model, r.Fitted):
        return (1, "model", *name.split("."))
    if name.split(".")[0] in getattr(model, "factors", ()):
        return (1, "factors", *name.split("."))
    return (1, *name.split("."))


def _path_of_recovery(contract):
    if isinstance(contract, r.Option):
        return ("contract", *_path_of_recovery(contract.contract))
    if isinstance(contract, r.Convertible):
        return ("bond", *_path_of_recovery(contract.bond))
    return ("recovery",) if isinstance(contract, r.CDS) else ("recovery", "share")


def _part(item, key):
    if isinstance(item, dict):
        return item.get(key)
    return item[key] if isinstance(key, int) else getattr(item, key, None)
