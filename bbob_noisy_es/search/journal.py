"""Keeping a checkpoint up to date: each change is appended, and now and then all is saved anew."""

import json
import os
import time
import weakref
from pathlib import Path
from typing import Any

from . import stored
from .candidates import Pending

_WORK_PER_SAVE = 200  # saving holds up the records, so it should be rare


class Journal:
    def __init__(self, path: Path, state: Pending) -> None:
        self.path, self._state = path.absolute(), state
        self._close = weakref.finalize(self, int)
        self.save()

    def save(self) -> None:
        began = time.monotonic()
        self._close()  # Windows cannot replace an open file
        stored.write(self.path, self._state)
        self._file = self.path.open("ab")
        self._close = weakref.finalize(self, self._file.close)
        self._due = began + _WORK_PER_SAVE * (time.monotonic() - began)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def append(self, *record: Any) -> None:
        """Call it before the change is made. It waits for no disk: a kill spares the cache."""
        if not self._close.alive:  # a write has failed, and may have left half a record
            self.save()
        try:
            line = json.dumps(record).encode() + b"\n"
            while line:
                line = line[os.write(self._file.fileno(), line) :]
        except OSError:
            self._close()
            raise
