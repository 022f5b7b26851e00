"""Nothing that has finished is lost."""

import errno
import itertools
import os
import time
from pathlib import Path

import numpy as np
import pytest
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import Optimizer, minimize


def interrupted_at(f, counts):
    def failing(x):
        if f.count in counts:
            counts.remove(f.count)
            raise KeyboardInterrupt
        return f(x)

    return failing


@every_algorithm
def test_a_resumed_call_ends_as_an_undisturbed_one(name):
    keywords = {"x0": [1, 1], "algorithm": name, "budget": 500, "seed": 1, "bounds": (-2, 3)}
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


def test_a_torn_record_loses_nothing_before_it():
    optimizer = Optimizer([1, 1], budget=100, seed=1)
    optimizer.resume("c")
    for candidate in optimizer.ask(5):
        optimizer.tell(candidate, 1.5)
    content = Path("c").read_bytes()
    for cut, told in ((0, 5), (1, 5), (2, 4), (9, 4)):
        Path("torn").write_bytes(content[: len(content) - cut])
        assert Optimizer.load("torn").result.nfev == told


@pytest.mark.parametrize("more", [{}, {"workers": 4}, {"workers": 4, "asynchronous": True}])
def test_the_file_has_each_slow_value_before_the_search_goes_on(more):
    """A copy of the file is what a kill would leave."""
    calls, copies = itertools.count(1), {}

    def f(x):
        if (number := next(calls)) in (9, 30, 57):
            copies[number] = Path("c").read_bytes()
        time.sleep(0.003)
        return sphere(x) + np.sin(1e6 * x[0])

    keywords = {"x0": [1, 1], "budget": 60, "seed": 1, "checkpoint": "c"} | more
    calm = minimize(f, **keywords)
    for number, content in copies.items():
        Path("c").write_bytes(content)
        kept, made = Optimizer.load("c").result.nfev, []
        assert kept >= number - more.get("workers", 1)
        result = minimize(
            lambda x, made=made: made.append(x) or sphere(x) + np.sin(1e6 * x[0]), **keywords
        )
        assert result.nfev == kept + len(made) == 60
        if "asynchronous" not in more:
            np.testing.assert_equal(dict(result), dict(calm))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_exception_in_one_worker_keeps_the_others_values(asynchronous):
    calls, values = itertools.count(1), []

    def f(x):
        if next(calls) % 20 == 0:
            raise ZeroDivisionError
        values.append(sphere(x))
        return sphere(x)

    keywords = {"budget": 200, "seed": 1, "workers": 8, "asynchronous": asynchronous}
    while True:
        try:
            result = minimize(f, [1, 1], checkpoint="c", **keywords)
            break
        except ZeroDivisionError as error:
            assert error.result.nfev == len(values) and "return NaN" in error.__notes__[-1]
    assert sorted(result.evaluations["value"]) == sorted(values) and result.nfev == 200


def test_a_checkpoint_belongs_to_one_problem():
    def run(centre):
        args = ({"centre": np.array(centre)}, np.random.default_rng(), calls)
        return minimize(f, [1], args=args, budget=60, seed=1, checkpoint="c")

    def f(x, settings, rng, calls):
        calls.append(1)  # an argument that f changes is still the same one
        return sphere(x - settings["centre"])

    calls = []
    first, again = run([2.0]), run([2.0])
    assert "checkpoint" in again.message and "checkpoint" not in first.message and len(calls) == 60
    with pytest.raises(ValueError, match="other args"):
        run([3.0])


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
        result = minimize(f, [1, 1], budget=300, seed=1, checkpoint="c", callback=lambda _: True)
        assert result.nfev == f.count <= 300 and result.fun_error > 0
