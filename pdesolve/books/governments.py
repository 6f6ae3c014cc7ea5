"""Government bonds, which have no credit risk."""

from collections.abc import Sequence

from pdesolve.books.backward import measure_riskless
from pdesolve.books.measures import Lot, Measures, curve_of, no_spread
from pdesolve.books.straight import Flows
from pdesolve.contracts.terms import terms_of
from pdesolve.inputs.errors import InputError, ToleranceError
from pdesolve.models.intensity import IntensityModel


def measure_governments(lots: Sequence[Lot], model: IntensityModel, tol: float) -> list[Measures | str]:
    """Each lot with no default: at the spread that gives its price, or else on the curve. Text is a lot's problem."""
    found: list[Measures | str] = []
    for lot in lots:
        try:
            measures = _straight(lot, model) if terms_of(lot.bond).is_straight else measure_riskless(lot, model, tol)
            found.append(measures._replace(by_spread=0.0))
        except (InputError, ToleranceError) as error:
            found.append(str(error))
    return found


def _straight(lot: Lot, model: IntensityModel) -> Measures:
    flows = Flows.promised(terms_of(lot.bond), curve_of(model))
    if lot.price is None:
        return flows.without_default(0.0)._replace(oas=None)
    if (spread := flows.spread(lot.dirty)) is None:
        raise InputError(no_spread(lot))
    return flows.without_default(spread)._replace(value=lot.dirty, z_spread=spread, riskless_oas=spread)
