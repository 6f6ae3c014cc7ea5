"""Words, in any column, which say that a bond is more than a plain one."""

import re
from functools import lru_cache
from typing import NamedTuple

from pdesolve.files.market.labels import rank_in
from pdesolve.files.tables import cells, headers
from pdesolve.files.tables.rows import Row
from pdesolve.files.tables.table import Table


class Feature(NamedTuple):
    """How cells and headers name it, and what becomes of a bond that has it but whose terms do not."""

    cell: str
    header: str
    consequence: str
    if_named: str = ""
    """What becomes of a bond that has it only in its name, if that is not refused."""


_NOT_PRICED = "Such bonds are not priced"
FEATURES = {
    "callable": Feature(
        r"callable|^call$|call (?:sink|put|ext)\w*|(?:perp|conv|sink|put)\w* call|nc \d+",
        r"call(?:able|s)?",
        "The call schedule is missing, so it is priced with no call",
    ),
    "make-whole": Feature("make ?whole|mwc", "make ?whole", "With no make-whole spread, that call is left out"),
    "puttable": Feature(
        r"putt?able|^put$|(?:call|conv|sink) put|put (?:call|sink)",
        "putt?able|puts?",
        "The put schedule is missing, so it is priced with no put",
    ),
    "sinkable": Feature(
        r"sink(?:able|ing|er)?|amorti[sz](?:ing|able)|pass ?(?:through|thru)",
        r"sink\w*|amorti[sz](?:ing|able)|^(?:current |pool |bond |principal )?factor",
        "The schedule of repayments is missing, so all its face is taken to be repaid at maturity",
    ),
    "extendible": Feature("extend[ai]ble", "extend[ai]ble", "It is priced to its stated maturity"),
    "called": Feature("called|cald", "called", "It is priced as if it had not been called"),
    "stepped": Feature(
        r"step(?:ped| ?up| ?down| cpn| coupon)?|multi coupon",
        "step(?:ped| ?up)?",
        "The steps are missing, so today's coupon is taken to hold to maturity",
    ),
    "fixed-to-floating": Feature(
        r"(?:fix(?:ed)?|fxd) ?(?:to|2)? ?(?:float\w*|frn|flt|variable|reset)|variable|resett?able",
        r"fix(?:ed)? to float\w*",
        "The floating spread or its first date is missing, so today's coupon is taken to hold to maturity",
    ),
    "floating": Feature(
        r"(?<!to )(?<!fixed )(?<!fix )(?<!fxd )(?:float(?:ing|er)?|frns?|flt)",
        "(?<!to )float(?:ing|er)?|frn",
        "It needs a column that means float-spread",
        "With no float-spread, today's coupon is taken to hold to maturity",
    ),
    "index-linked": Feature(
        r"(?:index|inflation|cpi|rpi) ?(?:linked|indexed|protected)|treasury cpi|linkers?|tips|tii|ilb"
        r"|^inflation$|i l(?! \w\b)",
        r"(?:index|inflation) ?(?:linked|indexed)|linker|index ratio|base (?:cpi|rpi)",
        _NOT_PRICED,
    ),
    "convertible": Feature(
        r"(?<!contingent )convertibles?|exchangeable|conv (?:call|put)|^conv$",
        "(?<!contingent )convertible|exchangeable|conversion (?:price|ratio)",
        _NOT_PRICED,
    ),
    "pay-in-kind": Feature("pik|pay(?:ment)? in kind|toggle", "pik|in kind", _NOT_PRICED),
    "defaulted": Feature(
        r"defaulted|in default|bankrupt\w*|trad(?:ing|es) flat|flat trading",
        "defaulted|^(?:is |in )?default(?: flag| date| indicator)?$|trad(?:ing|es) flat",
        _NOT_PRICED,
    ),
    "perpetual": Feature("perp(?:etual)?|undated", "perp(?:etual)?", "It is priced to the maturity in its row"),
    "deferrable": Feature(
        r"deferr?able|(?:coupon|interest|optional) deferral|non ?cum(?:ulative)?|discretionary coupons?",
        r"deferr?able|deferral|non ?cum(?:ulative)?",
        "It is priced as if no coupon could be put off or cancelled",
    ),
    "loss-absorbing": Feature(
        r"co ?cos?|contingent (?:convertible|capital)s?|write ?downs?|at 1$|^at 1|additional tier 1",
        r"co ?co|contingent (?:convertible|capital)|write ?down|(?:cet 1|capital) trigger",
        "It is priced as if no trigger could write it down or convert it",
    ),
    "hybrid": Feature("hybrids?", "hybrid", ""),
    "zero": Feature(r"strips|strip$|strip \d+|t?bills?|zero (?:coupon|cpn)|^zero$|^zc$", "zero coupon", ""),
    "cash": Feature("cash|money market|^currency$|^fx$", "^cash$", ""),
    "subordinated": Feature("", "subordinated|junior", ""),
    "secured": Feature("", "secured", ""),
}
_DENIED = r"(?<!\bnon )(?<!\bnot )(?<!\bno )(?<!\bex )"
_IN_CELL = {name: re.compile(rf"{_DENIED}\b(?:{f.cell})\b") for name, f in FEATURES.items() if f.cell}
_IN_HEADER = {name: re.compile(rf"{_DENIED}\b(?:{f.header})\b") for name, f in FEATURES.items()}
_IN_COMPANY = re.compile(
    r"\b(perpetual|floating|convertible|step|variable|tips|cocos?|toggle)\b(?! (rate|notes?|bonds?|up|down|coupon)\b)"
    r"(?=[a-z ]* (inc|ltd|limited|corp|corporation|co|company|plc|llc|lp|ag|sa|nv|group|holdings)\b)"
)
"""A word that is part of a company's name, as in Floating Production Inc."""
_LETTER = re.compile(r"[^\W\d]")
_MEASURE = re.compile(r"\b(prob\w*|yield|yld|spread|duration|dur|risk|loss|rate|value|years|days|distance|\d+ ?y)\b")
_STANDING = re.compile(r"\b(status|rating|rtg|moody\w*|s p|fitch)\b")
_RIGHTS = ("callable", "make-whole", "puttable", "sinkable")
_YES = {"y", "yes", "true", "t", "1", "x"}
_NO = {"n", "no", "false", "f", "nc", "bullet", "atmaturity", "normal"}


