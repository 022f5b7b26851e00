"""Our own runs on bbob-noisy. post/make_reference.py writes them, as docs/formats.md tells."""

import gzip
import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from ... import released
from ...problems.measures.area import ECDF_TARGETS
from ...support.checks import InputError, shown, unknown
from ..tables import joined
from .cocofiles import Cell, Log
from .cocoreader import Flaw
from .ert import Data, Record, with_hits
from .reference_names import PREFIX, available

FORMAT = 2
DEFAULT_BUDGET = 10**4  # per dimension, as in a study
LEVELS = 100  # of an answer's error, per decade
_ABOVE_ALL = 1e3


def load(path: Path) -> dict[str, Any]:
    try:
        reference = json.loads(gzip.decompress(path.read_bytes()))
        version = reference["format"]
    except (OSError, EOFError, ValueError, LookupError, TypeError, zlib.error):
        raise InputError(f"the reference {path} is damaged: install it again") from None
    if version not in range(1, FORMAT + 1):
        text = f"{path} has format {shown(version)}, and this release reads 1 to {FORMAT}"
        raise InputError(f"{text}: upgrade bbob-noisy-es")
    if "start" not in reference["algorithm"]:
        released.upgrade_entry(reference["algorithm"], "bbob-noisy")
    return reference


def read(name: str) -> list[Data]:
    """The runs of NAME's newest revision, or of NAME@REVISION. Unlike starts are kept apart."""
    from ...algorithms import ALGORITHMS  # it loads pycma, which takes longer than a summary

    if name.casefold() == "all" and (methods := [k for k in ALGORITHMS if k in available()]):
        return [data for method in methods for data in read(method)]
    names, (wanted, _, asked) = {k.casefold(): k for k in available()}, name.partition("@")
    if not (known := names.get(wanted.casefold())):
        raise unknown("reference", PREFIX + name, [PREFIX + each for each in names.values()])
    references = sorted(map(load, available()[known]), key=lambda r: (r["budget"], -r["format"]))
    entries = {str(each["algorithm"]["revision"]): each["algorithm"] for each in references}
    if (revision := asked or max(entries, key=int)) not in entries:
        raise unknown("reference", PREFIX + name, [f"{PREFIX}{known}@{each}" for each in entries])
    label, flaws, by_start = PREFIX + known, [], defaultdict(list)
    method = ALGORITHMS.get(entries[revision]["name"])
    if method and method.revision != int(revision):
        label += f"@{revision}"
        flaws += [Flaw(f"This is not today's {known}, which has revision {method.revision}.")]
    for reference in references:
        if (entry := reference["algorithm"])["revision"] == int(revision):
            run = Data(label, records_of(reference), settings=entry, flaws=flaws)
            run.budgets[reference["dimension"]] = reference["budget"]
            sigma0 = entry.get("sigma0") and f"sigma0 {entry['sigma0']:g}"
            by_start[joined(entry["start"].replace("uniform", ""), sigma0)].append(run)
    marks = {start: f" ({start})" * bool(start and len(by_start) > 1) for start in by_start}
    found = {start: _fitting(by_start[start], lambda n: DEFAULT_BUDGET * n) for start in marks}
    return [replace(data, label=label + marks[start]) for start, data in found.items()]


def _fitting(runs: list[Data], budget: Callable[[int], float]) -> Data:
    """In each dimension, the first of these rising runs that had the budget; or else the last."""
    chosen = {n: run for run in runs for n in run.budgets}
    chosen |= {n: run for run in runs[::-1] for n, had in run.budgets.items() if had >= budget(n)}
    records = {cell: some for n in sorted(chosen) for cell, some in chosen[n].records.items()}
    data = replace(runs[0], records=records, budgets={n: r.budgets[n] for n, r in chosen.items()})
    return replace(data, logs=partial(_logs, records), fit=partial(_fitting, runs))


def records_of(reference: dict[str, Any]) -> dict[Cell, list[Record]]:
    found = defaultdict(list)
    for trial in reference["trials"]:
        record = trial | with_hits(list(accumulate(trial["steps"]))) | {"error": trial["precision"]}
        if "answers" in trial:
            times, levels = map(accumulate, trial["answers"])
            errors = (10 ** (level / LEVELS) for level in levels)
            record["answers"] = list(zip(times, errors, strict=True))
        found[trial["function"], reference["dimension"]].append(record)
    return dict(found)


def _logs(records: dict[Cell, list[Record]]) -> Iterator[Log]:
    """Logs in which each target is reached when it was in the trial."""
    for cell, trial in [(key, each) for key in records for each in records[key]]:
        hits = zip(trial["hits"], ECDF_TARGETS, strict=False)
        # Just below a target, so that no rounding puts a value above it.
        best = {1.0: _ABOVE_ALL} | {hit: target * (1 - 1e-6) for hit, target in hits}
        course = best | {trial["evaluations"]: min(trial["error"], *best.values())}
        yield Log.made_of(cell, trial["instance"], [*best.items()], [*course.items()])
