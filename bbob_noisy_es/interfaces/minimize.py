"""`minimize`: a loop that calls a user's function for an `Optimizer`."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Strategy
from ..core.options import read_start
from ..search.optimizer import Optimizer
from ..search.task import flag
from ..support.checks import InputError, shown
from ..support.progress import progress as progress_bar
from .objective import Call, Objective
from .scipy_method import called_by_scipy, from_scipy
from .workers import Workers, warn_of_copies

_WORK_PER_SAVE = 20  # so saving takes at most 5% of the time


def minimize(
    f: Callable[..., Any] | None = None,
    x0: Any = None,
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
    evaluated: tuple[Any, Any] | None = None,
    args: Any = (),
    vectorized: bool = False,
    shots: bool = False,
    workers: Any = 1,
    asynchronous: bool = False,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise the expected value of a noisy function.

    It is also a `method` for `scipy.optimize.minimize`.

    Args:
        f: `f(x, *args)` gives one noisy value. NaN or inf means that the evaluation failed.
            SciPy's name `fun` works too.
        x0: The start, in 1 to 2,000 dimensions. It competes in the final choice.
        sigma0: The first step size, one or one per variable: about a quarter of the range that
            holds the optimum. By default 1, or a quarter of the bounds.
        algorithm: A method's name, or a subclass of `Strategy`.
        budget: The most evaluations, the final ones included. By default 10,000 per free variable.
        bounds: `(lower, upper)`, a `(min, max)` pair per variable, or `scipy.optimize.Bounds`.
            None leaves an end open. Equal ends fix a variable.
        seed: An integer or a NumPy `Generator`.
        restarts: A restart schedule in place of the algorithm's own.
        maximize: Whether higher values are better.
        integrality: True for each variable that takes whole numbers only.
        paired: Call `f(x, *args, seed=k)`, with the same `k` for points that are compared.
        evaluated: Earlier evaluations as `(points, values)`. They cost nothing.
        args: Further arguments of `f`.
        vectorized: Call `f` with many points, as rows, for a value per row.
        shots: Call `f(x, repeats, *args)` for the mean of so many evaluations.
        workers: A number of threads (-1 for one per core), a `concurrent.futures` executor,
            a `multiprocessing.Pool`, or a Dask client. They do not change the result.
        asynchronous: Keep all workers busy when evaluations take unequal times. The result then
            depends on their timing.
        callback: Gets an `OptimizeResult` after each generation, and returns True to stop.
        progress: Whether to show a progress bar.
        checkpoint: A file to save to, and to go on from if it exists. The budget may grow.
        **options: The algorithm's parameters and pycma's options, and `Optimizer`'s further
            keywords. `maxiter` and `timeout` apply to the whole call.

    Returns:
        SciPy's `OptimizeResult`. `x` is the recommended point. `fun` and `fun_error` are the mean
            and the standard error of fresh values there, and `start_fun` is the mean at `x0`.
            `improved` says whether `x` proved better than `x0`. `success` says that nothing
            broke and that `x` proved no worse. The other fields are `message`, `status`, `nfev`,
            `nit`, `runs` and `history`.

    Raises:
        ValueError: An argument is bad. The message names it. Any exception during the search
            passes through, with the progress so far as its attribute `result`.
    """
    f = _read_function(f, options.pop("fun", None), x0)
    if called_by_scipy(options):
        bounds, callback = from_scipy(f, options, bounds, callback, len(read_start(x0)))
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {shown(callback)}")
    team, vectorized = Workers.read(workers), bool(vectorized)
    if flag("asynchronous", asynchronous) and vectorized:
        raise InputError("asynchronous=True hands out single points, so it cannot be vectorized")
    options |= {"budget": budget, "bounds": bounds, "seed": seed, "restarts": restarts}
    options |= {"maximize": maximize, "integrality": integrality, "paired": paired}
    optimizer = Optimizer(x0, sigma0, algorithm, shots=bool(shots), evaluated=evaluated, **options)
    if checkpoint is not None:
        optimizer.resume(checkpoint)
    call = Call(f, args if isinstance(args, tuple) else (args,))
    if team.copies:
        warn_of_copies(f, call.args)

    with ExitStack() as stack:
        bar = progress_bar("evaluations", optimizer.budget)
        advance = stack.enter_context(bar) if progress else _ignore
        executor = stack.enter_context(team.started())
        objective = Objective(call, vectorized, bool(shots), team, executor)
        loop = objective.as_they_come if asynchronous and executor else objective.in_order
        try:
            with closing(loop(optimizer)) as steps:  # type: ignore[type-var]
                _follow(steps, optimizer, callback, advance, checkpoint)
        except BaseException as error:
            _keep_progress(error, optimizer, checkpoint)
            raise
    return optimizer.result


def _read_function(f: Any, fun: Any, x0: Any) -> Callable[..., Any]:
    if f is not None and fun is not None:
        raise InputError("give f or fun, not both")
    if not callable(function := fun if f is None else f):
        raise InputError(f"f must be callable, not {shown(function)}")
    if x0 is None:
        raise InputError("x0 is missing: minimize needs a start")
    return function


def _ignore(done: int) -> None:
    """Stands in for the progress bar."""


def _follow(
    steps: Iterator[None],
    optimizer: Optimizer,
    callback: Callable[..., Any] | None,
    advance: Callable[[int], object],
    checkpoint: Any,
) -> None:
    seen, due = optimizer.search.generations, 0.0
    for _ in steps:
        advance(optimizer.spent)
        if callback and optimizer.search.generations > seen:
            seen = optimizer.search.generations
            if _asks_to_stop(callback, optimizer.progress):
                optimizer.finish("callback")
        if checkpoint is not None and (began := time.monotonic()) >= due:
            optimizer.save(checkpoint)
            due = began + _WORK_PER_SAVE * (time.monotonic() - began)
    advance(optimizer.budget)
    if checkpoint is not None:
        optimizer.save(checkpoint)


def _keep_progress(error: BaseException, optimizer: Optimizer, checkpoint: Any) -> None:
    result = error.result = optimizer.result  # type: ignore[attr-defined]
    if not optimizer.concluded:
        result.message = f"Stopped because {type(error).__name__} interrupted the search."
    error.add_note("bbob-noisy-es: this exception's `result` has the progress so far.")
    if checkpoint is not None:
        with suppress(OSError, RuntimeError):  # the last checkpoint is still good
            optimizer.save(checkpoint)


def _asks_to_stop(callback: Callable[..., Any], result: OptimizeResult) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)
