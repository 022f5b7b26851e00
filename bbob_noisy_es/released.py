"""The one place that knows the names and formats of earlier releases.

Old files name things by text, so this module finds them by text too, and imports none of them.
"""

import copy
import hashlib
import importlib
import importlib.abc
import importlib.util
import math
import pickle
import re
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, BinaryIO

_PACKAGE = __name__.rpartition(".")[0]
_AUTO = "algorithms.auto"

# Classes, attributes and modules.

# Where each class is now, by its old name. Those that are not listed have not moved.
_CLASSES = {
    "Auto": f"{_AUTO}.method:Auto",
    "Exploring": f"{_AUTO}.method:Auto",
    "AutoParameters": f"{_AUTO}.parameters:AutoParameters",
    "ExploringParameters": f"{_AUTO}.parameters:AutoParameters",
    "LocalModel": f"{_AUTO}.model:LocalModel",
    "_Symmetric": f"{_AUTO}.weights:_Symmetric",
    "Reader": f"{_AUTO}.estimation:Estimator",
    "Tail": f"{_AUTO}.estimation:Tail",
    "Walls": f"{_AUTO}.logit_box:LogitBox",
    **{name: f"core.schedule:{name}" for name in ("Facts", "Past", "Run", "Start")},
    **{name: f"search.search:{name}" for name in ("Search", "Setup")},
    "History": "search.history:History",
    "Trail": "search.contenders:Trail",
    "Course": "search.phases:Phases",
    "Ledger": "search.budget:Budget",
    "Desk": "search.candidates:Pending",
    "_Slip": "search.candidates:_Call",
}
_GONE = {"Hints", "PlainRun", "Regime", "Stage", "Explore", "Settle", "Tally", "State"}
_ATTRIBUTES = {
    "APOP": {"_calm_slots": "_slots_without_rise"},
    "Settling": {"_walls": "_logit_box", "_reader": "_estimator"},
    "Shape": {"_bend": "_mean_curvature"},
    "Batch": {"dealt": "asked"},
    "Pool": {"_course": "_phases"},
    "Phases": {"ledger": "budget"},
    "Pending": {"course": "phases", "_slips": "_calls"},
}
# A pickled strategy names these, and is opened by plain `pickle.load`.
_MODULES = {
    *("algorithms.local_model", "algorithms.rank_weights", "core.plan"),
    *(f"{_AUTO}.{name}" for name in ("exploring", "runs", "reading", "walls")),
}


def _class(old_name: str) -> Any:
    module, _, name = _CLASSES[old_name].partition(":")
    return getattr(importlib.import_module(f"{_PACKAGE}.{module}"), name)


