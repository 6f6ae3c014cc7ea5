"""Problems on which coarse grids agree with each other, and are all wrong."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtr

import pdesolve as ps
from grids import Axis, Grid, Timeline
from pdesolve.refinement.extrapolation import extrapolate
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import refinement_factors
from validation.references.perpetuals import Leland
from validation.references.quantlib import AmericanPut


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-6])
def test_low_volatility_and_a_strong_drift(tol):
    rate = (0.1, 0.3, 0.05, 5e-4)
    short, long = ps.exact.vasicek(*rate, [3, 10])
    deviation = 5e-4 * -math.expm1(-2.1) / 0.3 * math.sqrt(-math.expm1(-1.8) / 0.6)
    d = math.log(long / (0.66 * short)) / deviation + deviation / 2
    exact = long * ndtr(-d) + 0.66 * short * ndtr(d - deviation)
    found = ps.price(ps.Bond(10, calls=[ps.Call(3, 0.66)]), ps.IntensityModel(ps.Vasicek(*rate), 0), tol=tol)
    assert abs(found.value - exact) <= found.error <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_step_beside_a_barrier(tol):
    by_laplace_inversion = 0.7781693547
    firm = ps.Diffusion(100, lambda t, v: 0.04 * v, lambda t, v: np.where(v < 61, 0.6, 0.25) * v)
    found = ps.survival(ps.FirstPassageModel(firm, 60, 0.04), [3], tol=tol)
    assert abs(found.probability[0] - by_laplace_inversion) <= found.error[0] <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_a_start_beside_an_exercise_boundary(tol):
    power, payoff = 2 * 0.06 / 0.3**2, "max(1 - x, 0)"
    edge = power / (1 + power)
    put = ps.Problem(300, "0.06 * x", "0.3 * x", discount=0.06, terminal=payoff, lower=payoff)
    found = ps.solve(put, Axis.logarithmic(0.1, 1e5, 31, pins=[1]), tol=tol, at=0.5775)
    assert abs(found(0.5775) - (1 - edge) * (edge / 0.5775) ** power) <= found.error <= tol


@pytest.mark.parametrize(
    ("put", "tol"),
    [
        (AmericanPut(1.219195, 28.555986, 0.058863, 0.003731, 0.16908), 1e-5),
        (AmericanPut(1.087398, 7.766289, 0.059017, 0.025264, 0.113391), 1e-3),
    ],
)
def test_an_exercise_boundary_that_stands_beside_a_node(put, tol):
    growth, payoff = put.rate - put.dividend, "max(1 - x, 0)"
    reach = math.exp(8 * put.sigma * math.sqrt(put.maturity) + growth * put.maturity)
    problem = ps.Problem(
        put.maturity, f"{growth} * x", f"{put.sigma} * x", discount=put.rate, terminal=payoff, lower=payoff
    )
    found = ps.solve(problem, Axis.logarithmic(1 / reach, reach, 41, pins=[1]), tol=tol, at=put.spot)
    assert abs(found(put.spot) - put.reference().value) <= found.error <= tol


def test_a_perpetuals_call_boundary_that_hardly_moves():
    by_a_separate_solver_over_200_years = 0.94522482
    bond = ps.Bond(math.inf, coupon=0.0608, recovery=ps.MarketValue(0.4), calls=[ps.Call(5, 1, until=math.inf)])
    found = ps.price(bond, ps.IntensityModel(ps.Vasicek(0.0485, 0.129, 0.0406, 0.0123), 0.027), tol=1e-6)
    assert abs(found.value - by_a_separate_solver_over_200_years) <= found.error <= 1e-6


def test_a_standing_boundary_shows_its_noise_wherever_it_stands():
    """Its error is h² times a parabola in the share of its cell at which it falls."""
    line = Grid(Axis.uniform(0, 1, 21))
    mesh = Mesh(line, Timeline.through(0, 1, 1), None, irregular=True, staggered=True)
    places, levels, errors = np.linspace(0.45, 0.55, 4001), [], []
    for level in itertools.islice(refinement_factors(irregular=True), 16):
        nodes = mesh.at_level(level).grid.axes[0].nodes
        share = np.interp(places, nodes, np.arange(len(nodes))) % 1
        levels.append(level)
        errors.append((share**2 - share + 1 / 6) / level**2)
    for count in range(5, len(levels) + 1):
        limit = extrapolate(levels[:count], np.array(errors[:count]), mesh.series)
        assert np.all(np.abs(limit.value) <= limit.error / 2)


@pytest.mark.parametrize(
    "intensity",
    [
        lambda t: 0.1 / (0.004 * math.sqrt(math.pi)) * np.exp(-(((t - 1.37) / 0.004) ** 2)),
        lambda t: np.where(abs(t - 3.21) < 0.005, 10, 0),
        lambda t: 0.02 * (1 + np.cos(2 * np.pi * 12 * t)),
    ],
    ids=["pulse", "box", "seasons"],
)
def test_default_risk_that_comes_between_two_steps(intensity):
    """Each intensity sums to 0.1."""
    rate = (0.03, 0.3, 0.04, 0.01)
    found = ps.price(ps.Bond(5), ps.IntensityModel(ps.Vasicek(*rate), intensity))
    assert abs(found.value - math.exp(-0.1) * ps.exact.vasicek(*rate, 5)) <= found.error <= 1e-6


@pytest.mark.parametrize("centre", [0.37, 0.81])
def test_default_risk_that_lies_between_two_nodes(centre):
    def spike(x):
        return 5 * np.exp(-(((x - centre) / 0.02) ** 2))

    def by_eigenvectors(cells):
        x, h = np.linspace(-6, 6, cells + 1, retstep=True)
        rates, modes = eigh_tridiagonal(
            1 / h**2 + spike(x), np.full(cells, -0.5 / h**2), select="v", select_range=(0, 30)
        )
        return modes[cells // 2] * np.exp(-rates) @ modes.sum(axis=0)

    exact = (4 * by_eigenvectors(12_000) - by_eigenvectors(6_000)) / 3
    found = ps.price(ps.Bond(1), ps.FactorModel({"x": ps.Diffusion(0, 0, 1)}, rate=0, intensity=spike), tol=1e-5)
    assert abs(found.value - exact) <= found.error <= 1e-5


def test_factors_that_act_jointly_only_for_a_while():
    """A trace of the joint term at all other times must not matter."""
    factors = {"x": ps.Vasicek(0.02, 0.5, 0.02, 1e-2), "y": ps.Vasicek(0.03, 0.5, 0.03, 1e-2)}

    def model(joint):
        return ps.FactorModel(factors, rate=0, intensity=lambda t, x, y: x + y + joint(t) * 100 * x * y)

    briefly, always = model(lambda t: abs(t - 3.5) < 0.5), model(lambda t: (abs(t - 3.5) < 0.5) + 1e-9)
    found, exact = (ps.price(ps.Bond(5), each, tol=1e-8) for each in (briefly, always))
    assert abs(found.value - exact.value) <= found.error + exact.error + 1e-9


@pytest.mark.parametrize("tol", [1e-4, 1e-6])
def test_a_step_in_the_state_that_holds_only_for_a_while(tol):
    """The rate is a Brownian motion's indicator for half a year, and so small that its square is lost."""
    model = ps.FactorModel({"x": ps.Diffusion(0, 0, 1)}, rate="0.002 * (x > 0.3) * (abs(t - 3.5) < 0.25)")
    found, exposure = ps.price(ps.Bond(5), model, tol=tol), quad(lambda t: ndtr(-0.3 / math.sqrt(t)), 3.25, 3.75)[0]
    assert abs(found.value - (1 - 0.002 * exposure)) <= found.error + 0.002**2 * 0.5 * exposure / 2


