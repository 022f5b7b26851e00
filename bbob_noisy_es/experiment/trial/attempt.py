"""Running one trial in a worker process, whatever becomes of that process."""

import json

from ...support.child import Child, ChildDied, ChildError
from ..record import RECORD
from .run import conclude_dead, run_trial
from .time_limit import overrun
from .trial import FAULT, Trial

Outcome = dict[str, str]  # a trial's files by name, or else its FAULT


def failure_in(files: dict[str, str]) -> str | None:
    """How a solver failed, in a trial that has a result all the same."""
    return json.loads(files[RECORD]).get("failure")


def attempt(child: Child, trial: Trial, again: bool = True) -> Outcome:
    try:
        try:
            return child.call(run_trial, trial)
        except ChildDied as death:
            if not trial.keeps_failures:
                late = trial.time_limit and child.call(overrun, trial.time_limit)
                return {FAULT: late or str(death)}
            if death.from_outside and again:  # that says nothing of the solver, unless it recurs
                return attempt(child, trial, again=False)
            return child.call(conclude_dead, trial, death.status) or {FAULT: str(death)}
    except ChildError as error:
        return {FAULT: str(error)}
