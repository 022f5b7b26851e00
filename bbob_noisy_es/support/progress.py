"""Showing progress: a bar with the time left on a terminal, sparse plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

_QUIET_SECONDS = 5.0
_HEARTBEAT_SECONDS = 600.0


def say(text: str) -> None:
    """Messages go to standard error, which leaves standard output to the results."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the count done so far."""
    if not sys.stderr.isatty():
        yield _Lines(what, total)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns: list[Any] = [*Progress.get_default_columns(), "left"]
    columns += [MofNCompleteColumn(), TimeElapsedColumn()]
    console = Console(stderr=True)
    # Trials differ greatly in length, so the estimate looks far back.
    with Progress(
        *columns, console=console, speed_estimate_period=1e6, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=total)
        yield lambda done: bar.update(task, completed=done)


class _Lines:
    """A line per tenth of the work, and one every ten minutes in between."""

    def __init__(self, what: str, total: int) -> None:
        self._what, self._total, self._tenths = what, total, 0
        self._began = self._spoke = time.monotonic()

    def __call__(self, done: int) -> None:
        now, tenths = time.monotonic(), 10 * done // max(1, self._total)
        pause = _QUIET_SECONDS if tenths > self._tenths else _HEARTBEAT_SECONDS
        if done and now - self._spoke >= pause:
            left = timedelta(seconds=round((now - self._began) * max(0, self._total / done - 1)))
            say(f"{self._what}: {done}/{self._total}, about {left} left")
            self._spoke, self._tenths = now, tenths
