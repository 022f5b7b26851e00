"""Our own runs on bbob-noisy, kept as hitting times in a file per method and dimension.

docs/formats.md describes the files. post/make_reference.py writes them.
"""

import gzip
import itertools
import json
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ... import released
from ...experiment.store import Results
from ...problems.scoring import targets
from ...problems.scoring.targets import hitting_times
from ...support.checks import InputError, shown, unknown
from ...support.files import replace_file
from ..targets.ert import Data, budget_of
from .cocofiles import Log
from .cocoreader import Flaw
from .own import own_data
from .reference_names import PREFIX, available, file_of

FORMAT = 1
TARGETS = tuple(10 ** (step / 5) for step in range(10, -41, -1))  # cocopp's, from 100 to 1e-8
_PLACES = [round(10 - 5 * math.log10(target)) for target in targets.TARGETS]  # among those
_ABOVE_ALL = 1e3

Reference = dict[str, Any]


def made_from(results: Results, folder: str) -> dict[int, Reference]:
    """The references of one entry of a results folder, by dimension."""
    trials = defaultdict(list)
    (data,) = (each for each in own_data(results) if each.settings["folder"] == folder)
    records = (record for some in data.records.values() for record in some)
    for log, record in zip(data.logs(), records, strict=True):
        hits = [int(hit) for hit in hitting_times(log.points, TARGETS)]
        evaluations, precision = log.last()
        trial = {"function": log.cell[0], "instance": log.instance, "evaluations": evaluations}
        steps = [later - earlier for earlier, later in itertools.pairwise([0, *hits])]
        failure = record.get("failure")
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
    if "start" not in reference["algorithm"]:
        released.upgrade_entry(reference["algorithm"], "bbob-noisy")
    return reference


def read(name: str) -> list[Data]:
    """A method's references as one data set; as several if their revisions or starts differ."""
    names = {known.casefold(): known for known in available()}
    if not names:
        raise InputError(f"there is no {shown(PREFIX + name)}: this installation has no references")
    if name.casefold() not in names:
        raise unknown("reference", PREFIX + name, [PREFIX + known for known in names.values()])
    name = names[name.casefold()]
    by_protocol = defaultdict(list)
    for n in available()[name]:
        entry = (reference := load(file_of(name, n)))["algorithm"]
        by_protocol[entry["revision"], entry["start"], entry.get("sigma0")].append(reference)
    several = len({start for _, start, _ in by_protocol}) > 1
    return [
        data_of(PREFIX + name + " (origin)" * (several and start == "origin"), found)
        for (_, start, _), found in by_protocol.items()
    ]


def data_of(label: str, references: list[Reference]) -> Data:
    from ...algorithms import ALGORITHMS  # it loads pycma, which takes longer than a summary

    data = Data(label, logs=partial(_logs, references), settings=references[0]["algorithm"])
    for reference in references:
        n = reference["dimension"]
        data.budgets[n] = reference["budget"]
        for trial in reference["trials"]:
            hits = list(itertools.accumulate(trial["steps"]))
            reached = [hits[place] for place in _PLACES if place < len(hits)]
            record = trial | {"reached": reached, "error": trial["precision"]}
            data.records.setdefault((trial["function"], n), []).append(record)
    name, revision = data.settings["name"], data.settings["revision"]
    if name in ALGORITHMS and revision != (now := ALGORITHMS[name].revision) and "@" not in label:
        text = f"These trials are of revision {revision}, and {name} is now at revision {now}."
        data.flaws += [Flaw(text, cell) for cell in data.records]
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
