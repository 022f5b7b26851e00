"""Running trials on this machine's cores.

A worker takes seconds to start, so those of one study wait a while for the next.
"""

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
_waiting: dict[object, list[Child]] = {}  # by what they inherited from this process


def _close(children: list[Child]) -> None:
    while children:
        children.pop().close()


def run_locally(trials: Iterable[Trial], jobs: int) -> Generator[tuple[Trial, Outcome], None, None]:
    """Each trial with its outcome, as they end. Closing the generator early ends the workers."""
    inherited = os.getpid(), os.getcwd(), *sys.path, *os.environ.items()
    kept = _waiting.pop(inherited, [])
    children = [kept.pop() if kept else Child() for _ in range(jobs)]
    for unused in (kept, *_waiting.values()):
        _close(unused)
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
            _close(children)
            raise
    _waiting[inherited] = children
    timer = threading.Timer(_IDLE_SECONDS, _close, [children])
    timer.daemon = True
    timer.start()
