"""How commands read market files, and the command `fit`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypedDict, TypeVar

import pdesolve as ps
from pdesolve.cli.jobs import opened
from pdesolve.cli.screen import say
from pdesolve.contracts.terms import Contract
from pdesolve.files.jobs.job import Market, misses, read_job
from pdesolve.files.market.cds import CDSSheet, read_cds_sheet
from pdesolve.files.market.curve import MarketCurve
from pdesolve.files.market.swaptions import SwaptionQuotes
from pdesolve.files.market.upfronts import with_upfronts
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import check_destination
from pdesolve.models.model import FittedIntensity, Model

T = TypeVar("T")


class _Layout(TypedDict):
    """The arguments that every reader takes."""

    columns: dict[str, str]
    day_first: bool | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


@dataclass(frozen=True)
class Reading:
    """How to read market files."""

    date: str | None
    recovery: float | None
    curve_kind: str | None
    cds_kind: str | None
    curve_units: str | None
    cds_units: str | None
    columns: list[str] | None
    day_first: bool | None
    decimal: str | None
    encoding: str | None
    sheet: str | None

    @property
    def common(self) -> _Layout:
        columns = pairs("--column", self.columns, "HEADER=MEANING", "Cpn=coupon")
        return _Layout(
            columns=columns, day_first=self.day_first, decimal=self.decimal, encoding=self.encoding, sheet=self.sheet
        )

    def curve(self, path: Path) -> MarketCurve:
        return ps.read_curve(path, date=self.date, kind=self.curve_kind, units=self.curve_units, **self.common)

    def cds(self, path: Path) -> CDSSheet:
        return read_cds_sheet(
            path, date=self.date, kind=self.cds_kind, recovery=self.recovery, units=self.cds_units, **self.common
        )

    def undated(self, reader: Callable[..., T], path: Path) -> T:
        """A table that has no dates."""
        return reader(path, **{name: x for name, x in self.common.items() if name != "day_first"})


def fit(
    path: Path, out: Path, curve: Path | None, cds: Path | None, name: str | None, swaptions: Path | None, tol: float,
    rate_by: Literal["shift", "scale"] | None, reading: Reading,
) -> None:  # fmt: skip
    job = opened(path)
    check_destination(out, inputs=[*job.paths, *filter(None, (curve, cds, swaptions))])
    if rate_by and not curve:
        raise InputError("--rate-by says how to fit the rate to --curve, which is not given.")
    discount, quotes = None, None
    if curve:
        discount = reading.curve(curve)
        say(about(curve.name, discount.notes))
    if cds:
        sheet = reading.cds(cds)
        day, currency = (discount.date, discount.currency) if discount else (None, None)
        quotes = sheet.quotes(name, fallback_date=day, currency=currency)
        say(about(cds.name, quotes.notes + sheet.notes))
        quotes[:] = with_upfronts(quotes, discount)
        if day and quotes.date != day:
            say([f"Warning: The inputs are of different days: the curve is of {day}; the CDS are of {quotes.date}."])
    volatilities, credit = SwaptionQuotes(), list[tuple[Contract, float]](quotes or ())
    if swaptions:
        volatilities = reading.undated(ps.read_swaptions, swaptions)
        say(about(swaptions.name, volatilities.notes))
        credit = credit or _own_quotes(path, job.model)
    if not (curve or cds or swaptions or job.fitted):
        raise InputError(
            f"There is nothing to fit to: give --curve, --cds or --swaptions, or add a [fit] table to {path}."
        )
    model = job.model
    if curve or cds or swaptions:
        model = ps.fit(model, discount=discount, quotes=credit, swaptions=volatilities, tol=tol, rate_by=rate_by)
    ps.save_job(out, model, contract=job.contract)
    print(*misses(model, volatilities), f"Saved the model to {out}.", sep="\n")


def _own_quotes(path: Path, model: Model) -> list[tuple[Contract, float]]:
    """The job's quotes. Under correlation they must be met again once the rate's volatility has changed."""
    quotes = (read_job(path)[1] or Market()).get("quotes", [])
    if not quotes and isinstance(model._credit, FittedIntensity):
        say(["The fitted intensity is held as it is. Give --cds to fit it again under the rate's new volatility."])
    return quotes


def pairs(flag: str, given: Iterable[str] | None, form: str, example: str) -> dict[str, str]:
    """The two sides of each use of a flag."""
    split = [text.rpartition("=") for text in given or ()]
    if not all(left and right for left, _, right in split):
        raise InputError(f'{flag} must be {form}, such as {flag} "{example}".')
    return {left: right for left, _, right in split}


def about(name: str, notes: Iterable[str]) -> list[str]:
    """Notes, each with the name of its file."""
    return [f"{name}: {note}" for note in notes]
