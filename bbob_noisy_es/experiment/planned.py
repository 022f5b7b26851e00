"""A planned trial: one entry on one problem, with its seeds and the form of its result."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from .entries import Entry
from .grid import Problem
from .store import RECORD, TIMING
from .study import Conditions


@dataclass(frozen=True)
class Trial:
    conditions: Conditions
    entry: Entry
    problem: Problem
    time_limit: float | None = None

    def __str__(self) -> str:
        return f"{self.entry.folder}/{self.problem.name}"

    @property
    def budget(self) -> int:
        return self.conditions.budget_of(self.problem)

    @property
    def is_refereed(self) -> bool:
        """Whether a failure is a result. On formulas, a strategy's is a fault to put right."""
        return self.entry.is_solver or self.conditions.is_real

    def generators(self) -> list[np.random.Generator]:
        """One for the algorithm and one for the noise, from the trial's identity alone."""
        identity = json.dumps([self.conditions.seed, self.entry.identity(), *self.problem])
        seed = int.from_bytes(hashlib.sha256(identity.encode()).digest(), "big")
        return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(2)]

    def files(
        self, outcome: dict[str, Any], seconds: float, own: float | None = None, printed: str = ""
    ) -> dict[str, str]:
        """The record and the timing, from `seconds` in all and the solver's `own` part of them."""
        record = self.problem._asdict() | outcome
        if self.entry.revision > 1:
            record["revision"] = self.entry.revision
        timing: dict[str, Any] = {"trial": self.problem.name, "total_seconds": round(seconds, 6)}
        timing["solver_seconds"] = None if own is None else round(own, 6)
        if printed:
            timing["printed"] = printed
        parts = {RECORD: record, TIMING: timing}
        return {
            name: json.dumps(part, separators=(",", ":")) + "\n" for name, part in parts.items()
        }
