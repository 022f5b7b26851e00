"""A study: everything that `run` is asked to do, from a TOML file and flags, checked."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import released
from ..problems import SUITES
from ..problems.noise import Noise
from ..problems.suite import Case, Suite
from ..support import checks
from ..support.checks import InputError, shown, unknown
from ..support.child import MAX_JOBS
from . import store, typed
from .entries import Entry, read_entry, spelling
from .grid import Grid
from .lineup import Lineup, line_up

FORMAT = 1
MAX_TRIALS = 1_000_000
MAX_INSTANCE = 100_000  # cocoex's seeds overflow soon after
MAX_BUDGET = 10**9
MAX_EVALUATIONS = 10**12
MAX_SECONDS = 10**6
KEYS = (
    *("format", "suite", "algorithms", "functions", "noise", "dimensions", "instances", "budget"),
    *("evaluations", "target", "seed", "restarts", "trace", "output", "jobs", "report", "compare"),
    *("paired", "time_limit", "final_choice"),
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

    def budget_of(self, case: Case, suite: Suite) -> int:
        own = suite.outline(case.function)
        dimension = case.dimension or own.dimension
        return self.evaluations or (self.budget or 0) * dimension or own.budget


@dataclass(frozen=True)
class Study:
    suite: Suite
    conditions: Conditions
    lineup: Lineup
    grid: Grid
    output: Path
    jobs: int | None
    report: bool
    compare: list[str]
    time_limit: float | None

    @property
    def entries(self) -> list[Entry]:
        return self.lineup.entries


def read_study(path: Path | None, flags: dict[str, Any]) -> Study:
    """The study in a file, with each flag that was given in place of the file's value."""
    given, notes = released.upgrade_study(_read_file(path)) if path else ({}, [])
    flags = {key: value for key, value in flags.items() if value is not None}
    if "budget" in flags or "evaluations" in flags:
        given = {k: v for k, v in given.items() if k not in ("budget", "evaluations")}
    listed = given.get("algorithms")
    given |= flags
    suite = _read_suite(given)
    conditions, grid = _read_conditions(given, suite), _read_grid(given, suite)
    entries = _read_entries(given, flags, listed, suite, grid, path.parent if path else Path())
    compare = given.get("compare", [])
    output = given.get("output", f"results/{path.stem if path else conditions.suite}")
    if not isinstance(output, str) or not output.strip() or "\0" in output:
        raise InputError(f"output must be a path, not {shown(output)}")
    folder, limit = Path(output).expanduser(), given.get("time_limit")
    lineup = line_up(entries, suite, grid, store.stored_entries(folder))
    lineup.notes.extend(notes)
    return Study(
        suite,
        conditions,
        lineup,
        grid,
        folder,
        typed.count("jobs", given["jobs"], 1, MAX_JOBS) if "jobs" in given else None,
        typed.switch("report", given.get("report", "compare" in given)),
        [str(item) for item in (compare if isinstance(compare, list) else [compare])],
        None if limit is None else typed.seconds("time_limit", limit, MAX_SECONDS),
    )


def _read_entries(
    given: dict[str, Any],
    flags: dict[str, Any],
    listed: Any,
    suite: Suite,
    grid: Grid,
    home: Path,
) -> list[Entry]:
    if "algorithms" not in given:
        raise InputError("name at least one algorithm with -a, or give a study file")
    wanted = _algorithm_tables(given["algorithms"])
    if listed and "algorithms" in flags:
        wanted = _as_listed(wanted, _algorithm_tables(listed))
    if len(grid) * len(wanted) > MAX_TRIALS:
        raise InputError(f"{len(grid) * len(wanted)} trials are over the limit of {MAX_TRIALS}")
    for key in given.keys() & {"restarts", "paired", "final_choice"}:
        common = {key: given[key]}
        wanted = [table | common if key in flags else common | table for table in wanted]
    dimensions = grid.dimensions
    if not suite.dimensions:
        dimensions = sorted({suite.outline(name).dimension for name in grid.functions})
    return [read_entry(table, suite, dimensions, home) for table in wanted]


def _read_suite(given: dict[str, Any]) -> Suite:
    """Where none is given, a function that has its own dimension tells its suite by its name."""
    if "suite" in given:
        if (name := re.sub("[_ ]", "-", typed.plain(given["suite"]).lower())) not in SUITES:
            raise unknown("suite", given["suite"], SUITES)
        return SUITES[name]
    words = {*map(typed.key, typed.items("functions", given.get("functions", "all")))}
    for suite in SUITES.values():
        if not suite.dimensions and words & {*map(typed.key, (*suite.functions, *suite.groups))}:
            return suite
    return next(iter(SUITES.values()))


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
    given = {key.replace("time-limit", "time_limit"): value for key, value in given.items()}
    for key in given:
        if key not in KEYS:
            raise unknown(f"key in {path}:", key, KEYS)
    return given


def _read_conditions(given: dict[str, Any], suite: Suite) -> Conditions:
    taken = suite.keys + ("dimensions",) * bool(suite.dimensions)
    for key in ("noise", "target", "dimensions", "trace"):
        if key not in taken and given.get(key, False) is not False:
            raise InputError(f"{key} cannot be set for {suite.title}")
    if "budget" in given and "evaluations" in given:
        raise InputError("give budget (per dimension) or evaluations (in all), not both")
    budget = evaluations = target = None
    if "evaluations" in given:
        evaluations = typed.count("evaluations", given["evaluations"], 1, MAX_EVALUATIONS)
    elif "budget" in given or suite.dimensions:
        budget = typed.count("budget", given.get("budget", 10_000), 1, MAX_BUDGET)
    if "target" in given:
        try:
            target = checks.real("target", float(typed.plain(given["target"])), 0)
        except ValueError:
            raise InputError(f"target must be 0 or more, not {shown(given['target'])}") from None
    seed = typed.count("seed", given.get("seed", 1), 0, 2**64)
    trace = typed.switch("trace", given.get("trace", False))
    return Conditions(suite.name, seed, budget, evaluations, target, trace)


def _read_grid(given: dict[str, Any], suite: Suite) -> Grid:
    every = range(1, MAX_INSTANCE + 1)
    instances = typed.numbers("instances", given.get("instances", "1-15"), every, "i")
    wanted, groups = given.get("functions", "all"), {"all": suite.functions, **suite.groups}
    functions: Any
    if isinstance(suite.functions[0], int):
        functions = typed.numbers("functions", wanted, suite.functions, "f", groups)
    elif not (functions := typed.names("function", wanted, suite.functions, suite.groups)):
        raise InputError(f"the suite {suite.name} has none of the functions {shown(wanted)}")
    noise: Any = [None]
    if "noise" in suite.keys:
        kinds = typed.items("noise", given.get("noise", "none"), "[,;]")
        noise = list(dict.fromkeys(str(Noise.read(kind)) for kind in kinds))
    dimensions = [0]
    if suite.dimensions:
        sizes, usual = given.get("dimensions", "all"), {"all": suite.default_dimensions}
        dimensions = typed.numbers("dimensions", sizes, suite.dimensions, "d", usual)
    return Grid(functions, noise, dimensions, instances)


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
    return [
        each for table in wanted for each in _picked(spelling(table["name"]), listed) or [table]
    ]


def _picked(key: str, listed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    labelled = [t for t in listed if spelling(t.get("label", t.get("name"))) == key]
    return labelled or [t for t in listed if spelling(t.get("name")) == key]
