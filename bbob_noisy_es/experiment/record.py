"""The one reader of a stored trial. Whatever it returns is whole."""

import os
import re
from functools import partial
from typing import Any

import msgspec

from ..problems.scoring import Damaged
from ..problems.suite import Case, Suite

RECORD = "trial.json"
_COPY = re.compile(r".*_i\d+")


def _content(place: str, name: str) -> bytes:
    try:
        with open(f"{place}/{name}", "rb", buffering=0) as file:
            return file.read()
    except (FileNotFoundError, IsADirectoryError):
        raise Damaged(f"{name} is missing") from None


def read_trial(place: str, suite: Suite) -> dict[str, Any]:
    """The record in a trial's folder. Raises `Damaged`."""
    try:
        record = msgspec.json.decode(_content(place, RECORD).removeprefix(b"\xef\xbb\xbf"))
        msgspec.convert(record, suite.scoring.fields)
    except msgspec.MsgspecError as error:
        raise Damaged(f"{RECORD} cannot be read: {error}") from None
    if not record.get("curve", True):
        raise Damaged(f"{RECORD} has an empty curve")
    dimension = record["dimension"] * bool(suite.dimensions)
    case = Case(record["function"], record["noise"], dimension, record["instance"])
    if case.name != os.path.basename(place):
        raise Damaged(f"it holds the trial {case.name}")
    suite.scoring.check(record, partial(_content, place))
    return record


def is_trial(name: str) -> bool:
    """Whether a folder is named like a trial. A copy that someone made of one is not."""
    return bool(_COPY.fullmatch(name)) and " " not in name
