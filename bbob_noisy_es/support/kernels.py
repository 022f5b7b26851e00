"""Compiling small numeric functions with Numba: on first use, once per installation.

A kernel's annotations are its signature. It may loop and call `np.dot`, which is BLAS.
One that runs every generation fills `Out` arrays of its caller, since handing a new array back
to Python takes Numba longer than the arithmetic.
It may use only the constants and helpers of its own file, by which the cache knows it.
Its plain NumPy form is the reference in tests/core/test_kernels.py.
"""

import functools
import inspect
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np

# Each with its type of number, its axes, and whether it is only read. All are in C order.
Vector = Annotated[np.ndarray, "float64", 1, True]
Matrix = Annotated[np.ndarray, "float64", 2, True]
Integers = Annotated[np.ndarray, "intp", 1, True]
OutVector = Annotated[np.ndarray, "float64", 1, False]
OutMatrix = Annotated[np.ndarray, "float64", 2, False]
OutIntegers = Annotated[np.ndarray, "intp", 1, False]

Function = TypeVar("Function", bound=Callable[..., Any])
FIRST_USE = "Note: bbob-noisy-es compiles its numeric kernels. Each takes seconds, but only once."
_LOADERS: list[Callable[[], Any]] = []
_HELPERS: list[Any] = []  # that Numba does not know yet
_LOADING = threading.Lock()
compiled: list[str] = []  # in this process, since no cache had them
_loading_seconds = [0.0]


def kernel(function: Function) -> Function:
    kinds = [each.annotation for each in inspect.signature(function).parameters.values()]
    source = _source(function.__code__.co_filename)
    loader = functools.cache(lambda: _loaded(function, kinds, source))
    _LOADERS.append(loader)

    def run(*arguments: Any) -> Any:
        nonlocal run
        run = loader()
        return run(*arguments)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return run(*arguments)
        except TypeError:  # such as a list, or a transposed matrix, from a user's hook
            return run(*map(_converted, arguments, kinds))

    return call  # type: ignore[return-value]


def helper(function: Function) -> Function:
    """A function that only the kernels of its own file call."""
    _HELPERS.append(function)
    return function


def load(count: int | None = None) -> None:
    """Have the first so many kernels ready, or all. Otherwise each is loaded when it is called."""
    for loader in _LOADERS[:count]:
        loader()


def process_time() -> float:
    """The process's time, without that for loading and compiling."""
    return time.process_time() - _loading_seconds[0]


def _converted(value: Any, kind: Any) -> Any:
    if kind in (int, float, bool):
        return kind(value)
    number, _, only_read = kind.__metadata__
    return np.ascontiguousarray(value, number) if only_read else value


def _source(path: str) -> bytes | None:
    with suppress(OSError):  # in a zipped package there is none
        return Path(path).read_bytes()
    return None


def _loaded(function: Any, kinds: list[Any], source: bytes | None) -> Any:
    began = time.process_time()
    import numba  # here, so that commands which run no strategy do not wait for it
    from numba import extending, types

    from .kernel_cache import KernelFile

    def array(number: str, axes: int, only_read: bool) -> Any:
        return types.Array(getattr(types, number), axes, "C", only_read)

    scalars = {int: types.intp, float: types.float64, bool: types.boolean}
    signature = tuple(scalars.get(kind) or array(*kind.__metadata__) for kind in kinds)
    with _LOADING, ExitStack() as stack:
        # NUMBA_DISABLE_JIT is meant for the user's code. As Python, a kernel would raise at 1/0.
        config: Any = numba.config
        config.reload_config()
        stack.callback(setattr, config, "DISABLE_JIT", config.DISABLE_JIT)
        config.DISABLE_JIT = False
        while _HELPERS:
            extending.register_jitable(error_model="numpy")(_HELPERS.pop())
        dispatcher = numba.njit(function, error_model="numpy")
        with suppress(RuntimeError, OSError):  # with no writable folder, each process compiles
            if source:
                dispatcher.enable_caching()
                folder = Path(dispatcher.stats.cache_path)
                name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
                dispatcher._cache._cache_file = KernelFile(folder, name, source, stack)
        with suppress(OSError):  # from storing it, when it is compiled already
            dispatcher.compile(signature)
    dispatcher.disable_compile()
    if dispatcher.stats.cache_misses:
        with suppress(OSError):  # a log on a full disk
            if not compiled:
                print(FIRST_USE, file=sys.stderr)
        compiled.append(function.__name__)
    _loading_seconds[0] += time.process_time() - began
    return dispatcher
