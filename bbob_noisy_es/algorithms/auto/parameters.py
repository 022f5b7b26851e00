"""The keywords of `auto`."""

import math
from dataclasses import dataclass

from ... import released
from ...core import Array, Parameters, choice, parameter
from .origins import Origin

BATCH = 8  # generations are multiples of this, to keep workers busy


@dataclass
class AutoParameters(Parameters):
    # Switches, for the ablation.
    model: bool = True
    weights: str = choice("adaptive", "standard")
    polish: bool = True
    probe: bool = True
    values: bool = True
    steer: bool = True
    process: bool = True
    rotate: bool = True
    basins: bool = True
    last_run: bool = True
    race: bool = True
    # Set by the schedule. "any" is like a first run at the default population, else "large".
    stage: str = choice("any", "small", "large", "last")
    level_to_beat: float | None = parameter(None, -math.inf)
    stage_repeats: int = parameter(1, 1, 1e12)
    patience: float | None = parameter(None)  # evaluations before noise may end the run
    idle: float | None = parameter(None)  # places that it may leave empty in batches
    room: float = parameter(1.0, 0, 1)  # the search's budget, as a share of an ample one


@dataclass
class SettlingParameters(AutoParameters):
    origins: tuple[Origin, ...] = ()  # rivals to the start
    resumed: bool = False  # then the start is an earlier settling run's answer


@dataclass
class ModellingParameters(AutoParameters):
    evaluated: tuple[Array, Array] | None = None  # by the earlier runs: points and values


__getattr__ = released.moved_from(__name__)
