"""Benchmarks of the command itself. Linux only; the timings need an idle machine.

python runners/benchmarks/harness.py [workers | memory | auto | scaling | tables | isolation |
                                      first_use | report | kills]
"""

import itertools
import json
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import psutil

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.experiment.trial.run import run_trial
from bbob_noisy_es.support.child import Child

QUICKSTART = Path(__file__).absolute().parents[1] / "quickstart.toml"
COMMAND = [sys.executable, "-m", "bbob_noisy_es"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
SOLVER = """
from scipy.optimize import differential_evolution

def solve(problem, budget, seed):
    return differential_evolution(problem, [(-5, 5)] * problem.dimension, seed=seed).x
"""
STOCK_COCOPP = """
import pathlib, sys
from bbob_noisy_es.report.pages.cocopp_pages import import_offline
import_offline(pathlib.Path.cwd()).main(["--no-interactive", *sys.argv[1:]])
"""
FIRST_USE = """
import sys, time
from bbob_noisy_es import minimize
from bbob_noisy_es.support import kernels
from numpy.random import randn
minimize(lambda x: x @ x + randn(), [3, 3, 3], 1, sys.argv[1], budget=5000, bounds=(-5, 5))
print(round(time.process_time() - kernels.process_time(), 1))
"""


def timed(arguments, command=COMMAND):
    """Seconds, and the largest process's peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen([*command, *arguments.split()], **QUIET)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return round(time.perf_counter() - began, 1), usage.ru_maxrss // 1024


def workers():
    one, two = (timed(f"run -a opl -d 5 -i 1-6 --budget 1e5 -j {n} -o j{n}")[0] for n in (1, 2))
    print(f"one worker {one} s, two {two} s: {one / two:.2f} times as fast")


def memory():
    child = Child()
    for name in ("ipop", "uh", "pccmsa", "auto"):
        flags = {"algorithms": name, "functions": 126, "dimensions": 40, "instances": 1}
        child.call(run_trial, *planned_trials(read_study(None, flags | {"budget": 3e4})))
        peak = child.call(resource.getrusage, resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"a worker's peak after {name} in 40-D: {peak} MB")
    child.close()


def auto():
    def seconds_each(name, budget):
        flags = {"algorithms": name, "dimensions": 5, "instances": 1, "budget": budget}
        began = time.perf_counter()
        files = [child.call(run_trial, trial) for trial in planned_trials(read_study(None, flags))]
        evaluations = sum(json.loads(each["trial.json"])["evaluations"] for each in files)
        return (time.perf_counter() - began) / evaluations

    child = Child()
    seconds_each("ipop", 10)  # imports
    for budget in (1e3, 1e4, 1e5):
        ratio = seconds_each("auto", budget) / seconds_each("ipop", budget)
        print(f"budget {budget:.0e}: auto takes {ratio:.2f} times ipop's time per evaluation")
    child.close()


def scaling():
    for flags in ("-d 5 -i 1-15", "-i 1-15", "-i 1-150"):
        run = f"run -a random --budget 10 {flags} -o many"
        first, again, summary = timed(run), timed(run), timed("summary many")
        trials = sum(path.is_dir() for path in Path("many/random").iterdir())
        print(f"{trials} trials (seconds, MB): run {first}, resume {again}, summary {summary}")
        shutil.rmtree("many")


def cloned(source, target, functions):
    """A folder of 16 methods on 15 instances, from one method on one."""
    manifest = json.loads((source / "experiment.json").read_bytes())
    labels = [f"m{k}" for k in range(16)]
    entries = {label: manifest["algorithms"]["cma"] | {"label": label} for label in labels}
    for trial in source.glob(f"cma/{functions}_*"):
        record = json.loads((trial / "trial.json").read_bytes())
        for label, instance in itertools.product(labels, range(1, 16)):
            place = target / label / f"{trial.name[:-3]}{instance:03}"
            place.mkdir(parents=True)
            (place / "trial.json").write_text(json.dumps(record | {"instance": instance}))
            for log in trial.glob("bbobexp*"):
                os.link(log, place / log.name)
    manifest |= {"algorithms": entries, "plans": []}
    (target / "experiment.json").write_text(json.dumps(manifest))
    return target


def tables():
    timed("run -a cma -i 1 --budget 100 -o one")
    benchmark.load("one").ranking()  # imports
    for name, functions in (("tenth", "f10[123]"), ("whole", "f*")):
        folder, began = cloned(Path("one"), Path(name), functions), time.perf_counter()
        trials = benchmark.load(folder).ranking()["trials"].sum()
        print(f"load and ranking of {trials} trials: {time.perf_counter() - began:.1f} s")


def isolation():
    Path("mine.py").write_text(SOLVER)
    (entry,) = read_study(None, {"algorithms": "mine.py:solve"}).lineup.entries
    began = time.perf_counter()
    for _ in range(100):
        with entry.scope():
            entry.load()
    print(
        f"a fresh copy of a solver that imports SciPy: {10 * (time.perf_counter() - began):.2f} ms"
    )


def first_use():
    for name in ("cma", "lra", "auto"):
        env = os.environ | {"NUMBA_CACHE_DIR": name}
        command = [sys.executable, "-c", FIRST_USE, name]
        first, later = (float(subprocess.check_output(command, env=env)) for _ in range(2))
        print(f"{name}: compiling takes {first} s, and loading later {later} s")


def front_page():
    process = subprocess.Popen([*COMMAND, "run", QUICKSTART, "-o", "first"], **QUIET)
    while not Path("first/report/index.html").exists() and process.poll() is None:
        time.sleep(0.02)
    last = max(path.stat().st_mtime for path in Path("first").glob("*/*/trial.json"))
    print(f"the quickstart's front page is ready {time.time() - last:.1f} s after its last trial")
    process.terminate()
    process.wait()


def report():
    timed(f"run {QUICKSTART} --no-report -o quick")
    timed("export quick")
    files = "quick/auto.tgz quick/lra.tgz quick/opl.tgz"
    for _ in range(3):
        ours = timed("report quick")[0]
        stock = timed(files, [sys.executable, "-c", STOCK_COCOPP])[0]
        print(f"report {ours} s, stock cocopp {stock} s: {ours / stock:.2f}")


def kills():
    def files(folder):
        found = Path(folder).glob("[!.]*/*/*")
        return {path.relative_to(folder): path.read_bytes() for path in found}

    Path("mine.py").write_text(SOLVER)
    run, rng = "run -a opl,mine.py:solve -d 2 -i 1-3 --budget 1e3", random.Random(1)
    timed(f"{run} -j 1 -o calm")
    survivors = 0
    for _ in range(20):
        before = len(files("killed"))
        process = subprocess.Popen([*COMMAND, *f"{run} -j 1 -o killed".split()], **QUIET)
        while len(files("killed")) == before and process.poll() is None:
            time.sleep(0.1)
        time.sleep(rng.uniform(0, 0.2))
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        if process.wait() >= 0:
            raise SystemExit("the run ended before it could be killed")
        left = psutil.wait_procs(family, timeout=5)[1]
        survivors += sum(member.status() != psutil.STATUS_ZOMBIE for member in left)
    timed(f"{run} -j 2 -o killed")
    same = files("calm") == files("killed")
    print(f"after 20 kills, {len(files('calm'))} files are identical: {same}")
    print(f"processes that outlived a kill: {survivors}")


if __name__ == "__main__":
    every = workers, memory, auto, scaling, tables, isolation, first_use, front_page, report, kills
    benchmarks = {f.__name__: f for f in every}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name]()
