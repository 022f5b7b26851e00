"""Evaluations as a caller gets them: one by one, or as arrays."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..core import Array, Indices


@dataclass(frozen=True, eq=False, init=False)
class Candidate:
    """A point to evaluate, from `Optimizer.ask`. It can be pickled and sent elsewhere.

    Attributes:
        x: The point, as a dict if `x0` is one. It is a copy, so you may change it.
        seed: With `paired=True`, the seed for this evaluation, from 0 to 2**31 - 1. Else None.
        repeats: With `shots=True`, the number of evaluations whose mean is wanted. Else 1.
        id: Its number within the search, from 0. `Optimizer.tell` takes that too.
    """

    x: Any
    seed: int | None
    repeats: int
    id: int
    origin: str = field(repr=False)

    def __init__(self, x: Any, seed: int | None, repeats: int, id: int, origin: str) -> None:
        # A frozen dataclass's own way is slower.
        self.__dict__.update(x=x, seed=seed, repeats=repeats, id=id, origin=origin)


class Rows(NamedTuple):
    """Evaluations to make, from `Optimizer.ask_rows`: a `Candidate`'s attributes as arrays."""

    x: Array
    seed: Indices | None
    repeats: Indices
    number: Indices  # within the generation, for `tell_rows`
