"""The parts of `auto`, and its rule that the values' level and scale do not matter."""

import zlib

import numpy as np
import pytest
from support import NoisySphere, advance, sphere

from bbob_noisy_es import create, minimize
from bbob_noisy_es.algorithms.auto.model import LocalModel
from bbob_noisy_es.algorithms.auto.weights import constants_for


def visited(transform, budget, **keywords):
    f, seen = NoisySphere(noise=0.1), []

    def objective(points):
        seen.append(points)
        return transform(f(points))

    result = minimize(objective, np.ones(4), 1, budget=budget, seed=1, vectorized=True, **keywords)
    return np.concatenate(seen), result


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_a_scale_that_rounds_nothing_changes_no_point_of_any_run(scale):
    (plain, result), (scaled, _) = (
        visited(lambda v: v, 20_000),
        visited(lambda v: scale * v, 20_000),
    )
    assert result.runs > 2 and np.array_equal(plain, scaled)


@pytest.mark.parametrize(("scale", "shift"), [(1, 1000), (1, -1000), (1e-7, 0), (37.1, -5)])
def test_a_shift_or_scale_changes_the_points_by_rounding_only(scale, shift):
    # Each fit of a Gaussian process enlarges the rounding errors. It has a test of its own.
    transforms = lambda v: v, lambda v: scale * v + shift
    plain, other = (visited(t, 200, process=False)[0] for t in transforms)
    np.testing.assert_allclose(plain, other, atol=1e-5)


@pytest.mark.parametrize("stage", ["large", "last"])
def test_later_runs_use_ranks_alone(stage):
    f, g = NoisySphere(), NoisySphere()
    one, other = (create("auto", [1, 1], 1, seed=1, popsize=40, stage=stage) for _ in range(2))
    advance(one, f, 60), advance(other, lambda x, n: 3.3 * g(x, n) - 1e4, 60)
    assert np.array_equal(one.result.xfavorite, other.result.xfavorite)


@pytest.mark.parametrize("outliers", [0, 3])
def test_the_model_finds_a_quadratics_optimum_despite_outliers(outliers):
    rng, model, optimum = np.random.default_rng(1), LocalModel(3), np.array([0.3, -0.2, 0.1])
    for batch in range(5):
        points = rng.standard_normal((5, 3)) / 3**0.5
        values = sphere((points - optimum) * [1, 2, 1.5])
        values[0] += 1000 * (0 < batch <= outliers) * (-1) ** batch
        model.learn(points, values, np.zeros(3), np.eye(3))
    for _ in range(3):
        model.learn(np.empty((0, 3)), np.empty(0), np.zeros(3), np.eye(3))
    np.testing.assert_allclose(model.optimum(2), optimum, atol=0.05)


def test_the_model_saves_evaluations_without_noise():
    def cost(**switches):
        es = create("auto", np.ones(5), 1, seed=1, ftarget=1e-8, **switches)
        return es.optimize(sphere).countevals

    assert 3 * cost() < cost(model=False)


def among_outliers(n, share, budget):
    rng, scales = np.random.default_rng(1), np.logspace(0, 2, n)
    es = create("auto", np.ones(n), 1, seed=1)
    while es.countevals < budget:
        values = sphere(es.request().points * scales)
        hit = rng.random(len(values)) < share
        es.answer(values + hit * 100 * rng.standard_cauchy(len(values)))
    return es, sphere(es.mean * scales)


def test_a_model_that_seldom_fits_does_not_hold_a_run_back_in_many_dimensions():
    assert among_outliers(30, 0.2, 45_000)[1] < 1e-8  # like plain CMA-ES; with the model, 1e-2


@pytest.mark.parametrize(("n", "share", "kept"), [(23, 0.5, True), (24, 0.5, False), (24, 0, True)])
def test_the_model_is_kept_if_it_fits_or_has_enough_points(n, share, kept):
    assert bool(among_outliers(n, share, 2500)[0]._model) == kept


def test_the_model_begins_with_earlier_evaluations():
    points = np.random.default_rng(1).uniform(-2, 2, (60, 5))
    scales = np.logspace(0, 1, 5)

    def f(x):
        return sphere(x * scales)

    informed = minimize(f, np.ones(5), budget=50, seed=1, evaluated=(points, f(points)))
    warm = minimize(f, points[f(points).argmin()], budget=50, seed=1)
    assert f(informed.x) < f(warm.x) / 20


