"""Briys and de Varenne's discounted barrier

The firm defaults when it falls to the riskless value of its debt, which moves with the rate. A barrier cannot follow
another factor, so the factor is their ratio: x = ln(firm / that value), with a barrier at 0. In this variant the
ratio's correlation with the rate is constant, as `rho` must be. Its drift is the one that makes it a martingale in
units of the riskless zero, which gives a closed form.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import quad

import pdesolve as ps

rate, years, rho = ps.Vasicek(0.05, 0.2, 0.06, 0.02), 10, 0.3


def of_zero(t):
    """The volatility of the riskless zero."""
    return rate.sigma * (1 - np.exp(-rate.kappa * (years - t))) / rate.kappa


def vol(t):
    return 0.15 + of_zero(t)


ratio = ps.CoupledDiffusion(0.8, lambda t: rho * vol(t) * of_zero(t) - vol(t) ** 2 / 2, vol)
model = ps.FactorModel({"r": rate, "x": ratio}, rate="r", barriers={"x": 0}, rho=rho)
result = ps.price(ps.Bond(years), model)

variance = quad(lambda t: vol(t) ** 2, 0, years)[0]
riskless = ps.exact.vasicek(rate.x0, rate.kappa, rate.theta, rate.sigma, years)
exact = riskless * ps.exact.black_cox(0.8, -variance / 2, np.sqrt(variance), 1)
print(f"A zero of 10 years: {result.value:.6f} ± {result.error:.0e}, and {exact:.6f} by the formula")
assert abs(result.value - exact) < 1e-6

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
result.plot(ax).set(xlabel="short rate r", ylabel="x = ln(firm / riskless value of its debt)")
figure.savefig("discounted_barrier.png")
