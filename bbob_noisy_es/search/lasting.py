"""The part of a checkpoint that every later release reads. docs/checkpoints.md lists its keys."""

import math
import sys
from functools import reduce
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .. import released
from ..algorithms import ALGORITHMS
from ..core import Array, Request, Strategy
from ..support import constraints as scipy_forms
from ..support.checks import InputError, shown
from . import outcome
from .candidates import Candidate
from .choice import Choice
from .evaluations import Evaluations
from .evidence import Column, Round
from .losses import Risk
from .stages import Stages
from .task import FUNCTIONS

_RESULT = (
    *("x", "fun", "fun_error", "start_fun", "gain", "gain_error", "improved"),
    *("feasible", "constr", "constr_error", "success", "status", "message", "nfev_runs"),
)
_NARROWEST = 1e-6  # first step sizes. A run that had converged must be able to move again


def method_name(method: type[Strategy]) -> str:
    names = (name for name, each in ALGORITHMS.items() if each is method)
    return next(names, f"{method.__module__}:{method.__qualname__}")


def find_method(name: str) -> type[Strategy]:
    """One of ours, or a user's `module:Class` that is imported already."""
    module, _, inner = name.partition(":")
    found = ALGORITHMS.get(name) or reduce(
        lambda owner, part: getattr(owner, "__dict__", {}).get(part),
        inner.split("."),
        sys.modules.get(module),
    )
    if not (isinstance(found, type) and issubclass(found, Strategy)):
        raise InputError(f"needs the method {name}, defined at the top level of a module")
    return found


def describe(evaluations: Evaluations) -> dict[str, Any]:
    stages, result = evaluations.stages, None
    task, runs, variables = stages.task, stages.runs, stages.task.variables
    if evaluations.concluded and stages.chooses:
        result = _kept(outcome.result(evaluations))
    limits = {"maxiter": task.max_generations, "timeout": task.timeout}
    functions = [name for name in FUNCTIONS if name in runs.setup.keywords]
    return {
        "method": method_name(runs.setup.algorithm),
        "revision": runs.setup.algorithm.revision,
        "arguments": task.arguments,
        "data": task.data,
        "functions": functions,
        "scenarios": task.scenarios,
        "limits": limits | {"budget": stages.budget * task.unit},
        "nfev": evaluations.nfev,
        "failed": evaluations.record.failed,
        "pending": evaluations.described(evaluations.out),
        "next_id": evaluations.next_id,
        "origins": evaluations.origins,
        "x": variables.expand(outcome.answer(evaluations)),
        "widths": runs.es.stds,
        "nit": runs.generations,
        "runs": runs.count,
        "ended": runs.ended,
        "cut_short": runs.cut_short,
        "history": runs.history.columns(),
        "result": result,
    }


def _kept(result: dict[str, Any]) -> dict[str, Any]:
    x = result["x"]
    x = np.array([*x.values()], float) if isinstance(x, dict) else x
    return {key: result[key] for key in _RESULT if key in result} | {"x": x}


def arguments(head: dict[str, Any], functions: dict[str, Any]) -> dict[str, Any]:
    """`Optimizer`'s keywords for a search like the saved one. `functions` are given again."""
    if head.get("format") == 1:
        raise InputError(
            "has format 1, which is a pickle. If you trust it, repeat the call of minimize that "
            "wrote it, which converts it"
        )
    keywords = released.without_switches(head["method"], head["arguments"])
    found, data = keywords | head["limits"] | functions, head["data"]
    for name in {*head["functions"]} - functions.keys():
        raise InputError(f"needs the same {name} again, as a keyword")
    if names := found.pop("names", None):
        found["x0"] = dict(zip(names, found["x0"], strict=True))
    for name in ("bounds", "restart_bounds"):
        found[name] = found.get(name) and Bounds(*found[name])
    given = scipy_forms.functions_of(functions.get("constraints") or [])
    found["constraints"] = [LinearConstraint(*data["linear"])] if "linear" in data else []
    if np.size(limits := data.get("nonlinear_limits", ())):
        if not given:
            raise InputError("needs the same constraints again, as a keyword")
        joined = NonlinearConstraint(scipy_forms.Joined(given), *limits)
        found["constraints"].append(joined)
    found |= {"algorithm": find_method(head["method"]), "evaluated": data.get("evaluated")}
    return {name: value for name, value in found.items() if value is not None}


