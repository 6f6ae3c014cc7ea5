"""A book's numbers as a desk rounds them."""

from collections import Counter
from collections.abc import Mapping, Sequence

Row = Mapping[str, object]
Totals = Mapping[str, float | None]

GAIN, KEY_RATE = "pnl_", "key_rate_"
"""How the columns of scenarios and of key rate durations start."""

_PRICE, _MONEY, _RISK, _SPREAD, _YIELD, _YEARS = "z.3f", "z,.0f", "z.4f", "z.1f", "z.3%", "z.2f"
_FORMATS = {
    **dict.fromkeys(("market_price", "clean", "dirty", "accrued", "option_value"), _PRICE),
    **dict.fromkeys(("coupon", "yield", "yield_to_worst", "market_yield", "market_yield_to_worst"), _YIELD),
    **dict.fromkeys(("oas_bp", "z_spread_bp", "riskless_oas_bp", "g_spread_bp", "effective_convexity"), _SPREAD),
    **dict.fromkeys(("duration", "effective_duration", "spread_duration", "modified_duration"), _YEARS),
    "expected_life": "z.1f",
    "call_probability": "z.0%",
    "dv01": _RISK,
    "cs01": _RISK,
    "par": _MONEY,
    "error": ".0e",
    "default_probability": "z.1%",
}
_IN_MONEY = ("par", "market_value", "value", "accrued", "dv01", "cs01")
_CENTS_BELOW, _FRACTIONS_BELOW = 100, 1

LABELS = {
    "market_value": "Market value",
    "effective_duration": "Effective duration",
    "spread_duration": "Spread duration",
    "effective_convexity": "Convexity",
    "market_yield_to_worst": "Yield to worst",
    "g_spread_bp": "G-spread (bp)",
    "riskless_oas_bp": "Riskless OAS (bp)",
    "expected_life": "Expected life (years)",
    "call_probability": "Call probability",
    "par": "Face",
    "value": "Model value",
    "dv01": "DV01",
    "cs01": "CS01",
    "default_probability": "Default probability",
}
"""The totals that are shown."""

_BRIEFLY = (
    *("row", "issuer", "maturity", "coupon", "credit", "market_price", "clean"),
    *("effective_duration", "spread_duration", "workout_date", "g_spread_bp", "call_probability"),
    *("error", "yield", "dv01", "cs01", "oas_bp", "z_spread_bp"),
)


def rounded(column: str, value: object) -> str:
    """A number, a date or a text of some column."""
    if isinstance(value, float):
        usual = _PRICE if column.startswith(GAIN) else _YEARS if column.startswith(KEY_RATE) else "g"
        return format(value, _FORMATS.get(column, usual))
    return "" if value is None else str(value)


def cell(row: Row, column: str) -> str:
    """A cell of a row. A bond with no maturity is a perpetual."""
    return (
        "perpetual" if column == "maturity" and row["settlement"] and not row[column] else rounded(column, row[column])
    )


def rounded_total(name: str, value: float | None) -> str:
    """One of the totals."""
    if value is None or not (name in _IN_MONEY or name.startswith(GAIN)):
        return rounded(name, value)
    return format(value, _MONEY if abs(value) >= _CENTS_BELOW else "z.2f" if abs(value) >= _FRACTIONS_BELOW else _RISK)


def brief_columns(rows: Sequence[Row]) -> dict[str, list[str]]:
    """The main columns as text, and a last one that marks the rows of which there is more to say."""
    names = [*_BRIEFLY, *(name for row in rows[:1] for name in row if name.startswith(GAIN))]
    columns = {name: [cell(row, name) for row in rows] for name in names}
    return {
        name: cells for name, cells in (columns | {"note": [*map(mark, rows)]}).items() if any(cells) or name == "row"
    }


def mark(row: Row) -> str:
    """A row's status, or whether it has a problem or a caveat."""
    return str(row["status"] or next((kind for kind in ("problem", "caveat") if row[kind]), ""))


def totals_line(totals: Totals) -> str:
    """The totals in one sentence, and the gains in the scenarios in another."""
    parts = [
        f"{label} {rounded_total(name, totals[name])}" for name, label in LABELS.items() if totals[name] is not None
    ]
    gains = [f"{name} {rounded_total(GAIN, gain)}" for name, gain in named(totals, GAIN).items()]
    return f"Totals: {'; '.join(parts)}." + (f" Scenarios: {'; '.join(gains)}." if gains else "")


def named(totals: Totals, prefix: str) -> dict[str, float]:
    """The totals that are known and whose names have a prefix, by the rest of their names."""
    return {name.removeprefix(prefix): x for name, x in totals.items() if name.startswith(prefix) and x is not None}


def summary(rows: Sequence[Row], destination: str = "") -> str:
    """How many rows were priced and from what, and how many have something to be said of them."""
    credits, statuses = (Counter(str(row[name]) for row in rows if row[name]) for name in ("credit", "status"))
    sources = {"cds": "on CDS", "price": "on their prices", "none": "with no default"}
    counts = [f"{credits[name]:,} {words}" for name, words in sources.items() if credits[name]]
    priced = f"Priced {credits.total():,} of {len(rows):,} rows{destination}"
    parts = [f"{priced}: {', '.join(counts)}." if counts else f"{priced}."]
    parts += [f"{status.capitalize()}: {count:,}." for status, count in statuses.items()]
    parts += [f"Rows with a {kind}: {sum(bool(row[kind]) for row in rows):,}." for kind in ("caveat", "problem")]
    return " ".join(parts)
