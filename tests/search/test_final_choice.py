"""The answer is no worse than the start, and the result says what is known of it."""

import numpy as np
import pytest
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import ALGORITHMS, minimize
from bbob_noisy_es.search.batch import Batch
from bbob_noisy_es.search.evidence import Risk
from bbob_noisy_es.search.final import Contender, Final, Round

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


@every_algorithm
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


@pytest.mark.parametrize(("seed", "name"), list(enumerate(["auto"] * 3 + list(ALGORITHMS))))
def test_random_landscapes_do_not_end_worse_than_their_start(seed, name):
    rng = np.random.default_rng(seed)
    n, (well, wall, failing, uneven) = rng.integers(1, 7), rng.random(4) < 0.5
    x0, optimum, normal, tilt = rng.normal(size=(4, n))
    depth, width, reach, noise = 10 ** rng.uniform([0, -1.5, -1, -2], [2, 0, 0.5, 0])

    def mean(x):
        value = sphere(x - optimum) - well * depth * np.exp(-sphere((x - x0) / width))
        value = np.where(wall & (abs(x - x0).max(-1) > reach), 1e6, value)
        return np.where(failing & ((x - x0) @ normal > 0.1), np.nan, value)

    def deviation(x):
        return noise * np.exp(uneven * ((x - x0) @ tilt).clip(-50, 50))

    result = solve(mean, deviation, x0, name, seed)
    assert mean(result.x) <= mean(x0) + 2 * noise
    assert mean(result.x) <= mean(x0) + noise / 2 or not result.success


def winner(*draws, for_choice=60, risks=None):
    """Of the favourite, the start and the rivals, each a function of the call's number."""
    points = [Contender(np.array([float(i)])) for i in range(len(draws))]
    final, calls = Final.among(points, points[1].x, for_choice, 30, 1.0), [0] * len(draws)
    final.risks = risks
    while plan := final.plan(1000):
        batch = Batch(plan[2], False, None, final=True)
        for row, who in enumerate(plan[1]):
            batch.record(row, draws[who](calls[who]))
            calls[who] += 1
        final.rounds.append(Round(*plan[:2], batch))
    return int(final.verdict().winner.x[0])


def about(level):
    return lambda k: level + np.sin(2.4 * k)


def test_the_favourite_stays_unless_the_evidence_is_against_it():
    assert winner(about(0.2), about(0.1), about(0)) == 0
    assert winner(about(2), about(0), about(9)) == 1
    assert winner(about(2), about(9), about(5), about(0)) == 3


def test_the_mean_decides_and_not_the_typical_value():
    def mostly_low(k):
        return about(-1)(k) + 20 * (k % 3 == 0)

    assert winner(mostly_low, about(0)) == 1 and winner(about(0), mostly_low) == 0


def test_suspected_losses_do_not_shield_a_favourite_that_is_worse_than_the_start():
    assert winner(about(3), about(0), risks=[Risk(0, 1e5), Risk()]) == 1


@pytest.mark.parametrize("deviation", [2, 5, 100])
def test_wide_noise_is_not_taken_for_rare_losses(deviation):
    values = deviation * np.random.default_rng(1).standard_normal(200)
    counted, _ = Risk(mean=0.1, error=0.01, size=10).given(values, np.ones(200, int))
    assert counted.mean() == pytest.approx(values.mean() + 0.1, abs=0.1)
    assert counted.std() == pytest.approx(values.std())


@pytest.mark.parametrize("wild", [1e9, -1e9, 1e308])
@pytest.mark.parametrize("where", [0, 1])
@pytest.mark.parametrize("best", [0, 1])
def test_one_wild_value_does_not_decide(wild, where, best):
    draws = [about(3 * (i != best)) for i in range(2)]
    tame = draws[where]
    draws[where] = lambda k: wild if k == 2 else tame(k)
    assert winner(*draws) == best


def test_a_few_lucky_wins_do_not_decide():
    assert winner(lambda k: k % 2, lambda k: 1, lambda k: 0 if k < 4 else k % 2, for_choice=16) == 0


def test_pure_noise_rarely_passes_for_an_improvement():
    results = [solve(lambda x: 0, lambda x: 1, [1, 1], "cma", seed, 100) for seed in range(60)]
    assert sum(result.improved for result in results) <= 6
    for result in results:
        if not result.improved:
            assert "the start" in result.message
            assert result.success == (result.x.tolist() == [1, 1])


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
    at_x = [value for x, value in calls if np.array_equal(x, result.x)]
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
