"""Maximising, integers, fixed variables, shared seeds and earlier evaluations."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.optimize import Bounds
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import ALGORITHMS, Optimizer, Request, Strategy, minimize


def test_maximising_mirrors_minimising():
    f, g, seen = NoisySphere(), NoisySphere(), []
    low = minimize(f, [2, 2], budget=400, seed=1)
    high = minimize(
        lambda x: -g(x), [2, 2], budget=400, seed=1, maximize=True, callback=seen.append
    )
    assert np.array_equal(low.x, high.x) and high.improved
    assert (high.fun, high.fun_error, high.start_fun) == (-low.fun, low.fun_error, -low.start_fun)
    assert np.array_equal(high.history["best"], -low.history["best"]) and seen[0].fun < 0


def test_a_maximum_has_its_own_target_and_infinity_is_still_a_failure():
    def f(x):
        return np.inf if x[0] > 1.5 else 5 - sphere(x)

    result = minimize(f, [1, 1], maximize=True, ftarget=4.99, seed=1)
    assert 4.99 <= result.fun <= 5 and "ftarget" in result.message


@every_algorithm
def test_integers_are_whole_and_fixed_variables_fixed(name):
    def f(points):
        assert np.all(points[:, 0] % 1 == 0) and np.all(points[:, 2] == 2)
        assert np.all((points[:, 0] >= 0) & (points[:, 0] <= 9) & (points[:, 1] <= 1))
        return sphere(points - [6.2, -1, 0])

    keywords = {"integrality": [True, False, False], "bounds": [(-0.5, 9.5), (None, 1), (2, 2)]}
    result = minimize(f, [0.4, 0, 2], None, name, budget=3000, seed=1, vectorized=True, **keywords)
    assert result.x == pytest.approx([6, -1, 2], abs=0.2)


def test_a_fixed_variable_changes_nothing_else():
    bounds = Bounds([-3, 7, -4], [3, 7, 4])
    fixed = minimize(
        lambda x: sphere(x[::2]), [1, 7, 2], [1, 0, 2], bounds=bounds, budget=200, seed=1
    )
    plain = minimize(sphere, [1, 2], [1, 2], bounds=Bounds([-3, -4], [3, 4]), budget=200, seed=1)
    assert fixed.x.tolist() == [plain.x[0], 7, plain.x[1]]


def seed_noise(seeds):
    return 100 * np.sqrt(2) * np.sin(np.asarray(seeds, dtype=float))


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "random"])
def test_noise_that_depends_only_on_the_seed_cancels(name):
    def f(points, seed):
        return sphere(points) + seed_noise(seed)

    result = minimize(f, np.ones(5), 1, name, budget=6000, paired=True, vectorized=True, seed=1)
    assert sphere(result.x) < 0.05 and result.improved and result.fun_error > 5


def test_a_generation_shares_its_seeds_and_the_final_value_has_fresh_ones():
    optimizer = Optimizer([1, 1], 1, "resample", repeats=3, budget=300, paired=True, seed=1)
    batches = []
    while batch := optimizer.ask():
        batches.append([c.seed for c in batch])
        for candidate in batch:
            optimizer.tell(candidate, sphere(candidate.x))
    assert batches[0] == batches[0][:3] * 6 and len({*batches[0], *batches[1]}) == 6
    assert batches[-1][::2] == batches[-1][1::2]  # the answer and the start
    assert len(set(batches[-1])) == len(batches[-1]) // 2
    assert not set(batches[-1]) & set(np.concatenate(batches[:-1]))
    assert all(type(seed) is int and 0 <= seed < 2**31 for batch in batches for seed in batch)


def test_a_method_can_say_which_rows_share_seeds():
    class Streams(Strategy):
        def choose_repeats(self, points):
            assert self.facts.paired
            return Request(points, 2, np.arange(len(points)) // 2)

    seeds = []
    minimize(lambda x, seed: seeds.append(seed) or 0, [1], 1, Streams, budget=99, paired=True)
    assert seeds[:2] == seeds[2:4] and len(set(seeds[:8])) == 4 and seeds[:8] == seeds[8:16]


def test_every_kind_of_paired_objective_gets_the_same_seeds():
    seen = defaultdict(list)
    keywords = {"x0": [1, 1], "algorithm": "cma", "budget": 100, "seed": 1, "paired": True}

    def f(x, *rest, seed):
        seen[rest[-1]] += np.atleast_1d(seed).tolist()
        return sphere(x)

    for kind in ("progress", "shots", "vectorized"):
        minimize(f, args=(kind,), **keywords, **{kind: True})
    assert seen["progress"] == seen["shots"] == seen["vectorized"] and len(seen["shots"]) == 100


@pytest.mark.parametrize("name", ["auto", "cma", "lra"])
def test_a_search_goes_on_from_earlier_evaluations(name):
    f = NoisySphere(noise=0.1)
    points = np.random.default_rng(1).normal(0, 1, (100, 4))
    known = points, f(points)
    result = minimize(f, np.full(4, 30), 0.5, name, budget=150, seed=1, evaluated=known)
    assert sphere(result.x) < 0.5 and result.nfev == f.count - 100 == 150


def test_a_single_earlier_point_competes_in_the_final_choice():
    def f(x):
        return 0 if x[0] == 50 else -9 - sphere(x)

    result = minimize(f, [1, 1], budget=200, seed=1, maximize=True, evaluated=([[50, 3]], [0]))
    assert result.x.tolist() == [50, 3] and result.improved


def test_a_method_sees_earlier_evaluations_in_its_own_terms():
    known = [[1, 2, 0], [1, 2, 9], [0, 2, 0]], [5, 6, np.nan]
    with pytest.warns(UserWarning, match="1 of 3 points"):
        optimizer = Optimizer(
            [0, 2, 0], bounds=[(0, 1), (2, 2), (0, 1)], maximize=True, evaluated=known
        )
    points, values = optimizer.search.es.facts.evaluated
    assert (points.tolist(), values.tolist()) == ([[1, 0]], [-5])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"integrality": [1, 0]}, "integrality"),
        ({"integrality": [0, 1, 2]}, "integrality"),
        ({"integrality": True, "bounds": (0.9, 0.95)}, "no whole number"),
        ({"bounds": (1, 1)}, "nothing to optimise"),
        ({"maximize": "no"}, "maximize"),
        ({"evaluated": [1, 2, 3]}, "evaluated"),
        ({"evaluated": ([[1, 2]], [1])}, "evaluated"),
        ({"evaluated": ([[1, 2, 3]], [1, 2])}, "evaluated"),
    ],
)
def test_a_bad_argument_is_named(change, named):
    with pytest.raises(ValueError, match=named):
        Optimizer([1, 1, 1], **change)
