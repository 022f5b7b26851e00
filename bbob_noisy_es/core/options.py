"""The pycma options that the array code honours, and checks of the constructor's arguments."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from cma import CMAOptions

from ..support.checks import InputError, real, shown, unknown, whole
from .bounds import read_bounds
from .request import Array

MAX_DIMENSION = 2_000
MAX_POPSIZE = 1_000_000

# None leaves the value to the algorithm, the dimension or pycma.
DEFAULTS: dict[str, Any] = {
    "popsize": None,
    "bounds": None,
    "seed": None,
    "randn": None,
    "CMA_active": True,
    "CMA_cmean": 1,
    "CMA_mu": None,
    "CMA_on": 1,
    "CMA_rankmu": 1,
    "CMA_rankone": 1,
    "CMA_stds": None,
    "CSA_dampfac": 1,
    "integer_variables": (),
    "maxstd": None,
    "minstd": None,
    "updatecovwait": None,
    "eval_final_mean": True,  # read by cma.fmin2 alone
    "ftarget": -math.inf,
    "maxfevals": math.inf,
    "maxiter": None,
    "termination_callback": None,
    "timeout": math.inf,
    "tolconditioncov": 1e14,
    "tolfacupx": 1e9,
    "tolflatfitness": 10,
    "tolfun": 0,
    "tolfunhist": 0,
    "tolstagnation": None,
    "tolx": None,
    "verbose": -1,
    "verb_disp": 0,
    "verb_filenameprefix": None,
    "verb_log": 0,
    "verb_time": True,
}
# What the array code always does. Asking for just that is no error.
FIXED: dict[str, Any] = {"CMA_mirrors": 0, "CMA_diagonal": 0, "AdaptSigma": True}
UPDATE_OPTIONS = tuple(k for k in DEFAULTS if k.startswith(("CMA_", "CSA_")) and k != "CMA_stds")
_POSITIVE = ("CMA_cmean", "CSA_dampfac")
_NOT_NEGATIVE = ("CMA_on", "CMA_rankmu", "CMA_rankone", "updatecovwait", "verb_disp", "verb_log")
_LIMITS = ("maxfevals", "maxiter", "timeout", *(k for k in DEFAULTS if k.startswith("tol")))
CHANGEABLE = (
    *_LIMITS,
    *("ftarget", "termination_callback", "updatecovwait", "verbose", "randn", "eval_final_mean"),
)
_POPSIZE_ADVICE = (
    ": call set_popsize(). If cma.fmin2 is restarting, it would go on with plain CMA-ES: "
    "use minimize(restarts=...) instead"
)


class GuardedOptions(CMAOptions):
    """A strategy's `opts`. It refuses a change that would have no effect."""

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self and name in CMAOptions.defaults():  # it is being unpickled or copied
            dict.__setitem__(self, name, value)
        else:
            self.update({name: value})

    def update(self, *args: Any, **keywords: Any) -> None:
        """Make all the changes, or none if one is refused."""
        given = dict(*args, **keywords)
        dict.update(self, {k: v for k, v in given.items() if self._is_change(k, v)})

    def __ior__(self, other: Any) -> "GuardedOptions":
        self.update(other)
        return self

    def set(self, dic: Any, val: Any = None, force: bool = False) -> "GuardedOptions":
        """As `update`, or with a name and a value. Names may be shortened as in pycma."""
        given = {dic: val} if isinstance(dic, str) else dict(dic)
        self.update({self.corrected_key(name) or name: value for name, value in given.items()})
        return self

    def _is_change(self, name: str, value: Any) -> bool:
        """Whether the value would change the option. Raises if it may not."""
        if name not in self:
            if str(name).startswith("_"):  # pycma's own notes
                return True
            raise unknown("option", name, DEFAULTS)
        if _is_unset(name, value) or self._holds(name, value):
            return False
        if name not in CHANGEABLE and not name.startswith("verb_"):
            advice = _POPSIZE_ADVICE if name == "popsize" else ", since its state was built on it"
            raise InputError(
                f"pycma's option {name!r} cannot be changed once a strategy exists{advice}"
            )
        if value is None:
            if name in ("tolx", "maxiter") or DEFAULTS.get(name) is not None:
                raise InputError(f"{name} must be a number, not None")
        elif name in ("randn", "termination_callback") or not isinstance(value, numbers.Real):
            _checked(name, value)
        return True

    def _holds(self, name: str, value: Any) -> bool:
        held = self[name]
        if name == "bounds" and held is not None and np.ndim(held[0]) == 1:
            value = read_bounds(value, len(held[0]))
        return value is held or np.array_equal(value, held)


