"""From a path or a name to trials."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from ..experiment import store
from ..problems import SUITES
from ..problems.coco import CocoSuite
from ..problems.suite import Suite
from ..support.checks import InputError
from .coco_trials import CocoTrials
from .data.ert import Data, budget_of
from .data.own import own_data
from .data.sources import read_compared
from .gap_trials import GapTrials, read_scored
from .trials import Trials


def compared_on(suite: Suite, names: list[str], with_logs: bool) -> list[Data]:
    """`with_logs` prefers an archived algorithm's trials to its published table."""
    if isinstance(suite, CocoSuite):
        return read_compared(names, suite, with_logs)
    if names:
        advice = "There, run all solvers into one folder, or join folders with `merge`"
        raise InputError(f"--compare is for COCO's suites, not testbeds or real problems. {advice}")
    return []


def of_folder(folder: store.Results, compared: list[Data]) -> Trials:
    if isinstance(folder.suite, CocoSuite):
        compared = [data.fitting(partial(budget_of, folder.conditions)) for data in compared]
        return CocoTrials(folder, [data for data in own_data(folder) if data.cells], compared)
    return GapTrials(folder, list(read_scored(folder)))


def of_source(
    source: Any, names: list[str], suite: str | None, with_logs: bool, all_versions: bool
) -> Trials:
    path = Path(source).expanduser()
    if (path / store.MANIFEST).exists():
        folder = store.Results(path, all_versions)
        return of_folder(folder, compared_on(folder.suite, names, with_logs))
    chosen = SUITES.get(suite or next(iter(SUITES)))
    if not isinstance(chosen, CocoSuite):
        raise InputError(f"{source} is no results folder, and {suite} is none of COCO's suites")
    own, compared = (read_compared(some, chosen, with_logs) for some in ([str(source)], names))
    had = own[0].budgets or own[0].longest
    return CocoTrials(None, own, [d.fitting(lambda n: had.get(n, math.inf)) for d in compared])
