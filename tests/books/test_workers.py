import contextlib
import functools
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster
from distributed.core import Status

import pdesolve as ps
from pdesolve.inputs import machine
from pdesolve.inputs.errors import RunError
from pdesolve.workers import cluster, executors, pool

SQUARES = [functools.partial(pow, k, 2) for k in range(6)]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: 2)


@pytest.mark.parametrize(
    ("seconds", "here"),
    [
        ([5] * 4, 1),
        ([5] * 2, 2),
        ([0.03] * 1000, 8),
        ([0.03] * 50, 50),
        ([0.2] + [0.001] * 500, 501),
        ([0.001] * 150 + [3] * 9, 152),
    ],
)
def test_only_a_long_run_goes_to_the_pool_and_early(seconds, here, monkeypatch):
    passed = []
    monkeypatch.setattr(executors, "time", SimpleNamespace(perf_counter=lambda: sum(passed)))
    monkeypatch.setattr(pool, "run", lambda tasks, progress: ["pool"] * len(tasks))
    found = executors.run([functools.partial(passed.append, each) for each in seconds])
    assert found == [None] * here + ["pool"] * (len(seconds) - here)


def test_the_pool_fits_in_memory(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 4e8)
    assert pool.size(100) == 1


def test_a_lost_workers_tasks_are_tried_again(tmp_path):
    def dies_once():
        with contextlib.suppress(FileExistsError):
            (tmp_path / "died").touch(exist_ok=False)
            os._exit(1)
        return "lived"

    ended = []
    found = pool.run([*SQUARES, dies_once, *SQUARES, lambda: ps.Bond(-1)], ended.append)
    assert found[:-1] == [0, 1, 4, 9, 16, 25, "lived", 0, 1, 4, 9, 16, 25]
    assert isinstance(found[-1], ps.InputError)
    assert sum(ended) == 14


def test_a_task_that_kills_every_worker_is_reported():
    with pytest.raises(RunError, match="one of its tasks alone"):
        pool.run([*SQUARES, functools.partial(os._exit, 1)], lambda done: None)


def test_a_users_pool_that_breaks_is_reported():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor, pytest.raises(RunError, match="lost a worker"):
        executors.run([functools.partial(os._exit, 1)], executor)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("context", "status"), [("contextlib.nullcontext", -15), ("exits.reported", 143)])
def test_sigterm_ends_the_workers(context, status):
    script = f"""
import contextlib, os, time
from pdesolve.workers import pool
from pdesolve.cli import exits
with {context}():
    pool.run([lambda: (print(os.getpid(), flush=True), time.sleep(100))], print)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.terminate()
        parent.communicate(timeout=60)  # the worker holds the pipe open for as long as it lives
    assert parent.returncode == status


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cluster, "_TO_CONNECT", 0.3)
    monkeypatch.setattr(cluster, "_TO_RECOVER", 1.5)


@contextlib.contextmanager
def dask(folder, count, **settings):
    """A cluster, and a client that knows only its address."""
    settings |= {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder), "protocol": "tcp"}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, scheduler_port=0, **settings) as local,
        Client(local.scheduler_address, timeout=3, set_as_default=False) as client,
    ):
        yield local, client


@pytest.mark.parametrize("listens", [True, False])
def test_a_scheduler_that_says_nothing(listens, impatient):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ps.InputError, match=f"answers at {address}"), cluster.connected(address):
            pass


def test_a_scheduler_with_no_workers(tmp_path, impatient):
    with dask(tmp_path, 0) as (_, client), pytest.raises(ps.InputError, match="no workers"):
        executors.run(SQUARES, client)


def test_workers_with_other_code_are_refused(tmp_path):
    faults = {
        "other sources": "import pdesolve.workers.cluster as c; c.fingerprint = lambda: 'other'",
        "a part is missing": "import sys; sys.modules['pdesolve.workers.cluster'] = None",
        "has pdesolve 0.0.1": "import pdesolve; pdesolve.__version__ = '0.0.1'",
        "lacks pdesolve": "import sys; sys.modules.update({m: None for m in sys.modules if m.startswith('pdesolve')})",
    }
    with dask(tmp_path, 1) as (_, client):
        assert executors.run(SQUARES, client) == [0, 1, 4, 9, 16, 25]
        for message, fault in faults.items():
            client.run(lambda code: exec(code, {}), fault)
            with pytest.raises(ps.InputError, match=message):
                executors.run(SQUARES, client)


@pytest.mark.parametrize("lost", ["scheduler was lost", "lost all its workers"])
def test_a_cluster_that_is_lost_at_work(lost, tmp_path, impatient):
    with dask(tmp_path, 1, processes=False) as (local, client):
        ask, asked = client.nthreads, threading.Event()

        def nthreads():
            if asked.is_set():
                local.sync(local.scheduler.close if "scheduler" in lost else local.workers[0].close)
                client.nthreads = ask
            asked.set()
            return ask()

        client.nthreads = nthreads
        with pytest.raises(RunError, match=lost):
            executors.run([functools.partial(time.sleep, 1.2)] * 20, client)
        local.status = Status.closed if "scheduler" in lost else local.status  # or it would wait to hear from it
