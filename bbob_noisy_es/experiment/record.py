"""The one reader of a stored trial. Whatever it returns is whole."""

import os
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from ..problems.suite import TARGETS, Case

RECORD = "trial.json"
_COPY = re.compile(r".*_i\d+")
_LOG_LINES = re.compile(rb"(%.*\n|[-+.\deinfa ]+\n)+")
Pairs = list[tuple[int, float | None]]


class Damaged(Exception):
    """The message says what is wrong with the trial."""


class _Record(msgspec.Struct):
    function: int | str
    noise: str | None
    dimension: int
    instance: int
    evaluations: int
    stop: str


class _ByTargets(_Record):
    error: float | None
    reached: list[int] | None = None
    checksums: dict[str, int] | None = None
    answers: Pairs | None = None


class _ByError(_Record):
    error: float | None
    hits: Pairs
    curve: Pairs


class _ByValue(_Record):
    budget: int
    x: list[float]
    value: float | None
    value_error: float | None
    curve: Pairs


_FIELDS = {"targets": _ByTargets, "error": _ByError, "value": _ByValue}


def _content(place: str, name: str) -> bytes:
    try:
        with open(f"{place}/{name}", "rb", buffering=0) as file:
            return file.read()
    except (FileNotFoundError, IsADirectoryError):
        raise Damaged(f"{name} is missing") from None


def _checksum(log: bytes) -> int:
    return zlib.crc32(log.replace(b"\r", b""))  # a copy made on Windows is no damage


def summary_of(logs: dict[str, str]) -> dict[str, Any]:
    """What a record holds of its logs, so that a reader need not parse them."""
    data = {name: text.encode() for name, text in logs.items() if not name.endswith(".info")}
    dat = next(log for name, log in data.items() if name.endswith(".dat"))
    return {"reached": _reached(dat), "checksums": {k: _checksum(v) for k, v in data.items()}}


def hitting_times(points: Iterable[tuple[Any, float]], targets: Sequence[float]) -> list[Any]:
    """The evaluations to each of the falling targets, as far as these logged points came."""
    hits: list[Any] = []
    for evaluations, precision in points:
        while len(hits) < len(targets) and precision <= targets[len(hits)] * (1 + 1e-12):
            hits.append(evaluations)
    return hits


def _reached(dat: bytes) -> list[int]:
    lines = (line.split(None, 3) for line in dat.splitlines() if line[:1] != b"%")
    return hitting_times(((int(words[0]), float(words[2])) for words in lines), TARGETS)


def read_trial(place: str, scored_by: str) -> dict[str, Any]:
    """The record in a trial's folder. Raises `Damaged`."""
    try:
        record = msgspec.json.decode(_content(place, RECORD).removeprefix(b"\xef\xbb\xbf"))
        msgspec.convert(record, _FIELDS[scored_by])
    except msgspec.MsgspecError as error:
        raise Damaged(f"{RECORD} cannot be read: {error}") from None
    if not record.get("curve", True):
        raise Damaged(f"{RECORD} has an empty curve")
    dimension = record["dimension"] * (scored_by != "value")
    case = Case(record["function"], record["noise"], dimension, record["instance"])
    if case.name != os.path.basename(place):
        raise Damaged(f"it holds the trial {case.name}")
    if scored_by == "targets":
        _check_logs(place, record)
    return record


def _check_logs(place: str, record: dict[str, Any]) -> None:
    stem, evaluations = f"bbobexp_f{record['function']}", record["evaluations"]
    if not re.search(rb":%d\|\S+e[-+]\d\d" % evaluations, _content(place, f"{stem}.info")):
        raise Damaged(f"{stem}.info is cut off or garbled")
    if checksums := record.get("checksums"):
        for name, checksum in checksums.items():
            if _checksum(_content(place, os.path.basename(name))) != checksum:
                raise Damaged(f"{name} is cut off or garbled")
        return
    for ending in ("tdat", "dat"):  # a trial without checksums
        name = f"{stem}_DIM{record['dimension']}.{ending}"
        log = _content(place, name).replace(b"\r", b"")
        if not (
            _LOG_LINES.fullmatch(log) and log.splitlines()[-1].startswith(b"%d " % evaluations)
        ):
            raise Damaged(f"{name} is cut off or garbled")
    try:
        record["reached"] = _reached(log)
    except (ValueError, IndexError):
        raise Damaged(f"{name} is garbled") from None


def is_trial(name: str) -> bool:
    """Whether a folder is named like a trial. A copy that someone made of one is not."""
    return bool(_COPY.fullmatch(name)) and " " not in name
