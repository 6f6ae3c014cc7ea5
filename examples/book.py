"""A book of bonds

`value_book` is `pdesolve book` as a function. One issuer here has CDS, so its bonds have a model price to compare with
the market's. The others get their credit from their own prices. All the names and prices are invented.
"""

import matplotlib.pyplot as plt
import pandas as pd

import pdesolve as ps

holdings = pd.DataFrame(
    [
        ("ALPHA", 5.25, "2027-09-15", 98.1, 2e6, None, None),
        ("ALPHA", 6.0, "2031-03-15", 97.4, 1e6, None, None),
        ("BRAVO", 8.0, "2030-06-01", 100.6, 1.5e6, "2026-06-01", 102),
        ("BRAVO", 7.25, "2028-02-01", 99.2, 1e6, None, None),
        ("CHARLIE", 4.4, "2026-11-15", 97.8, 3e6, None, None),
        ("CHARLIE", 4.9, "2033-05-15", 96.3, 2e6, None, None),
    ],
    columns=["Ticker", "Coupon (%)", "Maturity", "Price", "Par", "Call Date", "Call Price"],
)
cds = pd.DataFrame({"Ticker": ["ALPHA"], "1Y": ["70 bp"], "5Y": ["150 bp"], "10Y": ["190 bp"]})
curve = ps.DiscountCurve.from_par_yields([1, 2, 5, 10], [0.0512, 0.0481, 0.0448, 0.045])  # US Treasury, 3 May 2024

book = ps.value_book(ps.read_bonds(holdings, date="2024-05-03"), curve, cds=cds, tol=1e-5)
rows = book.to_frame()
shown = ["issuer", "maturity", "credit", "market_price", "clean", "effective_duration", "option_value"]
print(rows[shown].round(2).to_string(index=False))
print(f"For 1 bp, the book loses {book.totals['dv01']:.0f} on rates and {book.totals['cs01']:.0f} on credit.")

figure, (spreads, risks) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for issuer, own in rows.groupby("issuer"):
    spreads.plot(own["effective_duration"], own["z_spread_bp"], "o-", label=issuer)
    risks.bar(issuer, (own["cs01"] * own["par"] / 100).sum())
spreads.set(xlabel="effective duration (years)", ylabel="z-spread (basis points)")
spreads.legend()
risks.set(ylabel="loss if spreads are 1 bp wider")
figure.savefig("book.png")
