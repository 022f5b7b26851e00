"""AR's choice of alpha and beta: the geometric mean of the final errors, with a 95% interval."""

import numpy as np
from common import grouped, mean_and_interval, results, trials

from bbob_noisy_es.report.tables import as_text

rows = []
for (label,), records in grouped(trials(results()), "algorithm").items():
    logs = mean_and_interval(records, lambda run: np.log(np.clip(run["error"], 1e-16, 1e16)))
    cells = dict(zip(("error", "low", "high"), np.exp(logs).tolist(), strict=True))
    rows.append({"algorithm": label, "runs": len(records)} | cells)
print(as_text(sorted(rows, key=lambda row: row["error"])), end="")
