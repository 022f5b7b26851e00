"""Small-budget problems of science: a reaction, a drug, a learning machine and a qubit."""

import numpy as np

from ..simulation import Vectorized


class Reactor(Vectorized):
    """A flow reactor in which A + B gives the product, which B then spoils. A also decomposes.

    The variables are the residence time in minutes, the temperature in °C, the equivalents of B
    and the concentration of A. The value is the cost of B and of time, less the measured yield in
    per cent. The pumps and the heater are imprecise. The rate constants are synthetic.
    """

    name, kind, budget, replications = "reactor", "chemistry", 60, 10000
    rates, energies = np.array([[2.5], [0.12], [0.02]]), np.array([[35.0], [55.0], [85.0]])
    steps = 30

    def __init__(self) -> None:
        super().__init__([2.0, 50.0, 1.2, 0.2], [0.5, 30, 1, 0.1], [10, 140, 4, 0.6])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        kelvin = x[1] + 273.15 + random.normal(0, 1, runs)
        arrhenius = np.exp(-self.energies / 8.314e-3 * (1 / kelvin - 1 / 363.15))
        forms, spoils, decays = self.rates * arrhenius * x[0] / self.steps
        a, b, product = np.full(runs, x[3]), x[2] * x[3] * random.lognormal(0, 0.03, runs), 0.0
        for _ in range(self.steps):  # each step takes at most what is there
            formed = a * b * forms / (1 + (a + b) * forms)
            a, b, product = (a - formed) / (1 + decays), b - formed, product + formed
            spoilt = product * b * spoils / (1 + (product + b) * spoils)
            b, product = b - spoilt, product - spoilt
        return 4 * x[2] + 1.5 * x[0] - 100 * product / x[3] + random.normal(0, 2, runs)


class Dosing(Vectorized):
    """Five doses of a drug, 12 hours apart, for a cohort of six random patients.

    The value is the mean squared logarithm of the concentration over its target. Concentrations
    above twice the target are toxic, and count further. The model has one compartment.
    """

    name, kind, budget, replications = "dosing", "medicine", 150, 4000
    target, absorption = 10.0, 0.8  # in mg/l, and per hour
    since = np.maximum(np.arange(3.0, 61, 3)[:, None] - 12 * np.arange(5), 0)

    def __init__(self) -> None:
        super().__init__(np.full(5, 120.0), 20, 1000)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        volume = random.lognormal(np.log(45), 0.2, (runs, 6, 1))
        removal = random.lognormal(np.log(0.045), 0.3, (runs, 6, 1))
        present = np.exp(-removal[..., None] * self.since) @ x
        present -= np.exp(-self.absorption * self.since) @ x
        errors = np.log(present / (volume * (1 - removal / self.absorption) * self.target))
        return (errors**2 + 8 * np.maximum(errors - np.log(2), 0) ** 2).mean(axis=(1, 2))


class Training(Vectorized):
    """Training a logistic regression by 40 steps of stochastic gradient descent, on fresh data.

    The variables are the logarithms of the learning rate, of 1 less the momentum, of the weight
    decay and of the gradient's largest norm, and the power by which the rate falls. The value is
    the loss on a test set. The 12 features have scales from 0.3 to 3.
    """

    name, kind, budget, replications = "training", "learning", 120, 2000
    steps, batch = 40, 6
    scales = np.geomspace(0.3, 3, 12)
    truth = np.cos(np.arange(12) * 2.0) / scales
    test = np.random.default_rng(0).standard_normal((300, 12)) * scales

    def __init__(self) -> None:
        super().__init__([-2, -0.3, -3, 0.5, 0], [-3, -2, -5, -1, 0], [1, 0, 0, 1.5, 3])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        rate, friction, decay, longest = 10 ** x[:4]
        weights = velocity = np.zeros((runs, len(self.truth)))
        for step in range(self.steps):
            features = random.standard_normal((runs, self.batch, len(self.truth))) * self.scales
            labels = random.logistic(size=(runs, self.batch)) < features @ self.truth
            errors = (1 + np.tanh(np.vecdot(features, weights[:, None]) / 2)) / 2 - labels
            gradient = (errors[..., None] * features).mean(axis=1) + decay * weights
            gradient /= np.maximum(1, np.linalg.norm(gradient, axis=1, keepdims=True) / longest)
            velocity = (1 - friction) * velocity + gradient
            weights = weights - rate * (1 - step / self.steps) ** x[4] * velocity
        logits, chances = weights @ self.test.T, 1 / (1 + np.exp(-self.test @ self.truth))
        return (np.logaddexp(0, logits) - chances * logits).mean(axis=1)


class Pulse(Vectorized):
    """A pulse of six segments that should flip a qubit, whatever its detuning.

    The variables are each segment's two amplitudes. The value is the share of 40 shots in which
    the qubit has not flipped. Each shot meets one of nine detunings and three errors of amplitude.
    """

    name, kind, budget, replications = "pulse", "quantum control", 500, 0
    can_pair, shots = False, 40
    detunings, strengths = (a.ravel() for a in np.meshgrid(np.linspace(-1, 1, 9), [0.85, 1, 1.15]))

    def __init__(self) -> None:
        super().__init__([np.pi / 6, 0] * 6, -2, 2)

    def _mean(self, x: np.ndarray) -> float:
        up, down = np.ones(len(self.detunings), complex), np.zeros(len(self.detunings), complex)
        for real, imaginary in x.reshape(-1, 2):
            drive = self.strengths * (real + 1j * imaginary)
            angle = np.hypot(np.abs(drive), self.detunings) / 2
            sine = np.sinc(angle / np.pi) / 2
            keeps, flips = np.cos(angle) - 1j * sine * self.detunings, -1j * sine * drive
            up, down = keeps * up - flips.conj() * down, flips * up + keeps.conj() * down
        return 0.02 + 0.96 * float(np.mean(np.abs(up) ** 2))  # the readout errs in 2% of shots

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        return random.binomial(self.shots, self._mean(x), runs) / self.shots
