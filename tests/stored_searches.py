"""The calls behind tests/stored/checkpoints-3.zip, which commit 12bc936 wrote, and -4.zip."""

import zlib

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

RING = NonlinearConstraint(lambda x: x @ x, 1, 9)
SHARES = LinearConstraint([[1, 1, 1], [1, -1, 0]], [3, -np.inf], [3, 0.5])
CALLS = {
    "plain": {},
    "named": {"x0": {"a": 2, "b": 1, "c": 2}, "log_scale": ["b"], "integrality": ["a"]},
    "shares": {"x0": [1, 1, 1], "constraints": SHARES, "bounds": (0, 3), "maximize": True},
    "ring": {"x0": [2, 1, 1], "constraints": RING, "paired": True},
    "measured": {"noisy_constraints": 1, "budget": 600},
    "earlier": {"evaluated": ([[0.5, 0, 0], [3, 3, 3]], [0.3, 27]), "sigma0": 0.5},
    "shots": {"shots": True, "algorithm": "ra", "budget": 2000},
}


def call(name):
    """The objective and the keywords."""

    def f(x, repeats=1, seed=0):
        x = np.array([*x.values()] if isinstance(x, dict) else x, float)
        z = rng.standard_normal(2) if name != "ring" else [zlib.crc32(b"%d" % seed) / 2**32]
        value = (x - 0.2) @ (x * [1, 2, 3]) + 0.1 * z[0] / repeats**0.5
        return (value, [0.5 - x[0] + 0.1 * z[1]]) if name == "measured" else value

    rng = np.random.default_rng(1)
    return f, {"x0": [2, 1, 2], "algorithm": "lra", "budget": 300, "seed": 1} | CALLS[name]
