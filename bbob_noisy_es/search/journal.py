"""Keeping a checkpoint up to date: each change is appended, and now and then all is saved anew."""

import os
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..support.checks import InputError
from . import checkpoint
from .evaluations import Evaluations

_WORK_PER_SAVE = 50  # tuned: more would take a resumption longer to replay
_OPEN: weakref.WeakValueDictionary[Path, "Journal"] = weakref.WeakValueDictionary()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Sole use of a checkpoint. The system frees it when its process dies."""
    if (earlier := _OPEN.get(path.resolve())) and earlier.yields:
        earlier.close()
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(f"{path.resolve()}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"checkpoint {path} is in use by another search") from None
    except (OSError, NotImplementedError):  # a file system without locks must not stop a search
        pass
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


class Journal:
    """It holds the file's lock. One that `yields` is closed by a later search of its process.

    That lets a notebook's cell run twice, while the first search can no longer spend the budget.
    """

    def __init__(self, path: Path, yields: bool) -> None:
        self.path, self.yields = path.resolve(), yields
        self._stack = ExitStack()
        self._stack.enter_context(locked(path))
        self.close = weakref.finalize(self, self._stack.close)
        self._is_whole = False  # whether the file has every change so far
        self._due, self._stage = 0.0, dict[str, Any]()
        _OPEN[self.path] = self

    def update(self, evaluations: Evaluations, force: bool = False) -> None:
        """Save anew if that is due. An end may have come by the clock, which no line repeats."""
        if not self.close.alive:
            raise InputError(f"checkpoint {self.path} has been taken over by another search")
        finished = evaluations.stages.done and not evaluations.out and evaluations.concluded
        stage = {"ended": evaluations.stages.runs.ended, "finished": finished}
        due = evaluations.open is None and time.monotonic() >= self._due
        # After an interruption the file's own snapshot is the only sound one.
        if (
            not self._is_whole
            or force
            or (not evaluations.interrupted and (due or stage != self._stage))
        ):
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
