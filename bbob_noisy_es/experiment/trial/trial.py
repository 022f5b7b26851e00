"""A trial: one entry on one problem, with its seeds and the form of its result."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problems.suite import Case, Suite
from ..entries import Entry
from ..store import RECORD, TIMING
from ..study import Conditions


def finite(number: float) -> float | None:
    """JSON has neither infinity nor NaN."""
    return number if math.isfinite(number) else None


@dataclass(frozen=True)
class Trial:
    suite: Suite
    conditions: Conditions
    entry: Entry
    case: Case
    time_limit: float | None = None

    def __str__(self) -> str:
        return f"{self.entry.folder}/{self.case.name}"

    @property
    def budget(self) -> int:
        return self.conditions.budget_of(self.case, self.suite)

    @property
    def keeps_failures(self) -> bool:
        """Whether a failure is a result. On formulas, a strategy's is a fault to put right."""
        return self.entry.is_solver or self.suite.scored_by == "value"

    @property
    def is_timed(self) -> bool:
        """Whether its own time is told apart. That would slow a strategy on a formula down."""
        return self.keeps_failures

    def generators(self) -> list[np.random.Generator]:
        """One for the algorithm and one for the noise, from the trial's identity alone."""
        identity = json.dumps([self.conditions.seed, self.entry.identity(), *self.case])
        seed = int.from_bytes(hashlib.sha256(identity.encode()).digest(), "big")
        return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(2)]

    def files(
        self, outcome: dict[str, Any], seconds: float, own: float, printed: str
    ) -> dict[str, str]:
        """The record and the timing, from `seconds` in all and the player's `own` part of them."""
        record = self.case._asdict() | outcome
        if self.entry.revision > 1:
            record["revision"] = self.entry.revision
        timing: dict[str, Any] = {"trial": self.case.name, "total_seconds": round(seconds, 6)}
        timing["solver_seconds"] = round(own, 6) if self.is_timed else None
        if printed:
            timing["printed"] = printed
        parts = {RECORD: record, TIMING: timing}
        return {
            name: json.dumps(part, separators=(",", ":")) + "\n" for name, part in parts.items()
        }
