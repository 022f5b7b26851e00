"""A study's list of algorithms as one table per entry: split, picked by `-a`, and swept."""

import itertools
import math
import re
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..support.checks import InputError, shown
from .entries import spelling
from .parameters import as_stored

MAX_ENTRIES = 1000
Table = dict[str, Any]


def tables_of(value: Any) -> list[Table]:
    tables: list[Table] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, dict):
            tables += _swept(item) if "sweep" in item else [item]
        elif callable(item):
            tables.append({"name": item})
        else:
            names = map(str.strip, re.split("[,;]", str(item)))
            tables += [{"name": name} for name in names if name]
    if not 0 < len(tables) <= MAX_ENTRIES:
        raise InputError("algorithms is empty" if not tables else _too_many(len(tables)))
    return tables


def _too_many(count: int) -> str:
    return f"{count} entries are over the limit of {MAX_ENTRIES}"


def _swept(table: Table) -> list[Table]:
    """An entry for each combination of the values in `sweep`."""
    table = dict(table)
    sweep, sequence = table.pop("sweep"), (list, tuple, range, np.ndarray)
    lists = isinstance(sweep, dict) and [v for v in sweep.values() if isinstance(v, sequence)]
    if not lists or len(lists) < len(sweep) or not all(map(len, lists)):
        raise InputError(f"sweep must give each parameter a list of values, not {shown(sweep)}")
    if (count := math.prod(map(len, lists))) > MAX_ENTRIES:
        raise InputError(_too_many(count))
    if twice := sweep.keys() & {*table, "name", "label"}:
        raise InputError(f"{min(twice)} cannot be both swept and set")
    base, found = str(table.get("label") or _title(table.get("name"))), []
    for combination in itertools.product(*(np.asarray(v, object).tolist() for v in lists)):
        values = dict(zip(sweep, combination, strict=True))
        texts = (f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values.items())
        swept = {"of": base, "values": as_stored(values)}
        found.append(table | values | {"label": f"{base} {' '.join(texts)}", "swept": swept})
    return found


def _title(name: Any) -> str:
    name = next((text for text, method in ALGORITHMS.items() if method is name), name)
    if isinstance(name, str):
        return name.rpartition(":")[2].strip()
    return getattr(getattr(name, "func", name), "__name__", type(name).__name__)


def picked(wanted: list[Table], listed: list[Table]) -> list[Table]:
    """-a picks from the file's entries, by label or else by name, so they keep their parameters."""
    found = []
    for table in wanted:
        key = spelling(table["name"]) if len(table) == 1 else None
        labelled = [t for t in listed if spelling(t.get("label", t.get("name"))) == key]
        found += labelled or [t for t in listed if spelling(t.get("name")) == key] or [table]
    return found
