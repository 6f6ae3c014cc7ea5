"""Job files: a model, perhaps the market to fit it to, and perhaps a contract, in TOML."""

import contextlib
import os
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypedDict, cast

import tomli_w

from pdesolve.analysis.fitting import fit
from pdesolve.analysis.swaptions import checked_swaptions
from pdesolve.contracts.terms import Contract, checked_contract
from pdesolve.curves.piecewise import Piecewise
from pdesolve.files.jobs.formats import FORMATS
from pdesolve.files.jobs.kinds import CONTRACTS, TYPES
from pdesolve.files.jobs.loading import Loader, Located, has_chain, keyed
from pdesolve.files.jobs.saving import document_of
from pdesolve.files.jobs.sources import Sources
from pdesolve.files.market.cds import CDSQuotes
from pdesolve.files.market.upfronts import with_upfronts
from pdesolve.files.tables.text import read_text
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import write_whole
from pdesolve.models.model import FittedRate, Model, checked_model

_LONGEST = 2_000_000
_MOST_PARTS, _MOST_PARTS_IN_ALL = 32, 100_000
"""Of one dotted key, and of all the keys that have three or more. Each part costs tomllib a kilobyte, and more for
each part before it."""
# A quote that is left open ends with its line or with the file, so that no text is scanned twice.
_PART = re.compile(r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"?+|'[^'\n]*+'?+""")
_NO_KEY = (r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}', r"'''(?:[^']|'(?!''))*+'{0,5}", r"#.*")
_KEY = rf"(?P<key>(?:{_PART.pattern})(?:[ \t\xa0]*+\.[ \t\xa0]*+(?:{_PART.pattern}))*+)"
_TOKEN = re.compile("|".join([*_NO_KEY, _KEY]))
"""Text of many lines, a comment, or parts with dots between them. A value has two such parts at most, as 0.05 does."""


@dataclass(frozen=True)
class Job:
    """What a job file holds. The model is fitted if the file asks for that."""

    model: Model
    contract: Contract | None
    times: tuple[float, ...] | None
    """The times for survival and spread curves, if the file gives them."""
    notes: tuple[str, ...]
    """How the file, and those that it points to, were read."""
    paths: tuple[Path, ...]
    """Those files."""
    fitted: bool


class Market(TypedDict, total=False):
    """The [fit] table: arguments for `fit`, which checks them."""

    discount: Piecewise | float
    quotes: list[tuple[Contract, float]]
    swaptions: list[tuple[float, float, float]]
    tol: float
    rate_by: Literal["shift", "scale"]


def load_job(path: str | os.PathLike[str]) -> Job:
    """Read a job file. It can name built-in parts, arithmetic and market files, and can never run code.

    Parameters
    ----------
    path
        A TOML file. The paths in it are relative to its folder.

    Returns
    -------
    Job
        With the `model`, `fitted` if the file has a [fit] table; the `contract` and the `times`, or None; and `notes`
        on how the files at `paths` were read.

    Raises
    ------
    InputError
        If the file cannot be read, or a value in it is unusable. The message names its key.
    ToleranceError
        If the fit cannot reach its `tol`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "job.toml")
    ...     _ = path.write_text('model = { type = "intensity", rate = "4%", intensity = "150 bp" }')
    ...     ps.load_job(path).model
    IntensityModel(rate=0.04, intensity=0.015, rho=0.0)
    """
    job, market = read_job(path)
    if market is None:
        return job
    with located(f"{path}: fit"):
        model = fit(job.model, **market)
    return replace(job, model=model, notes=(*job.notes, *misses(model, market.get("swaptions", []))), fitted=True)


def misses(model: Model, swaptions: list[tuple[float, float, float]]) -> list[str]:
    """A line for each swaption that a model has just been fitted to, with the model's volatility less the quote."""
    if not swaptions:
        return []
    assert isinstance(model.rate, FittedRate)
    return [
        f"Swaption {quote}: quoted at {1e4 * quote.vol:.2f} bp, and missed by {1e4 * miss:+z.2f} bp."
        for quote, miss in zip(checked_swaptions(swaptions), model.rate.misses, strict=True)
    ]


def save_job(path: str | os.PathLike[str], model: Model, *, contract: Contract | None = None) -> None:
    """Write a model, fitted or not, and perhaps a contract, so that `load_job` gives them back exactly.

    The file has format 1, which every release opens, unless it holds something that only format 2 can.

    Parameters
    ----------
    path
        The TOML file to write.
    model
        A credit model.
    contract
        Any contract.

    Raises
    ------
    InputError
        If either holds a Python function, which must be given as text, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> note = ps.Bond(5, coupon=ps.Floating(0.015, floor=0.02))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.save_job(f"{folder}/job.toml", ps.IntensityModel(0.04, 0.02), contract=note)
    ...     ps.load_job(f"{folder}/job.toml").contract == note
    True
    """
    document = document_of(checked_model(model), None if contract is None else checked_contract(contract))
    write_whole(path, tomli_w.dumps(document).encode())


def read_job(path: str | os.PathLike[str]) -> tuple[Job, Market | None]:
    """A job with its model as written, and the market that the file asks to fit it to."""
    text, notes = read_text(path)
    try:
        with located(str(path)):
            return _job(_parsed(text), Sources(Path(path), list(notes)))
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and numbers a decimal point."
        ) from None


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put a place in front of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _parsed(text: str) -> dict[str, object]:
    if len(text) > _LONGEST:
        raise InputError(f"a job file may have at most {_LONGEST:,} characters.")
    _check_keys(text)
    try:
        return _toml(text)
    except tomllib.TOMLDecodeError:  # text that is pasted from a page often has no-break spaces
        return _toml(text.replace("\xa0", " "))


