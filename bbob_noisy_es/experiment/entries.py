"""An algorithm as a study lists it: which one, with what parameters, under which label."""

import inspect
import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS, registered_name
from ..core import Strategy
from ..problems.suite import Suite
from ..search.restarts import schedule_name
from ..support.checks import InputError, shown, unknown, whole
from . import typed
from .labels import read_label, safe_name
from .loading import Code
from .peers import PEERS
from .versions import versions_of

# A trial's data must depend on its identity alone, and it writes nothing but its result.
_NOT_IN_STUDIES = ("seed", "randn", "budget", "maxfevals", "timeout", "verb_log", "verb_disp")


@dataclass(frozen=True)
class Entry:
    label: str
    name: str  # of a method or a peer, or module:name, or file.py:name
    restarts: str = ""  # none for a solver, which restarts itself
    keywords: dict[str, Any] = field(default_factory=dict)  # only those that the study gives
    code: Code | None = None
    revision: int = 1
    paired: bool = False
    final_choice: bool | None = None  # None where the study is silent, or it does not apply
    place: str | None = None  # its folder, where that is not the label's

    @property
    def folder(self) -> str:
        return self.place or safe_name(self.label)

    @property
    def is_solver(self) -> bool:
        """Whether it is a function that calls the problem itself, and not a strategy."""
        return not self.restarts

    def load(self) -> Any:
        """The strategy's class, or the solver."""
        if self.code:
            return self.code.load(afresh=self.is_solver)
        if self.name in PEERS:
            PEERS[self.name].check()
            return PEERS[self.name].solve
        return ALGORITHMS[self.name]

    def identity(self) -> str:
        """What seeds depend on. The label and the revision are no part of it."""
        return json.dumps([self.name, self.restarts, self.keywords], sort_keys=True)

    def libraries(self) -> dict[str, str]:
        """The versions of a peer's libraries."""
        return versions_of(PEERS[self.name].libraries if self.name in PEERS else ())

    def settings(self) -> dict[str, Any]:
        """Everything that decides this algorithm's results, defaults included."""
        values = self.keywords
        if not self.is_solver:
            parameters, options = self.load().read_settings(self.keywords)
            values = asdict(parameters) | options
        optional = {
            "revision": self.revision > 1 and self.revision,
            "paired": self.paired,
            "source_sha256": self.code and self.code.sha256(),
            "libraries": self.libraries(),
        }
        found: dict[str, Any] = {"label": self.label, "name": self.name}
        found["restarts"] = self.restarts or None
        if self.final_choice is not None:
            found["final_choice"] = self.final_choice
        found |= {key: value for key, value in optional.items() if value}
        # JSON has no infinity.
        return found | {"parameters": {k: _finite(v) for k, v in values.items()}}


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _peer(text: str) -> str | None:
    return next((name for name in PEERS if typed.key(name) == typed.key(text)), None)


def spelling(text: object) -> str:
    """A name or label in a form that is the same however it was typed."""
    try:
        return _peer(str(text)) or registered_name(typed.plain(text))
    except InputError:
        return typed.plain(text).casefold()


def read_entry(item: Any, suite: Suite, dimensions: list[int], home: Path) -> Entry:
    """An entry from a name or a table. Files are looked for from `home`."""
    given = dict(item) if isinstance(item, dict) else {"name": item}
    if not isinstance(given.get("name"), str):
        raise InputError(f"an algorithm needs a name: {shown(item)}")
    entry, algorithm = _named(given.pop("name").strip(), home)
    label = read_label(given.pop("label", entry.label))
    try:
        paired = typed.switch("paired", given.pop("paired", False))
        entry = replace(entry, label=label + " (paired)" * paired, paired=paired)
        if isinstance(given.get("parameters"), dict):
            given |= given.pop("parameters")
        if not _is_strategy(algorithm):
            for key in ("restarts", "final_choice"):  # a study can set them for all its strategies
                given.pop(key, None)
            return replace(entry, keywords=_solver_keywords(algorithm, given))
        usual = algorithm.suite_restarts if suite.scored_by == "targets" else algorithm.restarts
        restarts = schedule_name(given.pop("restarts", usual), algorithm)
        if "final_choice" in given:
            if suite.scored_by == "targets":
                raise InputError(f"final_choice has no meaning on {suite.name}")
            choose = typed.switch("final_choice", given.pop("final_choice"))
            entry = replace(entry, final_choice=choose)
        keywords = _read_keywords(algorithm, given, dimensions)
        return replace(entry, restarts=restarts, keywords=keywords)
    except InputError as error:
        raise InputError(f"algorithm {shown(label)}: {error}") from None


def _is_strategy(algorithm: Any) -> bool:
    return isinstance(algorithm, type) and issubclass(algorithm, Strategy)


def _named(text: str, home: Path) -> tuple[Entry, Any]:
    """The entry that a name alone gives, and its class or function."""
    if ":" in text or text.endswith(".py"):
        return _own(text, home)
    if peer := _peer(text):
        entry = Entry(peer, peer, revision=getattr(PEERS[peer], "revision", 1))
        return entry, entry.load()
    try:
        name = registered_name(typed.plain(text))
    except InputError:
        if "@" in text:
            raise
        raise unknown("algorithm", text, [*ALGORITHMS, *PEERS]) from None
    entry = Entry(name, name, revision=ALGORITHMS[name].revision)
    return entry, entry.load()


def _own(text: str, home: Path) -> tuple[Entry, Any]:
    if text.endswith(".py"):
        raise InputError(f"name the function or class in {text} too, as in {text}:solve")
    code = Code.read(text, home)
    found = code.load()
    if _is_strategy(found):
        label = code.attribute
    elif callable(found) and not isinstance(found, type):
        label = f"{code.where.removesuffix('.py').rpartition('.')[2]}.{code.attribute}"
    else:
        raise InputError(
            f"{code} must be a function solve(problem, budget, seed), "
            "or a subclass of bbob_noisy_es.Strategy"
        )
    revision = whole(f"the revision of {code}", getattr(found, "revision", 1), 1)
    return Entry(label, str(code), code=code, revision=revision), found


def _solver_keywords(solve: Any, given: dict[str, Any]) -> dict[str, Any]:
    try:
        inspect.signature(solve).bind("problem", "budget", "seed", **given)
    except TypeError as error:
        call = ", ".join(["problem, budget, seed", *(f"{name}=..." for name in given)])
        raise InputError(f"it cannot be called as solve({call}): {error}") from None
    except ValueError:
        pass  # compiled, with no signature to check
    return _storable(given)


def _read_keywords(
    algorithm: type[Strategy], given: dict[str, Any], dimensions: list[int]
) -> dict[str, Any]:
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
    return _storable({name: resolved[name] for name in given if name in resolved})


def _storable(keywords: dict[str, Any]) -> dict[str, Any]:
    try:
        json.dumps(keywords)
    except TypeError:
        raise InputError("parameters must be numbers, words, true or false") from None
    return keywords
