"""Conventional spreads, as the upfronts that they stand for."""

import warnings
from collections.abc import Iterable

from pdesolve.analysis.swaps import upfront
from pdesolve.contracts.cds import CDS, ConventionalCDS
from pdesolve.curves.piecewise import Piecewise

_NO_CURVE = (
    "The CDS spreads are conventional, and without a riskless curve they count as par spreads, which is wrong on a "
    'steep curve. Give discount= (--curve) to strip them through their upfronts, or say kind="par" (--cds-kind).'
)


def with_upfronts(quotes: Iterable[tuple[CDS, float]], discount: Piecewise | float | None) -> list[tuple[CDS, float]]:
    """The quotes, with each conventional spread made an upfront beside its coupon."""
    quotes = list(quotes)
    if discount is not None:
        return [(_traded(cds, discount) if isinstance(cds, ConventionalCDS) else cds, value) for cds, value in quotes]
    if any(isinstance(cds, ConventionalCDS) for cds, _ in quotes):
        warnings.warn(_NO_CURVE, stacklevel=3)
    return quotes


def _traded(quote: ConventionalCDS, discount: Piecewise | float) -> CDS:
    terms = quote.trade_date, quote.end, quote.coupon
    paid = upfront(CDS.from_dates(*terms, recovery=quote.recovery), quote.spread, discount)
    return CDS.from_dates(*terms, recovery=quote.recovery, upfront=paid)
