"""Integer variables are whole, stay in their bounds, and do not freeze."""

import numpy as np
import pytest
from support import NoisySphere, advance, every_algorithm, sphere

from bbob_noisy_es import create


@every_algorithm
@pytest.mark.parametrize("bounds", [None, ([-3, -2.5, 0, 0.5], [3, 7.9, 1, 1.2])])
def test_points_are_whole_and_in_bounds(name, bounds):
    es = create(name, [1, 7.7, 0.4, 1], 2, seed=1, bounds=bounds, integer_variables=[1, 2, -1])
    assert es.integers.tolist() == [False, True, True, True]
    lower, upper = bounds or (-np.inf, np.inf)
    for _ in range(25):
        request = es.request()
        points = np.vstack((request.points, es.recommendation, es.result.xfavorite))
        assert np.all(points[:, 1:] % 1 == 0) and np.all((lower <= points) & (points <= upper))
        es.answer(sphere(request.points - 0.3))
    assert es.recommendation[0] % 1 != 0


@every_algorithm
def test_a_tiny_sigma_does_not_freeze_a_wrong_value(name):
    bounds = ([-9, 0, -4], [9, 1, 4])
    es = create(name, [0, 1, 3], 1e-6, seed=1, bounds=bounds, integer_variables=[1, 2])
    while es.recommendation[1:].any():
        assert es.countiter < 500
        advance(es, NoisySphere(noise=0), 1)


def test_a_run_ends_when_the_other_variables_have_converged():
    es = create("cma", [3, 3, 3], 1, seed=1, integer_variables=[0]).optimize(sphere)
    assert "tolx" in es.stop() and sphere(es.recommendation) < 1e-20


def test_a_settled_integer_does_not_ruin_the_covariance_matrix():
    es, noise = create("cma", [3, 3], 1, seed=1, popsize=200, integer_variables=[0]), NoisySphere()
    advance(es, lambda x, _: 100 * x[:, 0] ** 2 + noise(x[:, 1:]), 1500)
    assert not {"tolconditioncov", "breakdown"} & set(es.stop()) and es.recommendation[0] == 0


def test_random_search_draws_each_value_equally_often():
    es = create("random", [1], 1, seed=1, bounds=(0, 2), popsize=3000, integer_variables=[0])
    assert np.bincount(es.ask()[:, 0].astype(int)) == pytest.approx([1000] * 3, rel=0.1)


def test_without_integers_there_is_no_mask():
    assert create("cma", [1, 1], 1, integer_variables=[]).integers is None


@pytest.mark.parametrize("indices", [[2], [True, False], [0.5], 1, "0"])
def test_bad_indices_are_refused(indices):
    with pytest.raises(ValueError, match="integer_variables must list indices from 0 to 1"):
        create("cma", [1, 1], 1, integer_variables=indices)


def test_bounds_without_a_whole_number_are_refused():
    with pytest.raises(ValueError, match="integer variable 0 has no whole number"):
        create("cma", [0.5], 1, bounds=(0.2, 0.8), integer_variables=[0])
