"""A digest of a function's extra arguments, by which a checkpoint knows its problem."""

import enum
import hashlib
import numbers
from collections.abc import Mapping
from datetime import date, timedelta
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

_DEPTH = 6  # of containers
_PLAIN = (type(None), numbers.Number, str, bytes, PurePath, enum.Enum, range, date, timedelta)


def digest(function: Any, args: tuple[Any, ...]) -> str:
    """It is the same in every process, which that of a pickle is not."""
    bound = (function.args, function.keywords) if isinstance(function, partial) else ()
    return _digest((args, *bound), _DEPTH + 2, False)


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
    elif depth and not (inner or hasattr(thing, "__qualname__")):
        public = {k: v for k, v in getattr(thing, "__dict__", {}).items() if k[0] != "_"}
        parts = [_digest(public, depth - 1, True)]
    return repr((name, parts)).encode()
