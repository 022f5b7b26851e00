"""AR's choice of alpha and beta: the geometric mean of the final errors, with a 95% interval."""

from common import grouped, results, trials, typical_error

from bbob_noisy_es.report.tables import as_text

groups = grouped(trials(results()), "algorithm").items()
rows = [{"algorithm": a, "runs": len(runs)} | typical_error(runs) for (a,), runs in groups]
print(as_text(sorted(rows, key=lambda row: row["error"])), end="")
