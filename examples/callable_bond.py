"""A callable bond, from a Treasury curve and CDS quotes

The usual high-yield bond is callable on any day, at prices that step down, with 30 days' notice. The model is fitted
to the US Treasury par yields of 3 May 2024 and to five invented CDS spreads. The issuer calls below and to the left of
each boundary. The key rates and the CDS sensitivities share their adjoint solves.
"""

from dataclasses import replace

import matplotlib.pyplot as plt

import pdesolve as ps

TODAY = "2024-05-03"
curve = ps.DiscountCurve.from_par_yields(
    [0.5, 1, 2, 3, 5, 7, 10, 20], [0.0541, 0.0512, 0.0481, 0.0463, 0.0448, 0.0449, 0.0450, 0.0475]
)
spreads = {"1Y": 0.012, "3Y": 0.018, "5Y": 0.023, "7Y": 0.026, "10Y": 0.028}
quotes = [(ps.CDS.from_dates(TODAY, tenor, spread), 0) for tenor, spread in spreads.items()]

notice = 30 / 365
calls = [
    ps.Call("2027-03-15", 103.75, until="2028-03-15", notice=notice),
    ps.Call("2028-03-15", 101.875, until="2029-03-15", notice=notice),
    ps.Call("2029-03-15", 100, until="2032-03-15", notice=notice),
]
bond = ps.Bond.from_dates(TODAY, "2032-03-15", 0.075, face=100, recovery=ps.FaceValue(0.4), calls=calls)

model = ps.IntensityModel(ps.Vasicek(0.054, 0.1, 0.045, 0.01), ps.CIR(0.015, 0.3, 0.03, 0.1), rho=-0.3)
fitted = ps.fit(model, discount=curve, quotes=quotes)
result = ps.price(bond, fitted, tol=1e-5)
straight = ps.price(replace(bond, calls=()), fitted, tol=1e-5)
print(f"Clean price {result.clean:.3f} ± {result.error:.0e}, and {result.accrued:.3f} accrued.")
print(f"The calls are worth {straight.value - result.value:.3f} to the issuer.")
print(f"Yield to worst {bond.yield_to_worst(result.clean):.3%}.")

risks = ps.sensitivities(bond, model, discount=curve, quotes=quotes, tol=1e-3)
print(f"It loses {sum(risks.curve.values()):.4f} if all par yields are 1 bp higher,")
print(f"and {sum(risks.quotes):.4f} if all CDS spreads are.")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
result.plot_exercise(left)
risks.plot(right)
figure.savefig("callable_bond.png")
