"""The verbs must agree with `price`, and a sensitivity with a move."""

import math
from dataclasses import replace

from validation import records as r
from validation.combinations.asking import BUDGET, Equal, Number
from validation.combinations.contracts import floats
from validation.combinations.moves import number_at, paths_of, with_number
from validation.records import source

SIMULATED, DIFFERENTIATED = 0.3, 0.25
"""The shares of the cases that get these two checks, which cost as much as all the others."""
PATHS, STEPS_A_YEAR, DEVIATIONS = 4000, 25, 5
UNSEEN = 8 / PATHS
"""For a unit of face: an event so likely escapes every path once in e⁸ runs. This covers the bias of steps too."""
MOVES = 2
"""How many of a case's sensitivities are checked."""
STEP, SMALLEST_SIZE = 0.01, 0.02
"""A number is moved by this share of its size, or of the smallest size."""
TIGHTER = 10
"""The prices of a move are found to `tol` over this."""
FIT_ERROR = 1e-7
"""`fit`'s default tolerance, which a price's stated error does not count."""
BASIS_POINT = 1e-4


def a_book_agrees_with_price(d, case, ask):
    """Straight contracts share a forward solve, so the book has one of those too."""
    contracts = [case.contract, case.without_rights(), *filter(None, [case.option])]
    book = ask("price_book", contracts, case.model, tol=case.tol, budget=BUDGET)
    for contract, result in zip(contracts, book, strict=True):
        yield Equal(Number.of(result), ask.price(contract))


def simulation_agrees_with_price(d, case, ask):
    if not d.chance(SIMULATED) or case.timetable.perpetual:
        return
    contract, horizon = case.without_rights(), case.timetable.maturity
    if case.option and d.chance(1 / 3) and not floats(getattr(contract, "coupon", 0)):  # no path carries a coupon
        contract = replace(case.option, contract=contract, kind=d.one_of("call", "put"))
    switches = "MarkovChain" in source(case.model)  # perhaps a hundred times a year, which the default steps follow
    steps = None if switches else math.ceil(STEPS_A_YEAR * horizon)
    found = ask("monte_carlo", contract, case.model, PATHS, d.whole(0, 10**6), steps=steps)
    yield Equal(Number(found.value, DEVIATIONS * found.error + UNSEEN * case.face), ask.price(contract))


def sensitivities_agree_with_price_and_with_moves(d, case, ask):
    if not d.chance(DIFFERENTIATED):
        return
    contract = d.one_of(case.contract, case.contract, case.option or case.contract)
    model, market, unstated = case.model, {}, Number(0)
    if isinstance(model, r.Fitted):
        model, market = model.model, {"discount": model.discount, "quotes": model.quotes}
        unstated = Number(0, FIT_ERROR * case.face)
    found = ask("sensitivities", contract, model, **market, tol=case.tol, budget=BUDGET)
    yield Equal(Number.of(found), ask.price(contract) + unstated)

    def price(inputs):
        return ask.price(*inputs, tol=case.tol / TIGHTER) + unstated

    inputs = (contract, case.model)
    derivatives = _derivatives(found, inputs)
    if case.converts and not case.model.stock.dividend:
        # As the dividend falls to 0, early conversion fades so slowly that no chord is near the slope.
        derivatives = [entry for entry in derivatives if entry[0] != "stock.dividend"]
    for name, paths, derivative in d.some(derivatives, MOVES):
        slope = _slope(price, inputs, paths, at_most_one=name == "drop")
        is_in_a_multiple = name.endswith(".vol")
        yield Equal(derivative, number_at(inputs, paths[0]) * slope if is_in_a_multiple else slope)


def _derivatives(found, inputs):
    """The name, the paths and the size of each derivative in a plain number."""
    errors = found.errors
    listed = [
        (name, paths_of(name, *inputs), Number(x, errors.parameters[name])) for name, x in found.parameters.items()
    ]
    for i, (time, loss) in enumerate(found.curve.items()):
        listed.append(("curve", [(1, "discount", "rates", i)], (-1 / BASIS_POINT) * Number(loss, errors.curve[time])))
    for i, loss in enumerate(found.quotes):
        listed.append(("quote", [(1, "quotes", i, 0, "spread")], (-1 / BASIS_POINT) * Number(loss, errors.quotes[i])))
    return [entry for entry in listed if number_at(inputs, entry[1][0]) is not None]


def _slope(price, inputs, paths, at_most_one):
    """The slope of the shortest chords. It is out by less than twice the range of chords that are up to twice as long.

    That holds across a kink too. A number at 0, or at a bound of 1, is moved one way.
    """
    here = number_at(inputs, paths[0])
    step = STEP * max(abs(here), SMALLEST_SIZE)
    sides = (1,) if here == 0 else (-1,) if at_most_one and here == 1 else (1, -1)

    def chord(shift):
        moved = inputs
        for path in paths:
            moved = with_number(moved, path, here + shift)
        return (1 / shift) * (price(moved) - price(inputs))

    short, long = ([chord(length * side * step) for side in sides] for length in (1, 2))
    slopes = [slope.value for slope in short + long]
    bend = (max(slopes) - min(slopes)) * 2 / len(sides)
    return (1 / len(sides)) * sum(short, Number(0)) + Number(0, bend)


INVARIANTS = [a_book_agrees_with_price, simulation_agrees_with_price, sensitivities_agree_with_price_and_with_moves]
