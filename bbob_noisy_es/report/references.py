"""Our own runs on bbob-noisy, kept as hitting times in a file per method and dimension.

docs/formats.md describes the files. post/make_reference.py writes them.
"""

import gzip
import itertools
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..experiment.store import Results
from ..support.checks import InputError, shown, unknown
from ..support.files import replace_file
from .cocofiles import Log
from .cocoreader import Flaw
from .ert import Data, budget_of, hitting_times
from .own import failure_of, own_logs
from .reference_names import PREFIX, available, file_of

FORMAT = 1
TARGETS = tuple(10 ** (step / 5) for step in range(10, -41, -1))  # cocopp's, from 100 to 1e-8
_ABOVE_ALL = 1e3

Reference = dict[str, Any]


def made_from(results: Results, folder: str) -> dict[int, Reference]:
    """The references of one entry of a results folder, by dimension."""
    trials = defaultdict(list)
    for log in own_logs(results, folder):
        hits = [int(hit) for hit in hitting_times(log, TARGETS)]
        evaluations, precision = log.last()
        trial = {"function": log.cell[0], "instance": log.instance, "evaluations": evaluations}
        steps = [later - earlier for earlier, later in itertools.pairwise([0, *hits])]
        failure = failure_of(results, folder, log)
        rest = {"precision": min(precision, 1e99), "steps": steps}
        trials[log.cell[1]].append(trial | rest | ({"failure": failure} if failure else {}))
    entry = {"revision": 1} | results.algorithms[folder]
    return {
        n: {"format": FORMAT, "algorithm": entry, "dimension": n}
        | {"budget": budget_of(results.conditions, n), "seed": results.conditions["seed"]}
        | {"versions": results.manifest["versions"], "trials": found}
        for n, found in trials.items()
    }


def write(reference: Reference, path: Path) -> None:
    text = json.dumps(reference, separators=(",", ":"))
    replace_file(path, gzip.compress(text.encode(), mtime=0))  # the same trials, the same bytes


def load(path: Path) -> Reference:
    try:
        reference = json.loads(gzip.decompress(path.read_bytes()))
        version = reference["format"]
    except (OSError, EOFError, ValueError, LookupError, TypeError, zlib.error):
        raise InputError(f"the reference {path} is damaged: install it again") from None
    if version != FORMAT:
        raise InputError(
            f"{path} has format {shown(version)}, and this release reads {FORMAT}: "
            "upgrade bbob-noisy-es"
        )
    return reference


def read(name: str) -> list[Data]:
    """A method's references as one data set; as several if their revisions differ."""
    names = {known.casefold(): known for known in available()}
    if not names:
        raise InputError(f"there is no {shown(PREFIX + name)}: this installation has no references")
    if name.casefold() not in names:
        raise unknown("reference", PREFIX + name, [PREFIX + known for known in names.values()])
    name = names[name.casefold()]
    by_method = defaultdict(list)
    for n in available()[name]:
        reference = load(file_of(name, n))
        entry = reference["algorithm"]
        by_method[entry["name"], entry["revision"]].append(reference)
    return [data_of(PREFIX + name, method, found) for method, found in by_method.items()]


def data_of(label: str, method: tuple[str, int], references: list[Reference]) -> Data:
    from ..algorithms import ALGORITHMS  # it loads pycma, which takes longer than a summary

    data = Data(label, partial(_logs, references), method=method)
    for reference in references:
        n = reference["dimension"]
        data.budgets[n] = reference["budget"]
        for trial in reference["trials"]:
            if "failure" in trial:
                data.failures.setdefault((trial["function"], n), []).append(trial["failure"])
    name, revision = method
    if name in ALGORITHMS and revision != (now := ALGORITHMS[name].revision) and "@" not in label:
        text = f"These trials are of revision {revision}, and {name} is now at revision {now}."
        data.flaws += [Flaw(text, cell) for cell in data.rows]
    return data


def _logs(references: list[Reference]) -> Iterator[Log]:
    """Logs in which each target is reached when it was in the trial."""
    for reference in references:
        for trial in reference["trials"]:
            hits = zip(itertools.accumulate(trial["steps"]), TARGETS, strict=False)
            # Just below a target, so that no rounding puts a value above it.
            best = {1.0: _ABOVE_ALL} | {hit: target * (1 - 1e-6) for hit, target in hits}
            course = best | {trial["evaluations"]: min(trial["precision"], *best.values())}
            cell = trial["function"], reference["dimension"]
            yield Log.made_of(cell, trial["instance"], [*best.items()], [*course.items()])
