"""pcCMSA-ES against Hellwig and Beyer (2016)."""

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es.algorithms import create

FALLING, RISING = -np.arange(11.0), np.arange(11.0)  # a window of L + 1 = 5 n + 1 in 2-D


def pccmsa(n=2, **keywords):
    return create("pccmsa", np.zeros(n), 1.0, seed=1, **keywords)


def feed(es, at_mean):
    """Generations in which the mean has these values. Returns the population size after them."""
    for value in at_mean:
        es.request()
        es.answer([*range(es.popsize), value])
    return es.popsize


def test_nine_offspring_and_the_mean_are_evaluated_once():
    es = pccmsa()
    feed(es, [0])
    request = es.request()
    assert (request.evaluations, es.sp.mu) == (10, 3)
    assert np.array_equal(request.points[-1], es.mean)


def test_offspring_have_log_normal_step_sizes():
    es = pccmsa(8, popsize=6000)
    logs = np.log(es.request().points[:-1, 0] / es.y[:, 0])
    assert (logs.mean(), logs.std()) == approx((0, 1 / 4), abs=0.01)  # 1 / sqrt(2 * 8)


def test_update_takes_plain_means_over_the_best_third():
    es = pccmsa(3)
    C = es.C.copy()  # pycma starts a little off the identity
    for _ in range(3):
        x, s = es.request().points[:-1], es.y
        sigmas, best = (x - es.mean)[:, 0] / s[:, 0], x[:, 0].argsort()[:3]
        es.answer([*x[:, 0], 0.0])
        C = (1 - 1 / 3) * C + s[best].T @ s[best] / 3 / 3  # tau_c = 1 + 3 * 4 / 6
        assert es.mean == approx(x[best].mean(axis=0))
        assert es.sigma == approx(sigmas[best].mean())
        np.testing.assert_allclose(es.C, C)


def test_the_trend_is_tested_every_5n_plus_1_generations():
    es = pccmsa()
    assert [feed(es, [0]) for _ in range(22)] == [9] * 10 + [18] * 11 + [36]


def test_parents_double_without_a_fall_and_drop_by_a_third_with_one():
    es = pccmsa()
    sizes = [feed(es, window) for window in [FALLING] + [RISING] * 3 + [FALLING] * 6]
    assert sizes == [3 * mu for mu in (3, 6, 12, 24, 16, 10, 6, 4, 3, 3)]


@pytest.mark.parametrize(("t", "size"), [(-1.85, 9), (-1.82, 18), (1.85, 18)])
def test_the_test_is_one_sided_at_five_percent(t, size):
    # Student's 5% point for 9 degrees of freedom is -1.833. These residuals are orthogonal to
    # every line, with a variance of 4 / 9, and the times' sum of squares is 110.
    residuals = np.array([1, -1, 0, 0, 0, 0, 0, 0, 0, -1, 1])
    slope = t * np.sqrt(4 / 9 / 110)
    assert feed(pccmsa(), 100 + slope * np.arange(11) + residuals) == size


def test_covariance_rests_from_a_growth_to_the_next_fall():
    es = pccmsa()
    feed(es, [*RISING, *RISING])
    frozen = es.C.copy()
    feed(es, FALLING)
    np.testing.assert_allclose(es.C, frozen)
    feed(es, [0])
    s = es.y[:8]  # mu went 3, 6, 12, 8; tau_c stays 1 + 2 * 3 / 6
    np.testing.assert_allclose(es.C, frozen / 2 + s.T @ s / 8 / 2)


def test_population_is_capped():
    assert feed(pccmsa(max_popsize=30), [*RISING] * 3) == 30
    assert feed(pccmsa(popsize=9000), RISING) == 3 * 2**12
