"""Functions of a module, called in another process that times them itself. It needs the standard library alone."""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}
"""An installed package has its bytecode on the disk, so a start that is timed may keep it too."""


class Call:
    """One call, for `race`. It keeps its last `value`."""

    def __init__(self, process, function, *arguments):
        self._process, self._request, self.value = process, json.dumps([function, arguments]), None

    def own_seconds(self):
        print(self._request, file=self._process.stdin, flush=True)
        if not (reply := self._process.stdout.readline()):
            raise RuntimeError(f"The worker failed on {self._request}. Its error is above.")
        seconds, self.value = json.loads(reply)
        return seconds


@contextlib.contextmanager
def worker(module, *, python=sys.executable, folder=ROOT, **variables):
    """A process for `Call`, which imports from `folder` first. It has this one's cores, and ends with its input.

    The `variables` are added to its environment.
    """
    line, environment = [python, "-m", __name__, module], os.environ | variables | {"PYTHONPATH": str(ROOT)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(line, cwd=folder, env=environment, text=True, **pipes) as process:
        yield process


def _serve(name):
    replies = sys.stdout
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):  # FinancePy prints a banner
        module = importlib.import_module(name)
        for request in sys.stdin:
            function, arguments = json.loads(request)
            started = time.perf_counter()
            value = getattr(module, function)(*arguments)
            print(json.dumps([time.perf_counter() - started, value], default=float), file=replies, flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
