"""A study: everything that `run` is asked to do, from a TOML file and flags, checked."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import released
from ..problems import SUITES
from ..problems.noise import FROZEN, Noise
from ..problems.suite import Case, Suite
from ..support import checks
from ..support.checks import InputError, shown, unknown
from ..support.child import MAX_JOBS
from . import listing, store, typed
from .code.code import Code
from .entries import FOR_ALL, FOR_STRATEGIES, Context, Entry, read_entry
from .grid import Grid
from .lineup import Lineup, line_up
from .own_suite import suite_of
from .study_values import read_functions

FORMAT = 1
MAX_TRIALS = 1_000_000
MAX_INSTANCE = 100_000  # cocoex's seeds overflow soon after
MAX_BUDGET = 10**9
MAX_EVALUATIONS = 10**12
MAX_SECONDS = 10**6
KEYS = (
    *("format", "suite", "algorithms", "functions", "noise", "dimensions", "instances", "budget"),
    *("evaluations", "target", "seed", "restarts", "trace", "output", "jobs", "report", "compare"),
    *("paired", "time_limit", "final_choice", "start", "sigma0", "rounds"),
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
    problems: dict[str, Any] | None = None  # the user's own
    rounds: int | None = None  # in which the budget is spent, each a batch of points at once

    def budget_of(self, case: Case, suite: Suite) -> int:
        own = suite.outline(case.function)
        dimension = case.dimension or own.dimension
        return self.evaluations or (self.budget or 0) * dimension or own.budget


@dataclass(frozen=True)
class Study:
    suite: Suite
    conditions: Conditions
    lineup: Lineup
    output: Path
    jobs: int | None
    report: bool
    compare: list[str]
    time_limit: float | None = None

    @property
    def entries(self) -> list[Entry]:
        return self.lineup.entries


def read_study(path: Path | None, flags: dict[str, Any]) -> Study:
    """The study in a file, with each flag that was given in place of the file's value."""
    given, notes = released.upgrade_study(_read_file(path)) if path else ({}, [])
    flags = {key: value for key, value in flags.items() if value is not None}
    if "budget" in flags or "evaluations" in flags:
        given = {k: v for k, v in given.items() if k not in ("budget", "evaluations")}
    home, merged = path.parent if path else Path(), given | flags
    suite = _read_suite(merged, Path() if "suite" in flags else home)
    grid = _read_grid(merged, suite)
    conditions = _read_conditions(merged, suite)
    entries = _read_entries(given, flags, suite, grid, home)
    running = read_running({"output": f"results/{path.stem if path else suite.name}"} | merged)
    limit = merged.get("time_limit")
    limit = None if limit is None else typed.seconds("time_limit", limit, MAX_SECONDS)
    lineup = line_up(
        entries, suite, grid, store.stored_entries(running[0]), limit, conditions.rounds
    )
    lineup.notes.extend(notes)
    return Study(suite, conditions, lineup, *running, limit)


def read_running(given: dict[str, Any]) -> tuple[Path, int | None, bool, list[str]]:
    """The settings that change no result: `output`, `jobs`, `report` and `compare`."""
    output, compare = given["output"], given.get("compare", [])
    if not isinstance(output, str | Path) or not str(output).strip() or "\0" in str(output):
        raise InputError(f"output must be a path, not {shown(output)}")
    return (
        Path(output).expanduser(),
        typed.count("jobs", given["jobs"], 1, MAX_JOBS) if "jobs" in given else None,
        typed.switch("report", given.get("report", "compare" in given)),
        [str(item) for item in (compare if isinstance(compare, list | tuple) else [compare])],
    )


