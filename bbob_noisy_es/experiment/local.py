"""Running trials on this machine's cores."""

import itertools
import queue
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from ..support.child import Child
from .trial.attempt import Outcome, attempt
from .trial.trial import Trial


def run_locally(trials: Iterable[Trial], jobs: int) -> Generator[tuple[Trial, Outcome], None, None]:
    """Each trial with its outcome, as they end. Closing the generator ends the workers."""
    children = [Child() for _ in range(jobs)]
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
                    return
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        finally:
            for child in children:
                child.close()
