"""The Duffie-Lando model on two banks, before and after Lehman's default

The spreads are from Spencer, University of York Discussion Paper 13/23. The paper states neither rate
nor recovery: this uses 3% and 40%. Only ratios to the volatility matter, so that is fixed at 20%.
The lines are the model, and the dots the market.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import pdesolve as ps

CURVES = {  # percent, for 1 to 7 years
    "Goldman Sachs, August": [1.675, 1.69, 1.725, 1.765, 1.8, 1.8, 1.8],
    "Goldman Sachs, September": [5.935, 5.24, 5.075, 4.84, 4.775, 4.712, 4.65],
    "Morgan Stanley, August": [3.05, 2.9, 2.775, 2.64, 2.5, 2.473, 2.445],
    "Morgan Stanley, September": [16.519, 13.774, 11.817, 10.593, 9.995, 9.609, 9.223],
}


def model(distance, drift, lag):
    firm = ps.FirmValue(math.exp(distance), 0.2, payout=0.03 - 0.2**2 / 2 - drift)
    return ps.DuffieLandoModel(firm, barrier=1, rate=0.03, lag=lag)


figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for name, spreads in CURVES.items():
    swaps = [ps.CDS(t, spread / 100) for t, spread in enumerate(spreads, start=1)]
    found = ps.calibrate(
        model,
        start={"distance": 0.6, "drift": 0.0, "lag": 3.0},
        quotes=[(cds, 0) for cds in swaps],
        bounds={"distance": (0.05, 3), "drift": (-0.2, 0.2), "lag": (0.05, 30)},
        weights=[1 / cds.maturity for cds in swaps],
        tol=1e-5,
    )
    fitted = np.array([100 * ps.par_spread(cds, found.model, tol=1e-5) for cds in swaps])
    print(f"{name}: largest miss {100 * np.abs(fitted - spreads).max():.1f} bp")
    print(f"  not pinned down: {', '.join(found.unpinned) or 'none'}")
    (line,) = ax.plot(range(1, 8), fitted, label=name)
    ax.plot(range(1, 8), spreads, "o", color=line.get_color())
ax.plot([], [], "o", color="grey", label="market")
ax.set(xlabel="maturity (years)", ylabel="CDS spread (%)")
ax.legend()
figure.savefig("duffie_lando_banks.png")