def _read_entries(
    given: dict[str, Any], flags: dict[str, Any], suite: Suite, grid: Grid, home: Path
) -> list[Entry]:
    if "algorithms" not in given | flags:
        raise InputError("name at least one algorithm with -a, or give a study file")
    wanted = listing.tables_of((given | flags)["algorithms"])
    if picks := "algorithms" in given and "algorithms" in flags:
        wanted = listing.picked(wanted, listing.tables_of(given["algorithms"]))
    if len(grid) * len(wanted) > MAX_TRIALS:
        raise InputError(f"{len(grid) * len(wanted)} trials are over the limit of {MAX_TRIALS}")
    dimensions = grid.dimensions
    if not suite.dimensions:
        dimensions = sorted({suite.outline(name).dimension for name in grid.functions})
    common = (
        {key: each[key] for key in (*FOR_ALL, *FOR_STRATEGIES) if key in each}
        for each in (given, flags)
    )
    context = Context(suite, dimensions, home, KEYS, *common)
    entries = [read_entry(table, context) for table in wanted]
    unused = [k for k in (*FOR_STRATEGIES, "trace") if (flags if picks else given | flags).get(k)]
    if unused and all(entry.is_solver for entry in entries):
        raise InputError(
            f"{unused[0]} is for strategies, and the study has only solvers. "
            "Give a solver's parameters in its entry of a study file"
        )
    return entries


def _read_suite(given: dict[str, Any], home: Path) -> Suite:
    """Where none is given, a function that has its own dimension tells its suite by its name."""
    if not isinstance(named := given.get("suite", ""), str | int | float):
        return suite_of(Code.of(named, "problems"))
    if str(named).strip().endswith(".py"):
        raise InputError(f"name the list of problems in {named} too, as in {named}:problems")
    if ":" in str(named):
        return suite_of(Code.read(str(named), home))
    if "suite" in given:
        if (name := re.sub("[_ ]", "-", typed.plain(given["suite"]).lower())) not in SUITES:
            raise unknown("suite", given["suite"], SUITES)
        return SUITES[name]
    words = {*map(typed.key, typed.items("functions", given.get("functions", "all")))}
    for suite in SUITES.values():
        groups = [name for name, some in suite.groups.items() if {*some} & {*suite.functions}]
        if not suite.dimensions and words & {*map(typed.key, (*suite.functions, *groups))}:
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
    return checked_keys(given, f"key in {path}:")


def checked_keys(given: dict[str, Any], kind: str) -> dict[str, Any]:
    given = {key.replace("-", "_"): value for key, value in given.items()}
    for key in given:
        if key not in KEYS:
            raise unknown(kind, key, KEYS)
    return given


def _read_conditions(given: dict[str, Any], suite: Suite) -> Conditions:
    taken = suite.keys + ("dimensions",) * bool(suite.dimensions)
    for key in ("noise", "target", "dimensions", "trace", "rounds"):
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
    rounds = typed.count("rounds", given["rounds"], 1, MAX_BUDGET) if "rounds" in given else None
    return Conditions(
        suite.name, seed, budget, evaluations, target, trace, suite.description, rounds
    )


def _read_grid(given: dict[str, Any], suite: Suite) -> Grid:
    every = range(1, MAX_INSTANCE + 1)
    instances = typed.numbers("instances", given.get("instances", "1-15"), every, "i")
    functions = read_functions(given.get("functions", "all"), suite)
    noise: Any = [None]
    if "noise" in suite.keys:
        kinds = typed.items("noise", given.get("noise", "none"), "[,;]")
        noises = dict.fromkeys(map(Noise.read, kinds))
        if not suite.splits_noises and (own := [n for n in noises if n.model in FROZEN]):
            raise InputError(f"the noise {own[0]} is COCO's: use it with --suite bbob")
        noise = [
            *dict.fromkeys(
                str(n) if n.strength or not suite.splits_noises else None for n in noises
            )
        ]
    dimensions = [0]
    if suite.dimensions:
        sizes, usual = given.get("dimensions", "all"), {"all": suite.default_dimensions}
        dimensions = typed.numbers("dimensions", sizes, suite.dimensions, "d", usual)
    return Grid(functions, noise, dimensions, instances)
