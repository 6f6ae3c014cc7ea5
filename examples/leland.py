"""Leland's firm

A firm pays a coupon for ever, and saves tax on it. Its owners stop when equity is worth nothing, which is a stationary
problem of optimal stopping, and that chooses the barrier. Debt is a perpetual claim that ends there, with half of the
assets. The best coupon makes the most of the two together. Leland (1994) has each in closed form.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize_scalar

import pdesolve as ps
from grids import Axis

r, payout, sigma, tax, lost = 0.06, 0.04, 0.2, 0.35, 0.5


def claims(coupon):
    """Equity, the barrier that it chooses, and debt, for assets of 1. The barrier needs a fine grid."""
    drift, vol, dividends = f"{r - payout} * x", f"{sigma} * x", f"{payout} * x - {(1 - tax) * coupon}"
    sides = "absorbing", ps.Neumann(1)  # far from default, equity moves one for one with the assets
    owners = ps.Problem(math.inf, drift, vol, discount=r, source=dividends, lower=0, boundaries=sides)
    equity = ps.solve(owners, Axis.logarithmic(0.02, 100, 4001), steps=8)
    (barrier,) = equity.boundary
    model = ps.FirstPassageModel(ps.FirmValue(1, sigma, payout=payout), barrier, r)
    debt = ps.price(ps.Claim(math.inf, 0, running=coupon, at_default=(1 - lost) * barrier), model, tol=1e-5)
    return equity(1), barrier, debt.value


best = minimize_scalar(lambda coupon: -sum(claims(coupon)[::2]), bounds=(0.02, 0.1), options={"xatol": 5e-4}).x

growth = (r - payout) / sigma**2 - 0.5
power = growth + math.sqrt(growth**2 + 2 * r / sigma**2)
share = (1 - tax) / r * power / (1 + power)  # the barrier, for a coupon of 1
exact_best = (1 + power + lost * (1 - tax) * power / tax) ** (-1 / power) / share
print(f"The best coupon is {best:.3f}, and {exact_best:.3f} by the formula")
assert abs(best - exact_best) < 1e-3

low, owed = share * 0.06, 0.06 / r
exact = 1 - (1 - tax) * owed + ((1 - tax) * owed - low) * low**power, low, owed + ((1 - lost) * low - owed) * low**power
for name, found, known in zip(("equity", "the barrier", "debt"), claims(0.06), exact, strict=True):
    print(f"At a coupon of 0.06, {name} is {found:.4f}, and {known:.4f} by the formula")
    assert abs(found - known) < 1e-4

coupons = np.linspace(0.01, 0.11, 11)
equity, _, debt = np.transpose([claims(coupon) for coupon in coupons])
figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
ax.plot(coupons, np.column_stack([equity, debt, equity + debt]), label=["equity", "debt", "both"])
ax.axvline(best, color="grey", linestyle=":", label="best coupon")
ax.set(xlabel="coupon a year (assets = 1)", ylabel="value")
ax.legend()
figure.savefig("leland.png")
