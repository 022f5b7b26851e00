"""What `minimize` gains from threads, and what 1000-D and 1e9 shots cost. Linux only."""

import resource
import time

import numpy as np

from bbob_noisy_es import minimize
from bbob_noisy_es.experiment.peers.general import spsa


def sleepy(x, seconds):
    time.sleep(seconds)
    return x @ x


def in_a_box(f, n):
    f.initial_solution, f.lower_bounds, f.upper_bounds = np.ones(n), [-5] * n, [5] * n
    f.paired, f.recommend = False, len
    return f


def timed(*args, **keywords):
    began = time.perf_counter()
    result = minimize(*args, seed=1, **keywords)
    return result, time.perf_counter() - began


if __name__ == "__main__":
    for name, seconds in (("cma", 0.01), ("auto", 0.01), ("auto", 0.05)):
        (one, slow), (eight, fast) = (
            timed(sleepy, np.ones(5), 1, name, budget=600, workers=n, args=(seconds,))
            for n in (1, 8)
        )
        same = np.array_equal(one.x, eight.x)
        print(f"{name}, {seconds} s each: 8 threads gain {slow / fast:.1f} times; same x: {same}")

    rng = np.random.default_rng(1)

    def noisy(x):
        return x @ x + rng.standard_normal()

    def slow_and_noisy(x):
        return sleepy(x, 0.05) + rng.standard_normal()

    slow, fast = (timed(slow_and_noisy, np.ones(5), budget=400, workers=n)[1] for n in (1, 8))
    print(f"auto, 0.05 s each under noise: 8 threads gain {slow / fast:.1f} times")
    for n, budget in ((5, 100), (5, 500), (20, 500), (20, 1000), (5, 5000), (20, 5000)):
        result, took = timed(noisy, np.ones(n), budget=budget)
        print(f"auto in {n}-D on {budget}: {took / result.nfev * 1e3:.2g} ms per evaluation")

    result, took = timed(noisy, np.ones(1000), budget=50_000, bounds=(-5, 5))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    each, error = took / result.nfev * 1e6, result.x @ result.x
    print(f"auto in 1000-D: {each:.0f} us per evaluation, error {error:.2g}, {peak:.0f} MB")
    for step in (0.1, 0.01, 0.003, 0.001):  # the first is the peer's own setting
        x = spsa(in_a_box(noisy, 1000), 50_000, 1, step=step)
        print(f"spsa in 1000-D, first step {step}: error {x @ x:.2g}")

    def shots(x, repeats):
        return x @ x + rng.standard_normal() / repeats**0.5

    for name in ("auto", "ra", "ar", "uh"):
        result, took = timed(shots, np.full(10, 3.0), 2, name, budget=1e9, shots=True)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}: {took:.1f} s, error {result.x @ result.x:.1e}, peak so far {peak:.0f} MB")
