"""The correlations of a model's factors, as a user gives them."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

Rho = float | Mapping[tuple[str, str], float]


def checked_rho(given: object, names: Sequence[str], random: Sequence[str]) -> Rho:
    """One correlation, or a dict by pairs of `names`, of which only the `random` ones may be correlated.

    A pair may also be one string, such as "x, y", as a job file has it.
    """
    if not isinstance(given, Mapping):
        rho = checks.number("rho", given, low=-1, high=1)
        if rho and len(random) > 2:
            raise InputError(
                f"rho is one number, but there are {len(random)} random factors. Give a dict by pairs, such as "
                f"{{({random[0]!r}, {random[1]!r}): {rho:g}}}."
            )
        return rho
    found: dict[tuple[str, str], float] = {}
    for key, value in given.items():
        pair = checks.pair(
            "each key of rho", key.replace(",", " ").split() if isinstance(key, str) else key, "two names"
        )
        first, second = (checks.choice("factor in rho", name, names) for name in pair)
        if first == second or (first, second) in found or (second, first) in found:
            raise InputError(
                f"rho has ({first!r}, {second!r}), which is one factor or a pair given twice. Take it out."
            )
        found[first, second] = checks.number(f"rho[{first!r}, {second!r}]", value, low=-1, high=1)
        if found[first, second] and not {first, second} <= set(random):
            raise InputError(f"rho has ({first!r}, {second!r}), but only {', '.join(random)} diffuse. Take it out.")
    matrix = [[float(a == b) + found.get((a, b), 0) + found.get((b, a), 0) for a in names] for b in names]
    checks.correlations("rho", np.array(matrix))
    return found


def pairs_of(rho: Rho, random: Sequence[str], renamed: Mapping[str, str]) -> dict[frozenset[str], float]:
    """The same by the names of the factors, some of which are `renamed`."""
    given = rho if isinstance(rho, Mapping) else {(random[0], random[1]): rho} if len(random) == 2 else {}
    return {frozenset(renamed.get(name, name) for name in pair): value for pair, value in given.items()}
