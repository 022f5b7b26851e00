"""Reading COCO's text files as they arrive: in either format, and perhaps damaged.

What cannot be trusted is left out, and a `Flaw` names the file and says what that was.
"""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...experiment.record import RECORD
from ...problems.coco import CocoSuite
from ...problems.scoring.targets import FINAL_TARGET
from ...support.checks import shown
from .cocofiles import EXTENSIONS, Cell, Log

_HEADER = re.compile(r".*\bfuncId\s*=|suite\s*=")
_FIELD = re.compile(r"(\w+)\s*=\s*('[^']*'|\"[^\"]*\"|[^,]+)")
_NUMBER = re.compile(r"[0-9]{1,9}")
_TRIAL = re.compile(r"([0-9]{1,9})\s*:\s*([0-9]{1,15})(?:\.0*)?\s*\|\s*(\S+)")
_CELL = re.compile(r"f([0-9]{1,9})_DIM([0-9]{1,9})")
_NOISE = re.compile(r'"noise": ?"([a-z-]+:[0-9.e+-]+)"')
_REVISION = re.compile(r'"revision": ?([0-9]{1,9})')
_COMMENTS = re.compile(r"^(?=%)", re.MULTILINE)


class Flaw(NamedTuple):
    text: str
    cell: Cell | None = None  # where it matters, if that is known


def read_folder(folder: Path, flaws: list[Flaw], suite: CocoSuite) -> Iterator[Log]:
    """Every sound trial below a folder, once. What is wrong with the rest is added to `flaws`."""
    root = os.path.abspath(folder)

    def read(name: str) -> str | None:
        try:
            return Path(root, name).read_text("utf-8-sig", "replace")
        except (OSError, ValueError):
            return None

    names = list(_files(root))
    reader = IndexReader(read, flaws, suite)
    for name in names:
        if name.lower().endswith(".info"):
            yield from reader.trials(name)
    for name in names:
        if name.endswith(".dat") and name.removesuffix(".dat").lower() not in reader.stems:
            text = f"No .info file lists {name}, so its trials are left out."
            flaws.append(Flaw(text, _cell_in(name)))


def _files(root: str) -> Iterator[str]:
    for place, folders, files in os.walk(root):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        # A copy's name is the longer one, and the original should come first.
        for name in sorted(files, key=lambda name: (len(name), name)):
            if not name.startswith("."):
                yield os.path.relpath(os.path.join(place, name), root)


def _cell_in(name: str) -> Cell | None:
    found = _CELL.search(os.path.basename(name))
    return (int(found[1]), int(found[2])) if found else None


