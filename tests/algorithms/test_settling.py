"""`auto` on the kinds of noise that real problems have, and the parts of its settling run."""

import math
import runpy

import numpy as np
import pytest
from support import ROOT, NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.algorithms.auto.corner import Corner
from bbob_noisy_es.algorithms.auto.estimation import Estimator
from bbob_noisy_es.algorithms.auto.logit_box import LogitBox
from bbob_noisy_es.algorithms.auto.planning import Findings, plan
from bbob_noisy_es.core.schedule import Past, Run, Start

CASES = runpy.run_path(str(ROOT / "runners/studies/auto_cases.py"))["CASES"]


def median_end(mean, sample, x0, budget, seeds=3, **keywords):
    ends = []
    for seed in range(seeds):
        rng = np.random.default_rng([seed, 1])
        result = minimize(
            sample, x0, args=(rng,), budget=budget, seed=seed, vectorized=True, **keywords
        )
        ends.append(mean(result.x))
    return np.median(ends)


def kinds_of_runs(f, x0, **keywords):
    optimizer = Optimizer(x0, seed=1, **keywords)
    while request := optimizer.request():
        optimizer.answer(request.means(f(request.rows())))
    return [run.start.kind for run in optimizer.search.runs]


def test_won_or_lost():
    chance, game, keywords = CASES["won or lost"]
    assert median_end(chance, game, **keywords) < 0.32


def test_skewed_noise_leads_to_the_lowest_mean_only_by_values():
    mean, cost, keywords = CASES["skewed"]
    by_values, by_ranks = (median_end(mean, cost, values=v, **keywords) for v in (True, False))
    assert by_values < 12.6 < by_ranks


def test_a_good_typical_value_does_not_lure_it_into_large_noise():
    def risky(x, rng):
        return sphere(x - 1) + 3 * np.exp(0.7 * x[:, 0].clip(-9, 9)) * rng.exponential(size=len(x))

    def mean(x):
        return sphere(x - 1) + 3 * math.exp(0.7 * x[0])

    assert median_end(mean, risky, [0, 0, 0], 5000) < 4.2  # from 6; the lowest is 4.0


def test_noise_without_a_mean():
    def outliers(x, rng):
        return sphere(x) + 3 * rng.standard_cauchy(len(x))

    assert median_end(sphere, outliers, np.ones(5), 2000) < 0.5


def test_an_optimum_on_the_bounds_from_a_start_on_the_others():
    def slope(x, rng):
        assert ((x >= 0) & (x <= 1)).all()
        return x.sum(axis=1) + 0.3 * rng.standard_normal(len(x))

    assert median_end(sum, slope, np.ones(4), 2000, seeds=7, bounds=(0, 1)) < 0.1


@pytest.mark.parametrize("budget", [70, 100, 200])
@pytest.mark.parametrize("paired", [False, True])
def test_a_start_in_a_corner_moves_inward_on_few_evaluations(paired, budget):
    def mean(x):
        return sphere(x - 0.45)

    def f(x, seed=None):
        own = np.random.default_rng(seed) if paired else rng
        return mean(x) + (20 if paired else 1) * own.standard_normal()

    rng = np.random.default_rng(1)
    result = minimize(f, np.zeros(60), bounds=(0, 1), budget=budget, paired=paired, seed=1)
    assert mean(result.x) < 0.3 * mean(np.zeros(60))


def test_noisy_integers_reach_their_values_and_their_ends():
    optimum = np.array([0, 3, 9, 1, 0.5])

    def f(x, rng):
        return sphere(x - optimum) + rng.standard_normal(len(x))

    keywords = {"bounds": (0, [9, 9, 9, 1, 9]), "integrality": [1, 1, 1, 1, 0]}
    assert median_end(lambda x: sphere(x - optimum), f, [5, 5, 5, 0, 5], 3000, 7, **keywords) < 0.1


