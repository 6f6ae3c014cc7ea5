"""Zhou's default correlation

Two firms each default at a barrier, and their assets are correlated. The survival of a model with both barriers is the
chance that neither has defaulted, which gives the correlation of the two defaults. It is below that of the assets,
and grows with the horizon. With no drift, Zhou (2001) has a series of Bessel functions for it.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import ive

import pdesolve as ps

distance, times = 3, np.arange(1, 11)
firm = ps.Diffusion(distance, drift=0, vol=1)
one = ps.exact.black_cox(distance, 0, 1, times)

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for rho in (0.3, 0.6):
    model = ps.FactorModel({"a": firm, "b": firm}, rate=0, barriers={"a": 0, "b": 0}, rho=rho)
    both = ps.survival(model, times, tol=1e-4).probability
    correlation = (both - one**2) / (one * (1 - one))
    ax.plot(times, correlation, label=f"assets' correlation {rho}")

    n, z = np.arange(1, 200, 2), distance**2 / (2 * (1 + rho) * times[-1])
    order = n * np.pi / np.arccos(-rho)
    series = np.sin(n * np.pi / 2) / n * (ive((order + 1) / 2, z) + ive((order - 1) / 2, z))
    exact = np.sqrt(8 * z / np.pi) * series.sum()
    print(f"rho {rho}: both live 10 years with chance {both[-1]:.4f}, and {exact:.4f} by the series")
    assert abs(both[-1] - exact) < 1e-4
ax.set(xlabel="horizon (years)", ylabel="correlation of the defaults")
ax.legend()
figure.savefig("two_firms.png")
