"""Finding the data sets to compare with, by their paths or names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...experiment import typed
from ...experiment.store import MANIFEST, Results
from ...problems.coco import CocoSuite
from ...support.checks import InputError, shown
from . import archive, references
from .bests import BESTS, virtual_best
from .cocofiles import Log
from .cocoreader import Flaw, read_folder
from .ert import Data, record_of
from .notes import folder_notes
from .own import own_data
from .published import published
from .reference_names import PREFIX
from .unpack import unpacked

_PACKED = re.compile(r"\.(tgz|tar\.gz|tar|zip)$", re.IGNORECASE)
_SUITE = re.compile(r"(bbob[\w-]*)/")


def read_compared(names: list[str], suite: CocoSuite, with_logs: bool) -> list[Data]:
    """Data sets by path, archive name, `ref:` name, or the name of a virtual best."""
    parts = [
        part.strip()
        for name in names
        for part in ([name] if Path(name).exists() else filter(str.strip, name.split(",")))
    ]
    return [data for part in dict.fromkeys(parts) for data in _read_one(part, suite, with_logs)]


def _read_one(name: str, suite: CocoSuite, with_logs: bool) -> list[Data]:
    path = Path(name).expanduser()
    if path.exists():
        label = archive.short_name(_PACKED.sub("", path.resolve().name))
        if (path / MANIFEST).exists():
            return _results_folder(label, path, suite)
        return _by_algorithm(label, path if path.is_dir() else unpacked(path), suite)
    name = typed.plain(name)
    if name.lower().startswith(PREFIX):
        if not suite.has_noise:
            raise InputError(f"there are no references on {suite.name}, so no {shown(name)}")
        return references.read(name[len(PREFIX) :].strip())
    if (best := name.lower().replace(" ", "")) in BESTS:
        return [virtual_best(best, suite)]
    if (other := _SUITE.match(name.lower())) and other[1] != suite.name:
        raise InputError(f"{shown(name)} is no file, and the suite {other[1]} is not {suite.name}")
    in_archive = other or re.search(r"^\d{4}/|nois(y|eless)\.", name.lower())
    if name.startswith(("/", ".", "~")) or (re.search(r"/|\.\w*[zr]\w*$", name) and not in_archive):
        raise InputError(f"there is no file or folder {shown(name)}")
    return _archived(name, suite, with_logs)


def _archived(name: str, suite: CocoSuite, with_logs: bool) -> list[Data]:
    tables = published().values() if suite.has_noise else ()
    table = next((data for data in tables if typed.key(data.label) == typed.key(name)), None)
    if table and not with_logs:
        return [table]
    try:
        entry, file = archive.fetch(suite.name, name)
    except InputError as error:
        if not table:
            raise
        return [replace(table, flaws=[Flaw(f"Only its published ERTs are shown, since {error}.")])]
    return _by_algorithm(archive.short_name(entry), unpacked(file), suite, split=False)


def _results_folder(label: str, path: Path, suite: CocoSuite) -> list[Data]:
    try:
        results = Results(path)
        if results.suite is not suite:
            raise InputError(f"{path} holds the suite {results.suite.name!r}, not {suite.name}")
        sets = own_data(results, strict=False)
        unfinished = [Flaw(f"In {path}: {note}") for note in folder_notes(results)]
    except InputError as error:
        if not any(path.glob("*/*/*.info")):  # else the logs can be read without the manifest
            raise
        sets = _by_algorithm(label, path, suite)
        unfinished = [Flaw(f"{error}. Its logs were read.")]
    found = [data for data in sets if data.cells]
    lost = [flaw for data in sets if not data.cells for flaw in data.flaws]
    if not found:
        raise _no_data(str(path), suite, lost)
    found[0].flaws += lost + unfinished
    return found


def _by_algorithm(label: str, folder: Path, suite: CocoSuite, split: bool = True) -> list[Data]:
    """A folder's data. With `split`, trials of different algorithms or revisions are not pooled."""

    def key(log: Log) -> tuple[str, int]:
        return log.algorithm if split else ("", 1)

    def logs_of(algorithm: tuple[str, int]) -> Iterator[Log]:
        return (log for log in read_folder(folder, [], suite) if key(log) == algorithm)

    flaws: list[Flaw] = []
    sets: dict[tuple[str, int], Data] = defaultdict(lambda: Data(label, suite=suite))
    for log in read_folder(folder, flaws, suite):
        sets[key(log)].records.setdefault(log.cell, []).append(record_of(log))
        sets[key(log)].settings["noise"] = log.fields.get("noise")
    if not sets:
        raise _no_data(label, suite, flaws)
    for (name, revision), data in sets.items():
        data.label += f": {name}" * (len(sets) > 1)
        data.logs = partial(logs_of, (name, revision))
        data.settings |= {"name": re.sub(r"-rev\d+$", "", name), "revision": revision}
        data.flaws, flaws = flaws, []
        for (_, n), records in data.records.items():
            data.longest[n] = max(data.longest.get(n, 1), *(r["evaluations"] for r in records))
    return list(sets.values())


def _no_data(label: str, suite: CocoSuite, flaws: list[Flaw]) -> InputError:
    cause = flaws[0].text if flaws else "No .info file lists a trial."
    return InputError(f"{label} holds no COCO data of {suite.name}. {cause}")
