"""Every kind of model, mostly with one factor. Its steps and dividends fall on the contract's dates."""

import math
from typing import NamedTuple

from validation import records as r
from validation.combinations.rows import Row

SHARE_PRICE, FIRM_VALUE = 50, 100


class Setting(NamedTuple):
    """A model, and what a contract must know of it."""

    model: r.Record
    state: str | None
    """Text for a function of the state that starts near 1. There is none if the firm is hidden."""
    recoveries: tuple = (r.FaceValue, r.MarketValue, r.Treasury)

    @property
    def lands_off_the_grid(self):
        """Whether a firm can jump below its barrier, where no function of it can be read."""
        return bool(getattr(getattr(self.model, "firm", None), "jumps", None))


_AT_A_BARRIER = (r.FaceValue, r.Treasury, r.FirmAssets)


def vasicek(d):
    """Its long yield is above 1.5%, so that a perpetual has a value."""
    kappa = d.wide(0.05, 0.8)
    return r.Vasicek(d.even(0.02, 0.06), kappa, d.even(0.02, 0.06), d.wide(0.005, min(kappa / 10, 0.02)))


def cir(d, **jumps):
    return r.CIR(d.wide(0.01, 0.05), d.wide(0.1, 1), d.wide(0.01, 0.05), d.wide(0.04, 0.2), **jumps)


def lognormal(d):
    return r.BlackKarasinski(d.wide(0.01, 0.05), d.wide(0.1, 0.6), d.wide(0.01, 0.05), d.even(0.2, 0.6))


def level(d, timetable, low=0.005, high=0.06):
    """A number, or a step function."""
    times = timetable.inner
    return d.one_of(d.even(low, high), d.even(low, high), r.Piecewise(times, [d.even(low, high) for _ in times]))


def no_factor(d, timetable):
    return Setting(r.IntensityModel(level(d, timetable), level(d, timetable)), "(25 * r)")


def random_rate(d, timetable):
    rate = d.one_of(vasicek, vasicek, vasicek, cir, lognormal)(d)
    return Setting(r.IntensityModel(rate, level(d, timetable)), "(25 * r)")


def random_intensity(d, timetable):
    jumps = r.ExponentialJumps(up_rate=d.wide(0.1, 1), up_mean=d.wide(0.005, 0.03))
    drift = "0.5 * (0.03 - x)" if timetable.perpetual else "0.5 * (0.03 + 0.002 * t - x)"
    own = r.Diffusion(d.wide(0.01, 0.05), drift, "0.3 * x ** 0.75", bounds=(0, math.inf))
    intensity = d.one_of(cir(d), cir(d), lognormal(d), cir(d, jumps=jumps), own)
    return Setting(r.IntensityModel(level(d, timetable), intensity), "(40 * p)")


def two_factors(d, timetable):
    coupled = r.CoupledDiffusion(d.wide(0.02, 0.05), "0.5 * (0.02 + 0.3 * r - p)", d.wide(0.003, 0.008))
    model = r.IntensityModel(vasicek(d), d.one_of(cir(d), lognormal(d), coupled), rho=d.even(-0.7, 0.7))
    return Setting(model, "(15 * (r + p))")


def fitted(d, timetable):
    curve = r.ZeroCurve([1, 2, 5], [d.even(0.035, 0.045) for _ in range(3)])
    spread = d.wide(0.005, 0.03)
    quotes = [(r.CDS(2, spread), 0), (r.CDS(5, round(spread * d.even(1, 1.3), 5)), 0)]
    model = d.one_of(r.IntensityModel(vasicek(d), 0.02), r.IntensityModel(0.04, lognormal(d)))
    return Setting(r.Fitted(model, curve, quotes), "(15 * (r + p))")


def firm(d, timetable):
    jumps = r.ExponentialJumps(down_rate=d.wide(0.1, 0.5), down_mean=d.wide(0.05, 0.2)) if d.chance(0.1) else None
    value = r.FirmValue(FIRM_VALUE, level(d, timetable, 0.15, 0.35), d.one_of(0, d.even(0, 0.04)), jumps)
    barrier = d.even(45, 75)
    if d.chance(1 / 3) and not timetable.perpetual:
        barrier = f"{barrier} * exp(0.02 * t)"
    if not jumps and d.chance(0.1):
        model = r.FirstPassageModel(value, barrier, vasicek(d), rho=d.even(-0.5, 0.5))
    else:
        model = r.FirstPassageModel(value, barrier, level(d, timetable))
    return Setting(model, f"(firm / {FIRM_VALUE})", _AT_A_BARRIER)


def hidden_firm(d, timetable):
    rate = d.even(0.01, 0.06)
    late = r.DuffieLandoModel(r.FirmValue(FIRM_VALUE, d.even(0.15, 0.35)), d.even(45, 75), rate, d.even(0.25, 2))
    jumps = r.ExponentialJumps(down_rate=d.wide(0.1, 1), down_mean=d.wide(0.05, 0.2))
    unseen = r.RandomBarrierModel(d.even(0.01, 0.08), jumps, rate)
    return Setting(d.one_of(late, late, unseen), None, (r.FaceValue, r.Treasury))


