"""What each part of a search saves in a checkpoint, and under which names."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar

Kind = TypeVar("Kind", bound=type)

PARTS: dict[str, type] = {}  # by the name that a file gives them
NAMES: dict[type, str] = {}
_FIELDS: dict[type, dict[str, str]] = {}


def saved(part: str, *attributes: str) -> Callable[[Kind], Kind]:
    """Declare a class as the checkpoint's `part`, with these attributes and its base classes'.

    A dataclass saves its fields. A field has its attribute's name without the leading underscore.
    Write `field=attribute` where they differ, so that renaming an attribute changes no file.
    """

    def declare(kind: Kind) -> Kind:
        words = " ".join(attributes).split()
        if dataclasses.is_dataclass(kind):
            words += [item.name for item in dataclasses.fields(kind)]
        fields = dict(fields_of(kind))
        for word in words:
            name, attribute = word.partition("=")[0].lstrip("_"), word.rpartition("=")[2]
            if fields.setdefault(name, attribute) != attribute:
                raise TypeError(f"{kind.__name__} saves two attributes as {name!r}")
        PARTS[part], NAMES[kind], _FIELDS[kind] = kind, part, fields
        return kind

    return declare


def fields_of(kind: type) -> dict[str, str]:
    """The attribute behind each field. It may be a path, such as `best.x`."""
    return next((_FIELDS[base] for base in kind.__mro__ if base in _FIELDS), {})
