"""A contract of the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from grids.lazy import cached_property
from pdesolve.contracts.amounts import VARIABLES, Amount, OfState, as_amount
from pdesolve.contracts.options import Call, Put
from pdesolve.contracts.recovery import Recovery, checked_recovery
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Contract, Payment, Right, Running, Term, Terms, recovered
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.expressions import expression

Given = float | str | Callable[..., ArrayLike]


@dataclass(frozen=True)
class Claim(Contract):
    """Payments that are plain functions of the state, for a face of 1. Each is paid only if there has been no default.

    The state is (r, p) under an `IntensityModel`, (firm, r) under a `FirstPassageModel`, and (s, r, p) under an
    `EquityModel`. With one random factor, a function may take that factor alone. Any amount may also be a number, or
    text in those names, such as "max(r - 0.05, 0)".

    Parameters
    ----------
    maturity
        Years from now.
    payoff
        Paid at maturity: a function of the state then.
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
        maturity = checks.years("maturity", self.maturity)
        payments = enumerate(checks.listed("payments", self.payments))
        calls, puts = checks.listed("calls", self.calls), checks.listed("puts", self.puts)
        checks.store(
            self,
            maturity=maturity,
            payoff=_checked("payoff", self.payoff),
            recovery=checked_recovery(self.recovery),
            payments=tuple(_payment(f"payments[{i}]", pair, maturity) for i, pair in payments),
            running=None if self.running is None else _checked("running", self.running, "t"),
            at_default=None if self.at_default is None else _checked("at_default", self.at_default, "t"),
            calls=tuple(checks.instance("each of calls", call, Call, "a Call") for call in calls),
            puts=tuple(checks.instance("each of puts", put, Put, "a Put") for put in puts),
        )
        _ = self._terms  # refuses rights that do not suit a claim

    @cached_property
    def _terms(self) -> Terms:
        items: list[Term] = [Payment(_amount("payoff", self.payoff), np.array([self.maturity]), forfeited=True)]
        items += [Payment(_amount(f"payments[{i}]", a), np.array([t])) for i, (t, a) in enumerate(self.payments)]
        items += recovered(self.recovery, np.zeros(1), np.ones(1))
        if self.running is not None:
            items.append(Running(_amount("running", self.running, "t")))
        if self.at_default is not None:
            items.append(AtDefault(_amount("at_default", self.at_default, "t")))
        items += [right for call in self.calls if (right := self._right("call", call))]
        items += [right for put in self.puts if (right := self._right("put", put))]
        return Terms(self.maturity, tuple(items), self.recovery)

    def _right(self, kind: Literal["call", "put"], option: Call | Put) -> Right | None:
        """The right of an option, unless its last decision is past."""
        first, last = option._span
        if not (isinstance(first, float) and isinstance(last, float)):
            raise InputError(f"{option} has a date, but a Claim has none. Give its times in years.")
        if not first <= last <= self.maturity + SAME_TIME:
            raise InputError(f"{option} must end after it starts, and by the claim's maturity.")
        if getattr(option, "make_whole", None) is not None or getattr(option, "trigger", None) is not None:
            raise InputError(f"{option}: make_whole and trigger are for bonds. Write the price as a function instead.")
        if last < option.notice - SAME_TIME:
            return None
        firsts, lasts = np.clip([[first], [last]], option.notice, self.maturity)
        return Right(_amount(f"the price of a {kind}", option.price, "t"), kind, firsts, lasts, notice=option.notice)


def _checked(name: str, value: object, *leading: str) -> Given:
    if isinstance(value, str):
        return expression(name, value, (*leading, *VARIABLES))
    return value if callable(value) else checks.number(name, value)


def _amount(name: str, value: Given, *leading: str) -> Amount:
    found = _checked(name, value, *leading)
    return OfState(name, found, bool(leading)) if callable(found) else as_amount(float(found))


def _payment(name: str, pair: object, maturity: float) -> tuple[float, Given]:
    when, amount = checks.pair(name, pair, "(time, amount)")
    time = checks.years(f"the time of {name}", when)
    if time > maturity + SAME_TIME:
        raise InputError(f"{name} is at {time:g} years, after maturity. Move it, or lengthen the claim.")
    return min(time, maturity), _checked(f"the amount of {name}", amount)
