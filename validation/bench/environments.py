"""What the benchmark installs under build/, on first use."""

import subprocess
import sys

from validation.bench.worker import ROOT

BUILD = ROOT / "build"
FINANCEPY_VERSION = "1.1.2"
PREVIOUS_RELEASE = "2a8a9e2"


def financepy_python():
    """The interpreter of FinancePy's own environment. It is GPL and pins its own numba, so it stays out of ours."""
    folder = BUILD / "financepy"
    python, complete = folder / "bin" / "python", folder / f"has-{FINANCEPY_VERSION}"
    if not complete.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", f"financepy=={FINANCEPY_VERSION}"], check=True)
        complete.touch()
    return python


def previous_release():
    """A folder with the previous release's packages, from this repository's history."""
    folder = BUILD / "previous-release"
    complete = folder / f"has-{PREVIOUS_RELEASE}"
    if not complete.exists():
        folder.mkdir(parents=True, exist_ok=True)
        export = ["git", "archive", PREVIOUS_RELEASE, "pdesolve", "grids"]
        archive = subprocess.run(export, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        complete.touch()
    return folder
