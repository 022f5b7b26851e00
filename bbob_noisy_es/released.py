"""The names and formats of earlier releases. Their checkpoints have a file of their own.

Old files name things by text, so this module finds them by text too, and imports none of them.
"""

import hashlib
import importlib
import importlib.abc
import importlib.util
import math
import re
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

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
    **dict.fromkeys(("Reader", "Tail", "Origin", "Process"), "released:Gone"),
    "Walls": f"{_AUTO}.logit_box:LogitBox",
    **{name: f"core.schedule:{name}" for name in ("Facts", "Past", "Run", "Start")},
}
_ATTRIBUTES = {
    "APOP": {"_calm_slots": "_slots_without_rise"},
    "Settling": {"_walls": "_logit_box"},
}
# A pickled strategy names these, and is opened by plain `pickle.load`.
_MODULES = {
    *("algorithms.local_model", "algorithms.rank_weights", "core.plan"),
    *(f"{_AUTO}.{name}" for name in ("exploring", "runs", "reading", "walls", "origins")),
    f"{_AUTO}.process",
}
# Those that auto had up to its revision 3, with their defaults.
_SWITCHES = {"hold": False, "weights": "adaptive", "probe": True, "rotate": True, "race": True}


class Gone:
    """Stands in for a class that a pickle names, until its strategy is upgraded."""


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
    """Bring a strategy that was just unpickled up to date."""
    _rename(es)
    if not isinstance(es.params, _class("AutoParameters")):
        return
    for name in _SWITCHES:
        vars(es.params).pop(name, None)
    es.params.stage = es.params.stage.replace("patient", "large")
    if isinstance(es, _class("Auto")) and not hasattr(es, "_alarms"):  # revision 1
        es._noisy_stage = es._is_noisy_stage(es.popsize)
        es._start, es._recent, es._first_stds = es.x0, es.mean, es._first_width + 0 * es.mean
        es._alarms, es._gaining, es._next_mark = deque(maxlen=8), False, 8.0
        es._idle = es._again = es._did_well = es._hits = 0
        es._skew = es._explained = es._first_spread = 0.0
        es._log_spread = es._marked = es._highest = -math.inf
    if vars(es).pop("_weights", None) == "top":
        es._top = True
    if vars(es).pop("_rivals", None) is not None:  # a settling run, up to revision 3
        _resume_settling(es)
    if isinstance(old := getattr(es, "_process", None), Gone):  # a modelling run, up to revision 3
        _resume_modelling(es, old)


def _resume_modelling(es: Any, old: Any) -> None:
    """It fits the present model to the old one's data."""
    es.params.evaluated, es.facts = None, replace(es.facts, evaluated=None)  # those are among them
    es._show(es._given)
    es.prepare()
    if len(old.points):
        es._learn(es._start + es._given * old.points, old._origin + old._unit * old._values)


def _resume_settling(es: Any) -> None:
    """It begins again at its answer, with its widths. The open generation teaches it nothing."""
    es._start, es.params.resumed, given = es._average, True, es._given
    widths = es._shape.widths
    vars(es.params).pop("origins", None)
    es._show(given)
    es.prepare()
    es._shape.widths, es.is_outdated = widths, es._pending is not None
    es._publish()


def without_switches(method: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's keywords, without those that auto no longer has."""
    return {k: v for k, v in keywords.items() if method != "auto" or k not in _SWITCHES}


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


def _removed_switches(table: dict[str, Any]) -> list[str]:
    """Take them out of a study's entry, and return those that were not at their defaults."""
    parts = [p for p in (table, table.get("parameters"), table.get("sweep")) if isinstance(p, dict)]
    found = [(key, part.pop(key)) for part in parts for key in _SWITCHES if key in part]
    if found and table.get("sweep") == {}:
        del table["sweep"]
    return [f"{key} = {str(value).lower()}" for key, value in found if value != _SWITCHES[key]]


def upgrade_study(study: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A study file without auto's old switches and `name@N`, and notes on what that changes."""
    listed, tables, notes = study.get("algorithms", []), list[Any](), []
    for item in listed if isinstance(listed, list) else [listed]:
        names = [] if isinstance(item, dict) else filter(str.strip, re.split("[,;]", str(item)))
        tables += [item] if isinstance(item, dict) else [{"name": name} for name in names]
    kept = []
    for table in tables:
        found = re.fullmatch(r"\s*([\w -]+?)\s*@\s*(\d+)\s*", str(table.get("name")))
        name, gone = found[1] if found else str(table.get("name")), []
        if re.fullmatch(r"auto(\W?cma(\W?es)?)?", name.strip(), re.IGNORECASE):
            gone = _removed_switches(table) + ["auto@1"] * bool(found and found[2] == "1")
        if gone:  # under a label of its own, the present method would pass for the old one
            effect = f"{table['label']!r} is skipped" if "label" in table else "today's auto runs"
            notes.append(f"Note: this release has no {gone[0]}, so {effect}. See CHANGELOG.md.")
        if not (gone and "label" in table):
            kept.append(table | {"name": name} if found else table)
    return (study | {"algorithms": kept} if tables else study), notes
