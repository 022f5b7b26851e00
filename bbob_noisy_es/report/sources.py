"""The data sets to compare with, and what a reader must know when they stand beside ours."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sized
from copy import copy
from functools import partial
from pathlib import Path

from ..experiment.store import MANIFEST, Results
from ..experiment.typed import plain
from ..problems.bbob_noisy import SUITE as suite
from ..problems.suite import Suite
from ..support.checks import InputError, shown
from . import archive, references
from .bests import BESTS, virtual_best
from .cocofiles import Cell, Log
from .cocoreader import Flaw, read_folder
from .ert import Data, row_of
from .own import every_entry, failure_note, missing_notes, own_data
from .reference_names import PREFIX
from .unpack import unpacked

__all__ = [
    "COCOEX_NOTE",
    "check_comparable",
    "missing_notes",
    "own_data",
    "read_compared",
    "side_by_side",
]

COCOEX_NOTE = (
    "Archived data and the virtual bests ran under the 2009 definition of the suite. New runs use "
    "cocoex, whose noise departs from it, and whose logs omit the penalty outside [-5, 5]."
)
_PACKED = re.compile(r"\.(tgz|tar\.gz|tar|zip)$", re.IGNORECASE)
_OTHER_SUITE = re.compile(r"(bbob(?!-noisy)[\w-]*)/")
_MOST_FLAWS = 30  # notes per data set


def read_compared(names: list[str]) -> list[Data]:
    """Data sets by path, archive name, `ref:` name, or the name of a virtual best."""
    parts = [
        part.strip()
        for name in names
        for part in ([name] if Path(name).exists() else filter(str.strip, name.split(",")))
    ]
    return [data for part in dict.fromkeys(parts) for data in _read_one(part)]


def check_comparable(other: Suite, compared: Sized) -> None:
    if compared and other.scored_by != "targets":
        raise InputError(
            f"--compare is for {suite.name}, not the papers' testbeds or real problems. "
            "There, run all solvers into one folder, or join folders with `merge`"
        )


def _read_one(name: str) -> list[Data]:
    path = Path(name).expanduser()
    if path.exists():
        label = archive.short_name(_PACKED.sub("", path.resolve().name))
        if (path / MANIFEST).exists():
            return _results_folder(label, path)
        return _by_algorithm(label, path if path.is_dir() else unpacked(path))
    name = plain(name)
    if name.lower().startswith(PREFIX):
        return references.read(name[len(PREFIX) :].strip())
    if (best := name.lower().replace(" ", "")) in BESTS:
        return [virtual_best(best)]
    if other := _OTHER_SUITE.match(name.lower()):
        raise InputError(
            f"--compare: {shown(name)} is no file, and the suite {other[1]} is not {suite.name}"
        )
    in_archive = re.match(r"\d{4}/|bbob-noisy/", name.lower()) or "noisy." in name.lower()
    if name.startswith(("/", ".", "~")) or (re.search(r"/|\.\w*[zr]\w*$", name) and not in_archive):
        raise InputError(f"--compare: there is no file or folder {shown(name)}")
    entry, file = archive.fetch(name)
    return _by_algorithm(archive.short_name(entry), unpacked(file), split=False)


def _results_folder(label: str, path: Path) -> list[Data]:
    try:
        results = Results(path)
        sets = every_entry(results, strict=False)
        unfinished = [Flaw(f"In {path}: {note}") for note in missing_notes(results)]
    except (InputError, LookupError, TypeError, ValueError, AttributeError) as error:
        # The logs can be read without the manifest.
        cause = str(error) if isinstance(error, InputError) else f"{path / MANIFEST} is damaged"
        if not any(path.glob("*/*/*.info")):
            raise InputError(cause) from None
        sets, unfinished = _by_algorithm(label, path), [Flaw(f"{cause}. Its logs were read.")]
    found = [data for data in sets if data.rows]
    lost = [flaw for data in sets if not data.rows for flaw in data.flaws]
    if not found:
        raise _no_data(str(path), lost)
    found[0].flaws += lost + unfinished
    return found


def _by_algorithm(label: str, folder: Path, split: bool = True) -> list[Data]:
    """A folder's data. With `split`, trials of different algorithms or revisions are not pooled."""

    def key(log: Log) -> tuple[str, int]:
        return log.algorithm if split else ("", 1)

    def logs_of(algorithm: tuple[str, int]) -> Iterator[Log]:
        return (log for log in read_folder(folder, []) if key(log) == algorithm)

    flaws: list[Flaw] = []
    rows: dict[tuple[str, int], dict[Cell, list[list[float]]]] = defaultdict(dict)
    for log in read_folder(folder, flaws):
        rows[key(log)].setdefault(log.cell, []).append(row_of(log))
    if not rows:
        raise _no_data(label, flaws)
    sets = []
    for (name, revision), cells in rows.items():
        title = label if len(rows) == 1 else f"{label}: {name}"
        data = Data(title, partial(logs_of, (name, revision)), rows=cells)
        data.method = (re.sub(r"-rev\d+$", "", name), revision) if name else None
        sets.append(data)
    sets[0].flaws = flaws
    return sets


