"""The answer and its gain are real."""

import itertools
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.search import evaluations
from bbob_noisy_es.search.checks.loss_rate import LossRate
from bbob_noisy_es.search.errors import repeats_noise

TRUST = runpy.run_path(ROOT / "runners/benchmarks/trust.py")


def test_a_rare_loss_is_part_of_the_mean():
    runs = [TRUST["with_losses"]("slope", seed, 1000) for seed in range(3)]
    assert all(gain > 0 or not result.improved for result, gain in runs)
    assert np.median([gain for _, gain in runs]) >= 0
    result, gain = TRUST["with_losses"]("threshold", 1, 4000)
    assert gain > 6 and result.improved and "Rare large losses" in result.message


def test_outliers_that_are_alike_everywhere_do_not_derail_the_search():
    assert np.median([TRUST["with_losses"]("everywhere", s, 1000)[1] for s in range(3)]) > 15
    rng = np.random.default_rng(1)
    result = minimize(lambda x: sphere(x) + rng.standard_cauchy(), [3, 3], budget=1000, seed=1)
    assert sphere(result.x) < 0.2 and "losses" not in result.message


@pytest.mark.parametrize("kind", ["skewed", "batch offsets", "drift"])
def test_two_errors_cover_the_gain(kind):
    results = [TRUST["with_noise"](kind, seed, 80, lambda x: 0) for seed in range(30)]
    assert sum(abs(result.gain) > 2 * result.gain_error for result in results) <= 4
    assert sum(result.improved for result in results) <= 3
    if kind == "batch offsets":
        assert sum(abs(result.fun) > 2 * result.fun_error for result in results) <= 5


def test_repeated_noise_is_found_from_the_values():
    noise = iter(np.random.default_rng(1).standard_normal(100).repeat(6))
    result = minimize(lambda x: sphere(x) + next(noise), [1, 1], budget=400, seed=1)
    assert "repeats itself" in result.message and result.fun_error > 0.3
    assert not repeats_noise(np.pi + 0.1 * np.random.default_rng(1).poisson(3, 24))


@pytest.mark.parametrize(("budget", "most_final"), [(14, 8), (24, 15), (100, 19)])
def test_an_obvious_gain_is_a_success_and_takes_few_final_evaluations(budget, most_final):
    rng, optimizer = np.random.default_rng(1), Optimizer([0, 0], budget=budget, seed=1)
    while found := optimizer.ask(1):
        optimizer.tell(found[0], abs(found[0].x - 3).sum() + 0.01 * rng.standard_normal())
    result = optimizer.result
    assert result.success and result.improved and result.gain > 0.3
    assert (result.evaluations["x"][:, None] == [result.x, [0, 0]]).all(2).sum() <= most_final


def test_a_point_that_mostly_fails_is_no_success():
    f, calls = NoisySphere(noise=0.01), itertools.count()
    result = minimize(lambda x: np.nan if next(calls) % 5 else f(x), [3, 3], budget=1000, seed=1)
    assert (result.failed, result.pending, result.success) == (800, 0, False)


def test_pending_evaluations_are_counted():
    optimizer = Optimizer([1, 1])
    optimizer.tell(optimizer.ask(3)[0], np.inf)
    assert (optimizer.result.failed, optimizer.result.pending) == (1, 2)


@pytest.mark.parametrize(
    ("x0", "sigma0"),
    [([500, 1000, 0.001], None), ([0, 0, 0.001], None), ([500, 1000, 0.001], [1, 1, 1e-3])],
)
def test_an_open_variable_finds_its_scale(x0, sigma0):
    f, optimum = NoisySphere(noise=0.02), np.array([1600, 4000, 0.002])
    result = minimize(
        lambda x: f(x / optimum - 1), x0, sigma0, bounds=(0, None), budget=1500, seed=1
    )
    assert result.x == pytest.approx(optimum, rel=0.15)


