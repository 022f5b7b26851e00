"""The methods that do not adapt to noise."""

from collections import Counter

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es.algorithms import create


def candidates_by_repeats(budget, popsize):
    es = create("three-stage", np.zeros(2), 1.0, seed=1, budget=budget, popsize=popsize)
    rng, counts = np.random.default_rng(2), []
    while es.countevals <= budget - popsize:
        counts += es.request().repeats.tolist()
        es.answer(rng.random(popsize))
    return Counter(counts), es.countevals


@pytest.mark.parametrize(("budget", "first"), [(10**7, 100), (10**9, 10_000)])
def test_three_stages_match_the_example_in_the_ar_thesis(budget, first):
    counts, spent = candidates_by_repeats(budget, 50)
    stages = [first, 10 * first, 100 * first]
    assert list(counts)[:3] == stages
    # Section 2.2.1, to within a generation.
    assert [counts[repeats] for repeats in stages] == approx([7150, 2145, 715], abs=50)
    assert budget - 50 < spent <= budget  # the last generation takes what is left


def test_three_stages_repeat_at_least_once():
    # 0.02, 0.2 and 2 repeats become 1, 1 and 2: 13 parts of 15 go to single evaluations.
    assert candidates_by_repeats(2000, 10)[0] == approx({1: 1733, 2: 133}, abs=15)


@pytest.mark.parametrize(("keywords", "repeats"), [({}, 10), ({"repeats": 4}, 4)])
def test_resampling_is_cma_es_on_the_means(keywords, repeats):
    es = create("resample", np.zeros(3), 1.0, seed=1, **keywords)
    plain, rng = create("cma", np.zeros(3), 1.0, seed=1), np.random.default_rng(2)
    for _ in range(3):
        values = rng.random((7, repeats))
        es.tell(es.ask(), values.ravel())
        plain.tell(plain.ask(), values.mean(axis=1))
    assert es.mean == approx(plain.mean)
    assert es.countevals == 3 * 7 * repeats


@pytest.mark.parametrize("name", ["ipop", "bipop"])
def test_restart_baselines_learn_the_covariance_five_times_slower(name):
    k = create(name, np.zeros(10), 2.0).sp
    mw = 3.1673  # of the weights ln 5.5 - ln i, i = 1, ..., 5
    assert (k.popsize, k.mueff) == approx((10, mw), rel=1e-4)
    assert k.c1 == approx(2 / (11.3**2 + mw) / 5, rel=1e-4)
    assert k.cmu == approx(2 * (mw - 2 + 1 / mw) / (12**2 + mw) / 5, rel=1e-4)
    assert k.cc == approx((4 + mw / 10) / (14 + mw / 5), rel=1e-4)
    assert (k.cs, k.damps - 1) == approx([(mw + 2) / (15 + mw)] * 2, rel=1e-4)


@pytest.mark.parametrize(("name", "active"), [("cma", True), ("ipop", True), ("bipop", False)])
def test_negative_weights(name, active):
    assert (min(create(name, np.zeros(10), 2.0).sp.weights) < 0) == active


def test_random_search_stays_uniform_on_the_bbob_box():
    es = create("random", np.zeros(2), 2.0, bounds=(-5, 5), seed=1)
    seen = []
    for _ in range(40):
        seen.append(es.request().points)
        es.answer(seen[-1].sum(axis=1))  # a slope that must not attract it
    x = np.concatenate(seen)
    assert x.shape == (4000, 2)
    assert np.abs(x).max() <= 5
    assert np.quantile(x, [0, 0.25, 0.5, 0.75, 1]) == approx([-5, -2.5, 0, 2.5, 5], abs=0.15)
    assert es.result.xfavorite == approx(x[x.sum(axis=1).argsort()[:5]].mean(axis=0))


def test_random_search_fills_the_bounds():
    es = create("random", [1, 1], 0.1, seed=1, bounds=([0, -8], [2, 4]), popsize=2000)
    x = es.request().points
    assert [*x.min(axis=0), *x.max(axis=0)] == approx([0, -8, 2, 4], abs=0.05)