def _no_data(label: str, flaws: list[Flaw]) -> InputError:
    cause = flaws[0].text if flaws else "No .info file lists a trial."
    return InputError(f"{label} holds no COCO data of {suite.name}. {cause}")


def side_by_side(own: list[Data], compared: list[Data]) -> tuple[list[Data], list[str]]:
    """All data sets, cut to our functions and dimensions and with distinct labels; and notes."""
    cells = {cell for data in own for cell in data.rows}
    own, compared = list(map(copy, own)), list(map(copy, compared))
    _show_revisions(own + compared)
    together, notes = list(own), []
    for data in compared:
        had = sorted({n for _, n in data.rows})
        data.keep(cells)
        while any(data.label == other.label for other in together):
            data.label += " (compared)"
        together += [data] * bool(data.rows)
        notes += _coverage_notes(data, had, cells) + _budget_notes(data, own)
    for data in own + compared:
        notes += _flaw_notes(data, cells)
        if failures := [text for cell in data.rows for text in data.failures.get(cell, ())]:
            trials = sum(map(len, data.rows.values()))
            notes.append(failure_note(data.label, failures, trials, "counted as far as they got"))
    return together, notes


def _show_revisions(sets: list[Data]) -> None:
    methods = {data.method for data in sets if data.method}
    for data in sets:
        if data.method and sum(name == data.method[0] for name, _ in methods) > 1:
            mark = f"@{data.method[1]}"
            data.label += mark * (mark not in data.label)


def _coverage_notes(data: Data, had: list[int], cells: set[Cell]) -> list[str]:
    if lacking := sorted({n for _, n in cells}.difference(had)):
        lacks, has = (", ".join(f"{n}-D" for n in part) for part in (lacking, had))
        return [f"{data.label} has no data in {lacks}. It has {has}."]
    return [] if data.rows else [f"{data.label} has no data on these functions and dimensions."]


def _budget_notes(data: Data, own: list[Data]) -> list[str]:
    ours = own[0].budgets if own else {}
    by_effect = defaultdict(list)
    for n, theirs in data.budgets.items():
        if data.functions(n) and theirs != ours.get(n, theirs):
            effect = (
                "With your budget it might reach more targets"
                if theirs < ours[n]
                else "A method that plans for its budget might do better or worse if run with yours"
            )
            by_effect[effect].append(f"{theirs:,} evaluations in {n}-D, not {ours[n]:,}")
    return [f"{data.label} had {'; '.join(had)}. {effect}." for effect, had in by_effect.items()]


def _flaw_notes(data: Data, cells: set[Cell]) -> list[str]:
    """Only flaws in what is being compared matter."""
    texts = list(dict.fromkeys(f.text for f in data.flaws if f.cell is None or f.cell in cells))
    if len(texts) > _MOST_FLAWS:
        texts[_MOST_FLAWS:] = [f"There are {len(texts) - _MOST_FLAWS} more such warnings."]
    # A file's name can hold anything, also bytes that are no text.
    return [
        f"Warning, {data.label}: {''.join(c if c.isprintable() else '?' for c in text)}"
        for text in texts
    ]
