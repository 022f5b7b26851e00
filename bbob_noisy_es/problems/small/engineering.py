"""Small-budget problems of engineering: a structure, a controller and two machines."""

import numpy as np

from ..simulation import Vectorized


class Damper(Vectorized):
    """A tuned mass damper on a building, under one random earthquake.

    The variables are the damper's frequency, relative to the building's, and its damping ratio.
    The value is the root mean square of the building's sway over 20 periods.
    """

    name, kind, budget, replications = "damper", "structure", 50, 4000
    mass, own_damping = 0.05, 0.01  # of the building's mass; the building's damping ratio
    frequencies = np.linspace(0.3, 2.0, 120)

    def __init__(self) -> None:
        super().__init__([1.3, 0.04], [0.5, 0.01], [1.5, 0.5])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        w = self.frequencies
        spring = x[0] ** 2 + 2j * x[1] * x[0] * w
        carried = 1 + self.mass * spring / (spring - w**2)
        response = np.abs(carried / (1 + 2j * self.own_damping * w - w**2 * carried)) ** 2
        power = random.exponential(size=(runs, len(w)))  # the periodogram of white noise
        return np.sqrt(power @ response * (w[1] - w[0]))


class Thermostat(Vectorized):
    """A PID controller for an oven with two lags, a delay, a noisy sensor and random draughts.

    The variables are the logarithms of its three gains. The value is the mean absolute error
    after a step of the set point, plus a charge on the heater's movements.
    """

    name, kind, budget, replications = "thermostat", "controller", 100, 4000
    steps, delay = 60, 2

    def __init__(self) -> None:
        super().__init__([-0.5, -1.8, -0.5], [-1, -2.5, -1], [1.3, 0.3, 1.7])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        proportional, integral, derivative = 10**x
        gain = random.lognormal(0, 0.15, runs)
        draughts = 0.06 * random.standard_normal((self.steps, runs)).cumsum(axis=0)
        sensor = 0.02 * random.standard_normal((self.steps, runs))
        heater = oven = summed = before = cost = np.zeros(runs)
        commands = [heater] * self.delay
        for draught, noise in zip(draughts, sensor, strict=True):
            seen = oven + noise
            summed = (summed + integral * (1 - seen)).clip(-1, 3)
            command = (proportional * (1 - seen) + summed - derivative * (seen - before)).clip(
                -1, 3
            )
            cost = cost + np.abs(1 - oven) + 0.1 * np.abs(command - commands[-1])
            commands.append(command)
            heater = heater + (gain * commands.pop(0) + draught - heater) / 3
            oven, before = oven + (heater - oven) / 6, seen
        return cost / self.steps


class Beamline(Vectorized):
    """Six quadrupoles that focus an electron beam on a screen, as thin lenses a metre apart.

    The variables are their strengths. The value is the spot's size in millimetres for one shot.
    The energy jitters between shots, and the camera has a relative error.
    """

    name, kind, budget, replications = "beamline", "accelerator", 200, 20000
    size, divergence = np.array([1.0, 0.7]), np.array([0.25, 0.35])  # in both planes

    def __init__(self) -> None:
        super().__init__([0.3, -0.3, 0.3, -0.3, 0.3, -0.3], -1.5, 1.5)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        focusing = np.outer(1 / random.normal(1, 0.03, runs), [1, -1])
        # Two rays span the beam: one off the axis, and one at an angle to it.
        offset = np.array([self.size, [0, 0]])[:, None]
        angle = np.array([[0, 0], self.divergence])[:, None]
        for strength in x:
            offset = offset + angle
            angle = angle - strength * focusing * offset
        squares = ((offset + 1.5 * angle) ** 2).sum(axis=(0, 2))
        return np.sqrt(squares) * random.lognormal(0, 0.1, runs)


class WindFarm(Vectorized):
    """Steering the wakes of a farm of 12 turbines, in three rows along the wind.

    The variables are the yaw angles, in degrees, of the nine that have another behind them. The
    value is minus the power for ten minutes, in units of one free turbine's. The wakes are
    Gaussian. The wind's direction varies, and its speed is measured with an error.
    """

    name, kind, budget, replications = "wind-farm", "energy", 300, 4000
    along = np.repeat([0.0, 5.0, 10.5, 15.0], 3)  # in rotor diameters
    across = np.array([0, 3, 6, 0.3, 2.8, 6.1, -0.1, 3.2, 6.4, 0.25, 2.9, 6.2])
    thrust, spreading = 0.8, 0.03

    def __init__(self) -> None:
        super().__init__(np.zeros(9), -35, 35)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        yaw = np.radians(np.append(x, np.zeros(3)))
        wind = np.radians(random.normal(0, 1.0, (runs, 1, 1)))
        behind = np.maximum(self.along[:, None] - self.along, 0)
        width = 0.35 + self.spreading * behind
        bent = self.thrust / 2 * np.cos(yaw) ** 2 * np.sin(yaw) * behind / (1 + 0.1 * behind)
        apart = self.across[:, None] - self.across - bent - wind * behind
        depth = (behind > 0) * (1 - np.sqrt(1 - self.thrust * np.cos(yaw) / (8 * width**2)))
        deficit = np.sqrt(((depth * np.exp(-((apart / width) ** 2) / 2)) ** 2).sum(axis=2))
        return -((1 - deficit) ** 3 @ np.cos(yaw) ** 1.9) * random.normal(1, 0.02, runs)
