import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster

import pdesolve as ps
from pdesolve.engine.threads import ONE_THREAD
from pdesolve.workers import executors

RATE = ps.Vasicek(0.04, 0.2, 0.05, 0.01)
CALLABLES = [ps.Bond(5, coupon=coupon, calls=[ps.Call(2, 1)]) for coupon in np.linspace(0.04, 0.09, 12)]


def typed(drift=lambda t, p: 0.5 * (0.03 - p)):
    return ps.IntensityModel(
        RATE, ps.Diffusion(0.02, drift, lambda t, p: 0.08 * np.sqrt(p), bounds=(0, np.inf)), rho=-0.3
    )


def test_a_book_agrees_with_each_price():
    random = np.random.default_rng(3)
    recoveries = [None, ps.MarketValue(0.4), ps.Treasury(0.3), ps.FaceValue(0.5)]
    book = [ps.Bond(random.uniform(0.05, 20), coupon=0.05, face=100, recovery=recoveries[k % 4]) for k in range(200)]
    book[:3] = ps.CDS(5, 0.02), ps.CDS.from_dates("2024-05-03", "3Y", 0.01, upfront=0.01), CALLABLES[0]
    model = ps.fit(typed(), discount=ps.DiscountCurve([1, 7], [0.05, 0.03]))
    for contract, found in list(zip(book, ps.price_book(book, model), strict=True))[:16]:
        alone = ps.price(contract, model, tol=1e-7)
        assert abs(found.value - alone.value) <= found.error + alone.error
        assert found.error <= 1e-6 * getattr(contract, "face", 1)
        assert found.accrued == alone.accrued


def test_one_model_each_in_order():
    found = ps.price_book([ps.Bond(1)] * 3, [ps.IntensityModel(0, p) for p in (0.1, 0.2, 0.1)])
    assert [price.value for price in found] == pytest.approx(np.exp([-0.1, -0.2, -0.1]))
    assert ps.price_book([], typed()) == []
    with pytest.raises(ps.InputError, match=r"contracts\[1\]"):
        ps.price_book([ps.Bond(1), "bond"], typed())


@pytest.mark.parametrize("kind", ["threads", "processes", "own"])
def test_any_executor_gives_the_serial_bits(kind, monkeypatch):
    serial = ps.price_book(CALLABLES, typed())
    if kind == "own":
        monkeypatch.setattr(executors, "_WORTH_A_POOL", 0)
        assert ps.price_book(CALLABLES, typed()) == serial
        return
    with ThreadPoolExecutor(4) if kind == "threads" else ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert ps.price_book(CALLABLES, typed(), executor=pool) == serial


def test_workers_use_one_thread_each():
    with ThreadPoolExecutor(2) as pool:
        assert executors.run([ONE_THREAD.get] * 2, pool) == [True, True]


def test_dask_loses_no_row_when_a_worker_dies(tmp_path):
    flag, home = str(tmp_path / "died"), os.getpid()

    def fatal(t, p):
        if os.getpid() != home and not os.path.exists(flag):
            open(flag, "x").close()
            os._exit(1)
        return 0.5 * (0.03 - p)

    models = [typed(fatal) if k == 7 else typed() for k in range(len(CALLABLES))]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        assert ps.price_book(CALLABLES, models, executor=client) == ps.price_book(CALLABLES, models)
    assert os.path.exists(flag)


def test_a_refusal_can_stand_in_its_contracts_place():
    model = ps.IntensityModel(RATE, ps.CIR(0.02, 0.5, 0.03, 0.08))
    book = [ps.Bond(5), ps.Bond(5, recovery=ps.FirmAssets()), "bond", CALLABLES[0]]
    first, meaningless, text, last = ps.price_book(book, model, return_exceptions=True)
    assert [first, last] == ps.price_book([book[0], book[3]], model)
    assert isinstance(meaningless, ps.InputError)
    assert (str(meaningless)[:22], str(text)[:12]) == ("contracts[1]: recovery", "contracts[2]")


def test_a_missed_tolerance_is_raised_with_every_price_or_returned_with_its_own():
    book, models = [ps.Bond(5), CALLABLES[0]], [ps.IntensityModel(0.04, 0.02), typed()]
    exact, missed = ps.price_book(book, models, tol=1e-11, budget=100, return_exceptions=True)
    assert exact.value == pytest.approx(np.exp(-0.3), abs=1e-11)
    with pytest.raises(ps.ToleranceError, match=r"contracts\[1\]") as caught:
        ps.price_book(book, models, tol=1e-11, budget=100)
    assert caught.value.best == [exact, missed.best]
