"""Whole trials of this checkout against those of an earlier commit, taken in turns.

    python runners/benchmarks/against.py COMMIT [main | all | interfaces]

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
WORKER = Path(__file__).absolute().with_name("against_worker.py")
ROUNDS = 3
FUNCTIONS = range(102, 131, 4)  # eight landscapes, and all three noise models
FEW = FUNCTIONS[:5]
TESTBED = {"suite": "ra", "dimensions": 10, "noise": "additive:1", "budget": 2e4}


def worker(source, scratch):
    scratch.mkdir()
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    env = os.environ | threads | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, WORKER], cwd=scratch, env=env, **pipes)


def seconds_and_evaluations(process, study):
    print(json.dumps(study), file=process.stdin, flush=True)
    return list(map(float, process.stdout.readline().split()))


def compare(workers, label, jobs, now=()):
    """`jobs` gives those of a round by its number. `now` has keys for the present code alone."""
    sides, ratios = list(zip(workers, ({}, dict(now)), strict=True)), []
    for number in (1, *range(1, ROUNDS + 1)):
        found = [[seconds_and_evaluations(w, j | own) for w, own in sides] for j in jobs(number)]
        seconds, evaluations = np.transpose(found)
        together, each = seconds.sum(axis=1) / evaluations.sum(axis=1), seconds / evaluations
        ratios.append((together[0] / together[1], np.median(each[0] / each[1])))
    together, typical = np.median(ratios[1:], axis=0)  # the first round loads the code
    print(f"{label:28}{together:6.2f}{typical:6.2f}", flush=True)


def trials(algorithm, functions=FUNCTIONS, **study):
    study["algorithms"] = [algorithm]
    return lambda number: [study | {"functions": f, "instances": [number]} for f in functions]


def calls(way, algorithm):
    job = {"way": way, "algorithm": algorithm}
    return lambda number: [job | {"seed": 3 * number + k} for k in range(3)]


def main(workers):
    for name in ("cma", "lra", "auto"):
        for n, budget in ((5, 1e4), (20, 2e3)):
            compare(workers, f"{name}, {n}-D", trials(name, dimensions=n, budget=budget))
    jobs = trials("lra", ["sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley"], **TESTBED)
    compare(workers, "lra, ra testbed", jobs)
    compare(workers, "  without the final choice", jobs, {"final_choice": False})


def every(workers):
    for name in ALGORITHMS:
        for n in (2, 40):
            compare(workers, f"{name}, {n}-D", trials(name, FEW, dimensions=n, budget=2e4 / n))
    for popsize in (100, 1000, 10_000):
        for n in (5, 40):
            jobs = trials({"name": "cma", "popsize": popsize}, FEW, dimensions=n, budget=5e4 / n)
            compare(workers, f"cma, {n}-D, popsize {popsize}", jobs)


def interfaces(workers):
    for way in ("minimize", "vectorized", "ask and tell", "strategy"):
        for name in ("cma", "lra", "auto"):
            compare(workers, f"{way}, {name}", calls(way, name))
    for name in ("spsa", "pycma-noise"):
        compare(workers, f"the solver {name}, 5-D", trials(name, FEW, dimensions=5, budget=1e3))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder)
        archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        pair = [worker(earlier, earlier / "old"), worker(ROOT, earlier / "new")]
        {"main": main, "all": every, "interfaces": interfaces}[[*sys.argv, "main"][2]](pair)
        for each in pair:
            each.communicate()
