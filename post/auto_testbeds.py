"""`auto`'s median final error beside the best other method's, as CSV. Errors end at 1e-8."""

from common import grouped, median_error, results, trials

from bbob_noisy_es.report.tables import as_csv

rows = []
for (noise, function), records in sorted(grouped(trials(results()), "noise", "function").items()):
    errors = {
        a: max(1e-8, median_error(runs)) for (a,), runs in grouped(records, "algorithm").items()
    }
    ours = errors.pop("auto")
    best = min(errors, key=errors.get)
    row = {"noise": noise, "function": function, "auto": f"{ours:.1e}", "best_other": best}
    rows.append(row | {"its_error": f"{errors[best]:.1e}", "ratio": f"{ours / errors[best]:.2g}"})
print(as_csv(rows), end="")
