"""Messages and progress, on standard error, which leaves standard output to the results."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 60  # in a log file


def say(text: str) -> None:
    write = tqdm.write if sys.stderr.isatty() else print  # tqdm would draw a delayed bar
    write(text, file=sys.stderr)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[..., None]]:
    """Gives a function to call with the count done so far, and one that gives a remark."""
    pause = 0 if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES
    timing = {"mininterval": pause or 0.1, "delay": pause, "miniters": 1}
    line = "{l_bar}{bar}{r_bar}\n" if pause else None
    # Trials differ greatly in length, so the estimate of the time left is not smoothed.
    with tqdm(desc=what, total=total, smoothing=0, bar_format=line, **timing) as bar:

        def advance(done: int, remark: Callable[[], str] | None = None) -> None:
            if bar.update(done - bar.n) and remark:  # only when the bar was drawn
                bar.set_postfix_str(remark())

        yield advance
