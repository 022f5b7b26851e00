"""Evaluations to reach 1e-10 on mixed-integer functions in 10-D, beside `cmaes.CMAwM`.

The functions and starts follow Hamano et al., "CMA-ES with margin", GECCO 2022: the last five
variables are integers from -10 to 10, the start is uniform in [1, 3], and sigma is 1.
"""

import argparse

import numpy as np
from cmaes import CMAwM

from bbob_noisy_es import minimize

N, TARGET, BUDGET = 10, 1e-10, 20_000
INTEGERS = np.arange(N) >= N // 2
LIMITS = np.where(INTEGERS, 10.0, np.inf)
ELLIPSOID = 1000 ** (np.arange(N) / (N - 1))
SCALES = {"sphere": np.ones(N), "ellipsoid": ELLIPSOID}


class Solved(Exception):
    pass


class Counted:
    def __init__(self, scales):
        self.scales, self.count = scales, 0

    def __call__(self, x):
        self.count += 1
        value = float(np.sum((self.scales * x) ** 2))
        if value < TARGET:
            raise Solved
        return value


def with_margin(f, x0, seed):
    es = CMAwM(x0, 1.0, np.column_stack((-LIMITS, LIMITS)), INTEGERS.astype(float), seed=seed)
    while f.count < BUDGET and not es.should_stop():
        asked = [es.ask() for _ in range(es.population_size)]
        es.tell([(raw, f(x)) for x, raw in asked])


def ours(name):
    def solve(f, x0, seed):
        bounds = (-LIMITS, LIMITS)
        minimize(f, x0, 1, name, budget=BUDGET, bounds=bounds, integrality=INTEGERS, seed=seed)

    return solve


def cost(solve, scales, seed):
    f = Counted(scales)
    try:
        solve(f, np.random.default_rng(seed).uniform(1, 3, N), seed)
    except Solved:
        return f.count
    return np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["cma", "auto"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    solvers = {"CMAwM": with_margin} | {name: ours(name) for name in arguments.algorithms}
    print(f"{'function':20}{'method':10}{'solved':>8}{'median':>8}{'ratio':>7}")
    for function, scales in SCALES.items():
        medians = {}
        for name, solve in solvers.items():
            costs = [cost(solve, scales, seed) for seed in seeds]
            medians[name] = np.median(costs)
            solved = f"{np.isfinite(costs).sum()}/{len(costs)}"
            ratio = medians[name] / medians["CMAwM"] if medians["CMAwM"] < np.inf else np.nan
            print(f"{function:20}{name:10}{solved:>8}{medians[name]:8.0f}{ratio:7.2f}")


if __name__ == "__main__":
    main()
