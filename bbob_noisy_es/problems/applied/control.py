"""Policies for gymnasium's control tasks. A replication is one episode, and minus its return."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..simulation import Simulation

STEPS = 200
Policy = Callable[[int, list[float]], int]  # from the step's number and observation to an action


class Control(Simulation):
    kind = "control"
    libraries = ("gymnasium",)

    def __init__(self, task: str, x0: ArrayLike) -> None:
        import gymnasium

        super().__init__(x0, -1, 1)
        self._task: Any = gymnasium.make(task).unwrapped

    def policy(self, x: np.ndarray, random: np.random.Generator) -> Policy:
        raise NotImplementedError

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        observation, _ = self._task.reset(seed=seed)
        act, total = self.policy(x, self._task.np_random), 0.0
        for step in range(STEPS):
            observation, reward, ended, _, _ = self._task.step(act(step, observation.tolist()))
            total += reward
            if ended:
                break
        return -total


class CartPole(Control):
    """Balance the pole by a linear rule. The sensors are noisy, so no rule always succeeds."""

    name, budget, replications = "cartpole", 300, 400
    scales = np.array([2.4, 2.0, 0.2, 2.0])  # the usual size of each observation
    sensor_noise = 0.45  # in those units

    def __init__(self) -> None:
        super().__init__("CartPole-v1", [0, 0, 0.5, 0])  # push the way that the pole leans

    def policy(self, x: np.ndarray, random: np.random.Generator) -> Policy:
        errors = (self.sensor_noise * random.standard_normal((STEPS, 4)) @ x).tolist()
        a, b, c, d = (x / self.scales).tolist()
        return lambda step, o: int(a * o[0] + b * o[1] + c * o[2] + d * o[3] + errors[step] > 0)


class MountainCar(Control):
    """Drive out of the valley from a random place. The sign of a quadratic picks the push."""

    name, budget, replications = "mountain-car", 400, 200

    def __init__(self) -> None:
        super().__init__("MountainCar-v0", [0, 0, 0.5, 0, 0, 0])  # push the way that it rolls

    def policy(self, x: np.ndarray, random: np.random.Generator) -> Policy:
        a, b, c, d, e, f = x.tolist()

        def act(step: int, observation: list[float]) -> int:
            p, v = (observation[0] + 0.5) / 0.9, observation[1] / 0.07
            return 2 * (0.1 * a + 0.3 * b * p + c * v + d * p * p + e * p * v + f * v * v > 0)

        return act
