"""Running a study's missing trials into its results folder."""

import itertools
import json
import zlib
from collections import defaultdict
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
from .trial.trial import FAULT, NOTE, Trial
from .versions import versions, versions_of

_MAX_FAILURES_SHOWN = 20
_MAX_PRINTS_SHOWN = 3  # of each entry


def planned_trials(study: Study, batch: tuple[int, int] = (1, 1)) -> list[Trial]:
    """Batch K of N of the study's trials.

    Whole instances come first, so an unfinished experiment is a smaller fair one. Within an
    instance the order is mixed, which evens out the batches and the estimate of the time left.
    """
    limit = study.time_limit
    trials = [
        Trial(study.suite, study.conditions, entry, case, entry.protocol.get("time_limit", limit))
        for entry in study.entries
        for case in dict.fromkeys(itertools.chain(*study.lineup.grids[entry.folder]))
        if not entry.superseded or case.name in study.lineup.earlier_trials[entry.folder]
    ]
    trials.sort(key=lambda t: (t.case.instance, zlib.crc32(name := t.case.name.encode()), name))
    return trials[batch[0] - 1 :: batch[1]]


def manifest_of(study: Study) -> dict[str, Any]:
    algorithms = {entry.folder: entry.settings() for entry in study.entries}
    used = versions() | _problem_libraries(study)
    return store.new_manifest(asdict(study.conditions), algorithms, study.lineup.grids, used)


def _problem_libraries(study: Study) -> dict[str, str]:
    functions = {f for grids in study.lineup.grids.values() for g in grids for f in g.functions}
    outlines = map(study.suite.outline, functions)
    return versions_of(sorted({each for outline in outlines for each in outline.libraries}))


def _libraries(study: Study) -> dict[str, str]:
    """The versions of those behind the problems and the peers."""
    peers = [pair for entry in study.entries for pair in entry.libraries().items()]
    return _problem_libraries(study) | dict(peers)


def check_folder(study: Study) -> None:
    """Refuse an output folder that holds other settings, or other files."""
    store.checked_against(study.output, manifest_of(study))


def unfinished(study: Study, trials: list[Trial]) -> list[Trial]:
    """Those that are missing or damaged."""
    if not (study.output / store.MANIFEST).exists():
        return trials
    results, left = store.Results(study.output), []
    checked = {entry.folder: results.checked(entry.folder) for entry in study.entries}
    for trial in trials:
        sound, damaged = checked[trial.entry.folder]
        if (name := trial.case.name) in damaged:
            say(f"{damaged[name]}. It is run again.")
        left += [trial] * (name not in sound)
    return left


def _show_printed(trial: Trial, files: dict[str, str], shown: set[str]) -> None:
    """What the user's own code printed in a trial, unless an earlier one printed the same."""
    text = json.loads(files.get(store.TIMING, "{}")).get("printed")
    is_own = trial.entry.code or trial.suite.code
    if is_own and text and text not in shown and len(shown) <= _MAX_PRINTS_SHOWN:
        shown.add(text)
        if len(shown) > _MAX_PRINTS_SHOWN:
            say(f"More trials printed something: see {trial.entry.folder}/{store.TIMING}")
        else:
            say(f"Trial {trial} printed:\n{text.rstrip()}")


def run_study(study: Study, batch: tuple[int, int] = (1, 1), scheduler: str | None = None) -> int:
    """Run what is missing, and return the number of trials that gave no result."""
    with ExitStack() as stack:
        expected = must_match(_libraries(study))
        client = stack.enter_context(connect(scheduler, expected)) if scheduler else None
        writer = stack.enter_context(store.writing(study.output, manifest_of(study)))
        for code in filter(None, (study.suite.code, *(entry.code for entry in study.entries))):
            writer.add_source(code.digest(), code.files())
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
        failures, recorded, said = 0, 0, set[str]()
        printed: dict[str, set[str]] = defaultdict(set)  # by entry, what has been shown
        for done, (trial, outcome) in enumerate(outcomes, 1):
            if NOTE in outcome and (note := outcome.pop(NOTE)) not in said:
                said.add(note)
                say(note)
            _show_printed(trial, outcome, printed[trial.entry.folder])
            if FAULT in outcome:
                failures += 1
                writer.add_timing(trial.entry.folder, outcome)
                if failures <= _MAX_FAILURES_SHOWN:
                    say(f"Trial {trial} failed: {outcome[FAULT]}")
            else:
                writer.add(trial.entry.folder, trial.case.name, outcome)
                if failure := failure_in(outcome):
                    recorded += 1
                    if recorded <= _MAX_FAILURES_SHOWN:
                        say(f"Trial {trial} failed, and counts as far as it came: {failure}")
            if advance:
                advance(done)
    return failures