def test_a_share_just_under_its_trigger():
    """With no coupon and no default, this is a zero that is knocked out at 65, with a rebate of the shares."""
    bond = ps.Bond(2, face=100, calls=[ps.Call(0, 100, until=2, trigger=65)])
    model = ps.EquityModel(ps.Stock(64.99, 0.3), 0, 0)
    found = ps.price(ps.Convertible(bond, 2), model)

    def put(spot):
        d = math.log(spot / 50) / (0.3 * math.sqrt(2)) + 0.15 * math.sqrt(2)
        return 50 * ndtr(0.3 * math.sqrt(2) - d) - spot * ndtr(-d)

    exact = 2 * (64.99 + put(64.99) - 64.99 / 65 * put(65**2 / 64.99))
    assert abs(found.value - exact) <= found.error <= 1e-4


def test_two_cir_factors_at_zero_have_a_true_error_even_if_refused():
    factor = ps.CIR(0.02, 0.3, 0.03, 0.5)
    try:
        found = ps.price(ps.Bond(5), ps.IntensityModel(factor, factor, rho=1), tol=1e-4, budget=2e7)
    except ps.ToleranceError as refusal:
        found = refusal.best
    assert abs(found.value - ps.exact.cir(0.04, 0.3, 0.06, 0.5 * math.sqrt(2), 5)) <= found.error < 0.1


