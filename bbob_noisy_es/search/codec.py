"""A search's state as JSON and arrays, by the names that its parts declare in `support.schema`."""

import base64
import io
import pickle
from collections import deque
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from ..core import Strategy
from ..support.schema import NAMES, PARTS, fields_of

_PLAIN = {type(None), bool, int, float, str}
_FROZEN: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_ABSENT = object()


def _attribute(thing: Any, path: str) -> Any:
    try:
        return attrgetter(path)(thing)
    except AttributeError:
        return _ABSENT


@cache
def _rebuilt() -> frozenset[str]:
    """A strategy's attributes that need no field, since its constructor sets them."""
    return frozenset(vars(Strategy([0.0, 0.0], 1.0)))


def undeclared(part: Any) -> dict[str, Any]:
    """The attributes that no field saves. A test holds this empty for our own parts."""
    rebuilt = _rebuilt() if isinstance(part, Strategy) else getattr(part, "unsaved", ())
    known = {*fields_of(type(part)).values(), *rebuilt}
    return {k: v for k, v in getattr(part, "__dict__", {}).items() if k not in known}


def _assign(thing: Any, fields: dict[str, Any]) -> None:
    paths = fields_of(type(thing))
    for name, value in fields.items():
        owner, _, attribute = paths[name].rpartition(".")
        object.__setattr__(attrgetter(owner)(thing) if owner else thing, attribute, value)


