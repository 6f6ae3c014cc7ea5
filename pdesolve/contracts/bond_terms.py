"""A bond's cash flows and rights, as terms."""

from collections.abc import Sequence

import numpy as np

from pdesolve.contracts.amounts import Amount, Known, greater, on_dates
from pdesolve.contracts.cash_flows import CashFlows
from pdesolve.contracts.floaters import floating_payments
from pdesolve.contracts.options import Window, apart
from pdesolve.contracts.recovery import Recovery
from pdesolve.contracts.terms import SAME_TIME, Measure, Payment, Right, Terms, Value, paid, recovered
from pdesolve.inputs.errors import InputError

_NOW = np.zeros(1)


def bond_terms(flows: CashFlows, recovery: Recovery | None, face: float) -> Terms:
    """The terms of a bond."""
    payments = [paid(flows.repayment_times[-1:], flows.repayments[-1:], forfeited=True)]
    if len(flows.times):
        payments.append(paid(flows.times, flows.amounts))
    if len(flows.repayments) > 1:
        payments.append(paid(flows.repayment_times[:-1], flows.repayments[:-1]))
    if flows.floating:
        payments += floating_payments(flows.floating, recovery)
    left = outstanding(flows)
    rights = [_right(windows, flows, payments) for windows in apart(flows.rights)] if flows.rights else []
    items = (*payments, *recovered(recovery, left.starts, left.levels), *rights)
    return Terms(flows.horizon, items, recovery, face=face, accrued=flows.accrued)


def outstanding(flows: CashFlows) -> Known:
    """The face that is left, after any repayment of the day but the last."""
    if len(flows.repayments) == 1:
        return Known(_NOW, flows.repayments)
    return on_dates(np.append(0, flows.repayment_times[:-1]), flows.repayments[::-1].cumsum()[::-1])


def dirty_price(windows: Sequence[Window], flows: CashFlows) -> Known:
    """What some rights pay, from the time at which the first can be paid: the price on the face left, and interest."""
    prices = on_dates([window.first for window in windows], [window.price for window in windows])
    left, accrual = outstanding(flows), Known.joined(flows.accrual)
    if not any(window.is_period for window in windows):
        return Known(prices.starts, prices.levels * left(prices.starts) + accrual(prices.starts))
    starts = np.union1d(prices.starts, left.starts)
    return on_dates(starts, prices(starts) * left(starts)).plus(accrual)


def accrued_at(flows: CashFlows, t: float) -> float:
    """Accrued interest at a later time."""
    if any(period.start + SAME_TIME < t < period.end - SAME_TIME for period in flows.floating):
        raise InputError(
            f"At {t:.6g} years the bond is within a floating period, so its clean value depends on the path of the "
            "rate. Use a reset date."
        )
    return float(Known.joined(flows.accrual)(t))


def _right(windows: Sequence[Window], flows: CashFlows, payments: Sequence[Payment]) -> Right:
    """The right of some windows that differ only in their times and prices."""
    first = windows[0]
    amount: Amount = dirty_price(windows, flows)
    if first.make_whole is not None:
        until = on_dates([window.first for window in windows], [window.last for window in windows])
        rest = Terms(flows.horizon, tuple(payments))
        amount = greater(amount, Value(rest, Measure.MARKET, margin=first.make_whole, until=until, final=amount))
    firsts, lasts = np.array([(window.first, window.last) for window in windows]).T
    return Right(amount, first.kind, firsts, lasts, notice=first.notice, trigger=first.trigger)
