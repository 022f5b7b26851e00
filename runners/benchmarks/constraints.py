"""How well `minimize` keeps constraints, and what they cost.

python runners/benchmarks/constraints.py [CHECK ...] [--seeds N] [--first-seed N]
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import ndtr
from trust import run_checks, sphere

from bbob_noisy_es import minimize


class Problem(NamedTuple):
    f: Callable  # the means, of a point or of rows
    g: Callable  # a list with an item per constraint
    noise: Any  # of f and of each g. A probability's limit in its place makes that g a yes or no.
    x0: list
    bounds: Any
    budget: int
    yes_or_no: bool = False

    def objective(self, seed):
        rng = np.random.default_rng([seed, 1])

        def f(x):
            g, (of_f, *of_g) = np.stack(self.g(x), axis=1), self.noise
            if self.yes_or_no:
                g = (rng.random(g.shape) < g + of_g) - np.array(of_g)
            else:
                g = g + of_g * rng.standard_normal(g.shape)
            return self.f(x) + of_f * rng.standard_normal(len(x)), g

        return f

    def best(self):
        """The lowest feasible mean."""
        rule, start = (
            {"type": "ineq", "fun": lambda x: -np.divide(self.g(x), self.noise[1:])},
            np.array(self.x0, float),
        )
        box = self.bounds and [self.bounds] * len(start)
        found = optimize.minimize(
            lambda x: self.f(x) / self.noise[0], start, bounds=box, constraints=rule, tol=1e-9
        )
        assert found.success
        return self.f(found.x)


def total(x):
    return x.sum(axis=-1)


TUNING = {
    "half-space": Problem(sphere, lambda x: [4 - total(x)], (1, 0.5), [3] * 4, (-5, 5), 3000),
    "ball, from outside": Problem(
        total, lambda x: [sphere(x) - 3], (0.3, 0.5), [2, 2, 2], None, 3000
    ),
    "service level, yes or no": Problem(
        lambda x: x @ [1, 2],
        lambda x: [1 - ndtr((x - 10) / 3).prod(axis=-1) - 0.1],
        (1, 0.1),
        [25, 25],
        (0, 30),
        5000,
        yes_or_no=True,
    ),
    "not active": Problem(
        lambda x: sphere(x - 1), lambda x: [total(x) - 12], (1, 1), [-1] * 5, (-5, 5), 2000
    ),
    "vertex, unlike units": Problem(
        lambda x: -1e3 * (x @ [3, 2]),
        lambda x: [1e-4 * (x @ [2, 1] - 10), 1e3 * (x @ [1, 3] - 15)],
        (1e3, 5e-5, 1e3),
        [1, 1],
        (0, 10),
        3000,
    ),
}
REPORTING = {
    "waiting time": Problem(
        lambda x: x @ [1, 2, 3, 1, 2, 3],
        lambda x: [total(1 / (x - 1)) - 4],
        (2, 0.8),
        [6] * 6,
        (1.2, 8),
        4000,
    ),
    "two of three active": Problem(
        lambda x: (x - 2) ** 2 @ np.logspace(0, 1, 5),
        lambda x: [sphere(x[..., :3]) - 4, x[..., 3] + x[..., 4] - 2, -x[..., 0] - 3],
        (2, 0.5, 0.3, 1),
        [0] * 5,
        (-4, 4),
        4000,
    ),
}


def outcomes(problem, seeds, **keywords):
    """Per seed: whether x is feasible, whether the result says so, and the gap."""
    best, start = problem.best(), np.array(problem.x0, float)
    keywords |= {"bounds": problem.bounds, "budget": problem.budget, "vectorized": True}
    for seed in seeds:
        count = len(problem.noise) - 1
        result = minimize(
            problem.objective(seed), start, noisy_constraints=count, seed=seed, **keywords
        )
        gap = (problem.f(result.x) - best) / abs(problem.f(start) - best)
        yield max(problem.g(result.x)) <= 0, result.feasible, gap


def summary(problems, seeds, **keywords):
    for name, problem in problems.items():
        rows = np.array([*outcomes(problem, seeds, **keywords)])
        truly, said, wrongly = (
            int(sum(c)) for c in (rows[:, 0], rows[:, 1], rows[:, 1] > rows[:, 0])
        )
        counts = f"{truly} feasible, {said} say so, {wrongly} wrongly"
        yield f"{name}: {counts}; median gap {np.median(rows[:, 2]):.1%}"


def tuning(seeds):
    """Measured constraints. Aim: 90% feasible, and under 10% of the start's distance in value."""
    return summary(TUNING, seeds)


def reporting(seeds):
    """The same on problems that nothing was tuned on."""
    return summary(REPORTING, seeds)


def impossible(seeds):
    """Runs that call an answer feasible where nothing is. Aim: 5%."""
    for name, g, noise, yes_or_no in (
        ("0.1 deviations too high", lambda x: [sphere(x) + 0.1], 1, False),
        ("two that exclude each other", lambda x: [x[..., 0] + 0.1, 0.1 - x[..., 0]], 1, False),
        ("6% failures, with a limit of 5%", lambda x: [0.01 + 0 * total(x)], 0.05, True),
    ):
        count = len(g(np.zeros(2)))
        problem = Problem(total, g, (1, *[noise] * count), [1, 1], (-3, 3), 1000, yes_or_no)
        keywords = {
            "bounds": (-3, 3),
            "budget": 1000,
            "vectorized": True,
            "noisy_constraints": count,
        }
        results = [minimize(problem.objective(s), [1, 1], seed=s, **keywords) for s in seeds]
        said, successes = (sum(r[key] for r in results) for key in ("feasible", "success"))
        yield f"{name}: {said} feasible, {successes} successes"


def distance_of_shares(seed):
    """Five shares that sum to one. Two of the best are 0."""
    rng, best = np.random.default_rng([seed, 1]), np.array([0.5, 0.3, 0.2, 0, 0])
    result = minimize(
        lambda x: sphere(x - best + [0, 0, 0, 0.1, 0.2]) + 0.02 * rng.standard_normal(len(x)),
        [0.2] * 5,
        bounds=(0, 1),
        constraints=optimize.LinearConstraint(np.ones(5), 1, 1),
        budget=3000,
        seed=seed,
        vectorized=True,
    )
    return np.linalg.norm(result.x - best)


def shares(seeds):
    """The distance from an optimum on an edge, after 3,000 evaluations. Aim: 0.04."""
    distances = np.array([distance_of_shares(seed) for seed in seeds])
    within = np.count_nonzero(distances < 0.04)
    yield f"median {np.median(distances):.3f}, largest {distances.max():.3f}; {within} within 0.04"


if __name__ == "__main__":
    run_checks({tuning: 20, reporting: 20, impossible: 100, shares: 20}, __doc__)
