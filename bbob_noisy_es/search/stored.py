"""The checkpoint file: a line that names the format, a line of JSON, arrays in .npy form,
and a line of JSON for each later change."""

import json
import os
import pickle
import sys
from functools import reduce
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import released
from ..algorithms import ALGORITHMS
from ..core import Strategy
from ..support.checks import InputError, shown
from ..support.files import replacing
from ..support.schema import NAMES
from .candidates import Pending
from .codec import Decoder, Encoder
from .task import FUNCTIONS

FORMAT = 3
_HEADER = b"bbob-noisy-es checkpoint "


def read_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a checkpoint needs the path of a file, not {shown(path)}")
    return Path(path).expanduser()


def functions(state: Pending) -> dict[str, Any]:
    """The user's, which a file cannot hold."""
    keywords, curves = state.phases.search.setup.keywords, state.phases.task.variables.curves
    found = {name: keywords[name] for name in FUNCTIONS if name in keywords}
    return found | {"constraints": curves.functions} if curves and curves.functions else found


def _method(name: str) -> type[Strategy]:
    """One of ours, or a user's `module:Class` that is imported already."""
    module, _, inner = name.partition(":")
    found = ALGORITHMS.get(name) or reduce(
        lambda owner, part: getattr(owner, "__dict__", {}).get(part),
        inner.split("."),
        sys.modules.get(module),
    )
    if not (isinstance(found, type) and issubclass(found, Strategy)):
        raise LookupError(f"it needs the method {name}, defined at the top level of a module")
    return found


def _name(method: type[Strategy]) -> str:
    return NAMES.get(method) or f"{method.__module__}:{method.__qualname__}"


def _given(method: type[Strategy], functions: dict[str, Any]) -> dict[str, Any]:
    return functions | ({} if method in NAMES else {"method": method})


def write(path: Path, state: Pending) -> None:
    search = state.phases.search
    method = search.setup.algorithm
    encoder = Encoder(search.es, _given(method, functions(state)))
    try:
        _method(_name(method))
        content = {"method": _name(method), "revision": method.revision}
        content["state"] = encoder.encode(state)
    except (pickle.PicklingError, AttributeError, TypeError, LookupError) as error:
        raise InputError(f"checkpoint needs an algorithm that pickles: {error}") from None
    text = json.dumps(content | {"arrays": len(encoder.arrays)}, separators=(",", ":"))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(b"%s%d\n%s\n" % (_HEADER, FORMAT, text.encode()))
        for array in encoder.arrays:
            np.lib.format.write_array(file, array, allow_pickle=False)


def read(path: Path, given: dict[str, Any], fresh: Pending | None = None) -> Pending:
    """The saved search. Format 1 holds too little to go on without `fresh`, a new one like it."""
    if not path.is_file():
        raise InputError(f"checkpoint {path} is not a file")
    with path.open("rb") as file:
        header = file.readline(100)
        if not header.startswith(_HEADER):
            raise InputError(f"checkpoint {path} exists, and is some other kind of file")
        version = header[len(_HEADER) :].strip().decode(errors="replace")
        if version not in ("1", "2", "3"):
            raise InputError(f"checkpoint {path} has format {version}; we read 1 to {FORMAT}")
        if version == "1" and fresh is None:
            raise InputError(
                f"checkpoint {path} has format 1, a pickle that could run code. If you trust it, "
                "repeat the call of minimize that wrote it, which converts it"
            )
        try:
            if version == "1":
                state = released.read_checkpoint_1(file, fresh)
            else:
                state = _decoded(file, given, version)
            _replay(file, state)
            state.sign_anew()
        except Exception as error:
            why = error if type(error) is LookupError else repr(error)
            raise InputError(f"checkpoint {path} cannot be read: {why}") from None
    return state


def _replay(file: BinaryIO, state: Pending) -> None:
    """Make the changes that were appended. A torn record is the last."""
    for line in file:
        try:
            record = json.loads(line)
        except ValueError:
            return
        state.apply(*record)


def _decoded(file: BinaryIO, given: dict[str, Any], version: str) -> Pending:
    content = json.loads(file.readline())
    older = released.Checkpoint2(content) if version == "2" else None
    method = _method(content["method"])
    if method in NAMES and content["revision"] > method.revision:
        raise LookupError(f"it needs a later revision of {content['method']}: upgrade")
    arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in range(content["arrays"])]
    decoder = Decoder(arrays, _given(method, given), older)
    state: Pending = decoder.decode(content["state"])
    if older:
        older.upgrade(state)
    else:
        decoder.restore_strategy(state.phases.search.construct_again)
    return state


def check_same(path: Path, saved: Pending, fresh: Pending) -> None:
    """Refuse a file that another call wrote. The budget may grow."""
    old, new = (_described(state) for state in (saved, fresh))
    known, given = saved.phases.task.scenarios, fresh.phases.task.scenarios
    if known and given and not set(known) & set(given):
        raise InputError(
            f"checkpoint {path} was written with other args. Use the same ones, or another file"
        )
    if fresh.phases.task.guessed_scale and saved.phases.task.open_variables is None:
        new["sigma0"] = old["sigma0"]  # an earlier release had another default
    new["budget"] = min(old["budget"], new["budget"])
    for name in old | new:
        if old.get(name) != new.get(name):
            raise InputError(
                f"checkpoint {path} was written with {name}={shown(old.get(name))}, not "
                f"{shown(new.get(name))}. Use the same arguments, or another file"
            )


def _described(state: Pending) -> dict[str, Any]:
    phases, method = state.phases, state.phases.search.setup.algorithm
    name = NAMES.get(method, method.__name__)
    return {"algorithm": name} | phases.task.settings | {"budget": phases.budget.total}
