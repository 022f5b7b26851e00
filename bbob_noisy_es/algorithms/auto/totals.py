"""What `auto`'s schedule asks of the ended runs, kept up to date run by run.

A long search can restart thousands of times, so no restart may go through all earlier ones.
"""

import math
from bisect import insort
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
        self._spent = Counter[str]()
        self._closed: list[Run] = []  # those that chose a basin, the best first
        self._distances: list[float] = []  # of the others from it, in rising order

    def add(self, run: Run) -> None:
        kind, found = run.start.kind, run.findings
        self.runs.append(run)
        self.large += [run] * (kind in ("large", "patient"))
        self.lowest = min(self.lowest, run.level)
        self.idle += found.idle if found else 0
        self._spent[kind] += run.evaluations
        # Small runs drift under noise, and the settling run reports nothing.
        if found and kind != "small" and found.depth > SHALLOW and width(run) < _CLOSED:
            self._add_closed(run)

    def _add_closed(self, run: Run) -> None:
        closed, new = self._closed, [run]
        if closed and run.level >= closed[0].level:
            closed.append(run)
        else:
            closed.insert(0, run)
            self._distances, new = [], closed[1:]
        for other in new:
            apart = (other.x - closed[0].x) / self.runs[0].findings.stds
            insort(self._distances, float(np.linalg.norm(apart)))

    def spent_on(self, *kinds: str) -> int:
        """Without `kinds`, on all runs."""
        return sum(self._spent[kind] for kind in kinds or self._spent)

    @property
    def level_to_beat(self) -> float | None:
        return self.lowest if abs(self.lowest) < 1e300 else None

    @property
    def lie_apart(self) -> bool:
        """Whether most runs that chose a basin ended far from the best of them."""
        if not (size := len(self._distances)):
            return False
        median = (self._distances[size // 2] + self._distances[(size - 1) // 2]) / 2
        return median > _APART * math.sqrt(len(self.runs[0].x))


def totals(past: Past) -> Totals:
    known, runs = past.memo, past.runs
    count = len(known.runs) if known else 0
    if not count or count > len(runs) or runs[count - 1] is not known.runs[-1]:  # a run reopened
        known, count = Totals(), 0
    for run in runs[count:]:
        known.add(run)
    past.memo = known
    return known
