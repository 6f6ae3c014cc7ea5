"""pdesolve beside QuantLib."""

import math
import time
from functools import partial
from statistics import geometric_mean

import numpy as np
import QuantLib as ql

import pdesolve as ps
from validation import quantlib
from validation.bench import jobs
from validation.bench.against_financepy import exact_callable
from validation.bench.rows import PEER_HEAD, Timed, peer_row
from validation.references.factors import heston_call
from validation.references.gaussian import zero
from validation.timing import one_core, race

HEAD = PEER_HEAD
VASICEK_SETS = (  # rate, intensity, correlation, maturity
    (jobs.RATE, jobs.INTENSITY, jobs.RHO, 5),
    ((0.03, 0.1, 0.04, 0.015), (0.05, 0.3, 0.04, 0.02), 0.6, 10),
    ((-0.005, 0.5, 0.02, 0.008), (0.01, 1.0, 0.02, 0.005), -0.8, 2),
)
_NODES = (11, 21, 31, 41, 61, 81, 121, 161)
_LEVELS = (2, 3, 4, 6, 8, 12, 16)
_STRIKE, _YEARS, _SHARE_AND_VARIANCE = 1.02, 2, -0.771
_VARIANCE, _SHORT_RATE = (0.04, 1.5, 0.04, 0.3), (0.0313, 0.126, 0.0562, 0.0122)
_BY_HAND = "QuantLib, extrapolated by hand"
_SAME_SURVIVAL = 1e-4  # about a day of the hazard: the two may place their knots a day or so apart


def rows():
    with one_core():
        for group in (_zeros, _one_grid, _black_cox, _callable, _heston, _bootstrap):
            yield from group()


def vasicek_peers(case):
    """QuantLib's plain, extrapolated and centred solves, each from the cheapest to the dearest."""

    def on_level(level):
        return quantlib.two_factor(*case, 8 * level + 1, 4 * level)

    plain, centred = (
        [partial(quantlib.two_factor, *case, nodes, 2 * nodes, centred=centred) for nodes in _NODES]
        for centred in (False, True)
    )
    extrapolated = [partial(_by_hand, on_level, _LEVELS[:count], 2) for count in range(2, len(_LEVELS) + 1)]
    return plain, extrapolated, centred


def _by_hand(solve, levels, first_power):
    powers = range(first_power, first_power + len(levels) - 1)
    return quantlib.extrapolated(levels, [solve(level) for level in levels], powers)


def _cheapest(solves, exact, tol):
    """The peer is told when to stop by the exact answer, which pdesolve does without."""
    return next((solve for solve in solves[:-1] if abs(solve() - exact) <= tol), solves[-1])


def _measured(exact, *works):
    values = {}

    def keep(work):
        values[work] = work()

    found = race(*(partial(keep, work) for work in works))
    return [Timed(time, abs(values[work] - exact)) for time, work in zip(found, works, strict=True)]


def _zeros():
    sets = []
    for case in VASICEK_SETS:
        exact = ps.exact.two_factor_vasicek(*case)
        peers = (_cheapest(solves, exact, 1e-8) for solves in vasicek_peers(case))
        sets.append(_measured(exact, partial(jobs.zero, *case, 1e-8), *peers))
    ours, plain, by_hand, centred = (
        Timed(geometric_mean(run.time for run in side), max(run.error for run in side))
        for side in zip(*sets, strict=True)
    )
    yield peer_row("Two-factor Vasicek zero to 1e-8", ours, "QuantLib", plain)
    yield peer_row("", ours, _BY_HAND, by_hand, least=10)
    yield peer_row("", ours, "QuantLib, with the means taken out by formula", centred)


def _one_grid():
    case = VASICEK_SETS[0]
    exact = ps.exact.two_factor_vasicek(*case)
    ours, theirs = _measured(exact, partial(jobs.on_grid, 257, 100), partial(quantlib.two_factor, *case, 257, 100))
    yield peer_row("One 257² grid, 100 steps", ours, "QuantLib", theirs, least=20)


def _black_cox():
    def barrier(level):
        return quantlib.black_cox(100, 70, 0.25, 0.05, 5, 400 * level, 200 * level)

    exact = ps.exact.black_cox(math.log(100 / 70), 0.05 - 0.25**2 / 2, 0.25, 5)
    ours, plain, by_hand = _measured(
        exact, jobs.black_cox, partial(barrier, 8), partial(_by_hand, barrier, (2, 4, 8), 1)
    )
    yield peer_row("Black-Cox survival to 1e-8", ours, "QuantLib", plain, least=30)
    yield peer_row("", ours, _BY_HAND, by_hand)


