"""The accuracy report's checks, with a smaller sweep on seeds of its own."""

import math

import pytest

from validation import closed_forms, families, gates, orders, published, sweep
from validation.families.case import Draw
from validation.records import (
    CIR,
    Bond,
    Call,
    Diffusion,
    FirstPassageModel,
    Floating,
    IntensityModel,
    MarkovChain,
    Vasicek,
)
from validation.references import affine, barriers, chains, factors, floaters, gaussian, perpetuals, resets
from validation.references.barriers import Stepped
from validation.references.stopping import LongPut

GOOD = sweep.Outcome(0, "good", 1e-5, 1e-5, 0, 0, stated=1e-6, true=1e-7, overstatement=10, must_answer=True)
OUTSIDE, REFUSED, WIDE = GOOD._replace(true=2e-6), GOOD._replace(refused=True), GOOD._replace(overstatement=30)


@pytest.mark.parametrize("source", [*closed_forms.SOURCES, *published.SOURCES])
def test_independent_figures_are_met(source):
    checks = source()
    assert checks
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize(("scheme", "variables", "rho"), orders.subjects())
def test_each_scheme_has_its_declared_order(scheme, variables, rho):
    declared, time, space = orders.observed(scheme, variables, rho)
    assert time == pytest.approx(declared, abs=0.15)
    assert space == pytest.approx(2, abs=0.15)


def test_damping_restores_the_order_at_a_barrier():
    *_, (_, _, _, coarse), (_, _, plain, fine) = orders.at_a_barrier()
    assert coarse / fine == pytest.approx(4, rel=0.1)
    assert plain > 1000 * fine


def test_the_stated_error_is_true():
    outcomes = [sweep.outcome(seed) for seed in range(10_000, 10_140)]
    assert sweep.misses(outcomes) == []
    assert sum(outcome.refused for outcome in outcomes) <= 4


@pytest.mark.parametrize(
    ("fault", "cases", "most"),
    [
        (GOOD._replace(true=2e-5, stated=3e-5), 1000, 0),
        (REFUSED._replace(true=2e-6), 1000, 0),
        (GOOD._replace(crash="IndexError"), 1000, 0),
        (OUTSIDE, 10, 1),
        (OUTSIDE, 199, 1),
        (OUTSIDE, 300, 3),
        (REFUSED, 10, 1),
        (REFUSED, 200, 6),
        (WIDE, 10, 9),
        (WIDE, 101, 50),
    ],
)
def test_a_gate_allows_so_many_faults_and_no_more(fault, cases, most):
    assert gates.missed([fault] * most + [GOOD] * (cases - most)) == []
    assert len(gates.missed([fault] * (most + 1) + [GOOD] * (cases - most - 1))) == 1


def test_good_families_do_not_hide_a_bad_one():
    bad = [outcome._replace(family="bad") for outcome in [OUTSIDE] * 5 + [GOOD] * 145]
    assert sweep.misses([GOOD] * 5000 + bad) == ["bad: 5 of 150 are outside the stated error, where 1 may"]


def test_every_family_draws_loose_tolerances():
    for family in families.FAMILIES:
        assert max(family.draw(Draw(seed)).tol for seed in range(40)) == 1e-3, family.name


def normal(z):
    return math.erfc(-z / math.sqrt(2)) / 2


def black_cox(z, mu, sigma, t):
    deviation = sigma * math.sqrt(t)
    return normal((z + mu * t) / deviation) - math.exp(-2 * mu * z / sigma**2) * normal((mu * t - z) / deviation)


def assert_holds(reference, expected, most=1e-10):
    assert abs(reference.value - expected) <= reference.accuracy <= most


def test_a_step_that_changes_nothing_or_has_no_width_is_black_cox():
    expected = black_cox(math.log(100 / 60), 0.04 - 0.25**2 / 2, 0.25, 3)
    for level, growth, sigma in [(65, 0.04, 0.25), (60, -0.3, 0.6)]:
        firm = Diffusion(100, Stepped(level, growth, 0.04), Stepped(level, sigma, 0.25))
        assert_holds(barriers.survival_across_a_step(FirstPassageModel(firm, 60, 0.04), 3), expected)


def test_independent_firms_survive_as_a_product():
    assert_holds(barriers.survival_in_a_corner(0.7, 2, 0, 3), black_cox(0.7, 0, 1, 3) * black_cox(2, 0, 1, 3))


