"""An algorithm as a study lists it: which one, with what parameters, under which label."""

import io
import json
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import released
from ..algorithms import ALGORITHMS, registered_name
from ..core import Strategy
from ..core.hook_checks import HOOKS_REVISION, REVISED_HOOKS
from ..core.own_hooks import is_ours
from ..problems.suite import Suite
from ..search import CHOICE_REVISION
from ..search.restarts import schedule_name
from ..support.checks import InputError, real, shown, unknown, whole
from ..support.labels import read_label, safe_name
from . import parameters, typed
from .code.code import Code
from .peers import PEERS
from .revisions import differences
from .versions import versions_of

# What a study can set for all its entries, and an entry for itself.
FOR_STRATEGIES = ("restarts", "sigma0", "final_choice")
FOR_ALL = ("paired", "start")


@dataclass(frozen=True)
class Entry:
    label: str
    name: str  # of a method or a peer, or module:name, or file.py:name
    restarts: str = ""  # none for a solver, which restarts itself
    keywords: dict[str, Any] = field(default_factory=dict)  # those that are not defaults
    values: dict[str, Any] = field(default_factory=dict)  # of all its parameters
    defaults: dict[str, Any] = field(default_factory=dict, repr=False)
    code: Code | None = field(default=None, compare=False)
    digest: str | None = None  # of that code
    revision: int = 1
    paired: bool = False
    # start, sigma0, final_choice, time_limit, hooks_revision; and noise, if the suite splits those
    protocol: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, Any] | None = None  # the label that it is swept from, and its values
    place: str | None = None  # its folder, where that is not the label's
    version: int | None = None  # under its label, where that is not its revision
    superseded: bool = False  # by a later edit
    format_1: dict[str, Any] = field(default_factory=dict)  # about one that it continues

    @property
    def folder(self) -> str:
        return self.place or safe_name(self.label)

    @property
    def is_solver(self) -> bool:
        """Whether it is a function that calls the problem itself, and not a strategy."""
        return not self.restarts

    def keeps_failures(self, suite: Suite) -> bool:
        """Whether a failure is a result. On formulas, a strategy's is a fault to put right."""
        return self.is_solver or suite.keeps_failures

    def scope(self) -> Any:
        """The context within which it is loaded and run."""
        return self.code.scope() if self.code else nullcontext()

    def load(self) -> Any:
        """The strategy's class, or the solver."""
        if self.code:
            return self.code.load()
        if self.name in PEERS:
            PEERS[self.name].check()
            return PEERS[self.name].solve
        return ALGORITHMS[self.name]

    def seed_text(self) -> str:
        """What its seeds depend on: no label, no name of a file, and no spelling of a number."""
        method = f":{self.code.attribute}" if self.code else self.name
        text = json.dumps([method, self.restarts, parameters.as_stored(self.keywords)])
        return json.dumps(json.loads(text, parse_int=float), sort_keys=True)

    def libraries(self) -> dict[str, str]:
        """The versions of a peer's libraries."""
        return versions_of(PEERS[self.name].libraries if self.name in PEERS else ())

    def settings(self) -> dict[str, Any]:
        """Everything that decides this algorithm's results, defaults included."""
        chooses = self.protocol.get("final_choice") or self.name == "penalty"
        optional = {
            "revision": self.revision > 1 and self.revision,
            "choice_revision": chooses and CHOICE_REVISION > 1 and CHOICE_REVISION,
            "version": self.version != self.revision and self.version,
            "superseded": self.superseded,
            "paired": self.paired,
            "code": self.digest,
            "libraries": self.libraries(),
            "fixed": sorted(
                k for k in self.keywords if self.defaults.get(k, ...) == self.values[k]
            ),
            "sweep": self.sweep,
        }
        found = {"label": self.label, "name": self.name, "restarts": self.restarts or None}
        given = {key: value for key, value in optional.items() if value}
        return found | self.protocol | given | self.format_1 | {"parameters": self.values}

    def continuing(self, stored: dict[str, Any]) -> "Entry":
        """With `format_1`, if the stored entry is of that format and agrees as far as it tells."""
        code = self.code
        texts = [str(code), *(m.source for m in code.modules.values())] if code else []
        whole = released.completed(stored, self.settings(), texts, self.defaults)
        kept = {key: whole[key] for key in ("implied", "was") if key in whole}
        return self if differences(whole, self.settings()) else replace(self, format_1=kept)


def _peer(text: str) -> str | None:
    return next((name for name in PEERS if typed.key(name) == typed.key(text)), None)


def spelling(text: object) -> str:
    """A name or label in a form that is the same however it was typed."""
    try:
        return _peer(str(text)) or registered_name(typed.plain(text))
    except InputError:
        return typed.plain(text).casefold()


@dataclass(frozen=True)
class Context:
    """What a study tells all its entries."""

    suite: Suite
    dimensions: list[int]
    home: Path  # where files are looked for
    study_keys: tuple[str, ...]
    defaults: dict[str, Any]  # from the study's file
    overrides: dict[str, Any]  # from flags


