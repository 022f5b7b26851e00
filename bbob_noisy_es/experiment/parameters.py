"""An entry's parameters in one form, however a study spells them."""

import inspect
import json
import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from ..core import Strategy
from ..core.options import DEFAULTS
from ..support.checks import InputError

# A trial's data must depend on its identity alone, and it writes nothing but its result.
_NOT_IN_STUDIES = ("seed", "randn", "budget", "maxfevals", "timeout", "verb_log", "verb_disp")


class Resolved(NamedTuple):
    keywords: dict[str, Any]  # those that differ from leaving them out
    values: dict[str, Any]  # all of them, with the defaults filled in
    defaults: dict[str, Any]


def of_strategy(
    algorithm: type[Strategy], given: dict[str, Any], restarts: str, dimensions: list[int]
) -> Resolved:
    for name in given.keys() & _NOT_IN_STUDIES:
        raise InputError(f"{name} cannot be set for one algorithm")
    parameters, options = algorithm.read_settings(given)
    for dimension in dimensions:
        algorithm(np.zeros(dimension), 1.0, **given)  # some checks need the dimension
    usual, usual_options = algorithm.read_settings({})
    values, defaults = asdict(parameters) | options, DEFAULTS | asdict(usual) | usual_options
    # A value that the user gave overrules the schedule's, even if it is the default.
    fixed = algorithm.scheduled if restarts in algorithm.schedules else ()
    keywords = {
        name: values[name]
        for name in given
        if name in values and (name in fixed or not _same(values[name], defaults[name]))
    }
    return _resolved(keywords, asdict(parameters) | usual_options | keywords, defaults)


def of_solver(solve: Any, given: dict[str, Any]) -> Resolved:
    defaults = {}
    try:
        signature = inspect.signature(solve)
        signature.bind("problem", "budget", "seed", **given)
        later = list(signature.parameters.values())[3:]
        defaults = {
            p.name: p.default for p in later if isinstance(p.default, str | int | float | None)
        }
    except TypeError as error:
        call = ", ".join(["problem, budget, seed", *(f"{name}=..." for name in given)])
        raise InputError(f"it cannot be called as solve({call}): {error}") from None
    except ValueError:
        pass  # compiled, with no signature to check
    keywords = {k: v for k, v in given.items() if k not in defaults or not _same(v, defaults[k])}
    return _resolved(keywords, defaults | keywords, defaults)


def named_by(solve: Any) -> list[str]:
    """The parameters that a solver takes by their names, and not through `**options`."""
    try:
        return list(inspect.signature(solve).parameters)[3:]
    except ValueError:
        return []


def _same(value: Any, default: Any) -> bool:
    return as_stored(value) == as_stored(default)


def _resolved(keywords: dict[str, Any], *others: dict[str, Any]) -> Resolved:
    try:
        json.dumps(as_stored(keywords))
    except TypeError:
        raise InputError("parameters must be numbers, words, true or false") from None
    return Resolved(keywords, *map(as_stored, others))


def as_stored(value: Any) -> Any:
    """As JSON holds it, which has no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: as_stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_stored(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def from_stored(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: from_stored(item) for key, item in value.items()}
    if isinstance(value, list):
        return [from_stored(item) for item in value]
    return float(value) if value in ("inf", "-inf", "nan") else value
