"""The result of a search as users get it, and its message."""

import math

import numpy as np
from scipy.optimize import OptimizeResult

from .course import Course
from .final import Contender, Verdict
from .selection import guess

_MESSAGES = {
    "budget": "the budget is used up",
    "callback": "the callback asked to stop",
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


def result(course: Course, interrupted_by: str | None = None) -> OptimizeResult:
    """The best answer so far."""
    if course.given_result:
        return OptimizeResult(course.given_result)
    search, variables = course.search, course.task.variables
    verdict = course.final.verdict() if course.final else Verdict(_interim(course))
    if interrupted_by:
        message, success = f"Stopped because {interrupted_by} interrupted the search.", False
    elif not course.concluded:
        message, success = "The search has not ended, so x is not yet checked.", False
    else:
        message, success = _conclusion(course, verdict)
    history = {name: np.array(column) for name, column in search.history.columns().items()}
    for name in ("median", "best"):
        history[name] = variables.sign * history[name]
    return OptimizeResult(
        x=variables.expand(verdict.winner.x).copy(),
        fun=variables.sign * verdict.fun,
        fun_error=verdict.error,
        start_fun=variables.sign * verdict.start_fun,
        improved=verdict.improved,
        nfev=course.ledger.done,
        nit=search.generations,
        runs=len(search.runs) + (not search.ended),
        success=success,
        status=0 if success else 1,
        message=message,
        history=history,
    )


def progress(course: Course) -> OptimizeResult:
    """For a callback: the state after a generation."""
    search, variables, es = course.search, course.task.variables, course.search.es
    level = es.fit.median if es.countiter else search.runs[-1].level
    x, nfev = variables.expand(search.latest).copy(), course.ledger.done
    return OptimizeResult(x=x, fun=variables.sign * level, nfev=nfev, nit=search.generations, es=es)


def _interim(course: Course) -> Contender:
    search = course.search
    runs = search.runs if search.ended else [*search.runs, search.current_run([])]
    best = guess(runs)
    return Contender(best.x if best.level < math.inf or best.generations == 0 else search.setup.x0)


def _conclusion(course: Course, verdict: Verdict) -> tuple[str, bool]:
    search, run = course.search, verdict.winner.run
    reasons = (search.ended or "").split(", ")
    if search.generations and not search.saw_finite:
        reasons = ["nonfinite"]
    elif run is not None and "tolfacupx" in search.runs[run].reasons:
        reasons = ["tolfacupx"]
    words = [_MESSAGES.get(reason) or _FAILURES.get(reason, reason) for reason in reasons]
    sentences = [f"Stopped because {' and '.join(words)}."]
    if verdict.is_start:
        sentences.append("No point proved better than the start, so x is the start.")
    elif not verdict.no_worse:
        sentences.append("The final values cannot tell x from the start, so x may be worse.")
    elif not verdict.improved:
        sentences.append("The final values cannot tell x from the start: they are equal.")
    if verdict.failed:
        sentences.append(f"{verdict.failed} of {verdict.tried} final evaluations at x failed.")
    if math.isnan(verdict.fun):
        sentences.append("There is no finite final value at x.")
    broke = any(reason in _FAILURES or reason.startswith("breakdown") for reason in reasons)
    return " ".join(sentences), verdict.no_worse and not broke and not math.isnan(verdict.fun)
