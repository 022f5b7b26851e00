"""Single evaluations that go out and come back in any order."""

import itertools
import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import Array
from ..support.checks import InputError, shown
from ..support.schema import saved
from .batch import Batch
from .phases import Phases
from .pool import Pool

_MOST_UNASKED = 10_000  # candidates from one ask() without a number
_STRAGGLERS = 12  # ask(n) does not wait for the last of so many calls


@saved("asked-candidate")
@dataclass(frozen=True, eq=False, init=False)
class Candidate:
    """A point to evaluate, from `Optimizer.ask`. It can be pickled and sent elsewhere.

    Attributes:
        x: The point, as a dict if `x0` is one. It is a copy, so you may change it.
        seed: With `paired=True`, the seed for this evaluation, from 0 to 2**31 - 1. Else None.
        repeats: With `shots=True`, the number of evaluations whose mean is wanted. Else 1.
        id: Its number within the search, from 0. `Optimizer.tell` takes that too.
    """

    x: Any
    seed: int | None
    repeats: int
    id: int
    origin: str = field(repr=False)

    def __init__(self, x: Any, seed: int | None, repeats: int, id: int, origin: str) -> None:
        # A frozen dataclass's own way is slower.
        self.__dict__.update(x=x, seed=seed, repeats=repeats, id=id, origin=origin)


@saved("pending-call")
@dataclass
class _Call:
    """What the search remembers of a candidate that is out."""

    candidate: Candidate
    target: Batch | Pool | None  # what wants its value, if anything still does
    call: int = 0
    row: int = 0
    sample: Array | None = None  # for a pool


