"""The keywords of `auto`."""

import math
from dataclasses import dataclass

from ... import released
from ...core import Array, Parameters, choice, parameter

BATCH = 8  # generations are multiples of this, to keep workers busy
MOVED = 1e-6  # of the samples' width: a repeat lies so far off, or frozen noise would not show


@dataclass
class AutoParameters(Parameters):
    # Switches, for the ablation.
    model: bool = True
    polish: bool = True
    values: bool = True
    steer: bool = True
    process: bool = True
    basins: bool = True
    last_run: bool = True
    # Set by the schedule. "any" is like a first run at the default population, else "large".
    stage: str = choice("any", "small", "large", "last")
    level_to_beat: float | None = parameter(None, -math.inf)
    stage_repeats: int = parameter(1, 1, 1e12)
    patience: float | None = parameter(None)  # evaluations before noise may end the run
    idle: float | None = parameter(None)  # places that it may leave empty in batches
    room: float = parameter(1.0, 0, 1)  # the search's budget, as a share of an ample one


@dataclass
class SettlingParameters(AutoParameters):
    resumed: bool = False  # whether the start is an earlier run's answer
    factor: Array | None = None  # of that run's last distribution: its offsets are z times this
    depth: float = 0.0  # how far the logarithm of that run's spread of values fell


@dataclass
class ModellingParameters(AutoParameters):
    evaluated: tuple[Array, Array] | None = None  # by the earlier runs: points and values


__getattr__ = released.moved_from(__name__)
