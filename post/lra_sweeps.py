"""LRA paper, Figures 6 to 10: success rate and SP1 against each constant, also as CSV."""

from dataclasses import asdict

from common import grouped, panels, results, save, success_rows, trials

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.report.fixed.rows import MEASURES
from bbob_noisy_es.report.tables import as_csv

found = results()
every = trials(found)
defaults = asdict(ALGORITHMS["lra"].Parameters())
swept = [
    record | {"constant": name, "value": record["parameters"][name]}
    for name in defaults
    for record in every
    if all(record["parameters"][other] == defaults[other] for other in defaults if other != name)
]
for name, measure in MEASURES.items():
    for axis, records in panels(grouped(swept, "constant", "dimension")):
        for (function,), own in grouped(records, "function").items():
            points = sorted((x, measure(runs)) for (x,), runs in grouped(own, "value").items())
            axis.plot(*zip(*points, strict=True), "o-", label=function)
        axis.set(ylabel=name, yscale="log" if name == "SP1" else "linear")
    save(found, f"sweeps-{name}")
print(as_csv(success_rows(every)), end="")
