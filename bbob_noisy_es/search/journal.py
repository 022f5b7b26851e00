"""Keeping a checkpoint up to date: each change is appended, and now and then all is saved anew."""

import os
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..support.checks import InputError
from . import checkpoint
from .evaluations import Evaluations

_WORK_PER_SAVE = 50  # more would take a resumption longer to replay
_OPEN: weakref.WeakValueDictionary[Path, "Journal"] = weakref.WeakValueDictionary()


class Journal:
    """It holds the file's lock. One that `yields` is closed by a later search of its process.

    That lets a notebook's cell run twice, while the first search can no longer spend the budget.
    """

    _is_whole = False  # whether the file has every change so far
    _due, _stage = 0.0, (object(), False)  # of the next save; at the last one

    def __init__(self, path: Path, yields: bool) -> None:
        self.path, self.yields = path.resolve(), yields
        if (earlier := _OPEN.get(self.path)) and earlier.yields:
            earlier.close()
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(f"{self.path}.lock", thread_local=False)
        with suppress(OSError, NotImplementedError):  # a file system without locks must do
            try:
                lock.acquire(timeout=0)
            except Timeout:
                raise InputError(f"checkpoint {path} is in use by another search") from None
        self.close: Any = weakref.finalize(self, _unlock, lock)
        _OPEN[self.path] = self

    def update(self, evaluations: Evaluations, force: bool = False) -> None:
        """Save anew if that is due. An end may have come by the clock, which no line repeats."""
        if not self.close.alive:
            raise InputError(f"checkpoint {self.path} has been taken over by another search")
        stage = evaluations.stages.runs.ended, not evaluations.out and evaluations.concluded
        due = stage != self._stage or (evaluations.open is None and time.monotonic() >= self._due)
        # After an interruption the file's own snapshot is the only sound one.
        if force or not self._is_whole or (due and not evaluations.interrupted):
            began, self._is_whole = time.monotonic(), False
            checkpoint.write(self.path, evaluations)
            self._due = began + _WORK_PER_SAVE * (time.monotonic() - began)
            self._is_whole, self._stage = True, stage

    def append(self, change: list[Any], **more: Any) -> None:
        """It waits for no disk, since a kill spares the system's cache."""
        self._is_whole = False
        with self.path.open("ab") as file:
            file.write(checkpoint.encoded({"change": change} | more))
        self._is_whole = True


def _unlock(lock: Any) -> None:
    with suppress(OSError):
        os.unlink(lock.lock_file)
    lock.release()
