"""A user's arguments, checked and put in the search's terms."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cma import CMAOptions

from ..algorithms import find
from ..core import Array, Strategy
from ..core.bounds import read_bounds
from ..core.options import read_start
from ..core.schedule import Facts
from ..support.checks import InputError, real, shown, whole
from ..support.schema import saved
from .restarts import schedule_name
from .search import Setup
from .variables import Domain, Variables

FUNCTIONS = ("termination_callback", "randn")  # the options that a file cannot hold
_BUDGET_PER_DIMENSION = 10_000
_PER_VARIABLE = ("CMA_stds", "minstd", "maxstd")
_INSTEAD = {
    "method": "use algorithm",
    "options": "give them as keywords, or as inopts",
    "verb_disp": "use progress=True, or a callback",
    "verb_log": "the result has a history, which plot_history draws",
}


@saved("user-arguments")
@dataclass
class Task:
    """What to search for, and when to stop before the budget is used up."""

    variables: Variables
    max_generations: float = math.inf
    timeout: float = math.inf
    settings: dict[str, Any] = field(default_factory=dict)  # what makes it this task, as plain data
    open_variables: list[int] | None = None  # the search's variables that lack a bound
    guessed_scale: bool = False  # whether the user gave no sigma0
    scenarios: tuple[str, ...] = ()  # the names that the caller has given its problem


def joined(keywords: dict[str, Any]) -> dict[str, Any]:
    """pycma's dictionary of options, less its untouched defaults, joined with the keywords."""
    given, defaults = keywords.get("inopts") or {}, CMAOptions.defaults()
    options = {k: v for k, v in given.items() if not _is_default(v, defaults.get(k))}
    options |= {k: v for k, v in keywords.items() if k != "inopts" and v is not None}
    for name, advice in _INSTEAD.items():
        if options.get(name):
            raise InputError(f"{name!r} is not taken here: {advice}")
    return options


def _is_default(value: Any, default: Any) -> bool:
    return value is None or value is default or (isinstance(value, str) and value == default)


def read_task(
    x0: Any, sigma0: Any, algorithm: str | type[Strategy], options: dict[str, Any]
) -> tuple[Task, Setup]:
    """`options` has `Optimizer`'s keywords but `seed` and `final_choice`, and is used up."""
    start, kind = read_start(x0), find(algorithm)
    maximize, paired, shots = (
        flag(k, options.pop(k, False)) for k in ("maximize", "paired", "shots")
    )
    shape = (options.pop(k, None) for k in ("bounds", "integrality", "integer_variables"))
    domain = Domain.read(len(start), *shape)
    variables = domain.variables(start, -1.0 if maximize else 1.0)
    budget = _read_budget(options, len(variables.free))
    task = Task(variables, limit(options, "maxiter"), limit(options, "timeout"))
    schedule = schedule_name(options.pop("restarts", kind.restarts), kind)
    known = None
    if "evaluated" in options:
        known = domain.read_evaluated(options.pop("evaluated"), variables)
    widths = (domain.upper - domain.lower)[variables.free]
    task.open_variables = np.flatnonzero(np.isinf(widths)).tolist()
    if sigma0 is None:
        sigma0, task.guessed_scale = domain.default_sigma(start), True

    region = None
    if sides := read_bounds(options.pop("restart_bounds", None), len(start), fixed=True):
        if not np.isfinite(sides).all():
            raise InputError("restart_bounds must be finite")
        region = sides[0][variables.free], sides[1][variables.free]

    keywords = {k: variables.reduce(v) if k in _PER_VARIABLE else v for k, v in options.items()}
    if "maxiter_per_run" in keywords:
        keywords["maxiter"] = keywords.pop("maxiter_per_run")
    if maximize and "ftarget" in keywords:
        target = keywords["ftarget"]
        keywords["ftarget"] = -math.inf if target == math.inf else -real("ftarget", target)
    keywords = (kind.shot_defaults(budget) if shots else {}) | keywords
    keywords |= domain.options(variables.free)
    free_start, facts = variables.start[variables.free], Facts(paired, shots, known)
    setup = Setup(
        kind, schedule, free_start, variables.reduce(sigma0), budget, keywords, region, facts
    )

    bounded = np.isfinite([domain.lower, domain.upper]).any()
    task.settings = {k: v for k, v in options.items() if k not in FUNCTIONS} | {
        "x0": start,
        "sigma0": sigma0,
        "bounds": (domain.lower, domain.upper) if bounded else None,
        "integrality": domain.integers if domain.integers.any() else None,
        "restarts": schedule,
        "restart_bounds": sides,
        "evaluated": known and _digest(*known),
        "maximize": maximize,
        "paired": paired,
        "shots": shots,
    }
    return task, setup


def flag(name: str, value: Any) -> bool:
    if not (np.isscalar(value) and value in (True, False)):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def _read_budget(options: dict[str, Any], dimension: int) -> int:
    given = [name for name in ("budget", "maxfev", "maxfevals") if name in options]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    return whole("budget", options.pop(given[0]) if given else _BUDGET_PER_DIMENSION * dimension, 1)


def limit(options: dict[str, Any], name: str) -> float:
    """A limit on the whole search, which a strategy would apply to each run."""
    value = options.pop(name, math.inf)
    return math.inf if value == math.inf else real(name, value, 0, above=True)


def _digest(points: Array, values: Array) -> str:
    digest = hashlib.sha256(points.tobytes() + values.tobytes()).hexdigest()
    return f"{len(values)} points, digest {digest[:12]}"
