"""Each market's swap curve, against QuantLib's bootstrap on its own indices and calendars."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from pdesolve.files.market.curve import read_curve

QUOTES = {"1M": 5.33, "6M": 5.28, "1Y": 5.1, "18M": 4.87, "2Y": 4.7, "5Y": 4.25, "10Y": 4.08, "30Y": 3.85}
DAYS = ["2024-05-03", "2023-02-24", "2024-12-23", "2024-03-28", "2025-05-29", "2023-04-05", "2024-11-14"]
SATURDAY = "2024-08-10"
TIMES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 29.9])
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def overnight(index, lag, long=ql.Annual):
    def helper(tenor, rate):
        frequency = long if tenor > ql.Period("1Y") else ql.Annual
        return ql.OISRateHelper(
            lag, tenor, rate, index(), telescopicValueDates=True, paymentConvention=ql.ModifiedFollowing,
            paymentFrequency=frequency,
        )  # fmt: skip

    return helper


def term(index, lag, day_count, frequency):
    def helper(tenor, rate):
        rates, rule = index(), ql.ModifiedFollowing
        calendar = rates.fixingCalendar()
        # A swap's two legs move by one rule, though BBSW's own deposits do not pass the middle of a month.
        rates = ql.IborIndex(
            "", rates.tenor(), rates.fixingDays(), rates.currency(), calendar, rule, True, rates.dayCounter()
        )
        if tenor < ql.Period("1Y"):
            return ql.DepositRateHelper(rate, tenor, lag, calendar, rule, True, rates.dayCounter())
        fixed = frequency(tenor), rule, day_count
        handles = ql.QuoteHandle(), ql.Period(), ql.YieldTermStructureHandle()
        return ql.SwapRateHelper(
            rate, tenor, calendar, *fixed, rates, *handles, lag, ql.Pillar.MaturityDate, ql.Date(), True
        )

    return helper


MARKETS = {
    "USD OIS": ("USD", overnight(ql.Sofr, 2)),
    "€STR swap": ("EUR", overnight(ql.Estr, 2)),
    "SONIA swap": ("GBP", overnight(ql.Sonia, 0)),
    "TONA swap": ("JPY", overnight(ql.Tonar, 2)),
    "Swiss franc OIS": ("CHF", overnight(ql.Saron, 2)),
    "CAD OIS": ("CAD", overnight(ql.Corra, 1, ql.Semiannual)),
    "AONIA swap": ("AUD", overnight(ql.Aonia, 1)),
    "NZD OIS": ("NZD", overnight(ql.Nzocr, 2)),
    "Euribor swap": ("EUR", term(ql.Euribor6M, 2, BOND_BASIS, lambda _: ql.Annual)),
    "BBSW swap": (
        "AUD",
        term(
            ql.Bbsw3M, 1, ql.Actual365Fixed(), lambda tenor: ql.Semiannual if tenor > ql.Period("3Y") else ql.Quarterly
        ),
    ),
    "BKBM swap": ("NZD", term(ql.Bkbm3M, 2, ql.Actual365Fixed(), lambda _: ql.Semiannual)),
}


def gap(header, day):
    """The largest difference in a zero rate, and our curve."""
    curve, today = read_curve(pd.DataFrame({f"{header} (%)": QUOTES}), date=day), ql.DateParser.parseISO(day)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        helpers = [MARKETS[header][1](ql.Period(tenor), rate / 100) for tenor, rate in QUOTES.items()]
        theirs = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
        return np.abs(curve.zero_rate(TIMES) + np.log([theirs.discount(t) for t in TIMES]) / TIMES).max(), curve


@pytest.mark.parametrize("header", MARKETS)
def test_swaps_against_quantlib(header):
    for day in DAYS if "OIS" not in header else [*DAYS, SATURDAY]:
        difference, curve = gap(header, day)
        assert difference < 2e-5, day
        assert curve.currency == MARKETS[header][0]


@pytest.mark.parametrize(
    ("header", "note"),
    [
        ("SEK swap", "conventions of SEK are not known, so those of SOFR are assumed"),
        ("Swap", "names no one currency or index, so those of SOFR are assumed"),
        ("EUR swap", "taken to be against €STR"),
    ],
)
def test_what_is_assumed_is_said(header, note):
    assert note in " ".join(read_curve(pd.DataFrame({f"{header} (%)": QUOTES}), date=DAYS[0]).notes)
