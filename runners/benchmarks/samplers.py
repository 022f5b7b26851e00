"""Evaluations to 1e-8 for correct ways to sample N(m, sigma^2 C), over those of `cma`.

python runners/benchmarks/samplers.py [SEEDS]
"""

import sys

import numpy as np

from bbob_noisy_es import Strategy, create


class SymmetricRoot(Strategy):
    def sample(self):
        z = self.rng.standard_normal((self.popsize, self.N))
        return self.mean + self.sigma * z @ (self.B * self.D) @ self.B.T


class Cholesky(Strategy):
    def sample(self):
        z = self.rng.standard_normal((self.popsize, self.N))
        return self.mean + self.sigma * z @ np.linalg.cholesky(self.C).T


class Multivariate(Strategy):
    def sample(self):
        return self.rng.multivariate_normal(self.mean, self.sigma**2 * self.C, self.popsize)


def evaluations(kind, weights, seed):
    es = create(kind, np.ones(len(weights)), 1, seed=seed, ftarget=1e-8)
    while not es.stop():
        es.answer(es.request().points ** 2 @ weights)
    assert "ftarget" in es.stop()
    return es.countevals


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 15)
    kinds = "cma", SymmetricRoot, Cholesky, Multivariate
    for n in (10, 20):
        for name, weights in (("sphere", np.ones(n)), ("ellipsoid", np.logspace(0, 6, n))):
            cma, *own = (np.mean([evaluations(k, weights, s) for s in seeds]) for k in kinds)
            ratios = (
                f"{k.__name__} {cost / cma:.3f}" for k, cost in zip(kinds[1:], own, strict=True)
            )
            print(f"{n}-D {name}: cma {cma:.0f};", ", ".join(ratios))