def _callable():
    tree = partial(quantlib.callable_bond, 0.05, 0.1, 0.012, 10, 0.055, 3, 1600)
    ours, theirs = _measured(exact_callable(), partial(jobs.hull_white_callable, 1e-6), tree)
    yield peer_row("Hull-White callable to 1e-6", ours, "QuantLib", theirs, least=600)


def _heston():
    """QuantLib's plain grid takes seconds, so it is timed once."""
    exact = heston_call(_STRIKE, ps.CIR(*_VARIANCE), _SHARE_AND_VARIANCE, ps.Vasicek(*_SHORT_RATE), _YEARS).value
    grids = [partial(_their_heston_call, level, control=True) for level in (1, 2, 3, 4, 6, 10)]
    ours, controlled = _measured(exact, _our_heston_call, _cheapest(grids, exact, 1.5e-5))
    started = time.perf_counter()
    error = abs(_their_heston_call(10, control=False) - exact)
    plain = Timed(time.perf_counter() - started, error)
    yield peer_row("Heston and Hull-White call to 1.5e-5", ours, "QuantLib", plain, least=50)
    yield peer_row("", ours, "QuantLib, with Heston's formula as a control", controlled)


def _our_heston_call():
    share = ps.CoupledDiffusion(1, "r * s", "sqrt(w) * s", bounds=(0, math.inf))
    factors = {"s": share, "w": ps.CIR(*_VARIANCE), "r": ps.Vasicek(*_SHORT_RATE)}
    model = ps.FactorModel(factors, rate="r", rho={("s", "w"): _SHARE_AND_VARIANCE})
    return ps.price(ps.Claim(_YEARS, f"max(s - {_STRIKE}, 0)"), model, tol=1.5e-5).value


def _their_heston_call(level, *, control):
    """On so many tenths of the full grid. Hull-White on the curve of a Vasicek rate is that rate."""
    rate, dividends, days = ps.Vasicek(*_SHORT_RATE), quantlib.flat(0), range(365 * (_YEARS + 1))
    dates, discounts = [quantlib.TODAY + day for day in days], [float(zero(rate, rate.x0, day / 365)) for day in days]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discounts, ql.Actual365Fixed()))
    share = ql.HestonProcess(curve, dividends, ql.QuoteHandle(ql.SimpleQuote(1)), *_VARIANCE, _SHARE_AND_VARIANCE)
    short_rate = ql.HullWhiteProcess(curve, rate.kappa, rate.sigma)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, _STRIKE), ql.EuropeanExercise(dates[365 * _YEARS]))
    sizes = 10 * level, 20 * level, 8 * level, 2 * level + 1
    engine = ql.FdHestonHullWhiteVanillaEngine(ql.HestonModel(share), short_rate, 0, *sizes, 0, control)
    option.setPricingEngine(engine)
    return option.NPV()


def _bootstrap(rate=0.045):
    """Each side's error is the largest value that it gives a quoted swap on its own curve."""
    spreads = {years: bp / 1e4 for years, bp in jobs.SPREADS.items()}

    def ours():
        return ps.bootstrap(jobs.standard_quotes(jobs.SPREADS), rate)

    theirs = partial(quantlib.bootstrap, jobs.TRADE_DATE, spreads, rate)
    our_time, their_time = race(ours, theirs)
    our_curve, (their_curve, their_engine) = ours(), theirs()
    gap = np.max([abs(our_curve.survival(years) - their_curve.survivalProbability(float(years))) for years in spreads])
    if not gap <= _SAME_SURVIVAL:
        raise ArithmeticError(f"The two bootstraps differ by {gap:.1e} in survival, so they do not do the same job.")
    model = ps.IntensityModel(rate, our_curve)
    our_error = max(abs(ps.price(swap, model, tol=1e-10).value) for swap, _ in jobs.standard_quotes(jobs.SPREADS))
    swaps = [quantlib.standard_swap(jobs.TRADE_DATE, years, spread) for years, spread in spreads.items()]
    for swap in swaps:
        swap.setPricingEngine(their_engine)
    their_error = max(abs(swap.NPV()) for swap in swaps)
    work = "`bootstrap` of six standard CDS"
    yield peer_row(work, Timed(our_time, our_error), "QuantLib", Timed(their_time, their_error), least=1.5)
