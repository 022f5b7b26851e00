"""The answer is no worse than the start, and the result says what is known of it."""

import zlib

import numpy as np
import pytest
from support import NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize

# The mean, the noise's deviation, and the start.
TRAPS = {
    "well": (lambda x: -np.exp(-sphere(x) / 0.18), lambda x: 0.01, [0.02] * 8),
    "walls": (lambda x: np.where(abs(x).max(-1) < 0.3, sphere(x), 1e6), lambda x: 0.01, [0.1] * 8),
    "hole": (lambda x: np.where(sphere(x) < 1, 1e6, sphere(x)), lambda x: 0.1, [1.5] * 3),
    "uneven": (lambda x: sphere(x - 1), lambda x: np.exp(x[..., 0].clip(None, 700)), [0.0] * 4),
}


def solve(mean, deviation, x0, name, seed, budget=1000):
    rng = np.random.default_rng(seed)

    def f(points):
        return mean(points) + deviation(points) * rng.standard_normal(len(points))

    return minimize(f, x0, 1, name, budget=budget, seed=seed, vectorized=True)


@pytest.mark.parametrize("name", ["auto", "cma", "lra", "ra"])
@pytest.mark.parametrize("trap", TRAPS)
def test_a_trap_does_not_end_worse_than_its_start(name, trap):
    mean, deviation, x0 = TRAPS[trap]
    result, start = solve(mean, deviation, x0, name, seed=1), np.array(x0)
    # A loss well within the noise at x can go unnoticed, but is then no success.
    unnoticed = 0 if result.success else deviation(result.x) / 4
    assert mean(result.x) <= mean(start) + max(deviation(start), unnoticed)
    assert result.improved or "the start" in result.message


def test_a_good_point_along_the_way_replaces_a_mean_in_a_penalty():
    result = solve(*TRAPS["hole"], "lra", seed=1, budget=2000)
    assert 1 <= sphere(result.x) < 2 and result.success and result.improved
    assert result.start_fun == pytest.approx(6.75, abs=0.2)


def test_a_start_without_noise_does_not_win_for_that():
    rng = np.random.default_rng(1)

    def loss(stock):  # ordering nothing is certain to gain nothing; 0.5 gains 1 on average
        return 4 * stock[0] - 8 * min(stock[0], rng.random())

    ends = [minimize(loss, [0], bounds=(0, 1), budget=600, seed=seed).x[0] for seed in range(10)]
    assert ends.count(0) <= 1 and 0.4 < np.median(ends) < 0.6


def test_a_flat_function_is_no_failure():
    result = minimize(lambda x: 1, [1, 1], budget=200, seed=1)
    assert result.success and not result.improved and "the start" in result.message


def test_a_start_that_alone_does_not_fail_is_returned():
    result = minimize(lambda x: 5 if x[0] == 1 else np.nan, [1, 1], budget=200, seed=1)
    assert (result.x.tolist(), result.fun) == ([1, 1], 5)


def test_failed_final_evaluations_are_counted():
    f, calls = NoisySphere(), []

    def flaky(x):
        calls.append((x, np.nan if len(calls) % 5 == 0 else f(x)))
        return calls[-1][1]

    result = minimize(flaky, [3, 3], 1, "cma", budget=500, seed=1)
    at_x = [value for x, value in calls[result.nfev_runs :] if np.array_equal(x, result.x)]
    assert f"{np.isnan(at_x).sum()} of {len(at_x)} final evaluations at x failed" in result.message


@pytest.mark.parametrize(("budget", "share"), [(1000, 0.06), (10_000, 0.021)])
def test_the_final_rounds_take_a_few_per_cent(budget, share):
    result = solve(sphere, lambda x: 1, [1, 1], "lra", 1, budget)
    assert result.nfev == budget and 6 * result.nit >= (1 - share) * budget


def test_the_largest_floats_do_not_overflow_in_paired_comparisons():
    rng = np.random.default_rng(1)
    result = minimize(
        lambda x, seed: rng.choice([-1e308, 1e308]), [1], 1, "cma", budget=300, paired=True, seed=1
    )
    assert np.isfinite([result.fun, result.fun_error]).all()


@pytest.mark.parametrize("name", ["auto", "cma", "uh"])
def test_a_budget_of_one_batch_gives_its_best_point_and_no_claim(name):
    optimizer = Optimizer([3, 3], None, name, bounds=(-5, 5), budget=384, seed=1)
    f = NoisySphere(noise=0.1)
    for candidate in optimizer.ask(384):
        optimizer.tell(candidate, f(candidate.x))
    result = optimizer.result
    assert sphere(result.x) < 1 and not (result.success or result.improved)
    assert "best of the evaluated points" in result.message


def test_nothing_can_be_told_after_the_end():
    optimizer = Optimizer([3, 3], 1, "cma", budget=300, seed=1)
    while request := optimizer.request():
        optimizer.answer(sphere(request.points))
    for size in range(1, 9):
        with pytest.raises(ValueError, match="no request is open"):
            optimizer.answer(np.zeros(size))
    assert optimizer.result.nfev == 300


def test_repeats_that_agree_under_frozen_noise_claim_no_precision():
    def frozen(x):
        return sphere(x) + np.random.default_rng(zlib.crc32(x.tobytes())).standard_normal()

    result = minimize(frozen, np.full(3, 3.0), budget=1000, seed=1)
    assert result.fun == frozen(result.x) and result.fun > result.evaluations["value"].min()
    assert abs(result.fun - sphere(result.x)) < 2 * result.fun_error and result.improved
