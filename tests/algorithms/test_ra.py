"""RA. Equation numbers are those of Uchida, Nishihara and Shirakawa (2024)."""

import copy
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bbob_noisy_es import create
from bbob_noisy_es.algorithms.lra import Moments
from bbob_noisy_es.algorithms.ra import Correlation

POPSIZE = 8  # in 4-D


def start(repeats=None, name="ra", **keywords):
    es = create(name, np.full(4, 3.0), 2, seed=1, **keywords)
    if repeats:
        es.repeats = repeats
    return es


def multiplicative(request, strength, rng):
    noise = strength * rng.standard_normal(len(request.points)) / np.sqrt(request.repeats)
    return (request.points**2).sum(axis=1) * (1 + noise)  # (62), averaged


def test_correlation_estimate():
    correlation = Correlation(Moments(2, 0.5), Moments(2, 0.5))
    # E = (1, 0) and (0, 1), V = 2 and 2, I = 0.
    assert correlation.update(np.array([2.0, 0.0]), np.array([0.0, 2.0])) == 0
    # E = (1, 1) and (2, 1), V = 3.5 and 9.5, I = 3: (3 - 3) / sqrt(1.5 * 4.5).
    assert correlation.update(np.array([1.0, 2.0]), np.array([4.0, 1.0])) == 0
    # E = (2, 1) and (0, 1), V = 6.75 and 7.25, I = -1: (-1 - 1) / sqrt(1.75 * 6.25).
    rho = correlation.update(np.array([3.0, 1.0]), np.array([-2.0, 1.0]))
    assert rho == pytest.approx(-0.604743, abs=1e-6)


@pytest.mark.parametrize(
    ("repeats", "rho", "exponent"),
    [
        # At 1.2 e, xi = 2 and the target is 0.8^2. Eq. 60 as printed has the opposite signs.
        (1.2 * math.e, 0.64, 0),
        (1.2 * math.e, 0.32, 0.05),  # -0.1 (0.32 / 0.64 - 1)
        (1.2 * math.e, 0.96, -0.05),
        (1.2 * math.e, -0.5, 0.1),  # projected onto -1
        (1.2 * math.e**4, 1, -0.1),  # 1 / 0.8^5 - 1 = 2.05, projected onto 1
        (1.2, 0.8**0.2 / 2, 0.05),  # below 2, xi has the factor n - 1
        (1.2, 1, 0),  # (61)
    ],
)
def test_repeats_update(repeats, rho, exponent):
    assert start(repeats).next_repeats(rho) == pytest.approx(repeats * math.exp(exponent))


def test_repeats_start_at_1_2_and_are_rounded_at_random():
    es = start()
    counts = [es.request().evaluations / POPSIZE for _ in range(2000)]
    assert set(counts) == {1, 2}
    assert np.mean(counts) == pytest.approx(1.2, abs=0.03)  # (56); 3 standard errors


@pytest.mark.parametrize("parts", [[1], [1, 1], [3, 3], [3, 3, 1]])
def test_halves_are_disjoint_and_the_update_is_lras_on_the_full_mean(parts):
    es, lra = start(sum(parts), damp_rates=False), start(name="lra")
    request, points = es.request(), lra.request().points
    assert_array_equal(request.points, np.tile(points, (len(parts), 1)))
    assert_array_equal(request.repeats, np.repeat(parts, POPSIZE))
    values = np.random.default_rng(2).standard_normal((len(parts), POPSIZE))
    es.answer(values.ravel())
    lra.answer(np.average(values, axis=0, weights=parts))  # (14)
    assert_allclose(es.fit.fit, lra.fit.fit)
    # Equal paths show that the halves' trial updates leave nothing behind.
    for name in ("mean", "sigma", "C", "pc"):
        assert_allclose(getattr(es, name), getattr(lra, name))
    assert_allclose(es.adapt_sigma.ps, lra.adapt_sigma.ps)


def test_repeats_follow_algorithm_1():
    def directions(half):
        """The local steps of m and of the covariance, had every repeat agreed with this half."""
        twin = copy.deepcopy(es)
        twin.answer(np.resize(half, len(values)))
        return twin.deltas

    es, rng, n = start(), np.random.default_rng(2), 1.2
    sums, counts, smaller = [[0] * 5, [0] * 5], set(), set()
    for _ in range(40):
        request = es.request()
        values = multiplicative(request, 2, rng)
        parts, rho = values.reshape(-1, POPSIZE), []
        first, second = directions(parts[0]), directions(parts[min(1, len(parts) - 1)])
        for i, (beta, a, b) in enumerate(zip((0.1, 0.03), first, second, strict=True)):
            terms = zip(sums[i], (a, b, a @ a, b @ b, a @ b), strict=True)
            E1, E2, V1, V2, both = sums[i] = [(1 - beta) * s + beta * t for s, t in terms]
            rho.append((both - E1 @ E2) / math.sqrt((V1 - E1 @ E1) * (V2 - E2 @ E2)))  # (48)-(55)
        target = 0.8 ** ((1 + math.log(n) - math.log(1.2)) * min(n - 1, 1))  # (57), (58)
        n = max(1.2, n * math.exp(-0.1 * np.clip(min(rho) / target - 1, -1, 1)))  # (59)-(61)
        es.answer(values)
        assert es.repeats == pytest.approx(n)
        counts.add(request.evaluations // POPSIZE)
        smaller.add(np.argmin(rho))
    assert counts >= {1, 2, 3} and smaller == {0, 1}  # the run has taken every branch


@pytest.mark.parametrize("keywords", [{}, {"damp_rates": False}], ids=["default", "printed"])
def test_rates_are_damped_by_the_new_repeats_unless_as_printed(keywords):
    es = start(1.2 * math.e**2, **keywords)
    es.answer(multiplicative(es.request(), 1, np.random.default_rng(2)))
    assert abs(math.log(es.repeats / 1.2) - 2) > 0.01  # the old repeats would give another value
    divisor = 1 if keywords else 1 + math.log(es.repeats / 1.2)
    # After one step the SNR of (25) is beta / (2 - beta).
    assert math.log(es.eta_mean) == pytest.approx(0.1 * (1 / (19 * 1.4) - 1) / divisor)
    assert math.log(es.eta_covariance) == pytest.approx(0.03 * (3 / (197 * 1.4) - 1) / divisor)


@pytest.mark.parametrize(("strength", "low", "high"), [(0, 1.2, 1.2), (2, 10, 200)])
def test_repeats_grow_only_under_noise_and_the_sphere_is_solved(strength, low, high):
    es, rng = start(), np.random.default_rng(2)
    while es.mean @ es.mean > 1e-3 and es.countiter < 3000:
        es.answer(multiplicative(es.request(), strength, rng))
    assert es.mean @ es.mean <= 1e-3
    assert low <= es.repeats <= high
