"""Messages and progress, on standard error, which leaves standard output to the results."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 60  # in a log file


def say(text: str) -> None:
    tqdm.write(text, file=sys.stderr)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the count done so far."""
    pause = 0 if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES
    timing = {"mininterval": pause or 0.1, "delay": pause, "miniters": 1}
    # Trials differ greatly in length, so the estimate of the time left is not smoothed.
    with tqdm(desc=what, total=total, smoothing=0, **timing) as bar:
        yield lambda done: bar.update(done - bar.n)
