"""Whole trials of this checkout against those of an earlier commit, taken in turns.

    python runners/benchmarks/against.py COMMIT [main | all]

Each figure is the earlier time per evaluation over the present one, as the median of three rounds.
The first is of all trials together, as a study feels it. The second is of the median trial, and so
gives short trials and their set-up more weight. Needs an idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bbob_noisy_es import ALGORITHMS

ROOT = Path(__file__).parents[2]
WORKER = """
import json, sys, time
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.study import read_study
try:
    from bbob_noisy_es.experiment.trial.run import run_trial
except ImportError:
    from bbob_noisy_es.experiment.trial import run_trial
for line in sys.stdin:
    (trial,) = planned_trials(read_study(None, json.loads(line)))
    began = time.process_time()
    files = run_trial(trial)
    took = time.process_time() - began
    print(took, json.loads(files["trial.json"])["evaluations"], flush=True)
"""
ROUNDS = 3
FUNCTIONS = range(102, 131, 4)  # eight landscapes, and all three noise models
TESTBED = {"suite": "ra", "dimensions": 10, "noise": "additive:1", "budget": 2e4}


def worker(source, scratch):
    scratch.mkdir()
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    env = os.environ | threads | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=scratch, env=env, **pipes)


def seconds_and_evaluations(process, study):
    print(json.dumps(study), file=process.stdin, flush=True)
    return list(map(float, process.stdout.readline().split()))


def compare(workers, label, algorithm, functions=FUNCTIONS, now=(), **study):
    """`now` has keys for the present code alone."""
    study |= {"algorithms": [algorithm]}
    sides = list(zip(workers, (study, study | dict(now)), strict=True))
    ratios = []
    for instance in (1, *range(1, ROUNDS + 1)):
        trials = [{"functions": f, "instances": [instance]} for f in functions]
        found = [[seconds_and_evaluations(w, keys | t) for w, keys in sides] for t in trials]
        seconds, evaluations = np.transpose(found)
        together, each = seconds.sum(axis=1) / evaluations.sum(axis=1), seconds / evaluations
        ratios.append((together[0] / together[1], np.median(each[0] / each[1])))
    together, typical = np.median(ratios[1:], axis=0)  # the first round loads the code
    print(f"{label:28}{together:6.2f}{typical:6.2f}", flush=True)


def main(workers):
    for name in ("cma", "lra", "auto"):
        for n in (5, 20):
            compare(workers, f"{name}, {n}-D", name, dimensions=n, budget=1e4 if n == 5 else 2e3)
    functions = ["sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley"]
    compare(workers, "lra, ra testbed", "lra", functions, **TESTBED)
    compare(
        workers, "  without the final choice", "lra", functions, {"final_choice": False}, **TESTBED
    )


def every(workers):
    for name in ALGORITHMS:
        for n in (2, 40):
            compare(workers, f"{name}, {n}-D", name, FUNCTIONS[:5], dimensions=n, budget=2e4 / n)
    for popsize in (100, 1000, 10_000):
        for n in (5, 40):
            entry = {"name": "cma", "popsize": popsize}
            label = f"cma, {n}-D, popsize {popsize}"
            compare(workers, label, entry, FUNCTIONS[:5], dimensions=n, budget=5e4 / n)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder)
        archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        pair = [worker(earlier, earlier / "old"), worker(ROOT, earlier / "new")]
        (every if sys.argv[2:] == ["all"] else main)(pair)
        for each in pair:
            each.communicate()
