import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pdesolve

PROGRAM = """
import pdesolve as ps
from pdesolve.kernels.backward import run

rate = ps.Vasicek(0.04, 0.2, 0.05, 0.01)
plane = ps.IntensityModel(rate, ps.CIR(0.02, 0.5, 0.03, 0.08), rho=-0.3)
line = ps.FirstPassageModel(ps.FirmValue(100, 0.2, jumps=ps.ExponentialJumps(down_rate=0.5, down_mean=0.15)), 70, 0.05)
for model in (plane, line):
    found = ps.price(ps.Bond(5, coupon=0.06, calls=[ps.Call(2, 1)]), model, nodes=41, steps=40)
    print(found.solution.values().tobytes().hex(), ps.survival(model, [1, 5], tol=1e-4).probability.tobytes().hex())
print(len(run.stats.cache_misses))
"""


def test_kernels_from_the_cache_give_the_bits_of_new_ones(tmp_path):
    def run():
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        *bits, compilations = subprocess.check_output([sys.executable, "-c", PROGRAM], env=variables).split()
        return bits, int(compilations)

    bits, compilations = run()
    assert compilations
    assert run() == (bits, 0)


SMALL = "from pdesolve.kernels.probe import probe; print(probe())"


def test_a_change_to_any_kernel_source_gives_new_kernels_and_a_bad_cache_is_no_error(tmp_path):
    source = Path(pdesolve.__file__).parent
    shutil.copytree(source, tmp_path / "pdesolve", ignore=shutil.ignore_patterns("__pycache__"))
    kernels, cache = tmp_path / "pdesolve/kernels", tmp_path / "cache"
    (kernels / "probe.py").write_text(
        "from pdesolve.kernels.compiler.compiled import kernel\nfrom pdesolve.kernels.constant import ANSWER\n"
        "@kernel\ndef probe():\n    return ANSWER\n"
    )

    def run(answer):
        (kernels / "constant.py").write_text(f"ANSWER = {answer}\n")
        variables = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        return int(subprocess.check_output([sys.executable, "-c", SMALL], env=variables, cwd=tmp_path))

    assert (run(1), run(2)) == (1, 2)
    (index,) = cache.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert run(2) == 2
    assert index.stat().st_size > 40
    index.unlink()
    index.mkdir()  # can be neither read nor written, even by root
    assert run(3) == 3


PLAIN = """
import pdesolve as ps
from grids import Axis, Grid
from pdesolve.kernels.compiler.vectors import LANES

put = ps.Problem(1, ("-x", "-y"), (0.3, 0.4), rho=0.5, discount=0.1, terminal="max(x + y, 0)", lower="x + y")
axis = Axis.uniform(-1, 1, 9)
print(LANES, ps.solve(put, Grid(axis, axis), steps=4)(0, 0))
"""


@pytest.mark.parametrize("variable", ["PDESOLVE_PLAIN_KERNELS", "NUMBA_DISABLE_JIT"])
def test_without_the_internals_of_numba_the_kernels_give_the_same(variable, capsys):
    exec(PLAIN)
    lanes, value = subprocess.check_output([sys.executable, "-c", PLAIN], env=os.environ | {variable: "1"}).split()
    assert (int(lanes), float(value)) == (1, pytest.approx(float(capsys.readouterr().out.split()[1]), abs=1e-13))
