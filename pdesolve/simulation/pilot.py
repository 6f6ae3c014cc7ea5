"""Estimates of the values that a payment depends on, such as an index at its fixing, from paths of their own."""

from collections.abc import Callable

import numpy as np

from pdesolve.contracts.amounts import Amount
from pdesolve.dynamics.roles import Number
from pdesolve.inputs.checks import Array
from pdesolve.simulation.accounts import Account, Discounting, Holding, needs_estimates
from pdesolve.simulation.moments import Moment, steps_and_dates, today
from pdesolve.simulation.paths import Paths
from pdesolve.simulation.regression import Regression

Wanted = tuple[Holding, float]
"""A holding, and the date on which its value is needed."""


class Estimates:
    """What each holding went on to pay, regressed on the state of the date.

    One value may rest on another, as an option on a floater does on its fixings. Each round finds those that rest
    only on what is known.
    """

    def __init__(self, amount: Amount, fresh: Callable[[], Paths], times: list[float]) -> None:
        self._known: dict[Wanted, Regression] = {}
        done = not needs_estimates(amount)
        while not done:
            done = self._round(amount, fresh(), times)

    def __call__(self, holding: Holding, date: Moment) -> Number:
        return self._known[holding, date.t](date.states[0])

    def _round(self, amount: Amount, paths: Paths, times: list[float]) -> bool:
        """Follow each value that is asked for in an account of its own, and say whether all are now known."""
        trials: dict[Wanted, tuple[Account, tuple[Array, ...]]] = {}
        waiting: set[Wanted | None] = set()

        def account_for(owner: Wanted | None) -> Account:
            def estimate(holding: Holding, date: Moment) -> Number:
                wanted = holding, date.t
                if wanted in self._known:
                    return self(holding, date)
                waiting.add(owner)
                if wanted not in trials:
                    trials[wanted] = account_for(wanted), date.states[0]
                    trials[wanted][0].hold(holding, 1.0, date)
                return 1.0  # any number serves, since the owner's cash will not be used

            return Account(paths.size, estimate)

        whole = account_for(None)
        whole.receive(amount, 1.0, Discounting(), today(paths))
        for step, date in steps_and_dates(paths, times):
            for account in [whole, *(account for account, _ in trials.values())]:
                account.follow(step, date)
            for wanted in [wanted for wanted, (account, _) in trials.items() if not account.holdings]:
                account, state = trials.pop(wanted)
                if not all(np.isfinite(x).all() for x in (account.cash, *state)):
                    raise FloatingPointError
                if wanted not in waiting:
                    self._known[wanted] = Regression(state, account.cash)
        return waiting <= {None}
