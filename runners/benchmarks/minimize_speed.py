"""What `minimize` gains from threads, and what a budget of 1e9 shots costs. Linux only."""

import resource
import time

import numpy as np

from bbob_noisy_es import minimize


def sleepy(x):
    time.sleep(0.01)
    return x @ x


def timed(*args, **keywords):
    began = time.perf_counter()
    result = minimize(*args, seed=1, **keywords)
    return result, time.perf_counter() - began


if __name__ == "__main__":
    for name, options in (("cma", {}), ("auto", {}), ("auto", {"popsize": 15})):
        (one, slow), (eight, fast) = (
            timed(sleepy, np.ones(5), 1, name, budget=600, workers=n, **options) for n in (1, 8)
        )
        same = np.array_equal(one.x, eight.x)
        print(f"{name} {options}: 8 threads are {slow / fast:.1f} times as fast; same x: {same}")

    rng = np.random.default_rng(1)

    def shots(x, repeats):
        return x @ x + rng.standard_normal() / repeats**0.5

    for name in ("ra", "ar", "uh"):
        result, took = timed(shots, np.full(10, 3.0), 2, name, budget=1e9, shots=True)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}: {took:.1f} s, error {result.x @ result.x:.1e}, peak so far {peak:.0f} MB")
