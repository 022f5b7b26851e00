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
from bbob_noisy_es.algorithms.auto import method, shape
from bbob_noisy_es.core import kernels, linalg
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


def filled(kernel, *arguments, shapes):
    """The arrays that a kernel fills in, and then what it returns."""
    arrays = [np.full(shape, np.nan) for shape in shapes]
    result = kernel(*arguments, *arrays)
    return [*arrays, *([] if result is None else np.atleast_1d(result))]


@for_all
def test_sampling_and_moving_the_mean(rng, n, m):
    z, transform, (mean, scaling) = rng.normal(size=(m, n)), covariance(rng, n), rng.random((2, n))
    y = z @ transform
    found = filled(kernels.sample, z, transform, mean, 0.3, scaling, shapes=[(m, n)] * 2)
    agree(found, (y, mean + 0.3 * scaling * y))
    found = filled(kernels.shift_mean, mean, y[0], 0.3, scaling, shapes=[n])
    agree(found, (mean + 0.3 * scaling * y[0], 1))
    assert not kernels.shift_mean(mean, y[0] * np.nan, 0.3, scaling, np.empty(n))


@for_all
def test_ranking(rng, n, m):
    values, order = rng.integers(n, size=m).astype(float), np.empty(m, np.intp)  # with ties
    assert kernels.lowest(values) == (values.argmin(), values.min())
    kernels.argsort(values, order)
    assert order.tolist() == values.argsort(kind="stable").tolist()
    ranked = np.sort(values)
    plain = ranked, True, ranked[0], np.median(values), ranked[3 * m // 4]
    agree(filled(kernels.gather, values, order, shapes=[m]), plain)
    assert kernels.gather(values, order[::-1], np.empty(m))[0] == (ranked[0] == ranked[-1])
    values[rng.integers(m)] = rng.choice([np.nan, np.inf, -np.inf])
    assert kernels.lowest(values)[0] == -1
    kernels.argsort(values, order)
    assert order.tolist() == values.argsort(kind="stable").tolist()


@for_all
def test_means_leave_out_failed_values(rng, n, m):
    repeats = rng.integers(1, n + 1, m)
    values = rng.choice([*rng.normal(size=9), 1e308, np.inf, np.nan], repeats.sum())
    good = [part[np.isfinite(part)] for part in np.split(values, repeats.cumsum()[:-1])]
    (found,) = filled(kernels.means, values, repeats, shapes=[m])
    plain = [(part / len(part)).sum() if len(part) else np.inf for part in good]
    np.testing.assert_allclose(found, plain, atol=1e-14)
    for wrong in values[1:], np.append(values, 0):
        with pytest.raises(ValueError, match="do not fit"):
            kernels.means(wrong, repeats, found)

    first, second = rng.choice([*rng.normal(size=3), np.inf], (2, m))
    mean = 0.7 * first + 0.3 * second
    plain = np.where(mean < np.inf, mean, np.minimum(first, second))
    np.testing.assert_allclose(*filled(kernels.pool, first, second, 0.3, shapes=[m]), plain)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 10, 25, 26])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_eigenvectors_and_determinants(size, unit):
    rng = np.random.default_rng(size)
    grades, step = np.geomspace(1, 1e5, size), rng.normal(size=size)
    for C in (
        covariance(rng, size),
        covariance(rng, size) * np.outer(grades, grades),
        covariance(rng, size) - size * np.eye(size),  # not positive
        np.eye(size) + np.outer(step, step),  # with equal eigenvalues
        np.diag(step),
        np.zeros((size, size)),
    ):
        values, axes = linalg.eigh(unit * C)
        plain = np.linalg.eigvalsh(C)
        agree(
            (values / unit, axes @ axes.T, axes.T * values @ axes), (plain, np.eye(size), unit * C)
        )
        wanted = np.exp(np.linalg.slogdet(C)[1] / size / 2) * unit**0.5 if plain[0] > 0 else 0
        assert linalg.mean_axis(unit * C) == pytest.approx(wanted, rel=1e-8, abs=0)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("size", [1, 4, 26])
