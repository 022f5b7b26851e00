"""When `minimize` reads and writes its checkpoint."""

import time
from typing import Any

from ..search import stored
from ..search.candidates import Desk

_WORK_PER_SAVE = 20  # so saving takes at most 5% of the time


class Checkpoint:
    def __init__(self, path: Any) -> None:
        self._path, self._due = stored.read_path(path), 0.0

    def resume(self, fresh: Desk) -> Desk:
        """The saved search, or else `fresh`, saved at once so that a bad path fails early."""
        if not self._path.exists():
            self.save(fresh)
            return fresh
        given = stored.functions(fresh.course.search.setup.keywords)
        saved = stored.read(self._path, given, fresh)
        stored.check_same(self._path, saved, fresh)
        saved.course.restart_clock()
        saved.course.go_on(fresh.course.task)
        return saved

    def save_if_due(self, desk: Desk) -> None:
        if time.monotonic() >= self._due:
            self.save(desk)

    def save(self, desk: Desk) -> None:
        began = time.monotonic()
        stored.write(self._path, desk)
        self._due = began + _WORK_PER_SAVE * (time.monotonic() - began)
