"""What `auto`'s schedule asks of the ended runs, kept up to date run by run.

A long search can restart thousands of times, so no restart may go through all earlier ones.
"""

import math
from collections import Counter

import numpy as np

from ...core.schedule import Past, Run

SHALLOW = 2.5  # a smaller depth may be chance
_CLOSED = 0.2  # a run that ends with a smaller width has chosen a basin
_APART = 3  # one in so many such runs ends far from the one before, if basins lie apart


def width(run: Run) -> float:
    """Of its last samples, over that of the search's first ones."""
    shrunk = float(np.linalg.norm(run.findings.factor / run.findings.stds))
    return run.start.sigma_factor * shrunk / math.sqrt(len(run.x))


class Totals:
    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.closed: list[Run] = []  # those that chose a basin
        self.doublings = self.idle = self._moves = 0
        self.lowest = self.enough = math.inf  # of the levels; of the closed runs' populations
        self._spent = Counter[str]()

    def add(self, run: Run) -> None:
        kind, found = run.start.kind, run.findings
        self.runs.append(run)
        self.doublings += kind == "large"
        self.lowest = min(self.lowest, run.level)
        self.idle += found.idle if found else 0
        self._spent[kind] += run.evaluations
        # Under noise the default population can shrink anywhere.
        small = run.start.popsize == self.runs[0].start.popsize
        if found and width(run) < _CLOSED and (found.depth > SHALLOW or not small):
            if self.closed:
                offset = (run.x - self.closed[-1].x) / self.runs[0].findings.stds
                self._moves += offset.dot(offset) > len(offset)
            self.closed.append(run)
            self.enough = min(self.enough, run.start.popsize)

    def spent_on(self, *kinds: str) -> int:
        """Without `kinds`, on all runs."""
        return sum(self._spent[kind] for kind in kinds or self._spent)

    @property
    def level_to_beat(self) -> float | None:
        return self.lowest if abs(self.lowest) < 1e300 else None

    @property
    def lie_apart(self) -> bool:
        return _APART * self._moves > len(self.closed)


def totals(past: Past) -> Totals:
    known, runs = past.memo, past.runs
    count = len(known.runs) if known else 0
    if not count or count > len(runs) or runs[count - 1] is not known.runs[-1]:  # a run reopened
        known, count = Totals(), 0
    for run in runs[count:]:
        known.add(run)
    past.memo = known
    return known
