"""What derivatives and a fit cost, in prices."""

import time
from functools import partial

import pdesolve as ps
from validation.bench import jobs, periods
from validation.bench.rows import RATIO_HEAD, Row, at_most, ratio_row
from validation.page import verdict
from validation.published import BANKS
from validation.timing import one_core, peak_bytes, race, shown

HEAD = RATIO_HEAD
_MOST_BYTES = 1e9


def rows():
    on_dates, in_periods = jobs.callable_bond(), periods.bond(*periods.BONDS[1], periods.with_notice)
    with one_core():
        yield _row("`sensitivities`, calls on dates", on_dates, 1e-6, most=4)
        yield _row("… call periods with notice, to 1e-5", in_periods, 1e-5, most=10)
        yield _row("… the same at the default `tol`", in_periods, 1e-6, rounds=0)
        held = peak_bytes(partial(_adjoint, on_dates, 1e-6))
        yield Row(("Peak memory of the first", _megabytes(held), "", "", ""), at_most(held, _MOST_BYTES, _megabytes))
        yield from _on_a_fitted_model()
        yield _fit()


def _cir_model():
    """Low enough for the fitted shift to be positive."""
    return ps.IntensityModel(ps.Vasicek(*jobs.RATE), ps.CIR(0.005, 0.3, 0.01, 0.05), rho=jobs.RHO)


def _megabytes(count):
    return f"{count / 1e6:,.0f} MB"


def _market():
    return {"discount": jobs.par_curve(jobs.TREASURY), "quotes": jobs.standard_quotes(jobs.SPREADS)}


def _adjoint(bond, tol):
    return ps.sensitivities(bond, _cir_model(), **_market(), tol=tol)


def _fit_and_price(bond, tol):
    return ps.price(bond, ps.fit(_cir_model(), **_market()), tol=tol).value


def _row(work, bond, tol, *, most=None, rounds=3):
    started = time.perf_counter()
    try:
        adjoint, once = race(partial(_adjoint, bond, tol), partial(_fit_and_price, bond, tol), rounds=rounds)
    except ps.ToleranceError:
        refusal = f"refused after {shown(time.perf_counter() - started)}"
        return Row((work, refusal, "", "", ""), (f"answered: {verdict(False)}",))
    return ratio_row(work, adjoint, "one fit and price", once, most=most)


def _on_a_fitted_model():
    model = ps.fit(_cir_model(), **_market())
    clean = ps.price(jobs.callable_bond(), model).clean - 0.02
    price, risk, oas = race(
        lambda: ps.price(jobs.callable_bond(), model),
        lambda: ps.risk(jobs.callable_bond(), model),
        lambda: ps.oas(jobs.callable_bond(), model, clean),
    )
    yield ratio_row("`risk`", risk, "one price", price, most=4)
    yield ratio_row("`oas`", oas, "one price", price, most=2)


def _fit():
    quotes = [(ps.CDS(t + 1, s / 100), 0) for t, s in enumerate(BANKS["Goldman Sachs, September 2008"])]
    fitting = partial(ps.fit, jobs.cir_model(), discount=0.03, quotes=quotes, tol=1e-7)
    fit, price = race(fitting, partial(ps.price, quotes[-1][0], fitting(), tol=1e-7))
    return ratio_row("`fit` of a CIR intensity to seven CDS", fit, "a price of the longest", price, most=10)
