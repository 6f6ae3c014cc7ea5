"""A value's mean over batches of paths, and its standard error."""

import math

import numpy as np

from grids import Timeline
from pdesolve.contracts.worth import Worth
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.inputs.checks import Array
from pdesolve.simulation.accounts import Account, Discounting, Estimate
from pdesolve.simulation.moments import steps_and_dates, today
from pdesolve.simulation.paths import Paths
from pdesolve.simulation.pilot import Estimates

_BATCH = 16_384
_PILOTS_PER_ROOT, _MOST_PILOTS = 150, 32_768
"""The paths for regressions, for each square root of the others. On a bond option beside a barrier, the worst case
that was measured, the bias is then a quarter of the error."""
_GROUPS = 64
"""Under a fitted rate. So many independent groups give the error to a tenth of itself."""


def sampled(
    value: Worth, dynamics: Dynamics, timeline: Timeline, count: int, random: np.random.Generator
) -> tuple[float, float]:
    """The mean of so many paths, and its standard error. It raises `FloatingPointError` if there is none."""
    today = timeline.offsets[timeline.knot(0.0)]
    lag, times = timeline.times[: today + 1].tolist(), timeline.times[today:].tolist()

    def pilots() -> Paths:
        paths = Paths(dynamics, min(_PILOTS_PER_ROOT * math.isqrt(count), _MOST_PILOTS), 1, random)
        paths.through_lag(lag)
        return paths

    batches = math.ceil(count / _BATCH)
    sums, groups, guess = np.zeros(5), 0, math.nan
    with np.errstate(all="ignore"):
        estimates = Estimates(value.total, pilots, times)
        for batch in range(batches):
            size = (count + batch) // batches
            paths = Paths(dynamics, size, math.ceil(_groups(count) / batches) if dynamics.target else size, random)
            weight = paths.through_lag(lag)
            cash = _collected(value, estimates, paths, times)
            guess = guess if batch else float(cash.mean())  # taken off, so that the variance does not cancel
            w, x = np.bincount(paths.group, weight), np.bincount(paths.group, weight * (cash - guess))
            sums += [w.sum(), x.sum(), w @ w, w @ x, x @ x]
            groups += len(w)
    if not (np.isfinite(sums).all() and sums[0] > 0):
        raise FloatingPointError
    total, excess = sums[0], sums[1] / sums[0]
    squares = max(sums[4] - 2 * excess * sums[3] + excess**2 * sums[2], 0)
    return guess + float(excess), math.sqrt(squares * groups / (groups - 1)) / float(total)


def _groups(count: int) -> int:
    """Fitting on n paths biases them by about 1 / n. With n of 4 √count, that was at most 0.3 of the error."""
    return min(max(math.isqrt(count) // 4, 2), _GROUPS)


def _collected(value: Worth, estimates: Estimate, paths: Paths, times: list[float]) -> Array:
    """The discounted payments on each path."""
    account = Account(paths.size, estimates, drawn=value.at_risk)
    account.receive(value.total, 1.0, Discounting(), today(paths))
    for step, date in steps_and_dates(paths, times):
        account.follow(step, date)
    return account.cash
