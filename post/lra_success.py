"""LRA paper, Figures 3 and 4: success rate and SP1 against dimension."""

from common import grouped, panels, results, save, trials

from bbob_noisy_es.report.summary import MEASURES

found = results()
for name, measure in MEASURES.items():
    for axis, records in panels(grouped(trials(found), "function")):
        for (label,), own in grouped(records, "algorithm").items():
            points = sorted((n, measure(runs)) for (n,), runs in grouped(own, "dimension").items())
            axis.plot(*zip(*points, strict=True), "o-", label=label)
        axis.set(xlabel="dimension", ylabel=name, yscale="log" if name == "SP1" else "linear")
    save(found, name)