def moved_from(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, by which old pickles find the classes that have left it."""

    def find(name: str) -> Any:
        if name not in _CLASSES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return _class(name)

    return find


class _OldModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        gone = name.startswith(_PACKAGE) and name.removeprefix(f"{_PACKAGE}.") in _MODULES
        return importlib.util.spec_from_loader(name, self) if gone else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_from(module.__name__)


def keep_old_modules_importable() -> None:
    sys.meta_path.append(_OldModules())


def _rename(thing: Any) -> None:
    for kind in type(thing).__mro__:
        names = _ATTRIBUTES.get(kind.__name__, {}) if kind.__module__.startswith(_PACKAGE) else {}
        for old in names.keys() & getattr(thing, "__dict__", {}).keys():
            vars(thing)[names[old]] = vars(thing).pop(old)


# Pickled strategies.


def upgrade_strategy(es: Any) -> None:
    """Bring a strategy that was just unpickled or decoded up to date."""
    _rename(es)
    _rename(getattr(es, "_shape", None))
    if not isinstance(es.params, _class("AutoParameters")):
        return
    vars(es.params).pop("hold", None)
    es.params.stage = es.params.stage.replace("patient", "large")
    if isinstance(es, _class("Auto")) and not hasattr(es, "_alarms"):  # revision 1
        es._noisy_stage = es._is_noisy_stage(es.popsize)
        es._start, es._recent, es._first_stds = es.x0, es.mean, es._first_width + 0 * es.mean
        es._alarms, es._gaining, es._next_mark = deque(maxlen=8), False, 8.0
        es._idle = es._again = es._did_well = es._hits = 0
        es._skew = es._explained = es._first_spread = 0.0
        es._log_spread = es._marked = es._highest = -math.inf


# Checkpoints.


class _Record:
    """Holds the attributes of an object whose class is gone."""


def _upgrade_search(search: Any, settings: dict[str, Any]) -> None:
    setup, auto = search.setup, _class("Auto")
    for start in (search._start, *(run.start for run in search.runs)):
        start.hints = start.hints if isinstance(start.hints, dict) else vars(start.hints)
        if start.hints.get("stage") == "patient":  # a large run by another name
            start.kind = start.hints["stage"] = "large"
    setup.keywords.pop("hold", None)
    for name in ("hold", "vectorized"):
        settings.pop(name, None)
    if setup.restarts != "auto":
        return
    if not issubclass(setup.algorithm, auto):  # it had a doubling schedule under this name
        setup.restarts = settings["restarts"] = "ipop"
        return
    (search.runs[0].start if search.runs else search._start).hints.setdefault("stage", "any")
    for run in search.runs:
        if run.findings is None and run.start.algorithm is None:  # revision 1 handed nothing on
            run.findings = replace(search.es.findings(), start=setup.x0, noisy=False)


class Checkpoint2:
    """Format 2 held our objects and pycma's under the names of their classes and attributes."""

    def __init__(self, content: dict[str, Any]) -> None:
        kind, name, detail = content["algorithm"]
        self._trusted = kind != "method"
        content["method"] = f"{detail}:{name}" if self._trusted else name
        content["revision"] = 0 if self._trusted else detail

    def named(self, reference: list[Any]) -> Any:
        """The class or function that the file means. It imports nothing on the file's word."""
        import numpy as np

        match reference:
            case ["known", name]:
                known = {"randn": np.random.randn, "eigh": np.linalg.eigh}
                return (known | {"namespace": SimpleNamespace})[name]
            case ["method", name, _]:
                return sys.modules[f"{_PACKAGE}.algorithms"].ALGORITHMS[name]
            case ["ours", name, _] if name in _GONE or name in _CLASSES:
                return _Record if name in _GONE else _class(name)
            case ["ours", name, file]:
                parts = ("core", "algorithms", _AUTO, "search")
                modules = [f"{_PACKAGE}.{part}.{file}" for part in parts]
            case [_, name, module]:
                modules = [module] * (self._trusted or module.partition(".")[0] == "cma")
        for module in modules:
            found: Any = sys.modules.get(module)
            for part in name.split("."):
                found = getattr(found, "__dict__", {}).get(part)
            if isinstance(found, type | FunctionType) and found.__module__ == module:
                return found
        raise LookupError(f"it needs {name} ({reference[2]}), which is not available here")

    def create(self, data: dict[str, Any], decode: Callable[[Any], Any]) -> Any:
        kind = self.named(data["class"])
        if issubclass(kind, tuple):
            return tuple.__new__(kind, map(decode, data["items"]))
        base: Any = next(b for b in (dict, list, SimpleNamespace, object) if issubclass(kind, b))
        return base.__new__(kind)

    def fill(self, thing: Any, state: dict[str, Any]) -> None:
        slots = {name for base in type(thing).__mro__ for name in vars(base).get("__slots__", ())}
        for name in slots - {"__dict__", "__weakref__"}:
            object.__setattr__(thing, name, state.pop(name, None))
        getattr(thing, "__dict__", {}).update(state)
        _rename(thing)

    def upgrade(self, pending: Any) -> None:
        phases = pending.phases
        phases.budget.total = vars(phases.task).pop("budget")
        phases.budget.reserved = vars(phases).pop("kept")
        out = sum(call.candidate.repeats for call in pending.out.values())  # they are made again
        phases.budget.done = min(phases.budget.done, phases.budget.spent - out)
        del phases._began
        upgrade_strategy(phases.search.es)
        _upgrade_search(phases.search, phases.task.settings)


class _Checkpoint1(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(_PACKAGE) and (name in _GONE or name in _CLASSES):
            return _Record if name in _GONE else _class(name)
        return super().find_class(module, name)


def read_checkpoint_1(file: BinaryIO, fresh: Any) -> Any:
    """A copy of a new search's state, `fresh`, that holds the old search instead.

    Final values from before an interruption stay spent, and the final rounds begin anew.
    """
    settings, state = _Checkpoint1(file).load()
    search, tally = state.search, state.tally
    vars(search).pop("updating")
    if search.ended == "budget":
        search.cut_short, search._closed_early = True, bool(search.es.countiter or not search.runs)
    search.setup.facts = search._past.facts = _class("Facts")(shots=settings["shots"])

    pending = copy.copy(fresh)
    phases = pending.phases = copy.copy(fresh.phases)
    phases.checks = phases.evaluations = None
    phases.search, phases.task = search, copy.copy(phases.task)
    phases.task.open_variables = None
    phases.task.settings = _settings_1(settings, search, phases.task.settings)
    _upgrade_search(search, phases.task.settings)
    phases.budget = _class("Ledger")(state.budget, state.budget - search.setup.budget - tally.lost)
    phases.budget.charge(tally.count + tally.lost)
    if state.result:
        phases.given_result = {"improved": False, "start_fun": math.nan, **state.result}
    elif tally.calls and not search.ended and (batch := phases.batch()):
        whole_calls = not settings["vectorized"]  # else they depended on the number of workers
        done = tally.count - search.evaluations
        batch.restore(tally.calls if whole_calls else batch.reach(done), tally.means, tally.weights)
    return pending


def _settings_1(settings: dict[str, Any], search: Any, given: dict[str, Any]) -> dict[str, Any]:
    """They also held the algorithm, the budget and the defaults for shots."""
    defaults = search.setup.algorithm.shot_defaults(settings["budget"]) if settings["shots"] else {}
    found = {k: v for k, v in settings.items() if k in given or defaults.get(k, None) != v}
    del found["algorithm"], found["budget"]
    if bounds := found.get("bounds"):  # 1e20 was a bound like any other
        sides = [[x if abs(x) < 1e20 else x * math.inf for x in side] for side in bounds]
        found["bounds"] = sides if any(map(math.isfinite, sides[0] + sides[1])) else None
    return {"maximize": False, "paired": False} | found


# Results folders and study files.


def upgrade_manifest(manifest: dict[str, Any]) -> dict[str, Any]:
    """A results folder's `experiment.json` in the present format."""
    noise = manifest["conditions"].pop("noise", None)  # in format 2, all entries had the same
    for entry in manifest["algorithms"].values():
        entry.update({"noise": noise} if noise else {})
        if manifest["format"] == 1:
            upgrade_entry(entry, manifest["conditions"]["suite"])
    return manifest | {"format": 3}


def upgrade_entry(entry: dict[str, Any], suite: str) -> None:
    """Also for a reference's. `implied` is what its study did not say then, and need not now."""
    values, is_strategy = entry.setdefault("parameters", {}), bool(entry.get("restarts"))
    if values.get("hold") is False:
        del values["hold"]
    implied: dict[str, Any] = {}
    if suite == "bbob-noisy":  # a subclass is known by the parameters that it inherits
        like_random = entry.get("name") == "random" or entry.get("restarts") == "none"
        is_random = like_random and "elite" in values
        at_origin = not is_strategy or is_random or "stage_repeats" in values
        implied["start"] = "origin" if at_origin else "uniform"
        if is_strategy and {"theta", "smoothing"} <= values.keys():
            implied["sigma0"] = 4.0  # OPL's
    elif is_strategy:
        implied["final_choice"] = suite in ("real", "simopt", "applied")
        if implied["final_choice"] or entry["restarts"] != "none":
            entry["retired"] = "the earlier final choice"
    entry.update(implied, implied=implied, format_1=True)


def completed(old: dict[str, Any], new: dict[str, Any], texts: list[str], defaults: Any) -> Any:
    """An entry of format 1, with what it did not record taken from the one that continues it.

    It knew the text of one file, no time limit, and only the parameters that were spelt out.
    """
    if not old.get("format_1"):
        return old
    found = {key: value for key, value in old.items() if key != "format_1"}
    if found.get("source_sha256") in {hashlib.sha256(t.encode()).hexdigest() for t in texts}:
        found["code"] = new["code"]
        del found["source_sha256"]
    filled = {key: defaults[key] for key in new["parameters"] if key in defaults}
    given = {k: v for k, v in old["parameters"].items() if k in filled or defaults.get(k, ...) != v}
    found["parameters"] = filled | given
    return found | {key: new[key] for key in ("time_limit", "fixed") if key in new} | {"was": old}


def as_continued(entry: dict[str, Any], others: list[dict[str, Any]]) -> dict[str, Any]:
    """For a merge: an entry of format 1 as another part has it, which has gone on since."""
    return next((other for other in others if other.get("was") == entry), entry)


def upgrade_study(study: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A study file without `hold` and `name@N`, and notes on what that changes."""
    listed, tables, notes = study.get("algorithms", []), list[Any](), []
    for item in listed if isinstance(listed, list) else [listed]:
        names = [] if isinstance(item, dict) else filter(str.strip, re.split("[,;]", str(item)))
        tables += [item] if isinstance(item, dict) else [{"name": name} for name in names]
    kept = []
    for table in tables:
        found = re.fullmatch(r"\s*([\w -]+?)\s*@\s*(\d+)\s*", str(table.get("name")))
        name, gone = found[1] if found else str(table.get("name")), []
        if re.fullmatch(r"auto(\W?cma(\W?es)?)?", name.strip(), re.IGNORECASE):
            nested = table.get("parameters")
            held = table.pop("hold", False) or (
                isinstance(nested, dict) and nested.pop("hold", False)
            )
            gone = ["hold = true"] * bool(held) + ["auto@1"] * bool(found and found[2] == "1")
        if gone:  # under a label of its own, the present method would pass for the old one
            effect = f"{table['label']!r} is skipped" if "label" in table else "today's auto runs"
            notes.append(f"Note: this release has no {gone[0]}, so {effect}. See CHANGELOG.md.")
        if not (gone and "label" in table):
            kept.append(table | {"name": name} if found else table)
    return (study | {"algorithms": kept} if tables else study), notes
