"""Scoring by the answer's exact error, which the problem's `error(x)` gives."""

import math
from typing import Any

from . import Course, Fields, Pairs, Scoring, Verdict, finite

_STEPS_PER_DECADE = 100
_CURVE_SPACING = 1.05


class _Fields(Fields):
    error: float | None
    hits: Pairs
    curve: Pairs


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
    fields = _Fields

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._curve, self._answer, self._error = ErrorCurve(), object(), math.inf

    def is_final(self, tally: Course) -> bool:
        return tally.stop == "target"

    def is_solved(self, tally: Course) -> bool:
        if tally.answer is not self._answer:
            self._answer, self._error = tally.answer, self._problem.error(tally.answer)
        if self._curve.add(tally.evaluations, self._error):
            tally.note()
        return self._error <= self._target

    def verdict(self, tally: Course) -> Verdict:
        curve, error = ErrorCurve(), self._problem.error(tally.answer)
        for evaluations, x in [*tally.notes(), (tally.evaluations, tally.answer)]:
            curve.add(evaluations, self._problem.error(x))
        record = {"error": finite(error), "judged_by": tally.judged_by}
        stop = {"stop": "target"} if error <= self._target else {}
        return record | stop | {"hits": curve.hits, "curve": curve.curve}, {}
