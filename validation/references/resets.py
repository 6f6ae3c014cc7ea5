"""Coupons that are fixed on a par yield, and a call between two fixings, by quadrature over a Vasicek rate."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from validation.records import Floating
from validation.references import at_two_orders, panels
from validation.references.gaussian import duration, zero
from validation.references.schedule import INSTANT, loss, periods

REACH = 8
"""Of a quadrature, in deviations."""
EDGES = (-REACH, -3, 0, 3, REACH)
BISECTIONS = 45


class Block(NamedTuple):
    """The periods that pay one fixing, or one fixed coupon."""

    start: float
    ends: np.ndarray
    coupon: float | Floating


def bond_value(bond, model):
    """For a constant intensity and recovery of market value or none. It may have one call on a date.

    Each floating coupon is fixed in advance and not before now. The call is within a block, and not at either end.
    """
    return at_two_orders(lambda order: _Quadrature(bond, model, order).value(), 20)


def _blocks(bond):
    found = []
    for start, end, coupon in periods(bond):
        lasts = getattr(coupon, "reset", None) or 0
        if found and coupon == found[-1].coupon and start < found[-1].start + lasts - INSTANT:
            found[-1] = found[-1]._replace(ends=np.append(found[-1].ends, end))
        else:
            found.append(Block(start, np.array([end]), coupon))
    return found


def _root(function, low, high):
    """Where a monotone function changes sign, for each pair of ends. It is `high` if there is no change."""
    sign = np.sign(function(low))
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        same = np.sign(function(middle)) == sign
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


class _Quadrature:
    def __init__(self, bond, model, order):
        self.bond, self.rate, self.order = bond, model.rate, order
        self.spread = loss(bond) * model.intensity
        self.blocks, self.period = _blocks(bond), 1 / bond.frequency

    def value(self):
        now = np.array([self.rate.x0], float)
        value = self.remainder(now, 0, self.blocks)
        for call in self.bond.calls:
            value = value - self.call(now, call)
        return value[0]

    def risky(self, r, wait):
        return zero(self.rate, r, wait) * np.exp(-self.spread * wait)

    def annuity(self, r, t, block):
        return self.period * self.risky(r[..., None], block.ends[block.ends > t + INSTANT] - t).sum(axis=-1)

    def unbounded(self, r, coupon):
        count = round((coupon.tenor or self.period) / self.period)
        zeros = zero(self.rate, r[..., None], self.period * np.arange(1, count + 1))
        return (1 - zeros[..., -1]) / (self.period * zeros.sum(axis=-1)) + coupon.spread

    def fixing(self, r, coupon):
        low = -np.inf if coupon.floor is None else coupon.floor
        return np.clip(self.unbounded(r, coupon), low, np.inf if coupon.cap is None else coupon.cap)

    def kinks(self, coupon):
        """Functions of the rate that change sign where the fixing meets a bound."""
        return [lambda r, b=b: self.unbounded(r, coupon) - b for b in (coupon.floor, coupon.cap) if b is not None]

    def earlier(self, function, r, wait, kinks):
        """The value at each rate r of `function`, which is paid after `wait`. That gets a row of rates for each r."""
        if wait < INSTANT:
            return function(r[:, None])[:, 0]
        _, kappa, theta, sigma = self.rate.arguments()[0]
        deviation = sigma * math.sqrt(duration(2 * kappa, wait))
        mean = (theta + (r - theta) * math.exp(-kappa * wait) - (sigma * duration(kappa, wait)) ** 2 / 2)[:, None]
        roots = [(_root(kink, mean - REACH * deviation, mean + REACH * deviation) - mean) / deviation for kink in kinks]
        edges = np.sort(np.hstack([0 * mean + EDGES, *roots]))
        (shares,), (weights,) = panels([0, 1], self.order)
        total = 0
        for low, high in pairwise(edges.T[:, :, None]):
            z = low + (high - low) * shares
            total += ((high - low) * np.exp(-z * z / 2) * function(mean + deviation * z)) @ weights
        return self.risky(r, wait) * total / math.sqrt(2 * math.pi)

    def at_fixing(self, block, r):
        return self.fixing(r, block.coupon) * self.annuity(r, block.start, block)

    def remainder(self, r, t, blocks):
        """The value at t of the face, and of blocks that are not fixed before t."""
        value = self.risky(r, self.bond.maturity - t)
        for block in blocks:
            if isinstance(block.coupon, Floating):
                value += self.earlier(partial(self.at_fixing, block), r, block.start - t, self.kinks(block.coupon))
            else:
                value += block.coupon * self.annuity(r, t, block)
        return value

    def call(self, now, call):
        """What the issuer saves, as an integral over the rate at the fixing and the rate at the call."""
        t, rate = call.time, self.rate
        block, *later = (block for block in self.blocks if block.ends[-1] > t)
        accrued = t - (block.ends[block.ends > t + INSTANT][0] - self.period)
        mean = rate.theta + (rate.x0 - rate.theta) * math.exp(-rate.kappa * t)
        reach = REACH * rate.sigma * math.sqrt(duration(2 * rate.kappa, t))
        rest = Chebyshev.interpolate(self.remainder, 3 * self.order, (mean - reach, mean + reach), (t, later))

        def at_fixing(rates):
            fixed = self.fixing(rates.ravel(), block.coupon)[:, None]

            def saving(r):
                return fixed * (self.annuity(r, t, block) - accrued) + rest(r.clip(*rest.domain)) - call.price

            found = self.earlier(lambda r: saving(r).clip(0), rates.ravel(), t - block.start, [saving])
            return found.reshape(rates.shape)

        return self.earlier(at_fixing, now, block.start, self.kinks(block.coupon))