def check_same(head: dict[str, Any], new: Evaluations) -> None:
    """Refuse a file that another call wrote. The budget may grow."""
    task, budget = new.stages.task, head["limits"]["budget"]
    for aspect in head["scenarios"].keys() & task.scenarios.keys():
        if not set(head["scenarios"][aspect]) & set(task.scenarios[aspect]):
            raise InputError(
                f"was written with other {aspect}. Use the same ones, or another file. If only "
                "something harmless differs, wrap f and its args in a function of a new name"
            )
    method, then = new.stages.runs.setup.algorithm, {"budget": budget} | head["arguments"]
    now = {"budget": min(budget, new.stages.budget * task.unit)} | task.arguments
    then["algorithm"] = head["method"].rpartition(":")[2]
    now["algorithm"] = method_name(method).rpartition(":")[2]
    for call, data in ((then, head["data"]), (now, task.data)):  # their points may be rounded
        call["evaluated"] = data["evaluated"][1].tolist() if "evaluated" in data else None
    if head.get("format") == 1:  # it named the class, and held the defaults for shots
        now = (method.shot_defaults(budget) if then["shots"] else {}) | now
        now["algorithm"] = method.__name__
    if head.get("format", 4) <= 2 and now["sigma0"] is None:  # it held the default of its time
        then["sigma0"] = None
    for name in released.without_switches(head["method"], then | now):
        if then.get(name) != now.get(name):
            raise InputError(
                f"was written with {name}={shown(then.get(name))}, not {shown(now.get(name))}. "
                "Use the same arguments, or another file"
            )


def adopt(evaluations: Evaluations, head: dict[str, Any]) -> None:
    """Let a new search go on from what a saved one had evaluated and found."""
    stages = evaluations.stages
    runs, variables = stages.runs, stages.task.variables
    evaluations.spent = evaluations.nfev = head["nfev"]
    evaluations.next_id, evaluations.origins = head["next_id"], head["origins"]
    add_pending(evaluations, head["pending"])
    rows = zip(*head["history"].values(), strict=True)
    runs.history.extend(dict(zip(head["history"], row, strict=True)) for row in rows)
    runs.generations = head["nit"]
    runs.evaluations = int(max(head["history"]["evaluations"], default=0))
    runs.earlier_runs, runs.saw_finite = head["runs"], bool(head["nit"])
    x = variables.inward(head["x"])
    x, widths = variables.admitted(x) if np.isfinite(x).all() else runs.setup.x0, None
    if np.shape(head["widths"]) == x.shape:
        first = np.asarray(runs.setup.sigma0)
        widths = np.fmin(np.fmax(head["widths"], _NARROWEST * first), first / _NARROWEST)
    stages.begin_at(x, widths, evaluations.left // stages.task.unit)
    if head["result"] or "final" in head or (head["ended"] and not stages.chooses):
        runs.end(head["ended"])
        runs.cut_short, runs.earlier_runs = head["cut_short"], head["runs"] - 1
        stages.kept_result = _kept(head["result"]) if head["result"] else None
    if "final" in head:
        _adopt_final_values(stages, x, **head["final"])


def _adopt_final_values(stages: Stages, x: Array, rounds: Any, is_start: bool, risk: Any) -> None:
    """Formats 2 and 3 held the final values of the winner and the start, in place of a result."""
    points = [stages.runs.setup.x0] if is_start else [x, stages.runs.setup.x0]
    columns = [Column(-math.inf, math.inf) for _ in range(1 + stages.task.measured)]
    choice = Choice(columns, stages.task.variables.sign, points=points, start=len(points) - 1)
    stages.choice, choice.done, stages.losses.earlier = choice, True, Risk(*risk)
    for at_start, streams, repeats, means, is_estimate in rounds:
        request = Request(np.array(points)[who := at_start.astype(np.intp)], repeats, streams)
        (batch := stages.batch_for(request)).divide(True, len(columns))
        batch.put_many(np.arange(len(who)), means)
        choice.rounds.append(Round(who, batch, is_estimate))


def add_pending(evaluations: Evaluations, candidates: list[dict[str, Any]]) -> None:
    """No generation waits for them, but their values are recorded and can compete."""
    for candidate in (Candidate(**each) for each in candidates):
        evaluations.out[candidate.id] = candidate, candidate.x, None, None
        evaluations.next_id = max(evaluations.next_id, candidate.id + 1)
        evaluations.spent += candidate.repeats


def follow(evaluations: Evaluations, line: dict[str, Any]) -> None:
    """Take the lasting part of a change that was appended."""
    name, *values = line["change"]
    add_pending(evaluations, line.get("pending", []))
    if name in ("tell", "discard", "charge"):
        getattr(evaluations, name)(*values)
    elif "evaluations" in line:
        evaluations.charge(evaluations.record.extend(line["evaluations"]))
