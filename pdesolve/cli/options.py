"""The flags that several commands share. Nothing slow is imported here."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


class Fitting(StrEnum):
    shift = "shift"
    scale = "scale"


def flag(text: str, *names: str, **settings: object) -> object:
    return Option(*names, help=text, **settings)  # type: ignore[arg-type]


def _reading(text: str, *names: str) -> object:
    return Option(*names, help=text, rich_help_panel="How market files are read", show_default=False)


JobPath = Annotated[Path, Argument(metavar="JOB", help="A job file, in TOML.", show_default=False)]
Tol = Annotated[float, flag("The absolute error, for a unit of face or of probability.")]
Budget = Annotated[float, flag("The most work to do, in node-steps.")]
Scheme = Annotated[str | None, flag("The time-stepping scheme.")]
AsFormat = Annotated[Format, flag("How to print the result.", "--format")]
Times = Annotated[str | None, flag("Years from now, such as 1,2,5. By default those of the job, or 1 to 10.")]
Swaptions = Annotated[Path | None, flag("A file of normal volatilities, to fit the rate's volatility to.")]
Plot = Annotated[Path | None, flag("Also draw it, to a .png, .svg or .pdf file.", metavar="FILE")]

Date = Annotated[str | None, flag("The day, as YYYY-MM-DD.")]
RateBy = Annotated[Fitting | None, flag("How a random rate is fitted. scale gives the market's Black-Karasinski.")]
Recovery = Annotated[float | None, _reading("The recovery of the CDS, in place of the file's.")]
CurveKind = Annotated[str | None, _reading("par, zero or swap.")]
CdsKind = Annotated[str | None, _reading("The kind of spread: par or conventional.")]
Units = Annotated[str | None, _reading("percent, bp or decimal.")]
Columns = Annotated[
    list[str] | None, _reading("HEADER=MEANING for a header that is not known. May be repeated.", "--column")
]
DayFirst = Annotated[bool | None, _reading("How to read 03/05/2024.", "--day-first/--month-first")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]
Encoding = Annotated[str | None, _reading("The text encoding, such as cp1250.")]
Sheet = Annotated[str | None, _reading("The sheet of a workbook.")]
