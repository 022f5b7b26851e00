"""How a suite scores a running trial, and what the trial's record holds. A file per way."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import msgspec

Verdict = tuple[dict[str, Any], dict[str, str]]  # for trial.json, and further files
Pairs = list[tuple[int, float | None]]


class Damaged(Exception):
    """The message says what is wrong with a stored trial."""


class Fields(msgspec.Struct):
    """Those of every record."""

    function: int | str
    noise: str | None
    dimension: int
    instance: int
    evaluations: int
    stop: str


class Course(Protocol):
    """What the referee knows of a trial."""

    evaluations: int
    answer: Any
    stop: str | None

    @property
    def judged_by(self) -> str: ...
    def note(self, evaluations: int | None = None) -> None: ...
    def notes(self) -> list[tuple[int, Any]]: ...


def finite(number: float) -> float | None:
    """JSON has neither infinity nor NaN."""
    return number if math.isfinite(number) else None


class Scoring(ABC):
    fields: type[Fields]
    due = 0.0  # the evaluations from which it looks at the answer again

    def __init__(self, problem: Any, budget: int, target: float | None, name: str) -> None:
        """`name` is the algorithm's, for logs."""
        self._problem, self._budget, self._name = problem, budget, name
        self._target = -math.inf if target is None else target

    def is_solved(self, tally: Course) -> bool:
        """Asked before each evaluation, and at the end."""
        return False

    def is_final(self, tally: Course) -> bool:
        """Whether the answer stands, whatever the player offers later."""
        return False

    def before(self, tally: Course, evaluations: int) -> None:  # noqa: B027
        """So many evaluations are about to be made, and it is `due`."""

    def traced(self, trace: dict[str, Any] | None) -> dict[str, Any]:
        """A strategy's trace for the record, with the errors of its answers in their place."""
        if trace is None:
            return {}
        trace["error"] = list(map(finite, self._problem.errors(trace.pop("answer"))))
        return {"trace": trace}

    @abstractmethod
    def verdict(self, tally: Course) -> Verdict:
        """It needs the tally alone, so it also works after the player's process has died."""

    @staticmethod  # noqa: B027
    def check(record: dict[str, Any], read: Callable[[str], bytes]) -> None:
        """Raise `Damaged` if a stored trial's further files, which `read` gives, are."""
