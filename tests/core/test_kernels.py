"""Each compiled kernel against its plain NumPy form, on random input."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from bbob_noisy_es import create
from bbob_noisy_es.algorithms import fixed_rate, lra, rank_change
from bbob_noisy_es.algorithms.auto import model, weights
from bbob_noisy_es.core import kernels, update
from bbob_noisy_es.problems import functions, noise
from bbob_noisy_es.support.kernels import FIRST_USE


def for_all(test):
    """A generator, a dimension and a number of rows."""
    rng = st.integers(0, 2**32).map(np.random.default_rng)
    inputs = given(rng=rng, n=st.integers(1, 12), m=st.integers(4, 30))
    return settings(max_examples=20, derandomize=True, deadline=None, database=None)(inputs(test))


def agree(found, plain):
    for a, b in zip(found, plain, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-10 * np.abs(b).max())


def covariance(rng, n):
    root = rng.normal(size=(n, n + 2))
    return root @ root.T


@for_all
def test_sampling_and_moving_the_mean(rng, n, m):
    z, transform, (mean, scaling) = rng.normal(size=(m, n)), covariance(rng, n), rng.random((2, n))
    y = z @ transform
    agree(kernels.steps_and_points(z, transform, mean, 0.3, scaling), (y, mean + 0.3 * scaling * y))
    agree(kernels.shifted(mean, y[0], 0.3, scaling), (mean + 0.3 * scaling * y[0], 1))
    assert not kernels.shifted(mean, y[0] * np.nan, 0.3, scaling)[1]


@for_all
def test_the_lowest_value(rng, n, m):
    values = rng.integers(n, size=m).astype(float)
    assert kernels.lowest_if_finite(values) == values.argmin()
    values[rng.integers(m)] = rng.choice([np.nan, np.inf, -np.inf])
    assert kernels.lowest_if_finite(values) == -1


@for_all
def test_the_decomposition_and_local_coordinates(rng, n, m):
    C, new, shift = covariance(rng, n), covariance(rng, n), rng.normal(size=n)
    variances, B = np.linalg.eigh(C)
    D, skewed = variances**0.5, C + rng.normal(size=(n, n))
    agree(kernels.decomposed(skewed, variances, B.T), ((skewed + skewed.T) / 2, D, (B * D).T))
    root = B / D @ B.T
    agree([kernels.inverse_root(B.T, D)], [root])
    plain = root @ shift, (root @ (1.21 * new - C) @ root).ravel() / 2**0.5
    agree(kernels.in_local_coordinates(root, shift, 1.1, new, C), plain)


@for_all
def test_the_update(rng, n, m):
    k = create("cma", np.zeros(n), 1, popsize=m, CMA_active=bool(m % 2), CMA_cmean=0.7).sp
    C, z, order = covariance(rng, n), rng.normal(size=(m, n)), rng.permutation(m)
    (variances, B), (ps, pc) = np.linalg.eigh(C), rng.normal(size=(2, n)) * rng.choice([0.1, 3])
    y = z * variances**0.5 @ B.T
    step = update.propose(k, order, z, y, B, C, ps, pc, 7)
    z, y = z[order], y[order]
    dy = k.positive @ y[: k.mu]
    ps = (1 - k.cs) * ps + (k.cs * (2 - k.cs) * k.mueff) ** 0.5 * B @ (k.positive @ z[: k.mu])
    h = ps @ ps / (1 - (1 - k.cs) ** 14) < (2 + 4 / (n + 1)) * n
    pc = (1 - k.cc) * pc + h * (k.cc * (2 - k.cc) * k.mueff) ** 0.5 * dy
    w = np.r_[k.positive, k.negative * n / (np.linalg.norm(z[k.mu :], axis=1) + 1e-9) ** 2]
    C = (k.decay + (1 - h) * k.c1 * k.cc * (2 - k.cc)) * C + k.c1 * np.outer(pc, pc)
    factor = np.exp(min(1, k.cs / k.damps * (np.linalg.norm(ps) / k.chi - 1)))
    plain = 0.7 * dy, factor, C + k.cmu * (y.T * w) @ y, ps, pc
    agree((step.shift, step.sigma_factor, step.C, step.ps, step.pc), plain)


@pytest.mark.parametrize("order", [[0, 1], [0, 1, 2, 3, 4, 99]])
def test_a_hook_with_a_bad_ranking_reads_no_foreign_memory(order):
    es = create("cma", np.zeros(2), 1)
    es.request()
    with pytest.raises(ValueError, match="the ranking"):
        es.propose(order)


@for_all
def test_the_learning_rates(rng, n, m):
    (a, b), (mean, delta) = rng.normal(size=(2, n, n)), rng.normal(size=(2, n))
    agree([fixed_rate._mixed(0.2, a, 0.5, b)], [0.2 * a + 0.5 * b])
    new = 0.9 * mean + 0.1 * delta
    agree(lra._averaged(mean, 2.0, delta, 0.1), (new, 1.8 + 0.1 * delta @ delta, new @ new))


@for_all
def test_rank_changes(rng, n, m):
    old, new = rng.integers(3 * n, size=(2, m)).astype(float)  # with ties
    ranked = np.sort(np.r_[old, new])
    low = ranked.searchsorted(np.minimum(old, new), "right")
    high = ranked.searchsorted(np.maximum(old, new), "left")
    tolerated = rank_change.tolerated_changes(2 * m, 0.2)
    plain = np.mean(2 * np.maximum(high - low, 0) - tolerated[low] - tolerated[high])
    assert rank_change.rank_change(ranked, old, new, 0.2) == pytest.approx(plain)


@for_all
def test_the_model_of_auto(rng, n, m):
    points, centre, whitening = rng.normal(size=(m, n)), rng.normal(size=n), rng.random((n, n)) / n
    z = (points - centre) @ whitening
    squares, (relative, values) = (z * z).sum(axis=1), rng.random((2, m))
    distances = (1 + squares) ** 1.5
    agree(model._whitened(points, centre, whitening), (z, distances))

    misfits, products = model._MISFIT * distances * np.hypot(1, relative / 0.4), z @ z.T
    prior = products**2 + model._LINEAR * (products + 1) + model._ROUND * np.outer(squares, squares)
    matrix = prior / np.outer(misfits, misfits) + np.eye(m)
    agree(model._system(z, distances, relative, 0.4), (np.triu(matrix), misfits))

    inverse = np.linalg.inv(np.linalg.cholesky(matrix)).T
    precision = inverse @ inverse.T / np.outer(misfits, misfits)
    w = precision @ (values - 0.5)
    residuals, *fit = model._fitted(inverse, z, misfits, values, 0.5)
    found = residuals, model._predicted(z, *fit)
    for a, b in zip(found, (w / precision.diagonal(), 0.5 + prior @ w), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-4, atol=1e-4)  # the matrix is ill-conditioned


@for_all
def test_the_evidence_for_short_steps(rng, n, m):
    z, order, contrasts = rng.normal(size=(m, n)), rng.permutation(m), rng.normal(size=(2, m))
    plain = contrasts @ (n - (z[order] ** 2).sum(axis=1)) / (2 * n) ** 0.5
    agree([weights.shortness_scores(z, order, contrasts)], [plain])


@for_all
def test_the_testbeds(rng, n, m):
    x, w = rng.normal(size=(m, n + 1)), rng.random(n + 1)
    agree([functions._weighted_squares(x, w)], [x**2 @ w])
    agree([functions._ripples(x, 3.0)], [(1 - np.cos(3 * x)).sum(axis=1)])
    terms = 100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2
    agree([functions.rosenbrock(x)], [terms.sum(axis=1)])
    (values, z), repeats = rng.normal(size=(2, m)), rng.integers(1, 9, m)
    error = 2 * z / repeats**0.5
    found = [noise._gaussian(values, z, repeats, 2.0, additive) for additive in (True, False)]
    agree(found, (values + error, values * (1 + error)))


def test_workers_share_one_compilation_when_the_install_cannot_be_written(tmp_path):
    package = tmp_path / "bbob_noisy_es"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "core" / "__pycache__").touch()  # a file in the folder's place stops root too
    code = "from bbob_noisy_es.core.kernels import *; print(lowest_if_finite([2, 1, 3]))"
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=env, **pipes)
        for _ in range(2)
    ]
    assert sorted(each.communicate()[0] for each in started) == ["1\n", f"{FIRST_USE}\n1\n"]
