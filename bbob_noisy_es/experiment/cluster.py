"""Running trials on a Dask cluster. Results come back over the network, not through files."""

import itertools
import logging
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import Any

from ..support.checks import InputError
from ..support.child import Child
from ..support.files import is_disk_full
from .trial.attempt import Outcome, attempt
from .trial.trial import FAULT, Trial
from .versions import versions, versions_of

_MUST_MATCH = ("bbob-noisy-es", "coco-experiment")
_CONNECT_SECONDS = 10
_mine = threading.local()


def must_match(libraries: dict[str, str]) -> dict[str, str]:
    """The versions that a worker must have, with those of a study's further libraries."""
    return {name: versions()[name] for name in _MUST_MATCH} | libraries


def _mismatch(expected: dict[str, str]) -> str:
    """On a worker: how it differs."""
    found = versions_of(expected) | versions()
    return "; ".join(
        f"{name} is {found.get(name, 'missing')} there and {version} here"
        for name, version in expected.items()
        if found.get(name) != version
    )


def _on_worker(trial: Trial, expected: dict[str, str]) -> Outcome:
    """Each thread of a worker has its own process, so threads cannot mix their noise."""
    if problem := _mismatch(expected):  # it may have joined after the first check
        return {FAULT: f"worker refused: {problem}"}
    if not hasattr(_mine, "child"):
        _mine.child = Child()
    return attempt(_mine.child, trial)


def connect(address: str, expected: dict[str, str]) -> Any:
    """A client of a cluster whose present workers all have the expected versions."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about versions of libraries that trials do not use
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        try:
            reported = client.run(_mismatch, expected)
        except ImportError as error:
            raise InputError(f"a worker lacks bbob-noisy-es: {error}") from None
        for worker, problem in reported.items():
            if problem:
                raise InputError(f"worker {worker} refused: {problem}")
    except BaseException:
        client.close()
        raise
    return client


def run_on_cluster(
    trials: Iterable[Trial], client: Any, expected: dict[str, str], say: Callable[[str], None]
) -> Generator[tuple[Trial, Outcome], None, None]:
    """Each trial with its outcome, as they end. Dask reruns those of a worker that dies."""
    from distributed import as_completed

    if not client.nthreads():
        say("Waiting for the cluster's first worker.")
    waiting = iter(trials)
    running: dict[str, Trial] = {}
    futures = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for trial in itertools.islice(waiting, count):
            future = client.submit(_on_worker, trial, expected, pure=False)
            running[future.key] = trial
            futures.add(future)

    submit(5000)  # enough for a large cluster, and little for the scheduler
    for future in futures:
        try:
            outcome = future.result()
        except Exception as error:
            if client.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost") from None
            if is_disk_full(error):
                raise
            outcome = {FAULT: f"{type(error).__name__}: {error}"}
        future.release()
        yield running.pop(future.key), outcome
        submit(1)
