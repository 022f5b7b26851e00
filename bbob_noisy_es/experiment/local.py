"""Running trials on this machine's cores.

A worker takes seconds to start, so those of one study wait a while for the next.
"""

import atexit
import itertools
import os
import queue
import sys
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from ..support.child import Child
from .trial.attempt import Outcome, attempt
from .trial.trial import Trial

_IDLE_SECONDS = 600
_waiting: dict[Child, object] = {}  # each with what it inherited from this process


def _release(children: Iterable[Child]) -> None:
    """End those that are waiting."""
    for child in list(children):
        if _waiting.pop(child, None):
            child.close()


atexit.register(_release, _waiting)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_waiting.clear)


def run_locally(trials: Iterable[Trial], jobs: int) -> Generator[tuple[Trial, Outcome], None, None]:
    """Each trial with its outcome, as they end. Closing the generator early ends the workers."""
    inherited = os.getcwd(), list(sys.path), dict(os.environ)
    usable = [child for child, old in list(_waiting.items()) if old == inherited]
    children = [child for child in usable[:jobs] if _waiting.pop(child, None)]
    _release(_waiting)
    children += [Child() for _ in range(jobs - len(children))]
    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
    for child in children:
        idle.put(child)

    def work(trial: Trial) -> tuple[Trial, Outcome]:
        child = idle.get()
        try:
            return trial, attempt(child, trial)
        finally:
            idle.put(child)

    waiting = iter(trials)
    running: set[Future[tuple[Trial, Outcome]]] = set()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                # A few extra keep the workers busy while results are written.
                more = itertools.islice(waiting, 4 * jobs - len(running))
                running.update(threads.submit(work, trial) for trial in more)
                if not running:
                    break
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except BaseException:
            for child in children:
                child.close()
            raise
    _waiting.update(dict.fromkeys(children, inherited))
    timer = threading.Timer(_IDLE_SECONDS, _release, [children])
    timer.daemon = True
    timer.start()
