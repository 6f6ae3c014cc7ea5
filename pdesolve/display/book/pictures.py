"""The pictures of a book's page, as markup that needs no other file."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from pdesolve.display.book.figures import Row, cell
from pdesolve.display.tables import html_tag

_CREDITS = {"cds": "credit from CDS", "price": "credit from the price", "none": "no default"}
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 1100, 340, 64, 20, 36, 46
_TICKS, _LEGEND_STEP, _CROWD = 6, 190, 300
_OUTLYING, _OUTLIER_SHARE = 3, 0.02
"""The axis leaves out the farthest spreads, at most this share at each end, if they would stretch it so many times."""


def bars(headers: Sequence[str], lines: Mapping[str, Sequence[tuple[float, str]]]) -> str:
    """A line for each label, with a number's text and its bar under each header. Each column has its own scale."""
    columns = [[0.0, *(size for size, _ in column)] for column in zip(*lines.values(), strict=True)]

    def bar(size: float, text: str, column: list[float]) -> str:
        low, span = min(column), max(column) - min(column) or 1.0
        place = f"margin-left:{(min(size, 0) - low) / span:.1%};width:{abs(size) / span:.1%}"
        drawn = f'<div class="{"up" if size > 0 else "down"}" style="{place}"></div>'
        return f'{html_tag("td", text)}<td class="bar">{drawn}</td>'

    head = "".join(f'<th colspan="2" class="text">{escape(header)}</th>' for header in headers)
    body = "".join(
        f'<tr><td class="label">{escape(label)}</td>'
        + "".join(bar(*pair, column) for pair, column in zip(pairs, columns, strict=True))
        + "</tr>"
        for label, pairs in lines.items()
    )
    return body and f'<table class="bars of{len(headers)}"><tr><th></th>{head}</tr>{body}</table>'


def scatter(rows: Sequence[Row]) -> str:
    """Each bond's riskless OAS against its spread duration, as inline SVG."""
    points = [
        (row, years, spread)
        for row in rows
        if isinstance(spread := row["riskless_oas_bp"], float) and isinstance(years := row["spread_duration"], float)
    ]
    if not points:
        return ""
    across, up = _ticks(0, max(years for _, years, _ in points)), _ticks(*_span([spread for *_, spread in points]))
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM

    def x(years: float) -> str:
        return f"{_LEFT + (right - _LEFT) * years / across[-1]:.1f}"

    def y(spread: float) -> str:
        return f"{bottom - (bottom - _TOP) * (spread - up[0]) / (up[-1] - up[0]):.1f}"

    parts = [f'<line x1="{_LEFT}" x2="{right}" y1="{y(tick)}" y2="{y(tick)}"/>' for tick in up]
    parts += [f'<text x="{_LEFT - 8}" y="{y(tick)}" dy="4" text-anchor="end">{tick:,g}</text>' for tick in up]
    parts += [f'<text x="{x(tick)}" y="{bottom + 18}" text-anchor="middle">{tick:g}</text>' for tick in across]
    parts.append(f'<text x="{_WIDTH / 2}" y="{_HEIGHT - 6}" text-anchor="middle">spread duration (years)</text>')
    parts.append('<text x="0" y="16">riskless OAS (bp)</text>')
    shown = [(row, years, spread) for row, years, spread in points if up[0] <= spread <= up[-1]]
    for place, credit in enumerate(name for name in _CREDITS if any(row["credit"] == name for row, *_ in shown)):
        left = _LEFT + _LEGEND_STEP * (place + 1)
        parts.append(f'<circle class="{credit}" cx="{left}" cy="12" r="5"/>')
        parts.append(f'<text x="{left + 10}" y="16">{_CREDITS[credit]}</text>')
    radius = 5 if len(shown) < _CROWD else 2.5
    for row, years, spread in shown:
        label = html_tag("title", f"Row {row['row']}: {row['issuer']} {cell(row, 'maturity')}, {spread:,.0f} bp")
        parts.append(f'<circle class="{row["credit"]}" cx="{x(years)}" cy="{y(spread)}" r="{radius}">{label}</circle>')
    picture = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Spreads">{"".join(parts)}</svg>'
    off = len(points) - len(shown)
    return f'<div class="scroll">{picture}</div>' + (html_tag("p", f"Bonds off the scale: {off}.") if off else "")


def _span(spreads: list[float]) -> tuple[float, float]:
    """The range to draw, which holds 0."""
    ordered, spare = sorted([0.0, *spreads]), int(_OUTLIER_SHARE * len(spreads))
    low, high = min(ordered[spare], 0.0), max(ordered[-1 - spare], 0.0)
    return (low, high) if ordered[-1] - ordered[0] > _OUTLYING * (high - low) else (ordered[0], ordered[-1])


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers, evenly spaced, that cover a range."""
    high = max(high, low + 1)
    power = 10 ** math.floor(math.log10((high - low) / _TICKS))
    step = next(power * k for k in (1, 2, 5, 10) if power * k * _TICKS >= high - low - 1e-9)
    return [step * k for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
