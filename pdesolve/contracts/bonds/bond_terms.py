"""A bond's cash flows and rights, as terms."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Amount, AtYield, Known, as_amount, greater, on_dates
from pdesolve.contracts.bonds.cash_flows import CashFlows
from pdesolve.contracts.bonds.floaters import FloatingTerms
from pdesolve.contracts.bonds.yields import Yields
from pdesolve.contracts.options import Window, apart
from pdesolve.contracts.recovery import Recovery, Treasury
from pdesolve.contracts.terms import SAME_TIME, Cycle, Measure, Right, Term, Terms, Value, paid, recovered, zero

_NOW = np.zeros(1)
_NOT_ZERO = 1e-30  # added to an annuity that has run out, whose yield then discounts nothing


@dataclass(eq=False)
class BondTerms:
    """Writes the terms of a bond whose whole value is also read at some `moments`."""

    flows: CashFlows
    recovery: Recovery | None
    face: float
    moments: Sequence[tuple[float, float]]
    today: dt.date | None
    cycle: Cycle | None
    yields: tuple[Yields, Callable[[float], float]] | None
    """If a make-whole price is at one yield: what that discounts, and when what falls due is paid."""

    def terms(self) -> Terms:
        """All of them."""
        flows, left, payments = self.flows, self.outstanding, self._payments()
        rights = [self._right(windows, payments) for windows in apart(flows.rights)]
        items = (*payments, *recovered(self.recovery, left.starts, left.levels), *rights)
        return Terms(
            flows.horizon,
            items,
            self.recovery,
            face=self.face,
            accrued=flows.accrued,
            today=self.today,
            cycle=self.cycle,
        )

    @property
    def outstanding(self) -> Known:
        """The face that is left, after any repayment of the day but the last."""
        flows = self.flows
        if len(flows.repayments) == 1:
            return Known(_NOW, flows.repayments)
        return on_dates(np.append(0, flows.repayment_times[:-1]), flows.repayments[::-1].cumsum()[::-1])

    @property
    def last_coupon(self) -> Amount:
        """What is paid at maturity beside the face."""
        known = as_amount(self.flows.amounts[self.flows.times > self.flows.horizon - SAME_TIME].sum())
        return self._floating.with_last_coupon(known) if self.flows.floating else known

    def accrual(self, windows: Sequence[Window]) -> Amount:
        """The accrued interest, exactly so on the dates of some rights."""
        return self._with_floating(self.flows.accrual(windows), windows)

    def known_price(self, windows: Sequence[Window]) -> Known:
        """What some rights pay, from when the first can be paid: the price on the face left, and known interest."""
        prices = on_dates([window.first for window in windows], [window.price for window in windows])
        left = self.outstanding
        if not any(window.is_period for window in windows):
            return Known(prices.starts, prices.levels * left(prices.starts) + self.flows.owed(windows))
        starts = np.union1d(prices.starts, left.starts)
        return on_dates(starts, prices(starts) * left(starts)).plus(self.flows.accrual(windows))

    @cached_property
    def _floating(self) -> FloatingTerms:
        spans = [*self.moments, *((right.first, right.last) for right in self.flows.rights)]
        if isinstance(self.recovery, Treasury) and self.recovery._number is None:  # default reads what is promised
            spans.append((0.0, self.flows.horizon))
        return FloatingTerms(self.flows, self.recovery, spans, dated=self.today is not None)

    def _with_floating(self, amount: Amount, windows: Sequence[Window]) -> Amount:
        return self._floating.with_accrual(amount, windows) if self.flows.floating else amount

    def _payments(self) -> list[Term]:
        flows = self.flows
        payments: list[Term] = [paid(flows.repayment_times[-1:], flows.repayments[-1:], forfeited=True)]
        if len(flows.times):
            payments.append(paid(flows.times, flows.amounts))
        if len(flows.repayments) > 1:
            payments.append(paid(flows.repayment_times[:-1], flows.repayments[:-1]))
        return payments + self._floating.terms() if flows.floating else payments

    def _right(self, windows: Sequence[Window], payments: Sequence[Term]) -> Right:
        """The right of some windows that differ only in their times and prices."""
        first, amount = windows[0], self._with_floating(self.known_price(windows), windows)
        if first.make_whole is not None and self.yields:
            amount = greater(amount, _at_one_yield(first, first.make_whole, *self.yields))
        elif first.make_whole is not None:
            rest, until = Terms(self.flows.horizon, tuple(payments)), on_dates([0], [first.last])
            amount = greater(amount, Value(rest, Measure.MARKET, margin=first.make_whole, until=until, final=amount))
        firsts, lasts, prices = np.array([(window.first, window.last, window.price) for window in windows]).T
        return Right(amount, first.kind, firsts, lasts, notice=first.notice, trigger=first.trigger, prices=prices)


def _at_one_yield(call: Window, spread: float, yields: Yields, paid_at: Callable[[float], float]) -> Amount:
    """The payments up to a call's end, at the riskless par yield to then plus a spread."""
    end = dict(call.due).get(call.last, call.last)
    times, payments, clock = yields.made_whole(end, call.price)
    if end <= SAME_TIME:
        return as_amount(0)
    run = Known(clock.starts, np.zeros(len(clock.starts)), clock.slopes)  # since the last coupon, or since now
    annuity = Value(Terms(end, (paid(clock.starts[1:], np.diff(clock.levels)),)), Measure.MARKET)
    par_yield = (as_amount(1) - Value(zero(end), Measure.MARKET)) / (annuity - run + _NOT_ZERO)
    when = np.array([paid_at(t) for t in times.tolist()])
    return AtYield(par_yield + spread, when, payments.amounts, payments.years, clock, yields.frequency)
