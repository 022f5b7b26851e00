"""A search's whole state as data, by which the release that wrote it resumes exactly.

The data is laid over a new search with the same arguments. That search supplies what is not data:
functions, and pycma's own objects. So decoding imports nothing and calls nothing that a file names.
Only for a method of the user's, whatever else its hooks have stored is pickled.
"""

import io
import pickle
import sys
from collections import Counter, deque
from typing import Any

import numpy as np

from ..core import Strategy

_PLAIN = {type(None), bool, int, float, str}
_PACKAGE = __name__.partition(".")[0]
_OURS = tuple(f"{_PACKAGE}.{part}." for part in ("core", "algorithms", "search"))
_IMMUTABLE: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}
_CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (list, set, deque, dict, Counter)}
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(_OURS) and not issubclass(kind, dict)


def _attributes(thing: Any) -> dict[str, Any]:
    slots = {name: getattr(thing, name) for name in getattr(thing, "__slots__", ())}
    return slots | getattr(thing, "__dict__", {})


class Encoder:
    """`given` has the objects that the new search supplies as they are, by name."""

    def __init__(self, given: dict[str, Any], may_pickle: bool) -> None:
        self._may_pickle = may_pickle
        self._seen = {id(thing): (name, thing) for name, thing in given.items()}

    def encode(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in _PLAIN:
            return thing
        if id(thing) in self._seen:
            return {"same": self._seen[id(thing)][0]}
        if kind in _IMMUTABLE.values():
            return {"immutable": kind.__name__, "items": self._each(thing)}
        if kind is slice:
            return {"slice": [thing.start, thing.stop, thing.step]}
        if isinstance(thing, np.generic) and type(thing.item()) in _PLAIN:
            return {"scalar": np.asarray(thing)}
        if isinstance(thing, type) and _is_ours(thing):
            return {"type": [thing.__module__, thing.__name__]}
        if isinstance(thing, tuple) and _is_ours(kind):
            return {"named": self.encode(kind), "items": self._each(thing)}
        name = str(len(self._seen))
        self._seen[id(thing)] = name, thing  # holding it keeps its id from being used again
        return {"id": name} | self._content(thing, name)

    def _each(self, items: Any) -> list[Any]:
        return list(items) if set(map(type, items)) <= _PLAIN else list(map(self.encode, items))

    def _content(self, thing: Any, name: str) -> dict[str, Any]:
        kind = type(thing)
        if kind is np.ndarray and not thing.dtype.hasobject:
            return {"numbers": thing.T if (fortran := np.isfortran(thing)) else thing, "T": fortran}
        if kind in _CONTAINERS.values():
            found: dict[str, Any] = {"container": kind.__name__, "items": self._each(thing)}
            found["maxlen"] = getattr(thing, "maxlen", None)
            return found | (
                {"values": self._each(thing.values())} if isinstance(thing, dict) else {}
            )
        if kind is np.random.Generator:
            return {"generator": thing.bit_generator.state}
        if _is_ours(kind) or (isinstance(thing, Strategy) and id(kind) in self._seen):
            return {"class": self.encode(kind), "attributes": self._encoded(_attributes(thing))}
        if kind.__module__.startswith(("cma.", *_OURS)) or not self._may_pickle:
            # Of pycma's objects and its options, only the numbers can have changed.
            options = thing.items() if isinstance(thing, dict) else ()
            numbers = {k: v for k, v in options if type(k) is str and type(v) in _PLAIN - {str}}
            data = _attributes(thing) if kind.__module__.startswith("cma.") else {}
            data = {k: v for k, v in data.items() if not (callable(v) or type(v) is str)}
            return {"options": numbers, "attributes": self._encoded(data)}
        shared = {key: each for key, (each, _) in self._seen.items() if each != name}

        class Pickler(pickle.Pickler):
            def persistent_id(self, obj: Any) -> str | None:  # such as the strategy, or its rng
                return shared.get(id(obj))

        Pickler(file := io.BytesIO()).dump(thing)
        return {"pickle": np.frombuffer(file.getvalue(), np.uint8)}

    def _encoded(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in attributes.items()}


class Decoder:
    """The reverse of `Encoder`."""

    def __init__(self, given: dict[str, Any], may_pickle: bool) -> None:
        self._seen, self._may_pickle = dict(given), may_pickle

    def decode(self, data: Any, new: Any = None) -> Any:
        """`new` is what the new search has in that place, if anything."""
        match data:
            case {"same": name}:
                return self._seen[name]
            case {"immutable": kind, "items": items}:
                return _IMMUTABLE[kind](map(self.decode, items))
            case {"named": kind, "items": items}:
                return tuple.__new__(self.decode(kind), map(self.decode, items))
            case {"slice": ends}:
                return slice(*ends)
            case {"scalar": array}:
                return array[()]
            case {"type": [module, name]} if _is_ours(kind := vars(sys.modules[module])[name]):
                return kind
            case {"id": name}:
                thing = self._seen[name] = self._create(data, new)
                self._fill(thing, data, new)
                return thing
            case dict():
                raise ValueError("the snapshot has something that is not ours")
        return data

    def _create(self, data: dict[str, Any], new: Any) -> Any:
        match data:
            case {"numbers": array}:
                return array.T if data["T"] else array
            case {"container": kind}:
                return deque(maxlen=data["maxlen"]) if kind == "deque" else _CONTAINERS[kind]()
            case {"generator": state} if state["bit_generator"] in _BIT_GENERATORS:
                bits = getattr(np.random, state["bit_generator"])()
                bits.state = state
                return np.random.Generator(bits)
            case {"class": kind}:
                kind = self.decode(kind)
                # pycma's objects refer to their strategy, so that one stays.
                return (
                    new if type(new) is kind and isinstance(new, Strategy) else object.__new__(kind)
                )
            case {"options": options} if new is not None:
                if options:
                    dict.update(new, options)
                return new
            case {"pickle": content} if self._may_pickle:
                members = {"persistent_load": self._seen.__getitem__}
                return type("Unpickler", (pickle.Unpickler,), members)(io.BytesIO(content)).load()
        raise ValueError("the snapshot has something that is not ours")

    def _fill(self, thing: Any, data: dict[str, Any], new: Any) -> None:
        if "container" in data:
            items = [*map(self.decode, data["items"])]
            if isinstance(thing, dict):
                for key, value in zip(items, data["values"], strict=True):
                    thing[key] = self.decode(value, new and new.get(key))
            else:
                (thing.update if isinstance(thing, set) else thing.extend)(items)
        elif "attributes" in data:
            before = dict(getattr(new, "__dict__", {}))
            if "class" in data and hasattr(thing, "__dict__"):
                vars(thing).clear()
            for name, value in data["attributes"].items():
                found = self.decode(value, before.get(name))
                if name in getattr(thing, "__slots__", ()):
                    object.__setattr__(thing, name, found)
                else:
                    vars(thing)[name] = found
