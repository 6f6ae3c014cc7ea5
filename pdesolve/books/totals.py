"""Sums and means over rows, weighted by the amounts held."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pdesolve.analysis.risk import BP
from pdesolve.books.rows import Row, number
from pdesolve.books.shocks import KEY_RATES
from pdesolve.display.book import figures
from pdesolve.inputs.checks import Array

Totals = dict[str, float | None]

_FACE = 100.0
_SUMS = {"value": "dirty", "error": "error", "accrued": "accrued", "dv01": "dv01", "cs01": "cs01"}
_MEANS = ("yield_to_worst", "market_yield_to_worst", "z_spread_bp", "riskless_oas_bp", "default_probability")
_DESK_MEANS = ("g_spread_bp", "call_probability", "expected_life")
_DURATIONS = ("effective_duration", "effective_convexity", "spread_duration", "modified_duration", *KEY_RATES)


def amounts_held(rows: Sequence[Row]) -> list[tuple[Row, float]]:
    """The rows that count in the totals, each with its face amount. If none states one, each has 100."""
    valued = [row for row in rows if row["dirty"] is not None]
    stated = [(row, par) for row in valued if (par := number(row, "par")) is not None]
    return stated or [(row, _FACE) for row in valued]


def totals_of(held: Sequence[tuple[Row, float]], gains: Sequence[str] = ()) -> Totals:
    """Sums in money, with those of the columns of `gains`, and means weighted by the positions' values."""
    faces = np.array([par for _, par in held])
    units = faces / _FACE

    def column(name: str) -> Array:
        return np.array([row[name] for row, _ in held], dtype=float)  # what is not known becomes NaN

    def money(name: str) -> float:
        return float(np.nansum((np.abs(units) if name == "error" else units) * column(name)))

    def mean(name: str, weights: Array) -> float | None:
        known = ~np.isnan(values := column(name))
        weight = math.fsum(weights[known])
        return math.fsum((weights * values)[known]) / weight if weight else None

    sums, quoted = {total: money(name) for total, name in _SUMS.items()}, column("market_price")
    at_market = units * np.where(np.isnan(quoted), column("dirty"), quoted + column("accrued"))
    return {
        **{name: mean(name, at_market) for name in _DURATIONS},
        **{name: mean(name, np.abs(at_market)) for name in _DESK_MEANS},
        **{name: money(name) for name in gains},
        "par": math.fsum(faces),
        "market_value": math.fsum(at_market),
        **sums,
        "duration": sums["dv01"] / BP / sums["value"] if sums["value"] else None,
        **{name: mean(name, np.abs(units * column("dirty"))) for name in _MEANS},
    }


def totals_by(rows: Sequence[Row], label: Callable[[figures.Row], str]) -> dict[str, Totals]:
    """The totals of the rows that have each label."""
    groups: dict[str, list[tuple[Row, float]]] = {}
    for row, par in amounts_held(rows):
        groups.setdefault(label(row), []).append((row, par))
    return {name: totals_of(held) for name, held in groups.items()}