class Sign(NamedTuple):
    """Where a row shows a feature. `is_unread` if the cell holds terms, such as a date, and not only a flag."""

    where: str
    in_name: bool = False
    is_unread: bool = False


class Scanner:
    """Finds the features in the rows of a table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        meanings = {i: (table.vocabulary.meaning(name) or ("",))[0] for i, name in enumerate(table.header)}
        skipped = ("ignore", "identifier", "cds-ticker")
        self._meanings = {i: meaning for i, meaning in meanings.items() if meaning not in skipped}
        self._seen: dict[tuple[int, str], dict[str, Sign]] = {}

    def signs(self, row: Row) -> dict[str, Sign]:
        """Each feature of a row, with its strongest sign."""
        found: dict[str, Sign] = {}
        for i, text in enumerate(row.cells):
            if i in self._meanings:
                if (i, text) not in self._seen:
                    self._seen[i, text] = self._in_cell(i, text)
                for name, sign in self._seen[i, text].items():
                    if name not in found or sign.is_unread or found[name].in_name:
                        found[name] = sign
        return found

    def _in_cell(self, column: int, text: str) -> dict[str, Sign]:
        header, meaning = self._table.header[column], self._meanings[column]
        has_words = _LETTER.search(text)
        if cells.is_blank(text) or not (has_words or (_headed(header) and not meaning)):
            return {}
        is_name = meaning in ("name", "ticker")
        names = _named_in(text, is_name, is_name and "description" not in cells.plain(header)) if has_words else []
        if meaning in ("float-index", "float-spread"):  # a bill there is the index
            names = [name for name in names if name != "zero"]
        where, key = f"{header[:40] or column + 1}: {text[:60]}", cells.key(text)
        if key in ("d", "sd", "rd", "default", "dflt") and _STANDING.search(headers.words(header)):
            names = [*names, "defaulted"]
        if meaning == "call-type" and not _is_no(text) and "make-whole" not in names:
            names = [*names, "callable"]
        found = dict.fromkeys(names, Sign(where, is_name))
        if not meaning and _headed(header):
            is_terms = "schedule" in cells.plain(header) or bool(cells.dates(text))
            for name in _headed(header):
                if _affirms(name, headers.words(header), text, is_terms):
                    found[name] = Sign(where, is_unread=is_terms and name == "callable")
        return found


def _is_no(text: str) -> bool:
    key = cells.key(text)
    return key in _NO or key.startswith(("non", "not", "nocall")) or not key.strip("0")


def _affirms(feature: str, header: str, text: str, is_terms: bool) -> bool:
    """Whether a cell says that a bond has the feature which its header names."""
    if _is_no(text) or (re.search("ratio|factor", header) and 1 in cells.numbers(text)[0].values()):
        return False
    if cells.key(text) in _YES or is_terms:
        return True
    # Other words may name the opposite, as "Fixed" does under "Fixed/Floating".
    return not _MEASURE.search(header) and (cells.is_figure(text) or feature in _RIGHTS)


@lru_cache(maxsize=1024)
def _headed(header: str) -> list[str]:
    return [name for name, pattern in _IN_HEADER.items() if pattern.search(headers.words(header))]


def _named_in(text: str, is_name: bool, is_issuer: bool) -> list[str]:
    """The features that a cell names. It may be the name of a bond, or only that of its issuer."""
    words = headers.words(text)
    rest = _IN_COMPANY.sub("issuer", words) if is_name else words
    if is_issuer and not re.search(r"\d", text) and not re.match(r"(index|inflation|floating rate) ", words):
        rest = "issuer " + rest.partition(" ")[2]  # Perpetual Ltd and Step Energy issue plain bonds
    # "Cash" and "Bills" only explain an empty cell, so they count as the first word of a name too.
    names = [name for name, pattern in _IN_CELL.items() if pattern.search(words if name in ("cash", "zero") else rest)]
    return names + [rank for rank in ("subordinated", "secured") if rank_in(rest) == rank]