def test_earlier_evaluations_from_the_whole_box_help_under_noise():
    def error(seed):
        f, points = (
            NoisySphere(seed, noise=0.3),
            np.random.default_rng(seed).uniform(-5, 5, (200, 6)),
        )
        options = {"bounds": (-5, 5), "budget": 100, "evaluated": (points, f(points))}
        return sphere(minimize(f, np.full(6, 2), seed=seed, **options).x)

    assert np.median([error(seed) for seed in range(3)]) < 0.01


def test_frozen_noise_is_averaged_like_fresh_noise():
    def frozen(x):
        return sphere(x) + np.random.default_rng(zlib.crc32(x.tobytes())).standard_normal()

    ends = [minimize(frozen, np.ones(5), budget=3000, seed=seed).x for seed in range(3)]
    assert max(sphere(ends)) < 0.04  # the luckiest sample lies near 0.3


def test_a_larger_population_for_parallel_workers_still_converges_fast():
    assert minimize(sphere, np.ones(4), budget=1000, popsize=15, seed=1).fun < 1e-9


def test_a_small_budget_still_ends_far_below_the_noise():
    found = [
        minimize(NoisySphere(seed), np.ones(5), 0.5, budget=3000, seed=seed, vectorized=True).x
        for seed in range(7)
    ]
    assert np.median(sphere(found)) < 0.05  # plain CMA-ES stalls near 0.4


def test_symmetric_weights_are_normal_scores():
    # The normal quantiles at 7/8 and 5/8 are 1.15035 and 0.31864.
    k = constants_for(False, 2, 4).finish(create("cma", [0, 0], 1).opts)
    np.testing.assert_allclose(k.by_rank[0], [0.39154, 0.10846, -0.10846, -0.39154], atol=1e-5)


def test_the_weights_follow_the_noise():
    rng = np.random.default_rng(1)

    def takes_the_top(noisy):
        es = create("auto", np.zeros(5), 1, seed=1, popsize=200, stage="large")
        return advance(es, lambda x, _: noisy(sphere(x)), 30)._top

    def only_the_lowest_tell(values):
        return np.where(rng.random(len(values)) < 0.1, values, 1e9 + rng.random(len(values)))

    assert takes_the_top(only_the_lowest_tell) and not takes_the_top(lambda values: values)


@pytest.mark.parametrize("budget", [2 * 10**7, 10**12])
def test_a_vast_budget_does_not_make_an_easy_function_dearer(budget):
    def visits(budget):
        seen = []

        def objective(x):
            seen.append(x.copy())
            return sphere(x)

        minimize(objective, np.ones(3), 1, budget=budget, seed=1, ftarget=1e-8)
        return seen

    assert np.array_equal(visits(budget), visits(10**6))


def test_bad_steps_that_line_up_do_not_wipe_out_an_axis():
    es = create("auto", np.zeros(5), 1, stage="large", popsize=400, seed=1)
    for _ in range(30):
        before, points = es.C.copy(), es.ask()
        es.tell(points, np.abs(points[:, 0] - es.mean[0]))
        assert np.linalg.eigvals(np.linalg.solve(before, es.C)).real.min() > 0.25


def test_the_model_is_not_misled_by_a_wall():
    rng, model = np.random.default_rng(1), LocalModel(3)
    points = rng.standard_normal((16, 3)) / 3**0.5
    walled = sphere(points - 0.2) + 100 * (points[:, 0] - 0.3).clip(0) ** 2
    model.learn(points, walled, np.zeros(3), np.eye(3))
    np.testing.assert_allclose(model.optimum(2), 0.2, atol=0.15)


@pytest.mark.parametrize(("spreads", "noisy"), [([], True), ([1] + [1e-9] * 5 + [1] * 20, False)])
def test_equal_values_may_hide_noise_only_before_a_descent(spreads, noisy):
    es = create("auto", [1, 1], 1, seed=1, model=False, patience=1, budget=10_000)
    for spread in [*spreads, *[0] * 10]:
        x = es.request().points
        es.answer(spread * x[:, 0] / es.stds[0])
    assert es.findings().noisy == noisy
