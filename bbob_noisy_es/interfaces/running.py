"""The calls that are under way on workers."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from time import monotonic
from typing import Any

from .objective import Call, Objective

_SECONDS_PER_WAIT = 1.0  # on Windows, Ctrl-C cannot break a wait


class Running:
    """A value is told by the thread that receives it, so that a kill finds it in the checkpoint."""

    def __init__(self, objective: Objective, tell: Callable[[Call, Any], None]) -> None:
        self.errors: list[tuple[BaseException, Any]] = []  # each with its call's point
        self._objective, self._tell = objective, tell
        self._calls: dict[Future[Any], Call] = {}
        self._changed = threading.Condition()

    def submit(self, call: Call) -> None:
        future = self._objective.submit(call)
        with self._changed:
            self._calls[future] = call
        future.add_done_callback(self._take)

    def _take(self, future: Future[Any]) -> None:
        with self._changed:
            if call := self._calls.pop(future, None):
                try:
                    result = self._objective.seeds.unpack(future.result())
                    self._tell(call, self._objective.checked(result, call))
                except BaseException as error:
                    self.errors.append((error, call.leading[0]))
                self._changed.notify()

    def wait(self, most: int, patience: Callable[[], float]) -> bool:
        """Until at most so many are out. False if none came within the seconds of `patience`."""
        with self._changed:
            end = None
            while len(self._calls) > (0 if self._objective.seeds.probing else most):
                end = end or monotonic() + patience()
                if (seconds := min(end - monotonic(), _SECONDS_PER_WAIT)) <= 0:
                    return False
                if self.errors and self._take_back():
                    continue
                if self._changed.wait(seconds):
                    end = None
        return True

    def _take_back(self) -> bool:
        """Cancel the calls that have not begun. True if there were any."""
        before = len(self._calls)
        for future in [*reversed(self._calls)] if self._objective.workers.cancels else ():
            call = self._calls.pop(future)
            if not future.cancel():
                self._calls[future] = call
        return len(self._calls) < before

    def leave(self) -> list[Call]:
        """Returns the calls that go on without us."""
        with self._changed:
            self._take_back()
            for future in [future for future in self._calls if future.done()]:
                self._take(future)
            abandoned, self._calls = [*self._calls.values()], {}
        return abandoned
