"""`risk`, `outcomes` and a job file must agree with `price` and `survival`."""

import tempfile
from pathlib import Path

import pdesolve as ps
from validation.combinations.asking import BUDGET, AtMost, Equal, Number
from validation.records import built

MEASURED = 0.25
"""The share of the cases that get each of the first two checks, which cost several prices."""
OUTCOMES_TOL = 3e-3
WAYS = ("called", "put", "converted", "defaulted", "matured")


def risk_agrees_with_price(d, case, ask):
    if d.chance(MEASURED):
        found = ask("risk", case.contract, case.model, tol=case.tol, budget=BUDGET)
        yield Equal(Number.of(found), ask.price(case.contract))


def outcomes_agree_with_survival(d, case, ask):
    """A right can only forestall a default."""
    if not d.chance(MEASURED) or case.timetable.perpetual:
        return
    found = ask("outcomes", case.contract, case.model, tol=OUTCOMES_TOL, budget=BUDGET)
    ways = {way: Number(getattr(found, way), found.error) for way in WAYS}
    yield Equal(sum(ways.values(), Number(0)), Number(1))
    yield from (AtMost(Number(0), probability) for probability in ways.values())
    if not case.timetable.dated:  # else the end may wait for a business day
        alive = ps.survival(built(case.model), [case.timetable.maturity], tol=OUTCOMES_TOL, budget=BUDGET)
        relation = AtMost if case.each_right() or case.converts else Equal
        yield relation(ways["defaulted"], Number(1 - alive.probability[0], alive.error[0]))


def a_job_file_gives_the_same_price(d, case, ask):
    here = ask.price(case.contract)
    with tempfile.TemporaryDirectory() as folder:
        ps.save_job(path := Path(folder) / "job.json", built(case.model), contract=built(case.contract))
        job = ps.load_job(path)
    yield Equal(Number(ps.price(job.contract, job.model, tol=case.tol, budget=BUDGET).value), Number(here.value))


INVARIANTS = [risk_agrees_with_price, outcomes_agree_with_survival, a_job_file_gives_the_same_price]
