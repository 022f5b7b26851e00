"""Single evaluations that go out and come back in any order."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from ..core import Array
from ..core.request import as_number
from ..support.checks import InputError, shown
from .batch import Batch
from .course import Course


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point to evaluate, from `Optimizer.ask`. It can be pickled and sent elsewhere.

    Attributes:
        x: The point. It is a copy, so changing it does not affect the search.
        seed: With `paired=True`, the seed for this evaluation, from 0 to 2**31 - 1. Else None.
        repeats: With `shots=True`, the number of evaluations whose mean is wanted. Else 1.
        id: Its number within the search, from 0. `Optimizer.tell` takes that too.
    """

    x: Array
    seed: int | None
    repeats: int
    id: int
    origin: str = field(repr=False)


@dataclass
class _Slip:
    """What the search remembers of a candidate that is out."""

    candidate: Candidate
    batch: Batch | None  # None once the batch has no use for it
    call: int
    row: int


class Desk:
    """Hands out a course's calls as candidates, and takes their values."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self.out: dict[int, _Slip] = {}
        self._asked = 0
        self._origins: list[str] = []
        self._waiting: dict[int, list[_Slip]] = {}  # per call of the open generation
        self._batch: Batch | None = None  # that generation
        self.sign_anew()

    def sign_anew(self) -> None:
        """After loading, so that a candidate from after the save is not taken for one of ours."""
        self._origins.append(uuid.uuid4().hex)

    def deal(self, most: int) -> list[Candidate]:
        """Up to so many candidates of one batch; none only if the search is over."""
        course = self.course
        while batch := course.batch():
            self._follow(batch)
            if batch.dealt < batch.calls:
                return self._deal_new(batch, most)
            if found := self._deal_again(batch, most):
                return found
            course.close()
            course.end("budget")
        return []

    def would_guess(self) -> bool:
        """Whether the next candidate opens a final round, which is best planned on all values."""
        course = self.course
        return course.final is not None and (
            not course.open or course.open.dealt == course.open.calls
        )

    def _follow(self, batch: Batch | None) -> None:
        if batch is not self._batch:
            for slips in self._waiting.values():
                for slip in slips:
                    slip.batch = None
            self._waiting, self._batch = {}, batch

    def _deal_new(self, batch: Batch, most: int) -> list[Candidate]:
        first, last = batch.dealt, min(batch.reach(self.course.room), batch.dealt + most)
        rows, seeds = batch.rows(first, last), batch.seeds(first, last)
        points = self.course.task.variables.expand(batch.request.points[rows])
        repeats = batch.request.repeats[rows].tolist() if batch.shots else [1] * len(rows)
        chosen = [None] * len(rows) if seeds is None else seeds.tolist()
        batch.dealt = last
        calls = zip(range(first, last), rows.tolist(), points, chosen, repeats, strict=True)
        return [self._hand_out(batch, *call) for call in calls]

    def _deal_again(self, batch: Batch, most: int) -> list[Candidate]:
        """The calls that the generation still waits for, in case they never come back."""
        found = []
        for slips in sorted(self._waiting.values(), key=len)[:most]:
            slip, old = slips[0], slips[0].candidate
            if old.repeats <= self.course.room:
                found.append(
                    self._hand_out(batch, slip.call, slip.row, old.x, old.seed, old.repeats)
                )
        return found

    def _hand_out(
        self, batch: Batch, call: int, row: int, x: Array, seed: int | None, repeats: int
    ) -> Candidate:
        number, origin = self._asked, self._origins[-1]
        slip = self.out[number] = _Slip(
            Candidate(x, seed, repeats, number, origin), batch, call, row
        )
        self._asked += 1
        self.course.ledger.spent += repeats
        if not batch.final:
            self._waiting.setdefault(call, []).append(slip)
        return Candidate(x.copy(), seed, repeats, number, origin)

    def pending(self) -> list[Candidate]:
        return [replace(slip.candidate, x=slip.candidate.x.copy()) for slip in self.out.values()]

    def take(self, candidate: Any, value: Any) -> None:
        slip, course = self._slip(candidate), self.course
        number = as_number(value, "the value")
        del self.out[slip.candidate.id]
        course.ledger.done += slip.candidate.repeats
        batch = slip.batch
        if batch is None or not (batch.final or batch is course.open):
            return
        if batch.final:
            batch.record(slip.row, number)
        elif twins := self._waiting.pop(slip.call, None):
            batch.record(slip.row, number)
            for twin in twins:
                twin.batch = None
            if not self._waiting and batch.dealt == batch.calls:
                course.close()

    def _slip(self, candidate: Any) -> _Slip:
        if isinstance(candidate, Candidate):
            number, origin = candidate.id, candidate.origin
        elif hasattr(candidate, "__index__") and not hasattr(candidate, "__len__"):
            number, origin = int(candidate), None
        else:
            raise InputError(f"tell takes a candidate from ask, or its id, not {shown(candidate)}")
        slip = self.out.get(number)
        if slip and origin in (None, slip.candidate.origin):
            return slip
        if origin is not None and origin not in self._origins:
            raise InputError(f"candidate {number} comes from another search")
        if slip or not 0 <= number < self._asked:
            raise InputError(f"candidate {number} was not asked for, or only after the last save")
        raise InputError(f"candidate {number} was already told")
