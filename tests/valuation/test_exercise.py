import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest

import pdesolve as ps
from pdesolve import exact
from pdesolve.contracts.terms import terms_of
from validation.quadrature import callable_bond

RATE = ps.Vasicek(0.04, 0.2, 0.05, 0.012)
ONE = ps.IntensityModel(RATE, 0.01)
TWO = ps.IntensityModel(RATE, ps.CIR(0.02, 0.5, 0.02, 0.1), rho=-0.4)
FIRM = ps.FirstPassageModel(ps.FirmValue(100, 0.2), 55, 0.04)
FIRM_AND_RATE = replace(FIRM, rate=RATE, rho=0.3)
BOND = ps.Bond(6, coupon=0.06)


def value(model, tol=1e-6, bond=BOND, **changes):
    return ps.price(replace(bond, **changes), model, tol=tol).value


def test_two_factors_against_quadrature():
    model = ps.IntensityModel(RATE, ps.Vasicek(0.01, 0.2, 0.015, 0.009), rho=0.5)
    truth = callable_bond(0.05, 0.2, 0.065, math.sqrt(0.012**2 + 0.009**2 + 0.012 * 0.009), 6, 0.06, 2)
    assert value(model, 1e-7, calls=[ps.Call(k / 2, 1) for k in range(4, 12)]) == pytest.approx(truth, abs=1e-7)


@pytest.mark.parametrize("model", [ONE, TWO, FIRM, FIRM_AND_RATE])
@pytest.mark.parametrize("recovery", [None, ps.Treasury(0.4), ps.FaceValue(0.4)])
def test_each_right_is_worth_something_to_its_owner(model, recovery):
    bond = replace(BOND, recovery=recovery)
    dates = [2, 3, 4]
    values = [
        value(model, 1e-5, bond, calls=[ps.Call(2, 1, until=4)]),
        value(model, 1e-5, bond, calls=[ps.Call(t, 1) for t in dates]),
        value(model, 1e-5, bond, calls=[ps.Call(t, 1, notice=0.5) for t in dates]),
        value(model, 1e-5, bond),
        value(model, 1e-5, bond, puts=[ps.Put(t, 0.97) for t in dates]),
        value(model, 1e-4, bond, puts=[ps.Put(2, 0.97, until=4)]),
    ]
    assert np.all(np.diff(values) > 2e-5)


@pytest.mark.parametrize(
    "option", [ps.Call(2.99, 5), ps.Call(3.01, 5, notice=0.1), ps.Call(1, 5, until=6), ps.Call(-1, 0.5)]
)
@pytest.mark.parametrize("model", [TWO, FIRM])
def test_a_call_that_is_never_used_changes_nothing(model, option):
    bond = replace(BOND, recovery=ps.Treasury(0.4))
    assert value(model, bond=bond, calls=[option]) == pytest.approx(value(model, bond=bond), abs=2e-6)


@pytest.mark.parametrize("time", [2.99, 3, 3.01])
@pytest.mark.parametrize("notice", [0, 0.25])
def test_a_call_that_is_always_used_pays_coupons_and_accrued_interest(time, notice):
    coupons = sum(0.03 * exact.price(ps.Bond(k / 2), ONE) for k in range(1, int(2 * time) + 1))
    truth = coupons + (0.3 + 0.06 * (time % 0.5)) * exact.price(ps.Bond(time), ONE)
    assert value(ONE, 1e-8, calls=[ps.Call(time, 0.3, notice=notice)]) == pytest.approx(truth, abs=1e-8)


def test_the_price_is_continuous_as_a_call_crosses_a_coupon_date():
    values = [value(TWO, calls=[ps.Call(3 + days / 365, 1)]) for days in (-2, -1, -1e-3, 0, 1e-3, 1, 2)]
    assert np.ptp(values) < 3e-5


def test_a_period_is_the_limit_of_dates():
    coarse, fine = (value(ONE, 1e-7, calls=[ps.Call(t, 1) for t in np.linspace(2, 4, n + 1)]) for n in (64, 128))
    period = ps.price(replace(BOND, calls=[ps.Call(2, 1, until=4)]), ONE)
    assert period.value == pytest.approx(2 * fine - coarse, abs=3e-6)


def test_a_period_with_notice_lies_between_its_neighbours():
    plain, noticed = (value(ONE, 1e-5, calls=[ps.Call(2, 1, until=4, notice=n)]) for n in (0, 30 / 365))
    weekly = value(ONE, 1e-6, calls=[ps.Call(t, 1, notice=30 / 365) for t in np.linspace(2, 4, 105)])
    assert plain < noticed < weekly + 1e-5
    assert noticed == pytest.approx(weekly, abs=3e-5)


