"""A strategy's trial on bbob-noisy or a testbed, where whole populations are evaluated at once."""

import shutil
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, Request
from ..problems import suite as bbob
from ..problems.noise import Noise
from ..problems.testbeds import TESTBEDS
from ..search.optimizer import Optimizer
from ..search.search import Evaluate, Search, Setup
from ..search.selection import choice_budget, choose
from .course import Course, finite
from .planned import Trial
from .time_limit import limited

_LOG_FOLDER = "coco"


def run_strategy(trial: Trial) -> dict[str, str]:
    """The trial's files by name. On bbob-noisy the current folder is its scratch space."""
    run = _on_suite if trial.conditions.suite == bbob.NAME else _on_testbed
    began = time.process_time()
    with limited(trial.time_limit):
        search, outcome, files = run(trial)
    seconds = time.process_time() - began
    runs = [
        {"evaluations": r.evaluations, "generations": r.generations, "popsize": r.start.popsize}
        | {"kind": r.start.kind, "stop": r.reasons}
        for r in search.runs
    ]
    # The last generation can be cut short by the budget or the target.
    runs[-1]["evaluations"] += (
        outcome["evaluations"] - outcome.get("choice", 0) - search.evaluations
    )
    record = outcome | {"runs": runs}
    if trial.conditions.trace:
        columns = search.history.columns()
        record["trace"] = {k: [finite(v) for v in values] for k, values in columns.items()}
    return files | trial.files(record, seconds)


def _drive(optimizer: Optimizer, evaluate: Evaluate, watch: Callable[[], str | None]) -> None:
    """`watch` follows each generation, and may give a reason to end."""
    while request := optimizer.request():
        optimizer.answer(evaluate(request))
        if reason := watch():
            optimizer.finish(reason)


def _on_suite(trial: Trial) -> tuple[Search, dict[str, Any], dict[str, str]]:
    from ..problems.coco import CocoProblem

    function, _, n, instance = trial.problem
    entry, algorithm, budget = trial.entry, trial.entry.load(), trial.conditions.limit(n)
    rng, noise_rng = trial.generators()
    shutil.rmtree(_LOG_FOLDER, ignore_errors=True)
    problem = CocoProblem(int(function), n, instance, noise_rng, _LOG_FOLDER)
    try:
        region = np.full(n, -bbob.START_RADIUS), np.full(n, bbob.START_RADIUS)
        x0 = rng.uniform(*region) if algorithm.suite_random_start else problem.initial_solution
        sigma = algorithm.suite_sigma
        setup = Setup(algorithm, entry.restarts, x0, sigma, budget, entry.keywords, region)
        optimizer = Optimizer.for_trial(setup, rng)
        search = optimizer.search

        def watch() -> str | None:
            if problem.solved:
                return "target"
            if not search.es.countiter:
                problem.signal_restart()
            return None

        _drive(optimizer, problem.evaluate, watch)
        if search.open and problem.evaluations < budget:
            problem.evaluate(search.open.first(budget - problem.evaluations))
        files = problem.finish(entry.folder)
    finally:
        problem.close()
    outcome = {"evaluations": problem.evaluations, "error": finite(problem.precision)}
    return search, outcome | {"stop": "target" if problem.solved else search.ended}, files


def _on_testbed(trial: Trial) -> tuple[Search, dict[str, Any], dict[str, str]]:
    function, noise_name, n, _ = trial.problem
    conditions, entry = trial.conditions, trial.entry
    task, noise = TESTBEDS[conditions.suite][str(function)], Noise.read(noise_name)
    rng, noise_rng = trial.generators()
    scale = n**task.power
    x0 = scale * rng.uniform(task.low, task.high, n)
    keywords = ({"bounds": (-task.bound, task.bound)} if task.bound else {}) | entry.keywords
    if conditions.target is not None:
        keywords.setdefault("tolx", 0)  # Schaffer's 1e-8 takes steps of about 1e-17
    kept = choice_budget(conditions.limit(n), entry.restarts)
    budget = conditions.limit(n) - kept
    setup = Setup(entry.load(), entry.restarts, x0, scale * task.sigma, budget, keywords)
    optimizer = Optimizer.for_trial(setup, rng)
    search, progress = optimizer.search, Course()
    spent = 0

    def evaluate(request: Request) -> Array:
        nonlocal spent
        spent += request.evaluations
        return noise.means(task.function(request.points), request.repeats, noise_rng)

    def error_at(x: Array) -> float:
        return task.function(x[None]).item()

    def watch() -> str | None:
        error = error_at(search.latest)
        progress.add(spent, error)
        return "target" if conditions.target is not None and error <= conditions.target else None

    with np.errstate(over="ignore", invalid="ignore"):  # a diverged run has an infinite error
        reached = watch()
        if reached:
            optimizer.finish(reached)
        _drive(optimizer, evaluate, watch)
        reached = watch() if search.ended != "target" else "target"
        error = error_at(search.latest if reached else choose(search.runs, evaluate, kept))
    outcome = {"evaluations": spent, "choice": spent - search.evaluations, "error": finite(error)}
    course = {"stop": reached or search.ended, "hits": progress.hits, "curve": progress.curve}
    return search, outcome | course, {}
