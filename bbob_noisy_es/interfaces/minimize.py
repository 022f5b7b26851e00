"""`minimize`: a loop that calls a user's function for an `Optimizer`."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Strategy
from ..core.options import read_start
from ..search.task import flag, joined, limit
from ..support.checks import InputError, shown
from ..support.progress import progress as progress_bar
from .clock import Clock
from .loop import Loop
from .objective import Objective
from .optimizer import Optimizer
from .scenario import digests
from .scipy_method import called_by_scipy, from_scipy
from .workers import Workers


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
    log_scale: Any = None,
    constraints: Any = None,
    noisy_constraints: int = 0,
    probability: Any = None,
    paired: bool = False,
    evaluated: tuple[Any, Any] | None = None,
    args: Any = (),
    vectorized: bool = False,
    shots: bool | int = False,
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
            `StopIteration` ends the search. SciPy's name `fun` works too.
        x0: The start, in 1 to 2,000 dimensions. It competes in the final choice. If it is a dict,
            so are the points, and other arguments may use its names.
        sigma0: The first step size, one or one per variable: about a quarter of the range that
            holds the optimum. By default a quarter of the bounds, or else sized by `x0`.
        algorithm: A method's name, or a subclass of `Strategy`.
        budget: The most evaluations, the final ones included. By default 10,000 per free variable.
        bounds: `(lower, upper)`, a `(min, max)` pair per variable, or `scipy.optimize.Bounds`.
            None or 1e20 leaves an end open. Equal ends fix a variable. In 2-D, two pairs that make
            sense in both forms are refused, so give `Bounds` there.
        seed: An integer or a NumPy `Generator`.
        restarts: A restart schedule in place of the algorithm's own.
        maximize: Whether higher values are better.
        integrality: True for each variable that takes whole numbers only, or their names. In a
            vector they are floats, and in a dict `int`s.
        log_scale: True for each variable that is searched by its logarithm, or their names. Their
            start and bounds must be above 0, and their `sigma0` counts powers of ten.
        constraints: SciPy's `LinearConstraint` and `NonlinearConstraint`. `f` is never called at
            a point that breaks one.
        noisy_constraints: The number of measured values whose means must be at most 0. `f` then
            returns `(value, [g1, ...])`.
        probability: True for each of those that is an event's 1 or 0, less its limit.
        paired: Call `f(x, *args, seed=k)`, with the same `k` for points that are compared.
        evaluated: Earlier evaluations as `(points, values)`. They cost nothing.
        args: Further arguments of `f`.
        vectorized: Call `f` with many points, as rows, for a value per row.
        shots: Call `f(x, repeats, *args)` for the mean of so many evaluations. A number is the
            least `repeats` of a call.
        workers: A number of threads (-1 for one per core), a `concurrent.futures` executor,
            a `multiprocessing.Pool`, or a Dask client. They do not change the result.
        asynchronous: Keep all workers busy when evaluations take unequal times. The result then
            depends on their timing.
        callback: Gets an `OptimizeResult` after each generation, and returns True to stop.
        progress: Whether to show a progress bar.
        checkpoint: A file that gets each value, and to go on from if it exists. The budget may
            grow.
        **options: The algorithm's parameters and pycma's options, and `Optimizer`'s further
            keywords. `maxiter` and `timeout` apply to the whole call.

    Returns:
        SciPy's `OptimizeResult`, with these fields.

            | Field | Meaning |
            |---|---|
            | `x` | The recommended point |
            | `fun`, `fun_error` | The mean of fresh values at `x`, and its error |
            | `start_fun` | The mean of fresh values at `x0` |
            | `gain`, `gain_error` | How much better `x` is than `x0`. Both are 0 if `x` is `x0` |
            | `improved` | Whether `x` is feasible and `gain` exceeds two errors |
            | `constr`, `constr_error` | The means of the measured constraints at `x` |
            | `feasible` | Whether those are shown to hold |
            | `success`, `status` | Whether nothing broke, and `x` is feasible and no worse |
            | `message`, `advice` | Why it stopped and what is in doubt; what to do next |
            | `nfev`, `nfev_runs` | All evaluations; those before the final choice |
            | `failed`, `pending` | Those that gave NaN or inf; those without a value |
            | `nit`, `runs`, `history` | The numbers of generations and of runs; their course |
            | `evaluations` | The latest calls: `x`, `value`, `constr`, `repeats`, `seed` |

            `evaluations` holds 100,000 calls, or a million numbers of `x` if that is less. A seed
            of -1 is none. `pandas.DataFrame` takes it.

    Raises:
        ValueError: An argument is bad. The message names it. Any exception during the search
            passes through, with the progress so far as its attribute `result`.
    """
    f = _read_function(f, options.pop("fun", None), x0)
    if called_by_scipy(options):
        x0, bounds, callback = from_scipy(f, options, read_start(x0), bounds, callback)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {shown(callback)}")
    team, vectorized = Workers.read(workers), bool(vectorized)
    if flag("asynchronous", asynchronous) and vectorized:
        raise InputError("asynchronous=True hands out single points, so it cannot be vectorized")
    options |= {"budget": budget, "bounds": bounds, "seed": seed, "restarts": restarts}
    options |= {"maximize": maximize, "integrality": integrality, "paired": paired}
    options |= {"log_scale": log_scale, "constraints": constraints}
    options = joined(options | {"noisy_constraints": noisy_constraints, "probability": probability})
    clock = Clock(limit(options, "timeout"))
    optimizer = Optimizer(
        x0, sigma0, algorithm, shots=shots or False, evaluated=evaluated, **options
    )
    args = args if isinstance(args, tuple) else (args,)
    with ExitStack() as stack:
        if checkpoint is not None:
            stack.callback(optimizer.close)
            if _resume(optimizer, f, args, checkpoint):
                result = optimizer.result
                result.message += " This result comes from the finished checkpoint."
                return result
        bar = progress_bar("evaluations", optimizer.budget)
        advance = stack.enter_context(bar) if progress else None
        team = stack.enter_context(team.started())
        named = optimizer.named if isinstance(x0, Mapping) else None
        objective = Objective(
            f, args, vectorized, bool(shots), team, named, int(noisy_constraints or 0)
        )
        loop = Loop(optimizer, objective, clock, _watcher(optimizer, callback, advance))
        try:
            loop.run(asynchronous)
        except BaseException as error:
            _keep_progress(error, loop, checkpoint)
            with suppress(OSError):  # the file is still good
                _save(optimizer, objective, checkpoint)
            raise
        if advance:
            advance(optimizer.budget)
        _save(optimizer, objective, checkpoint)
    return _result(loop, loop.cut_short)


