"""CMAES-APOP against Nguyen and Hansen (2017) and Nguyen (2018). In 10-D lambda_def is 10."""

import math

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es.algorithms import create


def apop(size, n=10, **keywords):
    """A strategy after its first generation, which has nothing to be compared with."""
    es = create("apop", np.zeros(n), 1.0, seed=1, popsize=size, **keywords)
    es.request()
    es.answer(np.arange(size, dtype=float))
    return es


def slot(es, rises, generations=5):
    """Generations of which the first `rises` get worse. Returns the population size after them."""
    for i in range(generations):
        level = es.fit.median + (1e4 if i < rises else -1e4)
        es.answer(level + np.arange(len(es.request().points)))
    return es.popsize


@pytest.mark.parametrize(
    ("size", "rises", "after"),
    [
        # 4 + 3 ln 10 = 10.908
        (109, 1, 109),
        (109, 2, 168),  # 109 exp(2 * 10.908 / (5 * 10)) = 168.6
        (109, 5, 324),  # 109 exp(5 * 10.908 / (5 * 10)) = 324.4
        (13, 2, 115),  # 13 exp(2 * 10.908 / (5 * 2)) = 115.2
        (10, 2, 300),  # exp(2 * 10.908 / 5) = 78 is cut to 30
        (2200, 5, 2300),  # (20 * 10 + 30) * 10
    ],
)
def test_population_grows_from_two_rises_on(size, rises, after):
    assert slot(apop(size), rises) == after


def test_nothing_changes_before_the_slot_ends():
    assert slot(apop(109), 4, generations=4) == 109


@pytest.mark.parametrize(("rises", "exponent"), [(0, 0), (1, 0), (2, 1 / 50), (5, 4 / 50)])
def test_sigma_grows_with_the_population(rises, exponent):
    es, plain = apop(109), apop(109, adaptive=False)
    slot(es, rises)
    assert slot(plain, rises) == 109
    assert es.sigma / plain.sigma == approx(math.exp(exponent))  # (rises - 1) / (5 n)


def test_population_shrinks_faster_with_each_calm_slot_in_a_row():
    es = apop(100)
    # Factors exp(-0.1), exp(-0.2), 1 for the single rise, and then exp(-0.1) to exp(-0.5).
    sizes = [slot(es, rises) for rises in (0, 0, 1, 0, 0, 0, 0, 0)]
    assert sizes == [90, 73, 73, 66, 54, 40, 26, 20]  # the last is held at 2 lambda_def


def test_a_small_population_is_left_alone_by_calm_slots():
    assert slot(apop(12), 0) == 12


@pytest.mark.parametrize(("rising", "grows"), [(range(24, 28), True), (range(28, 101), False)])
def test_only_the_25th_percentile_counts(rising, grows):
    es = apop(101)
    drift = np.where(np.isin(np.arange(101), rising), 0.01, -0.01)
    for generation in range(1, 6):
        es.request()
        es.answer(np.arange(101) + generation * drift)
    assert (es.popsize > 101) == grows


def test_equal_values_are_no_rise():
    es = apop(100)
    for _ in range(5):
        es.request()
        es.answer(np.arange(100.0))
    assert es.popsize == 90


def test_rates_are_those_of_the_tutorial():
    mw = 3.1673  # of the weights ln 5.5 - ln i, i = 1, ..., 5
    assert apop(10).sp.cs == approx((mw + 2) / (10 + mw + 5), rel=1e-4)
