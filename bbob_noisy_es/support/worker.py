"""What loky leaves to us: a worker that ends with its parent, ignores Ctrl-C, and starts in Dask.

The only module that imports loky. Unlike multiprocessing and pebble, loky does not run the
user's main script again in each worker, and it notices a worker that exits with status 0.
"""

import multiprocessing
import multiprocessing.resource_tracker
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend import resource_tracker
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess
from loky.process_executor import ShutdownExecutorError

from .files import is_disk_full

_ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # a set's order decides which of cocopp's figures a worker draws
    "MPLBACKEND": "agg",
    "PYTHONFAULTHANDLER": "",  # loky's stack dump would bury the cause of a death
    "PYTHONUTF8": "1",
    "PYTHONSAFEPATH": "1",  # a user's random.py must not stand in for Python's
}
_OUTPUT = "output"
_starting = threading.Lock()


class _Process(LokyProcess):
    def start(self) -> None:
        with _starting, ExitStack() as stack:
            # A daemon, such as a Dask worker, may start none, lest they outlive it. Ours do not.
            parent = multiprocessing.current_process()
            stack.callback(setattr, parent, "daemon", parent.daemon)
            parent.daemon = self.daemon = False
            if sys.platform != "win32":  # a Ctrl-C waits until `_prepare` has turned it off
                multiprocessing.resource_tracker.ensure_running()  # starting it clears the mask
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()


class _Context(LokyContext):
    """It remembers its latest process, whose exit status loky gives only within a sentence."""

    def Process(self, **keywords: Any) -> _Process:
        self.latest = _Process(**keywords)
        return self.latest


class Worker:
    """A scratch folder, and a process in it that starts whenever there is a call for it."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="bbob-noisy-es-")
        resource_tracker.register(self._scratch, "folder")  # removes it if we are killed
        self._context = _Context()
        self._pool: ProcessPoolExecutor | None = None
        self._lifeline = self._context.Pipe(duplex=False)  # the system closes our end when we die

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        if self._pool:
            with suppress(BrokenProcessPool):  # it died while it was idle
                return self._pool.submit(function, *args)
        self.stop()
        paths = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]
        self._pool = ProcessPoolExecutor(
            1,
            context=self._context,
            initializer=_prepare,
            initargs=(self._scratch, paths, self._lifeline[0]),
            env=_ENVIRONMENT,
        )
        return self._pool.submit(function, *args)

    def wait(self, future: Future[Any]) -> Any:
        """The call's result, or None if the process ended first."""
        # loky waits for a pipe to close, which a program started by the worker can hold open.
        while wait([future], timeout=1).not_done:
            if (process := self._context.latest).exitcode is not None:
                _end_group(process)
        with suppress(BrokenProcessPool, ShutdownExecutorError):
            return future.result()
        return None

    def stop(self) -> int:
        """End the process and whatever it started. Returns its exit status."""
        if self._pool is None:
            return 0
        pool, self._pool = self._pool, None
        _end_group(self._context.latest)
        pool.shutdown(kill_workers=True)
        return self._context.latest.exitcode or 0

    def check_room(self) -> None:
        """Raise OSError if the scratch folder's disk is full. cocoex would just cut its logs."""
        try:
            with tempfile.TemporaryFile(dir=self._scratch) as probe:
                probe.write(bytes(4096))
        except OSError as error:
            if is_disk_full(error):
                raise OSError(error.errno, error.strerror, os.path.dirname(self._scratch)) from None

    def last_words(self) -> str:
        with suppress(OSError):
            return " ".join(Path(self._scratch, _OUTPUT).read_text(errors="replace").split())[-300:]
        return ""

    def close(self) -> None:
        self.stop()
        for end in self._lifeline:
            end.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        resource_tracker.unregister(self._scratch, "folder")


def _end_group(process: _Process) -> None:
    if sys.platform != "win32" and process.pid:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


def _prepare(scratch: str, paths: list[str], lifeline: Any) -> None:
    """The first thing that a worker runs."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    if sys.platform != "win32":
        import fcntl

        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        # On Linux the closing pipe then ends the whole group, even one that is stuck in C.
        with suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    del os.environ["PYTHONSAFEPATH"]
    sys.path[:] = paths
    os.chdir(scratch)
    with open(_OUTPUT, "wb") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)


def _end_with_parent(lifeline: Any) -> None:
    with suppress(OSError):
        lifeline.poll(None)
    os._exit(1)
