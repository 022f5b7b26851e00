"""The `replay` command."""

import json
import tempfile
from argparse import ArgumentParser, Namespace
from contextlib import chdir

from ..experiment.record import RECORD, read_trial
from ..problems.scoring import Damaged
from ..support.checks import unknown
from .arguments import path

PURPOSE = "run one trial of a results folder in this process, for a debugger"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("trial", type=path, help="as in results/mine/lra/f101_d05_i001")


def execute(args: Namespace) -> None:
    from ..experiment.repeat import recorded_study
    from ..experiment.runner import planned_trials
    from ..experiment.trial.run import run_trial

    place = args.trial.resolve()
    study = recorded_study(place.parents[1], {})
    trials = {str(trial): trial for trial in planned_trials(study)}
    if (name := f"{place.parent.name}/{place.name}") not in trials:
        raise unknown("trial", name, list(trials)[:5])
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        try:
            record = json.loads(run_trial(trials[name], foreground=True)[RECORD])
        except OSError as error:  # it would be shown on one line, as if it were the command's
            raise RuntimeError(f"{name} failed") from error
    print(f"{name} ended after {record['evaluations']} evaluations: {record['stop']}.")
    try:
        same = read_trial(str(place), study.suite) == record
        print("That is the stored trial." if same else "The stored trial differs.")
    except Damaged as error:
        print(f"There is no stored trial to compare with: {error}.")
