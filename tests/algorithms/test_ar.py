"""AR against Dinu's thesis (2024), whose equation numbers these are."""

import math

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es.algorithms import create
from bbob_noisy_es.algorithms.lipschitz import estimate_lipschitz

VARIANTS = ["printed", "corrected"]


def ar(x0=(0.0, 0.0), sigma=1.0, **keywords):
    return create("ar", np.array(x0), sigma, seed=1, **keywords)


def worked(variant, values=(-3, 5, -1, 3, 1), **keywords):
    """One generation at (+-1/2, 0) and (0, +-1/2); the last value is the mean's.

    By default the gains are 4, -4, 2, -2. So A = 4, and the weights are 8, 0, 6, 2.
    """
    z = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
    known = {"lipschitz": 0.1, "noise_level": 10, "first_repeats": 10, "alpha": 1} | keywords
    es = ar(sigma=0.5, variant=variant, popsize=4, randn=lambda *_: z.copy(), **known)
    points = es.request().points
    es.answer(values)
    return es, points


def test_defaults():
    es = ar(noise_level=1)
    request = es.request()
    assert (es.params.variant, es.params.hessian_probes) == ("corrected", 5)
    assert request.repeats.tolist() == [1] * 101  # lambda = 100, and the mean
    assert np.array_equal(request.points[-1], es.mean)


@pytest.mark.parametrize("variant", VARIANTS)
def test_worked_mean_and_gradient(variant):
    es, points = worked(variant)
    weighted = 8 * points[0] + 6 * points[2] + 2 * points[3]
    assert es.mean == approx(weighted / 16)  # (5)
    assert es.gradient == approx([-4, -2])  # (24): -(4, 2) / (lambda sigma^2)


# With K e / (4 lambda) = 1/160: a = 2 * 100 / 160 = 1.25, |g|^2 = 4^2 + 2^2 = 20, and the factor
# of |g|^2 in b is 4 - 0.25 * 7 / 160.
FACTOR = 4 - 1.75 / 160


def test_worked_repeats_as_printed():
    b = FACTOR * 20 - 4**2 * 2 / 160
    assert worked("printed")[0].repeats == approx(0.9 * 10 + 0.1 * 2 * 1.25 / b)
    assert worked("printed", beta=1, noise_level=100)[0].repeats == approx(2 * 125 / b, rel=2e-4)


def test_corrected_repeats_leap_at_most_to_twice_their_number():
    # The centred weights 4, -4, 2, -2 make the estimate's variance 2 * 40 / (4 * 0.5)^2 = 20:
    # all of |g|^2. With no gradient left, M* is 2 M.
    assert worked("corrected")[0].repeats == approx(0.9 * 10 + 0.1 * 20)
    # On a slope there is a gradient, but this noise asks for far more than 2 M.
    es = ar(noise_level=1e6, lipschitz=1, first_repeats=10)
    es.answer(es.request().points[:, 0])
    assert es.repeats == approx(11)


@pytest.mark.parametrize(
    "case",
    [{"lipschitz": 100}, {"values": (-3, 5, -1, 3, 6)}],
    ids=["b is negative", "every point beats the mean, so A is negative"],
)
def test_printed_repeats_wait_without_a_maximum(case):
    assert worked("printed", **case)[0].repeats == approx(10)


def test_repeats_lie_between_one_and_a_hundredth_of_the_budget():
    assert worked("printed", noise_level=1e6, budget=50_000)[0].repeats == 500
    assert worked("printed", noise_level=0, first_repeats=1)[0].repeats == 1


@pytest.mark.parametrize("variant", VARIANTS)
def test_generations_follow_the_equations(variant):
    n, size, K, tau, corrected = 3, 100, 0.5, 300.0, variant == "corrected"
    es = ar([30, 30, 30], 0.1, variant=variant, lipschitz=K, noise_level=tau, first_repeats=50)
    rng, M, g, g_variance = np.random.default_rng(2), 50.0, np.zeros(n), 0.0
    for _ in range(6):
        m, sigma, root, e = es.mean, es.sigma, es.B * es.D @ es.B.T, es.D.max() ** 2
        request = es.request()
        assert set(request.repeats) == {round(M)}
        values = K / 2 * (request.points**2).sum(axis=1) + rng.normal(0, 0.1, size + 1)
        es.answer(values)

        steps, gains = request.points[:-1] - m, values[-1] - values[:-1]
        A = -gains.min()
        w = gains - gains.mean() if corrected else gains + A
        assert es.mean == approx(m + w @ steps / (gains.sum() + size * A))  # (4), (5)
        g = 0.9 * g - 0.1 * np.linalg.solve(root, w @ steps) / (size * sigma**2)  # (24), (25)
        a = n * K * e * tau**2 / (4 * size)
        factor = A - sigma**2 * (size + n + 1) * K * e / (4 * size)
        if corrected:
            g_variance = 0.81 * g_variance + 0.01 * n * (w @ w) / (size * sigma) ** 2
            b = factor * (g @ g - g_variance)
        else:
            b = factor * (g @ g) - A**2 * n * K * e / (4 * size)  # (19)
        assert 0 < 2 * a / b < 2 * M  # no guard is at work
        M = 0.9 * M + 0.1 * 2 * a / b  # (21)
        assert es.gradient == approx(g)
        assert es.repeats == approx(M)
    assert e != approx(1, abs=0.05)


