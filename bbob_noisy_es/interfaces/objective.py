"""Calling a user's function: for one point or many, with shots or seeds, here or on workers."""

import itertools
import math
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.request import as_number, as_values
from ..search.candidates import Candidate
from ..search.optimizer import Optimizer, Rows
from .workers import Workers, renewed

_MAX_NUMBERS = 2_000_000  # in one call of a vectorized function
_MAX_ROWS = 4096  # that are written out at once for a function of one point
_QUEUED_PER_WORKER = 16
_NAME = "the objective's result"

# The function's leading arguments, its seed or seeds, and the evaluations that they stand for.
Part = tuple[tuple[Any, ...], Any, int]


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


@dataclass
class Objective:
    call: Call
    vectorized: bool
    shots: bool
    workers: Workers
    executor: Executor | None

    def in_order(self, optimizer: Optimizer) -> Iterator[None]:
        """Tell the values in order, so that timing has no effect. Yields after each tell."""
        size = _MAX_NUMBERS // len(optimizer.estimate)
        most = size * self.workers.count if self.vectorized else min(size, _MAX_ROWS)
        while rows := optimizer.ask_rows(most):
            values: list[Any] = []
            lost: list[int] = []
            try:
                self._evaluate(self._parts(rows), values, lost)
            finally:  # an exception keeps the values before it
                if values:
                    optimizer.tell_rows(np.concatenate(values) if self.vectorized else values)
                optimizer.charge(sum(lost))
            yield

    def _parts(self, rows: Rows) -> Iterator[Part]:
        if self.vectorized:
            size = math.ceil(len(rows.x) / self.workers.count)
            for first in range(0, len(rows.x), size):
                part = slice(first, first + size)
                x, repeats = rows.x[part], rows.repeats[part]
                seeds = None if rows.seed is None else rows.seed[part]
                yield (x, repeats.copy()) if self.shots else (x,), seeds, int(repeats.sum())
            return
        chosen = itertools.repeat(None) if rows.seed is None else rows.seed.tolist()
        for point, seed, count in zip(rows.x, chosen, rows.repeats.tolist(), strict=False):
            yield (point, count) if self.shots else (point,), seed, count

    def _evaluate(self, parts: Iterator[Part], values: list[Any], lost: list[int]) -> None:
        """Append each part's value, and the cost of calls that an exception leaves running."""
        if self.executor is None:
            for leading, seed, _ in parts:
                values.append(self._checked(self.call.make(leading, seed), leading))
            return
        waiting: deque[tuple[Part, Future[Any]]] = deque()
        queued = _QUEUED_PER_WORKER * self.workers.count
        try:
            while True:
                for part in itertools.islice(parts, queued - len(waiting)):
                    waiting.append((part, self._submit(part[0], part[1])))
                if not waiting:
                    return
                part, future = waiting.popleft()
                values.append(self._checked(future.result(), part[0]))
        finally:
            lost += (part[2] for part, future in reversed(waiting) if not future.cancel())

    def _checked(self, result: Any, leading: tuple[Any, ...]) -> Any:
        if self.vectorized:  # a copy, in case the function reuses its array
            return as_values(result, len(leading[0]), _NAME).copy()
        return as_number(result, _NAME)

    def _submit(self, leading: tuple[Any, ...], seed: Any) -> Future[Any]:
        assert self.executor is not None
        call = self.call
        if self.workers.copies:
            call = Call(call.function, tuple(map(renewed, call.args)))
        return self.executor.submit(call.make, leading, seed, uuid.uuid4().hex)

    def as_they_come(self, optimizer: Optimizer) -> Iterator[None]:
        """Give a worker its next candidate as soon as it is free. Yields after each value."""
        running: dict[Future[Any], Candidate] = {}
        try:
            while True:
                while len(running) < self.workers.count:
                    # The final rounds build on each other, so they wait.
                    if (running and optimizer.should_wait()) or not (found := optimizer.ask(1)):
                        break
                    (each,) = found
                    leading = (each.x, each.repeats) if self.shots else (each.x,)
                    running[self._submit(leading, each.seed)] = each
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    optimizer.tell(running.pop(future), as_number(future.result(), _NAME))
                    yield
        finally:
            for future, candidate in running.items():
                if not future.cancel():
                    optimizer.discard(candidate)
