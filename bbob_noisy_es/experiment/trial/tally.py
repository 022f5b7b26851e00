"""What is known of a running trial. It is kept in files, which outlive the player's process."""

import mmap
from pathlib import Path

import numpy as np

from ...core import Array

JUDGED_BY = ("start", "best observed", "recommended", "returned")  # each outranks those before it
STOPS = (None, "budget", "target", "returned", "failed")
_EVALUATIONS, RESTARTS, TOTAL_SECONDS, EVALUATING_SECONDS, _JUDGED_BY, _STOP = range(6)
_COUNTERS = 6


class Tally:
    """Counters, the standing answer, and notes of earlier answers. `start` begins a new one."""

    def __init__(self, folder: Path, start: Array | None = None) -> None:
        self._notes = folder / "notes"
        if start is not None:
            self._notes.touch()
            (folder / "state").write_bytes(np.append(np.zeros(_COUNTERS), start).tobytes())
        with (folder / "state").open("r+b") as file:
            self._map = mmap.mmap(file.fileno(), 0)
        self.counters = memoryview(self._map).cast("d")
        self.answer: Array = np.array(self.counters[_COUNTERS:])
        self.evaluations = int(self.counters[_EVALUATIONS])
        self.stop = STOPS[int(self.counters[_STOP])]

    def count(self, evaluations: int) -> None:
        self.counters[_EVALUATIONS] = self.evaluations = self.evaluations + evaluations

    @property
    def judged_by(self) -> str:
        return JUDGED_BY[int(self.counters[_JUDGED_BY])]

    def end(self, stop: str) -> None:
        """Only the first reason counts."""
        self.stop = self.stop or stop
        self.counters[_STOP] = STOPS.index(self.stop)

    def offer(self, x: Array, source: str) -> None:
        """Make `x` the answer, unless the present one has a better source."""
        rank = JUDGED_BY.index(source)
        if rank >= self.counters[_JUDGED_BY]:
            self.answer = x
            self._map[8 * _COUNTERS :] = x.tobytes()
            self.counters[_JUDGED_BY] = rank

    def note(self, evaluations: int | None = None) -> None:
        """Keep the answer, as that after so many evaluations or else after those so far."""
        with self._notes.open("ab") as file:
            file.write(np.append(evaluations or self.evaluations, self.answer).tobytes())

    def notes(self) -> list[tuple[int, Array]]:
        """The evaluations and the answer at each `note`."""
        data, width = self._notes.read_bytes(), 1 + len(self.answer)
        rows = np.frombuffer(data, count=len(data) // (8 * width) * width).reshape(-1, width)
        return [(int(row[0]), row[1:]) for row in rows]

    def close(self) -> None:
        self.counters.release()
        self._map.close()
