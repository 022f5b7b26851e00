"""The kinds of objective that `minimize` takes, in parallel too, and their failures."""

import itertools
import math
import random
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import minimize, plot_history


@every_algorithm
def test_every_kind_of_objective_and_threads_give_one_result(name):
    def x(f, **keywords):
        return minimize(f, [1, 2], 1, name, budget=500, seed=1, **keywords).x

    def spoiling(point):
        value = sphere(point)
        point[:] = np.nan
        return np.array([value])

    expected = x(sphere)
    assert np.array_equal(x(sphere, workers=3), expected)
    assert np.array_equal(x(spoiling), expected)
    assert np.array_equal(x(lambda point, shots: sphere(point), shots=True), expected)
    np.testing.assert_allclose(x(spoiling_rows, vectorized=True, workers=2), expected, atol=1e-9)


def spoiling_rows(points):
    values = sphere(points)
    points[:] = np.nan
    return values[:, None]


def test_threads_evaluate_at_the_same_time():
    barrier, calls = threading.Barrier(8, timeout=60), []

    def f(x):
        calls.append(x)
        if len(calls) <= 8:
            barrier.wait()  # raises unless eight calls are under way
        return sphere(x)

    assert minimize(f, np.ones(5), budget=100, seed=1, workers=8).success


def test_a_process_pool_gives_the_same_result():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = minimize(np.linalg.norm, [1, 2], budget=100, seed=1, workers=pool)
    assert np.array_equal(there.x, minimize(np.linalg.norm, [1, 2], budget=100, seed=1).x)


@pytest.mark.parametrize("name", ["ra", "ar", "uh"])
def test_many_shots_are_asked_for_at_once(name):
    f = NoisySphere()
    result = minimize(f, [1, 1], 1, name, budget=1e9, shots=True, vectorized=True, seed=1)
    assert 9e8 < result.nfev == f.count <= 1e9 and result.nit < 10_000
    assert sphere(result.x) < 1e-3


def test_repeats_are_averaged_over_their_finite_values():
    calls, medians = iter([1, np.nan, 3, np.float32(4), np.int64(6), np.inf]), []

    def f(x):
        return next(calls, 0.0)

    def callback(state):
        medians.append(state.es.fit.fit.tolist())
        return True

    minimize(f, [0], 1, "resample", repeats=3, popsize=2, callback=callback, seed=1)
    assert medians == [[2, 5]]


@every_algorithm
def test_a_region_of_nan_is_avoided(name):
    def f(points):
        return np.where(points[:, 0] < 0.5, np.nan, sphere(points - 1))

    result = minimize(f, [2, 2], 1, name, budget=3000, seed=1, vectorized=True)
    assert result.success and result.fun < 0.05


@every_algorithm
def test_an_objective_that_only_fails_ends_with_a_clear_message(name):
    result = minimize(lambda x: np.full(len(x), np.nan), [1, 2], 1, name, seed=1, vectorized=True)
    assert not result.success and "only NaN or inf" in result.message
    assert result.x.tolist() == [1, 2]


@pytest.mark.parametrize("value", [None, "1", [1, 2], 1j])
def test_a_result_that_is_no_number_is_refused(value):
    with pytest.raises(ValueError, match="the objective's result"):
        minimize(lambda x: value, [1, 1], seed=1)


@every_algorithm
@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt])
def test_an_exception_carries_the_progress(name, kind):
    f = NoisySphere(noise=0)

    def failing(x):
        if f.count == 1500:
            raise kind
        return f(x)

    with pytest.raises(kind) as caught:
        minimize(failing, [2, 2], 1, name, seed=1, tolx=0, tolflatfitness=1e9)
    result = caught.value.result
    assert result.nfev == 1500 and sphere(result.x) < 0.5 and not result.success


def test_scipys_name_for_the_function():
    assert minimize(fun=sphere, x0=[1, 1], budget=200, seed=1).improved
    with pytest.raises(ValueError, match="f or fun"):
        minimize(sphere, [1, 1], fun=sphere)


def test_bounds_of_1e20_are_none():
    results = (minimize(sphere, [1], budget=99, seed=1, bounds=b) for b in (None, (-1e20, 1e20)))
    assert len({result.fun for result in results}) == 1


def test_a_masked_value_is_a_failure():
    result = minimize(lambda x: np.ma.masked if x[0] < 0 else 1 + sphere(x), [1], budget=99, seed=1)
    assert result.x >= 0 and result.fun >= 1


def with_noise(x, rng):
    return sphere(x) + rng.random()


@pytest.fixture(scope="module")
def pool():
    with get_context("spawn").Pool(1) as pool:
        yield pool


def test_a_multiprocessing_pool_or_its_map_gives_the_same_result(pool):
    results = [
        minimize(np.linalg.norm, [1, 2], budget=60, seed=1, workers=w) for w in (1, pool, pool.map)
    ]
    assert len({result.fun for result in results}) == 1
    with pytest.raises(TypeError):
        minimize(math.sqrt, [1, 2], workers=pool)


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState, random.Random])
def test_a_generator_in_args_gives_fresh_noise_in_other_processes(pool, kind):
    result = minimize(with_noise, [1], budget=60, seed=1, workers=pool, args=(kind(1),))
    assert result.fun_error > 0.03


def test_so_does_a_generator_inside_the_objective(pool):
    results = [minimize(NoisySphere(), [1], budget=60, seed=1, workers=pool) for _ in range(2)]
    assert results[0].fun_error > 0.1 and results[0].fun == results[1].fun


def test_asynchronous_workers_do_not_wait_for_a_slow_evaluation():
    calls, released = itertools.count(), threading.Event()

    def f(x):
        if (number := next(calls)) == 0:
            assert released.wait(60)
        elif number == 200:  # many generations later
            released.set()
        return sphere(x)

    result = minimize(f, [1, 1], budget=400, seed=1, workers=4, asynchronous=True)
    assert result.success and result.nfev == next(calls) == 400 and result.fun < 0.1


def test_a_name_is_drawn_as_text():
    names = {r"$\nonsense$": 1.0, "cost in $ per $_": 1.0}
    result = minimize(lambda x: sum(x.values()) ** 2, names, None, "cma", budget=30, seed=1)
    figure = plot_history(result, "history.png")  # neither would pass for a formula
    assert [axis.get_ylabel() for axis in figure.axes[-2:]] == [*names]
    plt.close(figure)
