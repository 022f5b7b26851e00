"""Running a trial in a worker, and concluding one whose worker died."""

import importlib
import os
import random
import shutil
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, chdir, closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ...problems.own import ProblemError
from ...problems.scoring import Scoring
from ...problems.suite import Problem
from ...support import kernels
from ...support.child import ending
from ...support.files import is_disk_full
from ..code.code import Code, check_listed
from ..peers import PEERS
from ..store import SOURCE, TIMING
from . import solver, strategy
from .referee import Referee
from .tally import EVALUATING_SECONDS, RESTARTS, TOTAL_SECONDS, Tally
from .time_limit import limited, overrun
from .trial import FAULT, NOTE, Trial

_MAX_FAILURE = 300
MAX_PRINTED = 8000
_FOLDER = "trial"  # in the worker's scratch space
_SOLVING, _PRINTED = "solving", "printed"


def run_trial(trial: Trial, foreground: bool = False) -> dict[str, str]:
    """The trial's files by name. The current folder is its scratch space.

    In the `foreground` it prints as it likes, has no time limit, and its exceptions pass through.
    """
    folder = Path(_FOLDER).absolute()
    shutil.rmtree(folder, ignore_errors=True)  # that of a trial which died
    (folder / "work").mkdir(parents=True)
    (folder / _PRINTED).touch()
    if trial.entry.name in PEERS:
        importlib.import_module(PEERS[trial.entry.name].module)  # that is no part of its time
    compiled = len(kernels.compiled)
    if trial.uses_kernels:  # none may take from a time limit, and the first says why it is slow
        kernels.load(None if trial.time_limit else 1)
    problem, scoring, rng = _set_up(trial, folder)
    with closing(Tally(folder, problem.x0)) as tally, closing(problem), ExitStack() as stack:
        (folder / _SOLVING).touch()
        if not foreground:
            stack.enter_context(limited(trial.time_limit))
            stack.enter_context(_contained(folder))
        referee = Referee(problem, scoring, tally, trial.budget, trial.is_timed)
        record = _play(trial, referee, rng, foreground)
        stack.close()
        (folder / _SOLVING).unlink()
        if FAULT in record:
            files = record | {TIMING: trial.files({}, 0, 0, _end_of(folder / _PRINTED))[TIMING]}
        else:
            files = _files(trial, scoring, tally, record, folder)
    shutil.rmtree(folder, ignore_errors=True)
    return files | ({NOTE: kernels.FIRST_USE} if len(kernels.compiled) > compiled else {})


def conclude_dead(trial: Trial, status: int) -> dict[str, str] | None:
    """The files of a trial whose player took its worker with it; None if it was not the player."""
    folder = Path(_FOLDER).absolute()
    if not (folder / _SOLVING).exists():
        return None
    (folder / _SOLVING).unlink()
    problem, scoring, _ = _set_up(trial, folder)
    with closing(Tally(folder)) as tally, closing(problem):
        failure: str | None = f"the solver's process died ({ending(status)})"
        if late := overrun(trial.time_limit):
            failure = late
        elif status == solver.IGNORED_REFUSALS:
            failure = None if tally.stop else f"{solver.MAX_REFUSALS} calls in a row were invalid"
        tally.end("failed")
        return _files(trial, scoring, tally, {"failure": failure}, folder)


def _set_up(trial: Trial, folder: Path) -> tuple[Problem, Scoring, np.random.Generator]:
    rng, noise_rng = trial.generators()
    seed = int(rng.spawn(1)[0].integers(2**32))
    np.random.seed(seed)  # for a user's code that draws from the global generators
    random.seed(seed)
    problem = trial.suite.problem(trial.case, trial.start_generator(), noise_rng, folder)
    if trial.entry.protocol.get("start") == "origin":
        problem.x0 = np.zeros_like(problem.x0)
    target, name = trial.conditions.target, trial.entry.folder
    return problem, trial.suite.scoring(problem, trial.budget, target, name), rng


def _play(trial: Trial, referee: Referee, rng: Any, foreground: bool) -> dict[str, Any]:
    """What the player adds to the record, or how it failed."""
    entry = trial.entry
    try:
        with entry.scope() as scope:
            record = (solver if entry.is_solver else strategy).play(trial, referee, rng)
    except BaseException as error:
        if referee.tally.stop and entry.is_solver:  # TrialOver, or what a library made of it
            record = {}
        elif foreground or is_disk_full(error):
            raise  # a full disk is no fault of the player
        elif isinstance(error, FileNotFoundError) and entry.code and _is_copy(entry.code):
            advice = "Put it there, or run the original command again"
            record = {FAULT: f"the copy in {SOURCE}/ lacks a file: {_described(error)}. {advice}"}
        else:
            os.write(2, traceback.format_exc().encode(errors="replace"))
            referee.tally.end("failed")
            kept = trial.keeps_failures and not isinstance(error, ProblemError)
            record = {"failure" if kept else FAULT: _described(error)}
    finally:
        referee.finish()
    if entry.code:
        check_listed(scope, entry.code)
    return record


def _is_copy(code: Code) -> bool:
    return Path(code.folder).parent.name == SOURCE


def _described(error: BaseException) -> str:
    """An exception on one line, with the last place outside this package."""
    ours = str(Path(__file__).parents[2])
    frames = traceback.extract_tb(error.__traceback__)
    places = [f for f in frames if not f.filename.startswith(ours)][-1:]
    where = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in places)
    text = traceback.format_exception_only(error)[0].removeprefix(f"{type(error).__module__}.")
    return " ".join(text.split())[:_MAX_FAILURE] + where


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
    trial: Trial, scoring: Scoring, tally: Tally, played: dict[str, Any], folder: Path
) -> dict[str, str]:
    with np.errstate(all="ignore"):  # a diverged answer has an infinite error
        verdict, logs = scoring.verdict(tally)
    record = {"evaluations": tally.evaluations} | verdict
    record["stop"] = verdict.get("stop") or played.get("stop", tally.stop)
    played = played | scoring.traced(played.pop("trace", None))
    record |= {"failure": None} if trial.keeps_failures else {}
    if trial.entry.is_solver and trial.suite.restarts_players:
        record["restarts"] = int(tally.counters[RESTARTS])
    total = tally.counters[TOTAL_SECONDS]
    own, printed = total - tally.counters[EVALUATING_SECONDS], _end_of(folder / _PRINTED)
    return logs | trial.files(record | played | {"stop": record["stop"]}, total, own, printed)


def _end_of(file: Path) -> str:
    with file.open("rb") as opened:
        opened.seek(max(0, file.stat().st_size - 4 * MAX_PRINTED))
        text = opened.read().decode(errors="replace")
    return text.replace(f"{kernels.FIRST_USE}\n", "")[-MAX_PRINTED:]  # that is a NOTE, and ours
