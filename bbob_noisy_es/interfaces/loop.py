"""The loop that evaluates an `Optimizer`'s points: here or on workers, in order or as they come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from ..search.candidates import Candidate, Rows
from .clock import Clock
from .objective import Call, Objective
from .optimizer import Optimizer
from .running import Running

_MAX_NUMBERS = 2_000_000  # in one call of a vectorized function
_MAX_ROWS = 4096  # that are written out at once for a function of one point
_SECONDS_PER_TELL = 0.002  # quicker calls are told together


@dataclass
class Loop:
    optimizer: Optimizer
    objective: Objective
    clock: Clock
    after_values: Callable[[], None]
    cut_short: str = ""  # what ended the final rounds early
    abandoned: int = 0  # evaluations that were left running
    culprit: Any = None  # the point or points of the call that raised

    def run(self, asynchronous: bool) -> None:
        optimizer, workers = self.optimizer, self.objective.workers
        size = _MAX_NUMBERS // len(optimizer.estimate)
        most = size * workers.count if self.objective.vectorized else min(size, _MAX_ROWS)
        earlier = optimizer.pending  # they were under way when a checkpoint's search broke off
        while not self.cut_short:
            try:
                if asynchronous and workers.executor and (earlier or not optimizer.stop()):
                    self._on_workers(self._as_they_come(earlier), workers.count)
                elif earlier:
                    self._evaluate(self._taken_from(earlier))
                elif not (rows := optimizer.ask_rows(most)):
                    return
                elif workers.executor or self.objective.vectorized:
                    self._evaluate(self.objective.calls_for(rows))
                else:
                    self._one_by_one(rows)
            except StopIteration:
                self._end("objective", "the objective asked to stop", None)
            self.after_values()
            if self._seconds_left() <= 0 and (earlier or not optimizer.stop()):
                self._end("timeout", "the time is up", self.clock.final_calls)

    def _seconds_left(self) -> float:
        return self.clock.left(final=bool(self.optimizer.search.ended))

    def _end(self, reason: str, words: str, evaluations: int | None) -> None:
        """End the runs, or else the final rounds."""
        if self.optimizer.search.ended:
            self.optimizer.skip_rows()
            self.cut_short = words
        else:
            self.optimizer.finish(reason, evaluations)

    def _taken_from(self, candidates: list[Candidate]) -> Iterator[Call]:
        while candidates:
            yield self.objective.call_for(candidates.pop(0))

    def _as_they_come(self, earlier: list[Candidate]) -> Iterator[Call | None]:
        """None means to wait for all that are out: the final rounds build on each other."""
        yield from self._taken_from(earlier)
        while True:
            self.after_values()
            if self.optimizer.should_wait():
                yield None
            if not (found := self.optimizer.ask(1)):
                return
            yield self.objective.call_for(found[0])

    def _evaluate(self, calls: Iterator[Call]) -> None:
        if self.objective.workers.executor:
            self._on_workers(calls, self.objective.workers.capacity)
            return
        while self._seconds_left() > 0 and (call := next(calls, None)):
            self.culprit = call.leading[0]
            values, self.culprit = self.objective.make(call), None
            self._tell(call, values)

    def _tell(self, call: Call, values: Any) -> None:
        if isinstance(call.target, Candidate):
            self.optimizer.tell(call.target, values[0])
        else:
            self.optimizer.tell_rows(
                values, call.target if self.objective.workers.executor else None
            )
        self.clock.count(len(values))

    def _one_by_one(self, rows: Rows) -> None:
        """The usual case: a function of one point, in this thread."""
        objective, values = self.objective, list[Any]()
        f, args, measured = objective.function, objective.args, objective.measured
        due = monotonic() + _SECONDS_PER_TELL
        try:
            for seed, leading in objective.arguments(rows) if self._seconds_left() > 0 else ():
                self.culprit = leading[0]
                found = f(*leading, *args) if seed is None else f(*leading, *args, seed=seed)
                plain = isinstance(found, float) and not measured
                values.append(found if plain else objective.value_of(found))
                self.culprit = None
                if monotonic() >= due:
                    self._tell_together(values)
                    if self._seconds_left() <= 0:
                        return
                    due = monotonic() + _SECONDS_PER_TELL
        finally:  # an exception keeps the values before it
            self._tell_together(values)

    def _tell_together(self, values: list[Any]) -> None:
        told, values[:] = values[:] if self.objective.measured else np.array(values), []
        if len(told):
            self.optimizer.tell_rows(told)
            self.clock.count(len(told))

    def _on_workers(self, calls: Iterator[Call | None], most: int) -> None:
        """After an exception it waits for the calls under way, since they are paid for."""
        if self._seconds_left() <= 0:
            return
        running, hung = Running(self.objective, self._tell), False
        try:
            for call in calls:
                if call:
                    running.submit(call)
                hung = not running.wait(most - 1 if call else 0, self._patience)
                if hung or running.errors or self._seconds_left() <= 0:
                    break
            hung = hung or not running.wait(0, self._patience)
        finally:
            self._count(running.leave())
        if hung:
            self.optimizer.skip_rows()
        if running.errors:
            error, self.culprit = running.errors[0]
            raise error

    def _patience(self) -> float:
        """A hung call may take only half of the final rounds' time, since more may follow."""
        return self._seconds_left() / (2 if self.optimizer.search.ended else 1)

    def _count(self, abandoned: list[Call]) -> None:
        for call in abandoned:
            self.abandoned += call.evaluations
            if isinstance(call.target, Candidate):
                self.optimizer.discard(call.target)
            else:
                self.optimizer.charge(call.evaluations)
