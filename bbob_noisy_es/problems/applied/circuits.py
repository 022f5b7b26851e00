"""Variational quantum circuits on a simulated state vector, measured with shots."""

import numpy as np
from scipy.linalg import hadamard

from ..simulation import Simulation


def spins(qubits: int) -> np.ndarray:
    """The eigenvalue of Z on each qubit (columns) in each basis state (rows)."""
    return 1 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1)


class Circuit(Simulation):
    """An energy that is a sum of terms, each diagonal in a basis that gets its own shots."""

    kind = "circuit"
    can_pair = False  # a quantum device takes no seed
    shots: int
    terms: np.ndarray  # for each basis, the energy of each outcome

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        """For each basis, the chance of each outcome."""
        raise NotImplementedError

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        counts = np.random.default_rng(seed).multinomial(self.shots, self.probabilities(x))
        return float(np.vdot(counts, self.terms)) / self.shots

    def _mean(self, x: np.ndarray) -> float:
        return float(np.vdot(self.probabilities(x), self.terms))


class IsingVQE(Circuit):
    """The energy -sum ZZ - sum X of a chain of 6 spins, after 3 layers of RY joined by CZ."""

    name, budget, shots = "vqe-ising", 3000, 32
    qubits, layers = 6, 3

    def __init__(self) -> None:
        super().__init__(np.full(self.qubits * self.layers, 0.1), -np.pi, np.pi)
        z = self._spins = spins(self.qubits)
        self.terms = -np.array([(z[:, :-1] * z[:, 1:]).sum(1), z.sum(1)], dtype=float)
        self._hadamard = hadamard(len(z)) / np.sqrt(len(z))
        # A layer of RY is diagonal in the basis of Y, so the circuit is run there.
        self._from_y = (1j ** (z < 0).sum(1))[:, None] * self._hadamard
        signs = (-1.0) ** ((z[:, :-1] < 0) & (z[:, 1:] < 0)).sum(1)
        self._entangle = self._from_y.conj().T @ (signs[:, None] * self._from_y)

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        phases = np.exp(-0.5j * (x.reshape(self.layers, -1) @ self._spins.T))
        state = phases[0] * self._hadamard[0]
        for layer in phases[1:]:
            state = layer * (self._entangle @ state)
        state = (self._from_y @ state).real
        return np.array([state, self._hadamard @ state]) ** 2


class MaxCutQAOA(Circuit):
    """Minus the cut of a weighted prism graph, after 4 rounds of QAOA (Farhi et al., 2014).

    The variables are the four cost angles, then the four mixing angles.
    """

    name, budget, shots = "qaoa-maxcut", 2000, 16
    edges = (
        *((0, 1, 1.0), (1, 2, 0.6), (0, 2, 1.4), (3, 4, 0.8), (4, 5, 1.2), (3, 5, 0.5)),
        *((0, 3, 0.9), (1, 4, 1.5), (2, 5, 0.7)),
    )

    def __init__(self) -> None:
        ramp = [0.05, 0.1, 0.15, 0.2]  # a short, linear annealing schedule
        super().__init__(ramp + ramp[::-1], 0, [np.pi] * 4 + [np.pi / 2] * 4)
        z = spins(6)
        self._cut = np.sum([weight * (z[:, a] != z[:, b]) for a, b, weight in self.edges], axis=0)
        self._field = z.sum(1)
        self._hadamard = (hadamard(len(z)) / np.sqrt(len(z))).astype(complex)
        self.terms = -self._cut[None]

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        costs = np.exp(-1j * x[:4, None] * self._cut)
        mixers = np.exp(-1j * x[4:, None] * self._field)
        state = self._hadamard[0]
        for cost, mixer in zip(costs, mixers, strict=True):
            state = self._hadamard @ (mixer * (self._hadamard @ (cost * state)))
        return np.abs(state[None]) ** 2
