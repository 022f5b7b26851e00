"""OPL paper, Figure 2: median runs, and Wilcoxon's rank-sum test of OPL against the others."""

from common import grouped, median_error, plot_median_runs, rank_sum, results, trials

from bbob_noisy_es.report.tables import as_text

found = results()
plot_median_runs(found, "median-runs")
rows = []
for (function,), records in grouped(trials(found), "function").items():
    by_label = grouped(records, "algorithm")
    for (label,), runs in by_label.items():
        verdict, p = rank_sum(by_label["opl",], runs)
        row = {"function": function, "algorithm": label, "median error": median_error(runs)}
        rows.append(row | {"p": p, "opl is": verdict})
print(as_text(rows), end="")
