"""The three ways in which a suite scores a trial. `problems.suite.Suite` names them."""

import math
from abc import ABC, abstractmethod
from typing import Any

from ...problems.suite import FINAL_TARGET
from ..record import summary_of
from .tally import Tally
from .trial import Trial, finite

_STEPS_PER_DECADE = 100
_CURVE_SPACING, _ANSWER_SPACING = 1.05, 10**0.2
_CURVE_PERCENTS = (0, 5, 10, 20, 35, 50, 75, 100)

Verdict = tuple[dict[str, Any], dict[str, str]]  # for trial.json, and further files


class Scoring(ABC):
    scores_answer = True
    due = 0.0  # the evaluations from which it looks at the answer again

    def __init__(self, trial: Trial, problem: Any) -> None:
        self._trial, self._problem = trial, problem

    def is_solved(self, tally: Tally) -> bool:
        """Asked before each evaluation, and at the end."""
        return False

    def before(self, tally: Tally, evaluations: int) -> None:  # noqa: B027
        """So many evaluations are about to be made, and it is `due`."""

    def traced(self, trace: dict[str, Any] | None) -> dict[str, Any]:
        """A strategy's trace for the record, with the errors of its answers in their place."""
        if trace is None:
            return {}
        trace["error"] = list(map(finite, self._problem.errors(trace.pop("answer"))))
        return {"trace": trace}

    @abstractmethod
    def verdict(self, tally: Tally) -> Verdict:
        """It needs the tally alone, so it also works after the player's process has died."""


class ByTargets(Scoring):
    scores_answer = False

    def is_solved(self, tally: Tally) -> bool:
        return self._problem.solved

    def before(self, tally: Tally, evaluations: int) -> None:
        self.due = max(1, tally.evaluations * _ANSWER_SPACING)
        tally.note()

    def verdict(self, tally: Tally) -> Verdict:
        files, evaluations, error = self._problem.logs(tally.evaluations, self._trial.entry.folder)
        stop = {"stop": "target"} if error <= FINAL_TARGET else {}
        notes = dict([*tally.notes(), (evaluations, tally.answer)])
        errors = map(finite, self._problem.errors([*notes.values()]))
        answers = list(zip(notes, errors, strict=True))
        record = {"evaluations": evaluations, "error": finite(error)} | stop | summary_of(files)
        return record | {"answers": answers, "judged_by": tally.judged_by}, files


class ErrorCurve:
    """The answer's error: when it first fell how low, and at times that grow by 5%."""

    def __init__(self) -> None:
        self.hits: list[tuple[int, float]] = []
        self.curve: list[tuple[int, float | None]] = []
        self._next_level, self._due = math.inf, 0.0

    def add(self, evaluations: int, error: float) -> bool:
        """Says whether this moment was worth keeping."""
        if hit := error <= self._next_level and error < math.inf:
            self.hits.append((evaluations, error))
            step = math.ceil(_STEPS_PER_DECADE * math.log10(error)) - 1 if error > 0 else None
            self._next_level = -math.inf if step is None else 10 ** (step / _STEPS_PER_DECADE)
        if due := evaluations >= self._due:
            self.curve.append((evaluations, finite(error)))
            self._due = evaluations * _CURVE_SPACING
        return hit or due


class ByError(Scoring):
    def __init__(self, trial: Trial, problem: Any) -> None:
        super().__init__(trial, problem)
        self._curve, self._answer, self._error = ErrorCurve(), object(), math.inf
        self._target = -math.inf if trial.conditions.target is None else trial.conditions.target

    def is_solved(self, tally: Tally) -> bool:
        if tally.answer is not self._answer:
            self._answer, self._error = tally.answer, self._problem.error(tally.answer)
        if self._curve.add(tally.evaluations, self._error):
            tally.note()
        return self._error <= self._target

    def verdict(self, tally: Tally) -> Verdict:
        curve, error = ErrorCurve(), self._problem.error(tally.answer)
        for evaluations, x in [*tally.notes(), (tally.evaluations, tally.answer)]:
            curve.add(evaluations, self._problem.error(x))
        record = {"error": finite(error), "judged_by": tally.judged_by}
        stop = {"stop": "target"} if error <= self._target else {}
        return record | stop | {"hits": curve.hits, "curve": curve.curve}, {}


class ByValue(Scoring):
    """Valuing is costly, so the answer is valued at eight marks only."""

    def __init__(self, trial: Trial, problem: Any) -> None:
        super().__init__(trial, problem)
        self._marks = [math.ceil(trial.budget * percent / 100) for percent in _CURVE_PERCENTS]

    def before(self, tally: Tally, evaluations: int) -> None:
        for mark in self._marks[1:-1]:
            if 0 <= mark - tally.evaluations < evaluations:
                tally.note(mark)

    def verdict(self, tally: Tally) -> Verdict:
        problem = self._problem
        x, answers = problem.feasible(tally.answer), dict(tally.notes()) | {0: problem.x0}
        course = [answers.get(mark, x) for mark in self._marks]
        rough = [problem.valuation(answer, True) for answer in course]
        final = problem.valuation(x, False)
        record = {"dimension": len(x), "budget": self._trial.budget, "x": x.tolist()}
        record |= {"value": finite(final.value), "value_error": finite(final.error)}
        if self._trial.suite.description:  # nobody has published it
            record["start_value"] = finite(problem.valuation(problem.x0, False).value)
        if problem.has_constraints:
            record |= {"feasible": final.feasible, "constr": list(map(finite, final.constr))}
            record["curve_feasible"] = [
                problem.valuation(answer, False).feasible
                if answer is x or answer is problem.x0
                else each.feasible
                for answer, each in zip(course, rough, strict=True)
            ]
        curve = [(mark, finite(each.value)) for mark, each in zip(self._marks, rough, strict=True)]
        return record | {"judged_by": tally.judged_by, "curve": curve}, {}


SCORINGS: dict[str, Any] = {"targets": ByTargets, "error": ByError, "value": ByValue}
