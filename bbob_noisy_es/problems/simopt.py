"""SimOpt's problems with a box or noisy constraints (github.com/simopt-admin/simopt)."""

import hashlib
import importlib
import struct
from typing import Any, NamedTuple

import numpy as np

from .simulation import Simulation


class Entry(NamedTuple):
    source: str  # module and class; SimOpt's directory would load all its solvers too
    lower: Any
    upper: Any
    replications: int
    integers: Any = False


ENTRIES = {
    "CNTNEWS-1": Entry("cntnv.CntNVMaxProfit", 0, 1, 10000),
    "MM1-1": Entry("mm1queue.MM1MinMeanSojournTime", 0.1, 10, 150),
    "PARAMESTI-1": Entry("paramesti.ParamEstiMaxLogLik", 0.1, 10, 20000),
    "SSCONT-1": Entry("sscont.SSContMinCost", 0, 2000, 2000),
    "IRONORECONT-1": Entry("ironore.IronOreMaxRevCnt", 0, 200, 800),
    "DYNAMNEWS-1": Entry("dynamnews.DynamNewsMaxProfit", 0, 10, 1000),
    "FIXEDSAN-1": Entry("fixedsan.FixedSANLongestPath", 0.01, 20, 4000),
    "SAN-1": Entry("san.SANLongestPath", 0.01, 20, 4000),
    "AMBULANCE-1": Entry("ambulance.AmbulanceMinAvgResponse", 0, 20, 200),
    "DUALSOURCING-1": Entry("dualsourcing.DualSourcingMinCost", 0, 200, 100, True),
    "HOTEL-1": Entry("hotel.HotelRevenue", 0, 100, 40, True),
    "IRONORE-1": Entry("ironore.IronOreMaxRev", 0, (200, 10000, 200, 200), 800, (0, 1, 0, 0)),
}
CONSTRAINED = {
    "CHESS-1": Entry("chessmm.ChessAvgDifference", 0, 2400, 200),
    "CONTAM-2": Entry("contam.ContaminationTotalCostCont", 0, 1, 20000),
    "FACSIZE-1": Entry("facilitysizing.FacilitySizingTotalCost", 0, 600, 20000),
    "SAN-2": Entry("san.SANLongestPathStochastic", 0.01, 20, 5000),
}
MODULUS = 4294944443  # the smaller of MRG32k3a's two


def generator_class() -> Any:
    """SimOpt's generator. The compiled one gives the same numbers as the plain one, sooner."""
    try:
        return importlib.import_module("mrg32k3a.rust").MRG32k3a
    except ImportError:
        return importlib.import_module("mrg32k3a.mrg32k3a").MRG32k3a


def generator_state(seed: int, stream: int) -> tuple[int, ...]:
    """A place on the generator's cycle. Hashing to one is far cheaper than jumping there."""
    digest = hashlib.blake2b(struct.pack("<QB", seed, stream), digest_size=48).digest()
    return tuple(1 + word % (MODULUS - 1) for word in struct.unpack("<6Q", digest))


class Replication(tuple[float, list[float]]):
    """A value and those of the constraints. `source` is SimOpt's record, with any gradients."""

    source: Any


class SimOptProblem(Simulation):
    """An entry, with SimOpt's start and budget. What SimOpt maximises is negated."""

    kind = "simopt"
    libraries = ("simoptlib", "mrg32k3a")

    def __init__(self, name: str) -> None:
        entry = (ENTRIES | CONSTRAINED)[name]
        module, _, attribute = entry.source.partition(".")
        self.problem = getattr(importlib.import_module(f"simopt.models.{module}"), attribute)()
        self.name, self.replications = name, entry.replications
        self.budget = int(self.problem.factors["budget"])
        self.noisy_constraints = self.problem.n_stochastic_constraints
        self._generator = generator_class()
        start = self.problem.factors["initial_solution"]
        super().__init__(start, entry.lower, entry.upper, entry.integers)

    def _replicate(self, x: np.ndarray, seed: int) -> Any:
        streams = range(self.problem.model.n_rngs)
        return self.replicate_with(x, [self._generator(generator_state(seed, s)) for s in streams])

    def replicate_with(self, x: np.ndarray, generators: list[Any]) -> Any:
        """What SimOpt's `simulate` computes, without its jumps."""
        problem = self.problem
        pairs = zip(x.tolist(), self.integers.tolist(), strict=True)
        point = tuple(int(value) if integer else value for value, integer in pairs)
        problem.model.factors.update(problem.vector_to_factor_dict(point))
        problem.model.before_replicate(generators)
        problem.before_replicate(generators)
        with np.errstate(all="ignore"):  # responses other than the objective may divide by 0
            found = problem.replicate(point)
        value = -problem.minmax[0] * found.objectives[0].value()
        if not self.noisy_constraints:
            return value
        pair = Replication((float(value), [float(g.value()) for g in found.stochastic_constraints]))
        pair.source = found
        return pair
