"""The ranks, frequencies and day counts that cells name."""

import re
from functools import lru_cache

from pdesolve.contracts.dates import DAY_COUNTS, day_count_name
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Table
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_RANKS = {  # the first that fits. The short ones are the tiers of CDS
    "subordinated": r"\b(subordinated?|subord|(?<!merger )sub(?! (?!notes?|debt|bonds?)[a-z])|jr|junior|non ?preferred"
    r"|snp|(tier|lt|at) [12]|tier i+|mezzanine|hybrid|sublt|jrsubut|preft|snrlac)\b",
    "senior": r"\b(unsecured|unsec|unsubordinated|snrfor)\b",
    "secured": r"\b(secured|lien|covered|first mortgage|secdom)\b",
}
FREQUENCIES = {
    1: "1 annual annually yearly a 12m 1y",
    2: "2 semiannual semiannually semi halfyearly s sa 6m",
    3: "3",
    4: "4 quarterly q 3m",
    6: "6",
    12: "12 monthly m 1m",
}
_MONTH_END = re.compile(r"\(?\b((?:non|no|not)[ _-]?)?eom\b\)?")


@lru_cache(maxsize=4096)
def rank_in(text: str) -> str | None:
    """The rank that some words name: "subordinated", "senior" (and unsecured) or "secured"."""
    words = headers.words(re.sub(r"^T(?=[12]$)", "tier", text))
    found = next((rank for rank, pattern in _RANKS.items() if re.search(pattern, words)), None)
    return found or ("senior" if re.search(r"\b(senior|sr|snr|sen)\b", words) else None)


@lru_cache(maxsize=256)
def frequency_of(text: str) -> int | None:
    """The times a year that a word or a number names."""
    key = cells.key(re.sub(r"[.,]0*$", "", text))
    whole = not re.search(r"\d[.,]0*[1-9]", text)
    return next((count for count, ways in FREQUENCIES.items() if whole and key in ways.split()), None)


def read_day_count(table: Table, row: Row, *, meaning: str = "day-count") -> tuple[str, bool | None] | None:
    """The day count of a row, and what it says of the end-of-month rule, as in "30/360 NON-EOM"."""
    column = table.columns.get(meaning)
    if not (text := table.text(row, column)):
        return None
    rule = _MONTH_END.search(name := cells.plain(text).replace("_", " ").rstrip("."))
    try:
        return day_count_name(_MONTH_END.sub("", name)), not rule[1] if rule else None
    except InputError:
        raise table.error(row, column, f"{checks.show(str(text))} is none of {', '.join(DAY_COUNTS)}.") from None
