"""Median gaps of `auto`, in per cent, where its plan or its assumptions change.

python runners/studies/auto_seams.py [SEEDS] [PART ...]
"""

import itertools
import sys
import zlib

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.stats import mannwhitneyu

from bbob_noisy_es import minimize

BUDGETS = [round(100 * 1.5**step) for step in range(15)]


def sphere(x):
    return (x * x).sum(axis=-1)


def offsets(x):
    return x - np.linspace(0.2, 0.9, x.shape[-1])


def bowl(x):
    return sphere(offsets(x))


def rosenbrock(x):
    y = 3 * x - 1.5
    return (10 * (y[..., 1:] - y[..., :-1] ** 2) ** 2 + (1 - y[..., :-1]) ** 2).sum(axis=-1)


# Each has the unit box, and its lowest value is 0. The noise is a share of the start's value.
PROBLEMS = {
    "bowl": (bowl, 5, 0.3),
    "weak signal": (bowl, 8, 4),
    "faint noise": (bowl, 3, 0.01),
    "corner": (lambda x: x.sum(axis=-1), 4, 0.15),
    "valley": (lambda x: sphere(offsets(x).cumsum(axis=-1)), 8, 0.05),
    "curved valley": (rosenbrock, 4, 0.05),
    "kinks": (lambda x: np.maximum(offsets(x), -3 * offsets(x)).sum(axis=-1), 10, 0.1),
    "peak": (lambda x: 1 - np.exp(-4 * bowl(x)), 6, 0.1),
    "ripples": (lambda x: bowl(x) + 0.03 * sphere(np.sin(20 * offsets(x))), 12, 0.02),
    "few matter": (lambda x: sphere(offsets(x)[..., ::8]) + bowl(x) / 200, 30, 0.1),
}


def gap(seed, mean, n, noise, start=0.5, earlier=None, frozen=False, **keywords):
    rng, x0 = np.random.default_rng([seed, 1]), np.full(n, start)

    def f(x):
        own = (np.random.default_rng([seed, zlib.crc32(row.tobytes())]) for row in x)
        z = [each.standard_normal() for each in own] if frozen else rng.standard_normal(len(x))
        return mean(x) / mean(x0) + noise * np.array(z)

    if earlier:
        points = rng.uniform(*earlier, (400, n))
        keywords["evaluated"] = points, f(points)
    result = minimize(f, x0, bounds=(0, 1), seed=seed, vectorized=True, **keywords)
    return 100 * mean(result.x) / mean(x0)


def compare(title, seeds, cases):
    """Print the medians. A star marks a case that is clearly worse than the one before it."""
    gaps = [np.array([gap(seed, *case, **keywords) for seed in seeds]) for case, keywords in cases]
    cells = [f"{np.median(gaps[0]):.2g}"]
    for before, after in itertools.pairwise(gaps):
        is_clear = mannwhitneyu(after, before, alternative="greater").pvalue < 0.05
        is_large = 1 + np.median(after) > 1.2 * (1 + np.median(before))
        cells.append(f"{np.median(after):.2g}" + ("*" if is_clear and is_large else ""))
    print(f"{title}: {', '.join(cells)}", flush=True)


def budgets(seeds):
    print("Budgets:", *BUDGETS)
    for name, case in PROBLEMS.items():
        compare(name, seeds, [(case, {"budget": budget}) for budget in BUDGETS])


def dimensions(seeds):
    for (n, budget), name in itertools.product([(20, 400), (100, 600), (100, 4000)], PROBLEMS):
        if name in ("bowl", "few matter"):
            cases = [((PROBLEMS[name][0], size, 0.1), {"budget": budget}) for size in (n, n + 1)]
            compare(f"{name} on {budget}, in {n} and {n + 1} variables", seeds, cases)


def earlier(seeds):
    for budget, region in itertools.product((150, 1500), [(0, 1), (0.4, 0.6), (0, 0.15)]):
        cases = [((bowl, 6, 0.1), {"budget": budget, "earlier": each}) for each in (None, region)]
        compare(f"On {budget}, alone and with 400 earlier evaluations in {region}", seeds, cases)


def frozen(seeds):
    for budget in (300, 5000):
        cases = [((bowl, 5, 0.2), {"budget": budget, "frozen": each}) for each in (False, True)]
        compare(f"On {budget}, under fresh and frozen noise", seeds, cases)


def shares(seeds):
    for n in (20, 100):
        best = 0.9 * np.random.default_rng(n).dirichlet(np.full(n, 3))
        case = lambda x, best=best: sphere(x - best), n, 0.1, 0.5 / n
        keywords = {"constraints": LinearConstraint(np.ones(n), ub=1), "budget": 3000}
        cases = [(case, keywords | {"sigma0": size}) for size in (0.2 / n, 0.5 / n, 1 / n, None)]
        compare(f"{n} shares, with a sigma0 of 0.2/n, 0.5/n, 1/n and the default", seeds, cases)


PARTS = {part.__name__: part for part in (frozen, shares, earlier, dimensions, budgets)}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](range(2026, 2026 + int(sys.argv[1] if sys.argv[1:] else 5)))
