"""The real problems by name: their suites, their split, and their best known values."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..support.checks import InputError, unknown
from . import large, small
from .applied.calibration import Influenza, Motorway
from .applied.circuits import IsingVQE, MaxCutQAOA
from .applied.control import CartPole, MountainCar
from .applied.pig import Pig
from .applied.ur import Ur
from .measures.gap import ValueGap
from .scoring.value import ByValue
from .simopt import CONSTRAINED, ENTRIES, SimOptProblem
from .simulation import Simulated, Simulation
from .suite import BestKnown, Case, Outline, Suite

__all__ = ["GROUPS", "SUITES", "BestKnown", "Simulation", "best_known", "load"]

APPLIED: dict[str, Callable[[], Simulation]] = {
    problem.name: problem
    for problem in (IsingVQE, MaxCutQAOA, CartPole, MountainCar, Pig, Ur, Motorway, Influenza)
}
SMALL: dict[str, Callable[[], Simulation]] = {p.name: p for p in small.TUNING + small.REPORTING}
LARGE: dict[str, Callable[[], Simulation]] = {p.name: p for p in large.TUNING + large.REPORTING}
NAMES = (*ENTRIES, *APPLIED, *SMALL, *LARGE, *CONSTRAINED)
# Fixed before any solver ran. Nothing may be tuned on these.
REPORTING = (
    *("AMBULANCE-1", "DUALSOURCING-1", "HOTEL-1", "IRONORE-1"),
    *("qaoa-maxcut", "mountain-car", "ur", "influenza"),
    *("CHESS-1", "FACSIZE-1", "SAN-2"),
    *(problem.name for problem in (*small.REPORTING, *large.REPORTING)),
)
GROUPS: dict[str, tuple[str, ...]] = {
    "tuning": tuple(name for name in NAMES if name not in REPORTING),
    "reporting": REPORTING,
}
BEST_KNOWN_FILE = Path(__file__).with_name("best_known.json")
BEST_KNOWN_VERSION = 1


class RealSuite(Suite):
    scoring, measure, keeps_failures = ByValue, ValueGap(), True
    split, keys = GROUPS, ("rounds",)
    groups = GROUPS | {
        "simopt": tuple(ENTRIES),
        "applied": tuple(APPLIED),
        "real": (*ENTRIES, *APPLIED),
        "small-budget": tuple(SMALL),
        "large-scale": tuple(LARGE),
        "constrained": tuple(CONSTRAINED),
    }

    def __init__(self, name: str, title: str) -> None:
        self.name, self.title, self.functions = name, title, self.groups[name]

    def problem(self, case: Case, rng: Any, noise_rng: Any, folder: Path) -> Simulated:
        return Simulated(_LOADERS[str(case.function)], case, noise_rng)

    def outline(self, function: str) -> Outline:
        return _outline(function)

    def best_known(self, function: str, records: list[Any]) -> BestKnown:
        return best_known(function)


SUITES = {
    "real": RealSuite("real", "real problems"),
    "simopt": RealSuite("simopt", "SimOpt"),
    "applied": RealSuite("applied", "applied problems"),
    "small-budget": RealSuite("small-budget", "small-budget problems"),
    "large-scale": RealSuite("large-scale", "large-scale problems"),
    "constrained": RealSuite("constrained", "SimOpt's constrained problems"),
}


def load(name: str) -> Simulation:
    """Build a problem, loading the library that it needs."""
    _check(name)
    own = (APPLIED | SMALL | LARGE).get(name)
    try:
        return own() if own else SimOptProblem(name)
    except ImportError as error:
        extra, library = ("applied", "gymnasium") if own else ("simopt", "simoptlib")
        raise InputError(
            f"{name} needs {library} ({error}). "
            f'Install it with: pip install {library} (in a clone: pip install ".[{extra}]")'
        ) from error


_LOADERS = {name: functools.partial(load, name) for name in NAMES}


@functools.cache
def _outline(name: str) -> Outline:
    problem = load(name)
    kinds = problem.can_pair, bool(problem.integers.any())
    return Outline(
        problem.dimension, problem.budget, *kinds, problem.libraries, problem.has_constraints
    )


def best_known(name: str) -> BestKnown:
    """The two ends of a problem's gap. It needs no optional library."""
    _check(name)
    return _stored()[name]


def _check(name: str) -> None:
    if name not in NAMES:
        raise unknown("problem", name, NAMES)


@functools.cache
def _stored() -> dict[str, BestKnown]:
    stored = json.loads(BEST_KNOWN_FILE.read_text(encoding="utf-8"))
    if stored["version"] != BEST_KNOWN_VERSION:
        raise InputError(f"{BEST_KNOWN_FILE} has the unknown version {stored['version']}")
    return {
        name: BestKnown(entry["value"], entry["start_value"], tuple(entry["x"]), entry["how"])
        for name, entry in stored["problems"].items()
    }
