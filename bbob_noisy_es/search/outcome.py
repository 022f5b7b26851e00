"""The result of a search as users get it, and its message."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array
from .contenders import guess
from .final import Contender, Verdict
from .phases import Phases
from .search import Search

_MESSAGES = {
    "budget": "the budget is used up",
    "callback": "the callback asked to stop",
    "objective": "the objective asked to stop",
    "finish": "finish() was called",
    "maxiter": "maxiter generations are done",
    "maxfevals": "the last run has used its share of the budget",
    "timeout": "the time is up",
    "ftarget": "a value reached ftarget",
    "tolx": "the steps fell below tolx",
    "noeffectcoord": "the steps became too small to change x",
    "tolflatfitness": "the values no longer differ",
    "tolfun": "the values differ by less than tolfun",
    "tolfunhist": "the best values differ by less than tolfunhist",
    "tolstagnation": "the values stopped falling",
    "tolconditioncov": "the covariance matrix became too ill-conditioned",
}
_FAILURES = {
    "tolfacupx": "the steps grew without bound",
    "nonfinite": "the objective returned only NaN or inf",
}


def result(phases: Phases, pending: int) -> OptimizeResult:
    """The best answer so far."""
    if phases.given_result:
        lacking = {"gain": math.nan, "gain_error": math.nan, "pending": 0} | _record(phases)
        lacking |= _constraints(phases, Verdict(Contender(phases.search.latest)))
        return OptimizeResult(lacking | phases.given_result)
    search, variables = phases.search, phases.task.variables
    verdict = (
        phases.final.verdict() if phases.final else Verdict(Contender(_interim(phases.search)))
    )
    if not phases.concluded:
        message, success = "The search has not ended, so x is not yet checked.", False
    else:
        message, success = _conclusion(phases, verdict)
    history = {name: np.array(column) for name, column in search.history.columns().items()}
    for name in ("median", "best"):
        history[name] = variables.sign * history[name]
    return OptimizeResult(
        x=variables.named(variables.expand(verdict.winner.x)),
        fun=variables.sign * verdict.fun,
        fun_error=verdict.error,
        start_fun=variables.sign * verdict.start_fun,
        gain=verdict.gain,
        gain_error=verdict.gain_error,
        improved=verdict.improved,
        nfev=phases.budget.done + phases.early,
        pending=pending,
        nit=search.generations,
        runs=len(search.runs) + (not search.ended),
        success=success,
        status=0 if success else 1,
        message=message,
        history=history,
        **_record(phases),
        **_constraints(phases, verdict),
    )


def _constraints(phases: Phases, verdict: Verdict) -> dict[str, Any]:
    if found := verdict.constraints:
        return {"feasible": found.feasible, "constr": found.means, "constr_error": found.errors}
    unknown = np.full(phases.task.measured, np.nan)
    return {"feasible": not len(unknown), "constr": unknown, "constr_error": unknown.copy()}


def _record(phases: Phases) -> dict[str, Any]:
    record, batch = phases.evaluations, phases.open
    if record is None:
        return {"failed": None, "evaluations": None}
    if batch and batch.early:
        record, calls = record.copy(), sorted(batch.early)
        phases.write(record, batch, np.array(calls), [batch.early[call] for call in calls])
    return {"failed": record.failed, "evaluations": record.columns(phases.task.variables.named)}


def progress(phases: Phases) -> OptimizeResult:
    """For a callback: the state after a generation."""
    search, variables, es = phases.search, phases.task.variables, phases.search.es
    level = es.fit.median if es.countiter or not search.runs else search.runs[-1].level
    x, nfev = variables.named(variables.expand(search.latest)), phases.budget.done
    return OptimizeResult(x=x, fun=variables.sign * level, nfev=nfev, nit=search.generations, es=es)


def estimate(phases: Phases) -> Any:
    """The result's `x` alone."""
    x = phases.final.verdict().winner.x if phases.final else _interim(phases.search)
    return phases.task.variables.named(phases.task.variables.expand(x))


def _interim(search: Search) -> Array:
    """The best point by the runs' own values."""
    es = search.es
    if not search.runs and es.countiter and es.fit.median < math.inf:  # the usual case, quickly
        return es.recommendation
    runs = search.runs[search.first_run :]
    best = guess(runs if search.ended else [*runs, search.current_run([])])
    return best.x if best.level < math.inf or best.generations == 0 else search.setup.x0


def _conclusion(phases: Phases, verdict: Verdict) -> tuple[str, bool]:
    search, run = phases.search, verdict.winner.run
    reasons = (search.ended or "").split(", ")
    if search.generations and not search.saw_finite:
        reasons = ["nonfinite"]
    elif run is not None and "tolfacupx" in search.runs[run].reasons:
        reasons = ["tolfacupx"]
    words = [_MESSAGES.get(reason) or _FAILURES.get(reason, reason) for reason in reasons]
    sentences = [f"Stopped because {' and '.join(words)}."]
    if phases.trail is None:
        return f"{sentences[0]} There was no final choice, so x is not checked.", False
    infeasible = verdict.constraints and not verdict.constraints.feasible
    if infeasible and not verdict.constraints.is_violated:
        sentences.append("x kept the constraints on average, but too few values show it.")
    elif infeasible:
        sentences.append("No point was shown to be feasible, so x is the one that came nearest.")
    elif verdict.is_start:
        sentences.append("No point proved better than the start, so x is the start.")
    elif verdict.constraints and not verdict.no_worse and verdict.gain < -2 * verdict.gain_error:
        sentences.append("x is feasible, but worse than the start, which may be feasible too.")
    elif not verdict.no_worse:
        sentences.append("The final values cannot tell x from the start, so x may be worse.")
    elif verdict.constraints and not verdict.improved:
        sentences.append("x is feasible, but its value is not shown to be better than the start's.")
    elif not verdict.improved:
        sentences.append("The final values cannot tell x from the start: they are equal.")
    if verdict.failed:
        sentences.append(f"{verdict.failed} of {verdict.tried} final evaluations at x failed.")
    elif phases.evaluations and (failed := phases.evaluations.failed):
        sentences.append(f"{failed} of {phases.budget.done} evaluations failed.")
    if verdict.risky:
        sentences.append("Rare large losses were seen, and the errors allow for them.")
    if verdict.repeated:
        sentences.append("The noise repeats itself, so each value at x counts only once.")
    if math.isnan(verdict.fun):
        sentences.append("There is no finite final value at x.")
    broke = any(reason in _FAILURES or reason.startswith("breakdown") for reason in reasons)
    fails = math.isnan(verdict.fun) or 2 * verdict.failed >= verdict.tried
    return " ".join(sentences), verdict.no_worse and not (broke or fails or infeasible)