def _is_unset(name: str, value: Any) -> bool:
    """Whether this is the text that a fresh CMAOptions holds."""
    return isinstance(value, str) and value == CMAOptions.defaults().get(name)


def _is_off(name: str, value: Any) -> bool:
    """Whether a feature that is off by default is being left off."""
    default = CMAOptions.defaults()[name].partition("#")[0].strip()
    return default in ("None", "False", "0", "[]") and str(value) in ("None", default)


def read_options(given: dict[str, Any], parameters: Iterable[str]) -> dict[str, Any]:
    """The options that were given a value, checked. `parameters` are for suggestions."""
    options = {}
    for name, value in given.items():
        if _is_unset(name, value) or (name in FIXED and value == FIXED[name]):
            continue
        if name not in DEFAULTS:
            if name not in CMAOptions.defaults():
                raise unknown("parameter", name, [*parameters, *DEFAULTS])
            if _is_off(name, value):
                continue
            raise InputError(
                f"pycma's option {name!r} is not supported: these strategies have their own "
                "sampling, update and stopping rules, which would ignore it"
            )
        if value is not None:
            options[name] = _checked(name, value)
    return options


def _checked(name: str, value: Any) -> Any:
    if name == "popsize":
        return whole(name, value, 2, MAX_POPSIZE)
    if name == "CMA_mu":
        return whole(name, value, 1, MAX_POPSIZE)
    if name in ("CMA_active", "verb_time", "eval_final_mean") and value not in (True, False):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    if name in _POSITIVE or name in _NOT_NEGATIVE:
        return real(
            name, int(value) if isinstance(value, bool) else value, 0, above=name in _POSITIVE
        )
    if name in _LIMITS and value != math.inf:
        return real(name, value, 0)
    if name in ("ftarget", "verbose") and value != -math.inf:
        return real(name, value)
    functions = value if isinstance(value, list | tuple) else [value]
    if name in ("randn", "termination_callback") and not all(map(callable, functions)):
        raise InputError(f"{name} must be callable, not {shown(value)}")
    return value


def read_start(x0: Any) -> Array:
    try:
        start = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a vector of numbers, not {shown(x0)}") from None
    if start.ndim != 1 or not 1 <= len(start) <= MAX_DIMENSION:
        raise InputError(
            f"x0 must be a vector of 1 to {MAX_DIMENSION} numbers, not of shape {start.shape}"
        )
    if not np.isfinite(start).all():
        raise InputError(f"x0 must be finite, not {shown(x0)}")
    return start


def read_point(name: str, value: Any, dimension: int) -> Array:
    try:
        point = np.array(value, dtype=float, ndmin=1)
        if point.shape == (dimension,) and np.isfinite(point).all():
            return point
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be {dimension} finite numbers, not {shown(value)}")


def read_widths(name: str, value: Any, dimension: int, *, limit: bool = False) -> Array:
    """A positive number per coordinate. A `limit` may also be 0 or inf."""
    try:
        widths = np.broadcast_to(np.array(value, dtype=float), dimension).copy()
        if np.all(widths >= 0 if limit else (widths > 0) & (widths < 1e150)):
            return widths
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} must be a positive finite number, or {dimension} of them, not {shown(value)}"
    )


def read_seed(seed: Any) -> np.random.Generator:
    if isinstance(seed, numbers.Integral):
        return np.random.default_rng(int(seed) if int(seed) >= 0 else [-int(seed), 0, 1])
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    if isinstance(seed, float) and math.isnan(seed):  # pycma's way to say "do not seed"
        return np.random.default_rng()
    raise InputError(f"seed must be an integer or a numpy Generator, not {shown(seed)}")
