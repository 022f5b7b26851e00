"""The ranking of a bbob-noisy folder as CSV: ERT ratios, overall and by noise model."""

from common import results

from bbob_noisy_es.problems.suite import DIMENSIONS
from bbob_noisy_es.report.bests import virtual_best
from bbob_noisy_es.report.ranking import rank
from bbob_noisy_es.report.sources import own_data
from bbob_noisy_es.report.tables import as_csv

found, rows = results(), []
sets = own_data(found)
for n in DIMENSIONS:
    for place in rank(sets, n):
        low, high = place.interval or (None, None)
        ratios = {"ratio": place.ratio, "low": low, "high": high} | place.by_noise
        # On f125-f127 the origin, where `auto` starts, meets the easy targets.
        others = [f for f in place.data.functions(n) if f not in (125, 126, 127)]
        ratios["without_f125_f127"] = place.data.ratio(virtual_best("best2009"), others, n)
        rows.append(
            {"dimension": n, "budget": found.conditions["budget"], "algorithm": place.data.label}
            | {"instances": place.trials[0], "functions": place.functions, "solved": place.solved}
            | {key: value and round(value, 2) for key, value in ratios.items()}
        )
print(as_csv(rows), end="")
