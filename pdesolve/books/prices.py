"""`price_book`: many contracts at once."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, overload

from pdesolve.analysis.pricing import Price, on_demand, priced
from pdesolve.contracts.terms import Contract, Terms, terms_of
from pdesolve.forward.ledger import Ledger
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.model import Model, checked_model, dynamics_of
from pdesolve.refinement.refine import BUDGET, checked_limits
from pdesolve.valuation.meaning import check_meaning, is_straight
from pdesolve.valuation.pricer import Pricer
from pdesolve.workers import executors
from pdesolve.workers.batches import Refusal

_Outcome = tuple[Array, Array, str]
"""Values, errors, and why the tolerance was missed, if it was."""


@overload
def price_book(
    contracts: Iterable[Contract],
    models: Model | Iterable[Model],
    *,
    tol: float = ...,
    executor: object = ...,
    budget: float = ...,
    return_exceptions: Literal[False] = ...,
) -> list[Price]: ...
@overload
def price_book(
    contracts: Iterable[Contract],
    models: Model | Iterable[Model],
    *,
    tol: float = ...,
    executor: object = ...,
    budget: float = ...,
    return_exceptions: bool,
) -> Sequence[Price | Refusal]: ...
def price_book(
    contracts: Iterable[Contract],
    models: Model | Iterable[Model],
    *,
    tol: float = 1e-6,
    executor: object = None,
    budget: float = BUDGET,
    return_exceptions: bool = False,
) -> Sequence[Price | Refusal]:
    """The price of each of many contracts.

    Straight bonds and CDS on one model share their forward solves. The rest are priced one by one. Results are the
    same wherever they are computed.

    Parameters
    ----------
    contracts
        Any contracts.
    models
        One credit model for all, or one for each.
    tol
        The absolute error of each price, for a unit of face.
    executor
        A `concurrent.futures` executor or a Dask client. By default, this machine's cores are used if that pays.
    budget
        The most work to do for one contract, or for those that share their solves, in node-steps.
    return_exceptions
        Whether a contract that is refused gets its `InputError` or `ToleranceError` in place of a price, so that the
        others keep theirs. The `best` of such a `ToleranceError` is that contract's best price.

    Returns
    -------
    list of Price
        In the order of the contracts.

    Raises
    ------
    InputError
        If an argument is unusable, or a contract is refused. The message gives its position.
    ToleranceError
        If `tol` is out of reach for a contract. Its `best` is the list of the best prices.

    Examples
    --------
    >>> bonds = [ps.Bond(5), ps.Bond(5, recovery=ps.FirmAssets())]
    >>> first, second = ps.price_book(bonds, ps.IntensityModel(0.04, 0.02), return_exceptions=True)
    >>> round(first.value, 6), type(second).__name__
    (0.740818, 'InputError')
    """
    book = checks.listed("contracts", contracts)
    each = [models] * len(book) if isinstance(models, Model) else checks.listed("models", models)
    if len(each) != len(book):
        raise InputError(f"There are {len(book)} contracts and {len(each)} models: give one model, or one each.")
    (tol, budget), returned = checked_limits(tol, budget), checks.flag("return_exceptions", return_exceptions)
    terms: dict[int, Terms] = {}
    results: dict[int, Price | Refusal] = {}

    def refuse(i: int, reason: Exception) -> None:
        results[i] = refusal = InputError(f"contracts[{i}]: {reason}")
        if not returned:
            raise refusal from reason

    for i, contract in enumerate(book):
        try:
            terms[i] = terms_of(contract, "it")
        except InputError as error:
            refuse(i, error)
    groups = _groups(terms, each, refuse)
    while groups:
        tasks = [
            functools.partial(_together, [terms[i] for i in rows], each[rows[0]], tol, budget)
            if straight
            else functools.partial(_alone, book[rows[0]], each[rows[0]], tol, budget)
            for rows, straight in groups
        ]
        outcomes, groups = list(zip(groups, executors.run(tasks, executor), strict=True)), []
        for (rows, straight), outcome in outcomes:
            if not isinstance(outcome, Exception):
                values, errors, missed = outcome
                for i, value, stated in zip(rows, values.tolist(), errors.tolist(), strict=True):
                    best = priced(terms[i], value, stated, on_demand(book[i], each[i], tol))
                    results[i] = ToleranceError(f"contracts[{i}]: {missed}", best) if stated > tol else best
            elif len(rows) > 1:  # halve the group until the refused contract stands alone
                groups += [(rows[: len(rows) // 2], straight), (rows[len(rows) // 2 :], straight)]
            else:
                refuse(rows[0], outcome)
    found = [results[i] for i in range(len(book))]
    if not returned and (misses := [result for result in found if isinstance(result, ToleranceError)]):
        worst = max(misses, key=lambda miss: miss.best.error)
        raise ToleranceError(worst.reason, [getattr(result, "best", result) for result in found])
    return found


def _groups(
    terms: Mapping[int, Terms], models: Sequence[object], refuse: Callable[[int, Exception], None]
) -> list[tuple[list[int], bool]]:
    """The rows that are priced together, and whether they are straight."""
    rows_of: dict[object, list[int]] = defaultdict(list)
    by_identity: dict[int, list[int]] = {}
    for i in terms:
        model = models[i]
        if id(model) not in by_identity:
            try:
                by_identity[id(model)] = rows_of[checked_model(model)]  # equal models share their solves
            except TypeError:  # a part of it has no hash
                by_identity[id(model)] = rows_of[id(model)]
        by_identity[id(model)].append(i)
    groups = []
    for rows in rows_of.values():
        dynamics, straight = dynamics_of(models[rows[0]], max(terms[i].maturity for i in rows)), []
        for i in rows:
            try:
                check_meaning(terms[i], dynamics)
            except InputError as error:
                refuse(i, error)
                continue
            if is_straight(terms[i], dynamics):
                straight.append(i)
            else:
                groups.append(([i], False))
        if straight:
            groups.append((straight, True))
    return groups


def _together(terms: list[Terms], model: Model, tol: float, budget: float) -> _Outcome:
    ledger = Ledger(terms)
    estimate = ledger.refined(ledger.dynamics(model), tol, budget)
    return estimate.value, estimate.error, estimate.shortfall


def _alone(contract: Contract, model: Model, tol: float, budget: float) -> _Outcome:
    estimate = Pricer.of(contract, model, tol).refined(budget)
    return estimate.value, estimate.error, estimate.shortfall
