"""The kinds of `workers`, as executors, and what a worker process does to random generators."""

import io
import pickle
import random
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.pool import ThreadPool
from types import FunctionType
from typing import Any

import numpy as np

from ..support.checks import whole
from ..support.child import available_cores

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_ASSUMED_WORKERS = 16


@dataclass
class Workers:
    executor: Executor | None
    count: int
    copies: bool = False  # whether each call gets a copy of the function and its arguments

    @classmethod
    def read(cls, workers: Any) -> "Workers":
        if hasattr(workers, "get_executor"):  # a Dask client
            count = sum(workers.nthreads().values()) or _ASSUMED_WORKERS
            return cls(workers.get_executor(), count, True)
        if hasattr(owner := getattr(workers, "__self__", None), "map"):  # SciPy's `pool.map`
            return cls.read(owner)
        if hasattr(workers, "apply_async"):
            count = getattr(workers, "_processes", _ASSUMED_WORKERS)
            return cls(_PoolExecutor(workers), count, not isinstance(workers, ThreadPool))
        if hasattr(workers, "submit"):
            count = getattr(workers, "_max_workers", _ASSUMED_WORKERS)
            return cls(workers, count, not isinstance(workers, ThreadPoolExecutor))
        count = available_cores() if workers == -1 else whole("workers", workers, 1, 4096)
        return cls(None, count)

    @contextmanager
    def started(self) -> Iterator[Executor | None]:
        if self.executor or self.count == 1:
            yield self.executor
            return
        threads = ThreadPoolExecutor(self.count)
        try:
            yield threads
        finally:
            threads.shutdown(wait=False)


class _PoolExecutor(Executor):
    """A `multiprocessing.Pool`. It cannot take a task back, so each one counts as running."""

    def __init__(self, pool: Any) -> None:
        self._pool = pool

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        self._pool.apply_async(fn, args, kwargs, future.set_result, future.set_exception)
        return future


def renewed(argument: Any) -> Any:
    """For a random generator, a new one that is seeded from it. Anything else is returned."""
    if isinstance(argument, np.random.Generator):
        return np.random.Generator(type(argument.bit_generator)(argument.integers(2**63)))
    if isinstance(argument, np.random.RandomState):
        return np.random.RandomState(argument.randint(2**31, size=4))
    if type(argument) is random.Random:
        return random.Random(argument.getrandbits(64))
    return argument


def warn_of_copies(function: Any, args: tuple[Any, ...]) -> None:
    """A copied generator gives every call the same noise, which would look like none."""
    others = [arg for arg in args if not isinstance(arg, _GENERATORS)]
    if _holds_generator((function, others)):
        what = (
            "the objective or its args hold a random generator, so each call gets the same noise "
        )
        what += "and fun_error is wrong. Create it inside the function, or use paired=True"
    elif len(others) < len(args):
        what = "a random generator in args would give each call the same noise. "
        what += "Each call gets a new one instead, seeded from yours"
    else:
        return
    warnings.warn(f"workers get copies: {what}", stacklevel=4)


def _holds_generator(thing: Any) -> bool:
    found: list[Any] = []

    class Finder(pickle.Pickler):
        def persistent_id(self, obj: Any) -> Any:
            cells = (obj.__closure__ or ()) if isinstance(obj, FunctionType) else ()  # Dask's too
            held = (obj, *(cell.cell_contents for cell in cells))
            found.extend(each for each in held if isinstance(each, _GENERATORS))
            return 0 if isinstance(obj, (np.ndarray, FunctionType, *_GENERATORS)) else None

    with suppress(Exception):  # the executor will say what it cannot copy
        Finder(io.BytesIO()).dump(thing)
    return bool(found)
