"""Spread curves by rating

A year's matrix of rating transitions becomes a chain, as in Jarrow, Lando and Turnbull (1997). A good rating can only
get worse, so its curve rises, and a poor one that survives gets better, so its curve falls. The matrix is invented, and
its powers check the survival. `read_transitions` reads an agency's.
"""

import matplotlib.pyplot as plt
import numpy as np

import pdesolve as ps

states = ["A", "BBB", "BB", "B", "D"]
matrix = [
    [0.920, 0.068, 0.008, 0.003, 0.001],
    [0.050, 0.880, 0.055, 0.011, 0.004],
    [0.005, 0.070, 0.820, 0.085, 0.020],
    [0.002, 0.008, 0.080, 0.830, 0.080],
    [0, 0, 0, 0, 1],
]

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for state, exact in zip(states[:-1], 1 - np.linalg.matrix_power(matrix, 10)[:-1, -1], strict=True):
    model = ps.FactorModel({"rating": ps.MarkovChain.from_transitions(state, states, matrix, default="D")}, rate=0.04)
    (alive,) = ps.survival(model, [10]).probability
    print(f"{state:>3} lives 10 years with chance {alive:.6f}, and {exact:.6f} by the matrix")
    assert abs(alive - exact) < 1e-6
    curve = ps.spreads(model, np.linspace(0, 20, 41), recovery=ps.MarketValue(0.4))
    ax.plot(curve.maturities, 1e4 * curve.yield_spread, label=state)
ax.set(xlabel="maturity (years)", ylabel="yield spread (basis points)")
ax.legend()
figure.savefig("ratings.png")
