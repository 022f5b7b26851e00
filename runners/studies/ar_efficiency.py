"""AR paper, Figure 1: the measured progress per evaluation beside its lower bound.

    python runners/studies/ar_efficiency.py FIGURE.png

The states are those of one run on the 10-D Sphere with additive noise 1. The step is the printed
one, and the bound is given the true gradient and Lipschitz constant.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from bbob_noisy_es import create
from bbob_noisy_es.problems.functions import sphere

REPEATS = np.unique(np.geomspace(1, 1e4, 33).round())
SIMULATIONS = 1000
GENERATIONS = (5, 20, 100)  # the paper shows the last


def run_until(generation, rng):
    es = create("ar", rng.uniform(-5, 5, 10), 1, seed=rng, lipschitz=2, noise_level=1, budget=1e9)
    for _ in range(generation):
        request = es.request()
        es.answer(sphere(request.points) + rng.normal(0, request.repeats**-0.5))
    return es


def efficiencies(es, rng):
    """The measured efficiency and its bound, for each number of repeats."""
    size, here = es.sp.popsize, es.mean.dot(es.mean)
    steps = np.array([es.sample() - es.mean for _ in range(SIMULATIONS)])
    gains = here - ((es.mean + steps) ** 2).sum(axis=2)
    noise = rng.standard_normal(gains.shape)
    offset = -np.median((gains + noise / np.sqrt(es.repeats)).min(axis=1))  # A, held fixed
    measured = []
    for repeats in REPEATS:
        weights = (gains + noise / np.sqrt(repeats) + offset) / (2 * size * offset)
        moved = es.mean + np.einsum("sp,spn->sn", weights, steps)
        measured.append((here - sphere(moved).mean()) / repeats)
    es.params.variant = "printed"
    a, b = es.efficiency_terms(offset, 4 * es.mean.dot(es.C).dot(es.mean))
    return np.array(measured), es.sigma**2 / (2 * offset**2) * (b / REPEATS - a / REPEATS**2)


def main(path):
    figure, axes = plt.subplots(1, len(GENERATIONS), figsize=(10, 2.8), layout="constrained")
    for axis, generation in zip(axes, GENERATIONS, strict=True):
        rng = np.random.default_rng(1)
        measured, bound = efficiencies(run_until(generation, rng), rng)
        held = (bound <= measured).sum()
        print(f"generation {generation}: the bound holds at {held} of {len(REPEATS)} values of M")
        for label, curve in ("measured", measured), ("lower bound", bound):
            axis.semilogx(REPEATS, curve, label=label)
            best = f"best M is {REPEATS[curve.argmax()]:.0f}"
            print(f"  {label}: {best if curve.max() > 0 else 'never positive'}")
        axis.set(title=f"generation {generation}", xlabel="repeats M")
    axes[0].set_ylabel("progress / M")
    axes[0].legend()
    figure.savefig(path)
    plt.close(figure)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
