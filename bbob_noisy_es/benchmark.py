"""Running a study from Python, and reading its results as tables and figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .experiment import store
from .experiment.revisions import names_a_version, version_of
from .problems.own import OwnProblem as Problem
from .report import load as _load
from .report.data.reference_names import PREFIX
from .report.results import Results, control_among
from .support.progress import say

if TYPE_CHECKING:
    from .experiment.study import Study

__all__ = ["Problem", "Results", "TrialsFailed", "load", "run"]


class TrialsFailed(RuntimeError):
    """Some trials gave no result. `results` has the others, and the same call runs them again."""

    def __init__(self, count: int, results: Results) -> None:
        super().__init__(f"{count} trials failed. The same command runs them again.")
        self.results = results


def run(
    algorithms: Any = None,
    *,
    study: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    against: str | None = None,
    **settings: Any,
) -> Results:
    """Run the trials that the results folder lacks, on worker processes.

    ```python
    results = benchmark.run(["lra", Mine, solve], functions="101-106", dimensions=5, output="out")
    ```

    Args:
        algorithms: A list of names, subclasses of `Strategy`, solver functions, or dictionaries
            with one of those as `name`, and a `label`, parameters or a `sweep`.
        study: A study file, whose values the keywords override; or a results folder to repeat.
        scheduler: The address of a Dask cluster.
        against: The label of a control, which every algorithm is tested against.
        **settings: The keys of a study file. `suite` may also be a list of `Problem`.

    Raises:
        ValueError: A setting is bad, or the folder holds other settings.
        TrialsFailed: A strategy or a problem raised an exception.
    """
    from .experiment.study import checked_keys

    given = checked_keys({"algorithms": algorithms} | settings, "keyword")
    planned = plan(None if study is None else Path(study).expanduser(), given)
    results = carry_out(planned, scheduler, against=against)
    if planned.report:
        say(f"Report: {results.report(jobs=planned.jobs)}")
    return results


def plan(path: Path | None, given: dict[str, Any]) -> "Study":
    """The checked study. Nothing has run or been written yet."""
    from .experiment.repeat import recorded_study  # these load the optimisers
    from .experiment.runner import check_folder
    from .experiment.study import read_study

    study = recorded_study(path, given) if path and path.is_dir() else read_study(path, given)
    check_folder(study)
    for note in study.lineup.notes:
        say(note)
    return study


def carry_out(
    study: "Study",
    scheduler: str | None,
    batch: tuple[int, int] = (1, 1),
    against: str | None = None,
    all_versions: bool = False,
) -> Results:
    from .experiment.runner import run_study

    # A bad name should fail now, and not days later. Batches are compared once they are merged.
    names, against = (study.compare, against) if batch[1] == 1 else ([], None)
    compared = _load.compared_on(study.suite, _with_control(names, against), study.report)
    all_versions = all_versions or names_a_version(against)
    if against:
        labels = [entry.label for entry in study.entries] + [data.label for data in compared]
        labels += [f"{entry.label}@{entry.version}" for entry in study.entries]
        stored = store.stored_entries(study.output).values()
        labels += [s["label"] + mark for s in stored for mark in ("", f"@{version_of(s)}")]
        control_among(against, labels)
    failures = run_study(study, batch, scheduler)
    trials = _load.of_folder(store.Results(study.output, all_versions), compared)
    results = Results(trials, None if failures else against)
    if failures:
        raise TrialsFailed(failures, results)
    return results


def _with_control(names: list[str], against: str | None) -> list[str]:
    """A reference that is the control need not be named twice."""
    control = (against or "").strip().lower()
    named = {part.strip().lower() for name in names for part in name.split(",")}
    if f"{PREFIX}all" in named:
        from .algorithms import ALGORITHMS

        named |= {PREFIX + name for name in ALGORITHMS}
    is_new = control.startswith(PREFIX) and control not in named
    return [*names, control] if is_new else names


def load(
    source: str | os.PathLike[str],
    compare: Any = (),
    *,
    against: str | None = None,
    suite: str | None = None,
    download: bool = False,
    all_versions: bool = False,
) -> Results:
    """Read results. This runs no code that a folder holds.

    Args:
        source: A results folder; or COCO's data as a folder, a packed file, or a name such as
            `"ref:lra"`.
        compare: Further data of those kinds, or names in COCO's archive.
        against: The label of a control, which every algorithm is tested against.
        suite: The suite of COCO's data, if it is not bbob-noisy.
        download: Whether to fetch an archived algorithm's trials. Otherwise its published ERTs
            serve, which give no interval, test or figure.
        all_versions: Whether to show the versions that edits have superseded, as `Mine@1`.
            A control with such a name implies it.

    Raises:
        ValueError: The data are missing, damaged, or of another suite.
    """
    names = [compare] if isinstance(compare, str | os.PathLike) else compare
    names = _with_control([str(source), *map(str, names)], against)[1:]
    all_versions = all_versions or names_a_version(against)
    return Results(_load.of_source(source, names, suite, download, all_versions), against)
