"""The kinds of `workers`, as executors."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from multiprocessing.pool import ThreadPool
from typing import Any

from ..support.checks import whole
from ..support.child import available_cores

_ASSUMED_WORKERS = 16
_QUEUED_PER_WORKER = 16


@dataclass
class Workers:
    executor: Executor | None
    count: int
    copies: bool = False  # whether each call gets a copy of the function and its arguments
    cancels: bool = False  # whether a cancelled call is sure not to have begun
    client: Any = None  # Dask's

    @classmethod
    def read(cls, workers: Any) -> "Workers":
        if hasattr(workers, "get_executor"):
            # Dask would take equal calls for one task, and reuse its noise.
            return cls(workers.get_executor(pure=False), _threads(workers), True, client=workers)
        if hasattr(owner := getattr(workers, "__self__", None), "map"):  # SciPy's `pool.map`
            return cls.read(owner)
        client: Any = getattr(workers, "_client", None)
        if hasattr(client, "get_executor"):  # Dask's executor
            return replace(
                cls.read(client), executor=client.get_executor(**workers._kwargs | {"pure": False})
            )
        if hasattr(workers, "apply_async"):
            count, copies = (
                getattr(workers, "_processes", _ASSUMED_WORKERS),
                not isinstance(workers, ThreadPool),
            )
            return cls(_PoolExecutor(workers, copies), count, copies)
        if hasattr(workers, "submit"):
            count = getattr(workers, "_max_workers", _ASSUMED_WORKERS)
            return cls(workers, count, not isinstance(workers, ThreadPoolExecutor), cancels=True)
        count = available_cores() if workers == -1 else whole("workers", workers, 1, 4096)
        return cls(None, count)

    @property
    def capacity(self) -> int:
        """The calls to have under way. Those that cannot be taken back should not queue up."""
        if self.client:  # a cluster can grow
            return 2 * _threads(self.client)
        return self.count * (_QUEUED_PER_WORKER if self.cancels else 1)

    @contextmanager
    def started(self) -> Iterator["Workers"]:
        if self.executor or self.count == 1:
            yield self
            return
        with ThreadPool(self.count) as threads:  # unlike an executor's, a hung one lets Python exit
            yield replace(self, executor=_PoolExecutor(threads, False))


def _threads(client: Any) -> int:
    return sum(client.nthreads().values()) or _ASSUMED_WORKERS


class _PoolExecutor(Executor):
    """A `multiprocessing.Pool`."""

    def __init__(self, pool: Any, copies: bool) -> None:
        self._pool, self._copies = pool, copies

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def settle(outcome: tuple[Any, BaseException | None]) -> None:
            value, error = outcome
            future.set_result(value) if error is None else future.set_exception(error)

        if self._copies:
            self._pool.apply_async(_guarded, (fn, args, True), {}, settle, future.set_exception)
        else:  # at once, without waiting for the pool's own thread
            self._pool.apply_async(lambda: settle(_guarded(fn, args, False)))
        return future


def _guarded(function: Any, args: tuple[Any, ...], copies: bool) -> tuple[Any, Any]:
    """A pool never answers after `SystemExit`, or an exception that cannot be unpickled."""
    try:
        return function(*args), None
    except BaseException as error:
        if not copies:
            return None, error
        text = f"In the worker:\n{traceback.format_exc()}"
        try:
            copy = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = RuntimeError(f"the objective raised {error!r}, which cannot be unpickled")
        copy.add_note(text)
        return None, copy
