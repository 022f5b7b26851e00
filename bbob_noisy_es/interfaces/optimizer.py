"""`Optimizer`: a whole search that calls no objective."""

import copy
import math
import os
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array, Request, Strategy
from ..core.measurements import as_measurement, as_table
from ..core.request import as_values
from ..explanation.result import Result, Table
from ..explanation.slices import known_limits
from ..search import checkpoint, outcome
from ..search.candidates import Candidate, Rows
from ..search.evaluations import Evaluations
from ..search.journal import Journal
from ..search.record import VALUE
from ..search.runs import Runs
from ..support.checks import InputError, whole
from . import opening

_LATEST = 50  # calls, whose mean `status` shows


class Optimizer:
    """A whole search, driven by ask and tell: restarts, a final choice and a final value.

    Use it when you cannot hand `minimize` a function. Told in order, it gives `minimize`'s result.
    Threads can share it.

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

    Its arguments are `minimize`'s, but for those about calling the function. A candidate counts
    against the `budget` once it is asked for. With `paired` it has a `seed`, and with `shots` its
    `repeats`. With `noisy_constraints`, a value is told as `(value, [g1, ...])`.

    Args:
        final_choice: Whether the last evaluations choose the answer and value it, or how many
            they are. Without them the result is the method's unchecked estimate.
        restart_bounds: The box in which later runs begin. By default within 2 `sigma0` of `x0`.
        **options: The algorithm's parameters and pycma's options. `maxiter` and `timeout` apply
            to the whole search, and `maxiter_per_run` to each run.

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
        log_scale: Any = None,
        constraints: Any = None,
        noisy_constraints: int = 0,
        probability: Any = None,
        paired: bool = False,
        shots: bool | int = False,
        evaluated: tuple[Any, Any] | None = None,
        final_choice: bool | int = True,
        restart_bounds: Any = None,
        **options: Any,
    ) -> None:
        options |= {"budget": budget, "bounds": bounds, "seed": seed, "restarts": restarts}
        options |= {"maximize": maximize, "integrality": integrality, "paired": paired}
        options |= {"shots": shots, "evaluated": evaluated, "restart_bounds": restart_bounds}
        options |= {"log_scale": log_scale, "constraints": constraints}
        options |= {"noisy_constraints": noisy_constraints, "probability": probability}
        options |= {"final_choice": final_choice}
        self.__setstate__(opening.new_search(x0, sigma0, algorithm, **options))

    def __getstate__(self) -> Evaluations:
        state = copy.copy(self._evaluations)
        state.journal = None
        return state

    def __setstate__(self, state: Evaluations) -> None:
        self._evaluations, self._stages, self._task = state, state.stages, state.stages.task
        self._lock = threading.RLock()
        self._journal: Journal | None = None

    def _change(self, method: Callable[..., Any], *arguments: Any, save: bool = False) -> Any:
        """Change the search under its lock. `save` is for what its journal has no line for."""
        evaluations, journal = self._evaluations, self._journal
        if journal:
            journal.update(evaluations)
        try:
            found = method(*arguments)
        except BaseException:
            evaluations.interrupted = True
            raise
        if journal:
            journal.update(evaluations, save)
        return found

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
        number = None if number is None else whole("number", number)
        with self._lock:
            return self._change(self._evaluations.ask, number)

    def tell(self, candidate: Candidate | int, value: Any) -> None:
        """Report a candidate's value, at any time and in any order.

        Args:
            candidate: One from `ask`, or its `id`.
            value: Its noisy value. NaN, inf or a masked value means that the evaluation failed.

        Raises:
            ValueError: The candidate was told before or comes from another search, or the value
                is no number. Nothing has changed then.
        """
        if (measured := self._task.measured) or type(value) is not float:
            value = as_measurement(value, measured, "the value")
        if measured:
            self._task.check(value)
        with self._lock:
            self._change(self._evaluations.tell, self._evaluations.find(candidate), value)

    def discard(self, candidate: Candidate | int) -> None:
        """Give up on a candidate that was evaluated, but whose value is lost. `nfev` counts it."""
        with self._lock:
            self._change(self._evaluations.discard, self._evaluations.find(candidate))

    def should_wait(self) -> bool:
        """Whether the next candidate opens a final round, which is best planned on all values."""
        with self._lock:
            return bool(self._stages.choice) and self._evaluations.is_between_rounds

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that were asked for and not yet told."""
        with self._lock:
            out = self._evaluations.out.values()
            return [replace(c, x=self.named(x)) for c, x, *_ in out if not np.isnan(x).any()]

    # The budget and the end.

    @property
    def budget(self) -> int:
        """The most evaluations, in all."""
        return self._stages.budget * self._task.unit

    @property
    def spent(self) -> int:
        """The evaluations that are made or pending."""
        return self._evaluations.spent

    def charge(self, evaluations: int) -> None:
        """Count evaluations that the search will never be told, as far as the budget goes."""
        with self._lock:
            if lost := min(whole("evaluations", evaluations), self.budget - self.spent):
                self._change(self._evaluations.charge, lost)

    def stop(self) -> bool:
        """Whether there is nothing more to ask. Candidates that are out can still be told."""
        with self._lock:
            return not self._change(self._evaluations.live_batch)

    def finish(self, reason: str = "finish", evaluations: int | None = None) -> None:
        """End the runs now. `ask` then gives the evaluations for the final choice and value.

        Args:
            reason: For the result's message.
            evaluations: The most that the final rounds may take.
        """
        most = (
            math.inf
            if evaluations is None
            else whole("evaluations", evaluations) // self._task.unit
        )
        with self._lock:
            self._change(self._evaluations.end, reason, most)

    def extend(self, budget: float) -> None:
        """Raise the budget to so many evaluations in all. A finished search then goes on."""
        with self._lock:
            if (total := whole("budget", budget, 1)) < self.budget:
                raise InputError(f"budget can only grow: it is {self.budget}, not {total}")
            if total > self.budget:
                self._change(self._go_on, total, save=True)

    def _go_on(self, budget: int) -> None:
        evaluations = self._evaluations
        budget, spent = budget // self._task.unit, -(-evaluations.spent // self._task.unit)
        if self._stages.go_on(budget, spent, outcome.answer(evaluations)):
            evaluations.open = None

    def confirm(self, evaluations: int) -> None:
        """Spend so many more evaluations on a finished search's answer and its start, in turns.

        `ask` then gives them, and the budget grows as needed. Each call widens the errors a
        little, so that no number of calls claims a gain by chance.
        """
        rows = whole("evaluations", evaluations, 2 * self._task.unit) // self._task.unit
        with self._lock:
            if not (self._stages.chooses and self.concluded):
                raise InputError("confirm needs a search that has ended with its final choice")
            self._change(
                self._evaluations.confirm, outcome.answer(self._evaluations), rows, save=True
            )

    # What it has found.

    @property
    def result(self) -> OptimizeResult:
        """The best answer so far, with the fields of `minimize`'s result.

        Before the final evaluations, `x` is the method's own estimate of the optimum. It has not
        been evaluated then, so `fun` is NaN and `success` is false.
        """
        with self._lock:
            result = Result(outcome.result(self._evaluations))
        if result.evaluations:
            result.evaluations = Table(result.evaluations)
        if self._task.variables.region:
            find = partial(known_limits, result, self._task.variables.holds)
            object.__setattr__(result, "find_limits", find)  # no field: it may not pickle
        return result

    @property
    def estimate(self) -> Any:
        """`result.x`, without the cost of the other fields."""
        with self._lock:
            return self.named(self._task.variables.expand(outcome.answer(self._evaluations)))

    @property
    def progress(self) -> OptimizeResult:
        """What `minimize`'s callback gets: the state after the latest generation."""
        with self._lock:
            return outcome.progress(self._evaluations)

    @property
    def status(self) -> str:
        """The stage and the mean of the latest values, for a progress bar."""
        with self._lock:
            values = self._evaluations.record.table()[-_LATEST:, VALUE]
            mean = finite.mean() if len(finite := values[np.isfinite(values)]) else math.nan
            return f"{'final choice' if self.search.ended else 'search'}, mean {mean:.4g}"

    @property
    def concluded(self) -> bool:
        """Whether the last evaluation has been asked for. Unlike `stop`, it prepares nothing."""
        with self._lock:
            return self._evaluations.concluded

    @property
    def search(self) -> Runs:
        """To read: the ended `runs`, their `generations`, and the present strategy `es`."""
        return self._stages.runs

    # Arrays.

    def named(self, points: Array) -> Any:
        """A copy of a point or of rows. If `x0` is a dict, so is this: of numbers or of columns."""
        return self._task.variables.named(points)

    def request(self) -> Request | None:
        """The next generation, as `points` with `repeats` for each; None once the search is over.

        Do not change the arrays. In a paired search the request also has `seeds`.
        """
        evaluations = self._evaluations
        with self._lock:
            if request := evaluations.direct_request():
                return request
            batch = self._change(evaluations.live_batch)
            return batch.as_request(evaluations.left) if batch else None

    def answer(self, means: Any) -> None:
        """Report the mean value of each point of the open request.

        With `noisy_constraints`, give a pair: those, and the constraints' means with a row each.
        """
        evaluations = self._evaluations
        with self._lock:
            request = evaluations.open_request()
            if batch := evaluations.open:
                table = as_table(means, len(batch.x), self._task.measured, "means")
                self._task.check(table)
                self._change(evaluations.tell_rows, np.arange(len(table)), table, True)
            else:
                evaluations.tell_directly(request, as_values(means, len(request.points), "means"))

    def ask_rows(self, most: int) -> Rows | None:
        """The next candidates of a generation as arrays; None once the search is over.

        They count once they are told. Until then, asking again gives the same ones.
        """
        with self._lock:
            if not (found := self._change(self._evaluations.unasked, whole("most", most, 1))):
                return None
            x, seeds, repeats = found[0].describe(found[1])
            return Rows(x, seeds, repeats.copy(), found[1])

    def tell_rows(self, values: list[Any] | Array, numbers: Any = None) -> None:
        """Report the values of rows from `ask_rows`.

        Args:
            values: A value per row, as for `tell`.
            numbers: Each row's `number`. By default they are the first rows that are not yet
                told. The order in which rows are told has no effect.
        """
        evaluations, measured = self._evaluations, self._task.measured
        if measured:
            table = np.array([as_measurement(value, measured, "a value") for value in values])
            self._task.check(table)
        else:
            table = as_table(values, len(values), 0, "values")
        with self._lock:
            if len(calls := evaluations.calls_for(len(table), numbers)):
                self._change(evaluations.tell_rows, calls, table)

    def skip_rows(self) -> None:
        """Give up the rows of a final round that are not yet told, and go on to the next."""
        with self._lock:
            if self._stages.choice and self._evaluations.open:
                self._change(self._evaluations.leave_batch)

    # Files.

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the search to a file, atomically. Candidates that are out stay valid.

        Raises:
            ValueError: Another search is using the file.
        """
        file = checkpoint.read_path(path)
        with self._lock:
            if self._journal and self._journal.path == file.resolve():
                self._journal.update(self._evaluations, force=not self._evaluations.interrupted)
            else:
                with closing(Journal(file, yields=False)) as journal:
                    journal.update(self._evaluations)

    def identify(self, scenario: str, aspect: str = "args") -> bool:
        """Name the problem. `resume` refuses a file that had only other names for this `aspect`.

        Returns:
            False if the search has so far had only other names.
        """
        names = self._task.scenarios.get(aspect, [])
        self._task.scenarios[aspect] = [*dict.fromkeys((*names[:1], *names[-8:], scenario))]
        return not names or scenario in names

    def resume(self, path: str | os.PathLike[str], *, sole: bool = False) -> None:
        """Go on from the file, and add each later value to it. A missing file is created.

        The file is locked until `close`. A later search of this process takes it over, unless
        this one is its `sole` user.

        Raises:
            ValueError: The file is in use or damaged, or was written with other arguments or a
                larger budget.
        """
        file, lock = checkpoint.read_path(path), self._lock
        with lock:
            self.close()
            journal = Journal(file, yields=not sole)
            try:
                if file.exists():
                    budget = self.budget
                    self.__setstate__(opening.resumed(file, self._evaluations))
                    self._lock = lock
                    self._go_on(budget)
                journal.update(self._evaluations)
            except BaseException:
                journal.close()
                raise
            self._journal, self._evaluations.journal = journal, journal.append

    def close(self) -> None:
        """Stop adding to the file of `resume`, and unlock it."""
        with self._lock:
            if self._journal:
                self._journal.close()
            self._journal = self._evaluations.journal = None

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], budget: float | None = None, **functions: Any
    ) -> Self:
        """A saved search, which goes on as it would have.

        For our own methods the file is plain data, and loading it runs no code.

        Args:
            path: A file from `save`, or `minimize`'s checkpoint.
            budget: A larger budget, in all. A search that has used up its own then goes on.
            **functions: Nonlinear `constraints`, and the options `termination_callback` and
                `randn`, if the search had them.

        Raises:
            ValueError: The file is missing, damaged, or of another kind.
        """
        optimizer = cls.__new__(cls)
        optimizer.__setstate__(opening.loaded(checkpoint.read_path(path), functions))
        if budget is not None:
            optimizer.extend(budget)
        return optimizer
