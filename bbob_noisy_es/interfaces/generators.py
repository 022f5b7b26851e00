"""Fresh noise on workers that get copies. A copied random generator would repeat its numbers."""

import gc
import itertools
import random
from collections import deque
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

KINDS = (np.random.Generator, np.random.RandomState, random.Random)
_MOST_OBJECTS, _MOST_ITEMS = 3000, 200  # to look at, nearest first: in all, and per object


def held_by(function: Any, args: tuple[Any, ...]) -> list[Any]:
    """The generators in the arguments, and in the function's attributes, closure and globals."""
    found, seen, waiting = [], dict[int, Any](), deque([function, *args])
    while waiting and len(seen) < _MOST_OBJECTS:
        if id(thing := waiting.popleft()) not in seen:
            seen[id(thing)] = thing
            if isinstance(thing, KINDS):
                found.append(thing)
            elif not isinstance(thing, ModuleType | str | float | int):
                waiting += itertools.islice(_parts(thing), _MOST_ITEMS)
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
        yield from gc.get_referents(thing)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def source_of_seeds(function: Any, args: tuple[Any, ...]) -> np.random.Generator | None:
    """A generator that is seeded from the function's own, if it has any."""
    own = held_by(function, args)
    draws = [each.random() for each in own if not isinstance(each, random.SystemRandom)]
    return np.random.default_rng([int(draw * 2**53) for draw in draws]) if draws else None


def reseed(function: Any, args: tuple[Any, ...], seed: int) -> None:
    for number, each in enumerate(held_by(function, args)):
        bits = np.random.SeedSequence([seed, number])
        if isinstance(each, np.random.Generator):
            each.bit_generator.state = type(each.bit_generator)(bits).state
        elif isinstance(each, np.random.RandomState):
            kind = getattr(np.random, each.get_state(legacy=False)["bit_generator"])
            each.set_state(np.random.RandomState(kind(bits)).get_state(legacy=False))
        else:
            each.seed(bits.generate_state(4).tobytes())
