"""Nothing that has finished is lost."""

import errno
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.search import checkpoint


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
    newer = good.replace(b"checkpoint 4", b"checkpoint 9", 1)
    for content, why in (
        (b"notes", "other kind"),
        (good[:99], "cannot be read"),
        (newer, "format .9"),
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


class Simulation:
    def __init__(self, centre):
        self.centre, self.calls = centre, 0

    def run(self, x):
        self.calls += 1
        return sphere(x - self.centre)

    __call__ = run


@pytest.mark.parametrize(
    "make",
    [Simulation, lambda c: Simulation(c).run, lambda c: lambda x: sphere(x - c)],
    ids=["object", "method", "closure"],
)
def test_another_simulation_does_not_get_the_first_ones_answer(make):
    keywords = {"x0": [0], "algorithm": "cma", "budget": 100, "seed": 1, "checkpoint": "c"}
    first = minimize(f := make(1), **keywords)
    assert minimize(f, **keywords).x == minimize(make(1), **keywords).x == first.x
    with pytest.raises(ValueError, match=r"other (attributes|values)"):
        minimize(make(3), **keywords)


def test_a_checkpoint_in_use_is_locked():
    other = "import bbob_noisy_es as b; b.minimize(sum, [1], budget=50, seed=1, checkpoint='c')"

    def intrude(state):
        with pytest.raises(ValueError, match="in use"):
            minimize(sum, [1], budget=50, seed=1, checkpoint="c")
        with pytest.raises(ValueError, match="in use"):
            Optimizer([1]).save("c")
        ended = subprocess.run([sys.executable, "-c", other], capture_output=True, text=True)
        return "in use" in ended.stderr

    result = minimize(sum, [1], budget=50, seed=1, checkpoint="c", callback=intrude)
    assert result.nit == 1 and os.listdir() == ["c"]


def test_a_second_optimizer_of_one_process_takes_the_file_over():
    first, second = (Optimizer([1], budget=50, seed=1) for _ in range(2))
    first.resume("c")
    (candidate,) = first.ask(1)
    second.resume("c")
    with pytest.raises(ValueError, match="taken over"):
        first.ask()
    second.tell(candidate, 1.0)
    assert Optimizer.load("c").result.nfev == 1


def with_a_journal(monkeypatch):
    """A search whose file has a snapshot, and then changes of every kind."""
    optimizer, f = Optimizer([2, 2], 1, "lra", budget=300, seed=1), NoisySphere()
    for _ in range(5):
        optimizer.tell_rows(f(optimizer.ask_rows(9).x))
    monkeypatch.setattr("bbob_noisy_es.search.journal._WORK_PER_SAVE", 1e9)
    optimizer.resume("c")
    for _ in range(3):
        optimizer.tell_rows(f(optimizer.ask_rows(9).x))
        optimizer.answer(f(optimizer.request().points))
        for candidate in optimizer.ask():
            optimizer.tell(candidate, f(candidate.x))
    optimizer.charge(2)
    optimizer.discard(optimizer.ask(3)[0])
    optimizer.close()
    return optimizer


def test_no_flipped_bit_changes_anything_in_silence(monkeypatch):
    expected, rng = dict(with_a_journal(monkeypatch).result), np.random.default_rng(1)
    content, refused = Path("c").read_bytes(), 0
    journal = content.index(b'{"change"')
    ends = [i for i, byte in enumerate(content) if byte == 10][-10:]
    for place in (
        *rng.integers(len(content), size=130),
        *rng.integers(journal, len(content), 60),
        *ends,
    ):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.integers(8)
        Path("c").write_bytes(damaged)
        try:
            np.testing.assert_equal(dict(Optimizer.load("c").result), expected)
        except ValueError:
            refused += 1
    assert refused >= 195


def test_a_later_release_keeps_the_evaluations_and_the_candidates_and_goes_on(monkeypatch):
    then = with_a_journal(monkeypatch)
    minimize(NoisySphere(), [2, 2], 1, "lra", budget=300, seed=1, checkpoint="finished")
    finished = dict(Optimizer.load("finished").result)
    monkeypatch.setattr(checkpoint, "RELEASE", "later")
    now = Optimizer.load("c")
    np.testing.assert_equal(now.result.evaluations, then.result.evaluations)
    np.testing.assert_equal([*map(vars, now.pending)], [*map(vars, then.pending)])
    assert (now.spent, now.result.nfev) == (then.spent, then.result.nfev)
    np.testing.assert_equal(dict(Optimizer.load("finished").result), finished)

    for path, budget in (("c", 300), ("finished", 600)):
        keywords = {"budget": budget, "seed": 1, "checkpoint": path}
        result = minimize(NoisySphere(1), [2, 2], 1, "lra", **keywords)
        assert result.nfev == budget and result.improved
