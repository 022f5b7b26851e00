"""Ending a worker whose trial takes too long, and telling afterwards that this was the cause."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MARK = Path("timed-out")  # in the worker's scratch space


@contextmanager
def limited(seconds: float | None) -> Iterator[None]:
    if seconds is None:
        yield
        return
    mark = _MARK.absolute()
    try:
        with mark.open("wb") as file:
            # Its thread needs no interpreter lock, so it also ends a hang in C.
            faulthandler.dump_traceback_later(seconds, file=file, exit=True)
            try:
                yield
            finally:
                faulthandler.cancel_dump_traceback_later()
    finally:
        mark.unlink()


def overrun(seconds: float | None) -> str | None:
    """In the worker after one that died: the cause, if it was the limit."""
    passed = _MARK.exists() and _MARK.stat().st_size > 0
    _MARK.unlink(missing_ok=True)
    return f"the trial passed the time limit of {seconds:g} s" if passed and seconds else None
