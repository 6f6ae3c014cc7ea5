"""The commands that run a job file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pdesolve as ps
from pdesolve.cli.options import Format
from pdesolve.cli.screen import say, show
from pdesolve.contracts.terms import Contract
from pdesolve.curves.piecewise import Piecewise
from pdesolve.display.report import figure, rendered
from pdesolve.files.jobs.job import Job, Market, load_job, located, read_job
from pdesolve.files.tables import cells
from pdesolve.files.tables.text import read_text
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import check_destination, write_whole
from pdesolve.models.model import FittedIntensity, FittedRate, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_CURVE = (
    "The job has no discount under [fit], so the curve is the one stored with the model's rate. Its inputs are as "
    "written there: those of a saved model are forward rates."
)
_NO_QUOTES = "The job has no quotes under [fit], so the fitted intensity is held as it is while each input moves."


def opened(path: Path, plot: Path | None = None, page: Path | None = None) -> Job:
    """The job, once it is clear that the files to write can be written."""
    return _ready(load_job(path), plot, page)


def price(path: Path, form: Format, *, tol: float, scheme: str | None, budget: float) -> None:
    job = opened(path)
    show(ps.price(_contract(job), job.model, tol=tol, scheme=scheme, budget=budget), form, lambda rows: rows[0])


def risk(path: Path, form: Format, plot: Path | None, *, tol: float, budget: float) -> None:
    job, market = read_job(path)  # `sensitivities` makes the fit
    contract, model, market = _contract(_ready(job, plot)), job.model, market or Market()
    discount, quotes = market.get("discount"), market.get("quotes", [])
    if "rate_by" in market:  # this takes no solve, and a later fit keeps the way
        with located(f"{path}: fit"):
            model = ps.fit(model, discount=discount, rate_by=market["rate_by"])
    if discount is None and (discount := _stored_curve(model)):
        say([_OWN_CURVE])
    if not quotes and isinstance(model._credit, FittedIntensity | ps.HazardCurve):
        say([_NO_QUOTES])
    if plot and discount is None and not quotes:
        raise InputError(f"--plot draws the curve's inputs and the quotes, and {path} has neither. Add a [fit] table.")
    found = ps.sensitivities(
        contract, model, discount=discount, quotes=quotes, swaptions=market.get("swaptions", []), tol=tol, budget=budget
    )
    show(found, form)
    if plot:
        _save(figure(found.plot), plot)


def survival(
    path: Path, times: str | None, form: Format, plot: Path | None, *, tol: float, scheme: str | None, budget: float
) -> None:
    job = opened(path, plot)
    curve = ps.survival(job.model, _times(times, job), tol=tol, scheme=scheme, budget=budget)
    show(curve, form)
    if plot:
        _save(figure(curve.plot, curve.plot_intensity), plot)


def spreads(path: Path, times: str | None, form: Format, plot: Path | None, *, tol: float, budget: float) -> None:
    job = opened(path, plot)
    contract = job.contract
    while isinstance(contract, ps.Option | ps.Convertible):
        contract = contract.contract if isinstance(contract, ps.Option) else contract.bond
    recovery = getattr(contract, "recovery", None)
    recovery = ps.FaceValue(recovery) if isinstance(recovery, float) else recovery
    curve = ps.spreads(job.model, _times(times, job), recovery=recovery, tol=tol, budget=budget)
    say([f"Spreads of zeros with the recovery {recovery}." if recovery else "Spreads of zeros with no recovery."])
    show(curve, form)
    if plot:
        _save(figure(curve.plot), plot)


def converge(
    path: Path,
    form: Format,
    plot: Path | None,
    page: Path | None,
    *,
    scheme: Sequence[str] | None,
    vary: str,
    levels: int,
    exact: float | None,
) -> None:
    job = opened(path, plot, page)
    subject = job.contract or max(_times(None, job))
    study = ps.converge(subject, job.model, scheme=scheme, vary=vary, levels=levels, exact=exact)
    say([f"{study._title}."])
    schemes = {name: {k: v for k, v in vars(series).items() if k != "levels"} for name, series in study.series.items()}
    show(study, form, lambda rows: {"vary": study.vary, "exact": study.exact, "schemes": schemes, "levels": rows})
    if plot:
        _save(study._figure(), plot)
    if page:
        inputs = "\n".join([read_text(path)[0], *(f"# {note}" for note in job.notes)])
        study.report(page, title=f"{study._title} in {path.name}", inputs=inputs)


def _ready(job: Job, plot: Path | None, page: Path | None = None) -> Job:
    say(job.notes)
    if plot:
        checks.choice("ending of --plot", plot.suffix.lower(), (".png", ".svg", ".pdf"))
    for target in filter(None, (plot, page)):
        checks.optional("matplotlib", "plot")
        check_destination(target, inputs=job.paths)
    return job


def _contract(job: Job) -> Contract:
    if job.contract is None:
        raise InputError(
            f"{job.paths[0]} has nothing to price: add a [bond], [cds], [claim], [option] or [convertible] table."
        )
    return job.contract


def _stored_curve(model: Model) -> Piecewise | None:
    if isinstance(model.rate, FittedRate):
        return model.rate.discount
    return model.rate if isinstance(model.rate, Piecewise) else None


def _times(text: str | None, job: Job) -> Sequence[float]:
    if text is None:
        return job.times or range(1, 11)
    try:
        return [found[0] if (found := cells.tenor(part)) else float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--times must be years or tenors, such as 0.5,1,5 or 6M,1Y, not {text!r}.") from None


def _save(picture: "Figure", path: Path) -> None:
    write_whole(path, rendered(picture, path.suffix[1:].lower()))
