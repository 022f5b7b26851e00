"""Compiling small numeric functions with Numba: on first use, once per installation.

A kernel's annotations are its signature. It may loop and call `np.dot`, which is BLAS.
Its plain NumPy form is the reference in tests/core/test_kernels.py.
"""

import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np

# Each with its type of number and of axes. Kernels take them in C order.
Vector = Annotated[np.ndarray, "float64", 1]
Matrix = Annotated[np.ndarray, "float64", 2]
Integers = Annotated[np.ndarray, "intp", 1]

Function = TypeVar("Function", bound=Callable[..., Any])
FIRST_USE = "Note: bbob-noisy-es compiles its numeric kernels. That happens once per installation."
_LOADERS: list[Callable[[], Any]] = []
_compiled: list[str] = []  # in this process, since no cache had them


def kernel(function: Function) -> Function:
    kinds = [each.annotation for each in inspect.signature(function).parameters.values()]
    load = functools.cache(lambda: _loaded(function, kinds))
    _LOADERS.append(load)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return load()(*arguments)
        except TypeError:  # such as a list, or a transposed matrix, from a user's hook
            return load()(*map(_converted, arguments, kinds))

    return call  # type: ignore[return-value]


def load_all() -> bool:
    """Have every kernel ready, as before a clock starts. Says whether that took compiling."""
    before = len(_compiled)
    for load in _LOADERS:
        load()
    return len(_compiled) > before


def _converted(value: Any, kind: Any) -> Any:
    if kind in (int, float, bool):
        return kind(value)
    return np.ascontiguousarray(value, kind.__metadata__[0])


def _loaded(function: Any, kinds: list[Any]) -> Any:
    import numba  # here, so that commands which run no strategy do not wait for it
    from filelock import FileLock
    from numba import types

    scalars = {int: types.intp, float: types.float64, bool: types.boolean}
    signature = tuple(
        scalars.get(kind)
        or types.Array(getattr(types, kind.__metadata__[0]), kind.__metadata__[1], "C", True)
        for kind in kinds
    )
    dispatcher = numba.njit(function, error_model="numpy")
    lock: Any = nullcontext()
    with suppress(RuntimeError):  # with no writable folder at all, each process compiles
        dispatcher.enable_caching()
        lock = FileLock(Path(dispatcher.stats.cache_path, "kernels.lock"))
    with lock:  # of many new workers one compiles, and the others then find its cache
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    if dispatcher.stats.cache_misses:
        if not _compiled:
            print(FIRST_USE, file=sys.stderr)
        _compiled.append(function.__name__)
    return dispatcher
