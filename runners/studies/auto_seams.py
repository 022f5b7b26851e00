"""Median errors of `auto` where its plan or its assumptions change.

python runners/studies/auto_seams.py [SEEDS]
"""

import sys
import zlib

import numpy as np
from scipy.optimize import LinearConstraint

from bbob_noisy_es import minimize


def sphere(x):
    return (x * x).sum(axis=-1)


def error(mean, noise, x0, seed, earlier=0, frozen=False, **keywords):
    rng = np.random.default_rng([seed, 1])

    def f(x):
        own = np.random.default_rng([seed, zlib.crc32(x.tobytes())]) if frozen else rng
        return mean(x) + noise * own.standard_normal()

    if earlier:
        points = rng.uniform(*keywords["bounds"], (earlier, len(x0)))
        keywords["evaluated"] = points, [f(x) for x in points]
    return mean(minimize(f, x0, seed=seed, **keywords).x)


def shares(n, **keywords):
    """The error is a share of the start's, and the noise is a tenth of that."""
    best, x0 = 0.9 * np.random.default_rng(n).dirichlet(np.full(n, 3)), np.full(n, 0.5 / n)
    keywords |= {"bounds": (0, 1), "constraints": LinearConstraint(np.ones(n), ub=1)}
    return lambda x: sphere(x - best) / sphere(x0 - best), 0.1, x0, keywords | {"budget": 3000}


BOX = {"bounds": (-5, 5), "budget": 150}
CASES = {
    "fresh noise": (sphere, 1, np.ones(5), {"budget": 5000}),
    "frozen noise": (sphere, 1, np.ones(5), {"budget": 5000, "frozen": True}),
    "no earlier evaluations": (sphere, 0.2, np.full(6, 1.5), BOX),
    "400 earlier evaluations": (sphere, 0.2, np.full(6, 1.5), BOX | {"earlier": 400}),
    **{f"{n} shares": shares(n) for n in (20, 100)},
    **{f"{n} shares, sigma0 {k}/n": shares(n, sigma0=k / n) for n in (20, 100) for k in (0.2, 0.5)},
    **{
        f"corner, budget {budget}": (np.sum, 0.3, [0.5] * 4, {"bounds": (0, 1), "budget": budget})
        for budget in (1100, 30_000)
    },
}

if __name__ == "__main__":
    seeds = range(2026, 2026 + int(sys.argv[1] if sys.argv[1:] else 7))
    for name, (*problem, keywords) in CASES.items():
        errors = [error(*problem, seed, **keywords) for seed in seeds]
        print(f"{name}: {np.median(errors):.2g}", flush=True)
