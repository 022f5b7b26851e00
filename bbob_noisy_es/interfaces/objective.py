"""A user's function as an evaluator of requests: one point, a population, or shots."""

import itertools
import math
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Request
from ..core.request import as_number, as_values

_MAX_NUMBERS = 2_000_000  # in one call of a vectorized function
_IN_FLIGHT = 2048
_NAME = "the objective's result"


@dataclass
class Tally:
    """Evaluations so far. It outlives an interruption, so that none is paid for twice."""

    count: int = 0
    lost: int = 0  # done in parallel when another failed
    calls: int = 0  # answered for the open request
    means: Array | None = None
    weights: Array | None = None

    @property
    def spent(self) -> int:
        return self.count + self.lost

    def close_request(self) -> None:
        self.calls, self.means, self.weights = 0, None, None


@dataclass(frozen=True)
class Call:
    """The function with its extra arguments, in a form that worker processes can unpickle."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, *leading: Any) -> Any:
        return self.function(*leading, *self.args)

    def tagged(self, tag: str, *leading: Any) -> Any:
        """Dask takes equal calls for one task, which would give all repeats the same noise."""
        return self(*leading)


class Objective:
    def __init__(
        self,
        call: Call,
        vectorized: bool,
        shots: bool,
        executor: Executor | None,
        workers: int,
        tally: Tally,
        budget: int,
    ) -> None:
        self._call, self._vectorized, self._shots = call, vectorized, shots
        self._executor, self._workers, self.tally = executor, workers, tally
        self._budget = budget

    def __call__(self, request: Request) -> Array:
        """Each point's mean over its finite values, or inf if it has none."""
        tally = self.tally
        if tally.means is None or tally.weights is None:
            tally.means, tally.weights = np.zeros((2, len(request.points)))
        parts: Iterator[Any] = itertools.islice(self._parts(request), tally.calls, None)
        if tally.lost:  # the budget was shared out before that loss
            parts = self._within(self._budget - tally.spent, request, parts)
        if self._executor is None:
            for part in parts:
                self._take(request, part, self._call(*self._arguments(request, part)))
        else:
            self._in_parallel(self._executor, request, parts)
        means = np.where(tally.weights > 0, tally.means, np.inf)
        tally.close_request()
        return means

    def _parts(self, request: Request) -> Iterator[Any]:
        """For each call, the index of its point, or the indices of its rows if vectorized."""
        counts = np.ones_like(request.repeats) if self._shots else request.repeats
        if not self._vectorized:
            for index, count in enumerate(counts.tolist()):
                yield from itertools.repeat(index, count)
            return
        ends = counts.cumsum()
        size = min(math.ceil(ends[-1] / self._workers), _MAX_NUMBERS // request.points.shape[1])
        for first in range(0, ends[-1], size):
            yield ends.searchsorted(np.arange(first, min(first + size, ends[-1])), "right")

    def _within(self, room: int, request: Request, parts: Iterator[Any]) -> Iterator[Any]:
        for part in parts:
            room -= self._cost(request, part)
            if room < 0:
                return
            yield part

    def _arguments(self, request: Request, part: Any) -> tuple[Any, ...]:
        points = request.points[part].copy()  # the function may change it
        if not self._shots:
            return (points,)
        return points, request.repeats[part] if self._vectorized else int(request.repeats[part])

    def _cost(self, request: Request, part: Any) -> int:
        if self._shots:
            return int(request.repeats[part].sum())
        return len(part) if self._vectorized else 1

    def _take(self, request: Request, part: Any, result: Any) -> None:
        """Add to running means, which stay finite where a sum of huge penalties would not."""
        tally = self.tally
        means, weights = tally.means, tally.weights
        assert means is not None and weights is not None
        if self._vectorized:
            values = as_values(result, len(part), _NAME)
            good, size = np.isfinite(values), len(means)
            rows = part[good]
            weights += np.bincount(rows, minlength=size)
            means += np.bincount(rows, (values[good] - means[rows]) / weights[rows], size)
        elif math.isfinite(value := as_number(result, _NAME)):
            weight = weights[part] = weights[part] + 1
            means[part] += value / weight - means[part] / weight
        tally.count += self._cost(request, part)
        tally.calls += 1

    def _in_parallel(self, executor: Executor, request: Request, parts: Iterator[Any]) -> None:
        """Results are taken in order, so that the answer does not depend on timing."""
        waiting: deque[tuple[Any, Future[Any]]] = deque()
        try:
            while True:
                for part in itertools.islice(parts, _IN_FLIGHT - len(waiting)):
                    arguments = uuid.uuid4().hex, *self._arguments(request, part)
                    waiting.append((part, executor.submit(self._call.tagged, *arguments)))
                if not waiting:
                    return
                part, future = waiting.popleft()
                self._take(request, part, future.result())
        finally:
            started = [part for part, future in reversed(waiting) if not future.cancel()]
            self.tally.lost += sum(self._cost(request, part) for part in started)