def test_a_notice_that_many_dates_cut_up_is_refined_too():
    """The bond is sure to be called today, so it is a straight one that ends with the notice."""
    notice, model = 0.548, ps.IntensityModel(ps.Vasicek(0.0351, 0.104, 0.0208, 0.001), 0.0035)
    calls = [ps.Call(0.44 + k, 1.026 - 0.013 * k, until=1.44 + k if k < 2 else 5.85, notice=notice) for k in range(3)]
    found = ps.price(ps.Bond(5.85, coupon=0.09, calls=calls), model, tol=1e-7)
    paid = {0.35: 0.09 / 2, notice: 1.026 + 0.09 * (notice - 0.35)}
    assert abs(found.value - sum(x * ps.exact.price(ps.Bond(t), model) for t, x in paid.items())) <= found.error


def _on_a_ridge(rho, x0=0.02, sigma=0.008):
    """Two factors with one mean reversion, and the one factor that is their sum."""
    rate, intensity = ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.Vasicek(x0, 0.2, 0.02, sigma)
    total = ps.Vasicek(0.04 + x0, 0.2, 0.07, math.sqrt(0.01**2 + sigma**2 + 2 * rho * 0.01 * sigma))
    return ps.IntensityModel(rate, intensity, rho=rho), ps.IntensityModel(total, 0)


_CALLABLE = ps.Bond(6, coupon=0.069, calls=[ps.Call(2, 1, until=5, every=1)])


@pytest.mark.parametrize("rho", [-1, -0.99, -0.85, 0.99])
def test_a_strong_correlation_is_answered_cheaply(rho):
    two, one = _on_a_ridge(rho)
    found, exact = ps.price(_CALLABLE, two, budget=2e7), ps.price(_CALLABLE, one, tol=1e-10)
    assert abs(found.value - exact.value) <= found.error <= 1e-6


def test_derivatives_and_the_solution_are_in_the_factors_though_an_axis_leans():
    two, one = _on_a_ridge(-0.85)
    found, exact = ps.risk(_CALLABLE, two), ps.risk(_CALLABLE, one, tol=1e-9)
    for name in ("rate", "intensity"):
        assert abs(found.delta[name] - exact.delta["rate"]) <= found.errors[f"delta {name}"]
    for pair, gamma in found.gamma.items():
        assert abs(gamma - exact.gamma["rate", "rate"]) <= found.errors[f"gamma {' '.join(pair)}"]
    up, down = (ps.price(_CALLABLE, _on_a_ridge(-0.85, sigma=s)[1], tol=1e-10).value for s in (0.00801, 0.00799))
    slopes = ps.sensitivities(_CALLABLE, two, tol=1e-5)
    assert abs(slopes.parameters["intensity.sigma"] - (up - down) / 2e-5) <= slopes.errors.parameters["intensity.sigma"]
    moved = ps.price(_CALLABLE, _on_a_ridge(-0.85, x0=0.022)[1], tol=1e-9).value
    assert ps.price(_CALLABLE, two, tol=1e-5).solution(0.04, 0.022) == pytest.approx(moved, abs=1e-5)


