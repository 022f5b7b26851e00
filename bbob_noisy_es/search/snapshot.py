"""A search's whole state as a pickle, by which the release that wrote it resumes exactly.

The pickle is laid over a new search with the same arguments. That search supplies what is not data:
the user's functions, and pycma's options and logger. So for our own methods, a snapshot can name
nothing but classes that hold numbers.
"""

import io
import pickle
import sys
from collections import Counter, deque
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..core import Array
from .evaluations import Evaluations

_PACKAGE = __name__.partition(".")[0]
_MODULES = (
    *(f"{_PACKAGE}.{part}." for part in ("core", "algorithms", "search")),
    *("cma.boundary_handler", "cma.sampler", "cma.sigma_adaptation", "cma.transformations"),
)
# pycma's attributes that hold functions or options, or that our strategies never change.
_SUPPLIED = (
    *("opts", "inopts", "inputargs", "logger", "timer", "gp", "integer_centering", "cc_from_c1"),
    *("archive", "sent_solutions", "_injected_solutions_archive", "_round_integer_variables"),
    *("_stopdict", "_stoptolxstagnation", "more_to_write"),
)


def take(evaluations: Evaluations) -> Array:
    names = {id(thing): name for name, thing in _given(evaluations).items() if thing is not None}

    class Pickler(pickle.Pickler):
        def persistent_id(self, thing: Any) -> str | None:
            return names.get(id(thing))

        def reducer_override(self, thing: Any) -> Any:  # NumPy's own pickles can forge pointers
            is_numpy = type(thing) is np.ndarray or isinstance(thing, np.generic)
            if not is_numpy or thing.dtype.kind not in "biufc":
                return NotImplemented
            order = "F" if np.isfortran(np.asarray(thing)) else "C"
            return _array, (thing.tobytes(order), thing.dtype.str, thing.shape, order)

    es = evaluations.stages.runs.es
    limits = {name: value for name, value in es.opts.items() if isinstance(value, int | float)}
    Pickler(file := io.BytesIO()).dump((evaluations, type(es), vars(es), limits))
    return np.frombuffer(file.getvalue(), np.uint8)


def restore(snapshot: Array, new: Evaluations) -> Evaluations:
    given, es = _given(new), new.stages.runs.es

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return given[name]

        def find_class(self, module: str, name: str) -> Any:
            if given["method"] not in ALGORITHMS.values():  # its hooks may have stored anything
                return super().find_class(module, name)
            found = vars(sys.modules[module])[name]
            if _holds_numbers(found) or found in (type(es.best), type(es.fit)):
                return found
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a search")

    evaluations, es.__class__, es.__dict__, limits = Unpickler(io.BytesIO(snapshot.data)).load()
    dict.update(es.opts, limits)
    return evaluations


def _given(evaluations: Evaluations) -> dict[str, Any]:
    """What the new search supplies as it is."""
    task, runs = evaluations.stages.task, evaluations.stages.runs
    setup, es = runs.setup, runs.es
    given = {"task": task, "variables": task.variables, "keywords": setup.keywords}
    given |= {"record": evaluations.record, "journal": evaluations.journal}
    given |= {"method": setup.algorithm, "es": es, "randn": es.sm.randn, "eigh": es.sm.eigenmethod}
    return given | {name: vars(es).get(name) for name in _SUPPLIED}


def _array(content: bytes, dtype: str, shape: tuple[int, ...], order: Any) -> Any:
    array = np.frombuffer(content, dtype).reshape(shape, order=order).copy(order)
    return array if shape else array[()]


def _holds_numbers(thing: Any) -> bool:
    home = thing.__module__
    if isinstance(thing, type) and home.startswith(_MODULES):
        return not (home.endswith(".journal") or issubclass(thing, dict))  # files, and options
    return home.startswith("numpy.random.") or thing in (_array, deque, Counter, slice)
