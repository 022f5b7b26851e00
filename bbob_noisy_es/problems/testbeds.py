"""Which functions each paper uses, and where its runs start."""

from dataclasses import dataclass

from . import functions as f

_LEAST_RADIUS = 2


@dataclass(frozen=True)
class Task:
    """A function, a start that is uniform in [low, high]^n, and a first step size."""

    function: f.Function
    low: float
    high: float
    sigma: float
    bound: float | None = None  # search within [-bound, bound]^n
    power: int = 0  # start and step size grow with the dimension to this power

    def radius(self, dimension: int) -> float:
        """Half the width of a box about 0 that holds the start and the optimum, for solvers."""
        reach = abs(self.low + self.high) / 2 + self.sigma
        return self.bound or dimension**self.power * max(_LEAST_RADIUS, -self.low, self.high, reach)


def _at(function: f.Function, mean: float, sigma: float, bound: float | None = None) -> Task:
    return Task(function, mean, mean, sigma, bound)


def _within(function: f.Function, radius: float, power: int = 0) -> Task:
    return Task(function, -radius, radius, 0.2 * radius, power=power)


_LRA = {  # Table 1 of both the LRA and the RA paper
    "sphere": _at(f.sphere, 3, 2),
    "ellipsoid": _at(f.ellipsoid(1, 1e6), 3, 2),
    "rosenbrock": _at(f.rosenbrock, 0, 0.1),
    "ackley": _at(f.ackley, 15.5, 14.5, bound=30),
    "schaffer": _at(f.schaffer, 55, 45),
    "rastrigin": _at(f.rastrigin, 3, 2),
    "bohachevsky": _at(f.bohachevsky, 8, 7),
    "griewank": _at(f.griewank, 305, 295),
}
_AR_SMOOTH = {  # Table 1 of the thesis, whose "rotated" means the weights in reverse
    "sphere": _within(f.sphere, 5),
    "ellipsoid": _within(f.ellipsoid(1, 100), 5),
    "rotated-ellipsoid": _within(f.ellipsoid(100, 1), 5),
    "hyper-ellipsoid": _within(f.hyper_ellipsoid, 5),
    "rotated-hyper-ellipsoid": _within(f.reversed_hyper_ellipsoid, 5),
    "rastrigin": _within(f.rastrigin, 5),
    "trid": _within(f.trid, 1, power=2),
    "cosine-mixture": _within(f.cosine_mixture, 1),
    "bohachevsky": _within(f.bohachevsky, 15),
    "schwefel02": _within(f.schwefel02, 10),
}
_AR_NONSMOOTH = {  # the paper's boxes are lost; these are ours
    "sum-absolute": _within(f.sum_absolute, 5),
    "nesterov1": _within(f.nesterov1, 2),
    "nesterov2": _within(f.nesterov2, 2),
    "nonsmooth-griewank": _within(f.nonsmooth_griewank, 100),
}
_OPL = {  # Table I
    "sphere": f.sphere,
    "benign-ellipsoid": f.ellipsoid(1, 100),
    "ellipsoid": f.ellipsoid(1, 1e6),
    "diffpow": f.different_powers,
    "cigar": f.cigar,
    "tablet": f.tablet,
    "rosenbrock": f.rosenbrock,
    "rastrigin": f.rastrigin,
    "ackley": f.ackley,
}

TESTBEDS: dict[str, dict[str, Task]] = {
    "lra": _LRA,
    "ra": _LRA,
    "ar": _AR_SMOOTH | _AR_NONSMOOTH,
    "opl": {name: Task(function, 1, 5, 2) for name, function in _OPL.items()},
}
GROUPS = {
    "ar": {
        "smooth": tuple(_AR_SMOOTH),
        "nonsmooth": tuple(_AR_NONSMOOTH),
        "quadratic": tuple(
            name
            for name in _AR_SMOOTH
            if name not in ("rastrigin", "cosine-mixture", "bohachevsky")
        ),
    }
}
