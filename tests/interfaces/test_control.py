"""Checkpoints, callbacks, progress, plots, and use through SciPy."""

import errno
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.optimize
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import minimize, plot_history


def interrupted_at(f, counts):
    def failing(x):
        if f.count in counts:
            counts.remove(f.count)
            raise KeyboardInterrupt
        return f(x)

    return failing


@every_algorithm
def test_a_resumed_call_ends_as_an_undisturbed_one(name):
    keywords = {"x0": [1, 1], "algorithm": name, "budget": 900, "seed": 1, "bounds": (-2, 3)}
    calm = minimize(NoisySphere(), **keywords)
    f, moments = NoisySphere(), {0, 5, 333, calm.nfev - 35, calm.nfev - 3}
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt):
            minimize(interrupted_at(f, moments), checkpoint="saved é/run", **keywords)
    for _ in range(2):  # the second call only reads the result
        result = minimize(f, checkpoint="saved é/run", **keywords)
        assert np.array_equal(result.x, calm.x) and result.fun == calm.fun
        assert result.nfev == f.count == calm.nfev


def test_a_failure_among_threads_never_overdraws_the_budget():
    calls = []

    def f(x):
        calls.append(x)
        if len(calls) == 100:
            raise RuntimeError
        return sphere(x)

    keywords = {"budget": 300, "seed": 1, "workers": 4, "checkpoint": "c", "popsize": 20}
    with pytest.raises(RuntimeError):
        minimize(f, [1, 1], **keywords)
    assert minimize(f, [1, 1], **keywords).nfev == len(calls) - 1 <= 300


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept():
    minimize(sphere, [1, 1], budget=100, seed=1, checkpoint="c")
    good = Path("c").read_bytes()
    with pytest.raises(ValueError, match="budget=100, not 90"):
        minimize(sphere, [1, 1], budget=90, seed=1, checkpoint="c")
    newer = good.replace(b"checkpoint 3", b"checkpoint 9", 1)
    for content, why in (
        (b"notes", "other kind"),
        (good[:99], "cannot be read"),
        (newer, "format 9"),
    ):
        Path("c").write_bytes(content)
        with pytest.raises(ValueError, match=why):
            minimize(sphere, [1, 1], budget=100, seed=1, checkpoint="c")
        assert Path("c").read_bytes() == content


def test_a_full_disk_leaves_the_last_checkpoint_good(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    keywords = {"x0": [1, 1], "budget": 200, "seed": 1}
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        minimize(
            sphere, checkpoint="c", callback=lambda _: patch.setattr(os, "fsync", full), **keywords
        )
    assert os.listdir() == ["c"]
    assert minimize(sphere, checkpoint="c", **keywords).fun == minimize(sphere, **keywords).fun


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


def test_the_plot_shows_what_was_adapted():
    result = minimize(NoisySphere(), [1, 1], 1, "ra", budget=3000, seed=1)
    figure = plot_history(result, "history.png")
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


def test_scipys_constraints_are_refused():
    with pytest.raises(ValueError, match="constraints"):
        scipy.optimize.minimize(
            sphere, [1], method=minimize, constraints={"type": "eq", "fun": sum}
        )


def test_scipys_cache_of_values_is_refused():
    with pytest.raises(ValueError, match="jac=True"):
        scipy.optimize.minimize(lambda x: (x @ x, 2 * x), [1], method=minimize, jac=True)


@pytest.mark.parametrize("limit", [{"timeout": 1e-9}, {"maxiter": 3}, {"callback": lambda _: True}])
def test_a_checkpoint_goes_on_after_an_early_stop(limit):
    f, keywords = NoisySphere(), {"x0": [1, 1], "budget": 600, "seed": 1, "checkpoint": "c"}
    for _ in range(2):
        early = minimize(f, **keywords, **limit)
        assert early.nfev == f.count < 150
    result = minimize(f, **keywords)
    assert 500 < result.nfev == f.count <= 600 and "budget" in result.message


def test_many_early_stops_leave_enough_for_the_final_values():
    f = NoisySphere()
    for _ in range(12):
        result = minimize(f, [1, 1], budget=300, seed=1, checkpoint="c", timeout=1e-9)
        assert result.nfev == f.count <= 300 and result.fun_error > 0