@saved("pending-candidates", "phases out _asked _origins _batch _calls _missing _pool _untold")
class Pending:
    """Hands out a search's calls as candidates, and takes their values.

    When a generation is all out and more is wanted, a method that suits a `Pool` gives further
    samples. Any other has its missing calls made again, until nearly all of them are in.
    """

    def __init__(self, phases: Phases) -> None:
        self.phases = phases
        self.out: dict[int, _Call] = {}
        self._asked = 0
        self._origins: list[str] = []
        self._batch: Batch | None = None  # the generation that the next two are about
        self._calls: list[_Call] = []
        self._missing: dict[int, _Call] = {}  # by call; the longest without a repeat first
        self._pool: Pool | None = None
        self._untold = 0
        self.sign_anew()

    def sign_anew(self) -> None:
        """After loading, so that a candidate from after the save is not taken for one of ours."""
        self._origins.append(uuid.uuid4().hex)

    def apply(self, change: str, *arguments: Any) -> Any:
        """Make a change by its name in a checkpoint. The arguments are checked, and plain data."""
        phases = self.phases
        match change:
            case "ask":
                return self._ask_all(*arguments)
            case "tell":
                return self.tell(*arguments)
            case "discard":
                return self.discard(*arguments)
            case "prepare":
                return phases.batch()
            case "rows" | "array" if found := phases.unasked(1):
                values, calls = arguments
                return phases.record(
                    found[0], values if change == "rows" else np.asarray(values), calls
                )
            case "means" if phases.open or phases.request():
                return phases.answer(
                    arguments[0] if phases.lagrangian else np.asarray(arguments[0])
                )
        raise LookupError(f"it has a change {change!r} that does not fit")

    def _ask_all(self, number: int | None) -> list[Candidate]:
        if number is None:
            return self.ask(None)
        if number > 1 and not self.out:
            self.phases.fit_batches(number)
        found: list[Candidate] = []
        while len(found) < number and (more := self.ask(number - len(found))):
            found += more
        return found

    def ask(self, number: int | None) -> list[Candidate]:
        """Up to so many candidates, or else the rest of a batch; none only at the end."""
        phases, most = self.phases, number or _MOST_UNASKED
        if self._pool and self._pool.active:
            self._pool.learn(waiting=True)
        while batch := phases.batch():
            self._follow(batch)
            if self._pool and self._pool.active and not batch.final:
                return self._ask_samples(self._pool, batch, most)
            if batch.early and batch.asked in batch.early:
                phases.record(batch, [], [])
                continue
            if batch.asked < batch.calls:
                return self._ask_new(batch, most)
            if number and phases.room > 0 and self._open_pool(batch):
                continue
            patient = len(self._missing) > bool(number) * (batch.calls // _STRAGGLERS)
            if patient and (found := self._ask_again(batch, most)):
                return found
            phases.close()
        return []

    def should_wait(self) -> bool:
        """Whether the next candidate opens a final round, which is best planned on all values."""
        batch = self.phases.open
        return self.phases.final is not None and (not batch or batch.asked == batch.calls)

    def _follow(self, batch: Batch) -> None:
        if batch is self._batch:
            return
        for pending in self._calls:  # a pool takes late values, unless their seed is outdated
            if isinstance(pending.target, Batch) and pending.target.final:
                continue
            if pending.target is self._batch or pending.candidate.seed is not None:
                pending.target = None
        self._batch, self._calls, self._missing, self._untold = batch, [], {}, 0

    def _ask_new(self, batch: Batch, most: int) -> list[Candidate]:
        first, last = batch.asked, min(batch.reach(self.phases.room), batch.asked + most)
        last = min([last, *(batch.early or ())])
        calls = np.arange(first, last)
        rows, seeds = batch.rows(calls), batch.seeds(calls)
        points = self.phases.task.variables.expand(batch.points(rows))
        repeats = batch.repeats(rows).tolist()
        chosen = [None] * len(rows) if seeds is None else seeds.tolist()
        batch.asked, found = last, []
        for i, row in enumerate(rows.tolist()):
            pending = _Call(
                self._candidate(points[i], chosen[i], repeats[i]), batch, first + i, row
            )
            found.append(self._hand_out(pending))
            if not batch.final:
                self._missing[pending.call] = pending
        return found

    def _ask_again(self, batch: Batch, most: int) -> list[Candidate]:
        found = []
        for call in list(itertools.islice(self._missing, most)):
            old = self._missing[call].candidate
            if old.repeats <= self.phases.room:
                pending = self._missing[call] = self._missing.pop(call)
                new = self._candidate(old.x, old.seed, old.repeats)
                found.append(self._hand_out(_Call(new, batch, call, pending.row)))
        return found

    def _open_pool(self, batch: Batch) -> bool:
        """Move the open generation into a pool, if the run suits one."""
        suits = self.phases.search.es.takes_late_samples and not self.phases.lagrangian
        if (self._pool and self._pool.failed) or not suits:
            return False
        pool = self._pool = Pool(self.phases)
        samples, means = pool.samples_of(batch.request), batch.means()
        for row in np.flatnonzero(~np.isnan(means)):
            pool.add(samples[row], means[row], 0)
        for pending in self._calls:
            pending.target, pending.sample = pool, samples[pending.row]
        self._missing = {}
        return True

    def _ask_samples(self, pool: Pool, batch: Batch, most: int) -> list[Candidate]:
        if self.phases.room < 1:
            self.phases.end("budget")
            return self.ask(most)
        samples, seeds = pool.draw(min(most, self.phases.room)), batch.seeds(np.arange(1))
        points = self.phases.task.variables.expand(samples[:, 0])
        seed = None if seeds is None else seeds.item()
        return [
            self._hand_out(_Call(self._candidate(x, seed, 1), pool, sample=sample))
            for x, sample in zip(points, samples, strict=True)
        ]

    def _candidate(self, x: Array, seed: int | None, repeats: int) -> Candidate:
        self._asked += 1
        self.phases.budget.spend(repeats)
        return Candidate(x, seed, repeats, self._asked - 1, self._origins[-1])

    def _hand_out(self, pending: _Call) -> Candidate:
        self.out[pending.candidate.id] = pending
        if self.phases.final is None:
            self._calls.append(pending)
            self._untold += 1
        return self._copied(pending.candidate)

    def candidates(self) -> list[Candidate]:
        return [self._copied(pending.candidate) for pending in self.out.values()]

    def tell(self, which: int, number: Any) -> None:
        pending = self.out.pop(which)
        candidate = pending.candidate
        self.phases.budget.complete(candidate.repeats)
        if record := self.phases.evaluations:
            record.add_one(candidate.x, number, candidate.repeats, candidate.seed)
        target = pending.target
        if isinstance(target, Pool) and target.active:
            target.add(pending.sample, number, self._asked - pending.candidate.id)
            if not self.out:
                target.learn(waiting=False)
        elif isinstance(target, Batch) and target.final:
            target.record(pending.row, number)
        elif isinstance(target, Batch) and target is self.phases.open:
            # A call that was made twice gives a better mean, unless both had the same seed.
            if self._missing.pop(pending.call, None) or pending.candidate.seed is None:
                target.record(pending.row, number)
            self._untold -= 1
            if not self._untold and target.asked == target.calls:
                self.phases.close()

    def discard(self, which: int) -> None:
        self.phases.budget.complete(self.out.pop(which).candidate.repeats)

    def find(self, candidate: Any) -> int:
        """The id of a candidate that is out."""
        if isinstance(candidate, Candidate):
            number, origin = candidate.id, candidate.origin
        elif hasattr(candidate, "__index__") and not hasattr(candidate, "__len__"):
            number, origin = int(candidate), None
        else:
            raise InputError(f"tell takes a candidate from ask, or its id, not {shown(candidate)}")
        pending = self.out.get(number)
        if pending and origin in (None, pending.candidate.origin):
            return number
        if origin is not None and origin not in self._origins:
            raise InputError(f"candidate {number} comes from another search")
        if pending or not 0 <= number < self._asked:
            raise InputError(f"candidate {number} was not asked for, or only after the last save")
        raise InputError(f"candidate {number} was already told")

    def _copied(self, c: Candidate) -> Candidate:
        return Candidate(self.phases.task.variables.named(c.x), c.seed, c.repeats, c.id, c.origin)
