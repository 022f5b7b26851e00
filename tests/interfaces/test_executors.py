"""Real pools and Dask, and the ways in which they could hang or repeat their noise."""

import sys
from concurrent.futures import CancelledError, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client
from support import sphere

from bbob_noisy_es import minimize

GLOBAL = np.random.default_rng(0)


def with_global_noise(x):
    return sphere(x) + GLOBAL.standard_normal()


class Stubborn(Exception):
    def __init__(self, one, other):
        super().__init__(one)


def stubborn(x):
    raise Stubborn(1, 2)


@pytest.fixture(scope="module")
def forked():
    with get_context("fork").Pool(4) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    keywords = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **keywords) as client:
        yield client


def test_forked_workers_do_not_share_their_noise(forked):
    result = minimize(with_global_noise, [1], budget=80, seed=1, workers=forked)
    assert len(set(result.evaluations["value"])) == 80


def test_a_pool_does_not_hang_on_what_it_cannot_send_back(forked):
    with pytest.raises(SystemExit):
        minimize(sys.exit, [1], workers=forked)
    with pytest.raises(RuntimeError, match="Stubborn"):
        minimize(stubborn, [1], workers=forked)


def test_an_executor_that_is_shut_down_does_not_hang():
    def f(x):
        pool.shutdown(wait=False, cancel_futures=True)
        return 0

    with ThreadPoolExecutor(1) as pool, pytest.raises((CancelledError, RuntimeError)):
        minimize(f, [1], workers=pool)


def test_dask_takes_scattered_args_and_gives_a_copied_generator_fresh_noise(client):
    names = {"__name__": "__main__", "rng": np.random.default_rng(0)}
    exec("f = lambda x, centre: (x[0] - centre[0]) ** 2 + rng.standard_normal()", names)
    centre = client.scatter(np.array([5.0]))
    result = minimize(names["f"], [0], 2, args=(centre,), budget=40, seed=1, workers=client)
    assert abs(result.x[0] - 5) < 3 and result.fun_error > 0.1


def counted(x):
    with open("calls", "a") as file:
        file.write("x" * int(x[0] < 1.5))
    if x[0] >= 1.5:
        raise ZeroDivisionError
    return 0


def test_every_call_that_dask_has_made_is_counted(client):
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(counted, [1], seed=1, popsize=30, workers=client)
    with open("calls") as file:
        assert caught.value.result.nfev == len(file.read()) > 0