def _read_function(f: Any, fun: Any, x0: Any) -> Callable[..., Any]:
    if f is not None and fun is not None:
        raise InputError("give f or fun, not both")
    if not callable(function := fun if f is None else f):
        raise InputError(f"f must be callable, not {shown(function)}")
    if x0 is None:
        raise InputError("x0 is missing: minimize needs a start")
    return function


def _watcher(optimizer: Optimizer, callback: Any, advance: Any) -> Callable[[], None]:
    """What shows the progress, and calls the callback once per generation."""
    seen = optimizer.search.generations

    def watch() -> None:
        nonlocal seen
        if advance:
            advance(optimizer.spent, lambda: optimizer.status)
        if callback and optimizer.search.generations > seen:
            seen = optimizer.search.generations
            if _asks_to_stop(callback, optimizer.progress):
                optimizer.finish("callback")

    return watch


def _resume(optimizer: Optimizer, f: Any, args: tuple[Any, ...], checkpoint: Any) -> bool:
    """True if the checkpoint has the finished search, and so the result."""
    *problem, surroundings = digests(f, args)
    for aspect, digest in problem:
        optimizer.identify(digest, aspect)
    optimizer.resume(checkpoint, sole=True)
    # What f reads around it may change for many reasons, but then f must at least be called.
    is_known = optimizer.identify(surroundings[1], surroundings[0])
    finished = optimizer.concluded and not optimizer.pending
    if finished and not is_known:
        raise InputError(
            f"checkpoint {checkpoint} has the result for other {surroundings[0]}. Use another "
            "file, or read that result with Optimizer.load"
        )
    return finished


def _save(optimizer: Optimizer, objective: Objective, checkpoint: Any) -> None:
    if checkpoint is not None:
        for aspect, digest in digests(objective.function, objective.args):  # f may change them
            optimizer.identify(digest, aspect)
        optimizer.save(checkpoint)


def _result(loop: Loop, interruption: str) -> OptimizeResult:
    result = loop.optimizer.result
    result.pending += loop.abandoned
    if interruption and not loop.optimizer.concluded:
        result.message = f"Stopped because {interruption}, so x is not fully checked."
    elif loop.objective.workers.copies and result.fun_error == 0:
        result.message += (
            " All final values at x are equal: f has no noise, or the workers repeat it."
        )
    return result


def _keep_progress(error: BaseException, loop: Loop, checkpoint: Any) -> None:
    error.result = _result(loop, f"{type(error).__name__} interrupted the search")  # type: ignore[attr-defined]
    error.add_note("bbob-noisy-es: this exception's `result` has the progress so far.")
    if checkpoint is not None and loop.culprit is not None and isinstance(error, Exception):
        error.add_note(
            f"The same call goes on from the checkpoint, and evaluates {shown(loop.culprit)} "
            "again. If f always raises there, catch the exception in f and return NaN."
        )


def _asks_to_stop(callback: Callable[..., Any], result: OptimizeResult) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)
