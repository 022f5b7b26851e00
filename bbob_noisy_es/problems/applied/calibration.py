"""Fitting a stochastic simulator to data. A replication is one run's distance from the data."""

from abc import abstractmethod

import numpy as np

from ..simulation import Vectorized


class Calibration(Vectorized):
    kind = "calibration"

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        return float(self.values(x, np.random.default_rng(seed), None))  # scalars are quicker

    @abstractmethod
    def values(self, x: np.ndarray, random: np.random.Generator, runs: int | None) -> np.ndarray:
        """The distance of each of `runs` runs, or of a single one."""


class Influenza(Calibration):
    """A chain-binomial epidemic, fitted to an outbreak among the 763 boys of a boarding school.

    A boy is susceptible, infectious, in bed, then recovered. The variables are the daily rates
    of infection, of going to bed and of recovery. The distance is the root mean square error.
    """

    name, budget, replications = "influenza", 1000, 50000
    # Boys in bed from 22 January 1978 on. Source: "Influenza in a boarding school", British
    # Medical Journal, 4 March 1978, page 587, as tabulated in the R package outbreaks.
    in_bed = (3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
    boys, first_cases, steps_a_day = 763, 5, 2

    def __init__(self) -> None:
        super().__init__([2.0, 1.0, 1.0], 0.05, [8, 4, 4])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int | None) -> np.ndarray:
        contact = float(x[0]) / self.steps_a_day / self.boys
        to_bed, recovery = (-np.expm1(-x[1:] / self.steps_a_day)).tolist()
        infectious = self.first_cases if runs is None else np.full(runs, self.first_cases)
        susceptible, bedridden, squares = self.boys - infectious, 0 * infectious, 0 * infectious
        for observed in self.in_bed:
            for _ in range(self.steps_a_day):
                infected = random.binomial(susceptible, 1 - (1 - contact) ** infectious)
                confined = random.binomial(infectious, to_bed)
                bedridden = bedridden + confined - random.binomial(bedridden, recovery)
                susceptible, infectious = susceptible - infected, infectious + infected - confined
            squares = squares + (bedridden - observed) ** 2
        return np.sqrt(squares / len(self.in_bed))


class Motorway(Calibration):
    """The demand between 10 junctions of a one-way road, fitted to counts on its ramps and links.

    Each of the 45 variables is a mean number of trips. A day scales them all by a random factor,
    trips are Poisson, and drivers avoid a route that is overloaded. The distance is the mean
    squared error, each relative to its count. The counts are synthetic.
    """

    name, budget, replications = "motorway", 5000, 30000
    junctions, capacity = 10, 700
    counts = np.concatenate(
        [
            [252, 96, 187, 61, 228, 79, 142, 53, 38],  # on-ramps
            [31, 74, 42, 151, 66, 183, 97, 214, 278],  # off-ramps
            [252, 317, 430, 449, 526, 539, 498, 454, 278],  # links
        ]
    )

    def __init__(self) -> None:
        enters, leaves = np.triu_indices(self.junctions, 1)
        super().__init__(np.full(len(enters), 20.0), 0, 150)
        link = np.arange(self.junctions - 1)[:, None]
        self._uses = ((enters <= link) & (link < leaves)).T.astype(float)
        self._sensors = np.hstack([(enters == link).T, (leaves == link + 1).T, self._uses])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int | None) -> np.ndarray:
        demand = np.multiply.outer(random.lognormal(0, 0.05, runs), x)
        delay = 0.15 * (demand @ self._uses / self.capacity) ** 4 @ self._uses.T
        errors = random.poisson(demand / (1 + delay)) @ self._sensors - self.counts
        return errors**2 @ (1 / self.counts) / len(self.counts)
