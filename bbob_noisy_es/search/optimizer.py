"""`Optimizer`: a whole search that calls no objective."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array, Request, Strategy
from ..core.options import read_seed
from ..core.request import as_values
from ..support.checks import InputError, unknown, whole
from . import outcome, stored
from .candidates import Candidate, Desk
from .course import Course
from .search import Search, Setup
from .task import FUNCTIONS, Task, joined, read_task
from .variables import Variables


class Optimizer:
    """A whole search, driven by ask and tell: restarts, a final choice and a final value.

    Use it when you cannot hand `minimize` a function. Told in order, it gives `minimize`'s result.

    ```python
    optimizer = Optimizer(x0, sigma0, budget=5000, seed=1)
    while not optimizer.stop():
        for candidate in optimizer.ask():
            optimizer.tell(candidate, f(candidate.x))
    print(optimizer.result.x)
    ```

    `request` and `answer` do the same on whole arrays, with no object per evaluation:

    ```python
    while request := optimizer.request():
        optimizer.answer(mean_values(request.points, request.repeats))
    ```

    Args:
        x0: The start. It competes in the final choice.
        sigma0: The first step size, one or one per variable: about a quarter of the range that
            holds the optimum. By default 1, or a quarter of the bounds.
        algorithm: A method's name, or a subclass of `Strategy`.
        budget: The most evaluations, the final ones included. By default 10,000 per free
            variable. A candidate counts once it is asked for.
        bounds: `(lower, upper)`, a `(min, max)` pair per variable, or `scipy.optimize.Bounds`.
            None leaves an end open. Equal ends fix a variable.
        seed: An integer or a NumPy `Generator`.
        restarts: A restart schedule in place of the algorithm's own.
        maximize: Whether higher values are better.
        integrality: True for each variable that takes whole numbers only.
        paired: Whether the objective takes a seed. Candidates then have one, and those that are
            compared share it.
        shots: Whether the objective gives the mean of many evaluations at once. Candidates then
            say how many, in `repeats`.
        evaluated: Earlier evaluations as `(points, values)`. They cost nothing.
        **options: The algorithm's parameters and pycma's options. `maxiter` and `timeout` apply
            to the whole search.

    Raises:
        ValueError: An argument is bad. The message names it.
    """

    def __init__(
        self,
        x0: Any,
        sigma0: Any = None,
        algorithm: str | type[Strategy] = "auto",
        *,
        budget: float | None = None,
        bounds: Any = None,
        seed: int | np.random.Generator | None = None,
        restarts: str | None = None,
        maximize: bool = False,
        integrality: Any = None,
        paired: bool = False,
        shots: bool = False,
        evaluated: tuple[Any, Any] | None = None,
        **options: Any,
    ) -> None:
        options |= {"budget": budget, "bounds": bounds, "seed": seed, "restarts": restarts}
        options |= {"maximize": maximize, "integrality": integrality, "paired": paired}
        options = joined(options | {"shots": shots, "evaluated": evaluated})
        seed = options.pop("seed", None)
        task, setup = read_task(x0, sigma0, algorithm, options)
        rng = read_seed(seed)
        before = rng.bit_generator.state
        try:
            self._desk = Desk(Course(task, setup, rng, choose=True))
        except InputError:
            rng.bit_generator.state = before
            raise
        task.settings["seed"] = seed if isinstance(seed, int | np.integer) else None
        task.settings = {name: np.asarray(value).tolist() for name, value in task.settings.items()}

    @classmethod
    def for_trial(cls, setup: Setup, rng: np.random.Generator) -> "Optimizer":
        """For benchmarks: the runs get the whole budget, and there is no final choice.

        Drive it by `request` and `answer`, and read `search`. When the budget ends a trial,
        `search.open` is the generation that it could not pay for, if there is one.
        """
        task = Task(Variables(setup.x0, np.arange(len(setup.x0))), setup.budget)
        optimizer = cls.__new__(cls)
        optimizer._desk = Desk(Course(task, setup, rng, choose=False))
        return optimizer

    @property
    def search(self) -> Search:
        """For benchmarks: the runs so far, the present strategy `es`, and its `latest` point."""
        return self._desk.course.search

    # Candidates.

    def ask(self, number: int | None = None) -> list[Candidate]:
        """Candidates to evaluate.

        Args:
            number: How many. You get that many, whatever is still out, and fewer only at the
                end of the search. By default you get the rest of the present generation. If all
                of that is out, you get the points that it still waits for again.

        Returns:
            A list, which is empty once the search is over.
        """
        if number is None:
            return self._desk.deal(None)
        wanted, found = whole("number", number), list[Candidate]()
        while len(found) < wanted and (more := self._desk.deal(wanted - len(found))):
            found += more
        return found

    def tell(self, candidate: Candidate | int, value: Any) -> None:
        """Report a candidate's value, at any time and in any order.

        Args:
            candidate: One from `ask`, or its `id`.
            value: Its noisy value. NaN, inf or a masked value means that the evaluation failed.

        Raises:
            ValueError: The candidate was told before or comes from another search, or the value
                is no number. Nothing has changed then.
        """
        self._desk.take(candidate, value)

    def stop(self) -> bool:
        """Whether there is nothing more to ask. Candidates that are out can still be told."""
        return self._desk.course.over

    def finish(self, reason: str = "finish") -> None:
        """End the runs now. `ask` then gives the evaluations for the final choice and value."""
        self._desk.course.end(reason)

    def extend(self, budget: float) -> None:
        """Raise the budget to so many evaluations in all. A finished search then goes on."""
        course = self._desk.course
        if (total := whole("budget", budget, 1)) < course.task.budget:
            raise InputError(f"budget can only grow: it is {course.task.budget}, not {total}")
        if total > course.task.budget:
            course.go_on(replace(course.task, budget=total))

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that were asked for and not yet told."""
        return self._desk.pending()

    @property
    def result(self) -> OptimizeResult:
        """The best answer so far, with the fields of `minimize`'s result.

        Before the final evaluations, `x` is the method's own estimate of the optimum. It has not
        been evaluated then, so `fun` is NaN and `success` is false.
        """
        return outcome.result(self._desk.course)

    # Arrays.

    def request(self) -> Request | None:
        """The next `points` as rows, with `repeats` for each; None once the search is over.

        Do not change the arrays. In a paired search use `ask`, which gives the seeds.
        """
        course = self._desk.course
        if course.trail is None:  # a trial, where each microsecond counts
            return course.search.request()
        if course.secret is not None or (course.open and 0 < course.open.dealt < course.open.calls):
            raise InputError("request() cannot give seeds, or a part of a generation: use ask()")
        request = course.request()
        if (
            request
            and (points := course.task.variables.expand(request.points)) is not request.points
        ):
            return Request(points, request.repeats)
        return request

    def answer(self, means: Array) -> None:
        """Report the mean value of each point of the open request."""
        course = self._desk.course
        if course.trail is None:
            course.search.answer(means)
            course.ledger.spent = course.ledger.done = course.search.evaluations
            return
        if (request := course.open.request if course.open else course.search.open) is None:
            raise InputError("no request is open: call request() first")
        course.answer(as_values(means, len(request.points), "means"))

    # Files.

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the search to a file, atomically. Candidates that are out stay valid."""
        stored.write(stored.read_path(path), self._desk)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], budget: float | None = None, **functions: Any
    ) -> "Optimizer":
        """A saved search, which goes on as it would have.

        For our own methods the file is plain data, and loading it runs no code.

        Args:
            path: A file from `save`, or `minimize`'s checkpoint.
            budget: A larger budget, in all. A search that has used up its own then goes on.
            **functions: The options `termination_callback` and `randn`, if the search had them.

        Raises:
            ValueError: The file is missing, damaged, or of another kind.
        """
        for name in functions.keys() - FUNCTIONS:
            raise unknown("keyword", name, ("budget", *FUNCTIONS))
        optimizer = cls.__new__(cls)
        optimizer._desk = stored.read(stored.read_path(path), functions)
        optimizer._desk.course.restart_clock()
        if budget is not None:
            optimizer.extend(budget)
        return optimizer
