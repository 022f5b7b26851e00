"""Timeouts, callbacks, progress, plots, and use through SciPy."""

import itertools
import threading
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.optimize
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import minimize, plot_history
from bbob_noisy_es.interfaces import clock, loop


def test_timeout_ends_a_call_whose_worker_hangs():
    calls, released = itertools.count(), threading.Event()

    def f(x):
        if next(calls) == 60:
            released.wait(60)
        return sphere(x)

    result = minimize(f, [3, 3], budget=1e6, seed=1, workers=4, timeout=1)
    assert not released.is_set() and result.pending == 1 and "time is up" in result.message
    released.set()


def test_timeout_includes_the_final_choice(monkeypatch):
    f = NoisySphere()
    for module in (clock, loop):  # each evaluation takes a minute
        monkeypatch.setattr(module, "monotonic", lambda: 60.0 * f.count)
    result = minimize(f, [3, 3], budget=1e6, seed=1, timeout=6000)
    assert 80 < f.count <= 100 and result.improved and "time is up" in result.message


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("again", [False, True])
def test_the_objective_can_stop_the_search(workers, again):
    calls = itertools.count()

    def f(x):
        if (number := next(calls)) == 100 or (again and number > 100):
            raise StopIteration
        return sphere(x)

    result = minimize(f, [3, 3], seed=1, workers=workers)
    assert "objective asked to stop" in result.message and result.nfev < 200
    assert sphere(result.x) < 1 and result.success != again


def test_basinhopping_may_start_outside_the_bounds():
    local = {"method": minimize, "bounds": [(0, 1)], "options": {"budget": 40, "seed": 1}}
    found = scipy.optimize.basinhopping(sphere, [1], 3, stepsize=9, minimizer_kwargs=local, seed=1)
    assert 0 <= found.x[0] < 0.1


@every_algorithm
def test_a_callback_sees_each_generation_and_can_stop(name):
    seen = []

    def callback(state):
        seen.append(state.nit)
        return state.nit == 3

    result = minimize(NoisySphere(), [1, 1], 1, name, seed=1, callback=callback)
    assert seen == [1, 2, 3] and "callback" in result.message and np.isfinite(result.fun)


def test_the_bar_shows_on_a_terminal_and_only_if_asked(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    minimize(sphere, [1, 1], budget=200, seed=1)
    assert capsys.readouterr() == ("", "")
    minimize(sphere, [1, 1], budget=200, seed=1, progress=True)
    assert "200/200" in capsys.readouterr().err
    minimize(lambda x: time.sleep(0.02) or 7, [1, 1], 1, "cma", budget=40, seed=1, progress=True)
    assert "search, mean 7" in capsys.readouterr().err


def test_the_plot_shows_what_was_adapted():
    result = minimize(NoisySphere(), [1, 1], 1, "ra", budget=3000, seed=1)
    figure = plot_history(result, "history.png", internals=True)
    lines = {line.get_label(): line.get_ydata() for axis in figure.axes for line in axis.lines}
    for name in ("median", "sigma", "popsize", "eta_mean", "eta_covariance", "repeats"):
        assert np.array_equal(lines[name], result.history[name])
    assert lines["repeats"][-1] > 2 and Path("history.png").stat().st_size > 10_000
    plt.close(figure)


@every_algorithm
def test_as_a_method_of_scipy(name):
    points = []
    result = scipy.optimize.minimize(
        lambda x, centre: sphere(x - centre),
        [0.5, 2.5],
        args=(1.5,),
        method=minimize,
        bounds=[(0, 1), (2, 3)],  # SciPy's meaning: a pair per coordinate
        callback=points.append,
        options={"algorithm": name, "budget": 2000, "seed": 1},
    )
    np.testing.assert_allclose(result.x, [1, 2], atol=0.1)
    assert len(points) == result.nit and points[0].shape == (2,)


def test_scipys_constraints_are_kept():
    def f(x):
        assert x[0] >= 2
        return x @ x, [1 - x[1]]

    rule = {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (2,)}
    options = {"budget": 500, "seed": 1, "noisy_constraints": 1}
    result = scipy.optimize.minimize(f, [3, 3], method=minimize, constraints=rule, options=options)
    assert result.success and result.x[1] >= 1 and result.x == pytest.approx([2, 1], abs=0.1)


def test_scipys_cache_of_values_is_refused():
    with pytest.raises(ValueError, match="jac=True"):
        scipy.optimize.minimize(lambda x: (x @ x, 2 * x), [1], method=minimize, jac=True)
