"""How a derivative passes through the fit to some quotes.

The intensity's shifts s are fixed by Q(s, θ) = q. By the implicit function theorem dV/dq = w, where Q_sᵀ w = V_s, and
dV/dθ = V_θ − wᵀ Q_θ. So w is the hedge of the contract with the quotes, and one more adjoint solve, of that whole
hedge, gives all that is needed, however many quotes there are. The hedge is smooth and has dates of its own, so it is
refined on a mesh of its own.
"""

from dataclasses import replace

import numpy as np

from pdesolve.contracts.amounts import Amount, Known, on_dates
from pdesolve.contracts.cds import CDS
from pdesolve.contracts.recovery import FaceValue
from pdesolve.contracts.terms import AtDefault, Contract, Terms, terms_of
from pdesolve.contracts.worth import Worth, worth
from pdesolve.derivatives.gradients import Gradients
from pdesolve.derivatives.inputs import Inputs
from pdesolve.derivatives.moves import Move
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import FIRST_LEVEL, Estimate, refine
from pdesolve.refinement.roots import predicted
from pdesolve.valuation.pricer import Pricer

_MOST_ROUNDS = 6
_COARSE_ERROR = 0.03
"""The rough relative error of the quotes' derivatives on the first mesh. Each round shrinks what is unhedged by it."""
_UNHEDGED_SHARE = 0.03
"""Of the hedge's tolerance, what may be left unhedged on each mesh."""
_STEP = 1e-4
"""Of a swap's spread or its recovery. Its terms are linear in both."""


class Hedging:
    """From a contract's own derivatives, in the inputs and the shifts, to those in the inputs and the quotes."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._count = inputs, inputs.count
        self._terms = [quote.terms for quote in inputs.quotes]
        self._wider, self._safer = (
            [_moved(q.contract, name) for q in inputs.quotes] for name in ("spread", "recovery")
        )
        self._is_swap = np.array([wider is not None for wider in self._wider])
        self._pricer = Pricer.of_worth(_basket(self._terms, np.ones(len(self._terms)))[0], inputs.model, inputs.tol)
        self._plan, self._moves = self._pricer.plan, inputs.moves(self._pricer)
        self._first = self._plan.mesh.refined(FIRST_LEVEL)
        gradients, rows = Gradients(self._plan.on(self._first), self._moves), []
        for terms, *others in zip(self._terms, self._wider, self._safer, strict=True):
            moves = (
                _to(worth(other), step) if other else Move()
                for other, step in zip(others, (_STEP, -_STEP), strict=True)
            )
            *row, by_spread, by_recovery = gradients.of(self._pricer.valuing(worth(terms)), *moves)[1]
            rows.append(np.append(inputs.in_order(np.array(row), by_recovery), by_spread))
        self._each = np.array(rows)
        """A row for each quote on the first mesh: its derivatives in the inputs, the shifts and its own spread."""

    def roughly(self, own: Array) -> Array:
        """The result by the first mesh. It is linear in `own`, and shows how the errors of that will count."""
        hedge = self._hedge(own)
        by_quotes = np.where(self._is_swap, -hedge * self._each[:, -1], hedge)
        return np.concatenate([own[: self._count] - hedge @ self._each[:, : self._count], by_quotes])

    def refined(self, rough: Array, tol: Array, budget: float) -> Estimate:
        """The result, from what `roughly` gave."""
        own = np.linalg.solve(np.array([self.roughly(unit) for unit in np.eye(len(rough))]).T, rough)
        hedges = {self._first.timeline.steps: self._hedge(own)}

        def compute(mesh: Mesh) -> Array:
            if mesh == self._first:
                return rough
            gradients, steps = Gradients(self._plan.on(mesh), self._moves), mesh.timeline.steps
            for _ in range(_MOST_ROUNDS):
                hedge = predicted(hedges, steps)
                found, by_spreads = self._of(hedge, gradients)
                more = self._hedge(own - found)
                hedges[steps] = hedge + more
                if _COARSE_ERROR * (np.abs(more) @ np.abs(self._each)).max() <= _UNHEDGED_SHARE * tol.min():
                    break
            hedged = np.concatenate([np.zeros(self._count), np.where(self._is_swap, -by_spreads, hedge)])
            return np.asarray(hedged + self.roughly(own - found))

        return refine(compute, self._plan.mesh.dearer(self._inputs.cost(self._pricer)), tol, budget)

    def _hedge(self, derivatives: Array) -> Array:
        """So much of each quote has those derivatives in the shifts, on the first mesh."""
        return np.asarray(np.linalg.solve(self._each[:, self._count : -1].T, derivatives[self._count :]))

    def _of(self, hedge: Array, gradients: Gradients) -> tuple[Array, Array]:
        """The derivatives of a hedge in the inputs and the shifts, and in each swap's spread."""
        value, parts = _basket(self._terms, hedge)

        def with_others(others: dict[int, Terms | None], step: float) -> Move:
            changed = {k: _weighted(terms, hedge[k]) for k, terms in others.items() if terms}
            return _to(_basket(self._terms, hedge, parts | changed)[0], step) if changed else Move()

        moves = [with_others(dict(enumerate(self._safer)), -_STEP)]
        moves += [with_others({k: wider}, _STEP) for k, wider in enumerate(self._wider)]
        derivatives = gradients.of(self._pricer.valuing(value), *moves)[1]
        return self._inputs.in_order(derivatives, derivatives[-len(moves)]), derivatives[1 - len(moves) :]


def _moved(contract: Contract, name: str) -> Terms | None:
    """The terms of a swap at a higher spread, or at a lower recovery. That may be below 0, so it skips the checks."""
    if not isinstance(contract, CDS):
        return None
    moved = replace(contract)
    checks.store(moved, **{name: getattr(contract, name) + (_STEP if name == "spread" else -_STEP)})
    return terms_of(moved)


def _to(value: Worth, step: float) -> Move:
    return Move([value], [1 / step])


def _weighted(terms: Terms, weight: float) -> Terms:
    """So much of a straight contract, with nothing paid at a default after its own maturity."""
    items = []
    for item in terms.items:
        amount = item.amount
        assert isinstance(amount, Known)
        slopes = None if amount.slopes is None else weight * amount.slopes
        scaled: Amount = Known(amount.starts, weight * amount.levels, slopes)
        items.append(item.of(scaled * on_dates([0, terms.maturity], [1, 0]) if isinstance(item, AtDefault) else scaled))
    return replace(terms, items=tuple(items))


def _basket(
    contracts: list[Terms], weights: Array, parts: dict[int, Terms] | None = None
) -> tuple[Worth, dict[int, Terms]]:
    """The value of so much of each contract, and those parts. All that recover face or nothing take one solve."""
    parts = parts or {
        k: _weighted(terms, weight) for k, (terms, weight) in enumerate(zip(contracts, weights, strict=True))
    }
    plain = [part for part in parts.values() if part.recovery is None or isinstance(part.recovery, FaceValue)]
    others = [worth(part).total for part in parts.values() if part not in plain]
    items, today = (
        tuple(item for part in plain for item in part.items),
        next((t.today for t in contracts if t.today), None),
    )
    joint = worth(Terms(max(terms.maturity for terms in contracts), items, today=today))
    return Worth(joint.at_risk, (*joint.safe, *others)), parts
