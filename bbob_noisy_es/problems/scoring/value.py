"""Scoring by the answer's mean value, which may be costly and have an error.

The problem has `feasible(x)` and `valuation(x, rough)`.
"""

import math
from typing import Any

from . import Course, Fields, Pairs, Scoring, Verdict, finite

CURVE_PERCENTS = (0, 5, 10, 20, 35, 50, 75, 100)


class _Fields(Fields):
    budget: int
    x: list[float]
    value: float | None
    value_error: float | None
    curve: Pairs


class ByValue(Scoring):
    """Valuing is costly, so the answer is valued at eight marks only."""

    fields, values_start = _Fields, False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._marks = [math.ceil(self._budget * percent / 100) for percent in CURVE_PERCENTS]

    def before(self, tally: Course, evaluations: int) -> None:
        for mark in self._marks[1:-1]:
            if 0 <= mark - tally.evaluations < evaluations:
                tally.note(mark)

    def verdict(self, tally: Course) -> Verdict:
        problem = self._problem
        x, answers = problem.feasible(tally.answer), dict(tally.notes()) | {0: problem.x0}
        course = [answers.get(mark, x) for mark in self._marks]
        rough = [problem.valuation(answer, True) for answer in course]
        final = problem.valuation(x, False)
        record = {"dimension": len(x), "budget": self._budget, "x": x.tolist()}
        record |= {"value": finite(final.value), "value_error": finite(final.error)}
        if self.values_start:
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


class ByValueAndStart(ByValue):
    """For problems whose value at the start nobody has published."""

    values_start = True