@pytest.mark.filterwarnings("ignore:Survival to")
@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize(
    ("intensity", "horizon"),
    [((0.91, 0.072, 0.071, 0.0068), 50), ((0.85, 0.21, 0.013, 0.0016), 48), ((0.42, 0.935, 0.014, 0.0074), 31.5)],
)
def test_a_distressed_intensity_that_recovers_over_decades(intensity, horizon, tol):
    model, exact = ps.IntensityModel(0, ps.Vasicek(*intensity)), ps.exact.vasicek(*intensity, horizon)
    found = ps.price(ps.Bond(horizon), model, tol=tol)
    assert abs(found.value - exact) <= found.error <= tol
    curve = ps.survival(model, [1, horizon], tol=tol)
    assert abs(curve.probability[1] - exact) <= curve.error[1] <= tol


def test_the_solution_of_such_a_bond_reaches_as_far_as_the_mean_goes():
    solution = ps.price(ps.Bond(30), ps.IntensityModel(0, ps.Vasicek(0.35, 0.25, 0.03, 0.008))).solution
    assert solution(0.05) == pytest.approx(ps.exact.vasicek(0.05, 0.25, 0.03, 0.008, 30), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_start_just_above_a_bound_that_is_reached(seed):
    low, high = np.log([1e-5, 0.1, 0.01, 0.2, 2]), np.log([3e-3, 2, 0.1, 3, 30])
    for *intensity, horizon in np.exp(np.random.default_rng(seed).uniform(low, high, (20, 5))):
        found = ps.price(ps.Bond(horizon), ps.IntensityModel(0, ps.CIR(*intensity)), tol=1e-9)
        assert abs(found.value - ps.exact.cir(*intensity, horizon)) <= found.error


def test_a_standing_boundary_that_moves_when_the_domain_is_widened():
    firm = Leland(0.03781871, 0.02093421, 0.33947605, 0.03017629)
    puts = [ps.Put(0, "0 * firm", until=math.inf)]
    equity = ps.Claim(math.inf, 0, running=f"{firm.payout} * firm - {firm.cost}", puts=puts)
    model = ps.FirstPassageModel(ps.FirmValue(1, firm.sigma, payout=firm.payout), 0.0549115, firm.rate)
    try:
        found = ps.price(equity, model, tol=1e-8, budget=2e8)
    except ps.ToleranceError as error:
        found = error.best
    assert abs(found.value - firm.equity().value) <= found.error < 1e-7


def test_a_start_in_contact_on_every_level_whose_drift_crosses_many_cells_in_a_step():
    """It pays to wait some hours before calling. The value is that of the separate solver for periods."""
    bond = ps.Bond(
        4, coupon=0.07482004350837554, recovery=ps.MarketValue(0.3884628826778594), calls=[ps.Call(0, 1, until=4)]
    )
    rate = ps.Vasicek(0.037271637358691254, 5, 0.016873319591702907, 0.009641922248564335)
    found = ps.price(bond, ps.IntensityModel(rate, 0.061086582947802656), tol=1e-4)
    assert abs(found.value - 0.99999962) <= found.error <= 1e-4


def test_a_maturity_so_near_that_its_steps_cannot_be_refined():
    bond = ps.Bond(1e-6, recovery=ps.FaceValue(0.4))
    model = ps.FirstPassageModel(ps.FirmValue(100.07, 0.53), 100, 0.07)
    with pytest.raises(ps.ToleranceError) as refusal:
        ps.price(bond, model, tol=1e-9)
    assert abs(refusal.value.best.value - ps.exact.price(bond, model)) <= refusal.value.best.error < 1e-3
