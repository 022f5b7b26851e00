"""The loop that evaluates an `Optimizer`'s points: here or on workers, in order or as they come."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from ..search.candidates import Candidate
from ..search.optimizer import Optimizer
from .clock import Clock
from .objective import Call, Objective

_MAX_NUMBERS = 2_000_000  # in one call of a vectorized function
_MAX_ROWS = 4096  # that are written out at once for a function of one point
_SECONDS_PER_TELL = 0.002  # quicker calls are told together
_SECONDS_PER_WAIT = 1.0  # on Windows, Ctrl-C cannot break a wait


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
                elif rows := optimizer.ask_rows(most):
                    self._evaluate(self.objective.calls_for(rows))
                else:
                    return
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
        else:
            self._here(calls)

    def _tell(self, call: Call, values: Any) -> None:
        if isinstance(call.target, Candidate):
            self.optimizer.tell(call.target, values[0])
        else:
            self.optimizer.tell_rows(
                values, call.target if self.objective.workers.executor else None
            )
        self.clock.count(len(values))

    def _here(self, calls: Iterator[Call]) -> None:
        values: Any = []
        make, due, vectorized = self.objective.make, 0.0, self.objective.vectorized
        try:
            for call in calls:
                if not values:
                    if self._seconds_left() <= 0:
                        return
                    due = monotonic() + _SECONDS_PER_TELL
                self.culprit = call.leading[0]
                found, self.culprit = make(call), None
                if vectorized or type(call.target) is Candidate:
                    self._tell(call, found)
                    continue
                values += found
                if monotonic() >= due:
                    found, values = values, []
                    self._tell(call, found)
        finally:  # an exception keeps the values before it
            if values:
                self._tell(call, values)

    def _on_workers(self, calls: Iterator[Call | None], most: int) -> None:
        """After an exception it waits for the calls under way, since they are paid for."""
        running: dict[Future[Any], Call] = {}
        done: SimpleQueue[Future[Any]] = SimpleQueue()
        errors: list[BaseException] = []
        waiting = hung = False
        try:
            while self._seconds_left() > 0:
                while not (errors or (waiting and running)) and len(running) < most:
                    call = next(calls, False)
                    if (waiting := not isinstance(call, Call)) and call is not None:
                        break
                    if isinstance(call, Call):
                        running[future := self.objective.submit(call)] = call
                        future.add_done_callback(done.put)
                if not running:
                    break
                if not (finished := self._next_of(done)):
                    hung = True
                    break
                if finished in running:
                    self._take(finished, running.pop(finished), errors)
                if errors:
                    self._take_back(running)
        finally:
            self._leave(running, errors)
        if hung:
            self.optimizer.skip_rows()
        if errors:
            raise errors[0]

    def _next_of(self, done: SimpleQueue[Future[Any]]) -> Future[Any] | None:
        """A hung call may take only half of the final rounds' time, since more may follow."""
        share = 0.5 if self.optimizer.search.ended else 1.0
        end = monotonic() + share * self._seconds_left()
        while (seconds := min(end - monotonic(), _SECONDS_PER_WAIT)) > 0:
            try:
                return done.get(timeout=seconds)
            except Empty:
                continue
        return None

    def _take(self, future: Future[Any], call: Call, errors: list[BaseException]) -> None:
        try:
            values = self.objective.checked(future.result(), call)
        except BaseException as error:
            self.culprit = self.culprit if errors else call.leading[0]
            errors.append(error)
        else:
            self._tell(call, values)

    def _take_back(self, running: dict[Future[Any], Call]) -> None:
        if self.objective.workers.cancels:
            for future in [future for future in reversed(running) if future.cancel()]:
                del running[future]

    def _leave(self, running: dict[Future[Any], Call], errors: list[BaseException]) -> None:
        """Keep the values that have come, and count the calls that go on without us."""
        self._take_back(running)
        for future in [future for future in running if future.done()]:
            self._take(future, running.pop(future), errors)
        self.abandoned += sum(call.evaluations for call in running.values())
        for call in running.values():
            if isinstance(call.target, Candidate):
                self.optimizer.discard(call.target)
            else:
                self.optimizer.charge(call.evaluations)
