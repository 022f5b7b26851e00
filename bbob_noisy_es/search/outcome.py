"""The result of a search as users get it, and its message."""

import copy
import math

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array
from ..core.schedule import Run
from .contenders import lowest_rows
from .evaluations import Evaluations
from .verdict import Verdict, judge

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


def result(evaluations: Evaluations, verdict: Verdict | None = None) -> OptimizeResult:
    """The best answer so far."""
    stages, record = evaluations.stages, evaluations.record
    verdict = verdict or _verdict(evaluations)
    runs, variables = stages.runs, stages.task.variables
    message, success = "The search has not ended, so x is not yet checked.", False
    if evaluations.concluded:
        message, success = _conclusion(evaluations, verdict)
    history = {name: np.array(column) for name, column in runs.history.columns().items()}
    for name in ("evaluations", "repeats"):
        history[name] = stages.task.unit * history[name]
    for name in ("median", "best"):
        history[name] = variables.sign * history[name]
    constr, constr_error = verdict.constr or np.full((2, stages.task.measured), np.nan)
    found = OptimizeResult(
        x=variables.expand(verdict.x),
        fun=variables.sign * verdict.fun.mean,
        fun_error=verdict.fun.error,
        start_fun=variables.sign * verdict.start_fun,
        gain=verdict.gain.mean,
        gain_error=verdict.gain.error,
        improved=verdict.improved,
        feasible=verdict.feasible or not stages.task.measured,
        constr=constr,
        constr_error=constr_error,
        success=success,
        status=0 if success else 1,
        message=message,
        nfev=evaluations.nfev,
        nfev_runs=stages.nfev_runs or evaluations.nfev,
        maximize=variables.sign < 0,
        log_scale=np.array(
            stages.task.arguments.get("log_scale") or [False] * len(variables.start)
        ),
        failed=record and record.failed,
        pending=evaluations.spent - evaluations.nfev,
        nit=runs.generations,
        runs=runs.count,
        history=history,
        evaluations=record and record.columns(variables.named),
    )
    found.update(copy.deepcopy(stages.kept_result or {}))
    found.x = variables.named(found.x)
    return found


def answer(evaluations: Evaluations) -> Array:
    """The result's `x` alone, as a point of the search."""
    stages = evaluations.stages
    if stages.kept_result:
        return stages.task.variables.inward(stages.kept_result["x"][None])[0]
    return _verdict(evaluations).x if stages.choice else stages.runs.best


def progress(evaluations: Evaluations) -> OptimizeResult:
    """For a callback: the state after a generation."""
    runs, variables = evaluations.stages.runs, evaluations.stages.task.variables
    es, x = runs.es, variables.named(variables.expand(runs.latest))
    level = variables.sign * (
        es.fit.median if es.countiter or not runs.runs else runs.runs[-1].level
    )
    return OptimizeResult(x=x, fun=level, nfev=evaluations.nfev, nit=runs.generations, es=es)


def _verdict(evaluations: Evaluations) -> Verdict:
    stages, record, lowest = evaluations.stages, evaluations.record, None
    if not (stages.choice and record):
        return Verdict(stages.runs.best)
    if len(stages.choice.points) == 1:
        variables, (x, values) = stages.task.variables, record.points_and_values()
        values = variables.minimised(values)
        for row in lowest_rows(values)[:1]:
            lowest = variables.inward(x[[row]])[0], values.item(row, 0), len(values)
    return judge(stages.choice, stages.losses.risk(), lowest)


def _conclusion(evaluations: Evaluations, verdict: Verdict) -> tuple[str, bool]:
    runs, record = evaluations.stages.runs, evaluations.record
    reasons = (runs.ended or "").split(", ")
    if runs.generations and not runs.saw_finite:
        reasons = ["nonfinite"]
    elif not verdict.is_start and _has_diverged(runs.runs, verdict.x):
        reasons = ["tolfacupx"]
    words = [_MESSAGES.get(reason) or _FAILURES.get(reason, reason) for reason in reasons]
    sentences = [f"Stopped because {' and '.join(words)}."]
    if not (evaluations.stages.chooses and record):
        return f"{sentences[0]} There was no final choice, so x is not checked.", False
    sentences += _doubts(verdict)
    failed, tried = verdict.failures
    if failed:
        sentences.append(f"{failed} of {tried} final evaluations at x failed.")
    elif record.failed:
        sentences.append(f"{record.failed} of {evaluations.nfev} evaluations failed.")
    if verdict.risky:
        sentences.append("Rare large losses were seen, and the errors allow for them.")
    if math.isnan(verdict.fun.mean):
        sentences.append("There is no finite final value at x.")
    broke = any(reason in _FAILURES or reason.startswith("breakdown") for reason in reasons)
    sound = verdict.feasible and verdict.no_worse and 2 * failed < tried
    return " ".join(sentences), sound and not broke


def _has_diverged(runs: list[Run], x: Array) -> bool:
    """Whether the run that ended nearest to `x` did so with steps that grew without bound."""
    nearest = min(runs, key=lambda run: np.abs(run.x - x).max(), default=None)
    return bool(nearest and "tolfacupx" in nearest.reasons)


def _doubts(verdict: Verdict) -> list[str]:
    """What the final values leave open about x."""
    if verdict.constr is None:
        return ["No values were left to check x, which is the best of the evaluated points."]
    means, errors = verdict.constr
    found = []
    if not (means <= 0).all():
        found.append("No point was shown to be feasible, and x is the one that came nearest.")
    elif np.isinf(errors).any():
        found.append(
            f"Constraint {np.isinf(errors).argmax()} has never varied, so it is not shown to hold. "
            "If it limits a probability, say so with `probability`."
        )
    elif not verdict.feasible:
        found.append("No point was shown to be feasible: x is on average, but on too few values.")
    if verdict.is_start:
        found.append("No point proved better than the start, so x is the start.")
    elif verdict.gain == (0, 0):
        found.append("The final values cannot tell x from the start: they are equal.")
    elif verdict.feasible and not verdict.no_worse:
        found.append("The final values cannot tell x from the start, so x may be worse.")
    elif verdict.feasible and not verdict.improved:
        found.append("The start breaks a constraint, and x is not shown to have a better value.")
    return found
