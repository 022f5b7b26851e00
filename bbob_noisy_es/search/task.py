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
from ..core.integers import rounded
from ..core.options import read_start, read_widths
from ..core.schedule import Facts
from ..support.checks import InputError, real, shown, whole
from .restarts import schedule_name
from .runs import Setup
from .space.coordinates import Coordinates
from .space.names import without_names
from .variables import Domain, Variables, read_flags

FUNCTIONS = ("termination_callback", "randn")  # the options that a file cannot hold
_BUDGET_PER_DIMENSION = 10_000
_ROUNDING = 1e-12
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
    domain: Domain  # in the search's coordinates
    max_generations: float = math.inf
    timeout: float = math.inf
    is_probability: Any = ()  # a flag per measured constraint
    shots: bool = False
    unit: int = 1  # the user's evaluations in one of the search's: the fewest shots of a call
    final_choice: int = 1  # 0 for none, 1 for one of the usual size, or else its evaluations
    measured: int = 0  # the number of those
    unscaled: list[int] = field(default_factory=list)  # variables whose sigma0 is a mere guess
    arguments: dict[str, Any] = field(default_factory=dict)  # what makes it this task, as data
    data: dict[str, Any] = field(default_factory=dict)  # of which `arguments` has only digests
    scenarios: dict[str, list[str]] = field(default_factory=dict)  # see `Optimizer.identify`

    def admitted(self, x: Array) -> Array:
        """The nearest point of the search that can be evaluated."""
        domain = self.domain
        return self.variables.fold(rounded(x, domain.integers).clip(domain.lower, domain.upper))

    def holds(self, x: Array) -> bool:
        """Whether a point of the user's keeps the known constraints, up to rounding."""
        (matrix, lower, upper), curves = self.data["linear"], self.variables.curves
        slack = _ROUNDING * np.abs(matrix).dot(np.abs(x))
        linear = (lower - slack <= matrix.dot(x)) & (matrix.dot(x) <= upper + slack)
        return linear.all() and not (curves and curves.excess(x, self.variables.named).max() > 0)

    def check(self, values: Any) -> None:
        """Refuse a row of values, or rows, in which a probability is in other units."""
        events = (
            np.abs(np.atleast_2d(values)[:, 1:][:, self.is_probability]) if self.measured else 0
        )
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
    names = without_names(options)
    start, sigma0, kind = read_start(options.pop("x0")), options.pop("sigma0"), find(algorithm)
    maximize, paired = (flag(k, options.pop(k, False)) for k in ("maximize", "paired"))
    shots, final = (_count(k, options.pop(k, k != "shots")) for k in ("shots", "final_choice"))
    shape = (options.pop(k, None) for k in ("bounds", "integrality", "integer_variables"))
    domain = Domain.read(len(start), *shape)
    variables = domain.variables(start, -1.0 if maximize else 1.0)
    budget = _read_budget(options, len(variables.free))
    task = Task(variables, domain, limit(options, "maxiter"), limit(options, "timeout"))
    task.shots, task.unit = bool(shots), max(1, shots)
    task.final_choice = max(2, final // task.unit) if final > 1 else final
    if (budget := budget // task.unit) <= task.final_choice and max(final, shots) > 1:
        raise InputError("budget must exceed final_choice, and pay for several calls of shots")
    schedule = schedule_name(options.pop("restarts", kind.restarts), kind)
    if names:
        variables.names, variables.integers = names, domain.integers
    space, described = _coordinates(task, domain, sigma0, options)
    task.measured = whole("noisy_constraints", options.pop("noisy_constraints", 0), 0, 1000)
    if task.measured and not final:
        raise InputError("noisy_constraints need the final choice, which shows x to be feasible")
    declared = options.pop("probability", None)
    task.is_probability = read_flags("probability", declared, task.measured, "noisy_constraints")
    known = None
    if "evaluated" in options:
        if task.measured:
            raise InputError(
                "evaluated is not supported with noisy_constraints: give the best as x0"
            )
        if known := domain.read_evaluated(options.pop("evaluated"), variables):
            task.data["evaluated"] = variables.expand(known[0]), variables.sign * known[1]

    region = None
    if sides := read_bounds(options.pop("restart_bounds", None), len(start), fixed=True):
        region = variables.inward(np.array(sides)) if np.isfinite(sides).all() else None
        if variables.subspace or region is None or not np.isfinite(region).all():
            raise InputError("restart_bounds must be finite, and cannot go with equalities")
    for name in options.keys() & _PER_VARIABLE if variables.subspace else ():
        raise InputError(f"{name} is not supported with equalities, which change the coordinates")

    keywords = {k: variables.reduce(v) if k in _PER_VARIABLE else v for k, v in options.items()}
    if "maxiter_per_run" in keywords:
        keywords["maxiter"] = keywords.pop("maxiter_per_run")
    if maximize and "ftarget" in keywords:
        target = keywords["ftarget"]
        keywords["ftarget"] = -math.inf if target == math.inf else -real("ftarget", target)
    keywords = (kind.shot_defaults(budget) if shots else {}) | keywords
    keywords |= space.domain.options()
    facts = Facts(paired, task.shots, known)
    box = None if region is None else (region[0], region[1])
    setup = Setup(kind, schedule, space.x0, space.sigma, budget, keywords, box, facts)

    bounded = np.isfinite([domain.lower, domain.upper]).any()
    task.arguments = {k: v for k, v in options.items() if k not in FUNCTIONS} | {
        "x0": start,
        "sigma0": sigma0,
        "bounds": (domain.lower, domain.upper) if bounded else None,
        "integrality": domain.integers if domain.integers.any() else None,
        "restarts": schedule,
        "restart_bounds": sides,
        "evaluated": known and f"{len(known[1])} points, digest {_digest(*known)}",
        "maximize": maximize,
        "paired": paired,
        "shots": shots,
        "final_choice": None if final == 1 else final,
        "names": names,
        "noisy_constraints": task.measured or None,
        "probability": task.is_probability if task.is_probability.any() else None,
    }
    task.arguments |= described
    return task, setup


def _coordinates(
    task: Task, domain: Domain, sigma0: Any, options: dict[str, Any]
) -> tuple[Coordinates, dict[str, Any]]:
    """With the arguments that describe them."""
    variables, described, guessed = task.variables, dict[str, Any](), sigma0 is None
    sigma = variables.reduce(domain.default_sigma(variables.start) if guessed else sigma0)
    free = variables.free
    inner = Domain(domain.lower[free], domain.upper[free], domain.integers[free])
    space = Coordinates(variables, inner, variables.start[free], sigma)
    logs = read_flags("log_scale", options.pop("log_scale", None), len(variables.start))
    constraints = options.pop("constraints", None) or None
    if logs[free].any() or constraints:
        space.sigma = read_widths("sigma0", sigma, len(free))
    if logs[free].any():
        space.take_logarithms(logs[free], guessed)
        described["log_scale"] = logs
    if constraints:
        marks = space.constrain(constraints, guessed)
        described["constraints"] = f"those of digest {_digest(*marks)}"
        task.data["linear"], task.data["nonlinear_limits"] = (marks[0], *marks[1]), marks[2]
    # A step of a few first step sizes would be many powers of ten. Equalities mix the variables.
    if guessed and not variables.subspace:
        task.unscaled = np.flatnonzero(np.isinf(inner.upper - inner.lower) & ~logs[free]).tolist()
    task.domain = space.domain
    return space, described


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


def _digest(*arrays: Array) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]
