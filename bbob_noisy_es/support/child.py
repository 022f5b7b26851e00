"""A Python process of our own that runs functions on request.

cocoex's noise and cocopp's settings are global to a process, and cocoex can end one from C.
So each gets a process to itself, with one BLAS thread and a scratch folder as its current one.
Unlike multiprocessing's, it can be started from a Dask worker, and it ends with its parent.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
MAX_JOBS = 1024
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS")
_START = "from bbob_noisy_es.support.child import serve; serve()"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ChildError(RuntimeError):
    """The function raised, or the process died. The message gives the cause."""


class ChildDied(ChildError):
    """The process ended in the middle of a call. A negative `status` is a signal."""

    def __init__(self, status: int, last_words: str) -> None:
        super().__init__(f"the worker died ({ending(status)}). {last_words}".strip())
        self.status = status
        self.from_outside = -status in (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM


def ending(status: int) -> str:
    if status < 0:
        return f"signal {-status}, {signal.strsignal(-status)}"
    return f"exit status {status}"


class Child:
    """Starts on first use, and again after a failure. One thread calls it at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self.scratch: Any = None
        self._lock = threading.Lock()

    def call(self, function: Callable[..., T], *args: Any) -> T:
        with self._lock:
            if self._closed:
                raise ChildError("the worker was stopped")
            process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickle.dumps((function, args)), process.stdin)
            process.stdin.flush()
            succeeded, result = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            death = self._death(process)
            self._end()
            raise death from None
        if not succeeded:
            self._end()
            raise ChildError(result)
        return result

    def _start(self) -> subprocess.Popen[bytes]:
        self.scratch = self.scratch or Path(tempfile.mkdtemp(prefix="bbob-noisy-es-"))
        paths = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in _ONE_THREAD}
        environment |= {"VECLIB_MAXIMUM_THREADS": "1", "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
        with (self.scratch / "output").open("wb") as output:
            return subprocess.Popen(
                [sys.executable, "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                cwd=self.scratch,
                env=environment | {"PYTHONPATH": os.pathsep.join(paths)},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )

    def _death(self, process: subprocess.Popen[bytes]) -> ChildDied:
        code = process.wait()
        last = ""
        with suppress(OSError):
            last = " ".join((self.scratch / "output").read_text(errors="replace").split())[-300:]
        return ChildDied(code, last)

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process:
                process.kill()
                process.wait()
                for pipe in (process.stdin, process.stdout):
                    with suppress(OSError):
                        pipe.close()  # type: ignore[union-attr]

    def close(self) -> None:
        """End the process for good, even in the middle of a call from another thread."""
        self._closed = True
        self._end()
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)


def serve() -> None:
    """The child's side."""
    answers, scratch = os.fdopen(os.dup(1), "wb"), os.getcwd()
    os.dup2(2, 1)  # what libraries print must not mix with the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        with suppress(Exception), os.fdopen(os.dup(0), "rb") as requests:
            while True:
                calls.put(pickle.load(requests))
        leave()  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, args = pickle.loads(calls.get())
            answer = True, function(*args)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            answer = False, f"{type(error).__name__}: {error} ({where})"
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            leave()
