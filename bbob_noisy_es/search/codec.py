"""A graph of objects as JSON and arrays. Reading it creates objects, but calls none of their code.

Our own classes are named without their modules, so that files survive a change of the layout.
A class that is added to `core`, `algorithms` or `search` is found without being listed here.
"""

import base64
import importlib
import pickle
import pkgutil
import sys
from collections import deque
from functools import cache
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS, EARLIER
from ..core import Strategy

_PACKAGE = __name__.partition(".")[0]
_PARTS = ("core", "algorithms", "search")
_PLAIN = {type(None), bool, int, float, str}
_KNOWN = {"randn": np.random.randn, "eigh": np.linalg.eigh, "namespace": SimpleNamespace}
_FROZEN: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


def _root(thing: Any) -> str:
    return str(getattr(thing, "__module__", "")).partition(".")[0]


def is_ours(kind: type) -> bool:
    return _root(kind) == _PACKAGE


def method_name(kind: type[Strategy]) -> str | None:
    """A method's name in the registry, whatever its revision."""
    listed = [*ALGORITHMS.items(), *((name, old) for (name, _), old in EARLIER.items())]
    return next((name for name, other in listed if other is kind), None)


@cache
def _our_modules() -> list[Any]:
    parts = [importlib.import_module(f"{_PACKAGE}.{part}") for part in _PARTS]
    inner = (
        m.name for part in parts for m in pkgutil.walk_packages(part.__path__, f"{part.__name__}.")
    )
    return parts + [importlib.import_module(name) for name in inner]


def _within(module: Any, name: str) -> Any:
    """What the module itself defines under that name."""
    found = module
    for part in name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    defined = getattr(found, "__module__", None) == getattr(module, "__name__", "")
    return found if defined and isinstance(found, type | FunctionType) else None


def name_of(thing: Any) -> list[Any]:
    """How a file refers to a class or a function."""
    for name, known in _KNOWN.items():
        if thing is known:
            return ["known", name]
    if name := method_name(thing) or "":
        return ["method", name, thing.revision]
    if _within(sys.modules.get(thing.__module__), thing.__qualname__) is not thing:
        raise TypeError(f"{thing.__qualname__} is not defined at the top level of a module")
    if is_ours(thing):  # the file's name only tells namesakes apart
        return ["ours", thing.__qualname__, thing.__module__.rpartition(".")[2]]
    return ["pycma" if _root(thing) == "cma" else "foreign", thing.__qualname__, thing.__module__]


def named(reference: list[Any], trusted: bool) -> Any:
    """The reverse of `name_of`. It imports nothing on a file's word."""
    match reference:
        case ["known", name]:
            return _KNOWN[name]
        case ["method", name, revision] if revision <= ALGORITHMS[name].revision:
            return EARLIER.get((name, revision), ALGORITHMS[name])
        case ["ours", name, file]:
            modules = sorted(_our_modules(), key=lambda m: not m.__name__.endswith(f".{file}"))
        case [_, name, str(module)] if trusted or module.partition(".")[0] == "cma":
            modules = [sys.modules.get(module)]
        case _:
            modules = []
    for each in modules:
        if found := _within(each, name):
            return found
    raise LookupError(f"it needs {reference[1]} ({reference[2]}), which is not available here")


def _attributes(thing: Any) -> dict[str, Any]:
    state = object.__getstate__(thing)
    own, slots = state if isinstance(state, tuple) else (state, None)
    return {**(own or {}), **(slots or {})}


def _is_simple(kind: type) -> bool:
    """Whether its attributes are all that pickle would keep of an instance."""
    hooks = {"__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__new__"}
    return not any(hooks & vars(base).keys() for base in kind.__mro__[:-1])


