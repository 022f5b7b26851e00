"""One algorithm on one problem, from its seed to the files that hold its result."""

import hashlib
import json
import math
import shutil
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Request
from ..problems import suite as bbob
from ..problems.noise import Noise
from ..problems.testbeds import TESTBEDS
from ..search.search import Search, Setup
from ..search.selection import choice_budget, choose
from .entries import Entry
from .grid import Problem
from .store import RECORD
from .study import Conditions

_LOG_FOLDER = "coco"
_STEPS_PER_DECADE = 100
_CURVE_SPACING = 1.05


@dataclass(frozen=True)
class Trial:
    conditions: Conditions
    entry: Entry
    problem: Problem

    def __str__(self) -> str:
        return f"{self.entry.folder}/{self.problem.name}"

    def generators(self) -> list[np.random.Generator]:
        """One for the algorithm and one for the noise, from the trial's identity alone."""
        identity = json.dumps([self.conditions.seed, self.entry.identity(), *self.problem])
        seed = int.from_bytes(hashlib.sha256(identity.encode()).digest(), "big")
        return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(2)]


def run_trial(trial: Trial) -> dict[str, str]:
    """The trial's files by name. On bbob-noisy the current folder is its scratch space."""
    run = _on_suite if trial.conditions.suite == bbob.NAME else _on_testbed
    search, outcome, files = run(trial)
    runs = [
        {"evaluations": r.evaluations, "generations": r.generations, "popsize": r.start.popsize}
        | {"kind": r.start.kind, "stop": r.reasons}
        for r in search.runs
    ]
    # The last generation can be cut short by the budget or the target.
    runs[-1]["evaluations"] += (
        outcome["evaluations"] - outcome.get("choice", 0) - search.evaluations
    )
    record = trial.problem._asdict() | outcome | {"runs": runs}
    if trial.conditions.trace:
        columns = search.history.columns()
        record["trace"] = {k: [_finite(v) for v in values] for k, values in columns.items()}
    return files | {RECORD: json.dumps(record, separators=(",", ":")) + "\n"}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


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
        search = Search(setup, rng)

        def watch() -> str | None:
            if problem.solved:
                return "target"
            if not search.es.countiter:
                problem.signal_restart()
            return None

        search.run(problem.evaluate, watch)
        if search.open and problem.evaluations < budget:
            problem.evaluate(search.open.first(budget - problem.evaluations))
        files = problem.finish(entry.folder)
    finally:
        problem.close()
    outcome = {"evaluations": problem.evaluations, "error": _finite(problem.precision)}
    return search, outcome | {"stop": "target" if problem.solved else search.ended}, files


class _Progress:
    """The noise-free error at the recommended point: when it first fell how low, and its course."""

    def __init__(self) -> None:
        self.hits: list[tuple[int, float]] = []
        self.curve: list[tuple[int, float | None]] = []
        self._next_level, self._due = math.inf, 0.0

    def add(self, evaluations: int, error: float) -> None:
        if error <= self._next_level and error < math.inf:
            self.hits.append((evaluations, error))
            step = math.ceil(_STEPS_PER_DECADE * math.log10(error)) - 1 if error > 0 else None
            self._next_level = -math.inf if step is None else 10 ** (step / _STEPS_PER_DECADE)
        if evaluations >= self._due:
            self.curve.append((evaluations, _finite(error)))
            self._due = evaluations * _CURVE_SPACING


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
    search, progress = Search(setup, rng), _Progress()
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
            search.end(reached)
        search.run(evaluate, watch)
        reached = watch() if search.ended != "target" else "target"
        error = error_at(search.latest if reached else choose(search.runs, evaluate, kept))
    outcome = {"evaluations": spent, "choice": spent - search.evaluations, "error": _finite(error)}
    course = {"stop": reached or search.ended, "hits": progress.hits, "curve": progress.curve}
    return search, outcome | course, {}