def test_high_dimension_needs_no_full_covariance():
    f = NoisySphere(noise=1)
    assert kinds_of_runs(f, np.ones(101), budget=500) == ["settling"]
    assert sphere(minimize(f, np.ones(300), budget=10_000, seed=1, vectorized=True).x) < 6


def test_the_plan_follows_the_budget_and_the_noise():
    x0 = np.ones(3)
    assert kinds_of_runs(NoisySphere(), x0, budget=200) == ["first", "modelling"]
    assert kinds_of_runs(NoisySphere(), x0, budget=2000) == ["first", "settling"]
    assert not {"modelling", "settling"} & set(kinds_of_runs(sphere, x0, budget=1000))
    assert kinds_of_runs(NoisySphere(), x0, budget=100_000)[-1] == "last"
    rng = np.random.default_rng(1)
    skewed = kinds_of_runs(lambda x: sphere(x) + rng.exponential(size=len(x)), x0, budget=100_000)
    assert skewed[-2:] == ["last", "settling"]


def test_noise_that_fades_earns_a_second_run_of_cma_es():
    rng = np.random.default_rng(1)

    def fading(x):
        return sphere(x * [1, 3, 10, 30, 100]) * np.exp(rng.standard_normal(len(x)))

    assert kinds_of_runs(fading, np.ones(5), budget=5000)[1] in ("again", "large")


def test_shots_take_few_calls():
    rng, calls = np.random.default_rng(1), []

    def f(x, shots):
        calls.append(shots)
        return sphere(x) + rng.standard_normal() / math.sqrt(shots)

    result = minimize(f, np.ones(3), budget=10**7, shots=True, seed=1)
    assert sum(shots > 1000 for shots in calls) < 2600 and len(calls) < 8000  # with the choice's
    assert sphere(result.x) < 1e-3


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("n", [2, 5, 10, 20])
def test_eight_workers_are_kept_busy(n, noise):
    # With bounds, since the check of an open variable's scale takes a few small rounds.
    optimizer = Optimizer(np.ones(n), 1, bounds=(-9, 9), budget=600, seed=1)
    f, rounds = NoisySphere(noise=noise), 0
    while request := optimizer.request():
        rounds += math.ceil(request.evaluations / 8)
        optimizer.answer(request.means(f(request.rows())))
    assert optimizer.result.nfev / rounds > 6.4


def test_pairs_and_moves_stay_within_the_walls():
    lower, upper = np.array([0, -np.inf, 1e6]), np.array([1, 2, 1e6 + 1e-3])
    walls, rng = LogitBox(lower, upper, None, np.ones(3)), np.random.default_rng(1)
    x = walls.admit(np.array([0, 2, 1e6]))
    for _ in range(200):
        x = walls.move(x, np.array([-1, 1, 1]) * rng.exponential(size=3))
        points = walls.pairs(x, 10 * rng.standard_normal((4, 3)))
        assert ((lower < x) & (x < upper)).all() and ((lower <= points) & (points <= upper)).all()


def test_far_from_the_walls_nothing_is_bent():
    walls = LogitBox(np.array([-1e9]), np.array([np.inf]), None, np.ones(1))
    np.testing.assert_allclose(walls.pairs(np.ones(1), np.array([[2.0]])), [[3], [-1]])
    np.testing.assert_allclose(walls.move(np.ones(1), np.array([2.0])), [3])


def mean_slope(noise, use_values=True):
    """Along the first axis, for samples in 3-D that meet nothing but this noise."""
    rng, estimator, slopes = np.random.default_rng(1), Estimator(3, use_values), []
    for _ in range(200):
        z = rng.standard_normal((20, 3))
        estimate = estimator.estimate(noise(np.vstack((z, -z))[:, 0], rng), z, 200)
        slopes.append(estimate.slopes.dot(z[:, 0]) / math.sqrt(20))
    return np.mean(slopes[100:])


