"""A study: everything that `run` is asked to do, from a TOML file and flags, checked."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..problems import real, testbeds
from ..problems import suite as bbob
from ..problems.noise import Noise
from ..support import checks
from ..support.checks import InputError, shown, unknown
from ..support.child import MAX_JOBS
from . import store, typed
from .entries import Entry, read_entry, spelling
from .grid import Grid, Problem
from .lineup import Lineup, facts, line_up

FORMAT = 1
MAX_TRIALS = 1_000_000
MAX_INSTANCE = 100_000  # cocoex's seeds overflow soon after
MAX_BUDGET = 10**9
MAX_EVALUATIONS = 10**12
MAX_SECONDS = 10**6
KEYS = (
    *("format", "suite", "algorithms", "functions", "noise", "dimensions", "instances", "budget"),
    *("evaluations", "target", "seed", "restarts", "trace", "output", "jobs", "report", "compare"),
    *("paired", "time_limit"),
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

    @property
    def is_real(self) -> bool:
        return self.suite in real.SUITES

    def limit(self, dimension: int) -> int:
        return self.evaluations or (self.budget or 0) * dimension

    def budget_of(self, problem: Problem) -> int:
        if not self.is_real:
            return self.limit(problem.dimension)
        own = facts(str(problem.function))
        return self.limit(own.dimension) or own.budget


@dataclass(frozen=True)
class Study:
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
    given = _read_file(path) if path else {}
    flags = {key: value for key, value in flags.items() if value is not None}
    if "budget" in flags or "evaluations" in flags:
        given = {k: v for k, v in given.items() if k not in ("budget", "evaluations")}
    listed = given.get("algorithms")
    given |= flags
    given.setdefault("suite", _suite_of(given.get("functions", "all")))
    conditions = _read_conditions(given)
    grid = _read_grid(given, conditions.suite)
    entries = _read_entries(given, flags, listed, conditions, grid, path.parent if path else Path())
    compare = given.get("compare", [])
    output = given.get("output", f"results/{path.stem if path else conditions.suite}")
    if not isinstance(output, str) or not output.strip() or "\0" in output:
        raise InputError(f"output must be a path, not {shown(output)}")
    folder, limit = Path(output).expanduser(), given.get("time_limit")
    return Study(
        conditions,
        line_up(entries, conditions.suite, grid, store.stored_entries(folder)),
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
    conditions: Conditions,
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
    for key in given.keys() & {"restarts", "paired"}:
        common = {key: given[key]}
        wanted = [table | common if key in flags else common | table for table in wanted]
    dimensions = grid.dimensions
    if conditions.is_real:
        dimensions = sorted({facts(str(name)).dimension for name in grid.functions})
    return [read_entry(table, conditions.suite, dimensions, home) for table in wanted]


def _suite_of(functions: Any) -> str:
    """The suite where none is given: real problems are known by their names."""
    known = {typed.key(name) for name in (*real.SUITES["real"], *real.SUITES, *real.GROUPS)}
    return "real" if known & {*map(typed.key, typed.items("functions", functions))} else bbob.NAME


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


def _read_conditions(given: dict[str, Any]) -> Conditions:
    suites = [bbob.NAME, *real.SUITES, *testbeds.TESTBEDS]
    suite = re.sub("[_ ]", "-", typed.plain(given["suite"]).lower())
    if suite not in suites:
        raise unknown("suite", given["suite"], suites)
    for key in ("noise", "target"):
        if suite == bbob.NAME and key in given:
            raise InputError(f"{key} is fixed on bbob-noisy; it is for the papers' testbeds")
    for key in ("noise", "target", "dimensions", "trace"):
        if suite in real.SUITES and given.get(key, False) is not False:
            raise InputError(f"{key} cannot be set for real problems")
    if "budget" in given and "evaluations" in given:
        raise InputError("give budget (per dimension) or evaluations (in all), not both")
    budget = evaluations = target = None
    if "evaluations" in given:
        evaluations = typed.count("evaluations", given["evaluations"], 1, MAX_EVALUATIONS)
    elif "budget" in given or suite not in real.SUITES:
        budget = typed.count("budget", given.get("budget", 10_000), 1, MAX_BUDGET)
    if "target" in given:
        try:
            target = checks.real("target", float(typed.plain(given["target"])), 0)
        except ValueError:
            raise InputError(f"target must be 0 or more, not {shown(given['target'])}") from None
    seed = typed.count("seed", given.get("seed", 1), 0, 2**64)
    trace = typed.switch("trace", given.get("trace", False))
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
    if suite in real.SUITES:
        names = typed.names("function", wanted, real.SUITES[suite], real.GROUPS | real.SUITES)
        if not names:
            raise InputError(f"the suite {suite} has none of the functions {shown(wanted)}")
        return Grid(names, [None], [0], instances)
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
        found = _picked(key, listed)
        if not found and "@" in key:  # another revision of what is listed
            name, _, revision = key.partition("@")
            found = [
                t | {"name": f"{str(t['name']).partition('@')[0]}@{revision}"}
                for t in _picked(spelling(name), listed)
            ]
        picked += found or [table]
    return picked


def _picked(key: str, listed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    labelled = [t for t in listed if spelling(t.get("label", t.get("name"))) == key]
    return labelled or [t for t in listed if spelling(t.get("name")) == key]
