"""A variational quantum eigensolver with shot noise: the ground state of a small Ising chain.

python runners/examples/quantum_circuit.py
"""

from functools import reduce

import numpy as np

from bbob_noisy_es import minimize

QUBITS, LAYERS, FIELD = 4, 3, 1.0
SPINS = 1 - 2 * (np.arange(2**QUBITS)[:, None] >> np.arange(QUBITS)[::-1] & 1)
HADAMARDS = reduce(np.kron, [np.array([[1, 1], [1, -1]]) / np.sqrt(2)] * QUBITS)
CZ_CHAIN = np.where((SPINS[:, :-1] < 0) & (SPINS[:, 1:] < 0), -1, 1).prod(axis=1)
# H = -sum Z_i Z_(i+1) - FIELD sum X_i. Each part is diagonal in its own measurement basis.
COUPLING = -(SPINS[:, :-1] * SPINS[:, 1:]).sum(axis=1)
TRANSVERSE = -FIELD * SPINS.sum(axis=1)
HAMILTONIAN = np.diag(COUPLING) + HADAMARDS @ np.diag(TRANSVERSE) @ HADAMARDS


def prepare(angles):
    """Layers of Y rotations, each followed by a chain of controlled-Z gates."""
    state = np.eye(2**QUBITS)[0]
    for layer in angles.reshape(LAYERS, QUBITS) / 2:
        for cos, sin in zip(np.cos(layer), np.sin(layer), strict=True):
            state = (np.array([[cos, -sin], [sin, cos]]) @ state.reshape(2, -1)).T.ravel()
        state = CZ_CHAIN * state
    return state


def measured_energy(angles, shots, rng):
    """The mean over `shots` measurements in each of the two bases."""
    state = prepare(angles)
    in_z, in_x = (rng.multinomial(shots, s**2 / (s @ s)) for s in (state, HADAMARDS @ state))
    return (in_z @ COUPLING + in_x @ TRANSVERSE) / shots


def main():
    start, device = np.zeros(LAYERS * QUBITS), np.random.default_rng(1)
    result = minimize(
        measured_energy, start, 0.5, "uh", budget=1e9, shots=True, args=(device,), seed=1
    )
    state = prepare(result.x)
    exact, ground = state @ HAMILTONIAN @ state, np.linalg.eigvalsh(HAMILTONIAN)[0]
    print(f"measured {result.fun:.4f} +- {result.fun_error:.4f} after {result.nfev:,} shots")
    print(f"exact    {exact:.4f}, against a ground state of {ground:.4f}")
    return exact, ground


if __name__ == "__main__":
    main()
