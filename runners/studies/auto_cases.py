"""Two small cases on which ranks mislead: won-or-lost values, and skewed noise.

python runners/studies/auto_cases.py [ALGORITHM ...]
"""

import sys

import numpy as np

from bbob_noisy_es import minimize

SEEDS = range(2026, 2046)


def chance(x):
    return 0.3 + 0.4 * (1 - np.exp(-((x - 1) ** 2).sum(axis=-1) / 8))


def game(x, rng):
    return 1.0 * (rng.random(len(x)) < chance(x))


def mean_cost(x):
    return (x + 1 / x).sum()


def cost(x, rng):
    return (x * rng.exponential(size=x.shape) ** 2 / 2 + 1 / x).sum(axis=1)


CASES = {
    "won or lost": (chance, game, {"x0": np.zeros(6), "bounds": (-3, 3), "budget": 20_000}),
    "skewed": (mean_cost, cost, {"x0": np.full(6, 3.0), "bounds": (0.01, 20), "budget": 10_000}),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or ["auto"]:
        for title, (mean, f, keywords) in CASES.items():
            ends = []
            for seed in SEEDS:
                args = (np.random.default_rng([seed, 1]),)
                found = minimize(
                    f, algorithm=name, args=args, seed=seed, vectorized=True, **keywords
                )
                ends.append(mean(found.x))
            print(f"{name}, {title}: median {np.median(ends):.4g}, worst {max(ends):.4g}")
