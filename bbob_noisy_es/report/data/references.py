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

from ... import released
from ...problems.measures.area import ECDF_TARGETS
from ...support.checks import InputError, shown, unknown
from .cocofiles import Log
from .cocoreader import Flaw
from .ert import Data, with_hits
from .reference_names import PREFIX, available, file_of

FORMAT = 1
_ABOVE_ALL = 1e3

Reference = dict[str, Any]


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
    """A method's references as one data set; as several if their revisions or starts differ.

    The name "all" gives those of every method.
    """
    names = {known.casefold(): known for known in available()}
    if not names:
        raise InputError(f"there is no {shown(PREFIX + name)}: this installation has no references")
    if name.casefold() == "all":
        return [data for each in names.values() for data in read(each)]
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
            record = trial | with_hits(list(itertools.accumulate(trial["steps"])))
            record["error"] = trial["precision"]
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
            hits = zip(itertools.accumulate(trial["steps"]), ECDF_TARGETS, strict=False)
            # Just below a target, so that no rounding puts a value above it.
            best = {1.0: _ABOVE_ALL} | {hit: target * (1 - 1e-6) for hit, target in hits}
            course = best | {trial["evaluations"]: min(trial["precision"], *best.values())}
            cell = trial["function"], reference["dimension"]
            yield Log.made_of(cell, trial["instance"], [*best.items()], [*course.items()])
