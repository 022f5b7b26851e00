"""The one door between a search and its caller: it hands out calls, and counts and records them."""

import math
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core import Array, Indices, Request, Strategy
from ..core.request import filled
from ..support.checks import InputError, shown
from .batch import Batch
from .candidates import Candidate
from .stages import Stages

_MOST_UNASKED = 10_000  # candidates from one ask() without a number
_STRAGGLERS = 12  # tuned: ask(n) does not wait for the last of so many calls


class Evaluations:
    """Calls go out as candidates, which count at once, or as rows, which count when they are told.

    When a generation is all out and more is wanted, a method that only ranks its samples gives
    further ones. Its generations then consist of whichever have come back, as many as are out.
    Any other method has its missing calls made again, until nearly all of them are in.

    `journal` hears of each change: a method's name with its arguments, and what they leave out.
    """

    journal: Callable[..., None] | None = None
    is_recorded = True  # whether the record has all calls
    interrupted = False  # whether an exception has broken off a change

    def __init__(self, stages: Stages) -> None:
        self.stages, self.record = stages, stages.record
        self.spent = self.nfev = 0  # evaluations with and without those that are out
        self.open: Batch | None = None
        # By id: a candidate, its point, and its batch and its call, or its strategy and its sample.
        self.out: dict[int, tuple[Candidate, Array, Any, Any]] = {}
        self.next_id = 0
        self.origins = [uuid.uuid4().hex]  # one more after each loading
        self._order = 0  # of the open batch's first call, in the record
        self._awaited = self._repeated = 0  # of that batch: candidates out, and those made twice
        self._late: list[tuple[Array, Any]] = []  # further samples with their values
        self._late_for: Strategy | None = None

    @property
    def left(self) -> int:
        return self.stages.budget * self.stages.task.unit - self.spent

    @property
    def _units_left(self) -> int:
        return self.left // self.stages.task.unit

    def batch(self) -> Batch | None:
        """The open batch, or else the next. None once the search is over."""
        if self.open is None and not self.stages.done:
            if self._late:
                self._learn_late()
            self._begin(self.stages.next_batch(self._units_left))
            if self.journal:
                self.journal(["batch"])
        return self.open

    def _begin(self, batch: Batch | None) -> None:
        self.open, self._order, self._awaited, self._repeated = batch, self.spent, 0, 0

    def live_batch(self) -> Batch | None:
        """As `batch`, but past any round that has no more to hand out."""
        while (batch := self.batch()) and not batch.is_generation and self.is_between_rounds:
            self.leave_batch()
        return batch

    @property
    def is_between_rounds(self) -> bool:
        return self.open is None or not len(self.open.unasked(1, self.left))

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
            if len(batch.paid(unasked, self.stages.room(self.left))) < len(unasked):
                self.end("budget")

    def end(self, reason: str, most_final: float = math.inf) -> None:
        if not self.stages.runs.ended:
            self.open = None
            self.stages.end(reason, most_final)

    def confirm(self, x: Array, evaluations: int) -> None:
        self._begin(self.stages.confirm(x, evaluations, self._units_left))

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

    def calls_for(self, count: int, numbers: Any) -> Indices:
        """The calls that so many values belong to: those with these numbers, or else the next."""
        if not (batch := self.open) or count > batch.calls - batch.told:
            raise InputError(f"{count} values are more than ask_rows() has given")
        left = self.left
        calls = batch.unasked(count, left) if numbers is None else batch.numbered(numbers, left)
        if len(calls) != count:
            raise InputError(f"there are {count} values for {len(calls)} rows")
        return calls

    def tell_rows(self, calls: Indices, values: Array, are_means: bool = False) -> None:
        """The values of calls of the open batch, a row each; or the means of all its rows."""
        batch = self.open
        assert batch is not None
        if are_means:
            batch.divide(True, values.shape[1])
        x, seeds, repeats = batch.describe(calls)
        evaluations = int(repeats.sum()) if batch.shots else len(calls)
        self.spent += evaluations
        self.nfev += evaluations
        seeds = filled(len(calls), -1)[0] if seeds is None else seeds
        columns = self._order + calls, repeats, seeds, values, x
        self.record.add(*columns)
        if self.journal:
            rows = np.column_stack(columns)
            self.journal(["tell_rows", calls, values, are_means], evaluations=rows)
        batch.put_many(calls, values)
        if batch.asked == batch.calls and not (self._awaited and batch.is_generation):
            self.close()

    # Whole requests.

    def direct_request(self) -> Request | None:
        """The next generation, if it needs no batch, which a benchmark's trial has no time for."""
        if self.open or self.journal:
            return None
        return self.stages.direct_request(self.stages.budget - self.spent)

    def open_request(self) -> Request:
        """The request that waits for all its means, with or without a batch."""
        batch, stages = self.open, self.stages
        is_direct = stages.is_direct and not (self.journal or stages.runs.ended)
        request = batch.request if batch else stages.runs.open if is_direct else None
        if not request or (batch and (batch.asked or batch.told)):
            raise InputError("no request is open: call request() first")
        if request.evaluations * stages.task.unit > self.left:
            raise InputError("the budget no longer pays for the open request")
        return request

    def tell_directly(self, request: Request, means: Array) -> None:
        """The means of a `direct_request`."""
        stages = self.stages
        if stages.chooses:
            order, seeds = np.arange(self.spent, self.spent + len(means)), filled(len(means), -1)[0]
            self.record.add(order, request.repeats, seeds, means[:, None].copy(), request.points)
        self.is_recorded &= stages.chooses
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
        while most and (batch := self.batch()):
            calls, es = batch.unasked(most, self.left), self.stages.runs.es
            room = self.stages.room(self.left)
            is_late = number and batch.is_generation and (es is self._late_for or not len(calls))
            if is_late and batch.keys is None and es.takes_late_samples:
                if len(self._late) >= max(es.popsize, len(self.out)):
                    self.open = None  # they replace it
                elif room >= batch.unit:
                    return self._ask_late(es, min(most, room // batch.unit))
                else:
                    self.end("budget")
            elif len(calls):
                batch.asked = calls.item(-1) + 1
                return self._hand_out(batch, calls.tolist(), *batch.describe(calls))
            elif batch.is_generation and len(calls := self._again(batch, most, room, bool(number))):
                return self._hand_out(batch, calls.tolist(), *batch.describe(calls))
            else:
                self.close()
        return []

    def _again(self, batch: Batch, most: int, room: int, is_urgent: bool) -> Indices:
        """The missing calls of a generation in turns, unless it should go on without them."""
        missing = np.flatnonzero(batch.counts == 0)
        most *= len(missing) > is_urgent * batch.calls // _STRAGGLERS
        calls = batch.paid(np.roll(missing, -self._repeated)[:most], room)
        self._repeated += len(calls)
        return calls

    def _ask_late(self, es: Strategy, most: int) -> list[Candidate]:
        samples, task, self._late_for = es.late_samples(True)[:most], self.stages.task, es
        x = task.variables.expand(samples[:, 0])
        return self._hand_out(es, samples, x, None, np.full(len(x), task.unit))

    def _learn_late(self) -> None:
        """Make a generation of the further samples that have come back, if they are enough."""
        runs, es, usual = self.stages.runs, self.stages.runs.es, self.stages.runs.es.popsize
        if runs.ended or es is not self._late_for:
            self._late = []
        elif len(self._late) >= usual and es.takes_late_samples:
            (samples, values), self._late = map(np.array, zip(*self._late, strict=True)), []
            runs.open = es.request_late(samples)
            batch = self.stages.batch_for(runs.open)
            batch.put_many(np.arange(len(values)), values.reshape(len(values), -1))
            self.stages.answer(batch, self._units_left)
            es.set_popsize(usual if es.popsize == len(values) else es.popsize)

    def _hand_out(
        self, target: Any, places: Any, x: Array, seeds: Any, repeats: Indices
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
        self._awaited += len(found) * (target is self.open)
        return found

    def tell(self, number: int, value: Any) -> None:
        """`value` is a number, or a list of that and the constraints' values."""
        if self.journal:
            self.journal(["tell", number, value])
        candidate, x, target, place = self.out.pop(number)
        self.nfev += candidate.repeats
        seed = -1 if candidate.seed is None else candidate.seed
        self.record.add_one(
            self._order if self.open else self.spent, candidate.repeats, seed, value, x
        )
        if type(target) is Batch:
            target.put(place, value)
            if target is self.open:
                self._awaited -= 1
                if not self._awaited and target.asked == target.calls:
                    self.close()
        elif target is self.stages.runs.es:
            self._late.append((place, value))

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
