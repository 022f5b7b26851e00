"""LRA and fixed learning rates. Equation numbers are those of Nomura, Akimoto and Ono (2023)."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bbob_noisy_es import create
from bbob_noisy_es.algorithms.lra import Moments

N, POPSIZE = 4, 8  # 4 + floor(3 ln 4)


class Paper:
    """Section 2 and Algorithm 1, with the constants of Hansen's tutorial."""

    def __init__(self, mean, sigma, C, rates):
        self.m, self.sigma, self.C = mean, sigma, C
        self.adaptive, self.eta = rates is None, list(rates or (1, 1))
        self.ps = self.pc = np.zeros(N)
        self.E, self.V, self.stalls = [0, 0], [0, 0], []

    def cma(self, ranked, root):
        w = math.log((POPSIZE + 1) / 2) - np.log(np.arange(1, POPSIZE // 2 + 1))
        w /= w.sum()
        mw = 1 / (w @ w)
        cs, cc = (mw + 2) / (N + mw + 5), (4 + mw / N) / (N + 4 + 2 * mw / N)
        c1, cmu = 2 / ((N + 1.3) ** 2 + mw), 2 * (mw - 2 + 1 / mw) / ((N + 2) ** 2 + mw)
        ds = 1 + cs + 2 * max(0, math.sqrt((mw - 1) / (N + 1)) - 1)
        chi = math.sqrt(2) * math.gamma((N + 1) / 2) / math.gamma(N / 2)
        y, C, t = (ranked[: len(w)] - self.m) / self.sigma, self.C, len(self.stalls)
        self.ps = (1 - cs) * self.ps + math.sqrt(cs * (2 - cs) * mw) * root @ (w @ y)  # (3)
        h = self.ps @ self.ps / (1 - (1 - cs) ** (2 * (t + 1))) < (2 + 4 / (N + 1)) * N  # (5)
        self.stalls.append(not h)
        self.pc = (1 - cc) * self.pc + h * math.sqrt(cc * (2 - cc) * mw) * (w @ y)  # (4)
        sigma = self.sigma * math.exp(min(1, cs / ds * (np.linalg.norm(self.ps) / chi - 1)))  # (7)
        new = (1 + (1 - h) * c1 * cc * (2 - cc)) * C + c1 * (np.outer(self.pc, self.pc) - C)
        new += cmu * ((y.T * w) @ y - C)  # (8)
        return self.sigma * (w @ y), sigma**2 * new - self.sigma**2 * C  # lines 4 to 6

    def update(self, ranked):
        variances, axes = np.linalg.eigh(self.C)
        root = axes / np.sqrt(variances) @ axes.T
        dm, dS = self.cma(ranked, root)
        local = root @ dm / self.sigma, (root @ dS @ root).ravel() / self.sigma**2 / 2**0.5  # (15)
        before = self.eta[0]
        for i, beta in enumerate((0.1, 0.03) if self.adaptive else ()):
            E = self.E[i] = (1 - beta) * self.E[i] + beta * local[i]  # (11a)
            V = self.V[i] = (1 - beta) * self.V[i] + beta * local[i] @ local[i]  # (11b)
            snr, eta = (E @ E - beta / (2 - beta) * V) / (V - E @ E), self.eta[i]  # (13b)
            eta *= math.exp(min(0.1 * eta, beta) * np.clip(snr / (1.4 * eta) - 1, -1, 1))  # (14)
            self.eta[i] = min(eta, 1)
        self.m = self.m + self.eta[0] * dm
        S = self.sigma**2 * self.C + self.eta[1] * dS
        scale = np.linalg.det(S) ** (1 / (2 * N))  # (16)
        self.sigma, self.C = scale * before / self.eta[0], S / scale**2  # (17)


def noisy_sphere(points, noise, rng):
    return (points**2).sum(axis=1) + noise * rng.standard_normal(len(points))


def run(es, noise, generations):
    rng = np.random.default_rng(2)
    for _ in range(generations):
        es.answer(noisy_sphere(es.request().points, noise, rng))
    return es


@pytest.mark.parametrize(
    ("name", "keywords", "rates"),
    [
        ("lra", {}, None),
        ("fixed-rate", {}, (0.1, 0.1)),
        ("fixed-rate", {"eta_mean": 1, "eta_covariance": 0.3}, (1, 0.3)),
    ],
)
def test_every_generation_follows_algorithm_1(name, keywords, rates):
    # The paper decomposes C in every generation. A small sigma makes the first ones stall p_c.
    es = create(name, np.full(N, 3.0), 0.1, seed=1, updatecovwait=1, **keywords)
    assert_allclose(es.C, np.eye(N), 1e-4)  # pycma starts a little off I
    paper, rng = Paper(np.full(N, 3.0), 0.1, es.C.copy(), rates), np.random.default_rng(2)
    for _ in range(150):
        points = es.request().points
        values = noisy_sphere(points, 0.1, rng)
        es.answer(values)
        paper.update(points[values.argsort()])
        ours = es.eta_mean, es.eta_covariance, es.sigma, *es.mean, *es.C.flat
        assert_allclose(ours, (*paper.eta, paper.sigma, *paper.m, *paper.C.flat), 1e-7, 1e-9)
    assert set(paper.stalls) == {True, False}


def test_snr_estimate():
    moments = Moments(2, 0.5)
    moments.add(np.array([2.0, 0.0]))  # E = (1, 0), V = 2
    moments.add(np.array([1.0, 2.0]))  # E = (1, 1), V = 3.5
    assert moments.snr() == pytest.approx(5 / 9)  # (13b): (2 - 3.5 / 3) / (3.5 - 2)


@pytest.mark.parametrize("snr", [0, 0.25])
def test_snr_estimate_finds_a_known_ratio(snr):
    # Without the term beta / (2 - beta) V, pure noise would read as 0.056.
    deltas = math.sqrt(snr) + np.random.default_rng(1).standard_normal((400, 200))
    moments, estimates = Moments(200, 0.1), []
    for delta in deltas:
        moments.add(delta)
        estimates.append(moments.snr())
    assert np.mean(estimates[100:]) == pytest.approx(snr, abs=0.02)


@pytest.mark.parametrize(
    ("eta", "beta", "snr", "exponent"),
    [
        (0.5, 0.1, 0.7, 0),  # on target: 1.4 * 0.5
        (0.5, 0.1, 1.05, 0.025),  # 0.1 * 0.5 * (1.05 / 0.7 - 1)
        (0.5, 0.03, 0.35, -0.015),  # beta is below gamma eta: 0.03 * (0.35 / 0.7 - 1)
        (0.5, 0.1, 100, 0.05),  # projected onto 1
        (0.5, 0.1, -0.05, -0.05),  # projected onto -1
        (1.0, 0.1, 100, 0),  # line 16
    ],
)
def test_rate_update(eta, beta, snr, exponent):
    moments = Moments(1, beta)
    moments.signal, moments.variance = snr, 1.0
    rate = create("lra", np.zeros(N), 1).next_rate(eta, moments)
    assert rate == pytest.approx(eta * math.exp(exponent))


def test_first_generation_whatever_the_values():
    # After one step (13b) is (beta^2 - beta^2 / (2 - beta)) / (beta - beta^2) = beta / (2 - beta).
    es = run(create("lra", np.ones(N), 1, seed=1), 1, 1)
    assert es.eta_mean == pytest.approx(0.908245, abs=1e-6)  # exp(0.1 (1 / (19 * 1.4) - 1))
    assert es.eta_covariance == pytest.approx(0.970762, abs=1e-6)  # exp(0.03 (3 / 275.8 - 1))


def test_noise_lowers_both_rates():
    clean, noisy = (run(create("lra", np.ones(N), 1, seed=1), noise, 400) for noise in (0, 10))
    assert noisy.eta_mean < clean.eta_mean / 2
    assert noisy.eta_covariance < clean.eta_covariance / 2
