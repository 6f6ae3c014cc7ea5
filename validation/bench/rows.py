"""A row of figures and its targets. The targets are printed, and stay off the page."""

from typing import NamedTuple

from validation.page import table, verdict
from validation.timing import shown

RATIO_HEAD = ("Work", "Cost", "Against", "Its cost", "Ratio")
PEER_HEAD = ("Work", "Peer", "Its time", "Its error", "pdesolve", "Its error", "Times sooner")
FIGURE_HEAD = ("Work", "Measured")


class Row(NamedTuple):
    cells: tuple[str, ...]
    targets: tuple[str, ...] = ()


class Timed(NamedTuple):
    """The seconds that a result took, and its true error."""

    time: float
    error: float


def times(ratio):
    return f"{ratio:.0f}" if ratio >= 99.5 else f"{ratio:.1f}" if ratio >= 1 else f"{ratio:.2f}"


def at_most(value, limit, show="{:.3g}".format):
    """A row's targets: this one, or none if there is no limit."""
    return () if limit is None else (f"at most {show(limit)}: {verdict(value <= limit)}",)


def at_least(value, limit):
    return () if limit is None else (f"at least {limit:.3g}: {verdict(value >= limit)}",)


def ratio_row(work, time, against, its_time, *, most=None, least=None):
    ratio = time / its_time
    cells = work, shown(time), against, shown(its_time), times(ratio)
    return Row(cells, at_most(ratio, most) + at_least(ratio, least))


def time_row(work, time, *, most=None):
    """A row under `RATIO_HEAD` that has nothing to stand against."""
    return Row((work, shown(time), "", "", ""), at_most(time, most, shown))


def peer_row(work, ours, peer, theirs, *, least=None):
    lead = theirs.time / ours.time
    cells = work, peer, shown(theirs.time), f"{theirs.error:.1e}", shown(ours.time), f"{ours.error:.1e}", times(lead)
    return Row(cells, at_least(lead, least))


def figure_row(work, value, *, most=None, show=shown):
    return Row((work, show(value)), at_most(value, most, show))


def with_targets(head, rows):
    return table((*head, "Target"), [(*row.cells, "; ".join(row.targets)) for row in rows])


def without_targets(head, rows):
    return table(head, [row.cells for row in rows])
