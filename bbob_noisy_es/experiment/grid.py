"""Which problems an experiment covers, and what their trials are called."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Problem(NamedTuple):
    function: int | str
    noise: str | None  # None on bbob-noisy, where the function fixes it
    dimension: int  # 0 on a real problem, which has its own
    instance: int

    @property
    def name(self) -> str:
        """The name of the trial's folder."""
        if not self.dimension:
            return f"{self.function}_i{self.instance:03}"
        what = f"f{self.function}" if self.noise is None else f"{self.function}_{self.noise}"
        return f"{what.replace(':', '-')}_d{self.dimension:02}_i{self.instance:03}"


@dataclass(frozen=True)
class Grid:
    functions: list[int] | list[str]
    noise: list[str] | list[None]
    dimensions: list[int]
    instances: list[int]

    def __len__(self) -> int:
        return math.prod(map(len, (self.functions, self.noise, self.dimensions, self.instances)))

    def __iter__(self) -> Iterator[Problem]:
        axes = self.functions, self.noise, self.dimensions, self.instances
        return itertools.starmap(Problem, itertools.product(*axes))
