"""`Optimizer`: a whole search that calls no objective."""

import math
import os
import threading
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array, Indices, Request, Strategy
from ..core.measurements import as_measurement, as_rows
from ..core.options import read_seed
from ..core.request import as_values
from ..support.checks import InputError, unknown, whole
from ..support.constraints import functions_of
from . import outcome, stored
from .candidates import Candidate, Pending
from .journal import Journal
from .phases import Phases
from .search import Search
from .task import FUNCTIONS, flag, joined, read_task


class Rows(NamedTuple):
    """Evaluations to make, from `Optimizer.ask_rows`: a `Candidate`'s attributes as arrays."""

    x: Array
    seed: Indices | None
    repeats: Indices
    number: Indices  # within the generation, for `tell_rows`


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

    Args:
        x0: The start, as a vector or a dict. It competes in the final choice.
        sigma0: The first step size, one or one per variable: about a quarter of the range that
            holds the optimum. By default a quarter of the bounds, or else sized by `x0`.
        algorithm: A method's name, or a subclass of `Strategy`.
        budget: The most evaluations, the final ones included. By default 10,000 per free
            variable. A candidate counts once it is asked for.
        bounds: `(lower, upper)`, a `(min, max)` pair per variable, or `scipy.optimize.Bounds`.
            None leaves an end open. Equal ends fix a variable.
        seed: An integer or a NumPy `Generator`.
        restarts: A restart schedule in place of the algorithm's own.
        maximize: Whether higher values are better.
        integrality: True for each variable that takes whole numbers only, or their names.
        log_scale: True for each variable that is searched by its logarithm, or their names.
        constraints: SciPy's `LinearConstraint` and `NonlinearConstraint`. No candidate breaks them.
        noisy_constraints: The number of measured values whose means must be at most 0. A value
            is then told as `(value, [g1, ...])`.
        paired: Whether the objective takes a seed. Candidates then have one, and those that are
            compared share it.
        shots: Whether the objective gives the mean of many evaluations at once. Candidates then
            say how many, in `repeats`.
        evaluated: Earlier evaluations as `(points, values)`. They cost nothing.
        final_choice: Whether the last evaluations choose the answer and value it. Without them
            the runs get the whole budget, and the result is the method's unchecked estimate.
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
        paired: bool = False,
        shots: bool = False,
        evaluated: tuple[Any, Any] | None = None,
        final_choice: bool = True,
        restart_bounds: Any = None,
        **options: Any,
    ) -> None:
        options |= {"budget": budget, "bounds": bounds, "seed": seed, "restarts": restarts}
        options |= {"maximize": maximize, "integrality": integrality, "paired": paired}
        options |= {"shots": shots, "evaluated": evaluated, "restart_bounds": restart_bounds}
        options |= {"log_scale": log_scale, "constraints": constraints}
        options |= {"noisy_constraints": noisy_constraints}
        options, choose = joined(options), flag("final_choice", final_choice)
        seed = options.pop("seed", None)
        task, setup = read_task(x0, sigma0, algorithm, options)
        rng = read_seed(seed)
        before = rng.bit_generator.state
        try:
            self._take(Pending(Phases(task, setup, rng, choose)))
        except InputError:
            rng.bit_generator.state = before
            raise
        task.settings["seed"] = seed if isinstance(seed, int | np.integer) else None
        task.settings["final_choice"] = None if choose else False
        task.settings = {name: np.asarray(value).tolist() for name, value in task.settings.items()}

    def _take(self, state: Pending) -> None:
        self._pending, self._phases = state, state.phases
        self._lock = threading.RLock()
        self._journal: Journal | None = None

    def __getstate__(self) -> Pending:
        return self._pending

    def __setstate__(self, state: Pending) -> None:
        self._take(state)

    def _change(self, *change: Any) -> Any:
        """The one way in which candidates and values reach the search. A checkpoint hears first."""
        if not (journal := self._journal):
            return self._pending.apply(*change)
        journal.append(*(x.tolist() if isinstance(x, np.ndarray) else x for x in change))
        ended = self.search.ended
        try:
            found = self._pending.apply(*change)
        except BaseException:
            self._phases.updating = True  # the file has the whole change, and must keep it
            raise
        if self.search.ended != ended:  # perhaps by the clock, which no record would repeat
            journal.save()
        elif self._phases.open is None:
            journal.save_if_due()
        return found

    def _read(self, value: Any, name: str) -> Any:
        return as_measurement(value, self._phases.task.measured, name)

    def _prepare(self) -> None:
        if self._journal and self._phases.open is None and not self._phases.concluded:
            self._change("prepare")

    def _save(self) -> None:
        if self._journal and not self._phases.updating:
            self._journal.save()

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
        with self._lock:
            return self._change("ask", None if number is None else whole("number", number))

    def tell(self, candidate: Candidate | int, value: Any) -> None:
        """Report a candidate's value, at any time and in any order.

        Args:
            candidate: One from `ask`, or its `id`.
            value: Its noisy value. NaN, inf or a masked value means that the evaluation failed.

        Raises:
            ValueError: The candidate was told before or comes from another search, or the value
                is no number. Nothing has changed then.
        """
        with self._lock:
            self._change("tell", self._pending.find(candidate), self._read(value, "the value"))

    def discard(self, candidate: Candidate | int) -> None:
        """Give up on a candidate that was evaluated, but whose value is lost. `nfev` counts it."""
        with self._lock:
            self._change("discard", self._pending.find(candidate))

    def should_wait(self) -> bool:
        """Whether the next candidate opens a final round, which is best planned on all values."""
        with self._lock:
            return self._pending.should_wait()

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that were asked for and not yet told."""
        with self._lock:
            return self._pending.candidates()

    # The budget and the end.

    @property
    def budget(self) -> int:
        """The most evaluations, in all."""
        return self._phases.budget.total

    @property
    def spent(self) -> int:
        """The evaluations that are made or pending."""
        with self._lock:
            return self._phases.budget.spent + self._phases.early

    def charge(self, evaluations: int) -> None:
        """Count evaluations that the search will never be told, as far as the budget goes."""
        with self._lock:
            if lost := min(whole("evaluations", evaluations), self.budget - self.spent):
                self._phases.budget.charge(lost)
                self._save()

    def stop(self) -> bool:
        """Whether there is nothing more to ask. Candidates that are out can still be told."""
        with self._lock:
            self._prepare()
            return self._phases.over

    def finish(self, reason: str = "finish", evaluations: int | None = None) -> None:
        """End the runs now. `ask` then gives the evaluations for the final choice and value.

        Args:
            reason: For the result's message.
            evaluations: The most that the final rounds may take.
        """
        most = math.inf if evaluations is None else whole("evaluations", evaluations)
        with self._lock:
            self._phases.end(reason, most)
            self._save()

    def extend(self, budget: float) -> None:
        """Raise the budget to so many evaluations in all. A finished search then goes on."""
        with self._lock:
            if (total := whole("budget", budget, 1)) < self.budget:
                raise InputError(f"budget can only grow: it is {self.budget}, not {total}")
            if total > self.budget:
                self._phases.go_on(total)
                self._save()

    # What it has found.

    @property
    def result(self) -> OptimizeResult:
        """The best answer so far, with the fields of `minimize`'s result.

        Before the final evaluations, `x` is the method's own estimate of the optimum. It has not
        been evaluated then, so `fun` is NaN and `success` is false.
        """
        with self._lock:
            budget = self._phases.budget
            return outcome.result(self._phases, budget.spent - budget.done)

    @property
    def estimate(self) -> Any:
        """`result.x`, without the cost of the other fields."""
        with self._lock:
            return outcome.estimate(self._phases)

    @property
    def progress(self) -> OptimizeResult:
        """What `minimize`'s callback gets: the state after the latest generation."""
        with self._lock:
            return outcome.progress(self._phases)

    @property
    def concluded(self) -> bool:
        """Whether the last evaluation has been asked for. Unlike `stop`, it prepares nothing."""
        with self._lock:
            return self._phases.concluded

    @property
    def search(self) -> Search:
        """To read: the ended `runs`, their `generations`, and the present strategy `es`."""
        return self._phases.search

    # Arrays.

    def named(self, points: Array) -> Any:
        """A copy of a point or of rows. If `x0` is a dict, so is this: of numbers or of columns."""
        return self._phases.task.variables.named(points)

    def request(self) -> Request | None:
        """The next generation, as `points` with `repeats` for each; None once the search is over.

        Do not change the arrays. In a paired search the request also has `seeds`.
        """
        phases = self._phases
        with self._lock:
            if (batch := phases.open) and (batch.early or 0 < batch.asked < batch.calls):
                raise InputError("request() cannot give a part of a generation: use ask()")
            if self._journal:
                self._prepare()
            request = phases.request()
        if not request or (x := phases.task.variables.expand(request.points)) is request.points:
            return request
        expanded = Request(x, request.repeats)
        expanded.seeds = request.seeds
        return expanded

    def answer(self, means: Any) -> None:
        """Report the mean value of each point of the open request.

        With `noisy_constraints`, give a pair: those, and the constraints' means with a row each.
        """
        phases = self._phases
        with self._lock:
            if (request := phases.open.request if phases.open else phases.search.open) is None:
                raise InputError("no request is open: call request() first")
            if measured := phases.task.measured:
                rows = as_rows(means, len(request.points), measured, "means")
                means = [self._read(row, "means") for row in rows]
            else:
                means = as_values(means, len(request.points), "means")
            if self._journal:
                self._change("means", means)
            else:
                phases.answer(means)

    def ask_rows(self, most: int) -> Rows | None:
        """The next candidates of a generation as arrays; None once the search is over.

        They count once they are told. Until then, asking again gives the same ones.
        """
        with self._lock:
            self._prepare()
            if not (found := self._phases.unasked(whole("most", most, 1))):
                return None
            batch, last = found
            calls = np.arange(batch.asked, last)
            if batch.early:
                calls = np.setdiff1d(calls, [*batch.early])
            rows = batch.rows(calls)
            x = self._phases.task.variables.expand(batch.points(rows))
            return Rows(x, batch.seeds(calls), batch.repeats(rows).copy(), calls)

    def tell_rows(self, values: list[Any] | Array, numbers: Any = None) -> None:
        """Report the values of rows from `ask_rows`.

        Args:
            values: A list gives exactly the result of `tell`. An array is faster, and may round
                otherwise.
            numbers: Each row's `number`. By default they are the first rows that are not yet
                told. The order in which rows are told has no effect.
        """
        with self._lock:
            batch = self._phases.open
            end = batch.reach(self._phases.room) if batch else 0
            if not batch or batch.asked + len(values) > end:
                raise InputError(f"{len(values)} values are more than ask_rows() has given")
            early = batch.early or {}
            if numbers is None and early:
                numbers = [n for n in range(batch.asked, end) if n not in early][: len(values)]
            if numbers is not None:
                numbers = [whole("a row's number", n, batch.asked, end - 1) for n in numbers]
                if not len(numbers) == len(set(numbers) - early.keys()) == len(values):
                    raise InputError("numbers must name one row per value, and none told before")
            if isinstance(values, list) or numbers is not None or self._phases.task.measured:
                self._change("rows", [self._read(value, "a value") for value in values], numbers)
            else:
                self._change("array", as_values(values, len(values)), None)

    def skip_rows(self) -> None:
        """Give up the rows of a final round that are not yet told, and go on to the next."""
        with self._lock:
            if self._phases.final:
                self._phases.abandon()
                self._save()

    # Files.

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the search to a file, atomically. Candidates that are out stay valid.

        Raises:
            RuntimeError: An exception broke off an update, so the search cannot go on from here.
        """
        file = stored.read_path(path)
        with self._lock:
            if self._phases.updating:
                raise RuntimeError("the search was interrupted in an update, and cannot be saved")
            if self._journal and self._journal.path == file.absolute():
                self._journal.save()
            else:
                stored.write(file, self._pending)

    def identify(self, scenario: str) -> None:
        """Name the problem. `resume` refuses a file whose problem had only other names."""
        task = self._phases.task
        task.scenarios = tuple(dict.fromkeys((*task.scenarios[:1], *task.scenarios[-8:], scenario)))

    def resume(self, path: str | os.PathLike[str]) -> None:
        """Go on from the file, and add each later value to it. A missing file is created.

        Raises:
            ValueError: The file was written with other arguments, or a larger budget.
        """
        file, fresh = stored.read_path(path), self._phases
        with self._lock:
            if file.exists():
                given = stored.functions(self._pending)
                saved = stored.read(file, given, self._pending)
                stored.check_same(file, saved, self._pending)
                self._pending, self._phases, task = saved, saved.phases, saved.phases.task
                task.max_generations, task.timeout = fresh.task.max_generations, fresh.task.timeout
                task.scenarios = task.scenarios or fresh.task.scenarios
                self._phases.go_on(fresh.budget.total)
            self._journal = Journal(file, self._pending)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], budget: float | None = None, **functions: Any
    ) -> "Optimizer":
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
        for name in functions.keys() - {*FUNCTIONS, "constraints"}:
            raise unknown("keyword", name, ("budget", "constraints", *FUNCTIONS))
        if "constraints" in functions:
            functions["constraints"] = functions_of(functions["constraints"])
        optimizer = cls.__new__(cls)
        optimizer._take(stored.read(stored.read_path(path), functions))
        if budget is not None:
            optimizer.extend(budget)
        return optimizer
