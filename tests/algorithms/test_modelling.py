"""`auto` on small budgets: the Gaussian process, and the run that it steers."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support import NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.algorithms.auto.gaussian_process import GaussianProcess
from bbob_noisy_es.algorithms.auto.modelling import MAX_POINTS


def learnt(f, size, dimension=1, follows_mean=True):
    rng = np.random.default_rng(1)
    process = GaussianProcess(np.outer([-1.1, 1.1], np.ones(dimension)), follows_mean)
    for _ in range(8):
        points = rng.uniform(-1, 1, (size // 8, dimension))
        process.learn(points, f(points, rng), 1.0)
    return process


def test_the_gradient_of_the_fit_is_that_of_its_loss():
    process = learnt(lambda x, rng: sphere(x) + rng.exponential(size=len(x)), 40, 3)
    prior = process._prior()
    settings = prior + 0.2 * np.random.default_rng(2).standard_normal(len(prior))
    numeric = approx_fprime(settings, lambda s: process._loss(s, process._values, prior)[0], 1e-6)
    assert process._loss(settings, process._values, prior)[1] == pytest.approx(numeric, abs=2e-3)


def test_the_process_follows_the_mean_where_the_median_leads_the_other_way():
    def skewed(points, rng):
        x = points[:, 0]  # the mean is 3 + 2 x, and the typical value -x
        return -x + 15 * (1 + x) * (rng.random(len(x)) < 0.2) + 0.3 * rng.standard_normal(len(x))

    left, right = learnt(skewed, 400).mean(np.array([[-0.8], [0.8]]))
    assert left < right
    left, right = learnt(skewed, 400, follows_mean=False).mean(np.array([[-0.8], [0.8]]))
    assert left > right


def test_the_noise_grows_with_the_value():
    process = learnt(lambda x, rng: (1.1 + x[:, 0]) * (1 + 0.3 * rng.standard_normal(len(x))), 160)
    quiet, loud = process.posterior(np.array([[-0.9], [0.9]]))[2]
    assert loud > 4 * quiet


def test_it_ends_lower_than_settling():
    def error(seed, process):
        options = {"budget": 120, "bounds": (-4, 4), "seed": seed, "process": process}
        f = NoisySphere(seed)
        return sphere(minimize(lambda x: f(x * [1, 3]), [3, -2], **options).x * [1, 3])

    errors = np.log([[error(seed, process) for process in (True, False)] for seed in range(8)])
    assert np.exp(errors[:, 1].mean() - errors[:, 0].mean()) > 1.5


def test_shifting_and_scaling_the_values_changes_nothing():
    def answer(shift, scale):
        f = NoisySphere(1)
        return minimize(lambda x: shift + scale * f(x), [2, 2], 1, budget=60, seed=1).x

    assert answer(-1e3, 1e-2) == pytest.approx(answer(0, 1), abs=1e-4)


def test_it_keeps_to_bounds_and_integers_and_away_from_failures():
    noisy = NoisySphere(1, noise=0.3)

    def f(x):
        assert x[0] >= 1 and x[1] == round(x[1])
        return np.nan if x[2] > 1.5 else noisy(x - [0, 2, 0])

    bounds = [(1, 5), (-5, 5), (-3, 3)]
    result = minimize(f, [4, -3, 1], bounds=bounds, integrality=[0, 1, 0], budget=200, seed=1)
    assert result.x == pytest.approx([1, 2, 0], abs=0.4)


@pytest.mark.parametrize(("size", "rounds"), [(8, 10), (9, 6), (24, 5), (96, 4)])
def test_every_round_but_the_final_ones_reaches_the_model(size, rounds):
    f, optimizer = NoisySphere(1), Optimizer([3, 3], bounds=(-5, 5), budget=size * rounds, seed=1)
    while candidates := optimizer.ask(size):
        for candidate in candidates:
            optimizer.tell(candidate, f(candidate.x))
    (run,) = optimizer.search.runs
    assert run.start.kind == "modelling" and run.evaluations >= size * (rounds - 3)
    assert run.evaluations // size >= run.generations - 1 and sphere(optimizer.result.x) < 1


def test_plenty_of_evaluations_get_no_costly_model():
    f = NoisySphere(1)
    for budget in (100, 5000):
        minimize(f, [2, 2], 1, budget=budget, seed=1, vectorized=True, checkpoint="grown")
    runs = Optimizer.load("grown").search.runs
    assert [run.start.kind for run in runs] == ["first", "modelling", "settling"]
    assert runs[1].evaluations <= MAX_POINTS + 8


def test_it_is_not_scared_off_by_a_wall_at_a_bound():
    def mean(x):
        return (x + 1 / x).sum() - 6

    def error(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return (x * rng.exponential(size=3) + 1 / x).sum()

        return mean(minimize(f, [5, 5, 5], bounds=(0.01, 20), budget=200, seed=seed).x)

    assert np.median([error(seed) for seed in range(3)]) < 0.15 * mean(np.full(3, 5))


def test_many_variables_of_which_few_matter():
    weights, rng = np.r_[np.ones(4), np.zeros(26)], np.random.default_rng(1)

    def mean(x):
        return weights.dot((x - 0.25) ** 2) * 4

    options = {"bounds": (0, 1), "budget": 250, "seed": 1}
    assert mean(minimize(lambda x: mean(x) + 0.1 * rng.normal(), [0.5] * 30, **options).x) < 0.04


def test_from_a_corner_it_crosses_the_box_on_few_evaluations():
    def f(x):
        return sphere(x - 0.75) + rng.standard_normal()

    rng = np.random.default_rng(1)
    assert sphere(minimize(f, np.zeros(50), bounds=(0, 1), budget=80, seed=1).x - 0.75) < 2  # of 28
