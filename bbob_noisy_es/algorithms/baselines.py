"""CMA-ES with no noise handling, alone and with the restarts of its BBOB entries.

Hansen, "Benchmarking a BI-population CMA-ES on the BBOB-2009 noisy testbed", GECCO 2009.
"""

from ..core import Constants, Strategy


class CMA(Strategy):
    """Plain CMA-ES with negative weights, as in pycma."""


class IPOP(Strategy):
    """Restarts with a doubled population, negative weights and slow covariance learning."""

    option_defaults = {"CMA_rankone": 0.2, "CMA_rankmu": 0.2}
    restarts = "ipop"

    def constants(self, popsize: int) -> Constants:
        return super().constants(popsize).use_tutorial_rates()


class BIPOP(IPOP):
    """Restarts that alternate large and small populations; no negative weights."""

    option_defaults = IPOP.option_defaults | {"CMA_active": False}
    restarts = "bipop"
