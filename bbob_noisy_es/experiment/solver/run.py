"""Running a solver's trial in a worker, and concluding one whose worker died."""

import importlib
import os
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, chdir, closing, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from ...support.child import ending
from ..peers import PEERS
from ..planned import Trial
from ..time_limit import limited, overrun
from .arenas import Arena, arena_for
from .ledger import EVALUATING_SECONDS, TOTAL_SECONDS, Ledger
from .own import solve_with
from .referee import DEAF, MAX_REFUSALS, Referee, Solver

MAX_PRINTED = 2000
_FOLDER = "trial"  # in the worker's scratch space
_SOLVING, _PRINTED = "solving", "printed"


def run_solver(trial: Trial) -> dict[str, str]:
    """The trial's files by name. Whatever the solver raises is part of the result."""
    folder = Path(_FOLDER).absolute()
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "work").mkdir(parents=True)
    arena, solve = arena_for(trial, folder), _solver(trial)
    with closing(Ledger(folder, arena.x0)) as ledger, closing(arena):
        (folder / _SOLVING).touch()
        with limited(trial.time_limit), _contained(folder):
            failure = Referee(arena, ledger, arena.rng).run(solve)
        (folder / _SOLVING).unlink()
        return _files(trial, arena, ledger, failure, folder)


def conclude_dead(trial: Trial, status: int) -> dict[str, str] | None:
    """The files of a trial whose solver took its worker with it; None if it was not the solver."""
    folder = Path(_FOLDER).absolute()
    if not (folder / _SOLVING).exists():
        return None
    (folder / _SOLVING).unlink()
    with closing(Ledger(folder)) as ledger, closing(arena_for(trial, folder)) as arena:
        failure: str | None = f"the solver's process died ({ending(status)})"
        if late := overrun(trial.time_limit):
            failure = late
        elif status == DEAF:
            failure = None if ledger.stop else f"{MAX_REFUSALS} calls in a row were invalid"
        ledger.end("failed")
        return _files(trial, arena, ledger, failure, folder)


def _solver(trial: Trial) -> Solver:
    entry = trial.entry
    if entry.name in PEERS:
        importlib.import_module(PEERS[entry.name].module)  # that is no part of its time
    if entry.is_solver:
        return partial(entry.load(), **entry.keywords)
    return partial(solve_with, entry)


@contextmanager
def _contained(folder: Path) -> Iterator[None]:
    """Catch what is printed, and undo common changes of global state."""
    with ExitStack() as stack:
        printed = stack.enter_context((folder / _PRINTED).open("ab"))
        for number, redirect in ((1, redirect_stdout), (2, redirect_stderr)):
            before = os.dup(number)
            stack.callback(os.close, before)
            stack.callback(os.dup2, before, number)
            os.dup2(printed.fileno(), number)
            stream = os.fdopen(os.dup(number), "w", 1, "utf-8", "backslashreplace")
            stack.enter_context(redirect(stack.enter_context(stream)))
        for context in (chdir(folder / "work"), np.errstate(), warnings.catch_warnings()):
            stack.enter_context(context)
        stack.callback(sys.setrecursionlimit, sys.getrecursionlimit())
        yield


def _files(
    trial: Trial, arena: Arena, ledger: Ledger, failure: str | None, folder: Path
) -> dict[str, str]:
    verdict, logs = arena.verdict(ledger)
    record = {"evaluations": ledger.evaluations, "stop": ledger.stop, "failure": failure} | verdict
    total = ledger.counters[TOTAL_SECONDS]
    own = total - ledger.counters[EVALUATING_SECONDS]
    printed = _end_of(folder / _PRINTED)
    return logs | trial.files(record, total, own, printed)


def _end_of(file: Path) -> str:
    with file.open("rb") as opened:
        opened.seek(max(0, file.stat().st_size - 4 * MAX_PRINTED))
        return opened.read().decode(errors="replace")[-MAX_PRINTED:]
