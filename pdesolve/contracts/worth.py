"""A contract's value as amounts that the solver can take as they are: recovery of treasury and notice written out.

Recovery of treasury leaves a share s of the riskless value U of what is promised. So V = W + s·U, where W recovers
nothing, is paid 1 − s of each payment, and gets s·U less when a right is used.
"""

import functools
import operator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Amount, Seen
from pdesolve.contracts.recovery import FirmAssets, Treasury
from pdesolve.contracts.terms import AtDefault, Fixing, Measure, Payment, Right, Running, Term, Terms, Value, rate_of
from pdesolve.curves.ramps import Ramps


class Worth(NamedTuple):
    """The part of a value that default can take, and the parts that it cannot."""

    at_risk: Value
    safe: tuple[Amount, ...]

    @property
    def total(self) -> Amount:
        return functools.reduce(operator.add, (self.at_risk, *self.safe))


def worth(terms: Terms) -> Worth:
    """What a contract is worth at any time."""
    certain = [item for item in terms.items if isinstance(item, Payment) and item.certain]
    items = [item for item in terms.items if item not in certain]
    safe: list[Amount] = []
    if certain:
        safe.append(Value(Terms(max(item.times[-1] for item in certain), tuple(certain)), Measure.SAFE))
    if isinstance(terms.recovery, Treasury) and terms.recovery._number is None:
        items.append(AtDefault(rate_of(terms.recovery) * promised(terms)))
    elif isinstance(terms.recovery, Treasury | FirmAssets):
        share, riskless = terms.riskless_share, promised(terms)
        items = [_net_of_treasury(item, share, riskless) for item in items]
        safe.append(riskless * share)
        if isinstance(terms.recovery, FirmAssets):  # the share is firm / barrier, which may be short of 1
            items += [Running(Seen("shortfall") * riskless * -1), AtDefault(Seen("shortfall now") * riskless * -1)]
    for kind, overruled in (("put", ("call", "put")), ("call", ("call",))):  # the holder's rights outlive a call
        if any(right.notice and right.kind == kind for right in terms.rights):
            living = replace(terms, items=tuple(i for i in items if not (isinstance(i, Right) and i.kind in overruled)))
            items = [_decided(i, living) if isinstance(i, Right) and i.notice and i.kind == kind else i for i in items]
    return Worth(Value(replace(terms, items=tuple(items))), tuple(safe))


def promised(terms: Terms) -> Value:
    """The riskless value of the payments to come, with the rights ignored."""
    payments = tuple(item for item in terms.items if isinstance(item, Payment | Running | Fixing))
    return Value(Terms(terms.maturity, payments, cycle=terms.cycle), Measure.SAFE)


def _net_of_treasury(item: Term, share: float, riskless: Value) -> Term:
    if isinstance(item, AtDefault | Fixing):
        return item
    return item.of(item.amount - riskless * share if isinstance(item, Right) else item.amount * (1 - share))


def _decided(right: Right, during_notice: Terms) -> Right:
    """A right with notice gives, when it is decided, the value of being paid later."""
    later = Ramps(np.zeros(1), np.array([right.notice]), np.ones(1))
    return right.of(Value(during_notice, until=later, final=right.amount))