def read_entry(table: dict[str, Any], context: Context) -> Entry:
    given = dict(table)
    entry = _named(given.pop("name", None), context.home)
    label = read_label(given.pop("label", entry.label))
    entry = replace(entry, label=label, sweep=given.pop("swept", None))
    try:
        with entry.scope(), redirect_stdout(io.StringIO()):  # its trials show what it prints
            return _with_settings(entry, entry.load(), given, context)
    except InputError as error:
        raise InputError(f"algorithm {shown(label)}: {error}") from None


def _with_settings(entry: Entry, algorithm: Any, given: dict[str, Any], context: Context) -> Entry:
    is_strategy, nested = _is_strategy(algorithm), given.pop("parameters", {})
    if not isinstance(nested, dict):
        raise InputError(f"parameters must be a table, not {shown(nested)}")
    named = [] if is_strategy else parameters.named_by(algorithm)
    keys = [*FOR_ALL, *FOR_STRATEGIES * is_strategy]
    own = {key: given.pop(key) for key in keys if key in given and key not in named}
    common = {k: v for k, v in (context.defaults | own | context.overrides).items() if k in keys}
    if misplaced := [key for key in given if key in context.study_keys and key not in named]:
        raise InputError(
            f"{misplaced[0]} cannot be set for one algorithm. Settings of the whole study must "
            "stand above the first [[algorithms]]. A solver's parameter of that name goes into "
            f"parameters = {{ {misplaced[0]} = ... }}"
        )
    if twice := given.keys() & nested.keys():
        raise InputError(f"{min(twice)} is given twice")
    if typed.switch("paired", common.get("paired", False)):
        entry = replace(
            entry, label=entry.label.removesuffix(" (paired)") + " (paired)", paired=True
        )
    entry = replace(entry, protocol=_protocol(common, context.suite))
    if is_strategy:
        if not all(is_ours(getattr(algorithm, hook)) for hook in REVISED_HOOKS) and entry.code:
            entry.protocol["hooks_revision"] = HOOKS_REVISION
        usual = _usual_restarts(algorithm, context.suite)
        entry = replace(entry, restarts=schedule_name(common.get("restarts", usual), algorithm))
        found = parameters.of_strategy(
            algorithm, given | nested, entry.restarts, context.dimensions
        )
    else:
        found = parameters.of_solver(algorithm, given | nested)
    return replace(entry, **found._asdict())


def _protocol(given: dict[str, Any], suite: Suite) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "start" in given:
        found["start"] = typed.plain(given["start"]).lower()
        if not suite.starts:
            raise InputError(
                f"start cannot be set for {suite.title}, whose problems have their own"
            )
        if found["start"] not in suite.starts:
            raise unknown("start", given["start"], suite.starts)
    if "sigma0" in given:
        found["sigma0"] = real("sigma0", typed.number(given["sigma0"]), 0, 1e100, above=True)
    if "final_choice" in given:
        if not suite.has_final_choice:
            raise InputError(f"final_choice has no meaning on {suite.title}")
        found["final_choice"] = typed.switch("final_choice", given["final_choice"])
    return found


def _usual_restarts(algorithm: type[Strategy], suite: Suite) -> str:
    if hasattr(algorithm, "suite_restarts"):
        raise InputError("a method has no suite_restarts any more: set restarts in the study")
    if suite.restarts_players and algorithm.restarts == "none":
        return next(iter(algorithm.schedules), "independent")
    return algorithm.restarts


def _is_strategy(algorithm: Any) -> bool:
    return isinstance(algorithm, type) and issubclass(algorithm, Strategy)


def _named(name: Any, home: Path) -> Entry:
    """The entry that a name, a class or a function alone gives."""
    name = next((text for text, method in ALGORITHMS.items() if method is name), name)
    if isinstance(name, Code):
        return _own(name, name.attribute)
    if callable(name):
        title = getattr(getattr(name, "func", name), "__name__", type(name).__name__)
        return _own(Code.of(name, title), title)
    if not isinstance(name, str):
        raise InputError(f"an algorithm needs a name, not {shown(name)}")
    if name.strip().endswith(".py"):
        raise InputError(f"name the function or class in {name} too, as in {name}:solve")
    if ":" in name:
        return _own(Code.read(name, home))
    if peer := _peer(name):
        return Entry(peer, peer, revision=PEERS[peer].revision)
    try:
        name = registered_name(typed.plain(name))
    except InputError:
        if "@" in name:
            raise
        raise unknown("algorithm", name.strip(), [*ALGORITHMS, *PEERS]) from None
    return Entry(name, name, revision=ALGORITHMS[name].revision)


def _own(code: Code, label: str | None = None) -> Entry:
    with code.scope():
        found = code.load()
    if _is_strategy(found):
        label = code.attribute
    elif callable(found) and not isinstance(found, type):
        label = label or f"{code.where.removesuffix('.py').rpartition('.')[2]}.{code.attribute}"
    else:
        raise InputError(
            f"{code} must be a function solve(problem, budget, seed), "
            "or a subclass of bbob_noisy_es.Strategy"
        )
    revision = whole(f"the revision of {code}", getattr(found, "revision", 1), 1)
    return Entry(label, str(code), code=code, digest=code.digest(), revision=revision)
