"""What is said of a book as a whole."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence

from pdesolve.analysis.risk import BP
from pdesolve.books.rows import Row
from pdesolve.books.totals import amounts_held
from pdesolve.books.valuing import Entry, Quoted
from pdesolve.curves.piecewise import Piecewise
from pdesolve.files.market.cds import USUAL_RECOVERY
from pdesolve.files.tables.cells import key
from pdesolve.files.tables.table import some
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedRate, unfitted

DEFINITIONS = (
    "Bonds recover a share of face value. Prices, error, accrued, option_value, dv01 and cs01 are for 100 of face.",
    "dv01 is the loss for 1 bp more in the short rate. cs01 is the loss for 1 bp more in each CDS quote; where credit "
    "is price, in the intensity times the loss given default; and where it is none, in the spread. A "
    "government bond has none.",
    "Yields are decimals, compounded as the coupon is. In a call period, a yield to worst starts from the notice, or "
    "from 30 days. A floating index is taken to stay as it is, or at the curve's 3-month rate if it is not yet set. "
    "That of a reset is the curve's par yield for its tenor.",
    "Effective and key rate durations, convexity and each pnl are for moves of the semiannual zero rates, at the "
    "market's price or else the model's, with the riskless OAS held still. call_probability and expected_life are "
    "under the row's model at that price, where default ends a bond too.",
)

_LONGEST_LAG = dt.timedelta(7)
"""Between the quotes and a settlement that belongs to them."""
_MOST_ISSUERS = 5


def on_dynamics(fitted: IntensityModel, *, default: bool) -> list[str]:
    """Whether the `default` dynamics were taken, and where the rate's volatility comes from."""
    lines = []
    if default:
        lines.append(
            "Dynamics: the default, a Hull-White rate (mean reversion 0.1) and an independent lognormal intensity "
            "(0.25, 60%). Set others with model= (--model)."
        )
    if isinstance(fitted.rate, FittedRate) and fitted.rate.vol_scale:
        misses = [abs(miss) / BP for miss in fitted.rate.misses]
        worst = f" The worst is missed by {max(misses):.1f} bp." if misses else ""
        return [*lines, f"The rate's volatility is fitted to swaptions.{worst}"]
    rate = unfitted(fitted.rate)
    sigma = 0.0 if isinstance(rate, float | Piecewise) else getattr(rate, "sigma", None)
    assumed = f"{100 * sigma:g}%" if isinstance(sigma, float) else "the model's own"
    return [
        *lines,
        f"The rate's volatility, which sets the value of each call, is assumed to be {assumed}. Fit it to the market "
        "with swaptions= (--swaptions).",
    ]


def different_days(
    trade: dt.date | None, settlement: dt.date | None, curve: dt.date | None, issuers: Sequence[Quoted]
) -> str:
    """A warning, if the inputs are not of one day."""
    days = {"the bonds are": {trade}, "the curve is": {curve}, "the CDS are": {each.quotes.date for each in issuers}}
    known = {what: sorted(filter(None, found)) for what, found in days.items() if any(found)}
    parts = [f"{what} of {some(found)}" for what, found in known.items()]
    distinct = {day for found in known.values() for day in found}
    if not trade and settlement and any(not day <= settlement <= day + _LONGEST_LAG for day in distinct):
        parts.append(f"settlement is {settlement}")
    elif len(distinct) < 2:
        return ""
    return f"The inputs are of different days: {'; '.join(parts)}. Each is used as if it were of the day of settlement."


def on_credit(entries: Sequence[Entry], issuers: Sequence[Quoted]) -> list[str]:
    """A few lines for all the issuers."""
    lines = []
    if issuers:
        recoveries = Counter(f"{100 * issuer.quotes.recovery:g}%" for issuer in issuers)
        counted = [f"{rate} ({count})" if len(recoveries) > 1 else rate for rate, count in recoveries.most_common()]
        days = sorted({issuer.quotes.date for issuer in issuers if issuer.quotes.date})
        kind = f"standard contracts traded on {some(days)}" if days else "contracts in years, with no dates"
        lines.append(f"CDS of {some(issuer.name for issuer in issuers)}: {kind}, with recovery {some(counted)}.")
    remarks = [f"{issuer.name}: {note}" for issuer in issuers for note in issuer.notes]
    lines += remarks[:_MOST_ISSUERS]
    if len(remarks) > _MOST_ISSUERS:
        lines.append(f"The full notes have {len(remarks) - _MOST_ISSUERS} more remarks on the issuers' fits.")
    for issuer in issuers:
        named = (entry.holding for entry in issuer.entries if not entry.holding.cds_ticker)
        names = {key(name.split()[0]): name for holding in named if (name := holding.name)}
        if len(names) > 1 and not issuer.quotes.entity:
            lines.append(f"Only a ticker joins these to the CDS of {issuer.name}: {some(names.values())}. Check them.")
    if riskless := [entry.holding.row for entry in entries if entry.is_riskless]:
        lines.append(f"Rows of government bonds, with no credit risk unless given a cds-ticker: {some(riskless)}.")
    alone = (entry for entry in entries if entry.measures and entry.measures.credit != "cds" and not entry.is_riskless)
    if implied := dict.fromkeys(entry.holding.issuer or "no name" for entry in alone):
        lines.append(
            f"No CDS for {some(implied)}: each bond's credit is from its own price, with recovery "
            f"{USUAL_RECOVERY:.0%} unless its row has one."
        )
    return lines


def on_totals(rows: Sequence[Row]) -> list[str]:
    """What the totals assume, and which bonds they leave out."""
    held, lines = amounts_held(rows), []
    if held and held[0][0]["par"] is None:
        lines.append("No row has an amount held (par), so the totals count 100 of face for each.")
    counted = {id(row) for row, _ in held}
    if left := [row["row"] for row in rows if id(row) not in counted and not row["status"]]:
        lines.append(f"Rows left out of the totals, for want of a value or an amount held: {some(left)}.")
    if bare := [row["row"] for row, _ in held if row["effective_duration"] is None]:
        lines.append(f"Rows left out of the durations and the scenarios, for a problem of their own: {some(bare)}.")
    return lines


def on_each_issuer(issuers: Sequence[Quoted]) -> list[str]:
    """All that is known of each issuer's quotes and fit."""
    return [f"{issuer.name}: {note}" for issuer in issuers for note in (*issuer.quotes.notes, *issuer.notes)]
