"""The command `book`: it reads the files, calls `value_book`, and prints or writes the result."""

import contextlib
import functools
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pdesolve as ps
from pdesolve.books.book import Book, valued_book
from pdesolve.books.rows import Row
from pdesolve.books.totals import totals_by
from pdesolve.cli.exits import ROW_PROBLEM
from pdesolve.cli.jobs import opened
from pdesolve.cli.market import Reading, about, pairs
from pdesolve.cli.screen import printable, say, stages
from pdesolve.display.book import figures
from pdesolve.display.book.page import Contents, page
from pdesolve.display.tables import text_table
from pdesolve.files.market.bonds import Holdings
from pdesolve.files.market.scenarios import read_scenarios
from pdesolve.files.market.swaptions import read_swaptions
from pdesolve.files.tables.cells import key
from pdesolve.files.tables.output import TABLE_SUFFIXES, check_table_destination, write_table, write_whole
from pdesolve.files.tables.table import some
from pdesolve.inputs.errors import InputError
from pdesolve.refinement.refine import checked_limits
from pdesolve.workers import cluster

_PAGE = ".html"
_MOST_REMARKS = 10
"""Lines of caveats, and of problems, on screen when a file has them all."""


@dataclass(frozen=True)
class Files:
    """What is read, and what is written."""

    bonds: Sequence[Path]
    curve: Path
    cds: Path | None
    job: Path | None
    scenarios: Path | None
    swaptions: Path | None
    out: Path | None


@dataclass(frozen=True)
class Settings:
    """The flags that only this command has."""

    settlement: str | None
    cds_tickers: list[str] | None
    coupon_units: str | None
    tol: float
    scheduler: str | None
    strict: bool
    verbose: bool


def run(files: Files, reading: Reading, settings: Settings) -> int:
    """Returns the exit status."""
    checked_limits(settings.tol, 1)
    job = opened(files.job) if files.job else None
    model = job.model if job else None
    if not isinstance(model, ps.IntensityModel | None):
        raise InputError(f"{files.job}: --model needs an intensity model, which can be fitted to each issuer.")
    if not files.cds and (reading.recovery is not None or reading.cds_kind or settings.cds_tickers):
        raise InputError(
            "--recovery, --cds-kind and --cds-ticker need --cds, which they concern. A bond's recovery is a column."
        )
    inputs = [*files.bonds, files.curve, *filter(None, [files.cds, files.scenarios, files.swaptions])]
    inputs += job.paths if job else ()
    if out := files.out:
        check_table_destination(out, inputs=inputs, suffixes=(*TABLE_SUFFIXES, _PAGE))

    curve, sheet = reading.curve(files.curve), reading.cds(files.cds) if files.cds else None
    holdings = ps.read_bonds(
        files.bonds, date=reading.date, settlement=settings.settlement, units=settings.coupon_units, **reading.common
    )
    _map_tickers(holdings, pairs("--cds-ticker", settings.cds_tickers, "BOND=CDS", "F=FMCC"))
    scenarios = reading.undated(read_scenarios, files.scenarios) if files.scenarios else None
    swaptions = reading.undated(read_swaptions, files.swaptions) if files.swaptions else None
    notes = [(files.curve.name, curve.notes), (_names(files.bonds), holdings.notes)]
    others = (files.cds, sheet), (files.scenarios, scenarios), (files.swaptions, swaptions)
    notes += [(path.name, read.notes) for path, read in others if path and read is not None]
    notes += [("Dynamics", (f"those of {files.job.name}.",))] if files.job else []
    every_note = [line for name, lines in notes for line in about(name, lines)]
    say(every_note if settings.verbose else [f"{name}: {' '.join(lines)}" for name, lines in notes if lines])

    with _executor(settings.scheduler) as executor, stages() as stage:
        book = valued_book(
            holdings,
            curve,
            sheet,
            model,
            settings.tol,
            executor,
            scenarios or (),
            swaptions or (),
            stage=stage,
            strict=settings.strict,
        )
    if not out:
        print(printable(text_table(figures.brief_columns(book.rows), math.inf)), flush=True)
    elif out.suffix.lower() == _PAGE:
        title = _names(files.bonds) + (f", {holdings.date}" if holdings.date else "")
        grouped = functools.partial(totals_by, book.rows)
        contents = Contents(
            title,
            book.rows,
            book.totals,
            grouped,
            book._caveats,
            book._warnings,
            book._brief,
            [*every_note, *book.notes],
        )
        write_whole(out, page(contents).encode(errors="replace"), inputs=inputs)
    else:
        write_table(out, book.rows, notes=[*every_note, *book.notes], totals=book.totals, inputs=inputs)
    _report(book, out, verbose=settings.verbose)
    return ROW_PROBLEM if any(row["problem"] for row in book.rows) else 0


def _report(book: Book, out: Path | None, *, verbose: bool) -> None:
    say([note for note in book.notes if note not in book._warnings] if verbose else book._brief)
    for kind in ("caveat", "problem"):
        lines = _remarks(book.rows, kind)
        if out and not verbose and len(lines) > _MOST_REMARKS:
            lines[_MOST_REMARKS:] = [f"… and {len(lines) - _MOST_REMARKS} more, which are in {out}."]
        say(lines)
    say(f"Warning: {warning}" for warning in book._warnings)
    if any(row["dirty"] is not None for row in book.rows):
        say([figures.totals_line(book.totals)])
    say([figures.summary(book.rows, f" into {out}" if out else "")])


def _remarks(rows: Sequence[Row], kind: str) -> list[str]:
    """A line for each caveat or problem, with the rows that have it."""
    having: dict[object, list[object]] = {}
    for row in rows:
        if row[kind]:
            having.setdefault(row[kind], []).append(row["row"])
    return [f"{'Row' if len(found) == 1 else 'Rows'} {some(found)}, {kind}: {text}" for text, found in having.items()]


def _map_tickers(holdings: Holdings, tickers: dict[str, str]) -> None:
    for issuer, ticker in tickers.items():
        places = [i for i, holding in enumerate(holdings) if key(holding.issuer) == key(issuer)]
        if not places:
            known = some(dict.fromkeys(holding.issuer for holding in holdings))
            raise InputError(f"--cds-ticker: no bond has the issuer {issuer}. The book has: {known}.")
        for i in places:
            holdings[i] = replace(holdings[i], cds_ticker=ticker)


def _names(paths: Sequence[Path]) -> str:
    return " + ".join(path.name for path in paths)


@contextlib.contextmanager
def _executor(address: str | None) -> Iterator[cluster.Client | None]:
    if address is None:
        yield None
        return
    logging.disable(logging.ERROR)  # Dask logs a traceback for each failure that we report
    with cluster.connected(address) as client:
        yield client
