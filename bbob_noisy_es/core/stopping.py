"""When a run ends. The rules follow BIPOP's noisy set-up; the reasons have pycma's names."""

import math
from collections import deque
from statistics import median
from typing import TYPE_CHECKING, Any

from . import kernels

if TYPE_CHECKING:
    from .strategy import Strategy

_MAX_HISTORY = 2048
_MAX_FAILED_GENERATIONS = 20


def _width(es: "Strategy") -> float:
    return (
        es.sigma * es.D.item(-1)
        if es._scaling is None
        else kernels.widest(es.sm.C, es.sigma, es._scaling)
    )


def _continuous_width(es: "Strategy") -> float:
    """The width without integer variables, whose steps never shrink."""
    if es.integers is None:
        return _width(es)
    return math.inf if es.integers.all() else float(es.stds[~es.integers].max())


class Monitor:
    """Keeps what the rules need of a run's past, in bounded memory."""

    def __init__(self, recent: int) -> None:
        self.breakdown: str | None = None
        self.age = 0.0  # generations, each weighted by its learning rate
        self.stagnated = False
        self._flat = self._failed = 0
        self._recent_bests: deque[float] = deque(maxlen=recent)
        self._bests: list[float] = []
        self._medians: list[float] = []
        self._stride = 1
        self._next_check = 0.0

    def record(self, es: "Strategy", best: float, quartile: float) -> None:
        """Take a generation, with the least and the upper quartile of its values."""
        generation = es.countiter
        rate = es.eta_mean if es.eta_mean < es.eta_covariance else es.eta_covariance
        self.age += rate
        if best == math.inf:
            self._failed += 1
            return
        self._failed = 0
        self._flat = self._flat + 1 if best == quartile and len(es.fit.fit) > 1 else 0
        self._recent_bests.append(best)
        if generation % self._stride == 0:
            self._bests.append(best)
            self._medians.append(es.fit.median)
            if len(self._bests) == _MAX_HISTORY:
                del self._bests[::2], self._medians[::2]
                self._stride *= 2
        if generation >= self._next_check:
            shortest = es.stagnation_window() / rate
            window = max(shortest, generation / 5)
            self.stagnated = 0 < shortest <= generation and self._no_progress(window)
            self._next_check = generation + min(window, generation) / 16

    def _no_progress(self, window: float) -> bool:
        size = min(math.ceil(window / self._stride), len(self._bests))
        part = math.ceil(0.3 * size)
        return size > 1 and all(
            median(past[-part:]) >= median(past[-size:][:part])
            for past in (self._medians, self._bests)
        )

    def reasons(self, es: "Strategy") -> dict[str, Any]:
        opts, found = es.opts, {}
        if es.countevals >= opts["maxfevals"]:
            found["maxfevals"] = opts["maxfevals"]
        if self.age >= opts["maxiter"]:
            found["maxiter"] = opts["maxiter"]
        if not es.countiter:
            return found
        if self.breakdown:
            found["breakdown"] = self.breakdown
        if self._failed >= _MAX_FAILED_GENERATIONS:
            found["nonfinite"] = self._failed
        if self.stagnated:
            found["tolstagnation"] = es.stagnation_window()
        if self._flat > opts["tolflatfitness"]:
            found["tolflatfitness"] = opts["tolflatfitness"]
        if es.best.f <= opts["ftarget"]:
            found["ftarget"] = opts["ftarget"]
        if opts["timeout"] < math.inf and es.timer.elapsed > opts["timeout"]:
            found["timeout"] = opts["timeout"]
        if opts["tolfun"] or opts["tolfunhist"]:
            self._check_values(es, found)
        self._check_distribution(es, found)
        callbacks = opts["termination_callback"]
        if callbacks and any(f(es) for f in ([callbacks] if callable(callbacks) else callbacks)):
            found["callback"] = True
        return found

    def measure(self, es: "Strategy", rule: str) -> float | None:
        """The number that a rule compares with its limit, if it has one."""
        recent = self._recent_bests
        values = {
            "maxfevals": es.countevals,
            "maxiter": self.age,
            "ftarget": es.best.f,
            "timeout": es.timer.elapsed,
            "tolflatfitness": self._flat,
            "tolconditioncov": (es.D.item(-1) / es.D.item(0)) ** 2,
            "tolx": _continuous_width(es),
            "tolfacupx": _width(es) / es._first_width,
        }
        if recent:
            values["tolfun"] = max(*recent, es.fit.fit.item(-1)) - min(recent)
            values["tolfunhist"] = max(recent) - min(recent)
        return values.get(rule)

    def _check_values(self, es: "Strategy", found: dict[str, Any]) -> None:
        recent = self._recent_bests
        if len(recent) < 10:
            return
        low, high = min(recent), max(recent)
        if max(high, es.fit.fit[-1]) - low < es.opts["tolfun"]:
            found["tolfun"] = es.opts["tolfun"]
        if high - low < es.opts["tolfunhist"]:
            found["tolfunhist"] = es.opts["tolfunhist"]

    def _check_distribution(self, es: "Strategy", found: dict[str, Any]) -> None:
        opts = es.opts
        shortest, longest = es.D.item(0), es.D.item(-1)
        if 0 < opts["tolconditioncov"] * shortest * shortest < longest * longest:
            found["tolconditioncov"] = opts["tolconditioncov"]
        width = _width(es)
        if (width if es.integers is None else _continuous_width(es)) < opts["tolx"]:
            found["tolx"] = opts["tolx"]
        if width > opts["tolfacupx"] * es._first_width:
            found["tolfacupx"] = opts["tolfacupx"]
        if es.countiter % 16 == 0 and kernels.has_no_effect(es.mean, es.sm.C, es.sigma, es._scales):
            found["noeffectcoord"] = True
