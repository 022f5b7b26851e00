"""Running a study's missing trials into its results folder."""

import zlib
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Any

from ..support.child import available_cores
from ..support.progress import progress, say
from . import store
from .cluster import connect, must_match, run_on_cluster
from .local import run_locally
from .study import Study
from .trial.attempt import failure_in
from .trial.trial import Trial
from .versions import versions, versions_of

_MAX_FAILURES_SHOWN = 20


def planned_trials(study: Study, batch: tuple[int, int] = (1, 1)) -> list[Trial]:
    """Batch K of N of the study's trials.

    Whole instances come first, so an unfinished experiment is a smaller fair one. Within an
    instance the order is mixed, which evens out the batches and the estimate of the time left.
    """
    cases = sorted(study.grid, key=lambda p: (p.instance, zlib.crc32(p.name.encode()), p.name))
    trials = [
        Trial(study.suite, study.conditions, entry, case, study.time_limit)
        for case in cases
        for entry in study.entries
        if case.function in study.lineup.grids[entry.folder].functions
    ]
    return trials[batch[0] - 1 :: batch[1]]


def manifest_of(study: Study) -> dict[str, Any]:
    algorithms = {entry.folder: entry.settings() for entry in study.entries}
    used = versions() | _problem_libraries(study)
    return store.new_manifest(asdict(study.conditions), algorithms, study.lineup.grids, used)


def _problem_libraries(study: Study) -> dict[str, str]:
    outlines = map(study.suite.outline, study.grid.functions)
    return versions_of(sorted({each for outline in outlines for each in outline.libraries}))


def _libraries(study: Study) -> dict[str, str]:
    """The versions of those behind the problems and the peers."""
    peers = [pair for entry in study.entries for pair in entry.libraries().items()]
    return _problem_libraries(study) | dict(peers)


def unfinished(study: Study, trials: list[Trial]) -> list[Trial]:
    if not (study.output / store.MANIFEST).exists():
        return trials
    results = store.Results(study.output)
    done = {entry.folder: set(results.finished(entry.folder)) for entry in study.entries}
    return [trial for trial in trials if trial.case.name not in done[trial.entry.folder]]


def run_study(study: Study, batch: tuple[int, int] = (1, 1), scheduler: str | None = None) -> int:
    """Run what is missing, and return the number of trials that gave no result."""
    with ExitStack() as stack:
        expected = must_match(_libraries(study))
        client = stack.enter_context(connect(scheduler, expected)) if scheduler else None
        writer = stack.enter_context(store.writing(study.output, manifest_of(study)))
        pairs = {pair for used in writer.manifest["versions"] for pair in used.items()}
        if len(pairs) > len(dict(pairs)):
            say(f"Note: {study.output} was written with several sets of library versions.")
        planned = planned_trials(study, batch)
        trials = unfinished(study, planned)
        say(f"{len(trials)} of {len(planned)} trials to run in {study.output}")
        if client:
            outcomes = run_on_cluster(trials, client, expected, say)
        else:
            outcomes = run_locally(trials, study.jobs or available_cores())
        stack.enter_context(closing(outcomes))
        advance = stack.enter_context(progress("trials", len(trials))) if trials else None
        failures = recorded = 0
        for done, (trial, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, str):
                failures += 1
                if failures <= _MAX_FAILURES_SHOWN:
                    say(f"Trial {trial} failed: {outcome}")
            else:
                writer.add(trial.entry.folder, trial.case.name, outcome)
                if failure := failure_in(outcome):
                    recorded += 1
                    if recorded <= _MAX_FAILURES_SHOWN:
                        say(f"Trial {trial} failed, and counts as far as it came: {failure}")
            if advance:
                advance(done)
    return failures
