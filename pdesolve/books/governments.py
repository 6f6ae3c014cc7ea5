"""Government bonds, which have no credit risk."""

from collections.abc import Sequence
from dataclasses import replace

from pdesolve.analysis.oas import oas
from pdesolve.analysis.pricing import price
from pdesolve.analysis.risk import BP, risk
from pdesolve.books.measures import Lot, Measures, curve_of
from pdesolve.contracts.terms import terms_of
from pdesolve.curves.piecewise import constant
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.intensity import IntensityModel


def measure_governments(lots: Sequence[Lot], model: IntensityModel, tol: float) -> list[Measures | str]:
    """Each lot with no default: at the spread that gives its price, or else on the curve. Text is a lot's problem."""
    found: list[Measures | str] = []
    for lot in lots:
        try:
            found.append(_measure(lot, model, tol))
        except (InputError, ToleranceError) as error:
            found.append(str(error))
    return found


def _measure(lot: Lot, model: IntensityModel, tol: float) -> Measures:
    bond, curve = replace(lot.bond, recovery=None), curve_of(model)
    bare = replace(bond, calls=(), puts=())
    riskless = IntensityModel(curve if terms_of(bond).is_straight else model.rate, 0.0)
    spread = z_spread = None if lot.price is None else oas(bond, riskless, lot.price, tol=tol)
    if lot.price is not None and bare != bond:
        z_spread = oas(bare, riskless, lot.price, tol=tol)
    at_spread = replace(riskless, intensity=constant(spread or 0.0))  # with no recovery, an intensity only discounts
    found = risk(bond, at_spread, tol=tol)
    options = price(bare, at_spread, tol=tol).value - found.value if bare != bond else 0.0
    return Measures(
        "none",
        value=found.value / bond.face if lot.price is None else lot.dirty,
        error=found.error / bond.face,
        by_rate=-found.dv01 / BP / bond.face,
        by_spread=0.0,
        default_probability=0.0,
        option_value=options / bond.face,
        oas=spread,
        z_spread=z_spread,
        riskless_oas=spread,
    )
