"""What has been released keeps working. Add to the files here, and change nothing that is in them."""

import inspect
import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import grids
import pdesolve as ps
from pdesolve.cli.main import app

HERE = Path(__file__).parent
MODULES = {"pdesolve": ps, "exact": ps.exact, "grids": grids}
COMMANDS = typer.main.get_command(app).commands
JOB_ALONE = {name: {"job"} for name in ("price", "survival", "spreads", "converge")}
REQUIRED = {
    "surface.txt": JOB_ALONE | {"fit": {"job", "--out"}, "book": {"bonds", "--curve", "--cds"}},
    "surface-2.txt": {"risk": {"job"}, "fit": {"job", "--out"}, "book": {"bonds", "--curve"}},
    "surface-3.txt": {"risk": {"job"}, "fit": {"job", "--out"}, "book": {"bonds", "--curve"}},
}
"""By the file of each release's names and flags, what each command in it required then."""
PRICES = [case for path in sorted(HERE.glob("prices*.json")) for case in json.loads(path.read_text()).items()]


def signature_breaks(released, function):
    """How a call that suited the released signature, given as text, could fail or change its meaning."""
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None", {"inf": math.inf})).parameters
    new = inspect.signature(function).parameters
    breaks = [f"{name} is gone" for name in old if name not in new]
    for name, now in new.items():
        then = old.get(name)
        if then is None:
            if now.default is now.empty and now.kind not in (now.VAR_POSITIONAL, now.VAR_KEYWORD):
                breaks.append(f"{name} is new and required")
        elif then.default is not then.empty and repr(now.default) != repr(then.default):
            breaks.append(f"{name} has another default")
        elif now.kind != then.kind and (then.kind, now.kind) != (now.KEYWORD_ONLY, now.POSITIONAL_OR_KEYWORD):
            breaks.append(f"{name} is passed in another way")
    places = [name for name, then in old.items() if then.kind not in (then.KEYWORD_ONLY, then.VAR_KEYWORD)]
    if list(new)[: len(places)] != places:
        breaks.append("the positional order has changed")
    return breaks


def name_breaks(line, modules):
    """How a released name, with its signature if it has one, is broken."""
    path, signature = re.fullmatch(r"([\w.]+)(.*)", line).groups()
    module, name, *members = path.split(".")
    value = getattr(modules[module], name) if name in modules[module].__all__ else None
    for member in members:
        value = getattr(value, member, None)
    if value is None:
        return [f"{path} is gone"]
    return signature_breaks(signature, value) if signature else []


def command_breaks(line, commands, required):
    """How a command line that suited a released command could fail or change its meaning."""
    name, *words = line.replace(":", "").split()
    if name not in commands:
        return [f"{name} is gone"]
    parameters = commands[name].params
    spellings = {word for parameter in parameters for word in (*parameter.opts, *parameter.secondary_opts)}
    breaks = [f"{word} is gone" for word in words if word not in spellings]
    breaks += [f"{p.opts[0]} is newly required" for p in parameters if p.required and required.isdisjoint(p.opts)]
    places = [word for word in words if not word.startswith("-")]
    if [p.opts[0] for p in parameters if not p.opts[0].startswith("-")][: len(places)] != places:
        breaks.append("the positional order has changed")
    return breaks


@pytest.mark.parametrize("surface", sorted(path.name for path in HERE.glob("surface*.txt")))
def test_names_signatures_and_flags(surface):
    breaks = {}
    for line in (HERE / surface).read_text().splitlines():
        if command := re.match(r"(\w+):", line):
            breaks[line] = command_breaks(line, COMMANDS, REQUIRED[surface].get(command[1], set()))
        else:
            breaks[line] = name_breaks(line, MODULES)
    assert {line: found for line, found in breaks.items() if found} == {}