class Encoder:
    """`given` has what the file cannot hold, by name: the user's functions and method.

    What a user's method adds to the state is pickled. Our own methods have nothing undeclared.
    """

    def __init__(self, strategy: Strategy, given: dict[str, Any]) -> None:
        self.arrays: list[Any] = []
        self._strategy, self._may_pickle = strategy, "method" in given
        self._given = {id(thing): name for name, thing in given.items()}
        self._seen: dict[int, tuple[int, Any]] = {}

    def encode(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in _PLAIN:
            return thing
        if id(thing) in self._given:
            return {"given": self._given[id(thing)]}
        if kind in _FROZEN.values():
            return {kind.__name__: self._each(thing)}
        if isinstance(thing, np.generic) and type(thing.item()) in _PLAIN:
            return {"scalar": thing.dtype.str, "value": thing.item()}
        if kind in (slice, range):
            return {kind.__name__: self._each((thing.start, thing.stop, thing.step))}
        if isinstance(thing, type) and thing in NAMES:
            return {"kind": NAMES[thing]}
        if id(thing) in self._seen:
            return {"same": self._seen[id(thing)][0]}
        number, content = len(self._seen), self._content(thing)
        if content is None:
            return self._pickled(thing)
        self._seen[id(thing)] = number, thing  # holding it keeps its id from being used again
        return {"id": number} | content()

    def _each(self, items: Any) -> list[Any]:
        return list(items) if set(map(type, items)) <= _PLAIN else list(map(self.encode, items))

    def _content(self, thing: Any) -> Callable[[], dict[str, Any]] | None:
        """How to encode something that several parts may share, if it is of a known kind."""
        if thing is self._strategy or (type(thing) in NAMES and not isinstance(thing, Strategy)):
            return lambda: self._part(thing)
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            self.arrays.append(thing)
            return lambda: {"array": len(self.arrays) - 1}
        encoders: dict[type, Any] = {
            list: lambda: {"items": self._each(thing)},
            dict: lambda: {"keys": self._each(thing), "values": self._each(thing.values())},
            deque: lambda: {"deque": self._each(thing), "maxlen": thing.maxlen},
            np.random.SeedSequence: lambda: {"sequence": self.encode(thing.state)},
            np.random.Generator: lambda: {
                "generator": self.encode(thing.bit_generator.state),
                "seeds": self.encode(thing.bit_generator.seed_seq),
            },
        }
        return encoders.get(type(thing))

    def _part(self, thing: Any) -> dict[str, Any]:
        paths = fields_of(type(thing))
        values = {name: _attribute(thing, path) for name, path in paths.items()}
        fields = {name: self.encode(v) for name, v in values.items() if v is not _ABSENT}
        found = {"part": self.encode(type(thing)), "fields": fields}
        others = undeclared(thing)
        return found | {"others": self._pickled(others)} if others and self._may_pickle else found

    def _pickled(self, thing: Any) -> dict[str, Any]:
        if not self._may_pickle:
            raise TypeError(f"a {type(thing).__name__} cannot be stored")
        seen, file = self._seen, io.BytesIO()

        class Pickler(pickle.Pickler):
            def persistent_id(self, obj: Any) -> int | None:  # such as the strategy, or its rng
                return seen[id(obj)][0] if id(obj) in seen else None

        Pickler(file).dump(thing)
        return {"pickle": base64.b64encode(file.getvalue()).decode()}


class Decoder:
    """The reverse of `Encoder`. It imports nothing, and unpickles only for a user's method.

    The strategy stays empty until `restore_strategy`. `older` decodes an earlier format's objects.
    """

    def __init__(self, arrays: list[Any], given: dict[str, Any], older: Any = None) -> None:
        self._arrays, self._given, self._older = arrays, given, older
        self._seen: dict[int, Any] = {}

    def decode(self, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if "pickle" in data:
            return self._unpickled(data)
        if "id" in data:
            thing = self._seen[data["id"]] = self._create(data)
            self._fill(thing, data)
            return thing
        kind, content = next(iter(data.items()))
        match kind:
            case "same":
                return self._seen[content]
            case "given":
                if content not in self._given:
                    raise LookupError(f"it needs the same {content} again, as a keyword")
                return self._given[content]
            case "kind":
                return PARTS[content]
            case "name":
                return self._older.named(content)
            case "scalar":
                return np.dtype(content).type(data["value"])
            case "slice" | "range":
                return (slice if kind == "slice" else range)(*map(self.decode, content))
        return _FROZEN[kind](map(self.decode, content))

    def restore_strategy(self, construct: Callable[[Strategy], None]) -> None:
        """`construct` builds pycma's objects, which no file holds. The saved fields follow."""
        strategy, fields, others = self._strategy
        construct(strategy)
        _assign(strategy, fields)
        strategy.__dict__.update(others)

    def _create(self, data: dict[str, Any]) -> Any:
        if "part" in data:
            return object.__new__(self.decode(data["part"]))
        if "class" in data:
            return self._older.create(data, self.decode)
        if "array" in data:
            return self._arrays[data["array"]]
        if "deque" in data:
            return deque(map(self.decode, data["deque"]), data["maxlen"])
        if "sequence" in data:
            return np.random.SeedSequence(**self.decode(data["sequence"]))
        if "generator" in data:
            state, seeds = self.decode(data["generator"]), self.decode(data["seeds"])
            kinds = {name: getattr(np.random, name) for name in _BIT_GENERATORS}
            bits = kinds[state["bit_generator"]](seeds)
            bits.state = state
            return np.random.Generator(bits)
        return {} if "keys" in data else []

    def _fill(self, thing: Any, data: dict[str, Any]) -> None:
        if "state" in data:
            self._older.fill(thing, {k: self.decode(v) for k, v in data["state"].items()})
        if "fields" in data:
            fields = {name: self.decode(value) for name, value in data["fields"].items()}
            others = self.decode(data.get("others")) or {}
            if isinstance(thing, Strategy):
                self._strategy = thing, fields, others
            else:
                _assign(thing, fields)
                getattr(thing, "__dict__", {}).update(others)
        elif "keys" in data:
            keys, values = (list(map(self.decode, data[part])) for part in ("keys", "values"))
            dict.update(thing, zip(keys, values, strict=True))
        elif "items" in data and isinstance(thing, list):
            list.extend(thing, map(self.decode, data["items"]))

    def _unpickled(self, data: dict[str, Any]) -> Any:
        if "method" not in self._given:
            raise ValueError("it holds a pickle, which our own methods never write")
        seen = self._seen

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, pid: int) -> Any:
                return seen[pid]

        thing = Unpickler(io.BytesIO(base64.b64decode(data["pickle"]))).load()
        return seen.setdefault(data["id"], thing) if "id" in data else thing
