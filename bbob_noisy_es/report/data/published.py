"""The published ERTs of the algorithms in COCO's bbob-noisy archive.

They are the entrants' results, as the COCO team tabulates them in numbbo/ppdata-archive.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from .bests import virtual_best
from .ert import Data

FILE = Path(__file__).parents[1] / "published-ert.csv.gz"


@cache
def published() -> dict[str, Data]:
    """By name. The tables have no ERT for the final target, only whether it was reached."""
    frame = pd.read_csv(FILE)
    erts = np.column_stack((frame.iloc[:, 4:], np.full(len(frame), math.nan)))
    found: dict[str, Data] = {}
    for (name, function, n, successes), row in zip(frame.iloc[:, :4].values, erts, strict=True):
        data = found.setdefault(name, Data(name, table={}))
        data.cells[function, n] = row, successes > 0
    return found


def place(ratio: float, functions: list[int], n: int, budget: float) -> tuple[int, int]:
    """The place of a ratio among those of the archive on these functions, and of how many."""
    ratios = _ratios(tuple(functions), n, budget)
    return 1 + sum(other < ratio for other in ratios), 1 + len(ratios)


@cache
def _ratios(functions: tuple[int, ...], n: int, budget: float) -> list[float]:
    whole = (data for data in published().values() if all((f, n) in data.cells for f in functions))
    return [data.ratio(virtual_best("best2009"), functions, n, budget) for data in whole]