def test_a_holder_who_can_always_put_never_meets_a_foreseen_default():
    puttable = replace(BOND, coupon=0, puts=[ps.Put(0, 0.3, until=6)])  # used only at the barrier
    truth = exact.price(ps.Bond(6, recovery=ps.FaceValue(0.3)), FIRM)
    assert ps.price(puttable, FIRM, tol=1e-8).value == pytest.approx(truth, abs=1e-8)


def test_a_jump_gives_no_time_to_put():
    jumps = ps.ExponentialJumps(down_rate=0.5, down_mean=0.2)
    model = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=jumps), 55, 0)
    _, by_jump = causes = exact.exponential_jumps(math.log(100 / 55), 0.5 * 0.2 / 1.2 - 0.02, 0.2, jumps, 3)
    truth = causes.survival + 0.05 * (1 - causes.survival - by_jump)
    assert ps.price(ps.Bond(3, puts=[ps.Put(0, 0.05, until=3)]), model).value == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_error_of_a_period_holds_against_a_much_finer_grid(seed):
    maturity, start, price, coupon = np.random.default_rng(seed).uniform([2, -1, 1, 0.04], [6, 1, 1.04, 0.08])
    rights = (
        {"calls": [ps.Call(start, price, until=maturity)]} if seed % 3 else {"puts": [ps.Put(start, 0.97, until=2)]}
    )
    bond, model = ps.Bond(maturity, coupon=coupon, recovery=ps.FaceValue(0.4), **rights), [ONE, FIRM][seed % 2]
    fine = ps.price(bond, model, nodes=6000, steps=6000).value
    for tol in (1e-3, 1e-4, 1e-5):
        result = ps.price(bond, model, tol=tol)
        assert abs(result.value - fine) <= result.error + 2e-7


def test_step_down_prices():
    stepped = [ps.Call(2, 1.02, until=3), ps.Call(3, 1.01, until=4), ps.Call(4, 1, until=6)]
    low, high = (value(ONE, 1e-5, calls=[ps.Call(2, price, until=6)]) for price in (1, 1.02))
    assert low + 1e-4 < value(ONE, 1e-5, calls=stepped) < high - 1e-4


def test_the_spread_of_a_continuously_callable_bond_moves_smoothly_by_day():
    def spread(day):
        call = ps.Call("2020-01-01", 100, until="2029-06-15")
        bond = ps.Bond.from_dates(day, "2029-06-15", 0.05, face=100, day_count="ACT/ACT", calls=[call])
        return 1e4 * ps.oas(bond, ONE, 95, tol=1e-5)

    spreads = [spread(dt.date(2024, 6, 11) + dt.timedelta(k)) for k in range(8)]
    assert abs(np.diff(spreads, 2)).max() < 0.1


def test_the_boundary_is_where_the_bond_is_worth_its_call_price():
    (boundary,) = ps.price(replace(BOND, calls=[ps.Call(2, 1)]), ONE).exercise
    then = ps.IntensityModel(replace(RATE, x0=boundary.points[0, 0]), 0.01)
    assert (boundary.time, boundary.kind) == (2, "call")
    assert exact.price(ps.Bond(4, coupon=0.06), then) == pytest.approx(1, abs=1e-4)


def test_the_boundary_in_two_dimensions_slopes_down():
    result = ps.price(replace(BOND, calls=[ps.Call(2, 1, until=4)]), TWO, tol=1e-4)
    assert {2, 4} <= {round(boundary.time, 9) for boundary in result.exercise}
    assert np.corrcoef(result.exercise[-1].points.T)[0, 1] < -0.9


@pytest.mark.parametrize(
    ("bond", "model", "points"),
    [
        (replace(BOND, calls=[ps.Call(0.1, 1)]), ONE, np.linspace(0.02, 0.06, 80)),
        (ps.Bond(0.1), FIRM, np.linspace(0.01, 0.3, 80)),
    ],
)
@pytest.mark.parametrize("scheme", ["crank-nicolson", "tr-bdf2"])
def test_gamma_does_not_oscillate(bond, model, points, scheme):
    solution = ps.price(bond, model, nodes=401, steps=max(int(80 * bond.maturity), 20), scheme=scheme).solution
    gamma = solution.derivative(points, order=2)
    changes = np.diff(gamma)
    turns = np.count_nonzero(np.diff(np.sign(changes[abs(changes) > 1e-4 * abs(gamma).max()])))
    assert turns <= 2


