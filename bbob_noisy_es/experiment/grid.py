"""Which problems an experiment covers."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ..problems.suite import Case


@dataclass(frozen=True)
class Grid:
    functions: list[int | str]
    noise: list[str | None]
    dimensions: list[int]
    instances: list[int]

    def __len__(self) -> int:
        return len(self.functions) * len(self.noise) * len(self.dimensions) * len(self.instances)

    def __iter__(self) -> Iterator[Case]:
        axes = self.functions, self.noise, self.dimensions, self.instances
        return itertools.starmap(Case, itertools.product(*axes))