def test_values_count_where_they_show_another_slope_than_ranks():
    def losses(x, rng):  # the typical value falls with x, and the mean rises
        return -0.2 * x + 30 * (rng.random(len(x)) < 0.1 * (x > 0)) + rng.standard_normal(len(x))

    assert mean_slope(losses) > 0.3 and mean_slope(losses, use_values=False) < 0


def test_outliers_without_a_slope_leave_much_of_the_signal():
    def outliers(x, rng):
        return 0.5 * x + rng.standard_cauchy(len(x))

    assert mean_slope(outliers) > 0.4 * mean_slope(outliers, use_values=False) > 0


@pytest.mark.parametrize("budget", [1100, 5000])
def test_an_optimum_in_a_corner_is_reached_exactly(budget):
    def slope(x, rng):
        return x.sum(axis=1) + 0.3 * rng.standard_normal(len(x))

    assert median_end(sum, slope, np.full(4, 0.5), budget, seeds=5, bounds=(0, 1)) == 0


def test_a_bound_that_proves_worse_is_not_the_answer():
    corner, x = Corner(np.zeros(2), np.ones(2)), np.array([0.01, 0.5])
    assert corner.propose(x, np.full(2, 0.1)).tolist() == [0, 0.5]
    assert corner.answer(x).tolist() == [0.01, 0.5]  # it has not been tried
    corner.compare(np.array([1.0, 0.9]))
    assert corner.answer(x).tolist() == [0, 0.5]
    corner.compare(np.array([1.0, np.inf]))
    assert corner.answer(x).tolist() == [0.01, 0.5]


def test_a_weak_signal_is_sought_in_the_whole_box():
    best = np.linspace(0.2, 0.8, 8)

    def gap(x):
        return sphere(x - best) / sphere(0.5 - best)

    def game(x, rng):  # the noise is nine times the gain
        return gap(x) + 9 * rng.standard_normal(len(x))

    assert median_end(gap, game, np.full(8, 0.5), 3000, seeds=9, bounds=(0, 1)) < 0.22


def test_wide_samples_leave_the_first_runs_local_optimum():
    def mean(x):
        return sphere(x - 2) + 1.5 * (1 - np.cos(6 * (x - 2))).sum(axis=-1)

    def rugged(x, rng):
        return mean(x) + 0.05 * rng.standard_normal(len(x))

    assert median_end(mean, rugged, np.zeros(12), 4000, bounds=(-5, 5)) < 0.1  # the next has 1


def test_a_try_that_does_worse_gives_way():
    def start(*runs):
        return plan(Past(2, 2000, 6, False, np.random.default_rng(1), [first, *runs]))

    found = Findings(np.zeros(2), np.ones(2), 1e-3 * np.eye(2), noisy=True, idle=0, depth=9)
    began = Start(6, "first", hints={"stage": "any"})
    first = Run(began, 700, 99, ["noise"], np.ones(2), level=1.0, findings=found)
    wide = start()
    es = wide.algorithm(wide.x0, 1, popsize=16, budget=320, seed=1, **wide.hints)
    assert es.stds.max() > 0.5
    while not es.stop():
        es.answer(2 + sphere(es.request().points))
    assert list(es.stop()) == ["hopeless"] and es.countevals < 200

    again = start(Run(wide, 176, 11, ["hopeless"], np.zeros(2), level=2.0))
    es = again.algorithm(again.x0, 1, popsize=16, budget=320, seed=1, **again.hints)
    assert es.stds.max() < 0.05 and es.mean.tolist() == [1, 1]


def test_steps_stay_short_while_pairs_are_fewer_than_variables():
    weights = 1 / np.arange(1, 61) ** 1.5

    def mean(x):
        return ((x - 0.25) ** 2).dot(weights) / (weights.sum() / 16)

    def f(x, rng):
        return mean(x) + 0.1 * rng.standard_normal(len(x))

    assert median_end(mean, f, np.full(60, 0.5), 1500, bounds=(0, 1)) < 0.1
