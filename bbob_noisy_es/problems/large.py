"""Problems with 20 to 200 variables or a few thousand evaluations. Their means are exact.

All their data are synthetic, and drawn from fixed seeds.
"""

from abc import abstractmethod

import numpy as np
from scipy.special import expit, ndtr

from .simulation import Simulation


class Scenarios(Simulation):
    """A replication is the mean over a few of many equally likely scenarios."""

    scenarios: int
    drawn = 1

    @abstractmethod
    def losses(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray: ...

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        rows = np.random.default_rng(seed).integers(self.scenarios, size=self.drawn)
        return float(self.losses(x, rows).mean())

    def _mean(self, x: np.ndarray) -> float:
        return float(self.losses(x, np.arange(self.scenarios)).mean())


class Checkout(Simulation):
    """Eight settings of a web shop. A replication is one visitor, who leaves or buys.

    The signal is weak: one visitor's noise is six times the possible gain.
    """

    name, kind, budget = "checkout", "experiment", 3000

    def __init__(self) -> None:
        super().__init__(np.full(8, 0.5), 0, 1)
        random = np.random.default_rng(1)
        self._ideals = random.uniform(0.15, 0.85, 8) + random.normal(0, 0.08, (5, 8))  # by segment
        self._fussiness = random.uniform(0.3, 1.3, (5, 8))

    def _mean(self, x: np.ndarray) -> float:
        return float(expit((self._fussiness * (x - self._ideals) ** 2).sum(axis=1) - 0.2).mean())

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        return float(np.random.default_rng(seed).random() < self._mean(x))


class Mirror(Simulation):
    """The 36 actuators of a deformable mirror, set to bring most photons through a pinhole."""

    name, kind, budget = "mirror", "optics", 900
    photons, flicker = 400, 0.05

    def __init__(self) -> None:
        super().__init__(np.zeros(36), -3, 3)
        pupil, actuators = (
            np.stack(np.meshgrid(*[np.linspace(-1, 1, size)] * 2), axis=-1).reshape(-1, 2)
            for size in (16, 6)
        )
        pupil = pupil[np.hypot(*pupil.T) <= 1.05]
        self._influence = np.exp(-((pupil[:, None] - actuators) ** 2).sum(axis=-1) / 0.12)
        waves = np.random.default_rng(2).normal(0, 2, (3, 12))
        self._aberration = 0.4 * np.sin(pupil @ waves[:2] + waves[2]).sum(axis=1)

    def _mean(self, x: np.ndarray) -> float:
        """Minus the Strehl ratio."""
        return -float(abs(np.exp(1j * (self._aberration + self._influence @ x)).mean()) ** 2)

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        random = np.random.default_rng(seed)
        light = self.photons * random.gamma(self.flicker**-2, self.flicker**2)
        return -random.poisson(-light * self._mean(x)) / self.photons


class Voyage(Scenarios):
    """A ship's 40 waypoints among storms, whose places an ensemble forecasts. It is rugged."""

    name, kind, budget, scenarios = "voyage", "routing", 5000, 50

    def __init__(self) -> None:
        super().__init__(np.zeros(40), -3, 3)
        random = np.random.default_rng(3)
        storms = random.uniform([0.5, -2.5], [9.5, 2.5], (30, 2))
        self._storms = storms + random.normal(0, 0.02, (self.scenarios, 30, 2))
        self._east = np.linspace(0, 10, 42)

    def losses(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        north, storms = np.concatenate(([0], x, [0])), self._storms[rows, :, :, None]
        squares = (self._east - storms[:, :, 0]) ** 2 + (north - storms[:, :, 1]) ** 2
        fuel = 1 + 6 * np.exp(-squares / 0.2).sum(axis=1)  # per mile
        return (fuel[:, 1:] + fuel[:, :-1]) / 2 @ np.hypot(self._east[1], np.diff(north))


class Warehouse(Simulation):
    """The stocks of 100 products, whose demands share a factor. A replication is a week's cost."""

    name, kind, budget = "warehouse", "inventory", 5000

    def __init__(self) -> None:
        super().__init__(np.full(100, 50.0), 0, 150)
        random = np.random.default_rng(4)
        self._demand = random.uniform(15, 95, 100)
        self._spread = self._demand * random.uniform(0.1, 0.3, 100)
        self._holding, self._shortage = random.lognormal([[0], [1]], 0.5, (2, 100))

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        shocks = np.random.default_rng(seed).standard_normal(101)
        left = x - self._demand - self._spread * (0.28 * shocks[0] + 0.96 * shocks[1:])
        return float(np.maximum(self._holding * left, -self._shortage * left).sum())

    def _mean(self, x: np.ndarray) -> float:
        z = (x - self._demand) / self._spread
        lacking = self._spread * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
        return float(self._holding @ (x - self._demand + lacking) + self._shortage @ lacking)


class Radiotherapy(Scenarios):
    """The strengths of 30 beamlets, which should hit a tumour and spare an organ beside it.

    The patient lies a little differently each day. Many beamlets are best switched off.
    """

    name, kind, budget, scenarios = "radiotherapy", "medicine", 2000, 40

    def __init__(self) -> None:
        super().__init__(np.full(30, 0.15), 0, 1)
        cells = np.stack(np.meshgrid(*[np.linspace(-1, 1, 13)] * 2), axis=-1).reshape(-1, 2)
        self._tumour = np.hypot(*cells.T) < 0.4
        organ = np.hypot(*(cells - [0.6, 0.2]).T) < 0.25
        self._weights = np.where(self._tumour, 1.0, np.where(organ, 0.6, 0.03))
        moved = cells + np.random.default_rng(5).normal(0, 0.06, (self.scenarios, 1, 2))
        angles = np.repeat(np.arange(5) * 2 * np.pi / 5, 6)
        across = moved @ [np.cos(angles), np.sin(angles)] - np.tile(np.linspace(-0.6, 0.6, 6), 5)
        depth = 1.5 + moved @ [-np.sin(angles), np.cos(angles)]
        self._doses = np.exp(-((across / 0.17) ** 2) - 0.3 * depth)

    def losses(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (self._doses[rows] @ x - self._tumour) ** 2 @ self._weights


class Classifier(Scenarios):
    """The 150 weights of a logistic classifier. A replication is its loss on 64 examples."""

    name, kind, budget, scenarios, drawn = "classifier", "learning", 4000, 3000, 64

    def __init__(self) -> None:
        super().__init__(np.zeros(150), -2, 2)
        random, scales = np.random.default_rng(6), np.arange(1, 151) ** -0.5
        features = scales * random.standard_normal((self.scenarios, 150))
        margins = features @ random.uniform(-1.6, 1.6, 150) + random.logistic(size=self.scenarios)
        self._signed = features * np.sign(margins)[:, None]

    def losses(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, -self._signed[rows] @ x)


# Fixed before any solver ran. Nothing may be tuned on the second group.
TUNING = (Checkout, Mirror, Voyage)
REPORTING = (Warehouse, Radiotherapy, Classifier)
