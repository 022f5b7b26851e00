"""The state of a call of `minimize`, and the results that are made from it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array, Request
from ..search.search import Search
from ..search.selection import choice_budget, choose, estimate, guess
from .objective import Objective, Tally

_FEW_FINAL_VALUES = 30
_MESSAGES = {
    "budget": "the budget is used up",
    "callback": "the callback asked to stop",
    "maxiter": "maxiter generations are done",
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


def final_budgets(budget: int, restarts: str) -> tuple[int, int]:
    """The evaluations kept back to choose among runs, and to value the choice."""
    for_value = max(2, min(_FEW_FINAL_VALUES, budget // 5), budget // 100)
    return choice_budget(budget, restarts), for_value


@dataclass
class State:
    """What a checkpoint holds."""

    search: Search
    budget: int
    tally: Tally = field(default_factory=Tally)
    final_answers: list[Array] | None = None
    result: OptimizeResult | None = None
    paused_with: OptimizeResult | None = None  # what an earlier call returned before the end

    def so_far(self) -> OptimizeResult:
        """For the callback."""
        search, es = self.search, self.search.es
        level = es.fit.median if es.countiter else search.runs[-1].level
        x, nfev = search.latest.copy(), self.tally.spent
        return OptimizeResult(x=x, fun=level, nfev=nfev, nit=search.generations, es=es)

    def conclude(self, objective: Objective) -> OptimizeResult:
        """Choose the best run's point and value it, once the search has ended."""
        search = self.search
        if not search.saw_finite:
            return self._result(search.setup.x0, [_FAILURES["nonfinite"]], False)
        if self.final_answers is None:
            self.final_answers = []
            self.tally.close_request()
        answers, known = self.final_answers, self.final_answers.copy()

        def evaluate(request: Request) -> Array:
            if known:  # from before an interruption
                return known.pop(0)
            answers.append(objective(request))
            return answers[-1]

        # A search that ended early needs no more final values than its own length warrants.
        restarts = search.setup.restarts
        warranted = final_budgets(max(search.evaluations * 21 // 20, 600), restarts)
        for_choice, for_value = map(min, final_budgets(self.budget, restarts), warranted)
        runs, reasons = search.runs, (search.ended or "").split(", ")
        if "ftarget" in reasons:  # that point may have been lucky, so it too must win afresh
            runs = [*runs, replace(runs[-1], x=search.es.best.x, evaluations=0)]
        x = choose(runs, evaluate, for_choice)
        fun, error = estimate(x, evaluate, for_value)
        if any(run.x is x and "tolfacupx" in run.reasons for run in runs):
            reasons = ["tolfacupx"]
        words = [_MESSAGES.get(reason) or _FAILURES.get(reason, reason) for reason in reasons]
        if math.isnan(fun):
            words.append("no final value at x was finite")
        success = all(reason in _MESSAGES for reason in reasons) and not math.isnan(fun)
        return self._result(x, words, success, fun, error)

    def paused(self, result: OptimizeResult) -> "State | None":
        """This state, charged for the final values of a copy that gave `result`, if any is left."""
        self.tally.lost, self.paused_with = result.nfev - self.tally.count, result
        kept = sum(final_budgets(self.budget, self.search.setup.restarts))
        return self if result.nfev + kept < self.budget else None

    def interrupted(self, error: BaseException) -> OptimizeResult:
        search = self.search
        runs = search.runs if search.ended else [*search.runs, search.current_run([])]
        x = guess(runs).x
        return self._result(x, [f"{type(error).__name__} interrupted the search"], False)

    def _result(
        self,
        x: Array,
        reasons: list[str],
        success: bool,
        fun: float = math.nan,
        error: float = math.nan,
    ) -> OptimizeResult:
        return OptimizeResult(
            x=x.copy(),
            fun=fun,
            fun_error=error,
            nfev=self.tally.spent,
            nit=self.search.generations,
            runs=len(self.search.runs) + (not self.search.ended),
            success=success,
            status=0 if success else 1,
            message=f"Stopped because {' and '.join(reasons)}.",
            history={k: np.array(v) for k, v in self.search.history.columns().items()},
        )
