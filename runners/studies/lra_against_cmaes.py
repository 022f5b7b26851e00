"""Our LRA and its first author's, set alike: evaluations to f(mean) < 1e-8 in 10-D.

Needs the `benchmark` extra.
"""

import cmaes
import numpy as np
from scipy.stats import mannwhitneyu

from bbob_noisy_es import create
from bbob_noisy_es.problems import SUITES

SEEDS, BUDGET = range(30), 10**6


def ours(task, seed):
    es = create("lra", np.full(10, task.low), task.sigma, CMA_active=True, seed=seed)
    while task.function(es.mean[None]) > 1e-8 and es.countevals < BUDGET:
        es.answer(task.function(es.request().points))
    return es.countevals


def theirs(task, seed):
    es = cmaes.CMA(np.full(10, float(task.low)), task.sigma, lr_adapt=True, seed=seed)
    while task.function(es.mean[None]) > 1e-8 and es.generation * es.population_size < BUDGET:
        points = np.array([es.ask() for _ in range(es.population_size)])
        es.tell(list(zip(points, task.function(points), strict=True)))
    return es.generation * es.population_size


if __name__ == "__main__":
    for name in ("sphere", "ellipsoid"):
        a, b = (
            [run(SUITES["lra"].settings[name], seed) for seed in SEEDS] for run in (ours, theirs)
        )
        p = mannwhitneyu(a, b).pvalue
        print(f"{name}: median {np.median(a):.0f} here, {np.median(b):.0f} in cmaes; p = {p:.2f}")
