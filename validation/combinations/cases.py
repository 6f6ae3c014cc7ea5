"""A seed's contract and model, and the contracts that differ from it in one term."""

from dataclasses import replace
from typing import NamedTuple

from validation import records as r
from validation.combinations.contracts import CONTRACTS
from validation.combinations.models import MODELS
from validation.combinations.timetables import TIMETABLES, Timetable

TOLERANCES = (1e-4, 1e-4, 1e-5)


class Case(NamedTuple):
    contract: r.Record
    model: r.Record
    tol: float
    timetable: Timetable
    option: r.Option | None
    """A call on the contract, unless the model hides its state."""

    @property
    def converts(self):
        return isinstance(self.contract, r.Convertible)

    @property
    def host(self):
        """What carries the calls and puts."""
        return self.contract.bond if self.converts else self.contract

    @property
    def face(self):
        return getattr(self.host, "face", 1)

    def rights(self, kind):
        return getattr(self.host, kind, ())

    def changed(self, **terms):
        """The contract, with other terms for its host."""
        host = replace(self.host, **terms)
        return replace(self.contract, bond=host) if self.converts else host

    def with_right(self, kind, index, *others):
        """The contract, with `others` in place of one of its "calls" or "puts"."""
        rights = self.rights(kind)
        return self.changed(**{kind: (*rights[:index], *others, *rights[index + 1 :])})

    def each_right(self):
        return [(kind, *pair) for kind in ("calls", "puts") for pair in enumerate(self.rights(kind))]

    def without_rights(self):
        return replace(self.host, calls=(), puts=()) if self.each_right() else self.host


def drawn(d):
    timetable = d.row(TIMETABLES)(d)
    setting = d.row(MODELS)(d, timetable)
    contract, timetable = d.row(CONTRACTS)(d, timetable, setting)
    case = Case(contract, setting.model, d.one_of(*TOLERANCES), timetable, None)
    if not setting.state:
        return case
    strike = 0 if isinstance(contract, r.CDS) else d.even(0.85 * case.face, 1.1 * case.face)
    return case._replace(option=r.Option(contract, d.one_of(*timetable.inner), strike))
