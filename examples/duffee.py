"""Duffee's three factors

In Duffee's (1999) model two CIR factors make the short rate. The intensity has a third of its own, and falls as the
other two rise. With recovery of market value the discount rate is a sum of the three, so a zero is a product of three
CIR formulas. The parameters are invented.
"""

import matplotlib.pyplot as plt
import numpy as np

import pdesolve as ps

x, y, h = (0.025, 0.5, 0.03, 0.08), (0.015, 0.1, 0.02, 0.05), (0.008, 0.25, 0.02, 0.1)
factors = {"x": ps.CIR(*x), "y": ps.CIR(*y), "h": ps.CIR(*h)}
model = ps.FactorModel(factors, rate="x + y", intensity=lambda x, y, h: 0.015 + h - 0.1 * x - 0.05 * y)
result = ps.price(ps.Bond(10, recovery=ps.MarketValue(0.4)), model, tol=1e-7)


def discount(weight, x0, kappa, theta, sigma):
    return ps.exact.cir(weight * x0, kappa, weight * theta, np.sqrt(weight) * sigma, 10)


exact = np.exp(-0.6 * 0.015 * 10) * discount(1 - 0.6 * 0.1, *x) * discount(1 - 0.6 * 0.05, *y) * discount(0.6, *h)
print(f"A zero of 10 years: {result.value:.7f} ± {result.error:.0e}, and {exact:.7f} by the formula")
assert abs(result.value - exact) < 1e-7

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
ps.spreads(model, np.linspace(0, 20, 41), recovery=ps.MarketValue(0.4), tol=1e-5).plot(ax)
figure.savefig("duffee.png")