def stock(d, timetable):
    dividends = [(t, d.even(0.3, 2)) for t in d.some(timetable.starts[1:], d.one_of(0, 0, 1, 3))]
    sigma = d.one_of(level(d, timetable, 0.2, 0.45), d.even(0.2, 0.45), f"0.2 + 10 / ({SHARE_PRICE} + s)")
    return r.Stock(SHARE_PRICE, sigma, d.one_of(0, d.even(0, 0.04)), dividends)


def share(d, timetable):
    rising = f"{d.wide(0.01, 0.04)} * ({SHARE_PRICE} / s) ** {d.even(0.5, 1.5)}"
    intensity, drop = d.one_of(level(d, timetable), rising), d.one_of(1, 1, 0, d.even(0.2, 0.9))
    return Setting(r.EquityModel(stock(d, timetable), intensity, level(d, timetable), drop), f"(s / {SHARE_PRICE})")


def share_and_a_factor(d, timetable):
    intensity, rate = d.one_of((cir(d), level(d, timetable)), (level(d, timetable), vasicek(d)))
    model = r.EquityModel(stock(d, timetable), intensity, rate, d.one_of(1, 0.5), d.even(-0.5, 0.5))
    return Setting(model, f"(s / {SHARE_PRICE})")


def one_factor_in_both_roles(d, timetable):
    """Or the rate is a plain function of time."""
    rate = "x" if timetable.perpetual else d.one_of("x", "0.03 + 0.002 * t")
    return Setting(r.FactorModel({"x": vasicek(d)}, rate, f"0.005 + {d.even(2, 10)} * x ** 2"), "(25 * x)")


def barrier_and_intensity(d, timetable):
    value = r.FirmValue(FIRM_VALUE, d.even(0.15, 0.35), d.one_of(0, d.even(0, 0.04)))
    intensity = f"{d.wide(0.005, 0.03)} * {FIRM_VALUE} / v"
    model = r.FactorModel({"v": value}, level(d, timetable), intensity, {"v": d.even(45, 75)})
    return Setting(model, f"(v / {FIRM_VALUE})", (r.FaceValue, r.Treasury))


def three_factors(d, timetable):
    """Correlated, or independent, where a contract with no rights takes a solve for each."""
    rho = d.one_of(0, {("x", "y"): d.even(-0.6, 0.6), ("x", "h"): d.even(-0.4, 0.4)})
    model = r.FactorModel({"x": vasicek(d), "y": vasicek(d), "h": cir(d)}, "0.5 * x + 0.5 * y", "h", rho=rho)
    return Setting(model, "(10 * (x + y + h))")


def share_and_two_factors(d, timetable):
    rho = {("s", "r"): d.even(-0.4, 0.4), ("s", "p"): d.even(-0.5, 0)}
    return Setting(r.EquityModel(stock(d, timetable), cir(d), vasicek(d), rho=rho), f"(s / {SHARE_PRICE})")


def migration(d, speed):
    down, up, safe, risky = d.wide(0.05, 0.3), d.wide(0.05, 0.3), d.wide(0.001, 0.01), d.wide(0.02, 0.1)
    generator = [[-down - safe, down, safe], [up, -up - risky, risky], [0, 0, 0]]
    return r.MarkovChain(d.one_of("A", "B"), ["A", "B", "D"], generator, "D", speed)


def ratings(d, timetable):
    model = r.FactorModel({"rating": migration(d, level(d, timetable, 0.5, 2))}, level(d, timetable))
    return Setting(model, "(40 * p)")


def ratings_and_a_rate(d, timetable):
    chain = migration(d, d.one_of(1, "0.5 + 300 * x ** 2"))
    return Setting(r.FactorModel({"x": vasicek(d), "rating": chain}, "x"), "(25 * x)")


def regimes(d, timetable):
    leave, come_back = d.wide(0.1, 100), d.wide(0.1, 100)
    chain = r.MarkovChain("calm", ["calm", "stress"], [[-leave, leave], [come_back, -come_back]])
    drift = {"calm": "0.3 * (0.05 - x)", "stress": "0.3 * (0.025 - x)"}
    rate = r.CoupledDiffusion(d.even(0.02, 0.06), drift, {"calm": d.even(0.004, 0.01), "stress": d.even(0.01, 0.02)})
    intensity = {"calm": d.wide(0.005, 0.02), "stress": d.wide(0.02, 0.1)}
    return Setting(r.FactorModel({"x": rate, "regime": chain}, "x", intensity), "(25 * x)")


MODELS = [
    Row(no_factor, 2),
    Row(random_rate, 12),
    Row(random_intensity, 6),
    Row(two_factors, 1.5),
    Row(fitted, 3),
    Row(firm, 6),
    Row(hidden_firm, 1),
    Row(share, 24),
    Row(share_and_a_factor, 0.5),
    Row(one_factor_in_both_roles, 4, "factors"),
    Row(barrier_and_intensity, 4, "factors"),
    Row(three_factors, 0.7, "factors"),
    Row(share_and_two_factors, 0.3, "factors"),
    Row(ratings, 3, "chains"),
    Row(ratings_and_a_rate, 3, "chains"),
    Row(regimes, 3, "chains"),
]
