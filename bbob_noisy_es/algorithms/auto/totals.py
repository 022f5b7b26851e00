"""What `auto`'s schedule asks of the ended runs, kept up to date run by run.

A long search restarts tens of thousands of times, so no restart may go through all earlier ones.
"""

import math
from collections import Counter

import numpy as np

from ...core.schedule import Past, Run

SHALLOW = 2.5  # a smaller depth may be chance
# Lengths are in widths of the first run's first samples.
_CLOSED = 0.25  # a run that ends narrower has chosen a basin
_APART = 1.0


def width(run: Run) -> float:
    """Of its last samples."""
    shrunk = float(np.linalg.norm(run.findings.factor / run.findings.stds))
    return run.start.sigma_factor * shrunk / math.sqrt(len(run.x))


class Totals:
    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.large: list[Run] = []  # the doubling ones
        self.lowest, self.idle = math.inf, 0
        self._spent, self._closed = Counter[str](), list[Run]()
        self._apart: bool | None = False

    def add(self, run: Run) -> None:
        kind, found = run.start.kind, run.findings
        self.runs.append(run)
        self.large += [run] * (kind in ("large", "patient"))
        self.lowest = min(self.lowest, run.level)
        self.idle += found.idle if found else 0
        self._spent[kind] += run.evaluations
        # Small runs drift under noise, and the settling run reports nothing.
        if found and kind != "small" and found.depth > SHALLOW and width(run) < _CLOSED:
            self._closed.append(run)
            self._apart = None if len(self._closed) > 1 else False

    def spent_on(self, *kinds: str) -> int:
        """Without `kinds`, on all runs."""
        return sum(self._spent[kind] for kind in kinds or self._spent)

    @property
    def level_to_beat(self) -> float | None:
        return self.lowest if abs(self.lowest) < 1e300 else None

    @property
    def lie_apart(self) -> bool:
        """Whether most runs that chose a basin ended far from the best of them."""
        if self._apart is None:
            best, *others = sorted(self._closed, key=lambda run: run.level)
            apart = (np.array([run.x for run in others]) - best.x) / self.runs[0].findings.stds
            distance = np.median(np.linalg.norm(apart, axis=1))
            self._apart = bool(distance > _APART * math.sqrt(len(best.x)))
        return self._apart


def totals(past: Past) -> Totals:
    known, runs = past.memo, past.runs
    count = len(known.runs) if known else 0
    if not count or count > len(runs) or runs[count - 1] is not known.runs[-1]:  # a run reopened
        known, count = Totals(), 0
    for run in runs[count:]:
        known.add(run)
    past.memo = known
    return known
