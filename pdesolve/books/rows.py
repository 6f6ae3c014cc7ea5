"""A book's rows: the columns, and what goes into each."""

from collections.abc import Sequence

from pdesolve.analysis.risk import BP
from pdesolve.books.measures import Measures
from pdesolve.books.shocks import KEY_RATES
from pdesolve.books.valuing import Entry
from pdesolve.books.yields import ParYield, Redemptions, at_index
from pdesolve.contracts.bond import Bond, DatedBond
from pdesolve.contracts.coupons import Floating, floating_rate
from pdesolve.inputs.errors import InputError

Row = dict[str, object]

COLUMNS = (
    *("row", "issuer", "name", "identifier", "maturity", "coupon", "par", "market_price"),
    *("clean", "dirty", "error", "yield", "yield_to_worst", "dv01", "cs01", "oas_bp", "problem"),
    *("caveat", "status", "credit", "settlement", "recovery", "accrued", "market_yield", "market_yield_to_worst"),
    *("z_spread_bp", "riskless_oas_bp", "duration", "option_value", "default_probability"),
    *("effective_duration", "effective_convexity", "spread_duration", "modified_duration", "workout_date"),
    *("g_spread_bp", *KEY_RATES, "call_probability", "expected_life", "sector", "rating"),
)


def row_of(entry: Entry, columns: Sequence[str], par_yield: ParYield, *, strict: bool) -> Row:
    """The row of an entry. If it is `strict`, each caveat is a problem."""
    holding, problem, caveat = entry.holding, entry.problem, " ".join(entry.caveats)
    row: Row = dict.fromkeys(columns)
    row |= {"row": holding.row, "issuer": holding.issuer, "name": holding.name, "identifier": holding.identifier}
    row |= {"par": holding.par, "market_price": holding.price, "status": holding.status}
    row |= {"sector": holding.sector, "rating": holding.rating}
    if holding.bond:
        own = entry.lot.bond if entry.measures else holding.bond  # the first has its terms written out already
        bond, schedule = at_index(own, par_yield), own.schedule
        row |= {"maturity": None if schedule.perpetual else schedule.maturity, "settlement": schedule.settlement}
        row |= {"coupon": _current_coupon(bond), "accrued": bond.accrued}
        if entry.measures:
            row |= _measured(bond, entry.measures) | {"recovery": entry.recovery}
            if entry.measures.credit != "cds" and holding.price is not None:
                row["clean"] = holding.price
        try:
            row |= _yields(bond, holding.price, number(row, "clean"), par_yield)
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
        "call_probability": found.call_probability,
        "expected_life": found.expected_life,
        **{name: None if spread is None else spread / BP for name, spread in spreads.items()},
        **(found.exposure or {}),
    }


def _yields(bond: DatedBond, market: float | None, model: float | None, par_yield: ParYield) -> Row:
    """The yields at two clean prices, and the workout at the market's or else at the model's."""
    prices = {prefix: price for prefix, price in (("market_", market), ("", model)) if price is not None}
    if not prices:
        return {}
    ways = Redemptions(bond)
    row = ways.at_worst(next(iter(prices.values())), par_yield)
    for prefix, price in prices.items():
        row |= {f"{prefix}yield": ways.yields(price)[0], f"{prefix}yield_to_worst": min(ways.yields(price))}
    return row


def _current_coupon(bond: Bond) -> float | None:
    coupon = bond._legs()[0].coupon if not isinstance(bond.coupon, float) else bond.coupon
    if isinstance(coupon, Floating):
        return None if coupon.current is None else floating_rate(coupon, coupon.current)
    return coupon
