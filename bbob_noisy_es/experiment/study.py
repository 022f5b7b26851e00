"""A study: everything that `run` is asked to do, from a TOML file and flags, checked."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..problems import suite as bbob
from ..problems import testbeds
from ..problems.noise import Noise
from ..support.checks import InputError, real, shown, unknown
from ..support.child import MAX_JOBS
from . import typed
from .entries import Entry, read_entry, spelling
from .grid import Grid

FORMAT = 1
MAX_TRIALS = 1_000_000
MAX_INSTANCE = 100_000  # cocoex's seeds overflow soon after
MAX_BUDGET = 10**9
MAX_EVALUATIONS = 10**12
KEYS = (
    *("format", "suite", "algorithms", "functions", "noise", "dimensions", "instances", "budget"),
    *("evaluations", "target", "seed", "restarts", "trace", "output", "jobs", "report", "compare"),
)
# Text pasted from a web page often has no-break spaces, which TOML refuses outside quotes.
_QUOTED_OR_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|[\u00a0\u202f]""")


@dataclass(frozen=True)
class Conditions:
    """What all trials of a results folder share."""

    suite: str
    seed: int
    budget: int | None  # per dimension, or else
    evaluations: int | None  # in all
    target: float | None
    trace: bool

    def limit(self, dimension: int) -> int:
        return self.evaluations or (self.budget or 0) * dimension


@dataclass(frozen=True)
class Study:
    conditions: Conditions
    entries: list[Entry]
    grid: Grid
    output: Path
    jobs: int | None
    report: bool
    compare: list[str]


def read_study(path: Path | None, flags: dict[str, Any]) -> Study:
    """The study in a file, with each flag that was given in place of the file's value."""
    given = _read_file(path) if path else {}
    flags = {key: value for key, value in flags.items() if value is not None}
    if "budget" in flags or "evaluations" in flags:
        given = {k: v for k, v in given.items() if k not in ("budget", "evaluations")}
    listed = given.get("algorithms")
    given |= flags
    conditions = _read_conditions(given)
    grid = _read_grid(given, conditions.suite)
    if "algorithms" not in given:
        raise InputError("name at least one algorithm with -a, or give a study file")
    wanted = _algorithm_tables(given["algorithms"])
    if len(grid) * len(wanted) > MAX_TRIALS:
        raise InputError(f"{len(grid) * len(wanted)} trials are over the limit of {MAX_TRIALS}")
    if listed and "algorithms" in flags:
        wanted = _as_listed(wanted, _algorithm_tables(listed))
    if "restarts" in given:
        schedule = {"restarts": given["restarts"]}
        wanted = [table | schedule if "restarts" in flags else schedule | table for table in wanted]
    home = path.parent if path else Path()
    entries = [read_entry(table, conditions.suite, grid.dimensions, home) for table in wanted]
    report = _switch("report", given.get("report", "compare" in given))
    if report and conditions.suite != bbob.NAME:
        raise InputError("report is for bbob-noisy; the scripts in post/ draw the other testbeds")
    compare = given.get("compare", [])
    output = given.get("output", f"results/{path.stem if path else conditions.suite}")
    if not isinstance(output, str) or not output.strip() or "\0" in output:
        raise InputError(f"output must be a path, not {shown(output)}")
    return Study(
        conditions,
        _distinct(entries),
        grid,
        Path(output).expanduser(),
        typed.count("jobs", given["jobs"], 1, MAX_JOBS) if "jobs" in given else None,
        report,
        [str(item) for item in (compare if isinstance(compare, list) else [compare])],
    )


def _read_file(path: Path) -> dict[str, Any]:
    text = _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", typed.read_text(path))
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        hint = '. Text and ranges need straight quotes, as in instances = "1-15"'
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    version = given.get("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"{path} has format {shown(version)}; this release reads {FORMAT}")
    for key in given:
        if key not in KEYS:
            raise unknown(f"key in {path}:", key, KEYS)
    return given


def _switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false", "yes", "no"):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return word in ("true", "yes")


def _read_conditions(given: dict[str, Any]) -> Conditions:
    suites = [bbob.NAME, *testbeds.TESTBEDS]
    suite = re.sub("[_ ]", "-", typed.plain(given.get("suite", bbob.NAME)).lower())
    if suite not in suites:
        raise unknown("suite", given["suite"], suites)
    for key in ("noise", "target"):
        if suite == bbob.NAME and key in given:
            raise InputError(f"{key} is fixed on bbob-noisy; it is for the papers' testbeds")
    if "budget" in given and "evaluations" in given:
        raise InputError("give budget (per dimension) or evaluations (in all), not both")
    budget = evaluations = target = None
    if "evaluations" in given:
        evaluations = typed.count("evaluations", given["evaluations"], 1, MAX_EVALUATIONS)
    else:
        budget = typed.count("budget", given.get("budget", 10_000), 1, MAX_BUDGET)
    if "target" in given:
        try:
            target = real("target", float(typed.plain(given["target"])), 0)
        except ValueError:
            raise InputError(f"target must be 0 or more, not {shown(given['target'])}") from None
    seed = typed.count("seed", given.get("seed", 1), 0, 2**64)
    trace = _switch("trace", given.get("trace", False))
    return Conditions(suite, seed, budget, evaluations, target, trace)


def _read_grid(given: dict[str, Any], suite: str) -> Grid:
    every = range(1, MAX_INSTANCE + 1)
    instances = typed.numbers("instances", given.get("instances", "1-15"), every, "i")
    wanted = given.get("functions", "all")
    if suite == bbob.NAME:
        functions = typed.numbers("functions", wanted, bbob.FUNCTIONS, "f", bbob.GROUPS)
        sizes, groups = given.get("dimensions", "all"), {"all": bbob.DIMENSIONS}
        dimensions = typed.numbers("dimensions", sizes, bbob.DIMENSIONS, "d", groups)
        return Grid(functions, [None], dimensions, instances)
    named = typed.names(
        "function", wanted, testbeds.TESTBEDS[suite], testbeds.GROUPS.get(suite, {})
    )
    noise = [str(Noise.read(n)) for n in typed.items("noise", given.get("noise", "none"), "[,;]")]
    dimensions = typed.numbers("dimensions", given.get("dimensions", 10), range(2, 201), "d")
    return Grid(named, list(dict.fromkeys(noise)), dimensions, instances)


def _algorithm_tables(value: Any) -> list[dict[str, Any]]:
    tables = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict):
            tables.append(item)
        else:
            tables += [
                {"name": name.strip()} for name in re.split("[,;]", str(item)) if name.strip()
            ]
    if not tables:
        raise InputError("algorithms is empty")
    return tables


def _as_listed(wanted: list[dict[str, Any]], listed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """-a picks from the file's entries, by label or else by name, so they keep their parameters."""
    picked = []
    for table in wanted:
        key = spelling(table["name"])
        labelled = [t for t in listed if spelling(t.get("label", t.get("name"))) == key]
        picked += labelled or [t for t in listed if spelling(t.get("name")) == key] or [table]
    return picked


def _distinct(entries: list[Entry]) -> list[Entry]:
    by_folder: dict[str, Entry] = {}
    for entry in entries:
        other = by_folder.setdefault(entry.folder.lower(), entry)
        if other != entry:
            raise InputError(
                f"two algorithms, {shown(other.label)} and {shown(entry.label)}, would share the "
                f"folder {entry.folder!r}: give each its own label"
            )
    return list(by_folder.values())
