"""G2++ with credit, and a callable bond

Two Gaussian factors make the rate, which `fit` shifts to a curve, and a third is the intensity. All are correlated. A
bond with one call is the straight bond less an option on it, which a simulation values too. The picture is of a bond
with a call every year, on the slice through today's intensity.
"""

from dataclasses import replace

import matplotlib.pyplot as plt

import pdesolve as ps

factors = {
    "h": ps.Vasicek(0.015, 0.3, 0.02, 0.005),
    "x": ps.Vasicek(0, 0.05, 0, 0.01),
    "y": ps.Vasicek(0, 0.6, 0, 0.012),
}
model = ps.FactorModel(factors, rate="x + y", intensity="h", rho={("x", "y"): -0.6, ("x", "h"): -0.2})
model = ps.fit(model, discount=ps.DiscountCurve.from_par_yields([1, 5, 10], [0.05, 0.045, 0.045]))

straight = ps.Bond(8, coupon=0.06, frequency=1, recovery=ps.FaceValue(0.4))
once = ps.price(replace(straight, calls=[ps.Call(3, 1)]), model, tol=1e-5)
call = ps.price(straight, model, tol=1e-5).value - once.value
simulated = ps.monte_carlo(ps.Option(straight, 3, strike=1), model, paths=20_000, seed=1, steps=48)
print(f"One call is worth {call:.4f}, and {simulated.value:.4f} ± {simulated.error:.0e} by simulation")
assert abs(call - simulated.value) < 3 * simulated.error

yearly = ps.price(replace(straight, calls=[ps.Call(3, 1, until=7, every=1)]), model, tol=1e-4)
print(f"With a call every year, the bond is worth {yearly.value:.4f} ± {yearly.error:.0e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
yearly.plot(left)
yearly.plot_exercise(right)
for ax in (left, right):
    ax.set(xlabel="x, the rate's slow factor", ylabel="y, its fast factor")
figure.savefig("g2_callable.png")
