"""For `against.py`: runs each job that it reads, with whichever commit is on its path."""

import json
import sys
import time

import numpy as np

from bbob_noisy_es import Optimizer, create, minimize
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.study import read_study

try:
    from bbob_noisy_es.experiment.trial.run import run_trial
except ImportError:
    from bbob_noisy_es.experiment.trial import run_trial

START, BUDGET = np.full(10, 3.0), 20_000


def interface(way, algorithm, seed):
    """A noisy sphere, through one of the ways to optimise a user's function."""
    rng = np.random.default_rng(seed)

    def f(x):
        return np.vecdot(x, x) + rng.standard_normal(x.shape[:-1] or None)

    if way == "strategy":
        es = create(algorithm, START, 2, seed=seed)
        while es.countevals < BUDGET:
            es.tell(points := es.ask(), list(map(f, points)))
        return es.countevals
    if way == "ask and tell":
        optimizer = Optimizer(START, 2, algorithm, budget=BUDGET, seed=seed)
        while not optimizer.stop():
            for candidate in optimizer.ask():
                optimizer.tell(candidate, f(candidate.x))
        return optimizer.result.nfev
    return minimize(
        f, START, 2, algorithm, budget=BUDGET, seed=seed, vectorized=way == "vectorized"
    ).nfev


for job in map(json.loads, sys.stdin):
    trials = [] if "way" in job else planned_trials(read_study(None, job))
    began = time.process_time()
    if "way" in job:
        evaluations = interface(**job)
    else:
        evaluations = sum(json.loads(run_trial(t)["trial.json"])["evaluations"] for t in trials)
    print(time.process_time() - began, evaluations, flush=True)
