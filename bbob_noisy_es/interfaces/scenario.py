"""Digests of a function's data, by which a checkpoint knows its problem."""

import enum
import hashlib
import inspect
import numbers
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

_DEPTH = 6  # of containers
_PLAIN = (type(None), numbers.Number, str, bytes, PurePath, enum.Enum, range, date, timedelta)


def digests(function: Any, args: tuple[Any, ...]) -> list[tuple[str, str]]:
    """With what each is of: the arguments, the object that f belongs to, and what f reads.

    They are the same in every process, which those of a pickle are not.
    """
    bound = ()
    if isinstance(function, partial):
        bound, function = (function.args, function.keywords), function.func  # type: ignore[assignment]
    owner, read = getattr(function, "__self__", function), {}
    name = getattr(function, "__qualname__", type(function).__name__)
    if inspect.isfunction(function):
        with suppress(ValueError):  # a variable that has no value yet
            found = inspect.getclosurevars(function)
            read = {**found.nonlocals, **found.globals, "": function.__defaults__}
    return [
        ("args", _digest((args, *bound), _DEPTH + 2, False)),
        (f"attributes of {name}", _digest(owner, _DEPTH, False)),
        (f"values of the variables that {name} reads", _digest(read, _DEPTH, False)),
    ]


def _digest(thing: Any, depth: int, inner: bool) -> str:
    return hashlib.sha256(_content(thing, depth, inner)).hexdigest()[:24]


def _content(thing: Any, depth: int, inner: bool) -> bytes:
    """`inner` is true within an object. Objects in there are mostly machinery, not settings."""
    if isinstance(thing, np.generic):
        thing = thing.item()
    if isinstance(thing, _PLAIN):
        return repr(thing).encode()
    if hasattr(thing, "__array__") and not isinstance(thing, type):
        array = np.asarray(thing.tolist() if hasattr(thing, "requires_grad") else thing)
        if not array.dtype.hasobject:
            return repr((array.shape, array.dtype.str)).encode() + array.tobytes()
        thing = array.tolist()
    parts, name = [], getattr(thing, "__qualname__", type(thing).__name__)
    if depth and isinstance(thing, Mapping | set | frozenset):
        items = thing.items() if isinstance(thing, Mapping) else thing
        parts = sorted(_digest(item, depth - 1, inner) for item in items)
    elif depth and isinstance(thing, list | tuple):
        parts = [_digest(item, depth - 1, inner) for item in thing]
    elif depth and (fields := getattr(thing, "__dataclass_fields__", None)):
        parts = [_digest(getattr(thing, field, None), depth - 1, inner) for field in fields]
    elif depth and not (inner or hasattr(thing, "__qualname__") or inspect.ismodule(thing)):
        public = {k: v for k, v in getattr(thing, "__dict__", {}).items() if k[0] != "_"}
        parts = [_digest(public, depth - 1, True)]
    return repr((name, parts)).encode()
