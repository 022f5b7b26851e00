"""The picture in docs/auto.md: `auto` and plain CMA-ES on one noisy function in 2-D.

python post/auto_picture.py docs/auto.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from bbob_noisy_es import Optimizer

START, BUDGET = [2.5, 1.0], 3000


def mean(x):
    return (x[..., 0] + x[..., 1]) ** 2 / 4 + (x[..., 0] - x[..., 1]) ** 2


def course(name):
    """A row per generation: evaluations, the width, the mean, and the answer."""
    rng, rows = np.random.default_rng(1), []
    optimizer = Optimizer(START, 1, name, budget=BUDGET, seed=1, restarts=None)
    search = optimizer.search
    while not search.ended and (request := optimizer.request()):
        optimizer.answer(mean(request.points) + 2 * rng.standard_normal(len(request.points)))
        rows.append([search.evaluations, search.es.stds.max(), *search.es.mean, *search.latest])
    return np.array(rows)


figure, (plane, width, error) = plt.subplots(1, 3, figsize=(9.6, 3), layout="constrained")
grid = np.stack(np.meshgrid(*[np.linspace(-1.5, 3, 100)] * 2), axis=-1)
plane.contour(grid[..., 0], grid[..., 1], mean(grid), [0.1, 0.5, 2, 5], colors="0.8")
for name, colour in (("cma", "#4a6785"), ("auto", "#cc3311")):
    rows = course(name)
    plane.plot(*np.vstack([START, rows[:, 4:]]).T, color=colour, linewidth=0.8, label=name)
    plane.plot(*rows[-1, 4:], "o", color=colour)
    width.semilogy(rows[:, 0], rows[:, 1], color=colour)
    error.semilogy(rows[:, 0], mean(rows[:, 4:]), color=colour)
plane.set(title="The answer's path", xlim=(-1.5, 3), ylim=(-1.5, 3))
plane.legend(frameon=False)
width.set(title="Width of the samples", xlabel="evaluations")
error.set(title="True error of the answer", xlabel="evaluations")
figure.savefig(sys.argv[1], dpi=90)
