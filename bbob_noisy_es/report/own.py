"""The trials of a results folder: each once, with what is missing and what failed."""

import json
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..experiment.store import RECORD, Results
from ..problems.bbob_noisy import SUITE as suite
from ..problems.suite import Case
from ..support.checks import InputError, shown
from .cocofiles import Log
from .cocoreader import Flaw, read_folder
from .ert import Data, budget_of, row_of

_SHOWN = 3


def some(names: list[str]) -> str:
    return ", ".join(names[:_SHOWN]) + ", ..." * (len(names) > _SHOWN)


def missing_notes(results: Results) -> list[str]:
    return [
        f"Unfinished: {settings['label']} is missing {len(missing)} trials ({some(missing)})."
        for folder, settings in results.algorithms.items()
        if (missing := results.missing(folder))
    ]


def failure_note(label: str, failures: list[str], trials: int, treatment: str) -> str:
    causes = Counter((text.strip().splitlines() or ["?"])[-1][:160] for text in failures)
    listed = some([f"{cause} ({count}x)" for cause, count in causes.most_common()])
    return f"Failed: {len(failures)} of {trials} trials of {label}, {treatment}. Causes: {listed}"


def read_record(results: Results, folder: str, name: str) -> dict[str, Any]:
    """A trial's record, or an empty one if it cannot be read."""
    try:
        record = json.loads((results.path / folder / name / RECORD).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def originals_first(results: Results, folder: str) -> list[str]:
    """The finished trials' names. A copy that someone made has a longer one, and comes later."""
    names = results.finished(folder)
    odd = [name for name in names if not name.rpartition("_i")[2].isdigit() or " " in name]
    return sorted(set(names).difference(odd)) + odd


def own_logs(
    results: Results, folder: str, flaws: list[Flaw] | None = None, strict: bool = True
) -> Iterator[Log]:
    """An entry's logs. A damaged trial is refused if `strict`, and else is one of the `flaws`."""
    flaws, seen = [] if flaws is None else flaws, set()
    for name in originals_first(results, folder):
        place, found = results.path / folder / name, list[Flaw]()
        logs = list(read_folder(place, found))
        if len(logs) != 1 and strict:
            raise InputError(f"{place} is damaged: delete it and run again")
        flaws += [Flaw(f"In {folder}/{name}: {flaw.text}", flaw.cell) for flaw in found]
        if len(logs) != 1:
            flaws += [Flaw(f"{folder}/{name} holds no single trial: left out.")] * (not found)
        elif (key := (logs[0].cell, logs[0].instance)) in seen:
            flaws.append(Flaw(f"{folder}/{name} is a copy of another trial: left out.", key[0]))
        else:
            seen.add(key)
            yield logs[0]


def own_data(results: Results, strict: bool = True) -> list[Data]:
    """The entries that have at least one finished trial."""
    return [data for data in every_entry(results, strict) if data.rows]


def every_entry(results: Results, strict: bool) -> list[Data]:
    if results.suite.scored_by != "targets":
        name = results.conditions["suite"]
        raise InputError(f"{results.path} holds the suite {shown(name)}, not {suite.name}")
    return [_entry(results, folder, strict) for folder in results.algorithms]


def _entry(results: Results, folder: str, strict: bool) -> Data:
    settings = results.algorithms[folder]
    data = Data(str(settings["label"]), lambda: iter(()))
    data.logs = partial(own_logs, results, folder, None, strict)
    data.method = str(settings["name"]), int(settings.get("revision", 1))
    data.budgets = {n: int(budget_of(results.conditions, n)) for n in suite.dimensions}
    for log in own_logs(results, folder, data.flaws, strict):
        data.rows.setdefault(log.cell, []).append(row_of(log))
        if failure := failure_of(results, folder, log):
            data.failures.setdefault(log.cell, []).append(failure)
    return data


def failure_of(results: Results, folder: str, log: Log) -> str:
    name = Case(log.cell[0], None, log.cell[1], log.instance).name
    return str(read_record(results, folder, name).get("failure") or "")
