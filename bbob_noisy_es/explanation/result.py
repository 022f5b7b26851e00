"""A result that prints as a short account, and its record as a table."""

import math
import textwrap
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .advice import advice

_WIDTH, _MOST_CONSTRAINTS = 100, 4
_COLUMNS = ("x", "constr", "value", "repeats", "seed")


class Table(dict[str, Any]):
    """Columns of numbers, as pandas takes them. `x` and `constr` give all theirs at once."""

    def __init__(self, record: dict[str, Any]) -> None:
        self._record, named = record, by_name(record["x"])
        self.update({f"x[{k}]" if k in _COLUMNS else k: column for k, column in named.items()})
        self.update({key: record[key] for key in _COLUMNS[2:]})
        for j, g in enumerate(np.transpose(record.get("constr", []))):
            self[f"constr[{j}]"] = g

    def __missing__(self, key: str) -> Any:
        return self._record[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._record

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    @property
    def points(self) -> Any:
        """A row per call, also where the variables have names."""
        return np.column_stack([*by_name(self._record["x"]).values()]).astype(float)


def by_name(x: Any) -> dict[str, Any]:
    """A point's values, or the columns of many points."""
    return x if isinstance(x, dict) else {f"x[{i}]": value for i, value in enumerate(x.T)}


def with_error(mean: float, error: float) -> str:
    """With as many digits as the error leaves meaningful."""
    if not (0 < error < math.inf and math.isfinite(mean)):
        return f"{mean:.6g}" if error == 0 else f"{mean:.6g} (error unknown)"
    digits = 2 + max(0, math.floor(math.log10(abs(mean) or error)) - math.floor(math.log10(error)))
    return f"{mean:.{min(digits, 15)}g} ± {error:.2g}"


def _lines(title: str, text: str, most: int) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, f"{title:9}", " " * 9, max_lines=most)
    return wrapper.wrap(text)


class Result(OptimizeResult):
    """SciPy's result. It prints as a short account, and `dict(result)` shows every field."""

    @property
    def advice(self) -> str:
        """What to do next, in one sentence."""
        return advice(self)

    @cached_property
    def limits(self) -> Any:
        """What the known constraints leave to `explain`, if there are any. That takes time."""
        return vars(self).get("find_limits", lambda: None)()

    def __getstate__(self) -> dict[str, Any]:
        return {"limits": self.limits}  # the constraints' functions may not pickle

    def __repr__(self) -> str:
        values = "  ".join(f"{name}={value:.6g}" for name, value in by_name(self.x).items())
        lines = _lines("x", values, 4)
        if not math.isnan(self.fun):
            lines += _lines("value", with_error(self.fun, self.fun_error), 1)
            verdict = "shown" if self.improved else "not shown"
            gain = f"{with_error(self.gain, self.gain_error)} over the start's {self.start_fun:.4g}"
            lines += _lines("gain", f"{gain}: {verdict}", 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            tightest = np.argsort(-self.constr / self.constr_error)[:_MOST_CONSTRAINTS]
        for j in sorted(tightest):
            margin = with_error(-self.constr[j], self.constr_error[j])
            lines += _lines(f"g[{j}]", f"margin {margin}", 1)
        lines[-1] += "; the others have more" * (len(self.constr) > len(tightest))
        lines += _lines("search", f"{self.nfev:,} evaluations. {self.message}", 4)
        return "\n".join(lines + _lines("advice", self.advice, 2))
