"""The points that enter the final choice."""

import math

import numpy as np

from ..core import Array
from .choice import FEWEST_TURNS, Choice
from .evidence import Column
from .lagrangian import Lagrangian
from .runs import Runs, guess, longest
from .task import Task
from .variables import Variables


def lowest_rows(values: Array) -> list[int]:
    """The best call that kept the constraints: of all, of the last few, and of the later half.

    `values` has a row per call: the objective's value, and the constraints'.
    """
    kept = np.isfinite(values[:, 0]) & (values[:, 1:] <= 0).all(axis=1)
    scores = np.where(kept, values[:, 0], np.inf)
    firsts = (0, len(scores) - math.isqrt(len(scores)), len(scores) // 2)
    return [first + int(scores[first:].argmin()) for first in firsts if kept[first:].any()]


def choice_among(
    task: Task,
    runs: Runs,
    x: Array,
    values: Array,
    earlier: list[Array],
    sizes: tuple[int, int, int],
) -> Choice:
    """As many rivals as the screening can pay for. `sizes` are the evaluations of its parts."""
    flags = zip(values.T, [False, *task.is_probability], strict=True)
    columns = [Column.of(each, j > 0, flag) for j, (each, flag) in enumerate(flags)]
    choice = Choice(columns, task.variables.sign, *sizes)
    finite = values[np.abs(values[:, 0]) < 1e150, 0]
    if len(finite) and any(run.start.noisy for run in runs.past.runs):
        columns[0].noise = float(np.ptp([*finite[-math.isqrt(len(finite)) :], finite.min()]))

    most = max(sizes[0] // (FEWEST_TURNS + 1) - 1, sizes[0] >= 2 * FEWEST_TURNS)
    lowest = [*task.variables.inward(x[lowest_rows(values)])]
    ranked = [runs.setup.x0, *earlier, *lowest]
    if runs.saw_finite:
        ended = sorted(runs.past.runs, key=lambda run: run.level)
        favourite = longest(ended) if most else guess(ended)
        others = [run.x for run in ended if run is not favourite]
        ranked = [favourite.x, *earlier[:1], *lowest[:1], *others[:1], *lowest[1:]]
        ranked += [*earlier[1:2], *others[1:4]]
    for point in ranked:
        if len(choice.points) <= most and np.isfinite(point).all():
            choice.index_of(task.variables.admitted(point))
    choice.rivals = [*range(1, len(choice.points))]
    choice.start = choice.index_of(runs.setup.x0)
    return choice


def add_checks(
    choice: Choice, lagrangian: Lagrangian, variables: Variables, x: Array, values: Array
) -> None:
    """Unless the constraints are far: points to fall back on, and the latest to break each one.

    A violation that does not come back shows that its constraint has noise.
    """
    broken = (values[:, 1:] > 0) & np.isfinite(values[:, :1])
    if not (choice.for_checks or broken.any()):
        return
    choice.restoration, added = lagrangian.restoration(variables.domain), [choice.start]
    if lagrangian.safest is not None:
        added.append(choice.index_of(variables.admitted(lagrangian.safest)))
    for j in np.flatnonzero(broken.any(axis=0)):
        row = np.flatnonzero(broken[:, j])[-1]
        added.append(choice.index_of(variables.admitted(variables.inward(x[row]))))
        choice.columns[1 + j].violation = added[-1], float(values[row, 1 + j])
    added = [i for i in dict.fromkeys(added) if i not in (0, *choice.rivals)]
    added = added[: choice.for_checks // FEWEST_TURNS // 2]
    choice.rivals += added
    choice.for_screening += FEWEST_TURNS * len(added)
    choice.for_checks -= FEWEST_TURNS * len(added)
