"""OPL against Algorithms 2 and 3 of Li et al. (2022)."""

import math

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es.algorithms import create


def opl(n=10, **keywords):
    return create("opl", np.zeros(n), 1.0, seed=1, **keywords)


def detection(old, new, theta):
    """Algorithm 2, lines 4-8, by sorting."""
    rank = {value: i + 1 for i, value in enumerate(sorted([*old, *new]))}

    def limit(r):
        return np.percentile(np.abs(np.arange(1, len(rank)) - r), 50 * theta, method="hazen")

    total = 0.0
    for f, g in zip(old, new, strict=False):
        delta = rank[g] - rank[f] - np.sign(rank[g] - rank[f])
        total += 2 * abs(delta) - limit(rank[g] - (g > f)) - limit(rank[f] - (f > g))
    return total / (len(new) * len(old))


@pytest.mark.parametrize(("n", "size"), [(2, 8 * 6), (10, 40 * 10), (40, 100 * 15)])
def test_first_population_is_k_n_times_the_default(n, size):
    assert opl(n).popsize == size


@pytest.mark.parametrize(("size", "again"), [(10, 2), (29, 2), (30, 3), (409, 40)])
def test_the_first_tenth_is_evaluated_again(size, again):
    request = opl(popsize=size).request()
    assert request.evaluations == size + again
    assert np.array_equal(request.points[size:], request.points[:again])


def test_a_worked_generation():
    es = opl(popsize=20)
    es.request()
    es.answer([*range(1, 21), 30.0, 31.0])
    # The two best jump to the end, over 19 values each. Their ranks are 1, 20 and 2, 21 of 21.
    # The 10th percentile lies at index 1.6: of 0, 1, 2 at the ends, and of 0, 1, 1 next to them.
    r = 2 * (2 * 19 - 1.6 - 1) / (2 * 20)
    assert es.psi == approx(0.2 * r)
    assert es.popsize == 26  # 20 exp(0.354 / 1.2) = 26.9
    assert sorted([*range(3, 21), 15.5, 16.5]) == list(es.fit.fit)  # line 9 averages the pairs


@pytest.mark.parametrize("keywords", [{}, {"theta": 0.5}])
@pytest.mark.parametrize("noise", [0.01, 1.0])
def test_population_follows_equations_4_and_5(noise, keywords):
    es, rng = opl(popsize=100, **keywords), np.random.default_rng(2)
    psi, size = 0.0, 100
    for _ in range(6):
        points = es.request().points
        values = points[:, 0] / es.sigma + noise * rng.standard_normal(len(points))
        es.answer(values)
        psi = 0.8 * psi + 0.2 * detection(values[:size], values[size:], keywords.get("theta", 0.2))
        size = math.floor(size * math.exp(psi / 1.2))
        assert (es.psi, es.popsize) == (approx(psi), size)
    assert (size > 100) == (noise == 1)


@pytest.mark.parametrize(("noise", "limit"), [(0, 7), (1e9, (20 * 3 + 30) * 7)])
def test_population_stops_at_its_limits(noise, limit):
    es, rng = opl(3), np.random.default_rng(3)
    for _ in range(70):
        points = es.request().points
        es.answer((points**2).sum(axis=1) + noise * rng.standard_normal(len(points)))
    assert es.popsize == limit


def test_distribution_follows_algorithm_3():
    n, rng = 10, np.random.default_rng(4)
    es = opl(n, popsize=21, updatecovwait=1)  # odd, where ln(mu + 1/2) is not CMA-ES's weight
    m, sigma, C, p, s = np.zeros(n), 1.0, es.C.copy(), np.zeros(n), np.zeros(n)
    chi = math.sqrt(2) * math.gamma((n + 1) / 2) / math.gamma(n / 2)
    for _ in range(4):
        size, x = es.popsize, es.request().points
        values = rng.standard_normal(len(x))
        es.answer(values)
        again = len(x) - size
        values[:again] = (values[:again] + values[size:]) / 2

        w = math.log(size // 2 + 0.5) - np.log(np.arange(1, size // 2 + 1))
        w /= w.sum()
        mw, cc = 1 / (w @ w), 4 / (n + 4)
        c1, cmu = 2 / ((n + 1.3) ** 2 + mw), 2 * (mw - 2 + 1 / mw) / ((n + 2) ** 2 + mw)
        cs = (mw + 2) / (n + mw + 3)
        ds = 1 + 2 * max(0, math.sqrt((mw - 1) / (n + 1)) - 1) + cs
        y = (x[values[:size].argsort()[: size // 2]] - m) / sigma
        variances, axes = np.linalg.eigh(C)
        m = m + sigma * w @ y
        p = (1 - cc) * p + math.sqrt(cc * (2 - cc) * mw) * w @ y
        s = (1 - cs) * s + math.sqrt(cs * (2 - cs) * mw) * axes / variances**0.5 @ axes.T @ (w @ y)
        C = (1 - c1 - cmu) * C + c1 * np.outer(p, p) + cmu * (y.T * w) @ y
        sigma *= math.exp(cs / ds * (np.linalg.norm(s) / chi - 1))
        assert es.mean == approx(m)
        assert es.sigma == approx(sigma, rel=1e-3)  # E|N(0, I)| may be approximated
        np.testing.assert_allclose(es.C, C, atol=1e-3)
    assert es.popsize > 21  # so the rates had to follow it


def test_large_population_damps_sigma_and_caps_the_rank_mu_rate():
    k = opl(2, popsize=400).sp
    assert k.c1 + k.cmu == approx(1)  # as printed, c_mu would be 1.7
    assert k.damps == approx(2 * math.sqrt((k.mueff - 1) / 3) - 1 + k.cs)
