"""A strategy as a player: a loop over `Optimizer`, with whole generations evaluated at once."""

from typing import Any

import numpy as np

from ...interfaces.optimizer import Optimizer
from ...problems.scoring import finite
from .referee import Referee
from .trial import Trial


def optimizer_for(trial: Trial, referee: Referee, rng: np.random.Generator) -> Optimizer:
    entry, algorithm, problem = trial.entry, trial.entry.load(), referee.problem
    options = problem.options(rng)
    if algorithm.needs_bounds and "bounds" not in options:  # as a solver gets them
        options |= {"bounds": (problem.lower, problem.upper), "restart_bounds": None}
    if "sigma0" in entry.protocol:
        options["sigma0"] = entry.protocol["sigma0"]
    if trial.conditions.target is not None:
        options["tolx"] = 0  # Schaffer's 1e-8 takes steps of about 1e-17
    options |= entry.keywords
    options |= {"maxiter_per_run": options.pop("maxiter", None), "restarts": entry.restarts}
    options |= {"paired": entry.paired, "final_choice": entry.protocol.get("final_choice", False)}
    return Optimizer(referee.start, algorithm=algorithm, budget=referee.budget, **options)


def play(trial: Trial, referee: Referee, rng: np.random.Generator) -> dict[str, Any]:
    """Returns what the trial's record says of the runs."""
    optimizer = optimizer_for(trial, referee, rng)
    search, restarts = optimizer.search, trial.suite.restarts_players
    trace, answers = trial.conditions.trace, list[Any]()
    with np.errstate(over="ignore", invalid="ignore"):  # a diverged run has an infinite error
        if size := trial.batch_size:
            _in_rounds(optimizer, referee, size)
        while not referee.stop() and (request := optimizer.request()):
            optimizer.answer(referee.evaluate(request))
            if trace and len(search.history) > len(answers):
                answers.append(optimizer.estimate)
            if referee.wants_answer():
                referee.offer(optimizer.estimate, "recommended")
            if restarts and not search.es.countevals and referee.stop() != "target":
                referee.restart()
        if referee.stop() == "target":
            optimizer.finish("target")
        elif restarts and optimizer.stop() and search.open and not referee.stop():
            referee.evaluate(search.open)  # as much of it as the budget pays for
        optimizer.finish("budget")
        referee.tally.offer(optimizer.estimate, "returned")
    record = _record(optimizer, referee)
    if trial.suite.has_final_choice:
        record["choice"] = optimizer.spent - search.evaluations
    if trace:
        columns = {k: list(map(finite, values)) for k, values in search.history.columns().items()}
        record["trace"] = columns | {"answer": answers}
    return record


def _in_rounds(optimizer: Optimizer, referee: Referee, size: int) -> None:
    while candidates := optimizer.ask(size):
        for candidate in candidates:
            optimizer.tell(candidate, referee.sample(candidate.x, candidate.seed))
        referee.offer(optimizer.estimate, "recommended")


def _record(optimizer: Optimizer, referee: Referee) -> dict[str, Any]:
    search = optimizer.search
    runs: list[dict[str, Any]] = [
        {"evaluations": r.evaluations, "generations": r.generations, "popsize": r.start.popsize}
        | {"kind": r.start.kind, "stop": r.reasons}
        for r in search.runs
    ]
    runs[-1]["evaluations"] += referee.tally.evaluations - optimizer.spent
    return {"stop": search.ended, "runs": runs}
