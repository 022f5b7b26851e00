"""An algorithm as a study lists it: which one, with what parameters, under which label."""

import hashlib
import importlib
import inspect
import json
import math
import sys
import types
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS, registered_name
from ..core import Strategy
from ..problems import suite as bbob
from ..search.restarts import schedule_name
from ..support.checks import InputError, shown
from . import typed
from .labels import read_label, safe_name

# A trial's data must depend on its identity alone, and it writes nothing but its result.
_NOT_IN_STUDIES = ("seed", "randn", "budget", "maxfevals", "timeout", "verb_log", "verb_disp")


@dataclass(frozen=True)
class Entry:
    label: str
    name: str  # from the registry, or module:Class, or file.py:Class
    restarts: str
    keywords: dict[str, Any]  # only those that the study gives
    source: str | None = None  # of a user's file; it travels with each trial

    @property
    def folder(self) -> str:
        return safe_name(self.label)

    def load(self) -> type[Strategy]:
        return ALGORITHMS.get(self.name) or _load_class(self.name, self.source)

    def identity(self) -> str:
        """What seeds depend on. The label is no part of it."""
        return json.dumps([self.name, self.restarts, self.keywords], sort_keys=True)

    def settings(self) -> dict[str, Any]:
        """Everything that decides this algorithm's results, defaults included."""
        algorithm = self.load()
        parameters, options = algorithm.read_settings(self.keywords)
        found = {"label": self.label, "name": self.name, "restarts": self.restarts}
        values = asdict(parameters) | options
        if self.name not in ALGORITHMS:
            source = self.source or inspect.getsource(sys.modules[algorithm.__module__])
            found["source_sha256"] = hashlib.sha256(source.encode()).hexdigest()
        # JSON has no infinity.
        return found | {"parameters": {k: _finite(v) for k, v in values.items()}}


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def spelling(text: object) -> str:
    """A name or label in a form that is the same however it was typed."""
    try:
        return registered_name(typed.plain(text))
    except InputError:
        return typed.plain(text).casefold()


def read_entry(item: Any, suite: str, dimensions: list[int], home: Path) -> Entry:
    """An entry from a name or a table. Files are looked for from `home`."""
    given = dict(item) if isinstance(item, dict) else {"name": item}
    if not isinstance(given.get("name"), str):
        raise InputError(f"an algorithm needs a name: {shown(item)}")
    text, source = given.pop("name").strip(), None
    if ":" in text:
        where, _, class_name = text.rpartition(":")
        if where.endswith(".py"):
            path = home / Path(where).expanduser()
            path = path if path.exists() or not Path(where).exists() else Path(where)
            source, where = typed.read_text(path), path.name
        name, label = f"{where}:{class_name}", class_name
        algorithm = _load_class(name, source)
    else:
        name = label = registered_name(typed.plain(text))
        algorithm = ALGORITHMS[name]
    label = read_label(given.pop("label", label))
    usual = algorithm.suite_restarts if suite == bbob.NAME else algorithm.restarts
    try:
        restarts = schedule_name(given.pop("restarts", usual))
        return Entry(label, name, restarts, _read_keywords(algorithm, given, dimensions), source)
    except InputError as error:
        raise InputError(f"algorithm {shown(label)}: {error}") from None


def _read_keywords(
    algorithm: type[Strategy], given: dict[str, Any], dimensions: list[int]
) -> dict[str, Any]:
    if isinstance(given.get("parameters"), dict):
        given |= given.pop("parameters")
    for name in _NOT_IN_STUDIES:
        if name in given:
            raise InputError(
                f"{name} cannot be set for one algorithm. "
                "Settings of the whole study must stand above the first [[algorithms]]"
            )
    parameters, options = algorithm.read_settings(given)
    for dimension in dimensions:
        algorithm(np.zeros(dimension), 1.0, **given)  # some checks need the dimension
    resolved = asdict(parameters) | options
    # A schedule's hint yields to a value that the user gave, even if it is the default.
    keywords = {name: resolved[name] for name in given if name in resolved}
    try:
        json.dumps(keywords)
    except TypeError:
        raise InputError("parameters must be numbers, words, true or false") from None
    return keywords


def _load_class(name: str, source: str | None) -> type[Strategy]:
    where, _, class_name = name.rpartition(":")
    try:
        if source is None:
            module = importlib.import_module(where)
        else:
            key = "_study_" + hashlib.sha256(source.encode()).hexdigest()[:16]
            if key not in sys.modules:
                sys.modules[key] = types.ModuleType(key)  # dataclasses look their module up
                try:
                    exec(compile(source, where, "exec"), vars(sys.modules[key]))
                except BaseException:
                    del sys.modules[key]
                    raise
            module = sys.modules[key]
        found = getattr(module, class_name)
    except Exception as error:
        raise InputError(f"cannot load {name}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Strategy)):
        raise InputError(f"{name} must be a subclass of bbob_noisy_es.Strategy")
    return found