def test_the_arguments_of_a_studys_report():
    study = ps.converge(1.0, ps.IntensityModel(0.03, ps.CIR(0.02, 0.5, 0.03, 0.1)), levels=3)
    assert signature_breaks("(path, *, title=None, inputs=None)", study.report) == []


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b, *, tol=1e-6: 0, None),
        (lambda a, b, *, new=None, tol=1e-6: 0, None),
        (lambda a, b=1, *, tol=1e-6: 0, None),
        (lambda a, b: 0, "tol is gone"),
        (lambda a, c, *, tol=1e-6: 0, "b is gone"),
        (lambda a, b, *, tol=1e-5: 0, "tol has another default"),
        (lambda a, b, *, tol: 0, "tol has another default"),
        (lambda a, b, *, new, tol=1e-6: 0, "new is new and required"),
        (lambda a, *, b, tol=1e-6: 0, "b is passed in another way"),
        (lambda a, /, b, *, tol=1e-6: 0, "a is passed in another way"),
        (lambda b, a, *, tol=1e-6: 0, "the positional order has changed"),
        (lambda a, new=0, b=0, *, tol=1e-6: 0, "the positional order has changed"),
    ],
)
def test_the_check_of_signatures_allows_additions_alone(function, fault):
    breaks = signature_breaks("(a, b, *, tol=1e-06)", function)
    assert fault in breaks if fault else not breaks


def test_the_check_of_names_finds_one_that_is_gone():
    for path in ("pdesolve.Loan", "pdesolve.Bond.duration", "pdesolve.Loan.from_dates"):
        assert name_breaks(f"{path}(self)", MODULES) == [f"{path} is gone"]


def test_the_check_of_commands_allows_additions_alone():
    tool = typer.Typer(add_completion=False)

    @tool.command()
    def run(first: str, rest: list[str], out: str = typer.Option(), curve: str = "", new: int = 0):
        pass

    def breaks(line, required=("first", "rest", "--out", "--curve")):
        return command_breaks(line, {"run": typer.main.get_command(tool)}, set(required))

    assert breaks("run: first rest --out --curve") == []
    assert breaks("walk: first") == ["walk is gone"]
    assert breaks("run: first rest --out --tol") == ["--tol is gone"]
    assert breaks("run: rest first --out") == ["the positional order has changed"]
    assert breaks("run: first rest --out", required=("first", "rest")) == ["--out is newly required"]


def test_the_members_of_results():
    model, bond, cds = ps.IntensityModel(0.03, ps.CIR(0.02, 0.5, 0.03, 0.1)), ps.Bond(2), ps.CDS(2, 0.02)
    results = {
        "price": ps.price(bond, model),
        "survival": ps.survival(model, [1]),
        "spreads": ps.spreads(model, [1]),
        "risk": ps.risk(bond, model),
        "sensitivities": ps.sensitivities(bond, model),
        "outcomes": ps.outcomes(bond, model),
        "read_transitions": ps.read_transitions(pd.DataFrame([[90, 10]], index=["A"], columns=["A", "D"])),
        "hedge": ps.hedge(bond, cds, model),
        "cds_legs": ps.cds_legs(cds, model),
        "calibrate": ps.calibrate(lambda p: ps.IntensityModel(0, p), {"p": 0.1}, [(cds, 0)]),
        "converge": ps.converge(bond, model),
        "monte_carlo": ps.monte_carlo(bond, model, 10, 1),
        "value_book": ps.value_book([], 0.03),
        "load_job": ps.load_job(HERE / "format-1-fitted.toml"),
    }
    page = (HERE.parent.parent / "docs/names.md").read_text(encoding="utf-8")
    for row in page.split("| Result of |")[1].splitlines()[2:]:
        verb, *members = re.findall(r"`(\w+)`", row)
        result = results.pop(verb)
        assert [member for member in members if not hasattr(result, member)] == []
    assert not results


@pytest.mark.parametrize(("name", "value"), PRICES)
def test_saved_jobs_give_their_prices(name, value):
    job = ps.load_job(HERE / name)
    assert ps.price(job.contract, job.model).value == pytest.approx(value, abs=2e-6 * getattr(job.contract, "face", 1))
