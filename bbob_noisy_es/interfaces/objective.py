"""A user's function, and its calls: for one point or many, with shots or seeds."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..core import Array
from ..core.measurements import as_measurement, as_rows
from ..core.request import as_values
from ..search.candidates import Candidate, Rows
from . import generators
from .workers import Workers

_NAME = "the objective's result"


@dataclass(slots=True)
class Call:
    leading: tuple[Any, ...]  # the arguments before `args`
    seed: Any
    evaluations: int
    target: Any  # a candidate, or the numbers of rows


@dataclass
class Objective:
    function: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool
    shots: bool
    workers: Workers
    named: Callable[[Array], Any] | None
    measured: int  # the number of noisy constraints
    seeds: generators.Seeds = field(init=False)

    def __post_init__(self) -> None:
        copied = (self.function, self.args) if self.workers.copies else (None, ())
        self.seeds = generators.Seeds(*copied)

    def calls_for(self, rows: Rows) -> Iterator[Call]:
        if self.vectorized:
            size = math.ceil(len(rows.x) / self.workers.count)
            for first in range(0, len(rows.x), size):
                part = slice(first, first + size)
                x, repeats = (
                    self.named(rows.x[part]) if self.named else rows.x[part],
                    rows.repeats[part],
                )
                seeds = None if rows.seed is None else rows.seed[part]
                leading = (x, repeats.copy()) if self.shots else (x,)
                evaluations = int(repeats.sum()) if self.shots else len(repeats)
                yield Call(leading, seeds, evaluations, rows.number[part])
            return
        columns = rows.number.tolist(), rows.repeats.tolist(), self.arguments(rows)
        for number, repeats, (seed, leading) in zip(*columns, strict=False):
            yield Call(leading, seed, repeats, (number,))

    def arguments(self, rows: Rows) -> Iterator[tuple[int | None, tuple[Any, ...]]]:
        """For a function of one point: each call's seed, and its leading arguments."""
        points = map(self.named, rows.x) if self.named else rows.x
        leading = zip(points, rows.repeats.tolist(), strict=False) if self.shots else zip(points)
        # A list comes first, since an array is slow to say that it has ended.
        seeds = [None] * len(rows.x) if rows.seed is None else rows.seed.tolist()
        return zip(seeds, leading, strict=False)

    def call_for(self, each: Candidate) -> Call:
        x, count, seed = each.x, each.repeats, each.seed
        if self.vectorized:
            seeds = None if seed is None else np.array([seed])
            x = {name: np.array([v]) for name, v in x.items()} if self.named else x[None]
            return Call((x, np.array([count]))[: 1 + self.shots], seeds, count, each)
        return Call((x, count) if self.shots else (x,), seed, count, each)

    def make(self, call: Call) -> Any:
        return self.checked(_called(self.function, call.leading + self.args, call.seed), call)

    def submit(self, call: Call) -> Future[Any]:
        assert self.workers.executor is not None
        fresh = self.seeds.draw() if self.seeds.own else None
        # Dask looks for scattered data only among a task's own arguments.
        return self.workers.executor.submit(
            _make, self.function, call.leading, call.seed, fresh, *self.args
        )

    def checked(self, result: Any, call: Call) -> Any:
        """A value per row."""
        if self.vectorized:
            rows = 1 if isinstance(call.target, Candidate) else len(call.target)
            if self.measured:
                return as_rows(result, rows, self.measured, _NAME)
            return as_values(result, rows, _NAME).copy()  # in case the function reuses its array
        return [self.value_of(result)]

    def value_of(self, result: Any) -> Any:
        value = as_measurement(result, self.measured, _NAME)
        return (value[0], value[1:]) if self.measured else value


def _make(function: Any, leading: tuple[Any, ...], seed: Any, fresh: Any, *args: Any) -> Any:
    call = partial(_called, function, leading + args, seed)
    return call() if fresh is None else generators.call_seeded(call, function, args, fresh)


def _called(function: Any, arguments: tuple[Any, ...], seed: Any) -> Any:
    return function(*arguments) if seed is None else function(*arguments, seed=seed)
