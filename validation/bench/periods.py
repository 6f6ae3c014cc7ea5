"""What it costs to call throughout a period, and with notice."""

from functools import partial
from itertools import pairwise
from statistics import geometric_mean

import pdesolve as ps
from validation.bench import jobs
from validation.bench.rows import Row, at_most, times
from validation.timing import one_core, race, shown

HEAD = ("Work", "Time", "Against", "Its time", "Ratio", "Worst ratio")
NOTICE = 30 / 365
BONDS = (  # years, coupon, and the call price from each year on
    (5, 0.07, {2: 103.5, 3: 101.75, 4: 100}),
    (8, 0.075, {3: 103.75, 4: 101.875, 5: 100}),
    (10, 0.065, {5: 103.25, 6: 102.167, 7: 101.083, 8: 100}),
)
INTENSITIES = {"One factor": lambda: 0.04, "Two factors": lambda: ps.CIR(0.04, 0.4, 0.045, 0.1)}


def on_dates(start, end, price):
    return [ps.Call(k / 2, price) for k in range(2 * start, 2 * end)]


def throughout(start, end, price, notice=0.0):
    return [ps.Call(start, price, until=end, notice=notice)]


def with_notice(start, end, price):
    return throughout(start, end, price, NOTICE)


def bond(years, coupon, steps, calls_between):
    periods = pairwise([*steps, years])
    calls = [call for start, end in periods for call in calls_between(start, end, steps[start])]
    return ps.Bond(years, coupon=coupon, face=100, recovery=ps.FaceValue(0.4), calls=calls)


def priced(years, coupon, steps, intensity, calls_between):
    credit = intensity()
    model = ps.IntensityModel(ps.Vasicek(*jobs.RATE), credit, rho=0 if isinstance(credit, float) else jobs.RHO)
    return ps.price(bond(years, coupon, steps, calls_between), model).value


def rows():
    styles = on_dates, throughout, with_notice
    for name, intensity in INTENSITIES.items():
        with one_core():
            found = [
                race(*(partial(priced, *terms, intensity, style) for style in styles), patience=1) for terms in BONDS
            ]
        dates, periods, noticed = zip(*found, strict=True)
        yield _row(f"{name}, step-down periods", periods, "calls on coupon dates", dates, 10)
        yield _row(f"{name}, periods with notice", noticed, "calls on coupon dates", dates, 10)


def _row(work, costs, against, bases, limit):
    cost, base = geometric_mean(costs), geometric_mean(bases)
    worst = max(one / other for one, other in zip(costs, bases, strict=True))
    targets = [f"mean {target}" for target in at_most(cost / base, limit)]
    targets += [f"worst {target}" for target in at_most(worst, limit)]
    return Row((work, shown(cost), against, shown(base), times(cost / base), times(worst)), tuple(targets))
