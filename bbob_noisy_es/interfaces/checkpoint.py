"""The checkpoint file of `minimize`: a line that names the format, then a pickle."""

import pickle
import time
from pathlib import Path
from typing import Any

from ..released import read_checkpoint_1
from ..support.checks import InputError, shown
from ..support.files import replace_file
from .outcome import State

FORMAT = 1
_HEADER = b"bbob-noisy-es checkpoint "
_WORK_PER_SAVE = 20  # so saving takes at most 5% of the time


class Checkpoint:
    """A file that belongs to calls with these settings."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self._path, self._settings, self._due = path, settings, 0.0

    def resume(self, fresh: State) -> State:
        """The saved state, or else `fresh`, saved at once so that a bad path fails early."""
        if self._path.exists():
            return self._load()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self.save(fresh)
        return fresh

    def save_if_due(self, state: State) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State) -> None:
        began = time.monotonic()
        try:
            content = pickle.dumps((self._settings, state), protocol=5)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"checkpoint needs an algorithm that pickles: {error}") from None
        replace_file(self._path, b"%s%d\n%s" % (_HEADER, FORMAT, content))
        self._due = began + _WORK_PER_SAVE * (time.monotonic() - began)

    def _load(self) -> State:
        path = self._path
        if not path.is_file():
            raise InputError(f"checkpoint {path} is not a file")
        with path.open("rb") as file:
            header = file.readline(100)
            if not header.startswith(_HEADER):
                raise InputError(f"checkpoint {path} exists, and is some other kind of file")
            version = header[len(_HEADER) :].strip().decode(errors="replace")
            if version != str(FORMAT):
                raise InputError(f"checkpoint {path} has format {version}; we read {FORMAT}")
            try:
                saved, state = read_checkpoint_1(file)
            except Exception as error:
                raise InputError(f"checkpoint {path} cannot be read: {error!r}") from None
        for name in saved | self._settings:
            if saved.get(name) != self._settings.get(name):
                raise InputError(
                    f"checkpoint {path} was written with {name}={shown(saved.get(name))}, not "
                    f"{shown(self._settings.get(name))}. Use the same arguments, or another file"
                )
        return state
