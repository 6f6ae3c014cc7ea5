"""What the text of one cell can mean: a number, a date or a tenor.

A cell such as 1,234 or 05/03/2024 has two readings. Both are given, and the table settles which.
"""

import contextlib
import datetime as dt
import re
import unicodedata
from functools import lru_cache


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is a point."""


class ShownAsDate(Stored):
    """A number that a workbook formats as a date."""


UNSAVED = "=?"
"""Stands for a formula whose value was not saved."""

_BLANKS = {"", ".", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "nd", "null", "none"}
_BLANKS |= {UNSAVED, "nat", "<na>", "#n/a field not applicable"}
_CURRENCY = r"[$€£¥]|usd|eur|gbp|chf|jpy|cad|aud"
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>[\d.,][\d.,' ]*?)(?P<power>e[-+]?\d{1,2})? ?"
    r"(?P<unit>%|pct|percent|bps?|basis points?)? ?(?P<end>[-)]?)(?P<late>%?)"
)
_PLAIN_NUMBER = re.compile(r"\d{1,20}(\.(\d\d?|\d{4,20}))?", re.ASCII)
"""The commonest numbers, which are read at once. Three decimals may be thousands."""

_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?") for mark, group in (".,", ",.")
}
_TIME = re.compile(r"(?:^|[t ,]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?\d\d)?$")
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|[年月日]")
_MONTH_NAMES = (
    "january januar janvier",
    "february februar février",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_PERIOD = r"(\d+(?:[.,]\d+)?)[ _.-]?(years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d)(?![a-z])"
_TENOR = re.compile(rf"(?<!\d){_PERIOD}(?: ?{_PERIOD})?")
PER_YEAR = {"y": 1, "m": 12, "w": 365 / 7, "d": 365}


def plain(text: str) -> str:
    """Lower case, with full-width and typographic characters made ordinary."""
    if not text.isascii():
        text = re.sub("[−–‐]", "-", unicodedata.normalize("NFKC", text)).replace("’", "'")
    return text.lower().strip()


@lru_cache(maxsize=16384)
def key(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def is_figure(text: str) -> bool:
    return bool(numbers(text)[0] or dates(text))


@lru_cache(maxsize=4096, typed=True)
def numbers(text: str) -> tuple[dict[str, float], str | None]:
    """The value under each decimal mark that makes sense of the text, and the unit written beside it."""
    if _PLAIN_NUMBER.fullmatch(text):
        return dict.fromkeys("." if "." in text and not isinstance(text, Stored) else ".,", float(text)), None
    found = len(text) < 60 and _NUMBER.fullmatch(re.sub(_CURRENCY, "", plain(text)).strip())
    if not found or not found["digits"].strip(".,' "):
        return {}, None
    sign = {"": "", "+": "", "-": "-", "()": "-"}.get(found["sign"] + found["end"])
    if sign is None or found["sign"] == ")":
        return {}, None
    values = {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(found["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
            values[mark] = float(sign + digits + (found["power"] or ""))
    if isinstance(text, Stored):
        values = dict.fromkeys(_DIGITS, values["."])
    unit = found["unit"] or found["late"]
    return values, ("bp" if unit.startswith("b") else "percent") if unit else None


@lru_cache(maxsize=65536)
def dates(text: str, future: bool = False) -> dict[str, dt.date]:
    """The date under each order, "day" first or "month" first, that makes sense of the text.

    A year of two digits is from 1960 to 2059, or from 2000 on if the date is to be in the `future`.
    """
    if len(text) > 60:
        return {}
    text = _FILLER.sub(" ", _TIME.sub("", plain(text))).strip()
    if re.fullmatch(r"[2-9]\d{4}(\.\d+)?", text):  # a spreadsheet's count of days
        return dict.fromkeys(("day", "month"), dt.date(1899, 12, 30) + dt.timedelta(int(text[:5])))
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text)
    parts = compact.groups() if compact else re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if len(a) == 4 and a.isdigit():
        orders = [(a, b, c)] * 2
    elif a in _MONTHS or b in _MONTHS:
        orders = [(c, a, b) if a in _MONTHS else (c, b, a)] * 2
    else:
        orders = [(c, b, a), (c, a, b)]
    found = {}
    for order, (year, month, day) in zip(("day", "month"), orders, strict=True):
        with contextlib.suppress(ValueError, OverflowError):
            century = 0 if len(year) != 2 else 2000 if future or int(year) < 60 else 1900
            if 1800 <= century + int(year) <= 2400 and len(day) < 3 and (len(month) < 3 or month in _MONTHS):
                found[order] = dt.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    return found


def time_of_day(text: str) -> float | None:
    """The time in a cell, alone or after a date, as a share of the day."""
    if found := _TIME.search(plain(text[:60])):
        hours = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
        return (hours + int(found[2]) / 60 + float((found[3] or "0").replace(",", ".")) / 3600) / 24
    count = re.fullmatch(r"(?:0|\d{5})[.,](\d+)", text)  # a spreadsheet's count of days
    return float(f"0.{count[1]}") if count else None


@lru_cache(maxsize=4096)
def tenor(text: str) -> tuple[float, str] | None:
    """The years of the one tenor that a text names, and the words around it."""
    text = plain(text[:300])
    if text in ("o/n", "on", "overnight"):
        return 1 / 365, ""
    if re.fullmatch(r"\d{1,3}([.,]\d+)?", text):
        text += "y"
    text = re.sub(r"^dgs(\d+)$", r"dgs\1y", text)
    text = re.sub(r"^zc(\d\d?)(\d\d)yr$", r"zc \1.\2y", text)  # the Bank of Canada counts hundredths
    found = {
        sum(float(count.replace(",", ".")) / PER_YEAR[unit[0]] for count, unit in ((a, b), (c, d)) if count)
        for a, b, c, d in _TENOR.findall(text)
    }
    if len(found) != 1 or not 1e-4 < (years := found.pop()) <= 100:
        return None
    return years, " ".join(re.findall(r"[^\W\d_]+", _TENOR.sub(" ", text)))


@lru_cache(maxsize=4096)
def numbered(text: str) -> tuple[float, str] | None:
    """The number that ends a header such as 0.5 or yield_10, and the words before it."""
    found = re.fullmatch(r"([a-z _]{0,40}?)[ _]?(\d{1,5}(?:[.,]\d+)?(?:e[-+]\d\d?)?)", plain(text))
    return (float(found[2].replace(",", ".")), found[1].replace("_", " ")) if found else None
