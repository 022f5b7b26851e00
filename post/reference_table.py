"""ERT ratios per dimension with their 95% intervals, as CSV, from the package's references.

Arguments are as for --compare. The default is `ref:auto best09-16`.
"""

import math
import sys

from common import AT_ORIGIN

from bbob_noisy_es.problems.bbob_noisy import NOISE_MODELS
from bbob_noisy_es.problems.coco import DIMENSIONS
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.sources import read_compared
from bbob_noisy_es.report.tables import as_csv
from bbob_noisy_es.report.targets.ranking import interval, ratios_by_noise, resampled_ratio


def columns(name, data, functions, n, budget=math.inf):
    values = [None] * 3
    if functions and budget:
        ratio = float(data.ratio(virtual_best("best2009"), functions, n, None, budget))
        values = [
            ratio,
            *(interval(resampled_ratio(data, functions, n, budget), ratio) or values[1:]),
        ]
    keys = name, f"{name}_low", f"{name}_high"
    return {key: value and round(value, 3) for key, value in zip(keys, values, strict=True)}


sets, rows = read_compared(sys.argv[1:] or ["ref:auto", "best09-16"]), []
for n in DIMENSIONS:
    for data in sets:
        if functions := data.functions(n):
            others, budget = [f for f in functions if f not in AT_ORIGIN], data.budgets.get(n)
            trials = None if data.virtual else min(len(data.rows[f, n]) for f in functions)
            rows.append(
                {"dimension": n, "algorithm": data.label}
                | {"revision": data.method and data.method[1]}
                | {"budget_per_dimension": budget and budget // n, "instances": trials}
                | {"functions": len(functions), "solved": data.solved(functions, n)}
                | columns("ratio", data, functions, n)
                | columns("without_f125_f127", data, others, n)
                | columns("within_budget", data, functions, n, budget)
                | columns("within_budget_without_f125_f127", data, others, n, budget)
                | dict.fromkeys(NOISE_MODELS)
                | {m: round(ratio, 3) for m, ratio in ratios_by_noise(data, functions, n).items()}
            )
print(as_csv(rows), end="")
