"""pdesolve beside QuantLib: everything from building the model to the result, on one core."""

import math
from functools import partial
from statistics import geometric_mean

from matplotlib.figure import Figure

import pdesolve as ps
from validation import quantlib
from validation.page import table, verdict
from validation.quadrature import callable_bond
from validation.timing import race, shown

VASICEK_SETS = (  # rate, intensity, correlation, maturity
    ((0.04, 0.2, 0.05, 0.01), (0.02, 0.5, 0.03, 0.008), -0.3, 5),
    ((0.03, 0.1, 0.04, 0.015), (0.05, 0.3, 0.04, 0.02), 0.6, 10),
    ((-0.005, 0.5, 0.02, 0.008), (0.01, 1.0, 0.02, 0.005), -0.8, 2),
)
_NODES = (11, 21, 31, 41, 61, 81, 121, 161)
_LEVELS = (2, 3, 4, 6, 8, 12, 16)


def zero(first, second, rho, maturity, **options):
    model = ps.IntensityModel(ps.Vasicek(*first), ps.Vasicek(*second), rho=rho)
    return ps.price(ps.Bond(maturity), model, **options).value


def black_cox():
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.25), 70, 0.05)
    return ps.survival(model, [5], tol=1e-8).probability[0]


def hull_white_callable():
    model = ps.fit(ps.IntensityModel(ps.Vasicek(0.05, 0.1, 0.05, 0.012), 0), discount=0.05)
    return ps.price(ps.Bond(10, coupon=0.055, calls=[ps.Call(k / 2, 1) for k in range(6, 20)]), model).value


def by_hand(solve, levels, first_power):
    powers = range(first_power, first_power + len(levels) - 1)
    return quantlib.extrapolated(levels, [solve(level) for level in levels], powers)


def vasicek_peers(case):
    """QuantLib's plain, extrapolated and centred solves, each from the cheapest to the dearest."""

    def on_level(level):
        return quantlib.two_factor(*case, 8 * level + 1, 4 * level)

    plain, centred = (
        [partial(quantlib.two_factor, *case, nodes, 2 * nodes, centred=centred) for nodes in _NODES]
        for centred in (False, True)
    )
    extrapolated = [partial(by_hand, on_level, _LEVELS[:count], 2) for count in range(2, len(_LEVELS) + 1)]
    return plain, extrapolated, centred


def _cheapest(solves, exact, tol):
    """The peer is told when to stop by the exact answer, which pdesolve does without."""
    return next((solve for solve in solves if abs(solve() - exact) <= tol), solves[-1])


def _measured(exact, *works):
    return [(time, abs(work() - exact)) for time, work in zip(race(*works, rounds=8), works, strict=True)]


def _rows(name, target, ours, *peers):
    rows, labels = ([], (name, "… QuantLib extrapolated by hand", "… QuantLib with the means taken out by formula"))
    for (time, error), label in zip(peers, labels, strict=False):
        ratio, goal = (time / ours[0], f"{target}: {verdict(time / ours[0] >= target)}" if label == name else "")
        rows.append((label, shown(time), f"{error:.1e}", shown(ours[0]), f"{ours[1]:.1e}", f"{ratio:.0f}", goal))
    return rows


def report():
    sets = []
    for case in VASICEK_SETS:
        exact = ps.exact.two_factor_vasicek(*case)
        peers = (_cheapest(solves, exact, 1e-8) for solves in vasicek_peers(case))
        sets.append(_measured(exact, partial(zero, *case, tol=1e-8), *peers))
    means = [(geometric_mean(t for t, _ in side), max(e for _, e in side)) for side in zip(*sets, strict=True)]
    rows = _rows("Two-factor Vasicek zero to 1e-8", 100, *means)

    case = VASICEK_SETS[0]
    works = (
        partial(zero, *case, nodes=257, steps=100, scheme="hundsdorfer-verwer"),
        partial(quantlib.two_factor, *case, 257, 100),
    )
    rows += _rows("One 257 × 257 grid, 100 steps", 20, *_measured(ps.exact.two_factor_vasicek(*case), *works))

    def barrier(level):
        return quantlib.black_cox(100, 70, 0.25, 0.05, 5, 400 * level, 200 * level)

    exact = ps.exact.black_cox(math.log(100 / 70), 0.05 - 0.25**2 / 2, 0.25, 5)
    works = black_cox, partial(barrier, 8), partial(by_hand, barrier, (2, 4, 8), 1)
    rows += _rows("Black-Cox survival to 1e-8", 30, *_measured(exact, *works))

    def tree(level):
        return quantlib.callable_bond(0.05, 0.1, 0.012, 10, 0.055, 3, 200 * level)

    exact = callable_bond(0.05, 0.1, 0.05, 0.012, 10, 0.055, 3, discount=lambda t: math.exp(-0.05 * t))
    works = hull_white_callable, partial(tree, 8), partial(by_hand, tree, (4, 8), 1)
    rows += _rows("Hull-White callable to 1e-6", 100, *_measured(exact, *works))
    return table(("Work", "QuantLib", "Its error", "pdesolve", "Its error", "Times sooner", "Target"), rows)


def plot(path):
    """Error against time on the second Vasicek set."""
    case = VASICEK_SETS[1]
    plain, extrapolated, _ = vasicek_peers(case)
    lines = {
        "pdesolve, tol from 1e-4 to 1e-11": [partial(zero, *case, tol=10.0**-k) for k in range(4, 12)],
        "QuantLib": plain,
        "QuantLib, extrapolated by hand": extrapolated,
    }
    ax, exact = Figure((6.4, 4), layout="constrained").subplots(), ps.exact.two_factor_vasicek(*case)
    for label, solves in lines.items():
        errors = [max(abs(solve() - exact), 1e-15) for solve in solves]
        ax.loglog(race(*solves, rounds=2, slot=0.05), errors, "o-", markersize=4, label=label)
    ax.set(xlabel="time (seconds)", ylabel="true error", title="A 10-year two-factor Vasicek zero")
    ax.grid(alpha=0.3)
    ax.figure.legend(loc="outside lower center", ncols=3, fontsize="small", frameon=False)
    ax.figure.savefig(path, dpi=100)
