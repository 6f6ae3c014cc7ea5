"""A quick sample of the generated combinations, and that the generator can tell a fault."""

from dataclasses import replace

import pytest

import pdesolve as ps
from validation.combinations import cases, rights, running
from validation.combinations.rows import FEATURES, SWITCHED_ON, Dice
from validation.combinations.running import FAILED, HELD, REFUSED
from validation.records import built, source

SAMPLE = [*((seed, ()) for seed in range(18)), *((2, (name,)) for name in FEATURES)]
MOST_REFUSED = 0.1


def test_the_invariants_hold_on_a_sample():
    found = [finding for case in SAMPLE for finding in running.findings(*case)]
    assert [finding.line for finding in found if finding.verdict == FAILED] == []
    held = {finding.invariant for finding in found if finding.verdict == HELD}
    assert held | {running.name_of(rights.regular_dates_are_their_list)} == set(
        map(running.name_of, running.INVARIANTS)
    )
    assert sum(finding.verdict == REFUSED for finding in found) <= MOST_REFUSED * len(found)


def test_a_seed_always_gives_the_same_case():
    for seed in range(200):
        assert cases.drawn(Dice(seed, FEATURES)) == cases.drawn(Dice(seed, FEATURES))


def test_the_printed_contract_is_the_one_that_was_priced():
    for seed in range(200):
        contract = cases.drawn(Dice(seed, SWITCHED_ON)).contract
        assert eval(source(contract), {"ps": ps}) == built(contract)


def findings_under(monkeypatch, price):
    """Those of the first case that has a call, for the invariant of calls."""
    monkeypatch.setattr(running, "INVARIANTS", running.INVARIANTS[:1])
    monkeypatch.setattr(ps, "price", price)
    return running.findings(next(s for s in range(200) if cases.drawn(Dice(s, ())).rights("calls")), ())


def test_a_wrong_price_is_a_failure_that_can_be_pasted(monkeypatch, capsys):
    plain = ps.price(ps.Bond(1), ps.IntensityModel(0.04, 0.02))

    def raised_by_calls(contract, model, **limits):
        return replace(plain, value=len(getattr(contract, "bond", contract).calls))

    first, *_ = findings_under(monkeypatch, raised_by_calls)
    assert first.verdict == FAILED
    monkeypatch.undo()
    exec(first.line, {"ps": ps})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("error", "verdict"),
    [(ps.ToleranceError("Out of reach.", None), REFUSED), (ps.InputError("No."), FAILED), (IndexError(), FAILED)],
)
def test_only_a_refusal_of_the_tolerance_is_no_failure(monkeypatch, error, verdict):
    def price(*_, **__):
        raise error

    assert [finding.verdict for finding in findings_under(monkeypatch, price)] == [verdict]
