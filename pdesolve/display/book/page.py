"""A book as one self-contained web page. All text in it is escaped."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

from pdesolve.display.book import figures, groups
from pdesolve.display.book.figures import GAIN, KEY_RATE, Row, Totals
from pdesolve.display.book.pictures import bars, scatter
from pdesolve.display.tables import html_tag

_HOLDINGS = {
    "row": "Row", "issuer": "Issuer", "identifier": "Identifier", "sector": "Sector", "rating": "Rating",
    "coupon": "Coupon", "maturity": "Maturity", "par": "Face", "market_price": "Market price",
    "effective_duration": "Effective duration", "spread_duration": "Spread duration",
    "effective_convexity": "Convexity", "market_yield_to_worst": "Yield to worst", "workout_date": "Workout date",
    "g_spread_bp": "G-spread (bp)", "riskless_oas_bp": "Riskless OAS (bp)", "call_probability": "Call probability",
    "expected_life": "Expected life",
}  # fmt: skip
_OF_THE_MODEL = {
    "credit": "Credit", "clean": "Model price", "oas_bp": "OAS (bp)", "option_value": "Option value", "dv01": "DV01",
    "cs01": "CS01",
}  # fmt: skip
_TEXTS = ("issuer", "identifier", "sector", "rating", "credit", "note")
_MOST_SECTORS, _MOST_ISSUERS = 16, 10
_NAMED_ROWS = 12
_PARTICULAR = re.compile(r"^.*?, row \d+[^:]*: | \([^()]*:[^()]*\)|\d{4}-\d\d-\d\d|(?<![\w.])\d+(?:\.\d+)?(?!\w)")
"""What differs between two remarks of one kind: a place in a file, a quoted cell, a date or a number."""


class Contents(NamedTuple):
    """What a page shows."""

    title: str
    rows: Sequence[Row]
    totals: Totals
    totals_by: Callable[[Callable[[Row], str]], Mapping[str, Totals]]
    """Gives the totals of the rows that have each label."""
    caveats: Sequence[Sequence[str]]
    """Those of each row, one by one."""
    warnings: Sequence[str]
    assumptions: Sequence[str]
    notes: Sequence[str]


def page(book: Contents) -> str:
    """The page: totals, pictures of the risk, the holdings, and then the caveats."""
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"{html_tag('title', book.title)}<style>{style}</style>"
    )
    body = [
        html_tag("h1", book.title),
        html_tag("p", figures.summary(book.rows)),
        *(f'<p class="warning">{escape(warning)}</p>' for warning in book.warnings),
        _section("Totals", _cards(book.totals)),
        _panels(_key_rates(book.totals), _scenarios(book.totals)),
        _panels(*_breakdowns(book)),
        _section("Spread against duration", scatter(book.rows)),
        _section("Holdings", _holdings(book.rows)),
        _section("Problems", _remarks(book.rows, [[str(row["problem"] or "")] for row in book.rows])),
        _section("Caveats", _remarks(book.rows, book.caveats)),
        _section("Assumptions", _listed(book.assumptions)),
        f"<details><summary>All notes on the inputs</summary>{_listed(book.notes)}</details>",
        f"<script>{script}</script>",
    ]
    return "\n".join(["<!doctype html>", f'<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def _section(title: str, content: str) -> str:
    return content and f"<section>{html_tag('h2', title)}{content}</section>"


def _panels(*sections: str) -> str:
    return f'<div class="panels">{"".join(sections)}</div>'


def _listed(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(html_tag('li', line) for line in lines)}</ul>"


def _cards(totals: Totals) -> str:
    texts = [(label, figures.rounded_total(name, totals[name])) for name, label in figures.LABELS.items()]
    cards = (f"<div>{html_tag('dt', label)}{html_tag('dd', text)}</div>" for label, text in texts if text)
    return f"<dl>{''.join(cards)}</dl>"


def _key_rates(totals: Totals) -> str:
    durations = figures.named(totals, KEY_RATE)
    lines = {tenor: [(years, figures.rounded(KEY_RATE, years))] for tenor, years in durations.items()}
    return _section("Key rate durations", bars(["Years, which add up to the effective duration"], lines))


def _scenarios(totals: Totals) -> str:
    value = totals["market_value"] or 0.0

    def text(gain: float) -> str:
        return figures.rounded_total(GAIN, gain) + (f" ({gain / value:+z.2%})" if value > 0 else "")

    lines = {name: [(gain, text(gain))] for name, gain in figures.named(totals, GAIN).items()}
    return _section("Scenarios", bars(["Gain, and its share of the market value"], lines))


def _breakdowns(book: Contents) -> list[str]:
    """Value and risk by sector and rating, where rows have them, and by maturity and issuer."""
    found = {
        "By sector": _sectors(book),
        "By rating": _in_order(book.totals_by(groups.grade), groups.GRADES),
        "By maturity": _in_order(book.totals_by(groups.term), groups.TERMS),
        "Largest issuers": dict(_by_value(book, "issuer")[:_MOST_ISSUERS]),
    }
    whole = sum(abs(_value(totals)) for totals in found["By maturity"].values()) or 1.0
    net = book.totals["market_value"] or whole

    def measures(totals: Totals) -> list[tuple[float, str]]:
        added = [_value(totals) / net * (totals[name] or 0.0) for name in ("effective_duration", "spread_duration")]
        return [(share := _value(totals) / whole, f"{share:z.1%}"), *((years, f"{years:z.2f}") for years in added)]

    headers = "Share of value", "Adds to duration", "Adds to spread duration"
    return [
        _section(name, bars(headers, {label: measures(totals) for label, totals in parts.items()}))
        for name, parts in found.items()
        if set(parts) != {groups.UNSTATED}
    ]


def _value(totals: Totals) -> float:
    return totals["market_value"] or 0.0


def _in_order(parts: Mapping[str, Totals], order: Iterable[str]) -> Mapping[str, Totals]:
    return {label: parts[label] for label in order if label in parts}


def _by_value(book: Contents, column: str) -> list[tuple[str, Totals]]:
    """The totals by the text in a column, the largest value first."""
    parts = book.totals_by(lambda row: str(row[column] or groups.UNSTATED))
    return sorted(parts.items(), key=lambda part: -abs(_value(part[1])))


def _sectors(book: Contents) -> Mapping[str, Totals]:
    """The totals of each sector, with the smallest of many as one."""
    parts = _by_value(book, "sector")
    if len(parts) <= _MOST_SECTORS:
        return dict(parts)
    shown, rest = dict(parts[: _MOST_SECTORS - 1]), f"{len(parts) - _MOST_SECTORS + 1:,} others"
    return shown | {rest: book.totals_by(lambda row: "" if (row["sector"] or groups.UNSTATED) in shown else rest)[rest]}


def _holdings(rows: Sequence[Row]) -> str:
    """A table that the page's script sorts and filters. A column that no row fills is left out."""
    gains = {name: f"Gain: {name.removeprefix(GAIN)}" for row in rows[:1] for name in row if name.startswith(GAIN)}
    labels = _HOLDINGS | gains | _OF_THE_MODEL
    columns = {name: [figures.cell(row, name) for row in rows] for name in labels}
    columns = {name: cells for name, cells in (columns | {"note": [*map(figures.mark, rows)]}).items() if any(cells)}
    kinds = [' class="text"' if name in _TEXTS else "" for name in columns]
    head = "".join(
        f"<th{kind}>{html_tag('button', labels.get(name, 'Note'))}</th>"
        for name, kind in zip(columns, kinds, strict=True)
    )
    lines = []
    for row, cells in zip(rows, zip(*columns.values(), strict=True), strict=True):
        about = " ".join(str(row[name]) for name in ("name", "problem", "caveat") if row[name])
        line = "".join(f"<td{kind}>{escape(cell)}</td>" for kind, cell in zip(kinds, cells, strict=True))
        lines.append(f'<tr title="{escape(about)}">{line}</tr>\n')
    return (
        '<p><input id="filter" type="search" aria-label="Filter" placeholder="Filter by any words"> '
        '<span id="count"></span> <button id="more" hidden>Show all</button></p>'
        f'<div class="scroll"><table id="holdings"><thead><tr>{head}</tr></thead><tbody>{"".join(lines)}</tbody>'
        '</table></div><p class="aside">Prices, gains, DV01 and CS01 are for 100 of face. Headers sort.</p>'
    )


def _remarks(rows: Sequence[Row], remarks: Sequence[Sequence[str]]) -> str:
    """Each kind of caveat or problem once, the commonest first, in the words of its first row."""
    kinds: dict[str, list[tuple[Row, str]]] = {}
    for row, texts in zip(rows, remarks, strict=True):
        for text in filter(None, texts):
            nameless = re.sub(rf" (for|of) {re.escape(str(row['issuer']))}(?!\w)", "", text)
            kinds.setdefault(_PARTICULAR.sub("", nameless), []).append((row, text))
    lines = []
    for found in sorted(kinds.values(), key=len, reverse=True):
        (first, text), numbers = found[0], [str(row["row"]) for row, _ in found]
        where = ", ".join(numbers[:_NAMED_ROWS]) + (" and more" if numbers[_NAMED_ROWS:] else "")
        alike = "" if all(other == text for _, other in found) else f". The words are those of row {first['row']}"
        lines.append(
            f'<tr><td>{len(found):,}</td><td class="long">{escape(text)} '
            f'<span class="aside">{"Rows" if numbers[1:] else "Row"} {where}{alike}.</span></td></tr>'
        )
    return f'<table class="remarks">{"".join(lines)}</table>' if lines else ""
