"""The result of a search as users get it, and its message."""

import copy
import math

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array
from .contenders import lowest_rows
from .evaluations import Evaluations
from .evidence import Margins
from .stages import Stages
from .verdict import Verdict, judge, prediction_limit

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


def result(evaluations: Evaluations) -> OptimizeResult:
    """The best answer so far."""
    stages, verdict = evaluations.stages, _verdict(evaluations.stages)
    record = evaluations.record if evaluations.is_recorded else None
    runs, variables = stages.runs, stages.task.variables
    message, success = "The search has not ended, so x is not yet checked.", False
    if evaluations.concluded:
        message, success = _conclusion(evaluations, verdict)
    history = {name: np.array(column) for name, column in runs.history.columns().items()}
    for name in ("evaluations", "repeats"):
        history[name] = stages.task.unit * history[name]
    for name in ("median", "best"):
        history[name] = variables.sign * history[name]
    constr, constr_error = verdict.margins or np.full((2, stages.task.measured), np.nan)
    feasible = Margins(constr, constr_error).are_feasible
    found = OptimizeResult(
        x=variables.expand(verdict.x),
        fun=variables.sign * verdict.fun.mean,
        fun_error=verdict.fun.error,
        start_fun=variables.sign * verdict.start_fun,
        gain=verdict.gain.mean,
        gain_error=verdict.gain.error,
        improved=feasible and verdict.gain.exceeds_zero(),
        feasible=feasible,
        constr=constr,
        constr_error=constr_error,
        success=success,
        status=0 if success else 1,
        message=message,
        nfev=evaluations.nfev,
        nfev_runs=stages.nfev_runs or evaluations.nfev,
        maximize=variables.sign < 0,
        log_scale=np.full(len(variables.start), stages.task.arguments.get("log_scale"), bool),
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
        return stages.task.variables.inward(stages.kept_result["x"])
    return _verdict(stages).x if stages.choice else stages.runs.best


def progress(evaluations: Evaluations) -> OptimizeResult:
    """For a callback: the state after a generation."""
    runs, variables = evaluations.stages.runs, evaluations.stages.task.variables
    es, x = runs.es, variables.named(variables.expand(runs.latest))
    level = variables.sign * (
        es.fit.median if es.countiter or not runs.runs else runs.runs[-1].level
    )
    return OptimizeResult(x=x, fun=level, nfev=evaluations.nfev, nit=runs.generations, es=es)


def _verdict(stages: Stages) -> Verdict:
    variables = stages.task.variables
    if not stages.choice:
        return Verdict(stages.runs.best)
    verdict = judge(stages.choice, stages.losses.risk())
    if len(stages.choice.points) == 1:  # such as when all evaluations were asked for at once
        x, values, _ = stages.record.calls(variables.sign)
        for row in lowest_rows(values)[:1]:
            if values[row, 0] < prediction_limit(stages.choice.evidence(), 0, len(values)):
                return Verdict(variables.inward(x[row]), start_fun=verdict.start_fun)
    return verdict


def _conclusion(evaluations: Evaluations, verdict: Verdict) -> tuple[str, bool]:
    stages, runs, record = evaluations.stages, evaluations.stages.runs, evaluations.record
    reasons = (runs.ended or "").split(", ")
    nearest = min(runs.runs, key=lambda run: np.abs(run.x - verdict.x).max())
    if runs.generations and not runs.saw_finite:
        reasons = ["nonfinite"]
    elif "tolfacupx" in nearest.reasons and not verdict.is_start:
        reasons = ["tolfacupx"]
    words = [_MESSAGES.get(reason) or _FAILURES.get(reason, reason) for reason in reasons]
    sentences = [f"Stopped because {' and '.join(words)}."]
    if not stages.chooses:
        return f"{sentences[0]} There was no final choice, so x is not checked.", False
    sentences += _doubts(verdict)
    x, values, repeats = record.calls(1)
    is_final = repeats[::-1].cumsum()[::-1] <= evaluations.nfev - (stages.nfev_runs or math.inf)
    tried = repeats * is_final * (x == stages.task.variables.expand(verdict.x)).all(axis=1)
    if failed := tried[~np.isfinite(values[:, 0])].sum():
        sentences.append(f"{failed:.0f} of {tried.sum():.0f} final evaluations at x failed.")
    elif record.failed:
        sentences.append(f"{record.failed} of {evaluations.nfev} evaluations failed.")
    if verdict.risky:
        sentences.append("Rare large losses were seen, and the errors allow for them.")
    if lacks_value := math.isnan(verdict.fun.mean):
        sentences.append("There is no finite final value at x.")
    broke = any(reason in _FAILURES or reason.startswith("breakdown") for reason in reasons)
    sound = verdict.margins and verdict.margins.are_feasible and verdict.no_worse
    return " ".join(sentences), bool(
        sound and not (broke or lacks_value or 0 < tried.sum() <= 2 * failed)
    )


def _doubts(verdict: Verdict) -> list[str]:
    """What the final values leave open about x."""
    if not (margins := verdict.margins):
        return ["No values were left to check x, which is the best of the evaluated points."]
    found = []
    if not margins.hold_on_average:
        found.append("No point was shown to be feasible, and x is the one that came nearest.")
    elif (constant := np.isinf(margins.errors)).any():
        found.append(
            f"Constraint {constant.argmax()} has never varied, so it is not shown to hold. "
            "If it limits a probability, say so with `probability`."
        )
    elif not margins.are_feasible:
        found.append("No point was shown to be feasible: x is on average, but on too few values.")
    if verdict.is_start:
        found.append("No point proved better than the start, so x is the start.")
    elif verdict.gain == (0, 0):
        found.append("The final values cannot tell x from the start: they are equal.")
    elif margins.are_feasible and not verdict.no_worse:
        found.append("The final values cannot tell x from the start, so x may be worse.")
    elif margins.are_feasible and not verdict.gain.exceeds_zero():
        found.append("The start breaks a constraint, and x is not shown to have a better value.")
    return found
