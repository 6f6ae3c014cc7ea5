"""A coupon that steps up on a downgrade

Each coupon is a dict by rating: 5% while the issuer is investment grade, and more below that. One solve gives the value
in every rating, under a random rate. Since the two are independent, each payment is also a riskless zero times a row of
the chain's exponential.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import expm

import pdesolve as ps

generator = np.array([[-0.08, 0.07, 0.006, 0.004], [0.08, -0.2, 0.1, 0.02], [0.01, 0.09, -0.18, 0.08], [0, 0, 0, 0]])
rating = ps.MarkovChain("BBB", ["BBB", "BB", "B", "D"], generator, default="D")
rate = (0.04, 0.2, 0.045, 0.01)
model = ps.FactorModel({"rating": rating, "r": ps.Vasicek(*rate)}, rate="r")

coupon, years = {"BBB": 0.05, "BB": 0.0625, "B": 0.075}, range(1, 9)
result = ps.price(ps.Claim(8, payoff=1, payments=[(t, coupon) for t in years]), model)
step = result.value - ps.price(ps.Bond(8, coupon=0.05, frequency=1), model).value

amounts = np.array(list(coupon.values()))
exact = sum(ps.exact.vasicek(*rate, t) * expm(t * generator)[0, :3] @ (amounts + (t == 8)) for t in years)
print(f"{result.value:.6f} ± {result.error:.0e}, and {exact:.6f} by the formula. The step is worth {step:.4f}.")
assert abs(result.value - exact) < 1e-6

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
result.plot(ax).set(xlabel="short rate r")
figure.savefig("step_up.png")
