"""Contagion

In Jarrow and Yu's (2001) model, one name's default raises another's intensity. The first name is a chain of two states,
whose speed is its own CIR intensity. The second name's intensity is a dict by those states. An integral over the time
of the first default checks the survival.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import quad

import pdesolve as ps

cir, before = (0.04, 0.3, 0.06, 0.15), 0.01
other = ps.MarkovChain("alive", ["alive", "gone"], [[-1, 1], [0, 0]], speed="h")


def by_integral(after, t):
    alive = quad(lambda u: ps.exact.cir(*cir, u) * np.exp((after - before) * u), 0, t)[0]
    return np.exp(-after * t) * (1 + (after - before) * alive)


figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for after in (0.02, 0.05, 0.2):
    model = ps.FactorModel({"other": other, "h": ps.CIR(*cir)}, rate=0.04, intensity={"alive": before, "gone": after})
    curve, exact = ps.survival(model, np.linspace(0, 10, 41)), by_integral(after, 10)
    print(f"{after:.0%} after: lives 10 years with chance {curve.probability[-1]:.6f}, and {exact:.6f} by the integral")
    assert abs(curve.probability[-1] - exact) < 1e-6
    ax.plot(curve.times, 100 * curve.forward_intensity, label=f"{after:.0%} after the other's default")
ax.set(xlabel="time (years)", ylabel="forward intensity (% a year)")
ax.legend()
figure.savefig("contagion.png")