@pytest.mark.parametrize("rho", [1e-9, -0.3])
def test_a_period_is_stable_beside_the_zero_of_a_correlated_square_root_factor(rho):
    model = ps.IntensityModel(ps.Vasicek(0.054, 0.1, 0.045, 0.01), ps.CIR(0.015, 0.3, 0.03, 0.1))
    bond = ps.Bond(8, coupon=0.075, recovery=ps.MarketValue(0.4), calls=[ps.Call(3, 1, until=8)])
    independent = value(model, 1e-5, bond)  # on another axis
    assert value(replace(model, rho=rho), 1e-5, bond) == pytest.approx(independent, abs=2e-5 + 0.01 * abs(rho))


def test_the_boundary_of_a_period_does_not_zigzag_where_it_moves_quickly():
    calls = [ps.Call(2, 1.03, until=3), ps.Call(3, 1, until=6)]
    bond = ps.Bond(6, coupon=0.08, recovery=ps.MarketValue(0.4), calls=calls)
    found = {round(boundary.time, 9): boundary.points for boundary in ps.price(bond, TWO, tol=1e-4).exercise}
    for t in (2, 3):  # where one period takes over from another, the boundary is the later one's
        rates, intensities = found[t].T
        near = intensities < 0.06
        assert near.sum() > 20
        assert np.abs(np.polyval(np.polyfit(intensities[near], rates[near], 2), intensities) - rates)[near].max() < 1e-3


def test_the_boundary_of_a_period_is_no_staircase():
    bond = ps.Bond(6, coupon=0.06, frequency=1, calls=[ps.Call(2, 1, until=6)])
    boundaries = [b for b in ps.price(bond, TWO).exercise if 2.2 < b.time < 2.9]
    assert boundaries
    for boundary in boundaries:
        rates, intensities = boundary.points[np.argsort(boundary.points[:, 1])].T
        inside = (intensities > 0.005) & (intensities < 0.05)
        smooth = np.polynomial.Polynomial.fit(intensities[inside], rates[inside], 3)
        assert abs(smooth(intensities[inside]) - rates[inside]).max() < 2e-4


def test_gamma_is_nothing_where_the_bond_is_called():
    solution = ps.price(replace(BOND, calls=[ps.Call(0, 1.02, until=6)]), ONE).solution
    rates = np.linspace(0.0, 0.05, 500)
    called = solution(rates) > 1.02 - 1e-9
    assert 50 < called.sum() < 450
    assert abs(solution.derivative(rates[called][:-5], order=2)).max() < 1
    assert solution.derivative(rates, order=2).max() < 1


@pytest.mark.parametrize("gap", [1e-9, 2e-9, 5e-9, 1e-7, 1e-6, -1e-8, -1e-6])
def test_dates_that_differ_by_rounding_are_as_good_as_one(gap):
    def calls(e):
        return [ps.Call(2 + e, 1, until=4 + e, notice=0.5), ps.Call(2 + e, 1, until=4 + e, make_whole=0.01),
                ps.Call(2, 1, until=4, notice=abs(e)), ps.Call(2, 1, until=2 + abs(e))]  # fmt: skip

    bond = replace(BOND, recovery=ps.Treasury(0.4))
    for exactly, nearly in zip(calls(0), calls(gap), strict=True):
        assert value(ONE, bond=bond, calls=[nearly]) == pytest.approx(value(ONE, bond=bond, calls=[exactly]), abs=2e-6)


def test_a_value_that_rests_on_the_kink_of_a_make_whole_price():
    bond = ps.Bond(3.0703, coupon=0.05977, recovery=ps.MarketValue(0.4674))
    bond = replace(bond, calls=[ps.Call(0, 1, until=2.8203, make_whole=0.00285)])
    model = ps.IntensityModel(ps.Vasicek(0.061957, 0.0356, 0.039, 0.0174), 0.001466)
    found = ps.price(bond, model, tol=1e-5)
    assert abs(found.value - ps.price(bond, model, nodes=20_001, steps=1000).value) <= found.error


