"""`minimize`: any of the methods on a user's own function."""

import copy
import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from cma import CMAOptions
from scipy.optimize import OptimizeResult

from ..algorithms import find
from ..core import Strategy
from ..core.bounds import read_bounds
from ..core.options import read_seed, read_start
from ..search.restarts import schedule_name
from ..search.search import Search, Setup
from ..support.checks import InputError, real, shown, whole
from ..support.progress import progress as progress_bar
from .checkpoint import Checkpoint
from .objective import Call, Objective
from .outcome import State, final_budgets
from .scipy_method import called_by_scipy, from_scipy

_BUDGET_PER_DIMENSION = 10_000
_INSTEAD = {
    "method": "use algorithm",
    "options": "give them as keywords, or as inopts",
    "verb_disp": "use progress=True, or a callback",
    "verb_log": "the result has a history, which plot_history draws",
}


def minimize(
    f: Callable[..., Any],
    x0: Any,
    sigma0: Any = None,
    algorithm: str | type[Strategy] = "auto",
    *,
    budget: float | None = None,
    bounds: Any = None,
    seed: int | np.random.Generator | None = None,
    restarts: str | None = None,
    args: Any = (),
    vectorized: bool = False,
    shots: bool = False,
    workers: int | Executor = 1,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise the expected value of a noisy function. docs/minimize.md is the full guide.

    f:          f(x, *args) gives one noisy value. With `vectorized`, x holds points as rows.
                With `shots`, f(x, repeats, *args) gives the mean of so many evaluations.
    sigma0:     the first step size, one or one per coordinate: about a quarter of the range
                in which the optimum is expected. By default 1, or a quarter of the bounds.
    budget:     the most evaluations, everything included. By default 10,000 per dimension.
    bounds:     (lower, upper) or scipy.optimize.Bounds.
    restarts:   a schedule in place of the algorithm's own.
    workers:    a number of threads, or a concurrent.futures executor.
    callback:   gets an OptimizeResult after each generation, and returns True to stop.
    checkpoint: a file to save to, and to go on from if it exists.
    options:    the algorithm's parameters and pycma's options.

    The result's `x` is the recommended point, and `fun` and `fun_error` are the mean and the
    standard error of fresh values there. An exception gets the progress so far as its `result`.
    """
    start = read_start(x0)
    if called_by_scipy(options):
        bounds, callback = from_scipy(f, options, bounds, callback, len(start))
    options = _with_inopts(options)
    bounds = options.pop("bounds", None) if bounds is None else bounds
    seed = options.pop("seed", None) if seed is None else seed
    for name, function in (("f", f), ("callback", f if callback is None else callback)):
        if not callable(function):
            raise InputError(f"{name} must be callable, not {shown(function)}")
    for alias in ("maxfev", "maxfevals"):
        if alias in options and budget is not None:
            raise InputError(f"give budget or {alias}, not both")
        budget = options.pop(alias, budget)
    total = whole("budget", _BUDGET_PER_DIMENSION * len(start) if budget is None else budget, 1)
    max_generations = _limit(options, "maxiter")
    deadline = time.monotonic() + _limit(options, "timeout")
    executor, threads = _read_workers(workers)
    kind = find(algorithm)
    schedule = schedule_name(kind.restarts if restarts is None else restarts)
    keywords = {k: v for k, v in (options | {"bounds": bounds}).items() if v is not None}
    if shots:
        keywords = kind.shot_defaults(total) | keywords
    sigma0 = _default_sigma(bounds, len(start)) if sigma0 is None else sigma0

    for_search = total - sum(final_budgets(total, schedule))
    setup = Setup(kind, schedule, start, sigma0, for_search, keywords)
    state = State(_begin(setup, total, read_seed(seed)), total)
    file = None
    if checkpoint is not None:
        file = Checkpoint(Path(checkpoint).expanduser(), _settings(state, seed, vectorized, shots))
        state = file.resume(state)
    if state.result:
        return state.result
    search, tally = state.search, state.tally
    if state.paused_with and search.generations >= max_generations:
        return state.paused_with
    search.setup.budget = for_search - tally.lost
    before_stop: State | None = None

    def watch() -> str | None:
        nonlocal before_stop
        reason = reason_to_stop()
        if file and reason and not search.ended:  # a later call may want to go on
            before_stop = copy.deepcopy(state)
        return reason

    def reason_to_stop() -> str | None:
        advance(tally.count)
        if callback and _asks_to_stop(callback, state.so_far()):
            return "callback"
        if search.generations >= max_generations:
            return "maxiter"
        if file:
            file.save_if_due(state)
        return "timeout" if time.monotonic() > deadline else None

    with ExitStack() as stack:
        advance = stack.enter_context(progress_bar("evaluations", total)) if progress else _ignore
        if executor is None and threads > 1:
            executor = ThreadPoolExecutor(threads)
            stack.callback(executor.shutdown, wait=False)
        call = Call(f, args if isinstance(args, tuple) else (args,))
        objective = Objective(call, vectorized, shots, executor, threads, tally, total)
        try:
            search.run(objective, watch)
            state.result = state.conclude(objective)
            advance(total)
            if file:
                file.save((before_stop and before_stop.paused(state.result)) or state)
        except BaseException as error:
            error.result = state.result or state.interrupted(error)  # type: ignore[attr-defined]
            error.add_note("bbob-noisy-es: this exception's `result` has the progress so far.")
            if file and not search.updating:
                with suppress(OSError):  # the last checkpoint is still good
                    file.save(state)
            raise
    return state.result


def _ignore(done: int) -> None:
    """Stands in for the progress bar."""


def _with_inopts(keywords: dict[str, Any]) -> dict[str, Any]:
    """pycma's dictionary of options, less its untouched defaults, joined with the keywords."""
    given, defaults = keywords.pop("inopts", None) or {}, CMAOptions.defaults()
    options = {k: v for k, v in given.items() if v is not defaults.get(k)} | keywords
    for name, advice in _INSTEAD.items():
        if options.get(name):
            raise InputError(f"minimize does not take {name!r}: {advice}")
    return options


def _limit(options: dict[str, Any], name: str) -> float:
    """A limit on the whole call, which a strategy would apply to each run."""
    value = options.pop(name, None)
    return math.inf if value in (None, math.inf) else real(name, value, 0, above=True)


def _read_workers(workers: Any) -> tuple[Executor | None, int]:
    """An executor if one was given, and into how many parts a population is split."""
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor()
    if not hasattr(workers, "submit"):
        return None, (os.cpu_count() or 1) if workers == -1 else whole("workers", workers, 1, 4096)
    return workers, getattr(workers, "_max_workers", 16)


def _default_sigma(bounds: Any, n: int) -> Any:
    if box := read_bounds(bounds, n):
        return np.where(np.isfinite(box[1] - box[0]), (box[1] - box[0]) / 4, 1.0)
    return 1.0


def _begin(setup: Setup, total: int, rng: np.random.Generator) -> Search:
    """A new search, once a trial copy has shown that its arguments are good."""
    trial = replace(setup, budget=max(1, setup.budget))
    needed = Search(trial, copy.deepcopy(rng)).next_request().evaluations
    if needed > setup.budget:
        raise InputError(
            f"budget {total} is too small: the first generation takes {needed} evaluations, and "
            f"{total - setup.budget} are kept for the final values"
        )
    return Search(setup, rng)


def _settings(state: State, seed: Any, vectorized: bool, shots: bool) -> dict[str, Any]:
    """The arguments that a checkpoint must share with the call that resumes it."""
    setup, box = state.search.setup, state.search.es.box
    values = setup.keywords | {"x0": setup.x0, "sigma0": setup.sigma0}
    values |= {"bounds": box and (box.lower, box.upper), "budget": state.budget}
    values |= {"vectorized": vectorized, "shots": shots}
    found = {k: np.asarray(v).tolist() for k, v in values.items() if k != "termination_callback"}
    found.pop("randn", None)
    given = seed if isinstance(seed, int | np.integer) else None
    return found | {
        "algorithm": setup.algorithm.__name__,
        "restarts": setup.restarts,
        "seed": given,
    }


def _asks_to_stop(callback: Callable[..., Any], result: OptimizeResult) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)
