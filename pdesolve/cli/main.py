"""The commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import warnings
from pathlib import Path
from typing import Annotated

import typer

import pdesolve as ps
from pdesolve.cli import exits
from pdesolve.cli import options as o
from pdesolve.cli.options import Format, flag

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Importing numba and scipy makes many objects that last. At Python's 700, searching them is a quarter of a run."""

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(wanted: bool) -> None:
    if wanted:
        print(ps.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, flag("Print the version.", "--version", callback=_version, is_eager=True)] = False,
) -> None:
    """Risky bonds, CDS and survival curves by finite differences, to a requested tolerance."""


@app.command()
def price(
    job: o.JobPath, tol: o.Tol = 1e-6, scheme: o.Scheme = None, budget: o.Budget = 2e9, form: o.AsFormat = Format.table
) -> None:
    """Price the job's contract."""
    from pdesolve.cli import jobs

    jobs.price(job, form, tol=tol, scheme=scheme, budget=budget)


@app.command()
def risk(
    job: o.JobPath, tol: o.Tol = 1e-6, budget: o.Budget = 2e9, form: o.AsFormat = Format.table, plot: o.Plot = None
) -> None:
    """The sensitivities of the job's contract to each parameter, each input of the curve and each quote."""
    from pdesolve.cli import jobs

    jobs.risk(job, form, plot, tol=tol, budget=budget)


@app.command()
def survival(
    job: o.JobPath,
    times: o.Times = None,
    tol: o.Tol = 1e-6,
    scheme: o.Scheme = None,
    budget: o.Budget = 2e9,
    form: o.AsFormat = Format.table,
    plot: o.Plot = None,
) -> None:
    """The survival curve of the job's model."""
    from pdesolve.cli import jobs

    jobs.survival(job, times, form, plot, tol=tol, scheme=scheme, budget=budget)


@app.command()
def spreads(
    job: o.JobPath,
    times: o.Times = None,
    tol: o.Tol = 1e-6,
    budget: o.Budget = 2e9,
    form: o.AsFormat = Format.table,
    plot: o.Plot = None,
) -> None:
    """The spread curve of the job's model, under the recovery of its contract."""
    from pdesolve.cli import jobs

    jobs.spreads(job, times, form, plot, tol=tol, budget=budget)


@app.command()
def converge(
    job: o.JobPath,
    scheme: Annotated[list[str] | None, flag("A scheme. Repeat it to compare several.")] = None,
    vary: Annotated[str, flag("What to refine: both, space or time.")] = "both",
    levels: Annotated[int, flag("The number of grids.")] = 5,
    exact: Annotated[float | None, flag("The exact value, if you know one.")] = None,
    form: o.AsFormat = Format.table,
    plot: o.Plot = None,
    report: Annotated[Path | None, flag("Also write a self-contained page.", metavar="FILE.html")] = None,
) -> None:
    """A convergence study of the job's contract, or of survival to its last time."""
    from pdesolve.cli import jobs

    jobs.converge(job, form, plot, report, scheme=scheme, vary=vary, levels=levels, exact=exact)


@app.command()
def fit(
    job: o.JobPath,
    out: Annotated[Path, flag("The job file to write.", show_default=False)],
    curve: Annotated[Path | None, flag("A file of riskless rates.")] = None,
    cds: Annotated[Path | None, flag("A file of CDS spreads.")] = None,
    name: Annotated[str | None, flag("The issuer in that file.")] = None,
    swaptions: o.Swaptions = None,
    date: o.Date = None,
    tol: o.Tol = 1e-7,
    rate_by: o.RateBy = None,
    recovery: o.Recovery = None,
    curve_kind: o.CurveKind = None,
    cds_kind: o.CdsKind = None,
    curve_units: o.Units = None,
    cds_units: o.Units = None,
    column: o.Columns = None,
    day_first: o.DayFirst = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Fit the job's model to market files, or as the job itself says, and save it."""
    from pdesolve.cli import market

    reading = market.Reading(
        date, recovery, curve_kind, cds_kind, curve_units, cds_units, column, day_first, decimal, encoding, sheet
    )
    market.fit(job, out, curve, cds, name, swaptions, tol, rate_by.value if rate_by else None, reading)


@app.command()
def book(
    bonds: Annotated[
        list[Path],
        typer.Argument(
            help="Files of bonds: CSV, TSV or xlsx. Several are joined on ISIN, CUSIP or FIGI.", show_default=False
        ),
    ],
    curve: Annotated[Path, flag("A file of riskless rates.", show_default=False)],
    cds: Annotated[Path | None, flag("A file of CDS quotes. A bond with none gets its credit from its price.")] = None,
    date: o.Date = None,
    settlement: Annotated[str | None, flag("A date, or business days from the trade, such as T+2.")] = None,
    cds_ticker: Annotated[
        list[str] | None, flag("A bond's ticker, and that of its CDS. May be repeated.", metavar="BOND=CDS")
    ] = None,
    out: Annotated[
        Path | None, flag("A .xlsx, .csv, .tsv, .json or .html file. By default a table is printed.")
    ] = None,
    model: Annotated[Path | None, flag("A job file with the dynamics to fit to each issuer.", metavar="JOB")] = None,
    scenarios: Annotated[Path | None, flag("A file of moves in rates and spreads, to value each bond under.")] = None,
    swaptions: o.Swaptions = None,
    tol: Annotated[float, flag("The absolute error of each price, for a unit of face.")] = 1e-6,
    strict: Annotated[bool, flag("Make each caveat a problem.", "--strict")] = False,
    verbose: Annotated[bool, flag("Print every note.", "--verbose")] = False,
    scheduler: Annotated[str | None, flag("A Dask scheduler to do the work.", metavar="ADDRESS")] = None,
    recovery: o.Recovery = None,
    curve_kind: o.CurveKind = None,
    cds_kind: o.CdsKind = None,
    curve_units: o.Units = None,
    cds_units: o.Units = None,
    coupon_units: o.Units = None,
    column: o.Columns = None,
    day_first: o.DayFirst = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Value a book of bonds, on CDS or on their own prices. The exit status is 1 if a row has a problem."""
    from pdesolve.cli import book, market

    reading = market.Reading(
        date, recovery, curve_kind, cds_kind, curve_units, cds_units, column, day_first, decimal, encoding, sheet
    )
    settings = book.Settings(settlement, cds_ticker, coupon_units, tol, scheduler, strict, verbose)
    raise typer.Exit(book.run(book.Files(bonds, curve, cds, model, scenarios, swaptions, out), reading, settings))


@app.command()
def demo() -> None:
    """Price a callable bond on a fitted model, with its key rates, and check two closed forms."""
    from pdesolve.cli import demo

    demo.run()


def main() -> None:
    """Run a command. `exits` has the statuses."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    with exits.reported():
        app()