@pytest.mark.parametrize("size", [24, 96])
def test_a_large_batch_is_used_well(size):
    ours, luckiest = TRUST["in_batches"](5, 1, size, seed=1)
    batch = Optimizer([1, 1], budget=400, seed=1).ask(size)
    assert ours < luckiest / 5 and len({c.x.tobytes() for c in batch}) >= size - 1


@pytest.mark.parametrize("more", [{}, {"workers": 3}, {"shots": True}])
def test_the_result_has_the_evaluations_in_order(more):
    def f(x, repeats=1, seed=0):
        return sphere(x) + seed % 7 / repeats

    keywords = {"x0": [1, 2], "bounds": ([0, 2], [3, 2]), "budget": 300, "seed": 1, "paired": True}
    optimizer, made = Optimizer(algorithm="uh", shots="shots" in more, **keywords), []
    while found := optimizer.ask(1):
        made.append(
            (
                found[0].x,
                f(found[0].x, found[0].repeats, found[0].seed),
                found[0].repeats,
                found[0].seed,
            )
        )
        optimizer.tell(found[0], made[-1][1])
    expected = dict(
        zip(("x", "value", "repeats", "seed"), map(np.array, zip(*made, strict=True)), strict=True)
    )
    for result in (optimizer.result, minimize(f, algorithm="uh", **keywords, **more)):
        np.testing.assert_equal(result.evaluations, expected)


def test_the_record_keeps_the_latest_evaluations(monkeypatch):
    every = minimize(sphere, [1], budget=300, seed=1).evaluations["value"]
    monkeypatch.setattr(evaluations, "_MOST_ROWS", 50)
    assert np.array_equal(
        minimize(sphere, [1], budget=300, seed=1).evaluations["value"], every[-50:]
    )


def test_threads_can_share_an_optimizer():
    def work(_):
        while found := optimizer.ask(1):
            optimizer.tell(found[0], sphere(found[0].x))

    optimizer = Optimizer([3, 3], budget=600, seed=1)
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(work, range(8)))
    assert optimizer.result.nfev == 600 and sphere(optimizer.result.x) < 0.1


def test_a_loss_rate_keeps_its_prior_when_a_run_has_diverged():
    rate = LossRate(np.zeros(3), np.ones(3), np.ones(3), 0.1)
    far = np.array([[1e9] * 3, [-1e9] * 3])
    rate.fit(far.repeat(10**5, axis=0), far, np.full(2, 1e6))
    assert 0 < rate.errors(np.array([[2.0, 0.0, 1.0]])).item() < 1


@pytest.mark.parametrize("seed", [2, 18])
def test_high_values_at_the_farthest_samples_are_no_rare_losses(seed):
    rng = np.random.default_rng(seed + 100)
    result = minimize(lambda x: sphere(x - 1) + 0.1 * rng.normal(), [0, 0], budget=150, seed=seed)
    assert result.success and result.fun_error < 0.1 and "Rare" not in result.message


@pytest.mark.parametrize("seed", [5, 17, 22])
def test_losses_that_share_a_seed_count_as_one(seed):
    def f(x, seed):
        rng = np.random.default_rng(seed)
        return x[0] + rng.normal() + 1000 * (rng.random() < 0.05 * np.exp(-x[0] / 2))

    result = minimize(f, [10], bounds=(0, 20), budget=1000, paired=True, seed=seed)
    assert result.x[0] + 50 * np.exp(-result.x[0] / 2) < 10.34 or not result.improved


@pytest.mark.parametrize("seed", [2, 7])
def test_a_steep_variable_does_not_hide_that_anothers_steps_are_too_short(seed):
    f = NoisySphere(1000 + seed, 0.05)
    result = minimize(
        lambda x: f((x - [1600, 0.6]) / [1000, 0.3]), [1, 0.1], budget=1000, seed=seed
    )
    assert result.x[0] == pytest.approx(1600, abs=300)


def test_a_few_losses_do_not_show_a_safe_side():
    result, gain = TRUST["with_losses"]("pit", 1009, 1000)
    assert gain > 0 or not result.improved
