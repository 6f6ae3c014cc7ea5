"""The Hull-White callable beside FinancePy's tree."""

import math

from validation.bench import jobs
from validation.bench.environments import FINANCEPY_VERSION, financepy_python
from validation.bench.rows import PEER_HEAD, Timed, peer_row
from validation.bench.worker import Call, worker
from validation.quadrature import callable_bond
from validation.timing import one_core, race

HEAD = PEER_HEAD
_RACES = (("1e-4", 400, 1), ("1e-5", 3200, 100))  # the accuracy, the tree's steps for it, and the least lead


def exact_callable():
    """The value of `jobs.hull_white_callable`, by quadrature."""
    return callable_bond(0.05, 0.1, 0.05, 0.012, 10, 0.055, 3, discount=lambda t: math.exp(-0.05 * t))


def rows():
    exact, python = exact_callable(), financepy_python()
    with one_core(), worker(jobs.__name__) as us, worker("validation.bench.financepy_tree", python=python) as them:
        for tol, steps, lead in _RACES:
            calls = (
                Call(us, "hull_white_callable", float(tol)),
                Call(them, "callable_bond", 0.05, 0.1, 0.012, 10, 0.055, 3, steps),
            )
            ours, theirs = (Timed(t, abs(call.value - exact)) for t, call in zip(race(*calls), calls, strict=True))
            if max(ours.error, theirs.error) > float(tol):
                raise ArithmeticError(f"Both sides must be within {tol}: ours is {ours}, and FinancePy's {theirs}.")
            peer = f"FinancePy {FINANCEPY_VERSION}, {steps:,} steps"
            yield peer_row(f"Hull-White callable to {tol}", ours, peer, theirs, least=lead)
