"""The checkpoint file: lines of JSON, each with a checksum. docs/checkpoints.md describes it."""

import base64
import hashlib
import json
import math
import os
import pickle
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, released_checkpoints
from ..support.checks import InputError, shown
from ..support.files import replacing
from . import lasting, snapshot
from .evaluations import Evaluations

FORMAT = 4
_HEADER = b"bbob-noisy-es checkpoint "
_ROWS_PER_LINE = 1000
_CHANGES = ("batch", "leave_batch", "ask", "tell", "discard", "charge", "tell_rows")

Line = dict[str, Any]


def _release() -> str:
    """It names the code that a snapshot fits. A version number alone misses unreleased edits."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for part in ("core", "algorithms", "search"):
        for path in sorted((package / part).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


RELEASE = _release()  # now, since an upgrade may replace the files under a running process


def read_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a checkpoint needs the path of a file, not {shown(path)}")
    return Path(path).expanduser()


def encoded(line: Line) -> bytes:
    text = json.dumps(line, default=_as_data, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _as_data(thing: Any) -> Any:
    if not isinstance(thing, np.ndarray):
        return thing.item()
    content = base64.b64encode(thing.tobytes()).decode()
    return {"dtype": thing.dtype.str, "shape": thing.shape, "base64": content}


def _as_array(data: dict[str, Any]) -> Any:
    if data.keys() != {"dtype", "shape", "base64"}:
        return data
    content = base64.b64decode(data["base64"])
    return np.frombuffer(content, data["dtype"]).reshape(data["shape"]).copy()


def _decoded(text: bytes) -> Line | None:
    is_sound = text[:9] == b"%08x " % zlib.crc32(text[9:])
    return json.loads(text[9:], object_hook=_as_array) if is_sound and text[9:] else None


def write(path: Path, evaluations: Evaluations) -> None:
    """Atomically. A search that was interrupted in an update gets no snapshot."""
    head, table = lasting.describe(evaluations), evaluations.record.table()
    try:
        lasting.find_method(head["method"])
        state = None if evaluations.interrupted else snapshot.take(evaluations)
    except (pickle.PicklingError, AttributeError, TypeError, InputError) as error:
        raise InputError(f"checkpoint needs an algorithm that pickles: {error}") from None
    with replacing(path) as file:
        file.write(b"%s%d\n%s" % (_HEADER, FORMAT, encoded(head)))
        for first in range(0, len(table), _ROWS_PER_LINE):
            file.write(encoded({"evaluations": table[first : first + _ROWS_PER_LINE]}))
        file.write(encoded({"release": RELEASE, "snapshot": state}))


def _lines(path: Path) -> Iterator[Line]:
    if not path.is_file():
        raise InputError("is not a file")
    with path.open("rb") as file:
        if not (header := file.readline(100)).startswith(_HEADER):
            raise InputError("exists, and is some other kind of file")
        version = header[len(_HEADER) :].strip().decode(errors="replace")
        if version in ("1", "2", "3"):
            yield from released_checkpoints.lines(file, int(version))
        elif version != str(FORMAT):
            raise InputError(f"has format {shown(version)}; we read 1 to {FORMAT}")
        for number, text in enumerate(file, 2):
            if (line := _decoded(text[:-1])) or "change" in (line := _decoded(text) or {}):
                yield line
            elif text.endswith(b"\n"):  # otherwise it is the last, and a kill has torn it
                raise InputError(
                    f"cannot be read: line {number} is damaged. The file is left as it is. "
                    "A copy without that line and the later ones may still open"
                )


def read(path: Path, new: Callable[[Line], Evaluations]) -> Evaluations:
    """The saved search. `new` makes one with the same arguments, given the file's first line."""
    try:
        found = _resumed(_lines(path), new, exactly=True) or _resumed(_lines(path), new, False)
    except InputError as error:
        raise InputError(f"checkpoint {path} {error}") from None
    except StopIteration:
        raise InputError(f"checkpoint {path} cannot be read: it is cut off") from None
    except Exception as error:  # formats 1 to 3 have no checksums, so anything can be wrong
        raise InputError(f"checkpoint {path} cannot be read: {error!r}") from None
    assert found is not None
    found.origins.append(uuid.uuid4().hex)  # a candidate from after the save is none of ours
    found.journal, found.stages.began = None, time.monotonic()
    return found


def _resumed(
    lines: Iterator[Line], new: Callable[[Line], Evaluations], exactly: bool
) -> Evaluations | None:
    """None if it cannot be done `exactly`, as under another release."""
    evaluations = new(head := next(lines))
    while "release" not in (line := next(lines)):
        evaluations.record.extend(line["evaluations"])
    evaluations.record.failed = head["failed"] or 0
    if exactly:
        fits = line["release"] == RELEASE and line["snapshot"] is not None
        return _replayed(evaluations, line["snapshot"], lines) if fits else None
    lasting.adopt(evaluations, head)
    for line in lines:
        lasting.follow(evaluations, line)
    return evaluations


def _replayed(evaluations: Evaluations, state: Any, lines: Iterator[Line]) -> Evaluations | None:
    """The snapshot's search after the later changes, if these come out as they did then."""
    task, heard = evaluations.stages.task, list[Line]()
    limits = task.max_generations, task.timeout  # they may be others than the changes met
    task.max_generations = task.timeout = math.inf
    try:
        evaluations = snapshot.restore(state, evaluations)
        evaluations.journal = lambda change, **more: heard.append({"change": change} | more)
        for line in lines:
            name, *arguments = line["change"]
            getattr(evaluations, _CHANGES[_CHANGES.index(name)])(*arguments)
            if encoded(heard.pop()) != encoded(line):
                return None
    except InputError:
        raise
    except Exception:  # such as a method of the user's that has been edited
        return None
    finally:
        task.max_generations, task.timeout = limits
    return evaluations
