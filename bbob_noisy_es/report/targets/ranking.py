"""Comparing data sets in one dimension: on the same functions, with equally many trials."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import uncertainty
from .ert import Data, Record, cap_of, term


def on_equal_terms(sets: list[Data], n: int) -> list[Data]:
    """Those with data in this dimension, cut to the same functions and numbers of trials.

    Fewer trials give a lower ratio on average, so unequal numbers would decide close rankings.
    """
    present = [data for data in sets if data.functions(n)]
    functions = set.intersection(*(set(data.functions(n)) for data in present)) if present else ()
    cut = [data.only((function, n) for function in sorted(functions)) for data in present]
    run = [data for data in cut if data.table is None]
    for cell in run[0].records if run else ():
        size = min(len(data.records[cell]) for data in run)
        shared = set.intersection(*({r["instance"] for r in data.records[cell]} for data in run))
        for data in run:
            data.records[cell] = _first(data.records[cell], size, shared)
    return [replace(data) for data in cut if data.cells]


def _first(records: list[Record], size: int, shared: set[int]) -> list[Record]:
    """Shared instances come first, and a repetition of an instance after all first trials."""
    seen: Counter[int] = Counter()

    def key(record: Record) -> tuple[int, bool, int]:
        seen[instance := record["instance"]] += 1
        return seen[instance], instance not in shared, instance

    return sorted(records, key=key)[:size]


def compare(first: Data, second: Data, n: int, budget: float, pairs: int) -> uncertainty.Comparison:
    """Of two data sets from `on_equal_terms`."""

    def problems() -> Iterator[tuple[int, Any, Any]]:
        for cell, records in first.records.items():
            costs, reached = map(
                np.vstack, zip(*(d.costs(cell, budget) for d in (first, second)), strict=True)
            )

            def of(chosen: Any, costs: Any = costs, reached: Any = 1.0 * reached) -> Any:
                with np.errstate(divide="ignore"):
                    return term(chosen.dot(costs) / chosen.dot(reached), cap_of(n, budget))

            yield len(records), of, of

    return uncertainty.compare(problems(), pairs)