def test_riccati_equations_give_the_closed_forms():
    vasicek, cir = Vasicek(0.03, 0.2, 0.05, 0.01), CIR(0.01, 0.3, 0.03, 0.4)
    (found,) = affine.discounts([vasicek, cir], [1, 0.6], 7, 1e-13)
    assert found == pytest.approx(gaussian.zero(vasicek, 0.03, 7) * affine.cir_discount(cir, 0.6, 7), abs=1e-12)


def test_the_perpetual_put_meets_its_payoff_smoothly():
    put, gap = LongPut(0.06, 0.04, 0.3, math.inf), 1e-5
    assert 0 < put.reference(put.boundary + gap).value - (1 - put.boundary - gap) < 10 * gap**2


def test_a_variance_that_stands_still_gives_black_cox_and_black_scholes():
    still = CIR(0.09, 1, 0.09, 1e-3)
    assert factors.heston_survival(0.5, still, 4).value == pytest.approx(black_cox(0.5, -0.045, 0.3, 4), abs=1e-5)
    call = factors.heston_call(1, still, 0, gaussian.as_vasicek(0), 4)
    assert call.value == pytest.approx(2 * normal(0.3) - 1, abs=1e-5)


def test_collocation_gives_black_cox_under_a_constant_intensity():
    found = factors.collocated_survival(0.4, 0.03, [0.2], 5, intensity=lambda x: 0.02 + 0 * x)
    assert_holds(found, math.exp(-0.1) * black_cox(0.4, 0.01, 0.2, 5), 1e-9)


def test_the_square_of_a_factor_that_reverts_to_zero_is_cir():
    (found,) = affine.quadratic_discounts(Vasicek(0.2, 0.3, 0, 0.1), 1, 0, 6, 1e-13)
    assert found == pytest.approx(affine.cir_discount(CIR(0.04, 0.6, 0.01 / 0.6, 0.2), 1, 6), abs=1e-12)


def test_ratings_with_one_rate_of_default_are_a_constant_intensity():
    chain = MarkovChain("A", ["A", "B", "D"], [[-0.32, 0.3, 0.02], [0.1, -0.12, 0.02], [0, 0, 0]], "D")
    bond, rate, clock = Bond(6, 0.07, calls=[Call(2, 1)]), Vasicek(0.04, 0.2, 0.05, 0.01), CIR(1, 0.5, 1.2, 0.4)
    assert_holds(chains.survival(chain, 5), math.exp(-0.1))
    assert_holds(chains.survival_on_a_clock(chain, clock, 5), affine.cir_discount(clock, 0.02, 5))
    assert_holds(chains.callable_bond(bond, chain, rate), floaters.bond_value(bond, IntensityModel(rate, 0.02)).value)


def test_contagion_from_a_name_with_a_steady_intensity_is_a_chain():
    chain = MarkovChain("alive", ["alive", "gone", "D"], [[-0.06, 0.05, 0.01], [0, -0.2, 0.2], [0, 0, 0]], "D")
    found = chains.survival_under_contagion(CIR(0.05, 1, 0.05, 1e-6), 0.01, 0.2, 8)
    assert found.value == pytest.approx(chains.survival(chain, 8).value, abs=1e-10)


def test_a_perpetual_that_is_never_called_is_its_sum_of_zeros():
    bond = Bond(math.inf, 0.08, 1, calls=[Call(5, 15, until=math.inf, every=1)])
    model = IntensityModel(Vasicek(0.04, 0.3, 0.06, 0.01), 0.03)
    assert_holds(perpetuals.called_yearly(bond, model), perpetuals.sum_of_zeros(bond, model).value, 1e-8)


def test_lelands_equity_and_debt_share_the_firm():
    firm = perpetuals.Leland(0.05, 0.03, 0.25, 0.03)
    debt = firm.debt(firm.cost, firm.chosen_barrier, firm.chosen_barrier)
    assert_holds(firm.equity(), 1 - debt.value)


def test_a_reset_at_its_own_tenor_is_worth_par():
    bond = Bond(10, Floating(0, tenor=5, reset=5))
    assert_holds(resets.bond_value(bond, IntensityModel(Vasicek(0.04, 0.2, 0.05, 0.01), 0)), 1)


def test_a_reset_with_its_floor_at_its_cap_is_a_fixed_coupon():
    model, calls = IntensityModel(Vasicek(0.04, 0.2, 0.05, 0.01), 0.02), [Call(3, 1)]
    pinned = [(1, 0.07), (7, Floating(0, floor=0.07, cap=0.07, tenor=3, reset=3))]
    expected = floaters.bond_value(Bond(7, 0.07, calls=calls), model)
    assert_holds(resets.bond_value(Bond(7, pinned, calls=calls), model), expected.value)