def test_with_no_random_factor_the_best_moment_to_call_is_found():
    model = ps.IntensityModel(ps.DiscountCurve([1, 3], [0.06, 0.02]), ps.HazardCurve([2, 4], [0.05, 0.01]))
    bond = ps.Bond(5, coupon=0.06, recovery=ps.Treasury(0.4), repayments=[(2.25, 0.3)])
    bond = replace(bond, calls=[ps.Call(0, 1, until=5, make_whole=0.03)])
    assert ps.price(bond, model).value == pytest.approx(ps.price(bond, model, nodes=5, steps=200_003).value, abs=1e-6)


def test_the_stated_error_includes_that_of_the_solves_over_a_notice():
    """The value is from `validation.references.periods`, and good to 4e-10. One step for each notice is 2.5e-8 out."""
    rate = ps.Vasicek(0.013201778688112538, 0.40934281484502055, 0.020778697211480138, 0.006915446716032825)
    calls, recovery = [ps.Call(0, 1, until=7, notice=30 / 365)], ps.MarketValue(0.025554394610830877)
    bond = ps.Bond(7, coupon=0.02780919946594017, recovery=recovery, calls=calls)
    found = ps.price(bond, ps.IntensityModel(rate, 0.00895644633966857), tol=1e-8)
    assert abs(found.value - 0.9955428575515) <= found.error <= 1e-8


def test_errors_of_time_and_space_that_cancel_are_not_taken_for_convergence():
    """The value is from `validation.references.periods`, and good to 6e-8. Five levels all give about 1.2e-6 less."""
    kappa, coupon, start = 0.5012088837636326, 0.07748623462379989, 2.197981524902103
    rate = ps.Vasicek(0.025384928685543012, kappa, 0.024446846240479908, 0.005088642428021869)
    intensity = ps.Vasicek(0.04377948826522741, kappa, 0.057939687248261165, 0.00779608220699027)
    edges = [start, start + 1, start + 2, 10]
    calls = [ps.Call(edges[k], 1 + coupon * (2 - k) / 4, until=edges[k + 1]) for k in range(3)]
    bond = ps.Bond(10, coupon=coupon, recovery=ps.MarketValue(0.3883110434897877), calls=calls)
    found = ps.price(bond, ps.IntensityModel(rate, intensity, rho=-0.7273284448123744))
    assert abs(found.value - 1.07403093) <= found.error <= 1e-6


def test_a_step_down_in_the_call_price_adds_little_to_the_error_of_time():
    """Damped steps there would make it 2e-5."""
    model = ps.IntensityModel(RATE, ps.CIR(0.04, 0.4, 0.045, 0.1), rho=-0.3)
    calls = [ps.Call(2, 1.04, until=3), ps.Call(3, 1, until=6)]
    bond = ps.Bond(6, coupon=0.075, recovery=ps.FaceValue(0.4), calls=calls)
    few, many = (ps.price(bond, model, nodes=61, steps=steps).value for steps in (48, 1200))
    assert few == pytest.approx(many, abs=5e-6)


@pytest.mark.parametrize(
    ("kind", "start", "price", "ends"),
    [
        ("Call", 3, 1, [5]),
        ("Call", 3, 1.02, [5]),
        ("Call", 3, 1.03, [3, 5]),
        ("Call", 3.5, 1, [3, 5]),
        ("Put", 3, 1, [3, 5]),
        ("Put", 3, 1.03, [5]),
    ],
)
def test_a_period_ends_in_a_kink_unless_a_better_one_follows_at_once(kind, start, price, ends):
    option = getattr(ps, kind)
    bond = replace(BOND, **{f"{kind.lower()}s": [option(2, 1.02, until=3), option(start, price, until=5)]})
    (right,) = terms_of(bond).rights
    assert right.last_chances.tolist() == ends


def test_the_stated_error_includes_that_of_the_steps_over_a_short_stretch():
    """The value is from `validation.references.periods`, and good to 3e-8. Two steps for each 30 days are 3e-6 out."""
    rate = ps.Vasicek(0.06579534501292796, 0.7858268055140177, 0.043107766300061544, 0.0041700937111701425)
    coupon, edges = 0.08768921267888609, [2.5, 3.5, 4.5, 5]
    calls = [ps.Call(edges[k], 1 + coupon * (2 - k) / 4, until=edges[k + 1], notice=30 / 365) for k in range(3)]
    bond = ps.Bond(5, coupon=coupon, recovery=ps.FaceValue(0.05809607523785661), calls=calls)
    found = ps.price(bond, ps.IntensityModel(rate, 0.01952129213303344), tol=1e-5)
    assert abs(found.value - 1.06763102) <= found.error <= 1e-5