class Writer:
    """`given` are the user's own functions, by name. With `trusted`, anything may be pickled."""

    def __init__(self, given: dict[str, Any], trusted: bool) -> None:
        self.arrays: list[Any] = []
        self._given = {id(function): name for name, function in given.items()}
        self._trusted = trusted
        self._seen: dict[int, tuple[int, Any]] = {}

    def write(self, thing: Any) -> Any:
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
        if kind is MethodType and thing.__qualname__ == "RandomState.randn":
            thing = np.random.randn  # pycma's sampler holds it, or a pickle's copy, unused
        if isinstance(thing, type | FunctionType) or any(thing is k for k in _KNOWN.values()):
            return {"name": name_of(thing)}
        if id(thing) in self._seen:
            return {"same": self._seen[id(thing)][0]}
        number = len(self._seen)
        self._seen[id(thing)] = number, thing  # holding it keeps its id from being used again
        return {"id": number} | self._mutable(thing, kind)

    def _each(self, items: Any) -> list[Any]:
        return list(items) if set(map(type, items)) <= _PLAIN else list(map(self.write, items))

    def _mutable(self, thing: Any, kind: type) -> dict[str, Any]:
        if kind is np.ndarray and not thing.dtype.hasobject:
            self.arrays.append(thing)
            return {"array": len(self.arrays) - 1}
        if kind is deque:
            return {"deque": self._each(thing), "maxlen": thing.maxlen}
        if kind is np.random.Generator:
            bits = thing.bit_generator
            return {"generator": self.write(bits.state), "seeds": self.write(bits.seed_seq)}
        if kind is np.random.SeedSequence:
            return {"sequence": self.write(thing.state)}
        found: dict[str, Any] = {}
        if kind not in (list, dict):
            ours = _root(kind) in (_PACKAGE, "cma") or kind is SimpleNamespace
            if not (ours or (self._trusted and (isinstance(thing, Strategy) or _is_simple(kind)))):
                return self._pickled(thing)
            state = _attributes(thing)
            found = {"class": name_of(kind), "state": {k: self.write(v) for k, v in state.items()}}
        if isinstance(thing, dict):
            found |= {
                "keys": self._each(dict.keys(thing)),
                "values": self._each(dict.values(thing)),
            }
        elif isinstance(thing, list | tuple):
            found["items"] = self._each(thing)
        return found

    def _pickled(self, thing: Any) -> dict[str, Any]:
        if not self._trusted:
            raise TypeError(f"a {type(thing).__name__} cannot be stored")
        return {"pickle": base64.b64encode(pickle.dumps(thing)).decode()}


class Reader:
    """The reverse of `Writer`."""

    def __init__(self, arrays: list[Any], given: dict[str, Any], trusted: bool) -> None:
        self._arrays, self._given, self._trusted = arrays, given, trusted
        self._seen: dict[int, Any] = {}

    def read(self, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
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
            case "name":
                return named(content, self._trusted)
            case "scalar":
                return np.dtype(content).type(data["value"])
            case "slice" | "range":
                return (slice if kind == "slice" else range)(*map(self.read, content))
        return _FROZEN[kind](map(self.read, content))

    def _create(self, data: dict[str, Any]) -> Any:
        if "array" in data:
            return self._arrays[data["array"]]
        if "deque" in data:
            return deque(map(self.read, data["deque"]), data["maxlen"])
        if "sequence" in data:
            return np.random.SeedSequence(**self.read(data["sequence"]))
        if "generator" in data:
            state, seeds = self.read(data["generator"]), self.read(data["seeds"])
            kinds = {name: getattr(np.random, name) for name in _BIT_GENERATORS}
            bits = kinds[state["bit_generator"]](seeds)
            bits.state = state
            return np.random.Generator(bits)
        if "pickle" in data:
            if not self._trusted:
                raise ValueError("it holds a pickle, which our own methods never write")
            return pickle.loads(base64.b64decode(data["pickle"]))
        kind: Any = dict if "keys" in data else list
        kind = named(data["class"], self._trusted) if "class" in data else kind
        if issubclass(kind, tuple):
            return tuple.__new__(kind, map(self.read, data["items"]))
        base: Any = next(b for b in (dict, list, SimpleNamespace, object) if issubclass(kind, b))
        return base.__new__(kind)

    def _fill(self, thing: Any, data: dict[str, Any]) -> None:
        for name, value in data.get("state", {}).items():
            slot = any(name in vars(base).get("__slots__", ()) for base in type(thing).__mro__)
            if slot:
                object.__setattr__(thing, name, self.read(value))
            else:
                vars(thing)[name] = self.read(value)
        if "keys" in data:
            keys, values = (list(map(self.read, data[part])) for part in ("keys", "values"))
            dict.update(thing, zip(keys, values, strict=True))
        elif "items" in data and isinstance(thing, list):
            list.extend(thing, map(self.read, data["items"]))
