"""The work that is timed, from building the inputs to a number. It keeps to the previous release's names."""

import numpy as np

import pdesolve as ps

RATE, INTENSITY, RHO = (0.04, 0.2, 0.05, 0.01), (0.02, 0.5, 0.03, 0.008), -0.3
"""Two Vasicek factors, as x0, κ, θ and σ, and their correlation."""

TRADE_DATE = "2024-05-03"
TREASURY = {
    1 / 12: 5.51, 2 / 12: 5.48, 3 / 12: 5.45, 4 / 12: 5.50, 0.5: 5.41, 1: 5.12, 2: 4.81,
    3: 4.63, 5: 4.48, 7: 4.49, 10: 4.50, 20: 4.75, 30: 4.66,
}  # fmt: skip
"""The US Treasury's par yields on that day, in percent by years."""
SPREADS = {1: 60, 2: 85, 3: 110, 5: 160, 7: 190, 10: 210}
"""Invented CDS spreads, in basis points by years."""

DRIFTS = {
    "user-written drifts": (ps.Diffusion, lambda t, r: 0.2 * (0.05 - r), lambda t, p: 0.5 * (0.03 - p)),
    "coupled drifts": (
        ps.CoupledDiffusion, lambda t, r, p: 0.2 * (0.05 - r) + p / 20, lambda t, r, p: 0.5 * (0.03 - p) + r / 20
    ),
    "coupled drifts that depend on time": (
        ps.CoupledDiffusion,
        lambda t, r, p: 0.2 * (0.05 - r) + t * p / 99,
        lambda t, r, p: 0.5 * (0.03 - p) + t * r / 99,
    ),
}  # fmt: skip


def cir_model():
    return ps.IntensityModel(ps.Vasicek(*RATE), ps.CIR(0.01, 0.5, 0.015, 0.08), rho=RHO)


def lognormal_model():
    return ps.IntensityModel(ps.Vasicek(*RATE), ps.BlackKarasinski(0.02, 0.25, 0.02, 0.6), rho=RHO)


def par_curve(yields):
    return ps.DiscountCurve.from_par_yields(list(yields), [percent / 100 for percent in yields.values()])


def standard_quotes(spreads):
    return [(ps.CDS.from_dates(TRADE_DATE, f"{round(12 * years)}M", bp / 1e4), 0) for years, bp in spreads.items()]


def callable_bond(coupon=0.06):
    calls = [ps.Call(k / 2, 1) for k in range(6, 20)]
    return ps.Bond(10, coupon=coupon, recovery=ps.MarketValue(0.4), calls=calls)


def straight_bonds(count):
    """The last is the longest."""
    random = np.random.default_rng(count)
    terms = zip(random.uniform(0.5, 30, count - 1), random.uniform(0, 0.08, count - 1), strict=True)
    return [ps.Bond(t, coupon=coupon, recovery=ps.FaceValue(0.4)) for t, coupon in [*terms, (30, 0.05)]]


def zero(rate, intensity, rho, maturity, tol):
    model = ps.IntensityModel(ps.Vasicek(*rate), ps.Vasicek(*intensity), rho=rho)
    return ps.price(ps.Bond(maturity), model, tol=tol).value


def on_grid(nodes=257, steps=100, drifts=None):
    """A five-year zero on one grid, with built-in factors or those of `DRIFTS[drifts]`."""
    if drifts is None:
        factors = ps.Vasicek(*RATE), ps.Vasicek(*INTENSITY)
    else:
        kind, of_rate, of_intensity = DRIFTS[drifts]
        factors = kind(0.04, of_rate, 0.01), kind(0.02, of_intensity, 0.008)
    model = ps.IntensityModel(*factors, rho=RHO)
    return ps.price(ps.Bond(5), model, nodes=nodes, steps=steps, scheme="hundsdorfer-verwer").value


def black_cox():
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.05)
    return ps.survival(model, [5], tol=1e-8).probability[0]


def hull_white_callable(tol):
    model = ps.fit(ps.IntensityModel(ps.Vasicek(0.05, 0.1, 0.05, 0.012), 0), discount=0.05)
    bond = ps.Bond(10, coupon=0.055, calls=[ps.Call(k / 2, 1) for k in range(6, 20)])
    return ps.price(bond, model, tol=tol).value


def two_factor_callable(tol):
    return ps.price(callable_bond(), cir_model(), tol=tol).value


def survival_with_jumps():
    firm = ps.FirmValue(100, 0.2, jumps=ps.ExponentialJumps(down_rate=0.5, down_mean=0.15))
    return ps.survival(ps.FirstPassageModel(firm, 70, 0.05), [1, 5], tol=1e-6).probability[-1]


def swap():
    return ps.price(ps.CDS(7, 0.02), cir_model(), tol=1e-7).value


def bond_on_curves():
    discount = ps.DiscountCurve.from_zero_rates([1, 2, 5, 10], [0.05, 0.047, 0.044, 0.045])
    model = ps.IntensityModel(discount, ps.HazardCurve([1, 3, 5, 10], [0.01, 0.02, 0.035, 0.045]))
    return ps.price(ps.Bond(10, coupon=0.06, recovery=ps.FaceValue(0.4)), model).value


def many_bonds(count):
    return ps.price_book(straight_bonds(count), cir_model())[-1].value


def cir_fit():
    """The shift of the intensity at four years, fitted to twice the spreads."""
    quotes = [(ps.CDS(years, 2 * bp / 1e4), 0) for years, bp in SPREADS.items()]
    return ps.fit(cir_model(), discount=0.03, quotes=quotes, tol=1e-7).intensity.shift(4.0)


def lognormal_fit():
    """The fitted multiple of the intensity, at four years."""
    model = ps.fit(lognormal_model(), discount=par_curve(TREASURY), quotes=standard_quotes(SPREADS))
    return model.intensity.scale(4.0)


def source():
    """Which copy of pdesolve does these jobs."""
    return ps.__file__
