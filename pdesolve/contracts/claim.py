"""A contract of the user's own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from grids.lazy import cached_property
from pdesolve.contracts.amounts import of_state
from pdesolve.contracts.bonds.perpetuals import cycle_of, stated_times
from pdesolve.contracts.options import Call, Put
from pdesolve.contracts.recovery import Recovery, checked_recovery
from pdesolve.contracts.terms import (
    SAME_TIME,
    AtDefault,
    Contract,
    Payment,
    Right,
    Running,
    Term,
    Terms,
    View,
    recovered,
)
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import checked_function

Given = float | str | Callable[..., ArrayLike] | Mapping[str, object]


@dataclass(frozen=True)
class Claim(Contract):
    """Payments that are plain functions of the state, for a face of 1. Each is paid only if there has been no default.

    The state is (r, p) under an `IntensityModel`, (firm, r) under a `FirstPassageModel`, and (s, r, p) under an
    `EquityModel`. With one random factor, a function may take that factor alone. Any amount may also be a number, or
    text in those names, such as "max(r - 0.05, 0)". Under a `FactorModel` a function takes the variables that it names,
    and an amount may be a dict by the states of a chain.

    Parameters
    ----------
    maturity
        Years from now, or `math.inf`.
    payoff
        Paid at maturity: a function of the state then. A perpetual claim has 0.
    recovery
        A recovery convention, or None for no recovery.
    payments
        A list of (time in years, amount), with amounts like `payoff`.
    running
        Paid so much a year until maturity: a function of t and the state.
    at_default
        Paid at default, beside any recovery: a function of t and the state just before.
    calls, puts
        Rights to end the claim. Their prices may be functions of t and the state.

    Raises
    ------
    InputError
        If an amount is not a number, text or a function, or a time is after maturity.

    Examples
    --------
    A note that accrues 7% while the rate is below 4.5%:

    >>> note = ps.Claim(5, 1, running=lambda t, r, p: 0.07 * (r < 0.045))
    >>> round(ps.price(note, ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), 0.02)).value, 4)
    0.9045
    """

    maturity: float
    payoff: Given
    _: KW_ONLY
    recovery: Recovery | None = None
    payments: Sequence[tuple[float, Given]] = ()
    running: Given | None = None
    at_default: Given | None = None
    calls: Sequence[Call] = ()
    puts: Sequence[Put] = ()

    def __post_init__(self) -> None:
        maturity = math.inf if checks.is_for_ever(self.maturity) else checks.years("maturity", self.maturity)
        payments = enumerate(checks.listed("payments", self.payments))
        calls, puts = checks.listed("calls", self.calls), checks.listed("puts", self.puts)
        checks.store(
            self,
            maturity=maturity,
            payoff=checked_function("payoff", self.payoff),
            recovery=checked_recovery(self.recovery),
            payments=tuple(_payment(f"payments[{i}]", pair, maturity) for i, pair in payments),
            running=None if self.running is None else checked_function("running", self.running),
            at_default=None if self.at_default is None else checked_function("at_default", self.at_default),
            calls=tuple(checks.instance("each of calls", call, Call, "a Call") for call in calls),
            puts=tuple(checks.instance("each of puts", put, Put, "a Put") for put in puts),
        )
        if maturity == math.inf and self.payoff != 0:
            raise InputError("payoff is never paid on a perpetual claim. Make it 0.")
        _ = self._terms  # refuses rights that do not suit a claim

    @cached_property
    def _terms(self) -> Terms:
        return self._written(View())

    def _written(self, view: View) -> Terms:
        end, cycle, options = self.maturity, None, list[Call | Put]((*self.calls, *self.puts))
        if end == math.inf:
            stated = [view.settled, *(t for t, _ in self.payments), *stated_times(options, _in_years)]
            cycle = cycle_of(max(stated), [option.every for option in options if option.until == math.inf])
            end = cycle.start + cycle.length + max((option.notice for option in options), default=0) + 1
        items: list[Term] = [Payment(of_state("payoff", self.payoff, False), np.array([end]), forfeited=True)]
        items += [
            Payment(of_state(f"payments[{i}]", a, False), np.array([t])) for i, (t, a) in enumerate(self.payments)
        ]
        items += recovered(self.recovery, np.zeros(1), np.ones(1))
        if self.running is not None:
            items.append(Running(of_state("running", self.running, True)))
        if self.at_default is not None:
            items.append(AtDefault(of_state("at_default", self.at_default, True)))
        items += [right for option in options if (right := _right(option, end))]
        return Terms(end, tuple(items), self.recovery, cycle=cycle)


def _in_years(moment: object) -> float:
    if not isinstance(moment, float):
        raise InputError(f"A call or a put has the date {moment}, but a Claim has none. Give its times in years.")
    return moment


def _right(option: Call | Put, end: float) -> Right | None:
    """The right of an option in a claim that has some end, unless its last decision is past."""
    spans = np.array([list(map(_in_years, span)) for span in option._spans(_in_years, end)])
    if not spans[0, 0] <= spans[-1, 1] <= end + SAME_TIME:
        raise InputError(f"{option} must end after it starts, and by the claim's maturity.")
    if getattr(option, "make_whole", None) is not None or getattr(option, "trigger", None) is not None:
        raise InputError(f"{option}: make_whole and trigger are for bonds. Write the price as a function instead.")
    firsts, lasts = np.clip(spans[spans[:, 1] >= option.notice - SAME_TIME], option.notice, end).T
    kind: Literal["call", "put"] = "call" if isinstance(option, Call) else "put"
    price = of_state(f"the price of a {kind}", option.price, True)
    return Right(price, kind, firsts, lasts, notice=option.notice) if len(firsts) else None


def _payment(name: str, pair: object, maturity: float) -> tuple[float, Given]:
    when, amount = checks.pair(name, pair, "(time, amount)")
    time = checks.years(f"the time of {name}", when)
    if time > maturity + SAME_TIME:
        raise InputError(f"{name} is at {time:g} years, after maturity. Move it, or lengthen the claim.")
    return min(time, maturity), checked_function(f"the amount of {name}", amount)
