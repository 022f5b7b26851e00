"""APOP's author's experiment: the 10-D Rastrigin function from m = 5, sigma = 2, to 1e-10."""

import numpy as np

from bbob_noisy_es import create
from bbob_noisy_es.problems.functions import rastrigin

RUNS = 51

if __name__ == "__main__":
    evaluations = successes = 0
    for seed in range(RUNS):
        es = create("apop", np.full(10, 5.0), 2, seed=seed, ftarget=1e-10, tolfun=1e-12)
        while not es.stop():
            es.answer(rastrigin(es.request().points))
        evaluations += es.countevals
        successes += "ftarget" in es.stop()
    print(f"{successes} of {RUNS} succeed; {evaluations / successes:.3g} evaluations per success")
