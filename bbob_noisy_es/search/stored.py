"""The checkpoint file: a line that names the format, a line of JSON, and arrays in .npy form."""

import json
import os
import pickle
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import released
from ..algorithms import ALGORITHMS
from ..core import Strategy
from ..support.checks import InputError, shown
from ..support.files import replacing
from .candidates import Desk
from .codec import Reader, Writer, is_ours, method_name, name_of, named
from .task import FUNCTIONS

FORMAT = 2
_HEADER = b"bbob-noisy-es checkpoint "
_USUAL = {"maximize": False, "paired": False, "vectorized": False}  # where a file is silent


def read_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a checkpoint needs the path of a file, not {shown(path)}")
    return Path(path).expanduser()


def functions(keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: keywords[name] for name in FUNCTIONS if name in keywords}


def write(path: Path, desk: Desk) -> None:
    setup = desk.course.search.setup
    writer = Writer(functions(setup.keywords), trusted=not is_ours(setup.algorithm))
    try:
        content = {"algorithm": name_of(setup.algorithm), "state": writer.write(desk)}
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"checkpoint needs an algorithm that pickles: {error}") from None
    text = json.dumps(content | {"arrays": len(writer.arrays)}, separators=(",", ":"))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(b"%s%d\n%s\n" % (_HEADER, FORMAT, text.encode()))
        for array in writer.arrays:
            np.lib.format.write_array(file, array, allow_pickle=False)


def read(path: Path, given: dict[str, Any], fresh: Desk | None = None) -> Desk:
    """The saved search. Format 1 holds too little to go on without `fresh`, a new one like it."""
    if not path.is_file():
        raise InputError(f"checkpoint {path} is not a file")
    with path.open("rb") as file:
        header = file.readline(100)
        if not header.startswith(_HEADER):
            raise InputError(f"checkpoint {path} exists, and is some other kind of file")
        version = header[len(_HEADER) :].strip().decode(errors="replace")
        if version not in ("1", "2"):
            raise InputError(f"checkpoint {path} has format {version}; we read 1 and {FORMAT}")
        if version == "1" and fresh is None:
            raise InputError(
                f"checkpoint {path} has format 1, a pickle that could run code. If you trust it, "
                "repeat the call of minimize that wrote it, which converts it"
            )
        try:
            desk = (
                _read_2(file, given) if version == "2" else released.read_checkpoint_1(file, fresh)
            )
        except Exception as error:
            why = error if type(error) is LookupError else repr(error)
            raise InputError(f"checkpoint {path} cannot be read: {why}") from None
    desk.sign_anew()
    return desk


def _read_2(file: BinaryIO, given: dict[str, Any]) -> Desk:
    content = json.loads(file.readline())
    algorithm = named(content["algorithm"], trusted=True)
    if not issubclass(algorithm, Strategy):
        raise TypeError("its algorithm is no strategy")
    arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in range(content["arrays"])]
    desk = Reader(arrays, given, trusted=not is_ours(algorithm)).read(content["state"])
    if not isinstance(desk, Desk):
        raise TypeError("it holds no search")
    return desk


def check_same(path: Path, saved: Desk, fresh: Desk) -> None:
    """Refuse a file that another call wrote. The budget may grow."""
    old, new = (_described(desk) for desk in (saved, fresh))
    was, now = (desk.course.search.setup.algorithm for desk in (saved, fresh))
    if now not in ALGORITHMS.values():  # a bare name goes on with the revision that it began with
        old["revision"], new["revision"] = was.revision, now.revision
    new["budget"] = min(old["budget"], new["budget"])
    for name in old | new:
        if old.get(name) != new.get(name):
            raise InputError(
                f"checkpoint {path} was written with {name}={shown(old.get(name))}, not "
                f"{shown(new.get(name))}. Use the same arguments, or another file"
            )


def _described(desk: Desk) -> dict[str, Any]:
    task, algorithm = desk.course.task, desk.course.search.setup.algorithm
    name = method_name(algorithm) or algorithm.__name__
    return {"algorithm": name} | _USUAL | task.settings | {"budget": task.budget}
