"""The study that a results folder records, to run it again."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..problems.suite import Suite
from ..support.checks import InputError
from . import parameters, store
from .code.code import Code
from .entries import FOR_ALL, FOR_STRATEGIES, Context, Entry, read_entry
from .grid import Grid
from .lineup import Lineup
from .own_suite import suite_of
from .revisions import version_of
from .study import KEYS, Conditions, Study, read_running

_RUNNING = ("output", "jobs", "report", "compare")


def recorded_study(folder: Path, flags: dict[str, Any]) -> Study:
    """It runs the folder's copy of the user's code."""
    given = {key: value for key, value in flags.items() if value is not None}
    if others := [key for key in given if key not in _RUNNING]:
        raise InputError(f"{others[0]} cannot be changed when a results folder is run again")
    results = store.Results(folder)
    suite, conditions = results.suite, Conditions(**results.conditions)
    if conditions.problems:
        suite = suite_of(_code(folder, conditions.problems))
    lineup = Lineup([], {}, [])
    for place, settings in results.manifest["algorithms"].items():
        try:
            lineup.entries.append(_entry(folder, place, settings, suite))
            plans = [plan for plan in results.manifest["plans"] if place in plan["algorithms"]]
            lineup.grids[place] = [Grid(**plan["grid"]) for plan in plans]
            lineup.earlier_trials[place] = set(results.finished(place))
        except InputError as error:
            lineup.notes.append(f"Note: {place}/ cannot be run again: {error}")
    if not lineup.entries:
        raise InputError(" ".join(note.removeprefix("Note: ") for note in lineup.notes))
    return Study(suite, conditions, lineup, *read_running({"output": str(folder)} | given))


def _code(folder: Path, settings: dict[str, Any]) -> Code:
    copy = folder / store.SOURCE / Path(str(settings.get("code"))).name
    if not copy.is_dir():
        raise InputError(f"{folder} has no copy of {settings['name']}")
    code = Code.read(settings["name"], copy)
    if code.digest() != settings["code"]:
        raise InputError(f"the code in {copy} is not the code that ran")
    return code


def _entry(folder: Path, place: str, settings: dict[str, Any], suite: Suite) -> Entry:
    name = _code(folder, settings) if ":" in settings["name"] else settings["name"]
    table = {"name": name, "label": settings["label"], "swept": settings.get("sweep")}
    keys = [*FOR_ALL, *FOR_STRATEGIES]
    common = {key: settings[key] for key in keys if settings.get(key) is not None}
    context = Context(suite, [], folder, KEYS, common, {})
    values = parameters.from_stored(settings["parameters"])
    entry = read_entry(table | {"parameters": values}, context)
    unset = {k for k in entry.settings().get("fixed", ()) if k not in settings.get("fixed", ())}
    keywords = {k: v for k, v in entry.keywords.items() if k not in unset}
    protocol = entry.protocol | {k: settings[k] for k in ("time_limit", "noise") if k in settings}
    entry = replace(entry, keywords=keywords, protocol=protocol, place=place)
    for key in ("revision", "choice_revision", "hooks_revision", "retired"):
        if (then := settings.get(key, 1)) != entry.settings().get(key, 1):
            what = then if key == "retired" else f"{key} {then}"
            raise InputError(f"this release does not have {what} of {entry.name}")
    entry = replace(entry, version=version_of(settings), superseded="superseded" in settings)
    return entry.continuing(settings)
