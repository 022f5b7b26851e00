"""Single evaluations that go out and come back in any order."""

import itertools
import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import Array
from ..core.request import as_number
from ..support.checks import InputError, shown
from .batch import Batch
from .course import Course
from .pool import Pool

_MOST_UNASKED = 10_000  # candidates from one ask() without a number
_STRAGGLERS = 12  # ask(n) does not wait for the last of so many calls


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
    target: Batch | Pool | None  # what wants its value, if anything still does
    call: int = 0
    row: int = 0
    sample: Array | None = None  # for a pool


class Desk:
    """Hands out a course's calls as candidates, and takes their values.

    When a generation is all out and more is wanted, a method that suits a `Pool` gives further
    samples. Any other has its missing calls made again, until nearly all of them are in.
    """

    def __init__(self, course: Course) -> None:
        self.course = course
        self.out: dict[int, _Slip] = {}
        self._asked = 0
        self._origins: list[str] = []
        self._batch: Batch | None = None  # the generation that the next two are about
        self._slips: list[_Slip] = []
        self._missing: dict[int, _Slip] = {}  # by call; the longest without a repeat first
        self._pool: Pool | None = None
        self._untold = 0
        self.sign_anew()

    def sign_anew(self) -> None:
        """After loading, so that a candidate from after the save is not taken for one of ours."""
        self._origins.append(uuid.uuid4().hex)

    def deal(self, number: int | None) -> list[Candidate]:
        """Up to so many candidates, or else the rest of a batch; none only at the end."""
        course, most = self.course, number or _MOST_UNASKED
        if self._pool and self._pool.active:
            self._pool.learn(waiting=True)
        while batch := course.batch():
            self._follow(batch)
            if self._pool and self._pool.active:
                return self._deal_samples(self._pool, batch, most)
            if batch.dealt < batch.calls:
                return self._deal_new(batch, most)
            if number and course.room > 0 and self._open_pool(batch):
                continue
            patient = len(self._missing) > bool(number) * (batch.calls // _STRAGGLERS)
            if patient and (found := self._deal_again(batch, most)):
                return found
            course.close()
        return []

    def would_guess(self) -> bool:
        """Whether the next candidate opens a final round, which is best planned on all values."""
        batch = self.course.open
        return self.course.final is not None and (not batch or batch.dealt == batch.calls)

    def _follow(self, batch: Batch) -> None:
        if batch is self._batch:
            return
        for slip in self._slips:  # a pool takes late values, unless their seed is outdated
            if slip.target is self._batch or slip.candidate.seed is not None:
                slip.target = None
        self._batch, self._slips, self._missing, self._untold = batch, [], {}, 0

    def _deal_new(self, batch: Batch, most: int) -> list[Candidate]:
        first, last = batch.dealt, min(batch.reach(self.course.room), batch.dealt + most)
        rows, seeds = batch.rows(first, last), batch.seeds(first, last)
        points = self.course.task.variables.expand(batch.request.points[rows])
        repeats = batch.request.repeats[rows].tolist() if batch.shots else [1] * len(rows)
        chosen = [None] * len(rows) if seeds is None else seeds.tolist()
        batch.dealt, found = last, []
        for call, row, x, seed, count in zip(
            range(first, last), rows.tolist(), points, chosen, repeats, strict=True
        ):
            slip = _Slip(self._candidate(x, seed, count), batch, call, row)
            found.append(self._hand_out(slip))
            if not batch.final:
                self._missing[call] = slip
        return found

    def _deal_again(self, batch: Batch, most: int) -> list[Candidate]:
        found = []
        for call in list(itertools.islice(self._missing, most)):
            old = self._missing[call].candidate
            if old.repeats <= self.course.room:
                slip = self._missing[call] = self._missing.pop(call)
                new = self._candidate(old.x, old.seed, old.repeats)
                found.append(self._hand_out(_Slip(new, batch, call, slip.row)))
        return found

    def _open_pool(self, batch: Batch) -> bool:
        """Move the open generation into a pool, if the run suits one."""
        if (self._pool and self._pool.failed) or not self.course.search.es.takes_late_samples:
            return False
        pool = self._pool = Pool(self.course)
        samples, means = pool.samples_of(batch.request), batch.means()
        for row in np.flatnonzero(~np.isnan(means)):
            pool.add(samples[row], means[row], 0)
        for slip in self._slips:
            slip.target, slip.sample = pool, samples[slip.row]
        self._missing = {}
        return True

    def _deal_samples(self, pool: Pool, batch: Batch, most: int) -> list[Candidate]:
        if self.course.room < 1:
            self.course.end("budget")
            return self.deal(most)
        samples, seeds = pool.draw(min(most, self.course.room)), batch.seeds(0, 1)
        points = self.course.task.variables.expand(samples[:, 0])
        seed = None if seeds is None else seeds.item()
        return [
            self._hand_out(_Slip(self._candidate(x, seed, 1), pool, sample=sample))
            for x, sample in zip(points, samples, strict=True)
        ]

    def _candidate(self, x: Array, seed: int | None, repeats: int) -> Candidate:
        self._asked += 1
        self.course.ledger.spent += repeats
        return Candidate(x, seed, repeats, self._asked - 1, self._origins[-1])

    def _hand_out(self, slip: _Slip) -> Candidate:
        self.out[slip.candidate.id] = slip
        if self.course.final is None:
            self._slips.append(slip)
            self._untold += 1
        return _copied(slip.candidate)

    def pending(self) -> list[Candidate]:
        return [_copied(slip.candidate) for slip in self.out.values()]

    def take(self, candidate: Any, value: Any) -> None:
        slip, number = self._slip(candidate), as_number(value, "the value")
        del self.out[slip.candidate.id]
        self.course.ledger.done += slip.candidate.repeats
        target = slip.target
        if isinstance(target, Pool) and target.active:
            target.add(slip.sample, number, self._asked - slip.candidate.id)
            if not self.out:
                target.learn(waiting=False)
        elif isinstance(target, Batch) and target.final:
            target.record(slip.row, number)
        elif isinstance(target, Batch) and target is self.course.open:
            # A call that was made twice gives a better mean, unless both had the same seed.
            if self._missing.pop(slip.call, None) or slip.candidate.seed is None:
                target.record(slip.row, number)
            self._untold -= 1
            if not self._untold and target.dealt == target.calls:
                self.course.close()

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


def _copied(candidate: Candidate) -> Candidate:
    c = candidate
    return Candidate(c.x.copy(), c.seed, c.repeats, c.id, c.origin)
