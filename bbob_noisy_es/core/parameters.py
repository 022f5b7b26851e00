"""An algorithm's named constants, with their valid ranges."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from ..support.checks import InputError, real, shown, unknown, whole


def parameter(default: Any, low: float = 0, high: float = math.inf, *, above: bool = False) -> Any:
    """A numeric field. An int default takes whole numbers only; a None default may stay None."""
    return field(default=default, metadata={"range": (low, high, above)})


def choice(default: str, *others: str) -> Any:
    """A field that takes one of a few words."""
    return field(default=default, metadata={"choices": (default, *others)})


@dataclass
class Parameters:
    """Subclass this as a dataclass; its fields become keywords of the algorithm."""

    def __post_init__(self) -> None:
        for item in fields(self):
            name, value = item.name, getattr(self, item.name)
            if isinstance(item.default, bool):
                if value not in (True, False):
                    raise InputError(f"{name} must be true or false, not {shown(value)}")
                value = bool(value)
            elif "choices" in item.metadata:
                if value not in item.metadata["choices"]:
                    raise unknown(name, value, item.metadata["choices"])
            elif "range" in item.metadata and (value is not None or item.default is not None):
                low, high, above = item.metadata["range"]
                if isinstance(item.default, int):
                    value = whole(name, value, low, min(high, 1e15))
                else:
                    value = real(name, value, low, high, above=above)
            setattr(self, name, value)
