"""A search from `Optimizer`'s arguments, or from a checkpoint."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.options import read_seed
from ..search import checkpoint, lasting
from ..search.evaluations import Evaluations
from ..search.stages import Stages
from ..search.task import FUNCTIONS, joined, read_task
from ..support.checks import InputError, unknown


def new_search(x0: Any, sigma0: Any = None, algorithm: Any = "auto", **options: Any) -> Evaluations:
    """A bad argument leaves a generator that is given as the seed untouched."""
    seed = (options := joined(options)).pop("seed", None)
    task, setup = read_task(x0, sigma0, algorithm, options)
    task.arguments["seed"] = seed if isinstance(seed, int | np.integer) else None
    before = (rng := read_seed(seed)).bit_generator.state
    try:
        stages = Stages(task, setup, rng)
    except InputError:
        rng.bit_generator.state = before
        raise
    task.arguments = {name: np.asarray(v).tolist() for name, v in task.arguments.items()}
    return Evaluations(stages)


def resumed(file: Path, ours: Evaluations) -> Evaluations:
    """The file's search, which must have our arguments."""
    return checkpoint.read(file, lambda head: _like(ours, head))


def loaded(file: Path, functions: dict[str, Any]) -> Evaluations:
    """The file's search, with its own arguments and the `functions` that it cannot hold."""
    for name in functions.keys() - {*FUNCTIONS, "constraints"}:
        raise unknown("keyword", name, ("budget", "constraints", *FUNCTIONS))

    def new(head: dict[str, Any]) -> Evaluations:
        with warnings.catch_warnings(action="ignore"):  # the first call has given them
            ours = new_search(**lasting.arguments(head, functions))
        ours.stages.task.arguments, ours.stages.task.data = head["arguments"], head["data"]
        return _like(ours, head)

    return checkpoint.read(file, new)


def _like(ours: Evaluations, head: dict[str, Any]) -> Evaluations:
    """A new search with our arguments, for a checkpoint to fill in."""
    lasting.check_same(head, ours)
    task, runs = ours.stages.task, ours.stages.runs
    task = replace(task, scenarios=task.scenarios | head["scenarios"])
    rng = np.random.default_rng([runs.rng.integers(2**63), head["nfev"]])
    setup = replace(runs.setup, budget=head["limits"]["budget"] // task.unit)
    return Evaluations(Stages(task, setup, rng))
