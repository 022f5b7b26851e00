"""Fresh noise on workers that get copies. A copied random generator would repeat its numbers.

Only a generator that a call has advanced is seeded anew. One that the function merely copies, as
scikit-learn does with `random_state`, gives the same numbers in each call of a serial run too.
"""

import gc
import itertools
import pickle
import random
from collections import deque
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

KINDS = (np.random.Generator, np.random.RandomState, random.Random)
_MOST_OBJECTS, _MOST_ITEMS = 3000, 200  # to look at, nearest first: in all, and per object
Path = tuple[int, ...]  # the way to a generator, which is the same in each copy of the function


class Seeds:
    """The caller's side: it learns which generators the calls advance, and draws their seeds."""

    def __init__(self, function: Any, args: tuple[Any, ...]) -> None:
        self.own = held_by(function, args)
        self.probing = bool(self.own)  # until one call has shown what it advances
        self._advanced: set[Path] = set()

    def draw(self) -> dict[Path, int]:
        sources = {path: self.own.get(path) or random.SystemRandom() for path in [*self._advanced]}
        return {path: int(source.random() * 2**53) for path, source in sources.items()}

    def unpack(self, outcome: Any) -> Any:
        """The function's own result."""
        if self.own:
            outcome, advanced = outcome
            self._advanced.update(advanced)
            self.probing = False
        return outcome


def call_seeded(
    call: Callable[[], Any], function: Any, args: tuple[Any, ...], seeds: dict[Path, int]
) -> tuple[Any, list[Path]]:
    """The worker's side: the call's result, and the generators that it advanced."""
    held = held_by(function, args)
    for path in held.keys() & seeds.keys():
        _reseed(held[path], np.random.SeedSequence(seeds[path], spawn_key=path))
    before = {path: pickle.dumps(each) for path, each in held.items()}
    return call(), [path for path, each in held.items() if pickle.dumps(each) != before[path]]


def held_by(function: Any, args: tuple[Any, ...]) -> dict[Path, Any]:
    """The generators in the arguments, and in the function's attributes, closure and globals."""
    found, seen = {}, dict[int, Any]()
    waiting = deque[tuple[Path, Any]](((i,), each) for i, each in enumerate([function, *args]))
    while waiting and len(seen) < _MOST_OBJECTS:
        path, thing = waiting.popleft()
        if id(thing) not in seen:
            seen[id(thing)] = thing
            if isinstance(thing, ModuleType | str | float | int | random.SystemRandom):
                continue
            if isinstance(thing, KINDS):
                found[path] = thing
            else:
                parts = enumerate(itertools.islice(_parts(thing), _MOST_ITEMS))
                waiting += (((*path, i), part) for i, part in parts)
    return found


def _parts(thing: Any) -> Iterator[Any]:
    if isinstance(thing, FunctionType):
        names = thing.__globals__
        yield from (names[name] for name in _names(thing.__code__) if name in names)
        yield from (thing.__closure__, thing.__defaults__, thing.__kwdefaults__)
    elif isinstance(thing, type):
        yield from (
            part for part in vars(thing).values() if isinstance(part, (FunctionType, *KINDS))
        )
    else:
        getattr(thing, "__dict__", None)  # Python makes it on demand, which would change the paths
        yield from gc.get_referents(thing)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _reseed(generator: Any, seed: np.random.SeedSequence) -> None:
    if isinstance(generator, np.random.Generator):
        bits: Any = generator.bit_generator
        bits.__setstate__(type(bits)(seed).__getstate__())  # with the seed that `spawn` uses
    elif isinstance(generator, np.random.RandomState):
        kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
        generator.set_state(np.random.RandomState(kind(seed)).get_state(legacy=False))
    else:
        generator.seed(seed.generate_state(4).tobytes())
