"""Any terms without rights, paid out along paths.

An amount that is the value of other terms is paid in kind: the account then holds those terms, and collects what they
pay on that path. That is exact where the amount is linear in the value. Elsewhere the amount is replaced by its tangent
at an estimate of the value, so the bias is of second order in the estimate's error, and its noise is in the paths'.
"""

import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Amount, Formula, Operation, leaves
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Measure, Payment, Running, Value
from pdesolve.dynamics.roles import Number
from pdesolve.inputs.checks import Array
from pdesolve.simulation.moments import Moment, Step

_ARITHMETIC: dict[Operation, Callable[[Number, Number], Number]] = {
    Operation.SUM: operator.add,
    Operation.DIFFERENCE: operator.sub,
    Operation.PRODUCT: operator.mul,
    Operation.RATIO: operator.truediv,
    Operation.GREATER: np.maximum,
}


class Discounting(NamedTuple):
    default: bool = True
    rate: bool = True

    def within(self, value: Value) -> "Discounting":
        """That of a value inside this one."""
        measure = value.measure
        return Discounting(
            self.default and measure in (Measure.SAME, Measure.SURVIVAL),
            measure is Measure.MARKET or (self.rate and measure is not Measure.SURVIVAL),
        )


class Holding(NamedTuple):
    """Some terms, held until `end`."""

    value: Value
    discounting: Discounting
    end: float

    @classmethod
    def of(cls, value: Value, outer: Discounting, t: float) -> "Holding":
        """A value that is taken at t."""
        assert not value.margin, "only a right has one"
        return cls(value, outer.within(value), float(value.until(t)) if value.until else value.terms.maturity)


Estimate = Callable[[Holding, Moment], Number]
"""What a holding is worth in the state of a date."""


class Account:
    """The `cash` collected on each path, and the `holdings` that will pay more, both discounted to its opening.

    Default is drawn for the value `drawn`. Any other takes its probability on the path, which is less noisy.
    """

    def __init__(self, size: int, estimate: Estimate, drawn: Value | None = None) -> None:
        self.cash: Array = np.zeros(size)
        self.holdings: dict[Holding, Number] = {}
        self._estimate, self._drawn = estimate, drawn

    def receive(self, amount: Amount, units: Number, outer: Discounting, moment: Moment) -> None:
        """Take so many discounted units of an amount."""
        if _is_cash(amount):
            self.cash += units * self._level(amount, outer, moment)
        elif isinstance(amount, Value):
            self.hold(Holding.of(amount, outer, moment.t), units, moment)
        elif isinstance(amount, Formula):
            for part, slope in self._tangent(amount, units, outer, moment):
                self.receive(part, slope, outer, moment)

    def hold(self, holding: Holding, units: Number, moment: Moment) -> None:
        """Take some terms. Of what they pay at this time, only what a right would forfeit is still part of them."""
        if holding.end > moment.t + SAME_TIME:
            self.holdings[holding] = self.holdings.get(holding, 0.0) + units
        for item in holding.value.terms.items:
            if isinstance(item, Payment) and item.forfeited and _is_due(item, moment.t):
                self.receive(item.amount, units, holding.discounting, moment)

    def follow(self, step: Step, date: Moment) -> None:
        """Collect what is paid over a step, and on the date at its end."""
        self._through(step)
        if step.dt:
            self._on(date)

    def _through(self, step: Step) -> None:
        """Discount over a step, and collect at its middle what runs and what default pays."""
        self._discount(step)
        due: list[tuple[Amount, Number, Discounting, Moment]] = []
        for holding, units in self.holdings.items():
            value, discounting, _ = holding
            loss = step.loss(value.terms.loss)
            left = units * step.survival(loss, drawn=value is self._drawn) if discounting.default else units
            for item in value.terms.items:
                if isinstance(item, Running):
                    due.append((item.amount, (units + left) / 2 * step.dt, discounting, step))
                elif isinstance(item, AtDefault) and discounting.default:
                    defaulted = _defaulted(units, left, loss, step)
                    due.append((item.amount, defaulted, discounting, step.at_default))
            self.holdings[holding] = left
        for payment in due:
            self.receive(*payment)
        self._discount(step)

    def _on(self, date: Moment) -> None:
        """Collect what is due on a date."""
        for holding, units in list(self.holdings.items()):
            value, discounting, end = holding
            amounts = [item.amount for item in value.terms.items if isinstance(item, Payment) and _is_due(item, date.t)]
            if end <= date.t + SAME_TIME:
                del self.holdings[holding]
                amounts += [value.final] if value.final else []
            for amount in amounts:
                self.receive(amount, units, discounting, date)

    def _discount(self, step: Step) -> None:
        for holding, units in self.holdings.items():
            if holding.discounting.rate:
                self.holdings[holding] = units * step.half_discount

    def _tangent(
        self, formula: Formula, units: Number, outer: Discounting, moment: Moment
    ) -> list[tuple[Amount, Number]]:
        """The units of each operand that stand for the formula. Any constant that is left goes to the cash."""
        first, second, operation = formula.first, formula.second, formula.operation
        if operation in (Operation.SUM, Operation.DIFFERENCE):
            return [(first, units), (second, units if operation is Operation.SUM else -units)]
        if _is_linear(formula):
            held, multiple = (first, second) if _is_cash(second) else (second, first)
            return [(held, _ARITHMETIC[operation](units, self._level(multiple, outer, moment)))]
        a, b = self._level(first, outer, moment), self._level(second, outer, moment)
        if operation is Operation.GREATER:
            return [(first, np.where(a > b, units, 0.0)), (second, np.where(a > b, 0.0, units))]
        by_first, by_second = (b, a) if operation is Operation.PRODUCT else (1 / b, -a / b**2)
        self.cash -= units * by_second * b
        return [(first, units * by_first), (second, units * by_second)]

    def _level(self, amount: Amount, outer: Discounting, moment: Moment) -> Number:
        if isinstance(amount, Formula):
            first, second = (self._level(part, outer, moment) for part in (amount.first, amount.second))
            return _ARITHMETIC[amount.operation](first, second)
        if isinstance(amount, Value):
            return self._estimate(Holding.of(amount, outer, moment.t), moment)
        return moment.shows(amount)


def needs_estimates(amount: Amount) -> bool:
    """Whether any part of it is not linear in the values of other terms."""
    return any(isinstance(node, Formula) and not _is_linear(node) for node in amount.walk())


def _is_cash(amount: Amount) -> bool:
    return not any(isinstance(part, Value) for part in leaves(amount))


def _is_linear(formula: Formula) -> bool:
    first, second = _is_cash(formula.first), _is_cash(formula.second)
    match formula.operation:
        case Operation.PRODUCT:
            return first or second
        case Operation.RATIO:
            return second
        case Operation.GREATER:
            return first and second
    return True


def _is_due(payment: Payment, t: float) -> bool:
    return bool(np.abs(payment.times - t).min() <= SAME_TIME)


def _defaulted(units: Number, left: Number, loss: Number, step: Step) -> Number:
    """The units on which default comes. Under recovery of market value only the share `loss` of them is lost."""
    return np.where(loss == 0, units * step.exposure, (units - left) / np.where(loss == 0, 1.0, loss))
