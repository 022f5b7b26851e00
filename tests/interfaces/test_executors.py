"""Real pools and Dask, and the ways in which they could hang or repeat their noise."""

import copy
import random
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client
from sklearn.base import clone
from sklearn.kernel_approximation import RBFSampler
from support import sphere
from threadpoolctl import threadpool_info, threadpool_limits

from bbob_noisy_es import minimize
from bbob_noisy_es.algorithms.auto import modelling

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


def features(x, model):
    return sphere(x - clone(model).fit_transform([[1.0]])[0])


def test_a_generator_that_is_only_copied_gives_the_serial_run(forked):
    model = RBFSampler(n_components=2, random_state=np.random.RandomState(0))
    serial, parallel = (
        minimize(features, [1, 1], None, "cma", args=(model,), budget=60, seed=1, workers=workers)
        for workers in (1, forked)
    )
    np.testing.assert_equal(parallel.evaluations, serial.evaluations)
    assert model.random_state.random() == np.random.RandomState(0).random()


class Mixed:
    """Its value's whole part comes from a copied generator, and the rest from an advanced one."""

    def __init__(self, kind, spawns=False):
        self.fixed, self.noise, self.spawns = kind(0), kind(0), spawns

    def __call__(self, x):
        noise = self.noise.spawn(1)[0] if self.spawns else self.noise
        return int(1000 * copy.deepcopy(self.fixed).random()) + noise.random()


@pytest.mark.parametrize(
    "kind",
    [[np.random.default_rng], [np.random.RandomState], [random.Random], [np.random.default_rng, 1]],
)
def test_only_advanced_generators_get_new_seeds_and_a_run_repeats(forked, kind):
    def values(f):
        return minimize(f, [1], None, "cma", budget=40, seed=1, workers=forked).evaluations["value"]

    first, second = values(f := Mixed(*kind)), values(f)
    assert set(first // 1) == {Mixed(*kind)(0) // 1} and len({*first, *second[1:]}) == 79
    assert values(Mixed(*kind)).tolist() == first.tolist()


def test_searches_in_threads_give_blas_its_threads_back(monkeypatch):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def overlapping(*parts, real=modelling.GaussianProcess.learn, **keywords):
        """If the limits can overlap, the search that sets its own first is the first to lift it."""
        if not entered[1].is_set():
            second = entered[0].is_set()
            entered[second].set()
            (ended if second else entered[1]).wait(1)
        return real(*parts, **keywords)

    entered, ended = [threading.Event(), threading.Event()], threading.Event()
    monkeypatch.setattr(modelling.GaussianProcess, "learn", overlapping)
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before, first = threads(), pool.submit(minimize, with_global_noise, [1], budget=40, seed=1)
        assert entered[0].wait(20)
        second = pool.submit(minimize, with_global_noise, [1], budget=40, seed=1)
        first.result(), ended.set(), second.result()
        assert threads() == before != set()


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
