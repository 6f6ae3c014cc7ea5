"""A hybrid's price against its spread

A perpetual pays 6% for five years, and then resets every five years to the five-year rate plus 2%. The issuer may call
at each reset. At a tight spread it will, and the hybrid trades like a bond to the first call. At a wide one it
extends, and the price falls like a perpetual's. With nothing random, the price is the lesser of those two.
"""

import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import pdesolve as ps

coupon = [(5, 0.06), (math.inf, ps.Floating(0.02, tenor=5, reset=5))]
never = ps.Bond(math.inf, coupon=coupon, frequency=1, face=100)
hybrid = replace(never, calls=[ps.Call(5, 100, until=math.inf, every=5)])
bonds = {"called in 5 years": ps.Bond(5, coupon=0.06, frequency=1, face=100), "never called": never, "hybrid": hybrid}

for spread in (0.01, 0.04):
    later, discount = math.expm1(0.04) + 0.02, math.exp(-0.04 - spread)
    annuity = discount / (1 - discount)
    exact = 100 * (0.06 * annuity * (1 - discount**5) + discount**5 * min(later * annuity, 1))
    value = ps.price(hybrid, ps.IntensityModel(0.04, spread)).value
    print(f"At a fixed spread of {spread:.0%}: {value:.4f}, and {exact:.4f} by the formula")
    assert abs(value - exact) < 1e-4

model, spreads = ps.IntensityModel(0.04, ps.BlackKarasinski(0.02, 0.02, 0.02, 0.25)), np.linspace(0.005, 0.05, 46)
figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for name, bond in bonds.items():
    result = ps.price(bond, model, tol=1e-5)
    print(f"At a random spread of 2%, {name}: {result.value:.2f}")
    ax.plot(1e4 * spreads, result.solution(spreads), "-" if bond is hybrid else "--", label=name)
ax.set(xlabel="spread now (basis points)", ylabel="price")
ax.legend()
figure.savefig("hybrid.png")
