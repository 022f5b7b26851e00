"""Check ASTRO-DF through our harness against SimOpt's own experiment runner.

Both sides run the solver with common random numbers, SimOpt's default, and each values its own
answers. The script fails if two means differ by more than three standard errors.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# SimOpt gives its solver no gradients on these, so it runs there with every default.
PROBLEMS = ("PARAMESTI-1", "SSCONT-1", "IRONORECONT-1")


def ours(name, runs):
    """The mean value of our answers, and its standard error."""
    command = [sys.executable, "-m", "bbob_noisy_es", "run", "--suite", "simopt", "-f", name]
    command += ["-a", "astro-df", "--paired", "-i", f"1-{runs}", "-j", "1", "-o", name]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    trials = [json.loads(path.read_bytes()) for path in Path(name).rglob("trial.json")]
    if len(trials) != runs or any(trial["failure"] for trial in trials):
        sys.exit(f"{name}: some trials failed")
    values = [trial["value"] for trial in trials]
    # All our answers share the valuation's replications, so their error does not average out.
    shared = np.mean([trial["value_error"] for trial in trials])
    return np.mean(values), np.hypot(np.std(values, ddof=1) / np.sqrt(runs), shared)


def theirs(name, runs):
    from joblib import parallel_config
    from simopt.experiment_base import ProblemSolver

    experiment = ProblemSolver("ASTRODF", name, create_pickle=False)
    experiment.run(runs, n_jobs=1)
    # Only the answers need a value.
    experiment.all_recommended_xs = [xs[-1:] for xs in experiment.all_recommended_xs]
    experiment.all_intermediate_budgets = [b[-1:] for b in experiment.all_intermediate_budgets]
    with parallel_config("sequential"):
        experiment.post_replicate(n_postreps=200)
    values = [-experiment.problem.minmax[0] * curve[-1] for curve in experiment.all_est_objectives]
    return np.mean(values), np.std(values, ddof=1) / np.sqrt(runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--runs", type=int, default=12)
    arguments = parser.parse_args()
    os.environ.setdefault("MRG32K3A_BACKEND", "rust")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # SimOpt writes here
        for name in arguments.problems:
            (a, da), (b, db) = ours(name, arguments.runs), theirs(name, arguments.runs)
            z = (a - b) / np.hypot(da, db)
            worst = max(worst, abs(z))
            print(f"{name}: ours {a:.5g} +- {da:.2g}, SimOpt {b:.5g} +- {db:.2g}, z = {z:.2f}")
    sys.exit(int(worst > 3))


if __name__ == "__main__":
    main()
