"""Rare losses, scales, failures, batches and the record."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.search import record

LOSSES = {  # the value without a loss, the loss, its chance, the start and the bounds
    "slope": (lambda x: x[..., 0], 1000, lambda x: 0.05 * np.exp(-x[..., 0] / 2), [10], (0, 20)),
    "pit": (sphere, 2000, lambda x: 0.02 * np.exp(-sphere(x) / 2), [2] * 4, None),
    "everywhere": (sphere, 1000, lambda x: 0.05, [2] * 4, None),
}


def true_gains(name, constrained):
    plain, loss, chance, x0, bounds = LOSSES[name]
    keywords = {"bounds": bounds, "budget": 1000, "vectorized": True, "process": False}
    for seed in range(10):
        rng = np.random.default_rng([seed, 1])

        def f(x, rng=rng):
            value = plain(x) + rng.normal(size=len(x)) + loss * (rng.random(len(x)) < chance(x))
            return (value, x[:, 0] - 100 + rng.normal(size=len(x))) if constrained else value

        x = minimize(f, x0, noisy_constraints=int(constrained), seed=seed, **keywords).x
        start, end = (plain(each) + loss * chance(each) for each in (np.array(x0), x))
        yield start - end


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("name", ["slope", "pit"])
def test_rare_losses_do_not_lead_to_an_answer_worse_than_the_start(name, constrained):
    assert sum(gain < 0 for gain in true_gains(name, constrained)) <= 1


def test_outliers_that_are_alike_everywhere_do_not_derail_the_search():
    assert sum(gain > 14 for gain in true_gains("everywhere", False)) >= 8
    rng = np.random.default_rng(1)
    result = minimize(lambda x: sphere(x) + rng.standard_cauchy(), [3, 3], budget=1000, seed=1)
    assert sphere(result.x) < 0.2 and "losses" not in result.message


def test_a_point_that_mostly_fails_is_no_success():
    f, calls = NoisySphere(noise=0.01), itertools.count()
    result = minimize(lambda x: np.nan if next(calls) % 5 else f(x), [3, 3], budget=1000, seed=1)
    assert (result.failed, result.pending, result.success) == (800, 0, False)


def test_pending_evaluations_are_counted():
    optimizer = Optimizer([1, 1])
    optimizer.tell(optimizer.ask(3)[0], np.inf)
    assert (optimizer.result.failed, optimizer.result.pending) == (1, 2)


@pytest.mark.parametrize("x0", [[500, 1000, 0.001], [0, 0, 0.001]])
def test_an_open_variable_finds_its_scale(x0):
    f, optimum = NoisySphere(noise=0.02), np.array([1600, 4000, 0.002])
    result = minimize(lambda x: f(x / optimum - 1), x0, bounds=(0, None), budget=1500, seed=1)
    assert result.x == pytest.approx(optimum, rel=0.15)


def test_a_given_sigma0_is_not_probed_far_beyond():
    f = NoisySphere(noise=0.01)
    result = minimize(lambda x: f(1 / (1 + np.exp(x[:1]))), [0, 0], 0.5, "cma", budget=300, seed=1)
    assert np.abs(result.evaluations["x"][:60]).max() < 20


@pytest.mark.parametrize("size", [24, 96])
def test_a_large_batch_is_used_well(size):
    optimizer, f = Optimizer(np.full(5, 2), bounds=(-5, 5), budget=400, seed=1), NoisySphere()
    while batch := optimizer.ask(size):
        assert optimizer.spent > size or len({c.x.tobytes() for c in batch}) >= size - 1
        for candidate in batch:
            optimizer.tell(candidate, f(candidate.x))
    assert sphere(optimizer.result.x) < 0.5


def test_the_record_keeps_the_latest_evaluations(monkeypatch):
    keywords = {"budget": 300, "seed": 1, "final_choice": False}  # which would read the record
    every = minimize(sphere, [1], **keywords).evaluations["value"]
    monkeypatch.setattr(record, "_MOST_ROWS", 50)
    assert np.array_equal(minimize(sphere, [1], **keywords).evaluations["value"], every[-50:])


def test_threads_can_share_an_optimizer():
    def work(_):
        while found := optimizer.ask(1):
            optimizer.tell(found[0], sphere(found[0].x))

    optimizer = Optimizer([3, 3], budget=600, seed=1)
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(work, range(8)))
    assert optimizer.result.nfev == 600 and sphere(optimizer.result.x) < 0.1


def test_a_steep_variable_does_not_hide_that_anothers_steps_are_too_short():
    f = NoisySphere(1, 0.05)
    result = minimize(lambda x: f((x - [1600, 0.6]) / [1000, 0.3]), [1, 0.1], budget=1000, seed=1)
    assert result.x[0] == pytest.approx(1600, abs=300)
