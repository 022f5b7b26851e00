"""The points that enter the final choice."""

import math

import numpy as np

from ..core import Array
from .choice import FEWEST_TURNS, Choice
from .evidence import Column
from .lagrangian import Lagrangian
from .record import Record
from .runs import Runs, guess, longest
from .task import Task

_MOST_RIVALS = 9  # tuned


def lowest_rows(values: Array) -> list[int]:
    """The best call that kept the constraints: of all, of the later half, and of the last few.

    `values` has a row per call: the objective's value, and the constraints'.
    """
    kept = np.isfinite(values[:, 0]) & (values[:, 1:] <= 0).all(axis=1)
    scores = np.where(kept, values[:, 0], np.inf)
    firsts = (0, len(scores) // 2, len(scores) - math.isqrt(len(scores)))
    return [first + int(scores[first:].argmin()) for first in firsts if kept[first:].any()]


def choice_among(
    task: Task, runs: Runs, record: Record, earlier: list[Array], sizes: tuple[int, int, int]
) -> Choice:
    """As many rivals as the screening can pay for. `sizes` are the evaluations of its parts."""
    x, values = record.points_and_values()
    values = task.variables.minimised(values)
    lowest = [*task.variables.inward(x[lowest_rows(values)])]
    most = min(_MOST_RIVALS, sizes[0] // (FEWEST_TURNS + 1) - 1)
    most = max(most, int(sizes[0] >= 2 * FEWEST_TURNS))
    ranked = [runs.setup.x0, *earlier, *lowest]
    if runs.saw_finite:
        ended = sorted(runs.runs[runs.first_run :], key=lambda run: run.level)
        favourite = longest(ended) if most else guess(ended)
        others = [run.x for run in ended if run is not favourite]
        ranked = [favourite.x, *earlier[:1], *lowest[:1], *others[:1], *lowest[2:]]
        ranked += [*runs.milestones[-3:-2], *earlier[1:2], *others[1:], *lowest]

    flags = zip(values.T, [False, *task.is_probability], strict=True)
    columns = [Column.of(each, j > 0, flag) for j, (each, flag) in enumerate(flags)]
    choice = Choice([], 0, [], columns, task.variables.sign, *sizes)
    choice.noisy = any(run.start.noisy for run in runs.runs[runs.first_run :])
    for point in ranked:
        if len(choice.points) <= most and np.isfinite(point).all():
            choice.index_of(task.admitted(point))
    choice.rivals = [*range(1, len(choice.points))]
    choice.start = choice.index_of(runs.setup.x0)
    return choice


def add_checks(choice: Choice, lagrangian: Lagrangian, task: Task, record: Record) -> None:
    """Unless the constraints are far: points to fall back on, and the latest to break each one.

    A violation that does not come back shows that its constraint has noise.
    """
    x, values = record.points_and_values()
    broken = (values[:, 1:] > 0) & np.isfinite(values[:, :1])
    if not (choice.for_checks or broken.any()):
        return
    choice.restoration, added = lagrangian.restoration(task.domain), [choice.start]
    if lagrangian.safest is not None:
        added.append(choice.index_of(task.admitted(lagrangian.safest)))
    for j in np.flatnonzero(broken.any(axis=0)):
        row = np.flatnonzero(broken[:, j])[-1]
        added.append(choice.index_of(task.admitted(task.variables.inward(x[[row]])[0])))
        choice.columns[1 + j].violation = added[-1], float(values[row, 1 + j])
    added = [i for i in dict.fromkeys(added) if i not in (0, *choice.rivals)]
    added = added[: choice.for_checks // FEWEST_TURNS // 2]
    choice.rivals += added
    choice.for_screening += FEWEST_TURNS * len(added)
    choice.for_checks -= FEWEST_TURNS * len(added)
