"""The columns of bids and asks that a table of quotes gives in place of their mids."""

import re
from collections.abc import Iterator, Sequence

from pdesolve.files.tables import cells, headers

_BID, _ASK = (re.compile(rf"(?<![a-z])(?:{side})s?|(?:{side})s?(?![a-z])", re.I) for side in ("bid", "ask|offer"))


def paired(header: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    """The column of each bid, that of its ask, and the header of their mid, unless the table has that already."""
    asks = {cells.key(_ASK.sub("", name)): i for i, name in enumerate(header) if _ASK.search(name)}
    others = [name for name in header if not (_BID.search(name) or _ASK.search(name))]
    known = {*map(cells.key, others), *(tenor[0] for name in others if (tenor := cells.tenor(name)))}
    if any("mid" in headers.words(name).split() for name in others):
        return
    for i, name in enumerate(header):
        mid = " ".join(_BID.sub(" ", name).split())
        quote = (cells.tenor(mid) or (cells.key(mid),))[0]
        if _BID.search(name) and cells.key(mid) in asks and not (quote and quote in known):
            yield i, asks[cells.key(mid)], mid if headers.without_units(mid) else f"mid {mid}".strip()
