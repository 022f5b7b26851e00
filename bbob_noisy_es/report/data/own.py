"""The trials of a results folder on one of COCO's suites, as data sets."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...experiment.store import Results
from ...problems.measures.area import ECDF_TARGETS
from ...problems.scoring.targets import logged_hits
from ...problems.suite import Case
from .cocofiles import Log
from .cocoreader import Flaw, read_folder
from .ert import Data, Record, budget_of


def name_of(record: Record) -> str:
    return Case(record["function"], None, record["dimension"], record["instance"]).name


def logs_of(results: Results, folder: str, records: list[Record]) -> Iterator[Log]:
    """The logs of trials that the folder's reader has found sound."""
    suite: Any = results.suite
    for record in records:
        yield next(read_folder(results.path / folder / name_of(record), [], suite))


def _hits(place: Path, record: Record) -> list[int]:
    """From the trial's .dat file, which its checksum vouches for."""
    name = f"{place}/{name_of(record)}/bbobexp_f{record['function']}_DIM{record['dimension']}.dat"
    with open(name, "rb", buffering=0) as file:
        return logged_hits(file.read(), ECDF_TARGETS)


def own_data(results: Results, strict: bool = True) -> list[Data]:
    """A data set per entry. A damaged trial is refused if `strict`, and else is a flaw."""
    found = []
    for folder, settings in results.algorithms.items():
        sound, damaged = ({}, {}) if strict else results.checked(folder)
        records = list(results.records(folder) if strict else sound.values())
        records.sort(key=itemgetter("function", "dimension", "instance"))
        data = Data(settings["label"], logs=partial(logs_of, results, folder, records))
        data.suite = results.suite  # type: ignore[assignment]
        data.settings = settings | {"folder": folder}
        data.budgets = {n: int(budget_of(results.conditions, n)) for n in data.suite.dimensions}
        data.flaws = [Flaw(f"{text}. It is left out.") for text in damaged.values()]
        for record in records:
            record["hits"] = _hits(results.path / folder, record)
            data.records.setdefault((record["function"], record["dimension"]), []).append(record)
        found.append(data)
    return found