def test_a_matrix_that_is_not_finite_is_a_breakdown(size, bad):
    es = create("cma", np.zeros(size), 1, updatecovwait=0)
    es.request()
    step = es.propose(np.arange(es.popsize))
    step.C[-1, size // 2] = step.C[size // 2, -1] = bad
    assert "not positive definite" in es._commit(step, 1.0)


@for_all
def test_the_decomposition_and_local_coordinates(rng, n, m):
    C, new, shift = covariance(rng, n), covariance(rng, n), rng.normal(size=n)
    variances, B = np.linalg.eigh(C)
    D = variances.copy()
    transform, positive = filled(kernels.factorise, D, B.T, shapes=[(n, n)])
    agree((D, transform, positive), (variances**0.5, (B * D).T, True))
    assert not kernels.factorise(variances - variances[0], B.T, np.empty((n, n)))
    root = B / D @ B.T
    agree(filled(kernels.inverse_root, transform, D, shapes=[(n, n)]), [root])
    plain = root @ shift, (root @ (1.21 * new - C) @ root).ravel() / 2**0.5
    agree(filled(kernels.in_local_coordinates, root, shift, 1.1, new, C, shapes=[n, n * n]), plain)


@for_all
def test_the_standard_deviations(rng, n, m):
    C, scaling, mean = covariance(rng, n), rng.random(n), 10 ** rng.uniform(0, 17, n)
    stds = 0.3 * scaling * C.diagonal() ** 0.5
    assert kernels.widest(C, 0.3, scaling) == pytest.approx(stds.max())
    assert kernels.has_no_effect(mean, C, 0.3, scaling) == any(mean + 0.2 * stds == mean)
    least, most = stds * rng.uniform(0, 1.05, n), stds / rng.uniform(0, 1.05, n)
    assert kernels.is_within(C, 0.3, scaling, least, most) == all((least < stds) & (stds < most))


@for_all
def test_the_update(rng, n, m):
    es = create("cma", np.zeros(n), 1, popsize=m, CMA_active=bool(m % 2), CMA_cmean=0.7)
    C, z, order = covariance(rng, n), rng.normal(size=(m, n)), rng.permutation(m)
    (variances, B), (ps, pc) = np.linalg.eigh(C), rng.normal(size=(2, n)) * rng.choice([0.1, 3])
    y = z * variances**0.5 @ B.T
    es._set_axes(B, variances**0.5, (B * variances**0.5).T)
    es.z, es.y, es.C, es.adapt_sigma.ps, es.pc, es.countiter = z, y, C, ps, pc, 7
    k, step = es.sp, es.propose(order)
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
    agree(filled(fixed_rate._mix, 0.2, a, 0.5, b, shapes=[(n, n)]), [0.2 * a + 0.5 * b])
    C = a.copy()
    agree([*filled(fixed_rate._scale, C, 3.0, delta, 0.1, shapes=[n]), C], (0.1 * delta, a / 3))
    new, square = 0.9 * mean + 0.1 * delta, 1.8 + 0.1 * delta @ delta
    plain = new, square, new @ new - 0.1 / 1.9 * square, square - new @ new
    agree(filled(lra._average, mean, 2.0, delta, 0.1, shapes=[n]), plain)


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
def test_the_skew_of_auto(rng, n, m):
    ranked = np.sort(rng.normal(size=m) ** 2)
    assert method._skew_of(ranked) == pytest.approx((ranked.mean() - ranked[m // 2]) / ranked.std())
    assert (method._skew_of(np.ones(m)), method._skew_of(np.r_[ranked, np.inf])) == (0, 1)


@for_all
def test_the_shape_of_auto(rng, n, m):
    z, w, old = rng.normal(size=(m, n)), rng.normal(size=m), rng.normal(size=(n, n))
    factors = rng.random(n)
    change = np.where(np.eye(n), 1, (-0.1 * (z.T * w) @ z).clip(-0.5, 0.5) / 2)
    norms = np.linalg.norm(old @ change, axis=1)
    plain, new = (old @ change / norms[:, None], factors * norms), np.empty((n, n))
    shape._remix(z, w, 0.1, old, new, factors)
    agree((new, factors), plain)


@for_all
def test_the_testbeds(rng, n, m):
    x, w = rng.normal(size=(m, n + 1)), rng.random(n + 1)
    agree([functions._weighted_squares(x, w)], [x**2 @ w])
    a, b, squares, cos = x[:, :-1], x[:, 1:], (x**2).sum(axis=1), np.cos(2 * np.pi * x)
    s, waves = a**2 + b**2, 0.3 * np.cos(3 * np.pi * a) + 0.4 * np.cos(4 * np.pi * b)
    bowl = 20 - 20 * np.exp(-0.2 * (squares / (n + 1)) ** 0.5)
    plain = {
        "rosenbrock": (100 * (b - a**2) ** 2 + (a - 1) ** 2).sum(axis=1),
        "rastrigin": squares + 10 * (1 - cos).sum(axis=1),
        "ackley": bowl + np.e - np.exp(cos.mean(axis=1)),
        "schaffer": (s**0.25 * (np.sin(50 * s**0.1) ** 2 + 1)).sum(axis=1),
        "bohachevsky": (s + b**2 + 0.7 - waves).sum(axis=1),
        "griewank": squares / 4000 + 1 - np.cos(x / np.arange(1, n + 2) ** 0.5).prod(axis=1),
    }
    agree([getattr(functions, name)(x) for name in plain], plain.values())
    (values, z), repeats = rng.normal(size=(2, m)), rng.integers(1, 9, m)
    error, found = 2 * z / repeats**0.5, (z, z.copy())
    for additive, means in zip((True, False), found, strict=True):
        noise._gaussian(values, repeats, 2.0, additive, means)
    agree(found, (values + error, values * (1 + error)))


def test_workers_share_one_compilation_when_the_install_cannot_be_written(tmp_path):
    package = tmp_path / "bbob_noisy_es"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "core" / "__pycache__").touch()  # a file in the folder's place stops root too
    code = "from bbob_noisy_es.core.kernels import *; print(lowest([2, 1, 3])[0])"
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=env, **pipes)
        for _ in range(2)
    ]
    assert sorted(each.communicate()[0] for each in started) == ["1\n", f"{FIRST_USE}\n1\n"]
