"""The CPU time per evaluation of `minimize` on a noisy sphere, with bounds and without."""

import argparse
import time

import numpy as np

from bbob_noisy_es import minimize

BOUNDS = {"none": None, "optimum inside": (-2, 2), "optimum in a corner": (0, 2)}


def microseconds(algorithm, dimension, bounds, budget, seed):
    rng = np.random.default_rng(seed)

    def f(x):
        return x @ x + rng.standard_normal()

    began = time.process_time()
    result = minimize(f, np.ones(dimension), 1, algorithm, bounds=bounds, budget=budget, seed=seed)
    return 1e6 * (time.process_time() - began) / result.nfev


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["auto", "cma", "lra", "opl"])
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 40])
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    for algorithm in given.algorithms:
        for n in given.dimensions:
            times = [
                [microseconds(algorithm, n, b, given.budget, seed) for b in BOUNDS.values()]
                for seed in range(given.seeds)
            ]
            free, *bounded = np.median(times, axis=0)
            ratios = [f"{k}: {t / free:.2f}x" for k, t in zip([*BOUNDS][1:], bounded, strict=True)]
            print(f"{algorithm:6}{n:3}-D  {free:6.1f} us without bounds", *ratios, sep="   ")


if __name__ == "__main__":
    main()
