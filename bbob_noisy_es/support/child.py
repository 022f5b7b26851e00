"""A worker process of loky's that runs functions on request.

cocoex's noise and cocopp's settings are global to a process, and cocoex can end one from C.
So each gets a process to itself, with one BLAS thread and a scratch folder as its current one.
A pool of several would fail all its calls when one worker dies, so each worker is its own pool.
"""

import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.util import Finalize
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .files import is_disk_full

if TYPE_CHECKING:
    from .worker import Worker

T = TypeVar("T")
MAX_JOBS = 1024


def available_cores() -> int:
    import loky  # commands that start no worker need not load it

    return loky.cpu_count()


class ChildError(RuntimeError):
    """The function raised, or the process died. The message gives the cause."""


class ChildDied(ChildError):
    """The process ended in the middle of a call. A negative `status` is a signal."""

    def __init__(self, status: int, last_words: str) -> None:
        super().__init__(f"the worker died ({ending(status)}). {last_words}".strip())
        self.status = status
        self.from_outside = -status in (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM


def ending(status: int) -> str:
    if status < 0:
        return f"signal {-status}, {signal.strsignal(-status)}"
    return f"exit status {status}"


class Child:
    """Starts on first use, and again after a failure, in the same scratch folder.

    One thread calls it at a time. Its process ends when Python does, if it is not closed before.
    """

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._closed = False
        self._lock = threading.Lock()

    def call(self, function: Callable[..., T], *args: Any) -> T:
        from .worker import Worker  # commands that start none need not load loky

        with self._lock:
            if self._closed:
                raise ChildError("the worker was stopped")
            if not (worker := self._worker):
                worker = self._worker = Worker()
                self._end = Finalize(self, worker.close, exitpriority=0)  # a fork leaves it alone
            future = worker.submit(_answer, function, args)
        answer = worker.wait(future)
        worker.check_room()
        if answer and answer[0]:
            return answer[1]
        with self._lock:
            status = worker.stop()
            raise answer[1] if answer else ChildDied(status, worker.last_words())

    def close(self) -> None:
        """End the process for good, even in the middle of a call from another thread."""
        with self._lock:
            self._closed = True
            if self._worker:
                self._end()


def _answer(function: Callable[..., Any], args: tuple[Any, ...]) -> tuple[bool, Any]:
    """An exception comes back as text, since its class may exist only in the worker."""
    try:
        return True, function(*args)
    except BaseException as error:
        if is_disk_full(error):  # no fault of this one call
            return False, OSError(error.errno, error.strerror, error.filename)
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        return False, ChildError(f"{type(error).__name__}: {error} ({where})")
