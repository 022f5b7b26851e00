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


@dataclass
class SettlingParameters(ExploringParameters):
    origins: tuple[Origin, ...] = ()  # rivals to the start
