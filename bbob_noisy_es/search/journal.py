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
_SECONDS_PER_SYNC = 1.0  # the system keeps a record through a kill, but not through a power cut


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
        self._synced = time.monotonic()
        self._due = self._synced + _WORK_PER_SAVE * (self._synced - began)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def append(self, *record: Any) -> None:
        """Call it before the change is made."""
        if not self._close.alive:  # a write has failed, and may have left half a record
            self.save()
        try:
            line = json.dumps(record).encode() + b"\n"
            while line:
                line = line[os.write(self._file.fileno(), line) :]
            if (now := time.monotonic()) > self._synced + _SECONDS_PER_SYNC:
                self._synced = now
                os.fsync(self._file.fileno())
        except OSError:
            self._close()
            raise
