"""Rows as cells of text, and those of a CSV or TSV file."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pdesolve.inputs.errors import InputError

MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CELLS = 30_000_000
HEADER_WITHIN = 100
"""The header is looked for in this many rows."""

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060]")
Score = Callable[[Sequence[str]], float]


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str | None = None


def text_rows(text: str, source: str, score: Score) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter that gives the row which `score` likes best as a header."""
    if re.match(r"\s*<[?!]", text) or (re.match(r"\s*<\w", text) and re.search("</|/>", text)):
        raise InputError(f"{source} is XML or HTML, which is not read. Save it as .xlsx or CSV, or pass a DataFrame.")
    check_size(source, rows=text.count("\n"))
    lines = text.split("\n")

    def merit(delimiter: str) -> tuple[float, int]:
        top = list(islice(_split(lines[: 10 * HEADER_WITHIN], delimiter), HEADER_WITHIN))
        return best_score(top, score), sum(len(row.cells) > 1 for row in top)

    check_size(source, columns=max(max(map(line.count, ",;\t|")) for line in lines[:HEADER_WITHIN]))
    delimiter = max(",;\t|", key=merit)
    check_size(source, size=text.count(delimiter))
    return list(_split(lines, delimiter)), delimiter


def check_size(source: str, *, rows: int = 0, columns: int = 0, size: int = 0) -> None:
    limits = {"rows": (rows, MOST_ROWS), "columns": (columns, MOST_COLUMNS), "cells": (size, MOST_CELLS)}
    for what, (count, most) in limits.items():
        if count > most:
            raise InputError(f"{source} has more than the limit of {most:,} {what}. Split it.")


def best_score(rows: Iterable[Row], score: Score) -> float:
    return max((score(row.cells) for row in rows), default=0)


def tidy(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    text = text.strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text  # keeps a code's leading zeros


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    """A quoted cell may span lines, but a quote that is never closed spoils its own line only."""
    at = 0
    while at < len(lines):
        line, used, fault = lines[at], 1, None
        if '"' not in line:
            found = line.split(delimiter)
        else:
            ahead = (lines[i] + "\n" for i in range(at, min(at + 50, len(lines))))
            reader = csv.reader(ahead, strict=True, delimiter=delimiter, skipinitialspace=True)
            try:
                found, used = next(reader), reader.line_num
            except csv.Error:
                found = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
                if line.count('"') % 2 or len(line) > 100_000:
                    fault = "a quote is not closed"
        if any(found := [tidy(cell) for cell in found]):
            yield Row(at + 1, found, fault)
        at += used
