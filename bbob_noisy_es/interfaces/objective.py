"""Calling a user's function: for one point or many, with shots or seeds, here or on workers."""

import itertools
import math
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

from ..core.request import as_number, as_values
from ..search.batch import Batch
from ..search.candidates import Candidate, Desk
from ..search.course import Course
from .workers import Workers, renewed

_MAX_NUMBERS = 2_000_000  # in one call of a vectorized function
_MAX_ROWS = 4096  # that are written out at once for a function of one point
_QUEUED_PER_WORKER = 16
_NAME = "the objective's result"

# Its row or rows, the calls and the evaluations that it stands for, and the function's arguments.
Part = tuple[Any, int, int, tuple[Any, ...], Any]


@dataclass(frozen=True)
class Call:
    """The function with its extra arguments, in a form that worker processes can unpickle."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def make(self, leading: tuple[Any, ...], seed: Any, tag: str = "") -> Any:
        """`tag` is for Dask, which takes equal calls for one task and would reuse its noise."""
        if seed is None:
            return self.function(*leading, *self.args)
        return self.function(*leading, *self.args, seed=seed)


class Objective:
    def __init__(
        self, call: Call, vectorized: bool, workers: Workers, executor: Executor | None
    ) -> None:
        self._call, self._vectorized = call, vectorized
        self._workers, self._executor = workers, executor

    def fill(self, course: Course, batch: Batch) -> None:
        """Make the batch's remaining calls. Values are taken in order, so timing has no effect."""
        parts = self._parts(course, batch)
        if self._executor is None:
            for part in parts:
                self._take(course, batch, part, self._call.make(part[3], part[4]))
            return
        waiting: deque[tuple[Part, Future[Any]]] = deque()
        queued = _QUEUED_PER_WORKER * self._workers.count
        try:
            while True:
                for part in itertools.islice(parts, queued - len(waiting)):
                    waiting.append((part, self._submit(part[3], part[4])))
                if not waiting:
                    return
                part, future = waiting.popleft()
                self._take(course, batch, part, future.result())
        finally:
            lost = sum(part[2] for part, future in reversed(waiting) if not future.cancel())
            course.ledger.spent += lost
            course.ledger.done += lost

    def _parts(self, course: Course, batch: Batch) -> Iterator[Part]:
        request, variables = batch.request, course.task.variables
        end, size = batch.reach(course.room), _MAX_NUMBERS // len(variables.start)
        size = min(
            size, math.ceil(batch.calls / self._workers.count) if self._vectorized else _MAX_ROWS
        )
        for first in range(batch.dealt, end, size):
            last = min(first + size, end)
            rows, seeds = batch.rows(first, last), batch.seeds(first, last)
            points = variables.expand(request.points[rows])  # a copy, which the function may change
            if self._vectorized:
                leading = (points, request.repeats[rows]) if batch.shots else (points,)
                yield rows, last - first, batch.cost(first, last), leading, seeds
                continue
            chosen = itertools.repeat(None) if seeds is None else seeds.tolist()
            for row, x, seed in zip(rows.tolist(), points, chosen, strict=False):
                cost = request.repeats.item(row) if batch.shots else 1
                yield row, 1, cost, (x, cost) if batch.shots else (x,), seed

    def _take(self, course: Course, batch: Batch, part: Part, result: Any) -> None:
        if self._vectorized:
            batch.record_many(part[0], as_values(result, part[1], _NAME))
        else:
            batch.record(part[0], as_number(result, _NAME))
        batch.dealt += part[1]
        course.ledger.spent += part[2]
        course.ledger.done += part[2]

    def _submit(self, leading: tuple[Any, ...], seed: Any) -> Future[Any]:
        assert self._executor is not None
        call = self._call
        if self._workers.copies:
            call = Call(call.function, tuple(map(renewed, call.args)))
        return self._executor.submit(call.make, leading, seed, uuid.uuid4().hex)

    def stream(self, desk: Desk) -> Iterator[None]:
        """Give a worker its next candidate as soon as it is free. Yields after each value."""
        running: dict[Future[Any], Candidate] = {}
        shots = desk.course.search.setup.facts.shots
        try:
            while True:
                # The final rounds build on each other, so they wait.
                while len(running) < self._workers.count and not (running and desk.would_guess()):
                    if not (found := desk.deal(self._workers.count - len(running))):
                        break
                    for each in found:
                        leading = (each.x, each.repeats) if shots else (each.x,)
                        running[self._submit(leading, each.seed)] = each
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    desk.take(running.pop(future), as_number(future.result(), _NAME))
                    yield
        finally:
            desk.course.ledger.done += sum(c.repeats for f, c in running.items() if not f.cancel())
