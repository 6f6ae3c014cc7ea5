"""What happens on a date. This is the one place that has the rule, and it knows no mesh.

1. Coupons and repayments that are due are paid.
2. Rights are used, and the holder has the last word: V = max(put price, shares, min(call price, value if held)).
   Each counts if it is open on that date, whether for the date alone or for a period.
3. An option that expires sees that V.
4. A share goes ex-dividend, and a floating coupon is fixed.

A march goes back in time, so it meets these in the opposite order.
"""

from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Amount, is_kinked
from pdesolve.contracts.terms import SAME_TIME, EndsWith, Fixing, Payment, Right, Value
from pdesolve.engine.steps import INSIDE, Flags
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import ADD, AT_LEAST, AT_MOST, AVERAGED, CORRECTED, PLAIN, Integers
from pdesolve.valuation.windows import Windows

_LAST_WORD = {"call": 0, "put": 1, "conversion": 2}


class Event(NamedTuple):
    """One term's action at some knots, which are on some dates."""

    kind: int
    knots: Integers
    times: Array
    amount: Amount
    smoothing: int
    trigger: float | None = None


class Dates:
    """The events of a value's terms over some windows, in the order in which a backward march meets them on a date.

    That is `after`, then `forfeited`, `rights` and `due`. The value is read between the last two.
    """

    def __init__(self, value: Value, windows: Windows, dividends: Array, at_barrier: bool, from_final: bool) -> None:
        self.windows, self._terms = windows, value.terms
        self._from_final, self._ends_early = from_final, bool(value.until)
        self.kinked: Flags = np.zeros(len(windows.knots), dtype=bool)
        """Whether the values have a kink as the march leaves each knot."""
        self.kinked[windows.tops] = at_barrier or (value.final is not None and is_kinked(value.final))
        self.by_last_word = sorted(value.terms.rights, key=lambda right: _LAST_WORD[right.kind])
        self.periods = [right for right in self.by_last_word if len(right.periods)]
        self.after: Integers = windows.continues.nonzero()[0] + 1
        """The knots whose later events come after the window's own values, and so are met."""
        self.fixings = [event for item in self._terms.items if isinstance(item, Fixing) for event in self._fixing(item)]
        self.forfeited, self.due = self._payments(True, at_barrier), self._payments(False, at_barrier)
        self.rights = self._rights(windows.at(dividends)[0]) if self.by_last_word else []
        followed = (item.amount.terms.rights for item in self._terms.items if isinstance(item, EndsWith))
        for right in (right for rights in followed for right in rights):
            self.kinked[windows.at(np.union1d(right.dates, right.periods))[0]] = True
        for right in self.periods:  # a barrier's value may jump at either end of any period
            self.kinked[windows.at(right.periods.ravel() if at_barrier else right.last_chances)[0]] = True

    def is_open(self, right: Right, times: Array, ends: Array) -> Flags:
        """Whether a period goes on from each of some times, in windows that have some ends."""
        return covers(right, times) & self._is_paid_by(right, times, ends)

    def _is_paid_by(self, right: Right, times: Array, ends: Array) -> Flags:
        """A right that would be paid after its window has ended, as under another's notice, comes too late."""
        return np.asarray(times + right.notice <= ends + INSIDE) | (not self._ends_early)

    def _fixing(self, item: Fixing) -> list[Event]:
        knots, times = self.windows.at(item.times)
        met = np.isin(knots, self.after)
        self.kinked[knots] |= is_kinked(item.amount)
        return [Event(ADD, knots[met], times[met], item.amount, self._smoothing(times))] if met.any() else []

    def _payments(self, forfeited: bool, at_barrier: bool) -> list[Event]:
        found, windows = [], self.windows
        for item in self._terms.items:
            if isinstance(item, Payment) and item.forfeited == forfeited:
                knots, times = windows.at(item.times)
                if not forfeited or self._from_final:
                    due = np.isin(knots, self.after) if forfeited else windows.continues[knots]
                    knots, times = knots[due], times[due]
                if len(knots):
                    found.append(Event(ADD, knots, times, item.amount, self._smoothing(times)))
                    self.kinked[knots] |= at_barrier or is_kinked(item.amount)
        return found

    def _rights(self, ex_dividend: Integers) -> list[Event]:
        """Each right on its own dates. The steps keep the bound of a period, so that is applied only where a date has
        moved the values off it: by an earlier right, a dividend or a fixing. So it is on its last date, if a payment
        comes first or the values are read there."""
        windows, found = self.windows, []
        dated = {right: windows.at(right.dates) for right in self.by_last_word}
        moved, stepped = np.zeros((2, len(windows.knots)), dtype=bool)
        for knots in (ex_dividend, *(event.knots for event in self.fixings)):
            moved[knots] = True
        for right, (knots, times) in dated.items():
            if len(right.periods):
                within, before = covers(right, windows.knots), covers(right, windows.knots - INSIDE)
                needed = moved & (within | before)
                for seen in (windows.recorded, *(event.knots for event in self.due)):
                    needed[seen] |= (before & ~within)[seen]
                for event in self.forfeited:
                    needed[event.knots] |= within[event.knots]
                needed[knots] = False
                knots, times = np.append(knots, needed.nonzero()[0]), np.append(times, windows.knots[needed])
            in_time, today = self._is_paid_by(right, times, windows.ends[knots]), times <= SAME_TIME
            self.kinked[knots[in_time]] = moved[knots] = True
            kind, order = AT_MOST if right.kind == "call" else AT_LEAST, knots.argsort()
            plain = today | stepped[knots]  # a trigger leaves a step, which must not be taken for a kink
            stepped[knots] |= bool(right.trigger)
            for chosen, smoothing in ((in_time & ~plain, self._smoothing(times)), (in_time & plain, PLAIN)):
                if len(picked := order[chosen[order]]):
                    found.append(Event(kind, knots[picked], times[picked], right.amount, smoothing, right.trigger))
        return found

    def _smoothing(self, times: Array) -> int:
        """A correction that overshoots would be cut off by a bound that goes on holding."""
        return AVERAGED if any(covers(right, times - INSIDE).any() for right in self.periods) else CORRECTED


def covers(right: Right, times: Array) -> Flags:
    """Whether each time is within one of the right's periods, or at its start."""
    return np.asarray(right.periods.ravel().searchsorted(times + SAME_TIME) % 2 == 1)


def falls_on(times: Array, dates: Array) -> Flags:
    """Whether each time is one of some dates."""
    return np.asarray((np.abs(np.subtract.outer(times, dates)) <= INSIDE).any(axis=1))
