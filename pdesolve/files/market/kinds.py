"""What the rates of a curve's file are: their kind and their compounding."""

import math
import re
from collections.abc import Sequence

from pdesolve.files.market.labels import frequency_of
from pdesolve.files.tables import headers
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import AmbiguityError, Table
from pdesolve.inputs import checks

KINDS = {"par": "par yields", "zero": "zero rates", "swap": "swap rates", "discount": "discount factors"}
COMPOUNDINGS = {"continuous": math.inf, "annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "simple": 0}
_USUAL = {"par": "semiannual", "zero": "continuous"}
_KIND_WORDS = {
    "par": re.compile(r"\b(par|cmt|dgs|svenpy|constant maturity)\b"),
    "zero": re.compile(r"\b(zero|spot|zc|sveny)\b"),
    "swap": re.compile(r"\b(swaps?|ois|irs)\b"),
}
_COMPOUNDING = r"(continuous|semi ?annual|annual|quarterly|monthly|simple)(?:ly)?"
_NOT_SPOT_RATES = re.compile(r"\b(real|inflation|tips|forwards?|futures?|fras?)\b")


def kind_in(text: str) -> str | None:
    """The one kind that some words name. A par swap rate is a swap rate, and a swap zero rate a zero rate."""
    found = {kind for kind, pattern in _KIND_WORDS.items() if pattern.search(headers.words(text))}
    if len(found) == 2 and "swap" in found:
        return "zero" if "zero" in found else "swap"
    return found.pop() if len(found) == 1 else None


def settle_kind(
    table: Table, used: Sequence[int], rows: Sequence[Row], given: str | None, treasury: bool
) -> tuple[str, str]:
    """What the numbers in the columns `used` are, and how that is known."""
    meant = {meaning.removesuffix("-yield") for meaning, i in table.columns.items() if i in used} & set(KINDS)
    if given and meant != {"discount"}:
        return given, "as given"
    instruments = {table.text(row, table.columns.get("instrument")) for row in rows}
    titles = [title for title in table.title if len(title.split()) < 12]  # a longer one is a remark
    other = _NOT_SPOT_RATES.search(" ".join(map(headers.words, [*titles, *sorted(instruments)])))
    if other and meant != {"discount"}:
        raise AmbiguityError(
            f"{table.source} speaks of {other[0]!r}, and only nominal rates from today are read. Take those quotes "
            'out, or say what they are with kind="par", "zero" or "swap" (--curve-kind).'
        )
    said: dict[str, set[str | None]] = {
        "as the header says": {*meant} or {kind_in(table.labels[i]) for i in used},
        "as the rows say": set(map(kind_in, instruments)),
        "as the title says": {kind_in(" ".join(table.title))},
        "as in the US Treasury's layout": {"par" if treasury else None},
    }
    if "swap" in said["as the rows say"] and said["as the header says"] == {"par"}:
        del said["as the header says"]
    for why, kinds in said.items():
        if len(found := [kind for kind in kinds if kind]) == 1:
            return found[0], why
        if found:
            break
    raise AmbiguityError(
        f"{table.source} does not make clear whether to read par yields, zero rates or swap rates. "
        'Say which with kind="par", "zero" or "swap" (--curve-kind).'
    )


def compounding_name(given: object) -> str:
    """The name of a compounding, from its name in any spelling or its times a year."""
    count, named = frequency_of(str(given)), _compoundings(headers.words(str(given)), "{}")
    named += [name for name, times in COMPOUNDINGS.items() if times == count]
    return checks.choice("compounding", named[0] if named else given, COMPOUNDINGS)


def settle_compounding(
    table: Table, used: Sequence[int], rows: Sequence[Row], kind: str, given: str | None
) -> tuple[str | None, str]:
    """How often the rates compound or pay, and how that is known. Swaps that do not say pay as their market does."""
    if given:
        return given, "as given"
    # "Monthly" alone may tell how often the data were taken, and so may "annual" in a title.
    beside = r"{0} (?:comp|coupon|pay)|\bcomp(?:ound\w*)? {0}"
    labels = " ; ".join(headers.words(table.labels[i]) for i in used)
    title = " ; ".join(map(headers.words, table.title))
    column = table.columns.get("compounding")
    said = {
        "as the rows say": [compounding_name(text) for row in rows if (text := table.text(row, column))],
        "as the header says": _compoundings(labels, beside) or _compoundings(labels, r"(?!monthly|quarterly){}\b"),
        "as the title says": _compoundings(title, beside),
    }
    for why, names in said.items():
        if len(set(names)) > 1:
            raise AmbiguityError(f"{table.source} states several compoundings. Give one with compounding=.")
        if names:
            return names[0], why
    return _USUAL.get(kind), "the default"


def _compoundings(words: str, pattern: str) -> list[str]:
    return [
        "".join(filter(None, m.groups())).replace(" ", "") for m in re.finditer(pattern.format(_COMPOUNDING), words)
    ]
