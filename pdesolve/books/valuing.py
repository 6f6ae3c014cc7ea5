"""From holdings to their measures: who gets which credit, and which bonds are measured together."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from grids.lazy import cached_property
from pdesolve.books.backward import measure_alone
from pdesolve.books.exposure import with_exposures
from pdesolve.books.governments import measure_governments
from pdesolve.books.implied import measure_on_prices
from pdesolve.books.issuers import Issuer, Market, fitted, is_another_issuer
from pdesolve.books.measures import Credit, Lot, Measures
from pdesolve.books.shocks import Shocks
from pdesolve.books.straight import measure_on_cds
from pdesolve.contracts.recovery import FaceValue
from pdesolve.contracts.terms import terms_of
from pdesolve.files.market.bonds import Holding
from pdesolve.files.market.cds import USUAL_RECOVERY, CDSQuotes
from pdesolve.files.tables.cells import key
from pdesolve.inputs.errors import InputError
from pdesolve.models.intensity import IntensityModel
from pdesolve.workers import executors
from pdesolve.workers.batches import Progress, Task

Stage = Callable[[str, int], Progress]
"""Given a stage's name and number of tasks, returns what to call as tasks end."""
_Measure = Callable[..., Sequence[Measures | str]]

_MOST_TOGETHER = 1500
"""Bonds that share the solves at each level. With more, reading the curves costs more than solving for them."""


@dataclass
class Entry:
    """A holding on its way to a row."""

    holding: Holding
    problem: str = ""
    caveats: list[str] = field(default_factory=list)
    recovery: float | None = None
    measures: Measures | None = None

    @property
    def is_riskless(self) -> bool:
        """Whether it is a government's bond to which no CDS were assigned."""
        return bool(self.holding.bond and self.holding.government and not self.holding.cds_ticker)

    @cached_property
    def lot(self) -> Lot:
        assert self.holding.bond is not None
        return Lot(replace(self.holding.bond, recovery=FaceValue(self.recovery or 0.0)), self.holding.price)


@dataclass
class Quoted:
    """An issuer that has CDS, and its entries."""

    name: str
    quotes: CDSQuotes
    entries: list[Entry]
    notes: list[str] = field(default_factory=list)
    """What the fit has to say."""


def valued(
    holdings: Sequence[Holding],
    market: Market,
    model: IntensityModel,
    shocks: Shocks,
    tol: float,
    executor: object,
    stage: Stage,
) -> tuple[list[Entry], list[Quoted]]:
    """An entry for each holding, with its measures or its problem, and the issuers that have CDS."""
    entries = [Entry(holding, holding.problem or "", list(holding.caveats)) for holding in holdings]
    quoted, unquoted = _by_issuer([entry for entry in entries if entry.holding.bond and not entry.is_riskless], market)
    fits = [functools.partial(fitted, model, list(issuer.quotes), tol) for issuer in quoted]
    groups: list[tuple[list[Entry], Task[Sequence[Measures | str]]]] = []

    def add(members: list[Entry], measure: _Measure, credit: object) -> None:
        if members:
            lots = [entry.lot for entry in members]
            groups.append((members, functools.partial(_measured, measure, lots, credit, tol, model, shocks)))

    add([entry for entry in entries if entry.is_riskless], measure_governments, model)
    straight, others = _split(unquoted)
    straight.sort(key=lambda entry: entry.lot.bond.maturity)
    for start in range(0, len(straight), _MOST_TOGETHER):
        add(straight[start : start + _MOST_TOGETHER], measure_on_prices, model)
    for entry in others:
        add([entry], measure_alone, Credit(model))
    for issuer, fit in zip(quoted, executors.run(fits, executor, stage("Fitting", len(fits))), strict=True):
        straight, others = _split(_covered(issuer, fit))
        if isinstance(fit, Issuer):
            add(straight, measure_on_cds, fit.credit)
            for entry in others:
                add([entry], measure_alone, fit.credit)
    outcomes = executors.run([task for _, task in groups], executor, stage("Pricing", len(groups)))
    for (members, _), outcome in zip(groups, outcomes, strict=True):
        found = [str(outcome)] * len(members) if isinstance(outcome, Exception) else outcome
        for entry, measures in zip(members, found, strict=True):
            _record(entry, measures, tol)
    return entries, quoted


def _measured(
    measure: _Measure, lots: Sequence[Lot], credit: object, tol: float, model: IntensityModel, shocks: Shocks
) -> list[Measures | str]:
    """One task: some lots under their credit, and then under the shocks."""
    return with_exposures(lots, measure(lots, credit, tol), model, shocks)


def _by_issuer(entries: Sequence[Entry], market: Market) -> tuple[list[Quoted], list[Entry]]:
    """The issuers that have CDS, and the entries that must do with their own prices. Each gets its recovery."""
    issuers: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        issuers[key(entry.holding.cds_ticker or entry.holding.issuer)].append(entry)
    quoted, unquoted = [], []
    for members in issuers.values():
        name = members[0].holding.cds_ticker or members[0].holding.issuer
        try:
            quotes = market.quotes(name)
        except InputError as error:
            for entry in members:
                entry.problem = str(error)
            continue
        joined = []
        for entry in members:
            holding, own = entry.holding, quotes
            if quotes and is_another_issuer(holding, quotes):
                own = None
                entry.caveats.append(
                    f"The CDS of {name} are on {quotes.entity}, and are not used. If that is its issuer, give it a "
                    "cds-ticker (--cds-ticker)."
                )
            issuers_recovery = own.recovery if own else USUAL_RECOVERY
            entry.recovery = issuers_recovery if holding.recovery is None else holding.recovery
            if own:
                joined.append(entry)
                entry.caveats += _mismatches(holding, own)
            elif holding.price is None:
                entry.problem = f"It has no price, and there are no CDS quotes for {name or 'its issuer'}. Give either."
            else:
                unquoted.append(entry)
                if holding.cds_ticker:
                    entry.caveats.append(f"There are no CDS quotes for {name}, so its credit is from its price.")
        if quotes and joined:
            quoted.append(Quoted(name, quotes, joined))
    return quoted, unquoted


def _mismatches(holding: Holding, quotes: CDSQuotes) -> list[str]:
    if holding.currency and quotes.currency and holding.currency != quotes.currency:
        return [f"It is in {holding.currency}, but its CDS are in {quotes.currency}."]
    return []


def _covered(issuer: Quoted, fit: Issuer | Exception) -> list[Entry]:
    """The entries that mature within the quotes that fit. The others get a problem."""
    until, reason = (0.0, str(fit)) if isinstance(fit, Exception) else (fit.until, fit.left_out)
    if isinstance(fit, Issuer):
        issuer.notes += filter(None, [fit.left_out, *fit.warnings])
    for entry in issuer.entries:
        if entry.lot.bond.maturity > until:
            entry.problem = f"The CDS curve of {issuer.name} cannot be fitted to this bond's maturity. {reason}"
    return [entry for entry in issuer.entries if not entry.problem]


def _split(entries: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The entries whose bonds are straight, and the others."""
    straight, others = list[Entry](), list[Entry]()
    for entry in entries:
        (straight if terms_of(entry.lot.bond).is_straight else others).append(entry)
    return straight, others


def _record(entry: Entry, measures: Measures | str, tol: float) -> None:
    if isinstance(measures, str):
        entry.problem = measures
        return
    entry.measures, entry.problem = measures, measures.problem
    if measures.caveat:
        entry.caveats.append(measures.caveat)
    if not (entry.problem or measures.error <= tol):
        entry.problem = f"The error is above the tolerance of {entry.lot.bond.face * tol:g}."
