"""AT1P volatilities from Lehman's CDS spreads

The lines are ours, and the dots those of Brigo and others.
Their discount curve is not known. This uses a flat 5%, and recovers 40%.
"""

import matplotlib.pyplot as plt

import pdesolve as ps

YEARS = [1, 3, 5, 7, 10]
LEHMAN = {  # spreads in bp, and the published volatilities in percent
    "2007-07-10": ([16, 29, 45, 50, 58], [29.2, 14.0, 14.5, 12.0, 12.7]),
    "2008-06-12": ([397, 315, 277, 258, 240], [45.0, 21.9, 18.6, 18.1, 17.5]),
    "2008-09-12": ([1437, 902, 710, 636, 588], [62.2, 30.8, 24.3, 26.9, 29.5]),
}


def at1p(**vols):
    """The barrier is 40% of the firm, and a payout equal to the rate keeps the firm from outgrowing it."""
    firm = ps.FirmValue(1, ps.Piecewise(YEARS, list(vols.values())), payout=0.05)
    return ps.FirstPassageModel(firm, barrier=0.4, rate=0.05)


figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
for day, (spreads, published) in LEHMAN.items():
    start = {f"to_{t}y": 0.3 for t in YEARS}
    quotes = [(ps.CDS(t, bp / 1e4), 0) for t, bp in zip(YEARS, spreads, strict=True)]
    found = ps.calibrate(at1p, start, quotes, bounds=dict.fromkeys(start, (0.01, 2)))
    vols = [100 * vol for vol in found.parameters.values()]
    gap = max(abs(ours - theirs) for ours, theirs in zip(vols, published, strict=True))
    print(day, *(f"{vol:5.1f}" for vol in vols), f" converged: {found.converged}; at most {gap:.1f} points from theirs")
    steps = ax.stairs(vols, [0, *YEARS], baseline=None, label=day, linewidth=1.5)
    ax.plot([0.5, 2, 4, 6, 8.5], published, "o", color=steps.get_edgecolor())
ax.plot([], [], "o", color="grey", label="published")
ax.set(xlabel="time (years)", ylabel="volatility of the firm (%)")
ax.legend()
figure.savefig("calibrate_at1p.png")
