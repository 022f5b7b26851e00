"""The one place that knows the names and formats of earlier releases."""

import copy
import importlib
import importlib.abc
import importlib.util
import math
import pickle
import sys
from types import ModuleType, SimpleNamespace
from typing import Any, BinaryIO

_PACKAGE = __name__.rpartition(".")[0]
# A pickled strategy names these, and is opened by plain `pickle.load`.
_MOVED_MODULES = {
    f"{_PACKAGE}.algorithms.local_model": f"{_PACKAGE}.algorithms.auto.model",
    f"{_PACKAGE}.algorithms.rank_weights": f"{_PACKAGE}.algorithms.auto.weights",
}
_MOVED_IN_CHECKPOINTS = {
    "history": "search.history",
    "restarts": "core.plan",
    "search": "search.search",
}
_GONE_FROM_CHECKPOINTS = ("objective", "outcome")


class _OldModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        return importlib.util.spec_from_loader(name, self) if name in _MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED_MODULES[module.__name__])


def keep_old_modules_importable() -> None:
    sys.meta_path.append(_OldModules())


class _Record:
    """Holds the attributes of an object whose class is gone."""


class _Checkpoint1(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        inner = module.removeprefix(f"{_PACKAGE}.")
        if inner in _GONE_FROM_CHECKPOINTS:
            return _Record
        if moved := _MOVED_IN_CHECKPOINTS.get(inner):
            module = f"{_PACKAGE}.{moved}"
        return super().find_class(module, name)


def read_checkpoint_1(file: BinaryIO, fresh: Any) -> Any:
    """A copy of the `search.candidates.Desk` of a new search, holding the old one instead.

    Final values from before an interruption stay spent, and the final rounds begin anew.
    """
    settings, state = _Checkpoint1(file).load()
    search, tally = state.search, state.tally
    for start in (search._start, *(run.start for run in search.runs)):
        if isinstance(start.hints, dict):
            start.hints = SimpleNamespace(**start.hints)
    if search.ended == "budget":
        search.cut_short, search._closed_early = True, bool(search.es.countiter or not search.runs)
    facts = type(search.setup.facts)(shots=settings["shots"])
    search.setup.facts = search._past.facts = facts

    desk = copy.copy(fresh)
    course = desk.course = copy.copy(fresh.course)
    course.task, course.ledger = copy.copy(course.task), copy.copy(course.ledger)
    course.task.budget, course.task.settings = state.budget, _settings_1(settings, search, fresh)
    course.search, course.ledger.spent = search, tally.count + tally.lost
    course.ledger.done = course.ledger.spent
    course.kept = state.budget - search.setup.budget - tally.lost
    if state.result:
        course.given_result = {"improved": False, "start_fun": math.nan, **state.result}
    elif tally.calls and not search.ended and (batch := course.batch()):
        whole_calls = not settings["vectorized"]  # else they depended on the number of workers
        done = tally.count - search.evaluations
        batch.restore(tally.calls if whole_calls else batch.reach(done), tally.means, tally.weights)
    return desk


def _settings_1(settings: dict[str, Any], search: Any, fresh: Any) -> dict[str, Any]:
    """They also held the algorithm, the budget and the defaults for shots."""
    given = fresh.course.task.settings
    defaults = search.setup.algorithm.shot_defaults(settings["budget"]) if settings["shots"] else {}
    found = {k: v for k, v in settings.items() if k in given or defaults.get(k, None) != v}
    del found["algorithm"], found["budget"]
    if bounds := found.get("bounds"):  # 1e20 was a bound like any other
        sides = [[x if abs(x) < 1e20 else x * math.inf for x in side] for side in bounds]
        found["bounds"] = sides if any(map(math.isfinite, sides[0] + sides[1])) else None
    return found
