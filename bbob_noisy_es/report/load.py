"""From a path or a name to `Results`."""

from pathlib import Path
from typing import Any

from ..experiment import store
from ..problems import SUITES
from ..problems.suite import Suite
from ..support.checks import InputError
from .data.own import own_data
from .data.sources import read_compared
from .fixed.results import FixedResults
from .fixed.runs import read_runs
from .results import Results
from .targets.ert import Data
from .targets.results import TargetResults


def compared_on(suite: Suite, names: list[str], with_logs: bool) -> list[Data]:
    """`with_logs` prefers an archived algorithm's trials to its published table."""
    if names and not suite.restarts_players:
        raise InputError(
            "--compare is for COCO's suites, not the papers' testbeds or real problems. "
            "There, run all solvers into one folder, or join folders with `merge`"
        )
    return read_compared(names, suite, with_logs) if names else []  # type: ignore[arg-type]


def of_folder(folder: store.Results, compared: list[Data]) -> Results:
    if not folder.suite.restarts_players:
        return FixedResults(folder, read_runs(folder))
    return TargetResults(folder, [data for data in own_data(folder) if data.cells], compared)


def of_source(source: Any, names: list[str], suite: str | None, with_logs: bool) -> Results:
    path = Path(source).expanduser()
    if (path / store.MANIFEST).exists():
        folder = store.Results(path)
        return of_folder(folder, compared_on(folder.suite, names, with_logs))
    chosen = SUITES.get(suite or next(iter(SUITES)))
    if chosen is None or not chosen.restarts_players:
        raise InputError(f"{source} is no results folder, and {suite} is none of COCO's suites")
    own, compared = (compared_on(chosen, some, with_logs) for some in ([str(source)], names))
    return TargetResults(None, own, compared)
