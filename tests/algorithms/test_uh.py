"""UH and its noise measure. Equation numbers are those of the RA paper's summary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bbob_noisy_es import create
from bbob_noisy_es.algorithms.rank_change import rank_change, tolerated_changes

# Ten values, then the first two again: the same, or thrown to the far end of the ranking.
QUIET = np.array([*range(10), 0, 1], dtype=float)
NOISY = np.array([*range(10), 20, 21], dtype=float)


def start(**keywords):
    return create("uh", np.zeros(10), 1, seed=1, **keywords)


def generation(es, values):
    request = es.request()
    es.answer(values)
    return request


def limit(rank, size, theta):
    # Hazen's rule interpolates between midpoints, as pycma's percentile does.
    return np.quantile(abs(np.arange(1, size) - rank), theta / 2, method="hazen")


def equation_13(values, pairs, theta):
    rank, size, total = values.argsort().argsort() + 1, len(values), 0
    for i, j in pairs:
        total += 2 * (abs(rank[i] - rank[j]) - 1)
        total -= limit(rank[j] - (values[j] > values[i]), size, theta)
        total -= limit(rank[i] - (values[i] > values[j]), size, theta)
    return total / len(pairs)


@pytest.mark.parametrize("theta", [0, 0.2, 0.3, 0.5, 1])
def test_closed_form_percentile_equals_sorting(theta):
    for size in [*range(2, 30), 111, 400]:
        ranks = np.arange(1, size)
        brute = np.quantile(abs(ranks - ranks[:, None]), theta / 2, axis=1, method="hazen")
        assert_allclose(tolerated_changes(size, theta)[ranks], brute, atol=1e-9)


def test_rank_change_worked_example():
    # Of 8 values, the quantile 0.25 lies a quarter of the way from the second change to the third:
    # 1.25 at ranks 1 and 7 (0, 1, 2, ...), and 1 at the others (0, 1, 1, ...).
    # Ranks 1 -> 6 give 2 * 4 - 1.25 - 1, and 4 -> 3 give 0 - 1 - 1.
    measure = rank_change(np.arange(1.0, 9), np.array([1.0, 4.0]), np.array([6.0, 3.0]), 0.5)
    assert measure == pytest.approx((5.75 - 2) / 2)


@pytest.mark.parametrize("theta", [0.2, 0.5])
def test_rank_change_follows_equation_13(theta):
    rng = np.random.default_rng(1)
    for size in range(6, 50, 3):
        values = rng.standard_normal(size)
        measure = rank_change(np.sort(values), values[:3], values[3:6], theta)
        assert measure == pytest.approx(equation_13(values, [(0, 3), (1, 4), (2, 5)], theta))


def test_equal_values_are_no_rank_change():
    # Otherwise a plateau would look like noise.
    assert rank_change(np.zeros(20), np.zeros(2), np.zeros(2), 0) == 0


def test_measure_counts_the_other_values_twice():
    es, rng = start(), np.random.default_rng(2)
    for _ in range(20):
        values = rng.standard_normal(12)
        generation(es, values)
        union = np.concatenate((values, values[2:10]))
        assert es.noise == pytest.approx(equation_13(union, [(0, 10), (1, 11)], 0.2))


@pytest.mark.parametrize(("popsize", "counts"), [(10, {2}), (50, {5}), (33, {3, 4})])
def test_a_tenth_of_the_points_and_at_least_two_are_evaluated_again(popsize, counts):
    es = start(popsize=popsize)
    requests = [es.request().points for _ in range(500)]
    again = [len(points) - popsize for points in requests]
    assert set(again) == counts
    assert np.mean(again) == pytest.approx(max(2, popsize / 10), abs=0.07)  # 3 standard errors
    assert_array_equal(requests[0][popsize:], requests[0][: again[0]])


def test_repeats_rise_and_fall_by_half():
    es, repeats, asked = start(), [], []
    for values in [NOISY] * 4 + [QUIET] * 5:
        asked.append(generation(es, values).evaluations / 12)
        repeats.append(es.repeats)
    assert repeats == pytest.approx([1.5, 2.25, 3.375, 5.0625, 3.375, 2.25, 1.5, 1, 1])
    assert asked == [1, 2, 2, 3, 5, 3, 2, 2, 1]


def test_a_measure_of_zero_is_not_noise():
    es = start(theta=0)  # no change is tolerated, and none occurs
    generation(es, QUIET)
    assert (es.noise, es.repeats) == (0, 1)


@pytest.mark.parametrize("keywords", [{"max_repeats": 2}, {"budget": 200}])
def test_sigma_grows_once_repeats_are_at_their_cap(keywords):
    es, uncapped, ratios = start(**keywords), start(), []
    for values in [NOISY] * 4:
        generation(es, values)
        generation(uncapped, values)
        ratios.append(es.sigma / uncapped.sigma)
    assert es.repeats == 2  # by default 1% of the budget
    assert ratios == pytest.approx([1, 1, 1.1, 1.21])  # 1 + 2 / (10 + 10)


def test_selection_is_by_the_sum_of_ranks():
    # Point 0 has ranks 1 and 20, and point 1 has 16 and 19. The others have 2 and 3, 4 and 5, ...
    # The sums are 21, 35 and 5, 9, 13, 17, 21, ...; by its mean, point 0 would come last.
    es = start()
    generation(es, np.array([0, 7.5, 1, 2, 3, 4, 5, 6, 7, 8, 1000, 9]))
    assert es.fit.idx.tolist() == [2, 3, 4, 5, 6, 0, 7, 8, 9, 1]  # the mean breaks ties
    assert es.fit.fit[-2:].tolist() == [8.25, 500]
