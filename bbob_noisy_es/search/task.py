"""A user's arguments, checked and put in the search's terms."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cma import CMAOptions

from ..algorithms import find
from ..core import Strategy
from ..core.bounds import read_bounds
from ..core.integers import read_integers, whole_bounds
from ..core.options import read_start
from ..core.schedule import Facts
from ..support.checks import InputError, real, shown, whole
from .restarts import schedule_name
from .runs import Setup
from .space.coordinates import constrain, take_logarithms
from .space.domain import Domain
from .space.names import without_names
from .variables import Variables

FUNCTIONS = ("termination_callback", "randn")  # the options that a file cannot hold
_BUDGET_PER_DIMENSION = 10_000
_PER_VARIABLE = ("CMA_stds", "minstd", "maxstd")
_INSTEAD = {
    "method": "use algorithm",
    "options": "give them as keywords, or as inopts",
    "verb_disp": "use progress=True, or a callback",
    "verb_log": "the result has a history, which plot_history draws",
}


@dataclass
class Task:
    """What to search for, and when to stop before the budget is used up."""

    variables: Variables
    max_generations: float
    timeout: float
    is_probability: Any  # a flag per measured constraint
    measured: int  # the number of those
    shots: bool
    unit: int  # the user's evaluations in one of the search's: the fewest shots of a call
    final_choice: int  # 0 for none, 1 for one of the usual size, or else its evaluations
    arguments: dict[str, Any] = field(default_factory=dict)  # what makes it this task, as data
    data: dict[str, Any] = field(default_factory=dict)  # linear constraints and earlier evaluations
    scenarios: dict[str, list[str]] = field(default_factory=dict)  # see `Optimizer.identify`

    def check(self, values: Any) -> None:
        """Refuse a row of values, or rows, in which a probability is in other units."""
        events = np.abs(np.atleast_2d(values)[:, 1:][:, self.is_probability])
        if np.any((events > 1) & (events < np.inf)):
            raise InputError("a constraint that is a probability must be 1 or 0, less its limit")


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
    """`options` has `Optimizer`'s keywords but `seed`, and is used up."""
    options |= {"x0": x0, "sigma0": sigma0}
    names, kind = without_names(options), find(algorithm)
    start, sigma0 = read_start(options.pop("x0")), options.pop("sigma0")
    maximize, paired = (flag(k, options.pop(k, False)) for k in ("maximize", "paired"))
    box = _read_box(options, len(start))
    variables = Variables(start, sigma0, box, -1.0 if maximize else 1.0, names)
    shots, final = (_count(k, options.pop(k, k != "shots")) for k in ("shots", "final_choice"))
    budget = _read_budget(options, len(variables.free)) // (unit := max(1, shots))
    final_units = max(2, final // unit) if final > 1 else final
    if budget <= final_units and max(final, shots) > 1:
        raise InputError("budget must exceed final_choice, and pay for several calls of shots")
    measured = whole("noisy_constraints", options.pop("noisy_constraints", 0), 0, 1000)
    if measured and not final:
        raise InputError("noisy_constraints need the final choice, which shows x to be feasible")
    if measured and "evaluated" in options:
        raise InputError("evaluated is not supported with noisy_constraints: give the best as x0")
    events = _flags("probability", options.pop("probability", None), measured, "noisy_constraints")
    limits = limit(options, "maxiter"), limit(options, "timeout")
    task = Task(variables, *limits, events, measured, bool(shots), unit, final_units)
    _read_coordinates(task, options, guess_sigma=sigma0 is None)

    known = variables.read_evaluated(options.pop("evaluated")) if "evaluated" in options else None
    if known:
        task.data["evaluated"] = variables.expand(known[0]), variables.sign * known[1]
    schedule = schedule_name(options.pop("restarts", kind.restarts), kind)
    sides = read_bounds(options.pop("restart_bounds", None), len(start), fixed=True)
    region = None if sides is None else variables.inward(np.array(sides))
    if region is not None and not np.isfinite(region).all():
        raise InputError("restart_bounds must be finite")

    task.arguments |= {k: v for k, v in options.items() if k not in FUNCTIONS} | {
        "x0": start,
        "sigma0": sigma0,
        "bounds": (box.lower, box.upper) if box.is_bounded else None,
        "integrality": box.integers if box.integers.any() else None,
        "restarts": schedule,
        "restart_bounds": sides,
        "maximize": maximize,
        "paired": paired,
        "shots": shots,
        "final_choice": None if final == 1 else final,
        "names": names,
        "noisy_constraints": measured or None,
        "probability": events if events.any() else None,
    }
    keywords = (kind.shot_defaults(budget) if shots else {}) | _for_strategy(options, variables)
    sigma = sigma0 if np.isscalar(sigma0) else variables.sigma
    facts = Facts(paired, task.shots, known)
    return task, Setup(kind, schedule, variables.x0, sigma, budget, keywords, region, facts)


def _read_box(options: dict[str, Any], n: int) -> Domain:
    integers = _flags("integrality", options.pop("integrality", None), n)
    if (listed := read_integers(options.pop("integer_variables", None), n)) is not None:
        integers = integers | listed
    sides = read_bounds(options.pop("bounds", None), n, fixed=True)
    lower, upper = whole_bounds(sides or (np.full(n, -np.inf), np.full(n, np.inf)), integers)
    return Domain(lower, upper, integers)


def _read_coordinates(task: Task, options: dict[str, Any], guess_sigma: bool) -> None:
    """Log scales and known constraints."""
    variables, free = task.variables, task.variables.free
    logs = _flags("log_scale", options.pop("log_scale", None), len(variables.start))
    if logs[free].any():
        take_logarithms(variables, logs[free], guess_sigma)
        task.arguments["log_scale"] = logs
    if constraints := options.pop("constraints", None):
        marks = constrain(variables, constraints, guess_sigma)
        digest = hashlib.sha256(b"".join(array.tobytes() for array in marks)).hexdigest()
        task.arguments["constraints"] = f"those of digest {digest[:12]}"
        task.data["linear"], task.data["nonlinear_limits"] = (marks[0], *marks[1]), marks[2]
    if guess_sigma:  # on a log scale, a step of a few first step sizes would be many powers of ten
        is_open = np.isinf(variables.domain.upper - variables.domain.lower)
        variables.unscaled = np.flatnonzero(is_open & ~logs[variables.free]).tolist()


def _for_strategy(options: dict[str, Any], variables: Variables) -> dict[str, Any]:
    keywords = {k: variables.reduce(v) if k in _PER_VARIABLE else v for k, v in options.items()}
    if "maxiter_per_run" in keywords:
        keywords["maxiter"] = keywords.pop("maxiter_per_run")
    if variables.sign < 0 and (target := keywords.get("ftarget")) is not None:
        keywords["ftarget"] = -math.inf if target == math.inf else -real("ftarget", target)
    return keywords | variables.domain.options()


def _flags(name: str, value: Any, n: int, things: str = "variables") -> Any:
    flags = np.array(False if value is None else value, dtype=object)
    # [1] may well mean the second variable, and not all.
    if flags.shape not in ((), (n,)) or not all(np.isscalar(x) and x in (0, 1) for x in flags.flat):
        raise InputError(
            f"{name} must be True or False for each of the {n} {things}, not {shown(value)}"
        )
    return np.broadcast_to(flags, n).astype(bool)


def flag(name: str, value: Any) -> bool:
    if not (np.isscalar(value) and value in (True, False)):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def _count(name: str, value: Any) -> int:
    """True and False count as 1 and 0."""
    return whole(name, int(value) if isinstance(value, bool | np.bool_) else value)


def _read_budget(options: dict[str, Any], dimension: int) -> int:
    given = [name for name in ("budget", "maxfev", "maxfevals") if name in options]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    return whole("budget", options.pop(given[0]) if given else _BUDGET_PER_DIMENSION * dimension, 1)


def limit(options: dict[str, Any], name: str) -> float:
    """A limit on the whole search, which a strategy would apply to each run."""
    value = options.pop(name, math.inf)
    return math.inf if value == math.inf else real(name, value, 0, above=True)
