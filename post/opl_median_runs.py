"""OPL paper, Figure 2: median runs, and Wilcoxon's rank-sum test of OPL against the others."""

from common import grouped, median_error, plot_median_runs, results, trials
from scipy.stats import ranksums

from bbob_noisy_es.report.tables import as_text

found = results()
plot_median_runs(found, "median-runs")
rows = []
for (function,), records in grouped(trials(found), "function").items():
    by_label = grouped(records, "algorithm")
    for (label,), runs in by_label.items():
        test = ranksums(*([run["error"] for run in side] for side in (by_label["opl",], runs)))
        verdict = "-" if test.pvalue >= 0.05 else "better" if test.statistic < 0 else "worse"
        row = {"function": function, "algorithm": label, "median error": median_error(runs)}
        rows.append(row | {"p": float(test.pvalue), "opl is": verdict})
print(as_text(rows), end="")
