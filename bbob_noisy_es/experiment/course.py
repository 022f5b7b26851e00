"""The course of a trial on a testbed."""

import math

_STEPS_PER_DECADE = 100
_CURVE_SPACING = 1.05


def finite(number: float) -> float | None:
    """JSON has neither infinity nor NaN."""
    return number if math.isfinite(number) else None


class Course:
    """The noise-free error at the recommended point: when it first fell how low, and its curve."""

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
