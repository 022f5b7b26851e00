"""Reading and writing COCO's text files, in the 2009 format and today's."""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..problems import suite
from ..support.checks import InputError

_FIELD = re.compile(r"(\w+)\s*=\s*('[^']*'|\"[^\"]*\"|[^,]+)")
_COMMENTS = re.compile(r"^(?=%)", re.MULTILINE)
_KEPT_FIELDS = ("coco_version", "logger", "data_format")


@dataclass
class Log:
    """One trial's share of the data files."""

    fields: dict[str, str]  # from the header in the .info file
    instance: int
    texts: dict[str, str]  # by the file's extension

    @property
    def cell(self) -> tuple[int, int]:
        return int(self.fields["funcId"]), int(self.fields["DIM"])

    def rows(self, extension: str = "dat") -> list[str]:
        lines = self.texts.get(extension, "").splitlines()
        return [line for line in lines if line.strip() and not line.startswith("%")]

    def last(self) -> tuple[int, float]:
        """The evaluations in all, and the precision then."""
        ends = [rows[-1].split() for rows in (self.rows(), self.rows("tdat")) if rows]
        return max(int(float(end[0])) for end in ends), min(float(end[2]) for end in ends)


def read_folder(folder: Path) -> Iterator[Log]:
    """Every trial below a folder. Data of another suite are refused."""
    root = os.path.abspath(folder)

    def read(path: str) -> str | None:
        if os.path.commonpath([root, path]) != root:
            raise InputError(f"{folder} refers to a data file outside itself: {path}")
        try:
            with open(path, encoding="utf-8-sig", errors="replace") as file:
                return file.read()
        except FileNotFoundError:
            return None

    for place, folders, files in os.walk(root):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(files):
            if name.endswith(".info") and not name.startswith("."):
                yield from read_index(os.path.join(place, name), read)


def read_index(path: str, read: Callable[[str], str | None]) -> Iterator[Log]:
    """The trials that one .info file lists. `read` gives a file's text, or None if it is absent."""
    lines = [line.strip() for line in (read(path) or "").splitlines()]
    fields: dict[str, str] = {}
    unread: dict[str, dict[str, Iterator[str]]] = {}  # later entries may go on in the same file
    for line in filter(None, lines):
        if line.startswith("%"):
            continue
        if "funcId" in line or "suite" in line.split("=")[0]:
            fields = {key: value.strip().strip("'\"") for key, value in _FIELD.findall(line)}
            _check_suite(fields, path)
            continue
        file, *trials = (part.strip() for part in line.split(","))
        stem = os.path.splitext(file.replace("\\", "/"))[0]
        stem = os.path.normpath(os.path.join(os.path.dirname(path), stem))
        if stem not in unread:
            unread[stem] = {kind: _blocks(read(f"{stem}.{kind}"), kind) for kind in _EXTENSIONS}
        for trial in filter(None, trials):
            texts = {kind: next(blocks, "") for kind, blocks in unread[stem].items()}
            instance = trial.split(":")[0]
            if not (fields and instance.isdigit() and texts["dat"]):
                raise InputError(f"{path} is damaged: it lists {trial!r}, but {file} lacks it")
            yield Log(fields, int(instance), texts)


_EXTENSIONS = ("dat", "tdat", "rdat")


def _blocks(text: str | None, kind: str) -> Iterator[str]:
    """A file's trials. Each begins with a comment; only in .rdat may it end there."""
    parts = (part.strip() for part in _COMMENTS.split(text or ""))
    return (p + "\n" for p in parts if p and (kind == "rdat" or "\n" in p or p[0] != "%"))


def _check_suite(fields: dict[str, str], path: str) -> None:
    function = fields.get("funcId", "")
    noisy = function.isdigit() and int(function) in suite.FUNCTIONS
    name = fields.get("suite", suite.NAME if noisy else "bbob (noiseless)")
    if not noisy or name not in (suite.NAME, "bbob"):  # some loggers write bbob for either
        raise InputError(f"{Path(path).name} holds data of the suite {name}, not {suite.NAME}")
    if not fields.get("DIM", "").isdigit():
        raise InputError(f"{path} is damaged: a header has no DIM")


def standard_files(logs: Iterable[Log], name: str, comment: str = "") -> Iterator[tuple[str, str]]:
    """Paths and texts in cocoex's own layout, which has one data file per function and dimension.

    Logs of one function must come together, so that only those are in memory at once.
    """
    for function, group in itertools.groupby(logs, lambda log: log.cell[0]):
        entries = []
        ordered = sorted(group, key=lambda log: (log.cell, log.instance))
        for (_, dimension), same in itertools.groupby(ordered, lambda log: log.cell):
            trials = list(same)
            stem, first = f"data_f{function}/bbobexp_f{function}_DIM{dimension}", trials[0]
            blank = first.texts["dat"].partition("\n")[0] + "\n"
            for kind in _EXTENSIONS:
                if any(log.texts[kind] for log in trials):
                    yield f"{stem}.{kind}", "".join(log.texts[kind] or blank for log in trials)
            kept = [(k, re.sub(r"[^\w.+-]", "", first.fields.get(k, ""))) for k in _KEPT_FIELDS]
            header = [
                f"suite = '{suite.NAME}', funcId = {function}, DIM = {dimension}",
                f"Precision = 1.000e-08, algId = '{name}'",
                *(f"{key} = '{value}'" for key, value in kept if value),
            ]
            ends = ["{}:{}|{:.1e}".format(log.instance, *log.last()) for log in trials]
            entries.append(f"{', '.join(header)}\n% {comment}\n{stem}.dat, {', '.join(ends)}\n")
        yield f"bbobexp_f{function}.info", "".join(entries)
