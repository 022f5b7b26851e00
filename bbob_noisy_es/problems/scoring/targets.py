"""Scoring by COCO's logs of the best evaluated point.

The problem has `solved`, `logs` and `errors(points)`.
"""

import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from . import Course, Damaged, Fields, Pairs, Scoring, Verdict, finite

FINAL_TARGET = 1e-8
TARGETS = (1e1, 1.0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7, FINAL_TARGET)  # of COCO's tables
_ANSWER_SPACING = 10**0.2
_LOG_LINES = re.compile(rb"(%.*\n|[-+.\deinfa ]+\n)+")


class _Fields(Fields):
    error: float | None
    reached: list[int] | None = None
    checksums: dict[str, int] | None = None
    answers: Pairs | None = None


class ByTargets(Scoring):
    fields = _Fields

    def is_solved(self, tally: Course) -> bool:
        return self._problem.solved

    def before(self, tally: Course, evaluations: int) -> None:
        self.due = max(1, tally.evaluations * _ANSWER_SPACING)
        tally.note()

    def verdict(self, tally: Course) -> Verdict:
        files, evaluations, error = self._problem.logs(tally.evaluations, self._name)
        stop = {"stop": "target"} if error <= FINAL_TARGET else {}
        notes = dict([*tally.notes(), (evaluations, tally.answer)])
        errors = map(finite, self._problem.errors([*notes.values()]))
        answers = list(zip(notes, errors, strict=True))
        record = {"evaluations": evaluations, "error": finite(error)} | stop | _summary_of(files)
        return record | {"answers": answers, "judged_by": tally.judged_by}, files

    @staticmethod
    def check(record: dict[str, Any], read: Callable[[str], bytes]) -> None:
        stem, evaluations = f"bbobexp_f{record['function']}", record["evaluations"]
        if not re.search(rb":%d\|\S+e[-+]\d\d" % evaluations, read(f"{stem}.info")):
            raise Damaged(f"{stem}.info is cut off or garbled")
        if checksums := record.get("checksums"):
            for name, checksum in checksums.items():
                if _checksum(read(os.path.basename(name))) != checksum:
                    raise Damaged(f"{name} is cut off or garbled")
            return
        for ending in ("tdat", "dat"):  # a trial without checksums
            name = f"{stem}_DIM{record['dimension']}.{ending}"
            log = read(name).replace(b"\r", b"")
            if not (
                _LOG_LINES.fullmatch(log) and log.splitlines()[-1].startswith(b"%d " % evaluations)
            ):
                raise Damaged(f"{name} is cut off or garbled")
        try:
            record["reached"] = logged_hits(log)
        except (ValueError, IndexError):
            raise Damaged(f"{name} is garbled") from None


def _checksum(log: bytes) -> int:
    return zlib.crc32(log.replace(b"\r", b""))  # a copy made on Windows is no damage


def _summary_of(logs: dict[str, str]) -> dict[str, Any]:
    """What a record holds of its logs, so that a reader need not parse them."""
    data = {name: text.encode() for name, text in logs.items() if not name.endswith(".info")}
    dat = next(log for name, log in data.items() if name.endswith(".dat"))
    return {"reached": logged_hits(dat), "checksums": {k: _checksum(v) for k, v in data.items()}}


def hitting_times(points: Iterable[tuple[Any, float]], targets: Sequence[float]) -> list[Any]:
    """The evaluations to each of the falling targets, as far as these logged points came."""
    hits: list[Any] = []
    for evaluations, precision in points:
        while len(hits) < len(targets) and precision <= targets[len(hits)] * (1 + 1e-12):
            hits.append(evaluations)
    return hits


def logged_hits(dat: bytes, targets: Sequence[float] = TARGETS) -> list[int]:
    lines = (line.split(None, 3) for line in dat.splitlines() if line[:1] != b"%")
    return hitting_times(((int(words[0]), float(words[2])) for words in lines), targets)
