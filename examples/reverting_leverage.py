"""Collin-Dufresne and Goldstein's reverting leverage

A firm issues debt as it grows, so x = −ln(leverage) reverts, to a level that moves with the short rate. It defaults
when x falls to 0. Its spreads go on rising with maturity, where those of a firm with fixed debt level off. There is
no closed form, so a simulation checks it.
"""

import matplotlib.pyplot as plt
import numpy as np

import pdesolve as ps

rate, recovery = ps.Vasicek(0.06, 0.1, 0.06, 0.015), ps.Treasury(0.56)
drifts = {
    "fixed debt": lambda r: r - 0.03 - 0.2**2 / 2,
    "reverting leverage": lambda x, r: r - 0.03 - 0.2**2 / 2 - 0.18 * (x - 0.6 - 2.8 * (r - 0.06)),
}

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for name, drift in drifts.items():
    factors = {"x": ps.CoupledDiffusion(-np.log(0.35), drift, 0.2), "r": rate}
    model = ps.FactorModel(factors, rate="r", barriers={"x": 0}, rho=-0.2)
    curve = ps.spreads(model, np.arange(1, 31), recovery=recovery, tol=1e-5)
    ax.plot(curve.maturities, 1e4 * curve.yield_spread, label=name)

zero = ps.Bond(10, recovery=recovery)
result, simulated = ps.price(zero, model), ps.monte_carlo(zero, model, paths=20_000, seed=1, steps=120)
print(f"A zero of 10 years: {result.value:.6f}, and {simulated.value:.4f} ± {simulated.error:.0e} by simulation")
assert abs(result.value - simulated.value) < 3 * simulated.error

ax.set(xlabel="maturity (years)", ylabel="yield spread (basis points)")
ax.legend()
figure.savefig("reverting_leverage.png")
