"""The accuracy report's checks, with a smaller sweep on seeds of its own."""

import pytest

from validation import closed_forms, orders, published, sweep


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
    assert sweep.passed(outcomes)
    assert sum(outcome.refused for outcome in outcomes) <= 4
