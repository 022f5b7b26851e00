"""The keywords of `auto`."""

from dataclasses import dataclass

from ...core import parameter
from .origins import Origin
from .runs import AutoParameters

BATCH = 8  # generations are multiples of this, to keep workers busy


@dataclass
class ExploringParameters(AutoParameters):
    hold: bool = False
    values: bool = True
    steer: bool = True
    # Set by the schedule.
    patience: float | None = parameter(None)  # evaluations before noise may end the run
    idle: float | None = parameter(None)  # places that it may leave empty in batches
    room: float = parameter(1.0, 0, 1)  # the search's budget, as a share of an ample one


@dataclass
class SettlingParameters(ExploringParameters):
    origins: tuple[Origin, ...] = ()  # rivals to the start
    resumed: bool = False  # then the start is an earlier settling run's answer
