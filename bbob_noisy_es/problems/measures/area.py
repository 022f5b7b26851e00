"""The area under the ECDF of running times, on a logarithmic axis from 1 to the budget."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import Measure, margin

_PER_DECADE = 5
ECDF_TARGETS = tuple(10 ** (step / _PER_DECADE) for step in range(10, -41, -1))  # cocopp's 51


class Area(Measure):
    """A record's `hits` are its evaluations to each of `ECDF_TARGETS` that it reached."""

    name = column = "area"
    ends, sign, limits = ("area_low", "area_high"), 1, (0, 100)
    title = term_title = "area under the ECDF in %, higher is better"
    time_scale, scale, convergence_scale = "log", "linear", "log"
    course_title, convergence_title = "targets reached, %", "best error"
    convergence_limits = 0.5 * ECDF_TARGETS[-1], 3 * ECDF_TARGETS[0]
    definitions = (
        "A target is a distance from the optimal value. There are 51, from 100 down to 1e-8. A "
        "trial reaches one by evaluating a point whose noise-free value is that close. The ECDF "
        "is the share of targets reached, without simulated restarts.",
        "The area is the share of the ECDF's plot that lies under the curve. A target reached "
        "after t of B evaluations counts 1 - log t / log B, and a missed one 0. The area is the "
        "mean over targets, instances and functions.",
    )

    def of_trial(self, hits: Sequence[float], budget: float) -> float:
        whole = math.log(max(budget, 2))
        parts = (1 - math.log(max(hit, 1)) / whole for hit in hits if hit <= budget)
        return 100 * sum(parts) / len(ECDF_TARGETS)

    def term(self, sample: Any) -> Any:
        return np.mean(sample, axis=-1)

    def interval(self, samples: Sequence[Any]) -> tuple[float, float]:
        area = float(self.figure([self.term(sample) for sample in samples]))
        half = margin([s.var(ddof=1) / len(s) for s in samples], [len(s) for s in samples])
        return max(0.0, area - half), min(100.0, area + half)

    def shares(self, budget: float) -> Any:
        return np.geomspace(1 / budget, 1, 100)

    def course(self, record: dict[str, Any], times: Any) -> Any:
        return np.searchsorted(record["hits"], times, "right") * (100 / len(ECDF_TARGETS))

    def convergence(self, course: Any) -> Any:
        """The last target reached. Before the first, it is one step above that."""
        return ECDF_TARGETS[0] * 10 ** ((1 - course / 100 * len(ECDF_TARGETS)) / _PER_DECADE)

    def depth(self, figure: float) -> float:
        return min(1.0, figure / 60)

    def written(self, figure: float) -> str:
        return f"{figure:.1f}"
