"""The market data of a job: the files that it points to, and spreads that it lists."""

import datetime as dt
import functools
from pathlib import Path

from pdesolve.contracts.bond import DatedBond
from pdesolve.contracts.cds import CDS, StandardCDS
from pdesolve.contracts.convertible import Convertible
from pdesolve.contracts.option import Option
from pdesolve.contracts.terms import Contract
from pdesolve.curves.piecewise import Piecewise, knots
from pdesolve.files.jobs.kinds import Maker
from pdesolve.files.market.cds import USUAL_RECOVERY, CDSQuotes, read_cds, read_cds_sheet
from pdesolve.files.market.curve import MarketCurve, read_curve
from pdesolve.files.market.swaptions import SwaptionQuotes, read_swaptions
from pdesolve.files.market.transitions import read_transitions
from pdesolve.files.market.upfronts import with_upfronts
from pdesolve.inputs import checks
from pdesolve.models.chain import MarkovChain, Speed


class Sources:
    """Reads files beside a job, and keeps their `paths` and the `notes` on them."""

    def __init__(self, job: Path, notes: list[str]) -> None:
        self.paths, self.notes = [job], notes
        self.contract: Contract | None = None
        """The job's own, once it is read."""
        self._curve_date: dt.date | None = None

    @property
    def types(self) -> dict[str, Maker]:
        """The types of table that it reads. A file's table has the arguments of its public reader."""
        return {
            "curve-file": functools.wraps(read_curve)(functools.partial(self._curve)),
            "cds-file": functools.wraps(read_cds)(functools.partial(self._quotes)),
            "cds-spreads": _cds_spreads,
            "swaptions-file": functools.wraps(read_swaptions)(functools.partial(self._swaptions)),
            "transitions-file": self._chain,
        }

    def _curve(self, path: object, **options: object) -> MarketCurve:
        reader: Maker = read_curve
        curve = reader(self._beside(path), **options)
        assert isinstance(curve, MarketCurve)
        self.notes += [f"{path}: {note}" for note in curve.notes]
        self._curve_date = curve.date or self._curve_date
        return curve

    def _quotes(
        self, path: object, name: str | None = None, discount: Piecewise | float | None = None, **options: object
    ) -> CDSQuotes:
        sheet = read_cds_sheet(self._beside(path), **options)  # type: ignore[arg-type]
        quotes = sheet.quotes(name, fallback_date=self._curve_date or _today_of(self.contract))
        notes = [*quotes.notes, *sheet.notes]
        if quotes.date and not sheet.date:
            notes.insert(1, f"That is the date of the job's {'curve' if self._curve_date else 'contract'}.")
        self.notes += [f"{path}: {note}" for note in notes]
        if discount is not None:  # or else the job's own is used
            quotes[:] = with_upfronts(quotes, discount)
        return quotes

    def _swaptions(self, path: object, **options: object) -> SwaptionQuotes:
        quotes = read_swaptions(self._beside(path), **options)  # type: ignore[arg-type]
        self.notes += [f"{path}: {note}" for note in quotes.notes]
        return quotes

    def _chain(
        self, path: object, x0: str, *, speed: Speed = 1, default: str | None = None, horizon: float | None = None,
        decimal: str | None = None, encoding: str | None = None, sheet: str | None = None,
    ) -> MarkovChain:  # fmt: skip
        table = read_transitions(
            self._beside(path), default=default, horizon=horizon, decimal=decimal, encoding=encoding, sheet=sheet
        )
        chain = MarkovChain.from_transitions(
            x0, table.states, table.matrix, horizon=table.horizon, default=table.default, speed=speed
        )
        misfit = f"The chain's own probabilities are within {chain.misfit:.2g} of the table's."
        self.notes += [f"{path}: {note}" for note in (*table.notes, misfit)]
        return chain

    def _beside(self, path: object) -> Path:
        self.paths.append(self.paths[0].parent / checks.instance("path", path, str, "text"))
        return self.paths[-1]


def _today_of(contract: Contract | None) -> dt.date | None:
    """The date that is a contract's time zero, if it has dates."""
    match contract:
        case DatedBond():
            return contract.schedule.settlement
        case StandardCDS():
            return contract.trade_date
        case Option(contract=inner) | Convertible(bond=inner):
            return _today_of(inner)
    return None


def _cds_spreads(times: object, spreads: object, *, recovery: float = USUAL_RECOVERY) -> list[tuple[CDS, float]]:
    pairs = zip(*knots(times, spreads, "spreads"), strict=True)
    return [(CDS(t, spread, recovery=recovery), 0.0) for t, spread in pairs]