class IndexReader:
    """Reads .info files. `read` gives the text at a relative path, or None if there is none."""

    def __init__(
        self, read: Callable[[str], str | None], flaws: list[Flaw], suite: CocoSuite
    ) -> None:
        self._read, self._flaws, self._suite = read, flaws, suite
        self._seen: Counter[int] = Counter()
        self.stems: set[str] = set()  # of the data files that were listed

    def trials(self, index: str) -> Iterator[Log]:
        """The trials of one .info file, but for copies of those that an earlier one listed."""
        here: Counter[int] = Counter()
        copies: Counter[Cell] = Counter()
        for log in self._listed(index):
            key = hash((log.algorithm, log.cell, log.instance, log.texts["dat"]))
            here[key] += 1  # within one file, equal trials are repetitions and not copies
            if here[key] > self._seen[key]:
                self._seen[key] += 1
                yield log
            else:
                copies[log.cell] += 1
        for cell, count in copies.items():
            what = f"{count} trials of f{cell[0]} in {cell[1]}-D"
            self._flaw(f"{index} repeats {what} from another file. The copies are left out.", cell)

    def _flaw(self, text: str, cell: Cell | None = None) -> None:
        self._flaws.append(Flaw(text, cell))

    def _listed(self, index: str) -> Iterator[Log]:
        unread: dict[str, tuple[Cell, dict[str, Iterator[str]]]] = {}  # entries can share a file
        for fields, line in self._entries(index):
            file, *trials = (part.strip() for part in line.split(","))
            stem = os.path.splitext(file.replace("\\", "/"))[0]
            stem = os.path.normpath(os.path.join(os.path.dirname(index), stem))
            self.stems.add(stem.lower())
            if not fields:
                continue
            cell = int(fields["funcId"]), int(fields["DIM"])
            if os.path.isabs(stem) or stem.split(os.sep)[0] == os.pardir:
                self._flaw(f"{index} lists {shown(file)}, outside its folder: left out.", cell)
                continue
            if (named := _cell_in(stem)) not in (None, cell):
                self._flaw(f"{index} has a wrong header for {shown(file)}: left out.", named)
                continue
            if stem not in unread:
                blocks = {kind: _blocks(self._read(f"{stem}.{kind}"), kind) for kind in EXTENSIONS}
                unread[stem] = cell, blocks
            yield from self._entry(index, stem, fields, trials, unread[stem][1])
        for stem, (cell, blocks) in unread.items():
            if count := len(list(blocks["dat"])):
                what = f"{count} trials that {index} does not list"
                self._flaw(f"{stem}.dat ends with {what}. They are left out as unfinished.", cell)

    def _entries(self, index: str) -> Iterator[tuple[dict[str, str], str]]:
        """Each line that lists trials, with its header's fields if those are sound."""
        lines = [line.strip() for line in (self._read(index) or "").splitlines() if line.strip()]
        if not any(map(_HEADER.match, lines)):
            what = "is no COCO index in UTF-8" if lines else "is empty"
            self._flaw(f"{index} {what}, and is left out.")
            return
        # Our own trials tell their revision and noise in their record, and exports in a comment.
        record = self._read(os.path.join(os.path.dirname(index), RECORD)) or ""
        fields: dict[str, str] | None = None
        comment = ""
        for line in lines:
            if line.startswith("%"):
                comment = line
            elif _HEADER.match(line):
                fields = {key: value.strip().strip("'\"") for key, value in _FIELD.findall(line)}
                if fault := _header_fault(fields, self._suite):
                    self._flaw(f"{index} {fault}: left out.")
                    fields = {}
            elif fields is None:
                self._flaw(f"{index} has a line before its first header: left out.")
            else:
                revision, noise = (each.search(record + comment) for each in (_REVISION, _NOISE))
                own = {
                    "revision": revision[1] if revision else "1",
                    "noise": noise[1] if noise else "",
                }
                yield fields and fields | own, line

    def _entry(
        self,
        index: str,
        stem: str,
        fields: dict[str, str],
        trials: list[str],
        blocks: dict[str, Iterator[str]],
    ) -> Iterator[Log]:
        faults: dict[str, list[str]] = {}
        for trial in filter(lambda trial: trial and "=" not in trial, trials):
            texts = {kind: next(unread, "") for kind, unread in blocks.items()}
            listed = _TRIAL.fullmatch(trial)
            log = Log(fields, int(listed[1]) if listed else 0, texts)
            if not listed:
                fault = f"{index} lists unfinished or unreadable trials. Left out"
            elif not texts["dat"]:
                fault = f"{stem}.dat is missing or lacks trials. Left out"
            elif not _whole(log, listed[3]):
                fault = f"{stem}.dat is cut off or garbled. Left out"
            else:
                fault = _mend_count(log, int(listed[2]), index, stem)
                yield log
            if fault:
                faults.setdefault(fault, []).append(listed[1] if listed else shown(trial))
        cell = int(fields["funcId"]), int(fields["DIM"])
        for fault, instances in faults.items():
            which = f"f{cell[0]} in {cell[1]}-D, instance {', '.join(instances)}"
            self._flaw(f"{fault}: {which}.", cell)


def _blocks(text: str | None, kind: str) -> Iterator[str]:
    """A file's trials. Each begins with a comment; only in .rdat may it end there."""
    parts = (part.strip() for part in _COMMENTS.split(text or ""))
    return (p + "\n" for p in parts if p and (kind == "rdat" or "\n" in p or p[0] != "%"))


def _header_fault(fields: dict[str, str], suite: CocoSuite) -> str | None:
    function, dimension = fields.get("funcId", ""), fields.get("DIM", "")
    readable = _NUMBER.fullmatch(function)
    fits = readable and int(function) in suite.functions
    name = fields.get("suite", "bbob")
    if name not in (suite.name, "bbob"):  # some loggers write bbob for either
        return f"holds data of the suite {shown(name)}, not {suite.name}"
    if readable and not fits and name == "bbob":
        other = "bbob (noiseless)" if int(function) < 100 else "bbob-noisy"
        return f"holds data of the suite {other}, not {suite.name}"
    if not (fits and _NUMBER.fullmatch(dimension) and int(dimension) in suite.dimensions):
        return f"has a header with no function and dimension of {suite.name}"
    return None


def _whole(log: Log, listed: str) -> bool:
    """Whether the .dat lines are readable, and go as far as the other files say."""
    points = log.points
    if not points or len(points) < len(log.rows()):
        return False
    try:
        claimed = float(listed)
    except ValueError:
        claimed = math.inf
    # The index has two digits, and some loggers subtract the final target from it.
    claimed += 0.06 * abs(claimed) + FINAL_TARGET
    claimed = min(claimed, 1.001 * log.last()[1])
    return not any(claimed < 10.0**power < log.lowest for power in range(-8, 3))


def _mend_count(log: Log, listed: int, index: str, stem: str) -> str:
    """A trial that missed a target costs all its evaluations, so their number must be right."""
    logged, precision = log.last()
    if logged == listed or precision <= FINAL_TARGET:
        return ""
    if logged < listed:
        log.end_at(listed)
    return f"{stem}.tdat and {index} disagree on the evaluations. The larger number is used"
