"""`pdesolve demo`."""

from dataclasses import replace
from importlib import resources

import pdesolve as ps
from pdesolve.display.tables import Columns, text_table
from pdesolve.exact import cir, two_factor_vasicek
from pdesolve.files.jobs.job import read_job

_TOL = 1e-3
"""Loose, so that the demo is quick. The coarsest refinement does far better, as the stated errors show."""
_EXACT_TOL = 1e-8
_STORY = """\
A 5-year 7.5% bond that recovers 40% of its market value. With 30 days' notice it is
callable on any day: at 103.75 from year 2, at 101.875 from year 3, and at par from year 4.
The rate is Hull-White, fitted to the US Treasury par yields of 3 May 2024.
The intensity is CIR, correlated with it, and fitted to four invented CDS spreads.
"""


def run() -> None:
    """Price a callable bond with its key rates, and then two bonds whose exact values are known."""
    with resources.as_file(resources.files("pdesolve.cli") / "demo.toml") as path:
        job, market = read_job(path)
    assert isinstance(job.contract, ps.Bond)
    assert market is not None
    print(_STORY, flush=True)
    discount, quotes = market["discount"], market["quotes"]
    fitted = ps.fit(job.model, discount=discount, quotes=quotes, tol=_TOL / 100)
    straight = ps.price(replace(job.contract, calls=()), fitted, tol=_TOL / 100)
    risks = ps.sensitivities(job.contract, job.model, discount=discount, quotes=quotes, tol=_TOL)
    prices: Columns = {
        "bond": ["straight", "callable"],
        "price": [f"{straight.value:.3f}", f"{risks.value:.3f}"],
        "stated_error": [straight.error, risks.error],
    }
    print(text_table(prices))

    print("\nWhat a million of the callable loses if one input is 1 bp higher, from adjoint solves:\n")
    tenors, million = [cds.maturity for cds, _ in quotes], 1e6 / job.contract.face

    def amount(value: float, error: float) -> str:
        return f"{million * value:.2f} ± {max(million * error, 0.01):.2f}"

    key_rates: Columns = {
        "tenor": [f"{t:g}Y" for t in tenors],
        "par_yield": [amount(risks.curve[t], risks.errors.curve[t]) for t in tenors],
        "cds_spread": list(map(amount, risks.quotes, risks.errors.quotes)),
    }
    print(text_table(key_rates), flush=True)

    print(f"\nThe same solver, asked for {_EXACT_TOL:g}, beside closed forms:\n")
    print(text_table(_beside_closed_forms()))


def _beside_closed_forms() -> Columns:
    rate, gaussian, square_root = (0.04, 0.2, 0.05, 0.01), (0.02, 0.5, 0.03, 0.008), (0.02, 0.5, 0.03, 0.1)
    models = [
        ps.IntensityModel(ps.Vasicek(*rate), ps.Vasicek(*gaussian), rho=-0.3),
        ps.IntensityModel(0.0, ps.CIR(*square_root)),
    ]
    prices = [ps.price(ps.Bond(5), model, tol=_EXACT_TOL) for model in models]
    exact = [two_factor_vasicek(rate, gaussian, -0.3, 5), cir(*square_root, 5)]
    return {
        "case": ["two-factor Vasicek zero", "CIR survival"],
        "value": [price.value for price in prices],
        "exact_value": exact,
        "stated_error": [price.error for price in prices],
        "true_error": [abs(price.value - value) for price, value in zip(prices, exact, strict=True)],
    }