def _toml(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError("it has a whole number with thousands of digits.") from None


def _check_keys(text: str) -> None:
    """Refuse dotted keys that would take long to parse, whether before a value, in a header or in an inline table."""
    in_all = 0
    for token in _TOKEN.finditer(text):
        key = token["key"] or ""
        parts = len(_PART.findall(key)) if key.count(".") > 1 else 0
        if parts > _MOST_PARTS:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"line {line} is nested too deeply: its key has {parts:,} dotted parts, and may have {_MOST_PARTS}."
            )
        in_all += parts if parts > 2 else 0
        if in_all > _MOST_PARTS_IN_ALL:
            raise InputError(f"its dotted keys may have at most {_MOST_PARTS_IN_ALL:,} parts in all. Use [tables].")


def _job(document: dict[str, object], sources: Sources) -> tuple[Job, Market | None]:
    for key, version in document.items():
        if key.lower() == "format" and version not in (*FORMATS, *map(str, FORMATS)):
            raise InputError(
                f"format is {checks.show(version)}, but this pdesolve reads formats up to {FORMATS[-1]}. Upgrade it."
            )
    tables = keyed(document, "the top level", ("format", "model", "fit", "times", *CONTRACTS))
    if "model" not in tables:
        raise InputError("it needs a [model] table.")
    loader = Loader(TYPES | sources.types, has_chain(tables["model"]))
    kinds = [kind for kind in CONTRACTS if kind in tables]
    if len(kinds) > 1:
        raise InputError(f"it has both [{kinds[0]}] and [{kinds[1]}]: keep one contract.")
    model, times = checked_model(loader.loaded(tables["model"], "model")), None
    for kind in kinds:
        sources.contract = checked_contract(loader.made(CONTRACTS[kind], tables[kind], kind))
    if "times" in tables:
        times = tuple(checks.times("times", loader.loaded(tables["times"], "times")).tolist())
    market = _market(tables["fit"], loader) if "fit" in tables else None
    return Job(model, sources.contract, times, tuple(sources.notes), tuple(sources.paths), False), market


def _market(table: object, loader: Loader) -> Market:
    given = keyed(table, "fit", tuple(Market.__annotations__))
    quotes = given.pop("quotes", [])  # these come last, since they may take their date from the curve
    arguments = {key: loader.loaded(value, f"fit.{key}") for key, value in given.items()}
    if isinstance(quotes, list):
        arguments["quotes"] = [_quote(quote, f"fit.quotes[{i}]", loader) for i, quote in enumerate(quotes)]
    else:
        arguments["quotes"] = found = loader.loaded(quotes, "fit.quotes")
        if isinstance(found, CDSQuotes):
            with located("fit"):
                found[:] = with_upfronts(found, cast(Market, arguments).get("discount"))
    return cast(Market, arguments)


def _quote(table: object, where: str, loader: Loader) -> tuple[object, object]:
    given = keyed(table, where, ("value", *CONTRACTS))
    value = loader.loaded(given.pop("value", 0.0 if "cds" in given else None), where)
    if len(given) != 1 or value is None:
        raise Located(
            f"{where} needs one contract and its value, such as {{ bond = {{ maturity = 5 }}, value = 0.8 }}."
        )
    ((kind, contract),) = given.items()
    return loader.made(CONTRACTS[kind], contract, f"{where}.{kind}"), value
