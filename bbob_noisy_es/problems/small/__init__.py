"""Problems with few variables and a budget of at most 500, as in a laboratory or a plant."""

from .engineering import Beamline, Damper, Thermostat, WindFarm
from .operations import CallCentre, Fishery, Option, Pricing
from .science import Dosing, Pulse, Reactor, Training

# Fixed before any solver ran. Nothing may be tuned on the second group.
TUNING = (Damper, Thermostat, Training, Beamline, CallCentre, Pulse)
REPORTING = (Fishery, Reactor, Dosing, Pricing, WindFarm, Option)
