"""CIR parameters from UniCredit's CDS spreads of 23 January 2017 (figures: R package CreditRisk)."""

import pdesolve as ps

years = [0.5, 1, 2, 3, 4, 5, 7, 10]
rates = [-0.0028, -0.0024, -0.0017, -0.0008, 0.0002, 0.0014, 0.0039, 0.0076]
spreads = [0.0063, 0.0073, 0.0091, 0.011, 0.0136, 0.016, 0.0183, 0.0199]
curve = ps.DiscountCurve.from_zero_rates(years, rates)
swaps = [ps.CDS(t, spread) for t, spread in zip(years, spreads, strict=True)]

found = ps.calibrate(
    lambda x0, kappa, theta, sigma: ps.IntensityModel(curve, ps.CIR(x0, kappa, theta, sigma)),
    start={"x0": 0.01, "kappa": 0.3, "theta": 0.04, "sigma": 0.1},
    quotes=[(cds, 0) for cds in swaps],
    bounds={"x0": (0, 1), "kappa": (0.01, 3), "theta": (0, 1), "sigma": (0, 1)},
    weights=[1 / t for t in years],  # so that residuals count about as spreads do
)
print(found)
print("Misses in bp:", *(f"{1e4 * (ps.par_spread(cds, found.model) - cds.spread):.1f}" for cds in swaps))
