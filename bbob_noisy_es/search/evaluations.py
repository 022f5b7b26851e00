"""The one door between a search and its caller: it hands out calls, and counts and records them."""

import math
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..support.checks import InputError, shown
from .batch import Batch
from .candidates import Candidate
from .pool import Pool
from .record import Record
from .stages import Stages

_MOST_UNASKED = 10_000  # candidates from one ask() without a number
_STRAGGLERS = 12  # tuned: ask(n) does not wait for the last of so many calls


class Evaluations:
    """Calls go out as candidates, which count at once, or as rows, which count when they are told.

    When a generation is all out and more is wanted, a method that suits a `Pool` gives further
    samples. Any other has its missing calls made again, until nearly all of them are in.

    `journal` hears of each change: a method's name with its arguments, and what they leave out.
    """

    journal: Callable[..., None] | None = None
    interrupted = False  # whether an exception has broken off a change

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.record: Record | None = Record(len(stages.task.variables.start), stages.task.measured)
        self.spent = self.nfev = 0  # evaluations with and without those that are out
        self.open: Batch | None = None
        # By id: a candidate, its point, what wants its value, and its call or its sample there.
        self.out: dict[int, tuple[Candidate, Array, Batch | Pool | None, Any]] = {}
        self.next_id = 0
        self.origins = [uuid.uuid4().hex]  # one more after each loading
        self._order = 0  # of the open batch's first call, in the record
        self._awaited = self._again = 0  # of that batch: candidates out, and those made twice
        self._pool: Pool | None = None

    @property
    def left(self) -> int:
        return self.stages.budget * self.stages.task.unit - self.spent

    @property
    def _units_left(self) -> int:
        return self.left // self.stages.task.unit

    def batch(self) -> Batch | None:
        """The open batch, or else the next. None once the search is over."""
        if self.open is None and not self.stages.done:
            self.open = self.stages.next_batch(self._units_left, self.record)
            self._order, self._awaited, self._again = self.spent, 0, 0
            if self.journal:
                self.journal(["batch"])
        return self.open

    def live_batch(self) -> Batch | None:
        """As `batch`, but past any round that has no more to hand out."""
        while (batch := self.batch()) and not batch.is_generation and self._is_exhausted(batch):
            self.leave_batch()
        return batch

    def _is_exhausted(self, batch: Batch) -> bool:
        return not len(batch.unasked(1, self.left))

    @property
    def is_between_rounds(self) -> bool:
        return self.open is None or self._is_exhausted(self.open)

    @property
    def concluded(self) -> bool:
        """Whether the last call has been handed out."""
        return self.stages.done and self.is_between_rounds

    def close(self) -> None:
        """End the open batch, even if some of its calls have no value."""
        batch, self.open = self.open, None
        if batch and batch.is_generation:
            self.stages.answer(batch, self._units_left)

    def charge(self, evaluations: int) -> None:
        """Count evaluations that were made elsewhere. They may leave too few for the open batch."""
        if self.journal:
            self.journal(["charge", evaluations])
        self.spent += evaluations
        self.nfev += evaluations
        if (batch := self.open) and batch.is_generation:
            unasked = batch.unasked(batch.calls, batch.evaluations)
            if len(batch.unasked(batch.calls, self.stages.room(self.left))) < len(unasked):
                self.end("budget")

    def end(self, reason: str, most_final: float = math.inf) -> None:
        if not self.stages.runs.ended:
            self.open = None
            self.stages.end(reason, most_final)

    def confirm(self, x: Array, evaluations: int) -> None:
        assert self.record is not None
        self.open = None
        self.stages.confirm(x, evaluations, self._units_left, self.record)

    # Rows.

    def unasked(self, most: int) -> tuple[Batch, Indices] | None:
        """The next calls that are neither out nor told, with their batch."""
        while (batch := self.batch()) and not len(calls := batch.unasked(most, self.left)):
            self.leave_batch()
        return (batch, calls) if batch else None

    def leave_batch(self) -> None:
        if self.journal:
            self.journal(["leave_batch"])
        self.close()

    def tell_rows(self, calls: Indices, values: Array, are_means: bool = False) -> None:
        """The values of calls of the open batch, a row each; or the means of all its rows."""
        batch = self.open
        assert batch is not None
        if are_means:
            batch.merge_repeats()
        x, seeds, repeats = batch.describe(calls)
        evaluations = int(repeats.sum()) if batch.shots else len(calls)
        self.spent += evaluations
        self.nfev += evaluations
        columns = self.record and self.record.add(self._order + calls, x, seeds, repeats, values)
        if self.journal:
            rows = columns and np.column_stack(columns)
            self.journal(["tell_rows", calls, values, are_means], evaluations=rows)
        batch.put_many(calls, values)
        if batch.asked == batch.calls and not (self._awaited and batch.is_generation):
            self.close()

    def tell_directly(self, request: Request, means: Array) -> None:
        """A generation that was no batch, which a benchmark's trial has no time for."""
        stages = self.stages
        if stages.chooses and self.record:
            order, kept = np.arange(self.spent, self.spent + len(means)), means.copy()
            self.record.add(order, request.points, None, request.repeats, kept)
            stages.losses.add(request, kept, len(stages.runs.runs))
        else:
            self.record = None
        self.spent += request.evaluations
        self.nfev += request.evaluations
        stages.learn(means, stages.budget - self.spent)

    # Candidates.

    def ask(self, number: int | None) -> list[Candidate]:
        """So many candidates, or else the rest of a batch. There are fewer only at the end."""
        journal, self.journal = self.journal, None  # this one change implies all others
        try:
            if number and number > 1 and not self.out and self.stages.plan_for(number, self.spent):
                self.open = None
            found = self._ask(number)
            while number and len(found) < number and (more := self._ask(number - len(found))):
                found += more
        finally:
            self.journal = journal
        if journal:
            journal(["ask", number], pending=self.described(c.id for c in found))
        return found

    def described(self, ids: Iterable[int]) -> list[dict[str, Any]]:
        """The attributes of candidates that are out, with their points as vectors."""
        return [vars(self.out[each][0]) | {"x": self.out[each][1]} for each in ids]

    def _ask(self, number: int | None) -> list[Candidate]:
        most = _MOST_UNASKED if number is None else number
        self._empty_pool()
        while most and (batch := self.batch()):
            room = self.stages.room(self.left)
            if batch.is_generation and self._pool and self._pool.is_active:
                if room >= batch.unit:
                    return self._ask_samples(self._pool, batch, min(most, room // batch.unit))
                self.end("budget")
            elif len(calls := batch.unasked(most, self.left)):
                batch.asked = calls.item(-1) + 1
                return self._hand_out(batch, calls.tolist(), *batch.describe(calls))
            elif not batch.is_generation:
                self.close()
            elif not (number and room >= batch.unit and self._open_pool(batch)):
                missing = batch.untold()
                if len(missing) > (batch.calls // _STRAGGLERS if number else 0):
                    calls = np.roll(missing, -self._again)[:most]
                    calls = calls[batch.describe(calls)[2].cumsum() <= room]
                if len(calls):
                    self._again += len(calls)
                    return self._hand_out(batch, calls.tolist(), *batch.describe(calls))
                self.close()
        return []

    def _hand_out(
        self, target: Batch | Pool, places: Any, x: Array, seeds: Any, repeats: Indices
    ) -> list[Candidate]:
        found, origin, counts = [], self.origins[-1], repeats.tolist()
        seeds = [None] * len(x) if seeds is None else seeds.tolist()
        variables = self.stages.task.variables
        copies = map(variables.named, x) if variables.names else x.copy()
        for place, count, seed, point, copy in zip(places, counts, seeds, x, copies, strict=False):
            found.append(candidate := Candidate(copy, seed, count, self.next_id, origin))
            self.out[self.next_id] = candidate, point, target, place
            self.next_id += 1
        self.spent += sum(counts)
        self._awaited += len(found)
        return found

    def tell(self, number: int, value: Any) -> None:
        """`value` is a number, or a list of that and the constraints' values."""
        if self.journal:
            self.journal(["tell", number, value])
        candidate, x, target, place = self.out.pop(number)
        self.nfev += candidate.repeats
        if self.record:
            order = self._order if self.open else self.spent
            self.record.add_one(order, x, candidate.seed, candidate.repeats, value)
        if type(target) is Batch:
            target.put(place, value)
            if target is self.open:
                self._awaited -= 1
                if not self._awaited and target.asked == target.calls:
                    self.close()
        elif isinstance(target, Pool) and target.is_active:
            target.add(place, value, candidate.seed)
            if not self.out:
                self._empty_pool()

    def discard(self, number: int) -> None:
        if self.journal:
            self.journal(["discard", number])
        self.nfev += self.out.pop(number)[0].repeats

    def find(self, candidate: Any) -> int:
        """The id of a candidate that is out."""
        if isinstance(candidate, Candidate):
            number, origin = candidate.id, candidate.origin
        elif hasattr(candidate, "__index__") and not hasattr(candidate, "__len__"):
            number, origin = int(candidate), None
        else:
            raise InputError(f"tell takes a candidate from ask, or its id, not {shown(candidate)}")
        pending = self.out.get(number)
        if pending and origin in (None, pending[0].origin):
            return number
        if origin is not None and origin not in self.origins:
            raise InputError(f"candidate {number} comes from another search")
        if pending or not 0 <= number < self.next_id:
            raise InputError(f"candidate {number} was not asked for, or only after the last save")
        raise InputError(f"candidate {number} was already told")

    # The pool.

    def _open_pool(self, batch: Batch) -> bool:
        """Move the open generation into a pool, if the run suits one."""
        pool = Pool(self.stages.runs)
        if not pool.is_active or (self._pool and self._pool.serves_present_run):
            return False
        pool.seed, self._pool = self._first_seed(batch), pool
        samples = pool.take_over(batch)
        for number, (candidate, x, target, call) in self.out.items():
            if target is batch:
                self.out[number] = candidate, x, pool, samples[batch.rows(call)]
        return True

    @staticmethod
    def _first_seed(batch: Batch) -> int | None:
        seeds = batch.describe(np.arange(1))[1]
        return None if seeds is None else seeds.item()

    def _ask_samples(self, pool: Pool, batch: Batch, most: int) -> list[Candidate]:
        samples = self.stages.runs.es.late_samples(True)[:most]
        x, ones = self.stages.task.variables.expand(samples[:, 0]), np.ones(len(samples), int)
        pool.seed = self._first_seed(batch)
        return self._hand_out(
            pool, samples, x, None if pool.seed is None else pool.seed * ones, batch.unit * ones
        )

    def _empty_pool(self) -> None:
        """Make a generation of the pool's values, once they are as many as are still out."""
        pool, runs = self._pool, self.stages.runs
        if not (pool and pool.is_active) or (self.open and not self.open.is_generation):
            return
        es, usual = runs.es, runs.es.popsize
        if len(pool.told) >= max(usual, len(self.out)):
            samples, values = map(np.array, zip(*pool.told, strict=True))
            runs.open, pool.told = es.request_late(samples), []
            self.open = self.stages.batch_for(runs.open)
            self.open.keys = None if pool.seed is None else np.zeros(len(values), np.uint64)
            self.open.put_many(np.arange(len(values)), values)
            self.close()
            pool.is_refused = es.popsize != len(values)
            if not pool.is_refused:
                es.set_popsize(usual)
