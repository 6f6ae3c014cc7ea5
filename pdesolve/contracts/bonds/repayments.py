"""A bond's face, repaid at once or in parts."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from pdesolve.contracts.coupons import timed_pairs
from pdesolve.contracts.dates import Moment
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_ROUNDING = 1e-12
"""Shares such as 1 / 3 sum to within this of 1."""


def checked_repayments(values: object) -> tuple[tuple[Moment, float], ...]:
    """A bond's `repayments`."""
    if isinstance(values, tuple) and not values:  # as for most bonds
        return ()
    pairs = timed_pairs("repayments", values, "(time, share)")
    found = tuple((time, checks.share(f"the share of repayments[{i}]", share)) for i, (time, share) in enumerate(pairs))
    if any(time == math.inf for time, _ in found):
        raise InputError("repayments has one at the time inf. Leave it out.")
    total = sum(share for _, share in found)
    if total > 1 + _ROUNDING:
        raise InputError(
            f"repayments sum to {total:.12g}, which is more than 1. Each is a share of the first face, "
            "and what is left is repaid at maturity."
        )
    return found


def with_redemption(repayments: Iterable[tuple[float, float]], maturity: float) -> list[tuple[float, float]]:
    """The (time, share) of each repayment in order, and of what they leave to be repaid at maturity."""
    found = sorted((t, share) for t, share in repayments if share)
    if found and found[-1][0] > maturity + SAME_TIME:
        raise InputError(f"repayments has one at {found[-1][0]:.6g} years, after maturity. Move it, or leave it out.")
    left = 1.0 - sum(share for _, share in found)
    if left > _ROUNDING:
        found.append((maturity, left))
    if found[-1][0] <= SAME_TIME:
        raise InputError("repayments have already repaid the whole face: the bond has matured.")
    return found


class Principal:
    """The repayments to come: when each is `due`, when it is `paid`, and its share of the first face."""

    def __init__(self, due: list[float], paid: list[float], shares: list[float]) -> None:
        past = bisect_right(paid, SAME_TIME)
        self.due, self.paid, self.shares = due[past:], paid[past:], shares[past:]
        self.left = [*accumulate(reversed(self.shares), initial=0.0)][::-1]
        """The face before each repayment, and then 0."""

    def outstanding(self, t: float) -> float:
        """The face that is left at a time, after any repayment made then."""
        return self.left[bisect_right(self.paid, t + SAME_TIME)]
