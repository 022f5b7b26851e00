"""Showing what a user's code printed in the workers."""

import json
from collections import Counter
from pathlib import Path

from ..support.progress import say
from .store import TIMING
from .trial.trial import Trial

_SHOWN = 3  # trials of each entry


class Output:
    def __init__(self, folder: Path) -> None:
        self._folder, self._seen, self._counts = folder, set[tuple[str, str]](), Counter[str]()

    def show(self, trial: Trial, files: dict[str, str]) -> None:
        """Say what the trial printed, unless an earlier one of its entry printed the same."""
        place, text = trial.entry.folder, json.loads(files.get(TIMING, "{}")).get("printed")
        if text and (trial.entry.code or trial.suite.code) and (place, text) not in self._seen:
            self._counts[place] += 1
            if self._counts[place] <= _SHOWN:
                self._seen.add((place, text))
                say(f"Trial {trial} printed:\n{text.rstrip()}")

    def close(self) -> None:
        for place, count in self._counts.items():
            if count > _SHOWN:
                say(f"{count - _SHOWN} more trials printed: see {self._folder / place / TIMING}")
