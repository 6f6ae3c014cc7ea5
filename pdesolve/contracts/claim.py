"""A payoff of the user's own."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pdesolve.contracts.recovery import Recovery, checked_recovery
from pdesolve.contracts.terms import Contract, Terms
from pdesolve.inputs import checks
from pdesolve.inputs.expressions import expression


@dataclass(frozen=True)
class Claim(Contract):
    """Pays `payoff` at maturity if there has been no default. Its face is 1.

    `payoff` is a number, or a function of the state then: (r, p) under an intensity model, and
    (firm, r) under a structural one. With one random factor it may take that factor alone.
    It may also be text in those names, such as "max(r - 0.05, 0)".
    """

    maturity: float
    payoff: float | Callable[..., Any]
    _: KW_ONLY
    recovery: Recovery | None = None

    def __post_init__(self) -> None:
        payoff: Any = self.payoff
        if isinstance(payoff, str):
            payoff = expression("payoff", payoff, ("r", "p", "firm"))
        checks.store(
            self,
            maturity=checks.years("maturity", self.maturity),
            payoff=payoff if callable(payoff) else checks.number("payoff", payoff),
            recovery=checked_recovery(self.recovery),
        )

    @property
    def _terms(self) -> Terms:
        return Terms(self.maturity, self.payoff, recovery=self.recovery)