@pytest.mark.parametrize(("variant", "rate"), [("printed", 1), ("corrected", 0.3)])
def test_sigma_and_covariance_learn_from_ranks(variant, rate):
    es = ar([1] * 10, variant=variant, noise_level=0)
    plain = create("cma", np.ones(10), 1.0, seed=1, popsize=100)
    for strategy in (es, plain):
        strategy.answer((strategy.request().points ** 2).sum(axis=1))
    assert es.sigma == approx(plain.sigma)
    assert (es.sp.c1, es.sp.cmu) == approx((rate * plain.sp.c1, rate * plain.sp.cmu))


def test_noise_is_estimated_once_from_means_at_one_point():
    es = ar([1, 2], popsize=4)
    request = es.request()
    assert request.repeats[5:].tolist() == [1] * 20 + [2] * 20 + [4] * 20
    assert (request.points[5:] == [1, 2]).all()
    # Means of 7 +- 3 / sqrt(M) have the unbiased variance 9 / M * 20 / 19.
    means = 7 + 3 * np.resize([1, -1], 60) / np.sqrt(request.repeats[5:])
    es.answer([1, 2, 3, 4, 2, *means])
    assert es.variance == approx(9 * 20 / 19)
    assert len(es.request().points) == 5


def test_known_constants_replace_the_estimates():
    es, points = worked("corrected")
    assert (len(points), es.variance, es.lipschitz) == (5, 100, 0.1)


@pytest.mark.parametrize("curvatures", [(1, 1), (1, 10), (2, -6), (1, 2, 3, 4, 5)])
@pytest.mark.parametrize("width", [1e-3, 50])
def test_lipschitz_estimate_is_the_norm_of_a_quadratics_hessian(curvatures, width):
    rng = np.random.default_rng(3)
    x = width * (1 + rng.standard_normal((100, len(curvatures))))
    found = estimate_lipschitz(x, 5 + x**2 @ curvatures, 0.0, rng, 5)
    assert found == approx(2 * max(map(abs, curvatures)), rel=0.02)


def test_lipschitz_estimate_finds_the_sharpest_bend_of_a_wave():
    rng = np.random.default_rng(3)
    x = rng.uniform(-2, 2, (100, 2))
    assert estimate_lipschitz(x, np.sin(2 * x[:, 0]), 0.0, rng, 100) == approx(2**2, rel=0.02)


def test_lipschitz_estimate_does_not_take_noise_for_curvature():
    es, rng = ar(noise_level=4, first_repeats=16), np.random.default_rng(4)
    points = es.request().points
    es.answer(3 * (points**2).sum(axis=1) + rng.normal(0, 4 / math.sqrt(16), 101))
    assert es.lipschitz == approx(6, rel=0.35)  # a maximum over probes, so it errs upwards


def test_flat_values_give_no_lipschitz_estimate():
    rng = np.random.default_rng(5)
    assert estimate_lipschitz(rng.random((9, 2)), np.ones(9), 1.0, rng, 5) is None


def test_with_an_estimated_curvature_the_printed_form_repeats_and_still_stalls():
    errors = {}
    for variant in VARIANTS:
        es, rng = ar([1] * 10, variant=variant, budget=10**7), np.random.default_rng(6)
        while es.countevals < 10**6:
            request = es.request()
            es.answer((request.points**2).sum(axis=1) + rng.normal(0, request.repeats**-0.5))
        assert es.repeats > 100
        errors[variant] = es.mean.dot(es.mean)
    assert errors["corrected"] < 0.003 < 0.01 < errors["printed"]


def test_with_the_true_curvature_only_the_corrected_variant_raises_its_repeats():
    repeats = {}
    for variant in VARIANTS:
        es = ar([1] * 10, variant=variant, lipschitz=2, noise_level=1, budget=10**9)
        rng = np.random.default_rng(6)
        for _ in range(150):
            request = es.request()
            es.answer((request.points**2).sum(axis=1) + rng.normal(0, request.repeats**-0.5))
        repeats[variant] = es.repeats
    assert repeats["printed"] < 3 < 30 < repeats["corrected"]


@pytest.mark.parametrize("extreme", [1e6, -1e6])
@pytest.mark.parametrize("variant", VARIANTS)
def test_an_extreme_value_makes_the_corrected_mean_take_the_rank_step(variant, extreme):
    es, plain = ar(variant=variant, noise_level=0), create("cma", [0, 0], 1, seed=1, popsize=100)
    for strategy in (es, plain):
        values = strategy.request().points[:, 0].copy()
        values[0] = extreme
        strategy.answer(values)
    assert np.allclose(es.mean, plain.mean) == (variant == "corrected")
    assert (np.linalg.norm(es.gradient) < 0.2) == (variant == "corrected")  # alpha times slope 1


def beside_a_penalty(x):
    return ((x - 3.5) ** 2 + 100 * np.maximum(abs(x) - 5, 0) ** 2).sum(axis=-1)


def lopsided(x):
    return ((np.where(x > 0, 100, 1) * x) ** 2).sum(axis=-1)


@pytest.mark.parametrize("f", [beside_a_penalty, lopsided])
def test_steep_walls_do_not_stop_it(f):
    es = create("ar", [3] * 5, 2, seed=1)
    while f(es.mean) > 1e-8 and es.countevals < 5e4:
        es.answer(f(es.request().points))
    assert f(es.mean) <= 1e-8
