"""What users do without `noisy_constraints`: they add a penalty to each value."""

from typing import Any

import numpy as np

from .general import start_of

_FOR_SCALE = 10  # evaluations


def penalty(problem: Any, budget: int, seed: int, weight: float = 1.0) -> np.ndarray:
    """`auto`, where a unit of violation costs `weight` times the size of the start's value."""
    from ...interfaces.optimizer import Optimizer

    x0, lower, upper = start_of(problem)

    def measure(x: np.ndarray, seed: int | None = None) -> tuple[float, float]:
        found = problem(x, seed)
        value, constraints = found if problem.noisy_constraints else (found, [])
        return value, np.maximum(constraints, 0).sum()

    count = min(_FOR_SCALE, budget // 10 + 1)
    price = weight * (np.mean([abs(measure(x0)[0]) for _ in range(count)]) or 1.0)
    options = {"integrality": problem.integrality, "constraints": problem.constraints}
    options |= {"bounds": (lower, upper), "paired": problem.paired}
    optimizer = Optimizer(x0, budget=budget - count, seed=seed, **options)
    while candidates := optimizer.ask():
        for candidate in candidates:
            value, violation = measure(candidate.x, candidate.seed)
            optimizer.tell(candidate, value + price * violation)
        problem.recommend(optimizer.estimate)
    return optimizer.estimate
