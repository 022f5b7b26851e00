"""A trial: one entry on one problem, with its seeds and the form of its result."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problems.suite import Case, Suite
from ..entries import Entry
from ..record import RECORD
from ..store import TIMING
from ..study import Conditions

FAULT = "fault"  # in place of a trial's files: why there are none
NOTE = "note"  # beside them: something to tell the user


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
    def batch_size(self) -> int | None:
        """In a study with rounds, the points that are evaluated at once."""
        return self.conditions.rounds and math.ceil(self.budget / self.conditions.rounds)

    @property
    def keeps_failures(self) -> bool:
        return self.entry.keeps_failures(self.suite)

    @property
    def is_timed(self) -> bool:
        """Whether its own time is told apart. That would slow a strategy on a formula down."""
        return self.keeps_failures

    @property
    def uses_kernels(self) -> bool:
        return not self.entry.is_solver or self.suite.uses_kernels

    def generators(self) -> list[np.random.Generator]:
        """One for the algorithm and one for the noise, from the trial's identity alone."""
        return list(map(np.random.default_rng, self._seeds(self.entry.seed_text()).spawn(2)))

    def start_generator(self) -> np.random.Generator:
        """The same for all players of this problem."""
        return np.random.default_rng(self._seeds("start"))

    def _seeds(self, what: str) -> np.random.SeedSequence:
        text = json.dumps([self.conditions.seed, what, *self.case])
        return np.random.SeedSequence(int.from_bytes(hashlib.sha256(text.encode()).digest()))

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
