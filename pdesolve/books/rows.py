"""A book's rows: the columns, and what goes into each."""

from dataclasses import replace

from pdesolve.analysis.risk import BP
from pdesolve.books.measures import Measures
from pdesolve.books.valuing import Entry
from pdesolve.contracts.bond import Bond
from pdesolve.contracts.coupons import Floating, floating_rate
from pdesolve.inputs.errors import InputError

Row = dict[str, object]

COLUMNS = (
    *("row", "issuer", "name", "identifier", "maturity", "coupon", "par", "market_price"),
    *("clean", "dirty", "error", "yield", "yield_to_worst", "dv01", "cs01", "oas_bp", "problem"),
    *("caveat", "status", "credit", "settlement", "recovery", "accrued", "market_yield", "market_yield_to_worst"),
    *("z_spread_bp", "riskless_oas_bp", "duration", "option_value", "default_probability"),
)


def row_of(entry: Entry, index: float, *, strict: bool) -> Row:
    """The row of an entry. Yields take a floating `index` that is not yet known to stay at this rate."""
    holding, problem, caveat = entry.holding, entry.problem, " ".join(entry.caveats)
    row: Row = dict.fromkeys(COLUMNS)
    row |= {"row": holding.row, "issuer": holding.issuer, "name": holding.name, "identifier": holding.identifier}
    row |= {"par": holding.par, "market_price": holding.price, "status": holding.status}
    if holding.bond:
        bond, schedule = _at_index(holding.bond, index), holding.bond.schedule
        row |= {"maturity": schedule.maturity, "settlement": schedule.settlement}
        row |= {"coupon": _current_coupon(bond), "accrued": bond.accrued}
        prices = {"market_": holding.price}
        if entry.measures:
            row |= _measured(bond, entry.measures) | {"recovery": entry.recovery}
            if entry.measures.credit != "cds" and holding.price is not None:
                row["clean"] = holding.price
            prices[""] = number(row, "clean")
        try:
            yields = {price: _yields(bond, price) for price in prices.values() if price is not None}
            for prefix, price in prices.items():
                row[f"{prefix}yield"], row[f"{prefix}yield_to_worst"] = (None, None) if price is None else yields[price]
        except InputError as error:
            problem = problem or str(error)
    if strict:
        problem, caveat = " ".join(filter(None, (problem, caveat))), ""
    return row | {"problem": problem or None, "caveat": caveat or None}


def number(row: Row, column: str) -> float | None:
    """The number in a column, if there is one."""
    value = row[column]
    return float(value) if isinstance(value, int | float) else None


def _measured(bond: Bond, found: Measures) -> Row:
    face = bond.face
    spreads = {"oas_bp": found.oas, "z_spread_bp": found.z_spread, "riskless_oas_bp": found.riskless_oas}
    return {
        "credit": found.credit,
        "clean": face * found.value - bond.accrued,
        "dirty": face * found.value,
        "error": face * found.error,
        "dv01": -face * BP * found.by_rate,
        "cs01": 0.0 - face * BP * found.by_spread,
        "duration": -found.by_rate / found.value if found.value > found.error else None,
        "option_value": face * found.option_value,
        "default_probability": found.default_probability,
        **{name: None if spread is None else spread / BP for name, spread in spreads.items()},
    }


def _yields(bond: Bond, clean: float) -> tuple[float, float]:
    to_maturity = bond.yield_to_maturity(clean)
    return to_maturity, bond.yield_to_worst(clean) if bond.calls else to_maturity


def _at_index(bond: Bond, index: float) -> Bond:
    """The bond, with an index for a later floating coupon that has none."""
    if isinstance(bond.coupon, float | int | Floating):
        return bond
    legs = [
        (until, replace(coupon, current=index) if isinstance(coupon, Floating) and coupon.current is None else coupon)
        for until, coupon in bond.coupon
    ]
    return replace(bond, coupon=legs)


def _current_coupon(bond: Bond) -> float | None:
    coupon = bond._legs()[0].coupon if not isinstance(bond.coupon, float) else bond.coupon
    if isinstance(coupon, Floating):
        return None if coupon.current is None else floating_rate(coupon, coupon.current)
    return coupon
