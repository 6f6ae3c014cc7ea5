"""What commands print. Results go to standard output, and everything else to standard error."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator

from pdesolve.cli.options import Format
from pdesolve.display.tables import Tabular, columns_of, remarks_of, rows_of, text_table
from pdesolve.files.tables.output import csv_text


def say(lines: Iterable[str]) -> None:
    """Print notes."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Text from a user's file, without characters that would control the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def show(result: Tabular, form: Format, shape: Callable[[list[dict[str, object]]], object] = lambda rows: rows) -> None:
    """Print a result. `shape` makes the JSON document from its rows."""
    if form == Format.table:
        print("\n".join([text_table(columns_of(result), math.inf), *remarks_of(result)]))
    elif form == Format.csv:
        print("\n".join(csv_text(rows_of(result)).splitlines()))
    else:  # JSON has no infinity
        rows = [{k: None if v == math.inf else v for k, v in row.items()} for row in rows_of(result)]
        print(json.dumps(shape(rows), indent=2, allow_nan=False))


@contextlib.contextmanager
def stages() -> Iterator[Callable[[str, int], Callable[[int], None]]]:
    """A progress bar for each stage, on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bars:

        def stage(name: str, total: int) -> Callable[[int], None]:
            task = bars.add_task(name, total=total)
            return lambda done: bars.advance(task, done)

        yield stage
