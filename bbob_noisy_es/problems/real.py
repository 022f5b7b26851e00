"""The real problems by name: their suites, their split, and their best known values."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..support.checks import InputError, unknown
from .applied.calibration import Influenza, Motorway
from .applied.circuits import IsingVQE, MaxCutQAOA
from .applied.control import CartPole, MountainCar
from .applied.pig import Pig
from .applied.ur import Ur
from .simopt import ENTRIES, SimOptProblem
from .simulation import Simulation

__all__ = ["GROUPS", "SUITES", "BestKnown", "Simulation", "best_known", "load"]

APPLIED: dict[str, Callable[[], Simulation]] = {
    problem.name: problem
    for problem in (IsingVQE, MaxCutQAOA, CartPole, MountainCar, Pig, Ur, Motorway, Influenza)
}
SUITES: dict[str, tuple[str, ...]] = {
    "simopt": tuple(ENTRIES),
    "applied": tuple(APPLIED),
    "real": (*ENTRIES, *APPLIED),
}
# Fixed before any solver ran. Nothing may be tuned on these.
REPORTING = (
    *("AMBULANCE-1", "DUALSOURCING-1", "HOTEL-1", "IRONORE-1"),
    *("qaoa-maxcut", "mountain-car", "ur", "influenza"),
)
GROUPS: dict[str, tuple[str, ...]] = {
    "tuning": tuple(name for name in SUITES["real"] if name not in REPORTING),
    "reporting": REPORTING,
}
BEST_KNOWN_FILE = Path(__file__).with_name("best_known.json")
BEST_KNOWN_VERSION = 1


@dataclass(frozen=True)
class BestKnown:
    """The best point found so far and how, with `Simulation.value` there and at the start."""

    value: float
    start_value: float
    x: tuple[float, ...]
    how: str


def load(name: str) -> Simulation:
    """Build a problem, loading the library that it needs."""
    _check(name)
    try:
        return SimOptProblem(name) if name in ENTRIES else APPLIED[name]()
    except ImportError as error:
        extra, library = ("simopt", "simoptlib") if name in ENTRIES else ("applied", "gymnasium")
        raise InputError(
            f"{name} needs {library} ({error}). "
            f'Install it with: pip install {library} (in a clone: pip install ".[{extra}]")'
        ) from error


def best_known(name: str) -> BestKnown:
    """The two ends of a problem's gap. It needs no optional library."""
    _check(name)
    return _stored()[name]


def _check(name: str) -> None:
    if name not in SUITES["real"]:
        raise unknown("problem", name, SUITES["real"])


@functools.cache
def _stored() -> dict[str, BestKnown]:
    stored = json.loads(BEST_KNOWN_FILE.read_text(encoding="utf-8"))
    if stored["version"] != BEST_KNOWN_VERSION:
        raise InputError(f"{BEST_KNOWN_FILE} has the unknown version {stored['version']}")
    return {
        name: BestKnown(entry["value"], entry["start_value"], tuple(entry["x"]), entry["how"])
        for name, entry in stored["problems"].items()
    }
