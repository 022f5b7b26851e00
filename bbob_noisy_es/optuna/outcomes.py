"""Finished trials as the searches see them."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

_RECENT, _FEWEST = 50, 5  # complete trials, from which a pruned one's value is predicted


@dataclass(frozen=True)
class Outcome:
    params: dict[str, Any]
    choices: dict[str, int]  # the index of each categorical parameter's value
    ranges: dict[str, Any]  # the distribution of each numeric one
    value: float  # lower is better, and NaN is a failure
    complete: bool
    constraints: dict[str, float]

    @property
    def excess(self) -> float:
        return sum(max(0.0, value) for value in self.constraints.values())

    @property
    def is_sound(self) -> bool:
        """Whether it has a value, and kept its constraints."""
        return not (self.excess or math.isnan(self.value))

    def __deepcopy__(self, memo: Any) -> "Outcome":
        return self


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    """Those of `set_constraint`, and the list that a sampler's `constraints_func` stores."""
    listed = {str(i): value for i, value in enumerate(trial.system_attrs.get("constraints") or ())}
    found = listed | getattr(trial, "constraints", {})
    return {k.zfill(9) if k.isdigit() else k: value for k, value in found.items()}  # for sorting


class Reader:
    """It gives a pruned trial the value that complete ones had after a report like its last."""

    def __init__(self, maximize: bool) -> None:
        self.sign = -1.0 if maximize else 1.0
        self._reports: dict[int, list[tuple[float, float]]] = defaultdict(list)  # by step

    def read(self, trial: FrozenTrial, fixed: dict[str, Any]) -> Outcome:
        """A numeric parameter in `fixed` gets a range of that one value."""
        choices, ranges, value = {}, dict[str, Any](), math.nan
        for name, kind in trial.distributions.items():
            if isinstance(kind, CategoricalDistribution):
                choices[name] = int(kind.to_internal_repr(trial.params[name]))
            elif name in fixed:
                single = IntDistribution if isinstance(kind, IntDistribution) else FloatDistribution
                ranges[name] = single(fixed[name], fixed[name])
            else:
                ranges[name] = kind
        if complete := trial.state == TrialState.COMPLETE:
            value = float(trial.values[0])
            for step, report in trial.intermediate_values.items():
                if math.isfinite(report + value):
                    self._reports[step] = [*self._reports[step][1 - _RECENT :], (report, value)]
        elif trial.state == TrialState.PRUNED and (last := trial.last_step) is not None:
            value = self._predicted(last, trial.intermediate_values[last])
        value = self.sign * value if math.isfinite(value) else math.nan
        return Outcome(trial.params, choices, ranges, value, complete, _constraints(trial))

    def _predicted(self, step: int, report: float) -> float:
        if not self._reports[step]:
            return math.nan
        reports, values = np.array(self._reports[step]).T
        slope = values.std() / reports.std() if len(values) >= _FEWEST and reports.std() else 1.0
        return float(np.median(values - slope * reports) + slope * report)
