"""A limit on the threads of linear algebra."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)
_LIMITING = threading.RLock()  # a limit restores what it found, so two must not overlap


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices, BLAS threads take twenty times as long when the cores are busy."""
    with _LIMITING, _libraries().limit(limits=1, user_api="blas"):
        yield
