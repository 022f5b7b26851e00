"""PSA, by Nishida and Akimoto (2018). Equation numbers are those of the RA paper's summary."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bbob_noisy_es import create
from bbob_noisy_es.algorithms.psa import PSA, best_sigma

N, DEFAULT = 4, 8  # 4 + floor(3 ln 4)


def weights(popsize):
    w = math.log((popsize + 1) / 2) - np.log(np.arange(1, popsize // 2 + 1))  # (5)
    return w / w.sum()


def optimal_sigma(popsize):
    w = weights(popsize)
    c = -w @ [NormalDist().inv_cdf((i + 1 - 0.375) / (popsize + 0.25)) for i in range(len(w))]
    return c * N / (w @ w) / (N - 1 + c * c / (w @ w))


class Paper:
    """One generation as the authors give it, with the constants of Hansen's tutorial."""

    def __init__(self, mean, sigma, C):
        self.m, self.sigma, self.C, self.size = mean, sigma, C, DEFAULT
        self.ps = self.pc = self.path = self.gs = self.gc = self.gamma = 0
        self.stalls = set()

    def update(self, ranked):
        w = weights(len(ranked))
        mw = 1 / (w @ w)
        cs, cc = (mw + 2) / (N + mw + 5), (4 + mw / N) / (N + 4 + 2 * mw / N)
        c1 = 2 / ((N + 1.3) ** 2 + mw)
        cmu = min(1 - c1, 2 * (mw - 2 + 1 / mw) / ((N + 2) ** 2 + mw))
        ds = 1 + cs + 2 * max(0, math.sqrt((mw - 1) / (N + 1)) - 1)
        chi = math.sqrt(2) * math.gamma((N + 1) / 2) / math.gamma(N / 2)
        variances, axes = np.linalg.eigh(self.C)
        root, y = axes / np.sqrt(variances) @ axes.T, (ranked[: len(w)] - self.m) / self.sigma

        self.ps = (1 - cs) * self.ps + math.sqrt(cs * (2 - cs) * mw) * root @ (w @ y)
        gs = self.gs = (1 - cs) ** 2 * self.gs + cs * (2 - cs)
        h = np.linalg.norm(self.ps) < (1.4 + 2 / (N + 1)) * chi * math.sqrt(gs)
        self.stalls.add(not h)
        self.pc = (1 - cc) * self.pc + h * math.sqrt(cc * (2 - cc) * mw) * (w @ y)
        gc = self.gc = (1 - cc) ** 2 * self.gc + h * cc * (2 - cc)
        factor = math.exp(cs / ds * (np.linalg.norm(self.ps) / chi - math.sqrt(gs)))
        C = self.C + c1 * (np.outer(self.pc, self.pc) - gc * self.C)
        C += cmu * ((y.T * w) @ y - self.C)

        q = gs * (N / chi**2 - 1) * (cs / ds) ** 2
        R = (N**2 + N) * cmu**2 / mw + (N**2 + N) * cc * (2 - cc) * c1 * cmu * mw * sum(w**3)
        R += c1**2 * (gc**2 * N**2 + (1 - 2 * gc + 2 * gc**2) * N)
        self.expected = N / mw + 2 * N * q + (1 + 8 * q) * R / 2
        step = np.append(root @ (w @ y), root @ (factor**2 * C - self.C) @ root / math.sqrt(2))
        self.path = 0.6 * self.path + math.sqrt(0.4 * 1.6 / self.expected) * step  # (17)
        self.gamma = 0.6**2 * self.gamma + 0.4 * 1.6  # (18)
        self.size *= math.exp(0.4 * (self.gamma - self.path @ self.path / 1.4))  # (19)
        self.size = max(self.size, DEFAULT)  # (20)
        self.m, self.C = self.m + self.sigma * (w @ y), C
        self.sigma *= factor * optimal_sigma(round(self.size)) / optimal_sigma(len(ranked))


def test_every_generation_follows_the_paper():
    # Far from the optimum the slope stalls p_c and holds the size down; near it noise rules.
    es = create("psa", np.full(N, 3.0), 0.01, seed=1, updatecovwait=1)
    paper, rng, sizes = Paper(np.full(N, 3.0), 0.01, es.C.copy()), np.random.default_rng(2), []
    for _ in range(70):
        points = es.request().points
        assert len(points) == round(paper.size)
        values = (points**2).sum(axis=1) + 0.01 * rng.standard_normal(len(points))
        es.answer(values)
        paper.update(points[values.argsort()])
        ours = es.size, es.sigma, *es.mean, *es.C.flat
        assert_allclose(ours, (paper.size, paper.sigma, *paper.m, *paper.C.flat), 1e-7, 1e-9)
        sizes.append(es.size)
    assert paper.stalls == {True, False}
    assert min(sizes) == DEFAULT and max(sizes) > 5 * DEFAULT


def test_best_sigma():
    # Four points: w = (0.80416, 0.19584), mu_w = 1.45979, normal scores -1.04913 and -0.29931,
    # so c = 0.90229, and 0.90229 * 10 * 1.45979 / (9 + 0.90229^2 * 1.45979) = 1.2928.
    assert best_sigma(10, 4) == pytest.approx(1.2928, abs=1e-4)


class Measured(PSA):
    """Notes each local step's squared length, and keeps C at I, where it cannot degenerate."""

    def prepare(self):
        super().prepare()
        self.squares = []

    def adapt(self, step):
        local = np.concatenate(self.local(step))
        step = super().adapt(step)
        self.squares.append((local @ local, self.expected_square()))
        step.C, step.sigma_factor = self.C, 1.0
        return step


def measured_over_expected(n, popsize, generations):
    fixed = {"popsize": popsize, "min_popsize": popsize, "max_popsize": popsize}
    es, rng = Measured(np.zeros(n), 1, seed=1, **fixed), np.random.default_rng(2)
    for _ in range(generations):
        es.answer(rng.random(len(es.request().points)))
    measured, expected = np.mean(es.squares, axis=0)
    return measured / expected


@pytest.mark.parametrize(("n", "popsize"), [(10, 10), (20, 100)])
def test_expected_square_is_the_mean_under_random_selection(n, popsize):
    # The mean's step is most of it in a small population; C's counts in a large one. The formula
    # is an approximation: steps exceed it by 6% in 10-D with 100 points, and by 13% in 2-D.
    assert measured_over_expected(n, popsize, 2000) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("keywords", "largest"), [({}, 512 * DEFAULT), ({"max_popsize": 50}, 50)])
def test_pure_noise_drives_the_population_to_its_cap(keywords, largest):
    # Then the path's squared length is about gamma = 1, and (19) grows by exp(0.4 (1 - 1 / 1.4)).
    es, rng = create("psa", np.zeros(N), 1, seed=1, **keywords), np.random.default_rng(2)
    sizes = []
    for _ in range(100):
        sizes.append(len(es.request().points))
        es.answer(rng.random(sizes[-1]))
    assert max(sizes) == largest
