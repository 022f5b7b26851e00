"""The data sets that a summary or report shows: ours, and those to compare with."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..experiment.store import MANIFEST, Results
from ..experiment.typed import plain
from ..problems import suite
from ..support.checks import InputError, shown
from . import archive
from .bests import BESTS, virtual_best
from .cocofiles import Log, read_folder
from .ert import Data
from .unpack import unpacked

_PACKED = re.compile(r"\.(tgz|tar\.gz|tar|zip)$", re.IGNORECASE)
_MISSING_SHOWN = 3


def own_logs(results: Results, folder: str) -> Iterator[Log]:
    for name in results.finished(folder):
        logs = list(read_folder(results.path / folder / name))
        if len(logs) != 1:
            raise InputError(f"{results.path / folder / name} is damaged: delete it and run again")
        yield logs[0]


def own_data(results: Results) -> list[Data]:
    """The algorithms that have at least one finished trial."""
    if results.conditions["suite"] != suite.NAME:
        name = results.conditions["suite"]
        raise InputError(f"{results.path} holds the testbed {shown(name)}, not {suite.NAME}")
    found = [
        Data(settings["label"], partial(own_logs, results, folder))
        for folder, settings in results.algorithms.items()
    ]
    return [data for data in found if data.rows]


def missing_notes(results: Results) -> list[str]:
    notes = []
    for folder, settings in results.algorithms.items():
        if missing := results.missing(folder):
            some = ", ".join(missing[:_MISSING_SHOWN]) + ", ..." * (len(missing) > _MISSING_SHOWN)
            notes.append(
                f"Unfinished: {settings['label']} is missing {len(missing)} trials ({some})."
            )
    return notes


def read_compared(names: list[str]) -> list[Data]:
    """Data sets by archive name, path, or the name of a virtual best."""
    found: list[Data] = []
    for name in dict.fromkeys(names):
        for part in [name] if Path(name).exists() else filter(str.strip, name.split(",")):
            found += _read_one(part.strip())
    return found


def _read_one(name: str) -> list[Data]:
    path = Path(name).expanduser()
    if path.exists():
        if (path / MANIFEST).exists():
            return own_data(Results(path))
        label = _PACKED.sub("", path.resolve().name)
        return _by_algorithm(archive.short_name(label), path if path.is_dir() else unpacked(path))
    name = plain(name)
    if (best := name.lower().replace(" ", "")) in BESTS:
        return [virtual_best(best)]
    in_archive = re.match(r"\d{4}/", name) or "noisy." in name.lower()
    if name.startswith(("/", ".", "~")) or (re.search(r"/|\.\w*[zr]\w*$", name) and not in_archive):
        raise InputError(f"--compare: there is no file or folder {shown(name)}")
    entry, file = archive.fetch(name)
    return [_checked(Data(archive.short_name(entry), partial(read_folder, unpacked(file))))]


def _by_algorithm(label: str, folder: Path) -> list[Data]:
    """A folder's data. Trials that name different algorithms are never pooled."""

    def logs_of(name: str) -> Iterator[Log]:
        return (log for log in read_folder(folder) if log.fields.get("algId", "") == name)

    names = list(dict.fromkeys(log.fields.get("algId", "") for log in read_folder(folder))) or [""]
    labels = [label] if len(names) == 1 else [f"{label}: {name}" for name in names]
    return [_checked(Data(x, partial(logs_of, n))) for x, n in zip(labels, names, strict=True)]


def _checked(data: Data) -> Data:
    if not data.rows:
        raise InputError(f"{data.label} holds no COCO data: no .info file lists a trial")
    return data


def side_by_side(own: list[Data], compared: list[Data]) -> tuple[list[Data], list[str]]:
    """All data sets, cut to our functions and dimensions and with distinct labels; and notes."""
    cells = {cell for data in own for cell in data.rows}
    together, notes = list(own), []
    for data in compared:
        data.keep(cells)
        while any(data.label == other.label for other in together):
            data.label += " (compared)"
        if data.rows:
            together.append(data)
        else:
            notes.append(f"{data.label} has no data on these functions and dimensions.")
    return together, notes
